//! Which result counts, and when its worker may forget it.

use super::super::Command::*;
use super::*;

#[test]
fn a_result_is_acknowledged_only_once_it_is_on_disk() {
    let mut script = Script::new(&[plain()]);
    script.join(A, slots(1));
    assert_eq!(script.result(A, T0, Verdict::Normal), [Store { trial: T0, result: A, attempts: 1 }]);
    assert!(!script.scheduler.is_finished());
    assert_eq!(script.stored(T0), [Acknowledge(A, T0)]);
    assert!(script.scheduler.is_finished());
}

#[test]
fn the_first_result_counts_whoever_brings_it() {
    let mut script = Script::new(&[plain()]);
    script.join(A, slots(1));
    script.join(B, slots(1));
    assert_eq!(
        script.result(B, T0, Verdict::Normal),
        [Revoke(A, T0), Store { trial: T0, result: B, attempts: 1 }]
    );
    assert_eq!(script.result(A, T0, Verdict::Normal), []);
    script.stored(T0);
    assert_eq!(script.result(A, T0, Verdict::Normal), [Acknowledge(A, T0)]);
}

#[test]
fn a_refused_result_is_computed_again() {
    let mut script = Script::new(&[plain()]);
    script.join(A, slots(1));
    script.result(A, T0, Verdict::Normal);
    script.scheduler.on_refused(T0);
    assert_eq!(script.wait(1, &[A]), [Revoke(A, T0), Assign(A, T0)]);
}

#[test]
fn a_trial_that_no_sweep_asks_for_is_never_started_but_its_result_is_kept() {
    let mut script = Script::new(&[Start::Dormant]);
    assert_eq!(script.join(A, slots(1)), []);
    assert!(script.scheduler.is_finished());
    assert_eq!(script.result(A, T0, Verdict::Normal), [Store { trial: T0, result: A, attempts: 1 }]);
}

#[test]
fn a_trial_that_is_added_while_its_result_is_being_stored_does_not_run() {
    let mut script = Script::new(&[Start::Dormant]);
    script.join(A, slots(1));
    script.result(A, T0, Verdict::Normal);
    script.scheduler.on_added(T0, plain());
    assert_eq!(script.wait(1, &[A]), []);
    assert_eq!(script.stored(T0), [Acknowledge(A, T0)]);
    assert!(script.scheduler.is_finished());
}

#[test]
fn a_worker_is_told_to_drop_a_trial_that_is_done() {
    let mut script = Script::new(&[Start::Done]);
    assert_eq!(script.join_with(A, slots(1), &running(T0, seconds(5))), [Revoke(A, T0)]);
}
