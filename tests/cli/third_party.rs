//! Tests on files and programs that a plain clone lacks. `.ci/run` provides them.

use std::path::PathBuf;
use std::process::Command;

use serde_json::json;

use crate::harness::{Sandbox, column};

fn data() -> PathBuf {
    std::env::var_os("CUTSWEEP_TEST_DATA")
        .expect("CUTSWEEP_TEST_DATA names the folder with miplib/ and formats/")
        .into()
}

#[test]
#[ignore = "needs the MIPLIB files and pyarrow"]
fn two_workers_solve_miplib_and_pyarrow_reads_the_results() {
    let sandbox = Sandbox::with_sweep(
        "pipeline: bnb\nparameters:\n  instance: [miplib:p0033, miplib:pipex, miplib:stein27]",
    );
    let coordinator = sandbox.spawn(
        sandbox.command("run sweep.yaml --out out --slots 0").env("CUTSWEEP_DATA", data().join("miplib")),
    );
    crate::harness::wait_until("the coordinator listens", || sandbox.path("out/access.json").exists());
    let workers = [sandbox.worker(1), sandbox.worker(1)];
    coordinator.finish().exits(0);
    workers.into_iter().for_each(|worker| drop(worker.finish().exits(0)));
    assert_eq!(column(&sandbox.rows(), "outcome"), json!(["optimal", "optimal", "optimal"]));

    let script = "import pyarrow.parquet as pq\n\
                  t = pq.read_table('out/results.parquet')\n\
                  print([round(x, 6) for x in t['objective'].to_pylist()])\n\
                  print(*(t.schema.field(c).type for c in ['nodes', 'K', 'objective', 'verify', 'started_at']))\n\
                  print(repr(t['cutoff'][0].as_py()), pq.read_table('out/layers.parquet').schema.field('depth').type)";
    let output = sandbox.spawn(Command::new("python3").args(["-c", script])).finish().exits(0);
    assert_eq!(
        output.stdout,
        "[3089.0, 788.263, 18.0]\nint64 int64 double bool timestamp[us, tz=UTC]\n'none' int64\n"
    );
}
