//! Trials that their source holds back.

use cutsweep_model::{Gate, Group};

use super::super::Command::*;
use super::*;

const GATED: Group = Group(1);

fn gated() -> Start {
    wanted(Needs { group: GATED, ..Needs::default() })
}

#[test]
fn a_closed_gate_holds_back_only_its_own_group() {
    let mut script = Script::new(&[gated(), plain()]);
    script.scheduler.on_gate(GATED, Gate::Waiting);
    assert_eq!(script.scheduler.queued_slots(Resources::ONE_CPU), 1);
    assert_eq!(script.join(A, slots(2)), [Assign(A, T1)]);
    script.scheduler.on_gate(GATED, Gate::Open);
    assert_eq!(script.wait(1, &[A]), [Assign(A, T0)]);
}

#[test]
fn a_run_ends_when_all_that_is_left_is_behind_a_closed_gate() {
    let mut script = Script::new(&[gated(), plain()]);
    script.scheduler.on_gate(GATED, Gate::Waiting);
    script.join(A, slots(2));
    script.result(A, T1, Verdict::QuickFailure);
    assert!(!script.scheduler.is_finished());
    script.stored(T1);
    assert!(script.scheduler.is_finished());
}

#[test]
fn a_failure_counts_against_the_gate_before_it_is_stored_and_no_longer_once_it_is_handed_back() {
    let mut script = Script::new(&[gated(); 3]);
    script.scheduler.on_gate(GATED, Gate::OpenForFailures(1));
    script.join(A, slots(1));
    script.scheduler.on_ended(script.now, A, T0, Verdict::QuickFailure);
    assert_eq!(script.commands(), []);
    script.scheduler.on_returned(script.now, A, T0, super::super::Loss::HandedBack);
    assert_eq!(script.commands().last(), Some(&Assign(A, T0)));
}

#[test]
fn a_gate_that_closes_again_recalls_its_trials_and_their_late_results_do_not_count() {
    let mut script = Script::new(&[gated(), plain()]);
    script.join(A, slots(2));
    script.scheduler.on_gate(GATED, Gate::Waiting);
    assert_eq!(script.commands(), [Revoke(A, T0)]);
    script.scheduler.on_leaving(A);
    script.scheduler.on_gate(GATED, Gate::Open);
    assert_eq!(script.result(A, T0, Verdict::Normal), [Revoke(A, T0)]);
    assert_eq!(script.join(B, slots(1)), [Assign(B, T0)]);
}

#[test]
fn a_worker_of_an_earlier_run_keeps_no_trial_whose_gate_is_waiting() {
    let mut script = Script::new(&[gated()]);
    script.scheduler.on_gate(GATED, Gate::Waiting);
    assert_eq!(script.join_with(A, slots(1), &running(T0, seconds(1))), [Revoke(A, T0)]);
    assert_eq!(script.result(A, T0, Verdict::Normal), [Revoke(A, T0)]);
}

#[test]
fn a_retracted_trial_is_revoked_and_can_be_asked_for_again() {
    let mut script = Script::new(&[plain()]);
    script.join(A, slots(1));
    script.scheduler.on_retracted(T0);
    assert_eq!(script.commands(), [Revoke(A, T0)]);
    assert!(script.scheduler.is_finished());
    script.scheduler.on_added(T0, plain());
    assert_eq!(script.wait(1, &[A]), [Assign(A, T0)]);
}
