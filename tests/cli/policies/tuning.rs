//! `sample: {method: tpe}`.

use std::collections::HashSet;

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::harness::{Row, Sandbox, best, column, shell_sweep, wait_for_lines};

/// Each trial notes its start and runs `first`. The loss is 0 at rate 0.01, x 0.3, depth 7 and kind b.
fn bowl(first: &str, sample: Value) -> Sandbox {
    let loss = r#"(log(r / 0.01) / 4)^2 + (3 * (x - 0.3))^2 + ((d - 7) / 6)^2 + (k != "b")"#;
    let script = format!(
        r#"echo "$*" >> starts; {first}; awk -v r=$1 -v x=$2 -v d=$3 -v k=$4 'BEGIN {{ printf "{{\"loss\": %g}}\n", {loss} }}'"#
    );
    let parameters = json!({
        "rate": {"from": 1e-5, "to": 1, "log": true},
        "x": {"from": 0, "to": 1},
        "depth": {"from": 1, "to": 20, "step": 1},
        "kind": ["a", "b", "c"],
    });
    let rest = json!({"parameters": parameters, "sample": sample, "goal": {"minimize": "loss"}});
    Sandbox::with_sweep(&shell_sweep(&script, &["{rate}", "{x}", "{depth}", "{kind}"], rest))
}

fn in_turn(trials: usize) -> Value {
    json!({"method": "tpe", "trials": trials, "parallel": 1})
}

fn median_loss(rows: &[Row]) -> f64 {
    let mut losses: Vec<f64> = rows.iter().map(|row| row["loss"].as_f64().unwrap()).collect();
    losses.sort_by(f64::total_cmp);
    losses[losses.len() / 2]
}

#[test]
fn it_closes_in_on_the_minimum_over_floats_logs_integers_and_categories() {
    let sandbox = bowl(":", in_turn(80));
    sandbox.run("run sweep.yaml --out out").exits(0).says("80 ok");
    let rows = sandbox.rows();
    assert!(rows.iter().all(|row| (1..=20).contains(&row["depth"].as_i64().unwrap())));
    // Of random points, half have a loss above 3, and 1 in 1,000 one below 0.05.
    assert!(median_loss(&rows[60..]) < 0.5, "{}", median_loss(&rows[60..]));
    let first = &best(&sandbox, "out")[0];
    assert!(first["loss"].as_f64().unwrap() < 0.05 && first["kind"] == "b", "{first}");
    assert!(sandbox.read("out/figures/sweep-loss-by-trial-number.svg").contains("lowest so far"));
}

#[test]
fn trials_in_flight_are_different_points_until_none_is_left() {
    // None ends before six have started.
    let script = r#"echo "$*" >> starts; until test $(wc -l < starts) -ge 6; do sleep 0.02; done; echo "{\"y\": $(($1 * $2))}""#;
    let rest = json!({"parameters": {"a": [1, 2, 3, 4, 5], "b": [1, 2, 3, 4, 5]}, "goal": {"maximize": "y"}, "sample": {"method": "tpe", "trials": 40}});
    let sandbox = Sandbox::with_sweep(&shell_sweep(script, &["{a}", "{b}"], rest));
    sandbox
        .run("run sweep.yaml --out out --slots 6")
        .exits(0)
        .says("25 ok")
        .says("no other point after 25 of 40");
    let starts = sandbox.read("starts");
    assert_eq!((starts.lines().count(), starts.lines().collect::<HashSet<_>>().len()), (25, 25));
}

#[test]
fn failures_count_as_bad_whatever_they_printed() {
    let sandbox = bowl(r#"test $3 -le 10 || { echo '{"loss": -5}'; exit 1; }"#, in_turn(70));
    sandbox.run("run sweep.yaml --out out").exits(1);
    // Of random points, half would fail.
    let failures = sandbox.rows()[30..].iter().filter(|row| row["status"] == "failed").count();
    assert!(failures <= 6, "{failures} of 40");
    assert!(best(&sandbox, "out")[0]["loss"].as_f64().unwrap() >= 0.0);
}

#[test]
fn a_kill_and_more_trials_give_the_search_that_one_run_gives() {
    let whole = bowl(":", in_turn(30));
    whole.run("run sweep.yaml --out out").exits(0);

    let sandbox = bowl("until test $(wc -l < starts) -ne 15 -o -e go; do sleep 0.02; done", in_turn(20));
    let (coordinator, worker) = (sandbox.serve(), sandbox.worker(2));
    wait_for_lines(&sandbox, "starts", 15);
    coordinator.signal(Signal::KILL);
    coordinator.finish();
    sandbox.write("go", "");
    sandbox.serve().finish().exits(0);
    worker.finish().exits(0);
    assert_eq!(sandbox.rows().len(), 20);
    sandbox.run("run sweep.yaml --out out --set sample.trials=30").exits(0);
    assert_eq!(sandbox.read("starts").lines().count(), 30);
    for name in ["rate", "x", "depth", "kind"] {
        assert_eq!(column(&sandbox.rows(), name), column(&whole.rows(), name));
    }
}

#[test]
fn each_point_runs_on_every_seed_and_instance() {
    let parameters = json!({"x": {"from": 0, "to": 1}, "instance": ["p", "q"]});
    let rest = json!({"seeds": 2, "parameters": parameters, "goal": {"minimize": "y"}, "sample": {"method": "tpe", "trials": 12}});
    let sandbox =
        Sandbox::with_sweep(&shell_sweep(r#"echo "{\"y\": $1}""#, &["{x}", "{instance}", "{seed}"], rest));
    sandbox.run("run sweep.yaml --out out --slots 3").exits(0).says("48 ok");
    let settings = best(&sandbox, "out --top 99");
    assert_eq!(
        Vec::from_iter(settings.as_array().unwrap().iter().map(|one| one["trials"].as_u64())),
        [Some(4); 12]
    );
}

#[test]
fn it_needs_a_goal() {
    let rest = json!({"parameters": {"x": {"from": 0, "to": 1}}, "sample": {"method": "tpe", "trials": 5}});
    Sandbox::with_sweep(&shell_sweep(":", &["{x}"], rest))
        .run("plan sweep.yaml")
        .exits(2)
        .says("`tpe` needs a `goal`");
}
