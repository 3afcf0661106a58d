//! Trials that fail at once, by their own fault or by their worker's.

use super::super::Command::*;
use super::*;

/// The last of the five trials that failed on `A`.
const FIFTH: TrialKey = TrialKey(5);

fn stored(commands: &Commands) -> Vec<u32> {
    commands
        .iter()
        .filter_map(|command| if let Store { trial, .. } = command { Some(trial.0) } else { None })
        .collect()
}

/// `B` has run its trial for long enough to be known to work. Gives what follows from five failures on `A`.
fn five_failures_beside_a_working_worker() -> (Script, Commands) {
    let mut script = Script::new(&[plain(); 20]);
    script.join(B, slots(1));
    script.wait(6, &[B]);
    script.join(A, slots(1));
    let commands = (1..=5).flat_map(|key| script.result(A, TrialKey(key), Verdict::QuickFailure)).collect();
    (script, commands)
}

#[test]
fn a_quick_failure_is_held_back_until_its_worker_has_a_success() {
    let mut script = Script::new(&[plain(); 9]);
    script.join(A, slots(1));
    assert_eq!(script.result(A, T0, Verdict::QuickFailure), [Assign(A, T1)]);
    assert_eq!(stored(&script.result(A, T1, Verdict::Normal)), [1, 0]);
}

#[test]
fn it_is_stored_at_once_if_no_trial_waits() {
    let mut script = Script::new(&[plain()]);
    script.join(A, slots(1));
    assert_eq!(stored(&script.result(A, T0, Verdict::QuickFailure)), [0]);
}

#[test]
fn five_in_a_row_pause_the_worker_and_one_runs_again_where_trials_work() {
    let (mut script, commands) = five_failures_beside_a_working_worker();
    assert!(stored(&commands).is_empty());
    assert_eq!(commands.last(), Some(&Revoke(A, FIFTH)));
    assert_eq!(script.wait(1, &[A, B]), []);
    assert!(script.result(B, T0, Verdict::Normal).contains(&Assign(B, FIFTH)));
}

#[test]
fn if_it_works_there_the_first_worker_is_set_aside_and_its_failures_are_dropped() {
    let (mut script, _) = five_failures_beside_a_working_worker();
    script.result(B, T0, Verdict::Normal);
    let commands = script.result(B, FIFTH, Verdict::Normal);
    assert_eq!(stored(&commands), [5]);
    assert!(commands.contains(&SetAside(A)));
    assert!((1..=4).all(|key| commands.contains(&Revoke(A, TrialKey(key)))));
}

#[test]
fn if_it_fails_there_too_the_failures_stand() {
    let (mut script, _) = five_failures_beside_a_working_worker();
    script.result(B, T0, Verdict::Normal);
    let commands = script.result(B, FIFTH, Verdict::QuickFailure);
    assert_eq!(stored(&commands), [5, 1, 2, 3, 4]);
    assert!(matches!(commands.last(), Some(Assign(A, _))));
}
