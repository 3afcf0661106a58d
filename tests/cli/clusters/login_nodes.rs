//! A run's folder as a second login node sees it.

use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, SystemTime};

use rustix::process::Signal;
use serde_json::json;

use crate::harness::{Sandbox, access, gated, shell_sweep, status, wait_for_lines, wait_until};

/// Makes `access.json` say that the run is on another host, and listens on that host's loopback.
fn move_to_another_host(sandbox: &Sandbox) {
    let mut access = access(sandbox);
    (access["host"], access["address"]) = ("login2".into(), "127.0.0.1:1".into());
    sandbox.write("out/access.json", access.to_string());
}

#[test]
fn status_and_export_read_the_files_of_a_run_that_they_cannot_reach() {
    let sandbox =
        Sandbox::with_sweep(&shell_sweep("test $1 = 0 || sleep 600", &["{seed}"], json!({"seeds": 2})));
    let _run = sandbox.start("run sweep.yaml --out out --slots 2");
    wait_until("one has finished", || {
        sandbox.path("out/access.json").exists() && status(&sandbox)["counts"]["ok"] == 1
    });
    let rows = sandbox.run("export out").exits(0).stdout;
    move_to_another_host(&sandbox);
    let note = "The run is live on login2, and cannot be reached from here. This is from the Parquet files";
    assert_eq!(sandbox.run("export out").exits(0).says(note).stdout, rows);
    sandbox.run("status out").exits(0).says(note);
    let status = status(&sandbox);
    assert!(status["live"] == true && status["counts"]["ok"] == 1 && status["trials"] == 2, "{status}");
    sandbox.run("stop out").exits(1).says("the run is live on login2, so give the command there");
}

/// A killed run holds no lock, and neither does, to this host, a live one on a mount whose locks are local.
#[test]
fn where_locks_are_local_a_live_run_is_not_taken_for_killed_and_lets_no_writer_in() {
    let sandbox = gated();
    let run = sandbox.start("run sweep.yaml --out out --slots 1");
    wait_for_lines(&sandbox, "starts", 1);
    sandbox.run("export out").exits(0);
    run.signal(Signal::KILL);
    run.finish();
    move_to_another_host(&sandbox);
    let (stop, stopped) = channel::<()>();
    let beat = || {
        sandbox.write("pulse", format!("{} login2\n", SystemTime::UNIX_EPOCH.elapsed().unwrap().as_micros()));
        std::fs::rename(sandbox.path("pulse"), sandbox.path("out/.pulse")).unwrap();
    };
    beat();
    std::thread::scope(|scope| {
        scope.spawn(move || {
            while stopped.recv_timeout(Duration::from_millis(100)) == Err(RecvTimeoutError::Timeout) {
                beat();
            }
        });
        let _stop = stop;
        sandbox.run("status out").exits(0).says("The run is live on login2");
        sandbox
            .run("run sweep.yaml --out out")
            .exits(2)
            .says("is in use by the run of process")
            .says("on login2");
    });

    // Once the pulse has stopped, the run can be resumed here.
    sandbox.write("go", "");
    sandbox.run("run sweep.yaml --out out").exits(0).says("8 ok");
    assert!(!sandbox.path("out/.pulse").exists());
}

#[test]
fn a_live_run_keeps_up_its_pulse() {
    let sandbox = gated();
    let _run = sandbox.start("run sweep.yaml --out out --slots 1");
    wait_for_lines(&sandbox, "starts", 1);
    let first = sandbox.read("out/.pulse");
    assert!(first.ends_with(&format!(" {}\n", cutsweep_proto::host_name())));
    wait_until("it has changed", || sandbox.read("out/.pulse") != first);
}
