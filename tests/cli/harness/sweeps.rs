//! Sweeps that many tests run.

use serde_json::{Value, json};

use super::{Row, Sandbox, column};

pub const KNAPSACK: &str = include_str!("../../../cglp/tests/data/trees/knapsack-12x40.mps");

/// A sweep whose trials run `script` in `sh`, with these further keys.
pub fn private_sweep(script: &str, arguments: &[&str], rest: Value) -> String {
    let command = [&["sh", "-c", script, "sh"], arguments].concat();
    let mut sweep = json!({"pipeline": "command", "command": command});
    sweep.as_object_mut().unwrap().extend(rest.as_object().unwrap().clone());
    sweep.to_string()
}

/// The same for trials that run in the sandbox itself, and talk to the test through its files.
pub fn shell_sweep(script: &str, arguments: &[&str], mut rest: Value) -> String {
    rest["workdir"] = "shared".into();
    private_sweep(script, arguments, rest)
}

pub const GATED_TRIALS: usize = 8;

/// Trials that note their start, leave a child behind, and wait until the file `go` exists. Each has a folder of its own.
pub fn gated() -> Sandbox {
    let script = r#"echo $1 > own; echo $1 >> $SANDBOX/starts; sleep 600 & until test -e $SANDBOX/go; do sleep 0.02; done
                    echo "{\"square\": $(($1 * $(cat own)))}"; echo $1 >> $SANDBOX/ends"#;
    let rest = json!({"parameters": {"x": {"from": 1, "to": GATED_TRIALS, "step": 1}}, "ignore": ["starts", "go", "ends"]});
    Sandbox::with_sweep(&private_sweep(script, &["{x}"], rest))
}

fn without_circumstances(mut rows: Vec<Row>) -> Vec<Row> {
    let circumstances =
        ["attempts", "wall_seconds", "cpu_seconds", "peak_memory_bytes", "started_at", "host", "accounting"];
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
