//! Trials that `stop_early` or a race cuts short, on a real worker.

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::harness::{Sandbox, best, column, shell_sweep, wait_for_lines};

/// The trials with x up to 5 give all nine epochs at once. The others wait after the first, until the file `go` exists.
fn training() -> Sandbox {
    let script = r#"echo $1 >> starts; test $1 = 7 && trap '' TERM
        for epoch in 1 2 3 4 5 6 7 8 9; do
            echo "{\"epoch\": $epoch, \"loss\": $((10 * $1 - epoch))}"
            until test $1 -le 5 -o -e go; do sleep 0.05; done
        done"#;
    let rest = json!({"parameters": {"x": [5, 4, 3, 2, 1, 6, 7]}, "step": "epoch", "goal": {"minimize": "loss"}, "stop_early": true});
    Sandbox::with_sweep(&shell_sweep(script, &["{x}"], rest))
}

#[test]
fn a_stopped_trial_keeps_its_curve_says_why_and_never_counts_as_finished() {
    let sandbox = training();
    sandbox
        .run("run sweep.yaml --out out --slots 1")
        .exits(0)
        .says("5 ok, 2 stopped")
        .says("left out: 2 trials");
    let rows = sandbox.rows();
    assert_eq!(column(&rows[4..], "status"), json!(["ok", "stopped", "stopped"]));
    assert_eq!(column(&rows[4..], "loss"), json!([1, 59, 69]));
    assert!(
        rows[6]["error"].as_str().unwrap().starts_with("at epoch 1, loss was 69: behind 6 of 6 other trials"),
        "{:?}",
        rows[6]
    );
    assert_eq!(sandbox.table("out", "steps").len(), 5 * 9 + 2);
    assert_eq!(best(&sandbox, "out --maximize loss")[0]["x"], 5);
    sandbox.assert_no_process_is_left();

    sandbox.run("run sweep.yaml --out out").exits(0).says("0 to run");
    sandbox.write("go", "");
    sandbox.run("run sweep.yaml --out out --set stop_early=false").exits(0).says("2 to run").says("7 ok");
}

#[test]
fn a_race_caps_slow_trials_and_reports_on_held_out_instances() {
    // Without a cap, a trial of a slow kind would outlast the test.
    let script = r#"test $1 = fast -o $1 = usual -o $2 -gt 4 || sleep 600
        echo "{\"solve_seconds\": $(test $1 = fast && echo 0.1 || echo 0.2)$2}""#;
    let rest = json!({
        "parameters": {"kind": ["usual", "slow", "fast", "slower"], "instance": [1, 2, 3, 4]},
        "goal": {"minimize": "par2"},
        "sample": {"method": "tpe", "trials": 4, "race": true, "start": [{"kind": "usual"}]},
        "holdout": {"instance": [5, 6, 7]},
    });
    let sandbox = Sandbox::with_sweep(&shell_sweep(script, &["{kind}", "{instance}"], rest));
    sandbox.run("run sweep.yaml --out out --slots 1").exits(0).says("stopped");
    for row in sandbox.rows() {
        assert_eq!(row["held_out"], row["instance"].as_i64() > Some(4));
        if row["kind"].as_str().unwrap().starts_with("slow") {
            assert!(
                row["status"] == "stopped" && row["error"].as_str().unwrap().starts_with("capped at"),
                "{row:?}"
            );
        }
    }
    // On a busy machine the fast kind may be capped too, and then the default wins.
    let winner: Value = best(&sandbox, "out")[0].clone();
    assert_eq!(winner["trials"], 4);
    let table = sandbox.read("out/tables/sweep-on-the-held-out-trials.csv");
    assert!(table.lines().any(|row| row.contains("default") && row.contains("usual,3 of 3,0.26")), "{table}");
    sandbox.run("plan sweep.yaml --out out").exits(0).says(": 0 new");
    sandbox.run("run sweep.yaml --out out --slots 2").exits(0).says("0 to run");
    sandbox.assert_no_process_is_left();
}

#[test]
fn a_killed_race_takes_the_results_that_it_has_not_yet_asked_for_again() {
    let script =
        r#"echo "$*" >> starts; until test -e go; do sleep 0.02; done; echo "{\"loss\": $1}"; echo >> ends"#;
    let parameters = json!({"x": {"from": 0, "to": 1}, "instance": [1, 2, 3]});
    let rest = json!({"parameters": parameters, "goal": {"minimize": "loss"}, "sample": {"method": "tpe", "trials": 12, "race": true}});
    let sandbox = Sandbox::with_sweep(&shell_sweep(script, &["{x}", "{instance}"], rest));
    let (coordinator, worker) = (sandbox.serve(), sandbox.worker(6));
    wait_for_lines(&sandbox, "starts", 6);
    coordinator.signal(Signal::KILL);
    coordinator.finish();
    sandbox.write("go", "");
    wait_for_lines(&sandbox, "ends", 6);
    // With that, it asks for only one of the six by itself.
    sandbox.serve_with("sweep.yaml --set sample.parallel=1").finish().exits(0);
    worker.finish().exits(0);
    assert_eq!(sandbox.read("starts").lines().count(), sandbox.rows().len());
    assert_eq!(best(&sandbox, "out")[0]["trials"], 3);
}
