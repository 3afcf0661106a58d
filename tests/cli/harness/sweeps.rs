//! Sweeps that many tests run.

use serde_json::{Value, json};

use super::{Row, Sandbox, column};

pub const KNAPSACK: &str = include_str!("../../../cglp/tests/data/trees/knapsack-12x40.mps");

/// A sweep whose trials run `script` in `sh`, with these further keys.
pub fn shell_sweep(script: &str, arguments: &[&str], rest: Value) -> String {
    let command = [&["sh", "-c", script, "sh"], arguments].concat();
    let mut sweep = json!({"pipeline": "command", "command": command});
    sweep.as_object_mut().unwrap().extend(rest.as_object().unwrap().clone());
    sweep.to_string()
}

pub const GATED_TRIALS: usize = 8;

/// Trials that note their start, leave a child behind, and wait until the file `go` exists.
pub fn gated() -> Sandbox {
    let script = r#"echo $1 >> starts; sleep 600 & until test -e go; do sleep 0.02; done; echo "{\"square\": $(($1 * $1))}"; echo $1 >> ends"#;
    Sandbox::with_sweep(&shell_sweep(
        script,
        &["{x}"],
        json!({"parameters": {"x": {"from": 1, "to": GATED_TRIALS, "step": 1}}}),
    ))
}

fn without_circumstances(mut rows: Vec<Row>) -> Vec<Row> {
    let circumstances =
        ["attempts", "wall_seconds", "cpu_seconds", "peak_memory_bytes", "started_at", "host"];
    for row in rows.iter_mut() {
        row.retain(|name, _| !circumstances.contains(&name.as_str()));
    }
    rows
}

pub fn assert_undisturbed(sandbox: &Sandbox) {
    let calm = gated();
    calm.write("go", "");
    calm.run("run sweep.yaml --out out").exits(0);
    assert_eq!(column(&calm.rows(), "square"), json!([1, 4, 9, 16, 25, 36, 49, 64]));
    assert_eq!(without_circumstances(sandbox.rows()), without_circumstances(calm.rows()));
    sandbox.assert_no_process_is_left();
}
