//! Time and memory limits.

use std::process::Command;

use serde_json::json;

use super::UNTIL_MEASURED;
use crate::harness::{Sandbox, column, gated, shell_sweep, status, wait_for_lines};

#[test]
fn a_timeout_ends_the_whole_group_keeps_the_metrics_and_runs_again_under_a_higher_limit() {
    let script =
        r#"test -e fast && exit; trap '' TERM; timeout 600 sleep 600 & echo '{"step": 1}'; sleep 600"#;
    let sandbox = Sandbox::with_sweep(&shell_sweep(script, &[], json!({})));
    let row = sandbox.raise_time_limit_until("out", &[], |row| row.contains_key("step"));
    assert_eq!((&row["status"], &row["step"]), (&json!("timeout"), &json!(1)));
    sandbox.assert_no_process_is_left();

    sandbox.write("fast", "");
    sandbox.run("run sweep.yaml --out out --set limits.time=500ms --retry-failed").exits(0).says("0 to run");
    sandbox.run("run sweep.yaml --out out --set limits.time=1h").exits(0).says("1 to run").says("1 ok");
    sandbox.run("run sweep.yaml --out out --set limits.time=2h").exits(0).says("0 to run");
}

#[test]
fn what_python_printed_before_its_time_was_up_is_kept() {
    let program = "import time\nprint('{\"epoch\": 1}')\nopen('printed', 'w')\ntime.sleep(600)";
    let sandbox = Sandbox::with_sweep(
        &json!({"pipeline": "command", "command": ["python3", "-c", program], "workdir": "shared"})
            .to_string(),
    );
    // Python takes an empty value for none.
    let row = sandbox
        .raise_time_limit_until("out", &[("PYTHONUNBUFFERED", "")], |_| sandbox.path("printed").exists());
    assert_eq!((&row["status"], &row["epoch"]), (&json!("timeout"), &json!(1)));
}

#[test]
fn a_search_stops_itself_with_its_bound() {
    let sandbox = Sandbox::with_sweep("pipeline: bnb\nparameters: {n: 90, m: 60, verify: false}");
    let row = sandbox.raise_time_limit_until("out", &[], |row| row["nodes"].as_u64() > Some(1));
    assert_eq!((&row["status"], &row["outcome"]), (&json!("timeout"), &json!("limit")));
    assert!(row["bound"].is_f64());
}

