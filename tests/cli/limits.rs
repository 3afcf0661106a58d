//! Time and memory limits.

use serde_json::json;

use crate::harness::{Sandbox, column};
use crate::own_programs::shell_sweep;

#[test]
fn a_timeout_ends_the_whole_group_keeps_the_metrics_and_runs_again_under_a_higher_limit() {
    let script = r#"echo $1 >> starts; echo '{"step": 1}'; test $1 = 0 -o -e fast && exit; trap '' TERM; timeout 600 sleep 600 & sleep 600"#;
    let sandbox =
        Sandbox::with_sweep(&shell_sweep(script, &["{seed}"], json!({"seeds": 2, "limits": {"time": "1s"}})));
    sandbox.run("run sweep.yaml --out out").exits(0).says("1 ok, 1 timeout");
    assert_eq!(column(&sandbox.rows(), "step"), json!([1, 1]));
    sandbox.assert_no_process_is_left();

    sandbox.write("fast", "");
    sandbox.run("run sweep.yaml --out out --set limits.time=500ms --retry-failed").exits(0).says("0 to run");
    sandbox.run("run sweep.yaml --out out --set limits.time=1m").exits(0).says("1 to run").says("2 ok");
    assert_eq!(sandbox.read("starts").lines().count(), 3);
}

#[test]
fn a_search_stops_itself_with_its_bound() {
    let sandbox = Sandbox::with_sweep(
        "pipeline: bnb\nparameters: {n: 90, m: 60, verify: false}\nlimits: {time: 500ms}",
    );
    sandbox.run("run sweep.yaml --out out").exits(0);
    let row = sandbox.rows().remove(0);
    assert_eq!((&row["status"], &row["outcome"]), (&json!("timeout"), &json!("limit")));
    assert!(row["bound"].is_f64() && row["nodes"].as_u64().unwrap() > 0);
}

#[test]
fn memory_is_limited_over_the_whole_group_and_the_worker_lives_on() {
    // Each `tail` holds 30 MB for as long as its input stays open.
    let script =
        "for n in $(seq $1); do (head -c 30000000 /dev/zero; sleep $2) | tail -n 1 > /dev/null & done; wait";
    let cases = json!([{"hogs": 4, "wait": 600}, {"hogs": 1, "wait": 0.5}]);
    let sandbox = Sandbox::with_sweep(&shell_sweep(
        script,
        &["{hogs}", "{wait}"],
        json!({"cases": cases, "limits": {"memory": "80MB"}}),
    ));
    sandbox.run("run sweep.yaml --out out --slots 1").exits(0);
    assert_eq!(column(&sandbox.rows(), "status"), json!(["out_of_memory", "ok"]));
    assert!(sandbox.rows()[0]["peak_memory_bytes"].as_u64().unwrap() > 80_000_000);
    sandbox.run("plan sweep.yaml --out out --set limits.memory=1GB").says("1 new, 1 reused");
    sandbox.assert_no_process_is_left();
}

#[test]
fn a_worker_starts_no_more_trials_than_its_memory_holds() {
    let sandbox = Sandbox::with_sweep(&shell_sweep(
        "mkdir busy && sleep 0.1 && rmdir busy",
        &[],
        json!({"seeds": 4, "limits": {"memory": "1GB"}}),
    ));
    let coordinator = sandbox.serve();
    sandbox.run("worker --join out --slots 4 --memory 1.5GB").exits(0);
    coordinator.finish().exits(0).says("4 ok");
}

#[test]
fn a_flood_of_output_keeps_its_end() {
    let sandbox = Sandbox::with_sweep(&shell_sweep(
        r#"head -c 300000000 /dev/zero; printf '\377\n{"done": 1}\n'"#,
        &[],
        json!({}),
    ));
    sandbox.run("run sweep.yaml --out out").exits(0);
    let row = sandbox.rows().remove(0);
    assert_eq!(row["done"], 1);
    let log = sandbox
        .run(&format!("logs out {}", row["trial_id"].as_str().unwrap()))
        .says("earlier bytes were dropped")
        .stdout;
    assert!(log.len() < 300_000 && log.ends_with("{\"done\": 1}\n"));
}
