//! What an attempt has written reaches the next one, and only if that has the same inputs.

use rustix::process::Signal;
use serde_json::json;

use crate::harness::{
    Misbehaviour, Process, Sandbox, column, private_sweep, trial_file, wait_for_lines, wait_until,
};

/// Each attempt adds what `data.csv` holds to two checkpoints, and waits until `go` exists.
fn resumable() -> Sandbox {
    let script = r#"mkdir -p saved; cat data.csv | tee -a saved/relative >> "$1/absolute"
                    echo >> $SANDBOX/starts; until test -e $SANDBOX/go; do sleep 0.02; done
                    echo "{\"relative\": $(cat saved/relative), \"absolute\": $(cat "$1/absolute")}""#;
    let sweep = private_sweep(r#"sh job.sh "$1""#, &["{trial_dir}"], json!({}));
    Sandbox::with_files(&[("study/sweep.yaml", &sweep), ("study/job.sh", script), ("study/data.csv", "1")])
}

const RUN: &str = "run study/sweep.yaml --out out";

#[track_caller]
fn assert_checkpoints_hold(sandbox: &Sandbox, digits: u32) {
    let row = sandbox.rows().remove(0);
    assert_eq!([&row["relative"], &row["absolute"]], [digits, digits]);
    for name in ["saved/relative", "absolute"] {
        assert_eq!(sandbox.read(&trial_file(&row, name)), digits.to_string());
    }
}

fn interrupt(sandbox: &Sandbox, attempts: usize) {
    let run = sandbox.start(RUN);
    wait_for_lines(sandbox, "starts", attempts);
    run.signal(Signal::INT);
    run.finish().exits(130);
}

#[test]
fn a_checkpoint_outlives_an_interruption_and_a_rerun_starts_without_it() {
    let sandbox = resumable();
    interrupt(&sandbox, 1);
    interrupt(&sandbox, 2);
    sandbox.write("go", "");
    sandbox.run(RUN).exits(0);
    assert_checkpoints_hold(&sandbox, 111);
    sandbox.run(&format!("{RUN} --rerun all")).exits(0);
    assert_checkpoints_hold(&sandbox, 1);
}

#[test]
fn a_checkpoint_from_other_data_is_not_resumed() {
    let sandbox = resumable();
    interrupt(&sandbox, 1);
    sandbox.write("study/data.csv", "2");
    sandbox.write("go", "");
    sandbox.run(RUN).exits(0);
    assert_checkpoints_hold(&sandbox, 2);
}

#[test]
fn a_checkpoint_from_an_edit_that_was_undone_is_not_resumed() {
    for signal in [Signal::INT, Signal::KILL] {
        let script = r#"echo >> ../starts; until test -e ../edited; do sleep 0.02; done; cat data >> "$1/seen"
                        echo >> ../reads; until test -e ../go; do sleep 0.02; done; echo "{\"y\": $(cat "$1/seen")}""#;
        let sweep = private_sweep(script, &["{trial_dir}"], json!({"workdir": "shared", "inputs": "data"}));
        let sandbox = Sandbox::with_files(&[("study/sweep.yaml", &sweep), ("study/data", "1")]);
        let run = sandbox.start(RUN);
        wait_for_lines(&sandbox, "starts", 1);
        sandbox.write("study/data", "2");
        sandbox.write("edited", "");
        wait_for_lines(&sandbox, "reads", 1);
        run.signal(signal);
        run.finish();
        sandbox.write("study/data", "1");
        sandbox.write("go", "");
        sandbox.run(RUN).exits(0);
        assert_eq!(column(&sandbox.rows(), "y"), json!([1]));
    }
}

fn far_worker(sandbox: &Sandbox) -> Process {
    sandbox.start_with(Misbehaviour::HiddenFolder("out/.scratch"), "worker --join out --slots 1")
}

#[test]
fn a_checkpoint_goes_from_worker_to_worker_whether_or_not_they_see_the_runs_folder() {
    let sandbox = resumable();
    let coordinator = sandbox.serve_with("study/sweep.yaml");
    let turns = [(true, Signal::TERM), (true, Signal::TERM), (false, Signal::TERM), (false, Signal::KILL)];
    for (turn, (is_far, signal)) in turns.into_iter().enumerate() {
        let worker = if is_far { far_worker(&sandbox) } else { sandbox.worker(1) };
        wait_for_lines(&sandbox, "starts", turn + 1);
        worker.signal(signal);
        worker.finish();
        wait_until("its janitor has ended", || sandbox.survivors().len() == 1);
    }
    sandbox.write("go", "");
    far_worker(&sandbox).finish().exits(0);
    coordinator.finish().exits(0);
    assert_checkpoints_hold(&sandbox, 11111);
}
