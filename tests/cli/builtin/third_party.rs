//! Tests on files and programs that a plain clone lacks. `.ci/run` provides them.

use std::path::PathBuf;
use std::process::Command;

use serde_json::json;

use crate::harness::{Sandbox, column, wait_until};

pub fn data() -> PathBuf {
    std::env::var_os("CUTSWEEP_TEST_DATA")
        .expect("CUTSWEEP_TEST_DATA names the folder with miplib/, orlib/ and formats/")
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
    wait_until("the coordinator listens", || sandbox.path("out/access.json").exists());
    let workers = [sandbox.worker(1), sandbox.worker(1)];
    coordinator.finish().exits(0);
    for worker in workers {
        worker.finish().exits(0);
    }
    assert_eq!(column(&sandbox.rows(), "outcome"), json!(["optimal", "optimal", "optimal"]));

    let script = "import pyarrow.parquet as pq\n\
                  t = pq.read_table('out/results.parquet')\n\
                  print([round(x, 6) for x in t['objective'].to_pylist()])\n\
                  print(*(t.schema.field(c).type for c in ['nodes', 'K', 'objective', 'verify', 'started_at', 'status']))\n\
                  print(repr(t['cutoff'][0].as_py()), pq.read_table('out/layers.parquet').schema.field('depth').type)";
    let output = sandbox.spawn(Command::new("python3").args(["-c", script])).finish().exits(0);
    assert_eq!(
        output.stdout,
        "[3089.0, 788.263, 18.0]\nint64 int64 double bool timestamp[us, tz=UTC] large_string\n'none' int64\n"
    );
}

#[test]
#[ignore = "needs the MIPLIB and format files"]
fn every_file_gives_its_expected_answer() {
    for folder in ["formats", "miplib"].map(|name| data().join(name)) {
        let table = std::fs::read_to_string(folder.join("expected.csv")).unwrap();
        // Its one continuous variable is the objective. MIPLIB gives the optimum.
        let table = table.replace("misc01.mps,refused", "misc01.mps,563.5");
        let (refused, solved): (Vec<_>, Vec<_>) =
            table.lines().skip(1).filter_map(|line| line.split_once(',')).partition(|row| row.1 == "refused");
        let sweep = |rows: &[(&str, &str)]| {
            let case = |&(name, _): &(&str, &str)| json!({"instance": folder.join(name), "cutoff": if ["sentoy.mps", "lseu.mps"].contains(&name) { "optimum" } else { "none" }});
            Sandbox::with_sweep(
                &json!({"pipeline": "bnb", "cases": rows.iter().map(case).collect::<Vec<_>>()}).to_string(),
            )
        };
        assert_eq!(refused.len(), usize::from(folder.ends_with("formats")));
        for row in refused {
            sweep(&[row]).run("plan sweep.yaml").exits(2).says("variable `").says("is continuous");
        }

        let sandbox = sweep(&solved);
        sandbox.run("run sweep.yaml --out out").exits(0);
        let rows = sandbox.rows();
        assert_eq!(rows.len(), solved.len());
        for (row, (name, expected)) in rows.iter().zip(solved) {
            match expected.parse::<f64>() {
                Ok(optimum) => assert!(
                    row["outcome"] == "optimal"
                        && (row["objective"].as_f64().unwrap() - optimum).abs() < 1e-6,
                    "{name}: {row:?}"
                ),
                Err(_) => assert_eq!(row["outcome"], expected, "{name}"),
            }
        }
    }
}

#[test]
#[ignore = "needs OR-Library's files"]
fn or_library_s_problems_give_their_published_optima() {
    let problems =
        ["mknap1#*", "mknap2#WEING1", "mknap2#SENTO1.DAT", "mknap2#48"].map(|name| format!("orlib:{name}"));
    let sweep = json!({"pipeline": "bnb", "parameters": {"instance": problems, "cutoff": "optimum"}});
    let sandbox = Sandbox::with_sweep(&sweep.to_string());
    sandbox
        .spawn(sandbox.command("run sweep.yaml --out out").env("CUTSWEEP_DATA", data().join("orlib")))
        .finish()
        .exits(0);
    let published = [3800.0, 8706.1, 4015.0, 6120.0, 12400.0, 10618.0, 16537.0, 141278.0, 7772.0, 3186.0];
    assert_eq!(sandbox.rows().len(), published.len());
    for (row, optimum) in sandbox.rows().iter().zip(published) {
        assert!(
            row["outcome"] == "optimal" && (row["objective"].as_f64().unwrap() - optimum).abs() < 1e-6,
            "{row:?}"
        );
    }
}
