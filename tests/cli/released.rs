//! What a released cutsweep stored stays valid.

use std::collections::HashMap;
use std::path::Path;

use serde_json::Value;

use crate::harness::{Row, Sandbox};

/// A sandbox with the sweep files of the release af97d61, its exports, and its run in `run`.
fn sandbox() -> Sandbox {
    let sandbox = Sandbox::with_sweep("");
    let release = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released/af97d61");
    let sources = ["study.yaml", "program.mps", "square.sh", "results.jsonl", "layers.jsonl"];
    for name in sources.into_iter().chain(["run/run.db", "run/results.parquet", "run/layers.parquet"]) {
        sandbox.write(name, std::fs::read(release.join(name)).unwrap());
    }
    sandbox
}

fn exported(sandbox: &Sandbox, table: &str) -> Vec<Row> {
    sandbox.read(&format!("{table}.jsonl")).lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// Whether a column says what a trial was or what it found, and not how or where it ran.
fn is_reproducible(column: &str) -> bool {
    let provenance = ["attempts", "peak_memory_bytes", "started_at", "host", "cpu_model", "version"];
    let is_effort =
        column.ends_with("_seconds") || column.starts_with("decided_by_") || column == "lp_solves";
    !is_effort && !provenance.contains(&column)
}

#[test]
fn its_trials_run_again_have_the_same_ids_and_results() {
    let sandbox = sandbox();
    // The release's run has a trial that fails, and one that waits for a time limit of a second.
    let study = sandbox.read("study.yaml");
    sandbox.write("builtin.yaml", &study[..study.rfind("---").unwrap()]);
    sandbox.run("run builtin.yaml --out again").exits(0);
    for table in ["results", "layers"] {
        let key = |row: &Row| (row["trial_id"].to_string(), row.get("depth").map(Value::to_string));
        let now: HashMap<_, _> =
            sandbox.table("again", table).into_iter().map(|row| (key(&row), row)).collect();
        let mut released = exported(&sandbox, table);
        released.retain(|row| row.get("pipeline").is_none_or(|pipeline| pipeline != "command"));
        assert_eq!(now.len(), released.len());
        for row in &released {
            for (column, value) in
                row.iter().filter(|(column, value)| is_reproducible(column) && !value.is_null())
            {
                assert_eq!(&now[&key(row)][column], value, "{column} of {:?}", key(row));
            }
        }
    }
    sandbox.run("merge run again --out merged").exits(0);
}
