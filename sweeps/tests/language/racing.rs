//! `race`, `budget` and `holdout`, on a solver whose best setting is known.

use std::collections::{BTreeMap, HashSet};

use cutsweep_model::{Proposal, Status};

use crate::cluster::{Behaviour, Row, Run, noise, resume, run};

const INSTANCES: usize = 20;

fn sweep(sample: &str, rest: &str) -> String {
    format!(
        "parameters: {{x: {{from: 0, to: 10}}, instance: {{from: 1, to: {INSTANCES}, step: 1}}}}
goal: {{minimize: par2}}\nlimits: {{time: 500s}}\nsample: {{method: tpe, {sample}}}\n{rest}"
    )
}

/// It is fastest at x = 8.
fn solver(trial: &Proposal) -> Behaviour {
    let [x, instance] = ["x", "instance"].map(|name| trial.parameters.number(name).unwrap());
    Behaviour {
        seconds: instance * (0.1 + (x - 8.0).powi(2)) * (0.3 * noise(trial)).exp(),
        losses: Vec::new(),
    }
}

/// Each setting's rows on the search's own instances, in the order in which they were asked for.
fn settings(run: &Run) -> Vec<Vec<&Row>> {
    let mut settings = BTreeMap::<u64, Vec<&Row>>::new();
    for row in run.rows.iter().filter(|row| row.number("instance") <= INSTANCES as f64) {
        settings.entry(row.number("x").to_bits()).or_default().push(row);
    }
    settings.into_values().collect()
}

fn winner(run: &Run) -> f64 {
    let mut whole = settings(run);
    whole.retain(|rows| {
        rows.len() == INSTANCES && rows.iter().all(|row| row.result.ending.status == Status::Ok)
    });
    let time = |rows: &Vec<&Row>| rows.iter().filter_map(|row| row.result.wall_seconds).sum::<f64>();
    whole.iter().min_by(|one, other| time(one).total_cmp(&time(other))).unwrap()[0].number("x")
}

#[test]
fn a_race_finds_as_good_a_setting_in_a_fifth_of_the_time() {
    for seed in 0..3 {
        let [plain, raced] = [false, true]
            .map(|race| run(&sweep(&format!("trials: 40, seed: {seed}, race: {race}"), ""), 1, solver));
        assert_eq!((plain.rows.len(), settings(&raced).len()), (40 * INSTANCES, 40));
        assert!(raced.seconds() < plain.seconds() / 5.0, "{} of {}", raced.seconds(), plain.seconds());
        assert!((winner(&raced) - 8.0).abs() < 0.3, "{}", winner(&raced));
        assert!(raced.rows.iter().any(|row| row.is_stopped() && row.reason.starts_with("capped at")));
        assert!(!plain.rows.iter().any(Row::is_stopped));
    }
}

#[test]
fn all_points_meet_the_instances_in_one_shuffled_order() {
    let run = run(&sweep("trials: 30, race: true", ""), 1, solver);
    let orders = Vec::from_iter(
        settings(&run).iter().map(|rows| Vec::from_iter(rows.iter().map(|row| row.number("instance")))),
    );
    let longest = orders.iter().max_by_key(|order| order.len()).unwrap();
    assert!(longest.len() == INSTANCES && !longest.is_sorted());
    assert!(orders.iter().all(|order| longest.starts_with(order)));
}

#[test]
fn a_killed_race_goes_on_and_a_finished_one_runs_nothing() {
    let holdout = "holdout: {instance: [21, 22]}";
    // Slow enough for the budget to end it after some dozens of points.
    let solver = |trial: &Proposal| Behaviour { seconds: solver(trial).seconds + 15.0, losses: Vec::new() };
    for (sample, slots) in [("trials: 30", 1), ("trials: 40", 7), ("budget: 3000s", 1), ("budget: 3000s", 5)]
    {
        let sweep = sweep(&format!("{sample}, race: true, start: [{{x: 5}}]"), holdout);
        let mut run = Run { new: 23, ..Run::default() };
        while run.new == 23 {
            let before = run.rows.len();
            run = resume(&sweep, slots, &run.rows, 23, solver);
            assert_eq!(
                run.rows.len(),
                before + run.new,
                "{sample}: a stored result is no longer among the rows"
            );
        }
        assert!(run.rows.len() > 50 && run.rows.iter().any(Row::is_stopped), "{sample}");
        for slots in [1, 16] {
            let again = resume(&sweep, slots, &run.rows, usize::MAX, solver);
            assert_eq!((again.new, again.rows.len()), (0, run.rows.len()), "{sample}");
        }
    }
}

