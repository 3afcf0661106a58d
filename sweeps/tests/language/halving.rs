//! `stop_early`, on curves whose ends are known.

use cutsweep_model::Proposal;

use crate::cluster::{Behaviour, Row, Run, noise, resume, run};

const EPOCHS: usize = 30;

fn sweep(rest: &str) -> String {
    format!(
        "parameters: {{x: {{from: 0, to: 1}}}}\nstep: epoch\ngoal: {{minimize: loss}}\nstop_early: true\n{rest}"
    )
}

/// The loss falls to x. At first it is as much above that as `start` says.
fn curve(trial: &Proposal, start: impl Fn(f64) -> f64) -> Behaviour {
    let x = trial.parameters.number("x").unwrap();
    let loss =
        |epoch: usize| x + start(x) * (1.0 - epoch as f64 / EPOCHS as f64).powi(4) + 0.001 * noise(trial);
    Behaviour { seconds: EPOCHS as f64, losses: (1..=EPOCHS).map(loss).collect() }
}

fn honest(trial: &Proposal) -> Behaviour {
    curve(trial, |_| 1.0)
}

fn lowest<'a>(rows: impl Iterator<Item = &'a Row>) -> f64 {
    rows.map(|row| row.number("x")).fold(1.0, f64::min)
}

fn keeps_the_best(run: &Run) -> bool {
    lowest(run.rows.iter().filter(|row| !row.is_stopped())) == lowest(run.rows.iter())
}

#[test]
fn curves_that_tell_their_ends_save_most_of_the_epochs() {
    let run = run(&sweep("sample: {method: random, trials: 100}"), 1, honest);
    assert!(run.seconds() < 0.5 * (100 * EPOCHS) as f64 && keeps_the_best(&run), "{}", run.seconds());
    let stopped = run.rows.iter().find(|row| row.is_stopped()).unwrap();
    assert!(stopped.reason.starts_with("at epoch 1, loss was"), "{}", stopped.reason);
}

#[test]
fn settings_that_start_worst_and_end_best_are_not_lost() {
    for seed in 0..5 {
        let sweep = sweep(&format!("sample: {{method: random, trials: 100, seed: {seed}}}"));
        let run = run(&sweep, 1, |trial| curve(trial, |x| 3.0 * (1.0 - x)));
        assert!(keeps_the_best(&run), "{seed}");
    }
}

#[test]
fn no_trial_is_stopped_before_its_grace_or_near_its_end() {
    let sweep = sweep("sample: {method: random, trials: 40}");
    let epochs = |grace: usize| {
        let run = run(&sweep.replace("true", &format!("{{grace: {grace}, factor: 2}}")), 1, honest);
        Vec::from_iter(run.rows.iter().filter(|row| row.is_stopped()).map(|row| row.result.curve.len()))
    };
    assert!(!epochs(7).is_empty() && epochs(7).iter().all(|epochs| [7, 14].contains(epochs)));
    assert!(epochs(25).is_empty());
}

#[test]
fn the_seeds_of_a_setting_go_on_or_stop_together_and_the_default_goes_on() {
    let sweep = sweep("seeds: 3\nsample: {method: tpe, trials: 25, start: [{x: 0.99}]}");
    let run = run(&sweep, 1, |trial| curve(trial, |_| 1.0 + 0.2 * noise(trial)));
    assert!(run.rows.iter().any(|row| row.reason.contains("of the same setting")));
    for row in &run.rows {
        assert!(
            run.rows
                .iter()
                .all(|other| other.number("x") != row.number("x") || other.is_stopped() == row.is_stopped())
        );
        assert!(row.number("x") != 0.99 || !row.is_stopped());
    }
}

#[test]
fn a_hard_instance_is_not_taken_for_a_poor_setting() {
    let sweep = "parameters: {x: [0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.1], instance: [0, 100]}
step: epoch\ngoal: {minimize: loss}\nstop_early: true";
    let run = run(sweep, 1, |trial| {
        let offset = trial.parameters.number("instance").unwrap();
        Behaviour { losses: honest(trial).losses.iter().map(|loss| loss + offset).collect(), ..honest(trial) }
    });
    assert!(run.rows.iter().any(Row::is_stopped));
    assert!(run.rows.iter().all(|row| row.number("x") != 0.1 || !row.is_stopped()));
}

#[test]
fn a_search_learns_from_stopped_trials_and_resumes_as_if_it_had_run_on() {
    let sweep = sweep("sample: {method: tpe, trials: 50}");
    let whole = run(&sweep, 1, honest);
    assert!(whole.rows[30..].iter().filter(|row| row.number("x") < 0.2).count() >= 15);
    let resumed = resume(&sweep, 1, &resume(&sweep, 1, &[], 21, honest).rows, usize::MAX, honest);
    let outcomes =
        |run: &Run| Vec::from_iter(run.rows.iter().map(|row| (row.number("x"), row.result.curve.len())));
    assert_eq!(outcomes(&resumed), outcomes(&whole));

    let stopped = whole.rows.iter().filter(|row| row.is_stopped()).count();
    let new_under = |rule: &str| resume(&sweep.replace("true", rule), 1, &whole.rows, usize::MAX, honest).new;
    assert_eq!(["true", "false", "{grace: 2}"].map(new_under), [0, stopped, stopped]);
}
