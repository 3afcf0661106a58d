//! Workers that fall silent, die or come back.

use super::super::Command::*;
use super::super::{Blame, Loss, ProcessState};
use super::*;

fn lost(trial: TrialKey, worker: WorkerId, loss: Loss) -> Command<WorkerId> {
    RecordLoss { trial, worker, loss }
}

fn with_attempts(attempts: u16) -> Start {
    limited(Limits { attempts, ..Limits::default() })
}

/// `A` runs the one trial, and `B` is idle.
fn one_busy_one_idle(trial: Start) -> Script {
    let mut script = Script::new(&[trial]);
    script.join(A, slots(1));
    script.join(B, slots(1));
    script
}

#[test]
fn a_silent_workers_trial_runs_elsewhere_after_eight_seconds_and_loses_an_attempt() {
    let mut script = one_busy_one_idle(plain());
    assert_eq!(script.wait(7, &[B]), []);
    assert_eq!(script.wait(1, &[B]), [lost(T0, A, Loss::WorkerLost), Forget(A), Assign(B, T0)]);
    assert_eq!(script.result(B, T0, Verdict::Normal), [Store { trial: T0, result: B, attempts: 2 }]);
}

#[test]
fn the_wait_for_a_silent_worker_is_a_tenth_of_its_trials_running_time() {
    let mut script = one_busy_one_idle(plain());
    script.wait(1000, &[A, B]);
    assert_eq!(script.wait(99, &[B]), []);
    assert!(script.wait(1, &[B]).contains(&Assign(B, T0)));
}

#[test]
fn a_sweeps_patience_replaces_that_wait() {
    let mut script = one_busy_one_idle(limited(Limits { patience: Some(seconds(50)), ..Limits::default() }));
    assert_eq!(script.wait(49, &[B]), []);
    assert!(script.wait(1, &[B]).contains(&Assign(B, T0)));
}

#[test]
fn time_in_which_the_coordinator_stood_still_is_not_held_against_a_worker() {
    let mut script = one_busy_one_idle(plain());
    script.now += seconds(3600);
    assert_eq!(script.wait(5, &[B]), []);
}

#[test]
fn a_worker_that_returns_further_along_takes_its_trial_and_its_attempt_back() {
    let mut script = one_busy_one_idle(plain());
    script.wait(10, &[B]);
    let commands = script.join_with(A, slots(1), &running(T0, seconds(10)));
    assert_eq!(commands, [Refund { trial: T0, worker: A }, Revoke(B, T0)]);
    assert_eq!(script.result(A, T0, Verdict::Normal), [Store { trial: T0, result: A, attempts: 1 }]);
}

#[test]
fn a_worker_that_returns_behind_the_other_drops_its_trial() {
    let mut script = one_busy_one_idle(plain());
    script.wait(20, &[B]);
    let commands = script.join_with(A, slots(1), &running(T0, seconds(1)));
    assert_eq!(commands, [Refund { trial: T0, worker: A }, Revoke(A, T0)]);
}

#[test]
fn a_trial_that_a_worker_no_longer_has_runs_again_at_no_cost() {
    let mut script = one_busy_one_idle(with_attempts(1));
    assert_eq!(script.join(A, slots(1)), [lost(T0, A, Loss::Unclaimed), Assign(A, T0)]);
}

#[test]
fn a_trial_crashes_only_after_it_was_lost_while_running_alone() {
    let mut script = Script::new(&[with_attempts(1); 2]);
    script.join(A, slots(2));
    assert_eq!(script.kill(A), [lost(T0, A, Loss::WorkerLost), lost(T1, A, Loss::WorkerLost), Forget(A)]);
    assert_eq!(script.join(B, slots(2)), [Assign(B, T1)]);
    let crash = StoreCrash { trial: T1, worker: B, loss: Loss::WorkerLost, attempts: 2 };
    assert_eq!(script.kill(B), [lost(T1, B, Loss::WorkerLost), crash, Forget(B)]);
}

#[test]
fn a_crash_is_undone_by_a_worker_that_still_has_the_trial() {
    let mut script = Script::new(&[with_attempts(1)]);
    script.join(A, slots(1));
    script.wait(8, &[]);
    assert!(script.scheduler.is_finished());
    let commands = script.join_with(A, slots(1), &running(T0, seconds(8)));
    assert_eq!(commands, [Reopen(T0), Refund { trial: T0, worker: A }]);
    assert!(!script.scheduler.is_finished());
}

#[test]
fn a_job_that_the_cluster_ended_costs_no_attempt() {
    let mut script = one_busy_one_idle(with_attempts(1));
    script.scheduler.on_job_ended(A, Blame::Cluster);
    assert_eq!(script.commands(), [lost(T0, A, Loss::JobEnded), Forget(A), Assign(B, T0)]);
}

#[test]
fn a_worker_that_is_seen_to_be_suspended_costs_no_attempt() {
    let mut script = one_busy_one_idle(with_attempts(1));
    script.scheduler.on_process_seen(A, ProcessState::Stopped);
    assert_eq!(script.wait(8, &[B]), [lost(T0, A, Loss::WorkerSuspended), Forget(A), Assign(B, T0)]);
}

#[test]
fn after_a_crash_nothing_is_handed_out_until_the_earlier_workers_are_back() {
    let mut script = Script::after(Past { workers: vec![A], ..Past::default() }, &[plain(); 2]);
    script.join(B, slots(2));
    assert_eq!(script.wait(20, &[B]), []);
    assert_eq!(script.join_with(A, slots(1), &running(T0, seconds(60))), []);
    assert_eq!(script.wait(1, &[A, B]), [Assign(B, T1)]);
}

#[test]
fn an_earlier_worker_is_awaited_for_thirty_seconds() {
    let mut script = Script::after(Past { workers: vec![A], ..Past::default() }, &[plain()]);
    script.join(B, slots(1));
    assert_eq!(script.wait(29, &[B]), []);
    assert_eq!(script.wait(1, &[B]), [Forget(A), Assign(B, T0)]);
}
