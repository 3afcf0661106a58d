//! The whole log, and the bounds on what trials leave.

use serde_json::{Value, json};

use crate::harness::{Sandbox, column, private_sweep, trial_file};

#[test]
fn a_long_log_is_a_file_of_its_trial_and_holds_no_secret() {
    let script = "seq 50000; echo WARNING $KEY; seq 50000";
    let sandbox = Sandbox::with_sweep(&private_sweep(script, &[], json!({"env": {"KEY": "SECRET-IN-LOG"}})));
    sandbox.run("run sweep.yaml --out out").exits(0);
    let row = sandbox.rows().remove(0);
    let numbers = String::from_iter((1..=50000).map(|number| format!("{number}\n")));
    assert!(
        sandbox.read(&trial_file(&row, "cutsweep-output.log"))
            == format!("{numbers}WARNING ${{KEY}}\n{numbers}")
    );
    sandbox.run(&format!("logs out {}", row["trial_id"].as_str().unwrap())).says("cutsweep-output.log");
}

/// Which of the four trials have their files after a run with this `keep_files`.
fn kept(rule: Value) -> Vec<bool> {
    let script = r#"echo > model; echo > "$2/checkpoint"; echo "{\"loss\": $1}""#;
    let rest = json!({"parameters": {"x": [3, 1, 4, 2]}, "goal": {"minimize": "loss"}, "keep_files": rule});
    let sandbox = Sandbox::with_sweep(&private_sweep(script, &["{x}", "{trial_dir}"], rest));
    sandbox.run("run sweep.yaml --out out").exits(0);
    sandbox.run("plan sweep.yaml --out out --set keep_files=all").says("4 reused");
    let has =
        |name| Vec::from_iter(sandbox.rows().iter().map(|row| sandbox.path(trial_file(row, name)).exists()));
    assert_eq!(has("model"), has("checkpoint"));
    has("model")
}

#[test]
fn keep_files_keeps_those_of_all_trials_of_none_or_of_the_best() {
    assert_eq!(kept(json!("all")), [true; 4]);
    assert_eq!(kept(json!("none")), [false; 4]);
    assert_eq!(kept(json!({"best": 2})), [false, true, false, true]);
}

#[test]
fn an_output_past_the_limit_fails_its_trial_alone() {
    let script = r#"truncate -s $1 dump; echo '{"y": 1}'"#;
    let sandbox = Sandbox::with_sweep(&private_sweep(
        script,
        &["{size}"],
        json!({"parameters": {"size": ["101G", "1K"]}}),
    ));
    sandbox.run("run sweep.yaml --out out --slots 1").exits(1).says("more than the limit of 100.0 GiB");
    let rows = sandbox.rows();
    assert_eq!(column(&rows, "status"), json!(["failed", "ok"]));
    assert_eq!(
        Vec::from_iter(rows.iter().map(|row| sandbox.path(trial_file(row, "dump")).exists())),
        [false, true]
    );
}
