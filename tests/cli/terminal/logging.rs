//! `-v`, `CUTSWEEP_LOG`, and the log in the run's folder.

use rustix::process::Signal;
use serde_json::json;

use crate::harness::{Sandbox, access, gated, shell_sweep, wait_for_lines, wait_until};

fn wait_for_log(sandbox: &Sandbox, parts: &[&str]) {
    wait_until(&format!("a line of the log has {parts:?}"), || {
        sandbox
            .read_so_far("out/coordinator.log")
            .lines()
            .any(|line| parts.iter().all(|part| line.contains(part)))
    });
}

#[test]
fn the_log_in_the_folder_says_why_a_run_is_stuck() {
    let sandbox = Sandbox::with_sweep(&shell_sweep(":", &[], json!({"cpus": 4, "seeds": 2})));
    let coordinator = sandbox.serve();
    wait_for_log(&sandbox, &["2 waiting for a worker to join"]);
    let _small = sandbox.worker(2);
    wait_for_log(&sandbox, &["worker{", "joined", "slots=2"]);
    wait_for_log(&sandbox, &["2 waiting for a worker with 4 slots"]);
    sandbox.worker(4).finish().exits(0);
    assert!(!coordinator.finish().exits(0).stderr.contains("INFO"));
}

#[test]
fn a_lost_trial_is_logged_with_its_worker() {
    let sandbox = gated();
    let (_coordinator, worker) = (sandbox.serve(), sandbox.worker(1));
    wait_for_lines(&sandbox, "starts", 1);
    worker.signal(Signal::KILL);
    let id = sandbox.rows()[0]["trial_id"].as_str().unwrap()[..8].to_owned();
    wait_for_log(&sandbox, &["worker{", &format!("trial{{id={id}"), "its worker died"]);
}

#[test]
fn the_finest_log_has_each_decision_and_no_secret() {
    let sweep = shell_sweep(":", &[], json!({"env": {"API_KEY": "swordfish"}, "seeds": 2}));
    let sandbox = Sandbox::with_sweep(&sweep);
    let coordinator = sandbox.start("run sweep.yaml --out out --slots 0 -vv");
    wait_until("it listens", || sandbox.path("out/access.json").exists());
    let mut worker = sandbox.command("worker --join out/access.json --slots 1");
    let worker = sandbox.spawn(worker.env("CUTSWEEP_LOG", "trace,h2=trace,tonic=trace")).finish().exits(0);
    let logs = [coordinator.finish().exits(0).stderr, sandbox.read("out/coordinator.log"), worker.stderr];
    assert_eq!([logs[0].matches(" assigned").count(), logs[1].matches(" assigned").count()], [2, 2]);
    assert_eq!(logs[2].matches(" started").count(), 2);
    for secret in [access(&sandbox)["token"].as_str().unwrap(), "PRIVATE KEY", "swordfish", "authorization"] {
        assert!(logs.iter().all(|log| !log.contains(secret)), "{secret}");
    }
}

#[test]
fn a_misspelt_level_is_refused() {
    let sandbox = Sandbox::with_sweep(&shell_sweep(":", &[], json!({})));
    let run = |level| sandbox.spawn(sandbox.command("run sweep.yaml").env("CUTSWEEP_LOG", level)).finish();
    run("debgu").exits(2).says("CUTSWEEP_LOG is `debgu`");
    run("DEBUG").exits(0).says("assigned");
}
