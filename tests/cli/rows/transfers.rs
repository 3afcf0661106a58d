//! Files that come back from a worker which cannot write into the run's folder, and what can go wrong on the way.

use std::os::unix::fs::PermissionsExt;

use rustix::process::Signal;
use serde_json::json;

use crate::harness::{
    Misbehaviour, Process, Proxy, Sandbox, access, column, gated, private_sweep, status, trial_file,
    wait_for_lines, wait_until,
};

fn far_worker(sandbox: &Sandbox, access: &str) -> Process {
    sandbox
        .start_with(Misbehaviour::HiddenFolder("out/.scratch"), &format!("worker --join {access} --slots 1"))
}

#[test]
fn files_of_every_form_arrive_as_they_were_written() {
    let script = r#"mkdir -p deep/empty; seq 200000 > deep/long; : > nothing; echo 'a b' > 'with space'; chmod 755 'with space'
                    ln -s deep/long link; echo above > ../beside; echo kept > "$1/checkpoint"; head -c 262144 /dev/zero > piece"#;
    let sandbox =
        Sandbox::with_files(&[("study/sweep.yaml", &private_sweep(script, &["{trial_dir}"], json!({})))]);
    let coordinator = sandbox.serve_with("study/sweep.yaml");
    far_worker(&sandbox, "out").finish().exits(0);
    coordinator.finish().exits(0).says("Files:");
    let row = sandbox.rows().remove(0);
    let read = |name| sandbox.read(&trial_file(&row, name));
    let path = |name| sandbox.path(trial_file(&row, name));
    assert!(read("link") == String::from_iter((1..=200_000).map(|number| format!("{number}\n"))));
    assert_eq!(
        ["nothing", "with space", "__parent__/beside", "checkpoint"].map(read),
        ["", "a b\n", "above\n", "kept\n"]
    );
    assert_eq!(
        (read("piece").len(), path("with space").metadata().unwrap().permissions().mode() & 0o777),
        (262_144, 0o755)
    );
    assert!(path("link").is_symlink() && path("deep/empty").is_dir());
    assert_eq!(sandbox.worker_caches(), 0);
}

const MODEL_BYTES: u64 = 24 << 20;

/// Its first trial writes nothing, and its second a model.
fn with_large_model() -> Sandbox {
    let script =
        format!("echo >> $SANDBOX/starts; test $1 = 0 || head -c {MODEL_BYTES} /dev/zero > model.pt");
    Sandbox::with_files(&[("study/sweep.yaml", &private_sweep(&script, &["{seed}"], json!({"seeds": 2})))])
}

#[track_caller]
fn assert_each_ran_once_and_the_model_is_whole(sandbox: &Sandbox) {
    let rows = sandbox.rows();
    assert_eq!((column(&rows, "status"), sandbox.read("starts").len()), (json!(["ok", "ok"]), 2));
    assert_eq!(sandbox.path(trial_file(&rows[1], "model.pt")).metadata().unwrap().len(), MODEL_BYTES);
}

#[test]
fn a_transfer_that_breaks_is_made_again() {
    let sandbox = with_large_model();
    let coordinator = sandbox.serve_with("study/sweep.yaml");
    let mut access = access(&sandbox);
    let proxy = Proxy::breaking_after(access["address"].as_str().unwrap(), MODEL_BYTES / 3);
    access["address"] = proxy.address.clone().into();
    sandbox.write("proxied.json", access.to_string());
    let _worker = far_worker(&sandbox, "proxied.json");
    coordinator.finish().exits(0);
    assert!(proxy.connections() > 1);
    assert_each_ran_once_and_the_model_is_whole(&sandbox);
}

#[test]
fn a_full_disk_at_the_coordinator_stops_the_run_and_the_worker_keeps_the_files() {
    let sandbox = with_large_model();
    let coordinator = sandbox.serve_with("study/sweep.yaml");
    coordinator.limit_file_size(MODEL_BYTES / 3);
    let _worker = far_worker(&sandbox, "out");
    coordinator.finish().exits(1).says("File too large").says("every stored result is safe");
    assert_eq!(sandbox.rows()[1]["status"], "pending");
    sandbox.run("run study/sweep.yaml --out out --slots 0").exits(0);
    assert_each_ran_once_and_the_model_is_whole(&sandbox);
}

#[test]
fn a_full_disk_at_the_worker_fails_the_trial_with_its_cause() {
    let sweep =
        private_sweep("cat $1 | wc -c", &["{data}"], json!({"parameters": {"data": ["small", "large"]}}));
    let sandbox = Sandbox::with_files(&[("study/sweep.yaml", &sweep), ("study/small", "")]);
    sandbox.write("study/large", vec![0; 2 << 20]);
    let coordinator = sandbox.serve_with("study/sweep.yaml");
    coordinator.freeze();
    let worker = sandbox.start_with(Misbehaviour::HiddenFolder("study"), "worker --join out --slots 1");
    worker.limit_file_size(1 << 20);
    coordinator.signal(Signal::CONT);
    coordinator.finish().exits(1).says("File too large").says("Check the free space");
    assert_eq!(column(&sandbox.rows(), "status"), json!(["ok", "failed"]));
}

#[test]
fn stop_collects_the_results_and_files_that_a_killed_runs_worker_holds() {
    let sandbox = gated();
    let run = sandbox.start("run sweep.yaml --out out --slots 2");
    wait_for_lines(&sandbox, "starts", 2);
    run.signal(Signal::KILL);
    run.finish();
    sandbox.write("go", "");
    wait_for_lines(&sandbox, "ends", 2);
    wait_until("only the worker and its janitor are left", || sandbox.survivors().len() == 2);
    let ended = sandbox.read("ends").lines().count();
    sandbox.run("stop out").exits(0).says(&format!("Collected {ended} results"));
    assert_eq!(status(&sandbox)["counts"]["ok"], ended);
    for row in sandbox.table("out/results.parquet", "results").iter().filter(|row| row["status"] == "ok") {
        assert_eq!(sandbox.read(&trial_file(row, "own")), format!("{}\n", row["x"]));
    }
    sandbox.assert_no_process_is_left();
}
