//! `run.db` after a kill, without the right to write, and on a file system with no locks.

use std::process::Command;

use rustix::io::Errno;
use rustix::process::Signal;
use serde_json::json;

use crate::harness::{Misbehaviour, Output, Process, Sandbox, shell_sweep, status, wait_until};

/// A run in `out` that has stored two results, and never ends.
fn half_done() -> (Sandbox, Process) {
    let sandbox =
        Sandbox::with_sweep(&shell_sweep("test $1 -lt 2 || sleep 600", &["{seed}"], json!({"seeds": 3})));
    let run = sandbox.start("run sweep.yaml --out out --slots 3");
    wait_until("it listens", || sandbox.path("out/access.json").exists());
    wait_until("two results are stored", || status(&sandbox)["counts"]["ok"] == 2);
    (sandbox, run)
}

fn status_of_copy(sandbox: &Sandbox) -> Output {
    sandbox.write("copy/run.db", std::fs::read(sandbox.path("out/run.db")).unwrap());
    let _ = std::fs::remove_file(sandbox.path("copy/run.db-wal"));
    sandbox.run("status copy")
}

#[test]
fn results_reach_the_file_itself_as_the_run_goes() {
    let (sandbox, run) = half_done();
    wait_until("a copy has them", || status_of_copy(&sandbox).stdout.contains("2 ok"));
    run.signal(Signal::KILL);
    run.finish();
    status_of_copy(&sandbox).exits(0).says("2 ok");
}

#[test]
fn a_run_that_ends_in_an_error_leaves_no_log_beside_the_file() {
    let sandbox = Sandbox::with_sweep(&shell_sweep("echo edited > data", &[], json!({"inputs": "data"})));
    sandbox.write("data", "");
    sandbox.run("run sweep.yaml --out out").exits(1).says("changed during the run");
    assert!(!sandbox.path("out/run.db-wal").exists());
    status_of_copy(&sandbox).exits(0).says("1 pending");
}

#[test]
fn a_killed_run_is_read_without_the_right_to_write() {
    let (sandbox, run) = half_done();
    run.signal(Signal::KILL);
    run.finish();
    assert!(sandbox.path("out/run.db-wal").exists());
    let chmod = |mode| sandbox.spawn(Command::new("chmod").args(["-R", mode, "out"])).finish().exits(0);
    let unprivileged = |arguments: &str| {
        // Root writes whatever the mode says, unless it gives up that capability.
        let is_root = rustix::process::geteuid().is_root();
        let mut command = Command::new(if is_root { "setpriv" } else { "env" });
        command.args(is_root.then_some("--bounding-set=-dac_override")).arg(env!("CARGO_BIN_EXE_cutsweep"));
        sandbox.spawn(command.args(arguments.split(' '))).finish()
    };
    chmod("a-w");
    let [export, status, resume] = ["export out", "status out", "run sweep.yaml --out out"].map(unprivileged);
    chmod("u+w");
    assert_eq!(export.exits(0).stdout.matches(",ok,").count(), 2);
    status.exits(0).says("2 ok, 1 pending");
    resume.exits(1).says("is read-only");
}

#[test]
fn a_file_system_with_no_locks_is_called_that() {
    let sandbox = Sandbox::with_sweep(&shell_sweep(":", &[], json!({})));
    sandbox.run("run sweep.yaml --out out").exits(0);
    for error in [Errno::NOLCK, Errno::NOSYS] {
        for command in ["run sweep.yaml --out new", "run sweep.yaml --out out", "export out"] {
            let output = sandbox.start_with(Misbehaviour::NoLocks(error), command).finish();
            output.exits(1).says("its file system has no locks").says("--out");
        }
    }
}