#[test]
fn a_built_in_trial_stops_itself_in_a_step_that_never_looks_at_the_clock() {
    // Input that never comes holds it up as a large LP would, on a machine of any speed.
    for (pipeline, metrics) in [("bnb", r#"{"outcome":"limit","nodes":0}"#), ("chm", "{}")] {
        let sandbox = Sandbox::with_sweep("");
        let request =
            json!({"pipeline": pipeline, "seed": 0, "parameters": {"instance": "given"}}).to_string();
        let script = r#"mkfifo input; exec "$0" internal-trial "$1" 1 <> input"#;
        let trial =
            sandbox.spawn(Command::new("sh").args(["-c", script, env!("CARGO_BIN_EXE_cutsweep"), &request]));
        assert_eq!(trial.finish().exits(0).stdout, format!("@metrics {metrics}\n@timeout\n"));
    }
}

#[test]
fn a_cone_past_its_time_limit_is_never_ok() {
    let sandbox = Sandbox::with_sweep(
        "pipeline: chm\nparameters: {m: 60, n: 300, classifier: nn}\nlimits: {time: 1ms}",
    );
    sandbox.run("run sweep.yaml --out out").exits(0).says("0 ok, 1 timeout");
}

#[test]
fn a_cone_past_a_size_limit_is_refused_by_plan() {
    for (parameters, what) in [
        ("m: 10000, n: 10000", "the cone"),
        ("m: 1000, n: 2000, redundancy: 0.99", "the cone"),
        ("m: 10, n: 10000", "the set of vectors"),
        ("m: 10, n: 1000, test_vectors: 1000000", "the set of vectors"),
        ("m: 5000, n: 10, classifier: svm, trainer: linfa", "kernel matrix"),
    ] {
        let sandbox = Sandbox::with_sweep(&format!("pipeline: chm\nparameters: {{{parameters}}}"));
        sandbox.run("plan sweep.yaml").exits(2).says(what).says("sweep.yaml:2");
    }
}

#[test]
fn memory_is_limited_over_the_whole_group_and_the_worker_lives_on() {
    // Each `tail` holds 30 MB for as long as its input stays open.
    let script = r#"for n in $(seq $1); do (head -c 30000000 /dev/zero; eval "$2") | tail -n 1 > /dev/null & done; wait"#;
    let measured = format!("({UNTIL_MEASURED}) >&2");
    let cases = json!([{"hogs": 4, "wait": "sleep 600"}, {"hogs": 1, "wait": measured}]);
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
    let sandbox = gated();
    let coordinator = sandbox.serve_with("sweep.yaml --set limits.memory=1GB");
    let _worker = sandbox.start("worker --join out --slots 4 --memory 1.5GB");
    wait_for_lines(&sandbox, "starts", 1);
    // The coordinator fills a worker in one step.
    assert_eq!(status(&sandbox)["workers"][0]["running"], 1);
    sandbox.write("go", "");
    coordinator.finish().exits(0).says("8 ok");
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
        .says(" bytes were dropped")
        .stdout;
    assert!(log.len() < 300_000 && log.ends_with("{\"done\": 1}\n"));
}

#[test]
fn cpu_time_counts_all_processes_and_no_sleep() {
    let cases = json!([{"work": "yes > /dev/null & wait"}, {"work": "sleep 0.6"}]);
    let rest = json!({"cases": cases, "limits": {"cpu_time": "300ms"}, "metrics": {}});
    let sandbox = Sandbox::with_sweep(&shell_sweep(r#"eval "$1""#, &["{work}"], rest));
    sandbox.run("run sweep.yaml --out out").exits(0);
    assert_eq!(column(&sandbox.rows(), "status"), json!(["timeout", "ok"]));
    assert!(sandbox.rows()[0]["cpu_seconds"].as_f64().unwrap() > 0.3);
    sandbox.run("plan sweep.yaml --out out").says("0 new, 2 reused");
    sandbox.run("plan sweep.yaml --out out --set limits.cpu_time=1m").says("1 new, 1 reused");
}

#[test]
fn with_no_limit_a_trial_cannot_take_its_workers_memory_and_is_the_kernels_first_choice() {
    let script = r#"echo "{\"own\": $(cat /proc/$$/oom_score_adj), \"workers\": $(cat /proc/$PPID/oom_score_adj)}"
                    (head -c $1 /dev/zero; test $1 = 1 || sleep 600) | tail -n 1 > /dev/null"#;
    let rest = json!({"parameters": {"bytes": [200_000_000, 1]}});
    let sandbox = Sandbox::with_sweep(&shell_sweep(script, &["{bytes}"], rest));
    let coordinator = sandbox.serve();
    sandbox.run("worker --join out --slots 2 --memory 100MB").exits(0);
    coordinator.finish().exits(0);
    let rows = sandbox.rows();
    assert_eq!(column(&rows, "status"), json!(["out_of_memory", "ok"]));
    assert!(rows[0]["error"].as_str().unwrap().contains("its worker ran short of memory"));
    let inherited: i64 = std::fs::read_to_string("/proc/self/oom_score_adj").unwrap().trim().parse().unwrap();
    assert_eq!([&rows[1]["own"], &rows[1]["workers"]], [1000, inherited]);
    for (flags, new) in [("", 0), ("--retry-failed", 1), ("--set limits.memory=1GB", 1)] {
        sandbox.run(&format!("plan sweep.yaml --out out {flags}")).says(&format!("{new} new"));
    }
}