#[test]
fn a_race_keeps_many_workers_busy() {
    let steady = |trial: &Proposal| {
        let x = trial.parameters.number("x").unwrap();
        Behaviour { seconds: (10.0 + (x - 8.0).abs()) * (0.3 * noise(trial)).exp(), losses: Vec::new() }
    };
    let run = run(&sweep("trials: 200, race: true", ""), 32, steady);
    let load = run.seconds() / run.clock / 32.0;
    assert!(load > 0.8, "{load}");
}

#[test]
fn a_budget_ends_a_search_with_or_without_a_race() {
    let slow = |trial: &Proposal| Behaviour { seconds: solver(trial).seconds + 10.0, losses: Vec::new() };
    let raced = run(&sweep("budget: 2000s, race: true", ""), 1, slow);
    let last = raced.rows.last().unwrap().result.wall_seconds.unwrap();
    assert!(raced.seconds() >= 2000.0 && raced.seconds() - last < 2000.0, "{}", raced.seconds());

    // Without a race, the point that has started runs on all instances.
    let plain = run(&sweep("budget: 20000s", ""), 1, solver);
    let of_last: f64 =
        plain.rows.iter().rev().take(INSTANCES).filter_map(|row| row.result.wall_seconds).sum();
    assert!(plain.seconds() >= 20000.0 && plain.seconds() - of_last < 20000.0, "{}", plain.seconds());
    assert_eq!(settings(&run(&sweep("budget: 1000h, trials: 12", ""), 1, solver)).len(), 12);
}

#[test]
fn the_best_three_and_the_default_run_on_held_out_instances_to_their_end() {
    let run =
        run(&sweep("trials: 30, race: true, start: [{x: 3}]", "holdout: {instance: [21, 22]}"), 4, solver);
    let first = run.rows.iter().position(|row| row.number("instance") > 20.0).unwrap();
    let mut held_out = Vec::from_iter(&run.rows[first..]);
    held_out.sort_by_key(|row| row.trial.position);
    assert!(
        [6, 8].contains(&held_out.len())
            && held_out.iter().all(|row| row.number("instance") > 20.0 && !row.is_stopped())
    );
    assert!(held_out[0].number("x") == winner(&run) && held_out.iter().any(|row| row.number("x") == 3.0));
    assert!(!run.rows.iter().any(|row| row.number("x") == 3.0 && row.is_stopped()));
}

#[test]
fn capped_trials_run_again_once_there_is_no_race() {
    let raced = run(&sweep("trials: 15, race: true", ""), 1, solver);
    let plain = resume(&sweep("trials: 15", ""), 1, &raced.rows, usize::MAX, solver);
    let kept = raced.rows.iter().filter(|row| !row.is_stopped()).count();
    assert!(kept < raced.rows.len() && !plain.rows.iter().any(Row::is_stopped));
    assert_eq!(plain.new, 15 * INSTANCES - kept);
}

#[test]
fn a_race_on_a_loss_drops_points_and_caps_none() {
    let sweep = "parameters: {x: {from: 0, to: 10}}\nseeds: 12\ngoal: {minimize: loss}\nsample: {method: tpe, trials: 30, race: true}";
    let run = run(sweep, 1, |trial| {
        let x = trial.parameters.number("x").unwrap();
        Behaviour { seconds: 1.0 + x, losses: vec![(x - 8.0).abs() - 5.0 + 0.1 * noise(trial)] }
    });
    assert!(run.rows.len() < 30 * 12 / 2 && !run.rows.iter().any(Row::is_stopped), "{}", run.rows.len());
    let furthest =
        Vec::from_iter(run.rows.iter().filter(|row| row.trial.seed == 11).map(|row| row.number("x")));
    assert!(!furthest.is_empty() && furthest.iter().all(|x| (x - 8.0).abs() < 0.5), "{furthest:?}");
}

#[test]
fn a_race_in_which_all_time_out_gives_up() {
    let run =
        run(&sweep("trials: 500, race: true", ""), 3, |_| Behaviour { seconds: 1e6, losses: Vec::new() });
    assert_eq!(HashSet::<u64>::from_iter(run.rows.iter().map(|row| row.number("x").to_bits())).len(), 10);
    assert!(run.rows.len() <= 50, "{}", run.rows.len());
}
