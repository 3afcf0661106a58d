//! The real scheduler among simulated workers, a network and a disk, on a virtual clock.

mod batch;
mod invariants;
mod world;

use std::collections::BTreeMap;

use world::{Fault, Nature, Stored, Weather, World};

/// Anything can go wrong, and the run still ends with one result for each trial.
#[test]
fn a_thousand_stormy_runs_keep_every_invariant() {
    let mut faults: BTreeMap<Fault, usize> = BTreeMap::new();
    for seed in 0..1000 {
        let world = World::run(seed, Weather::Storm);
        for (trial, stored) in world.trials.iter().zip(&world.disk.results) {
            match (trial.nature, stored.unwrap()) {
                (Nature::Normal | Nature::Failing, Stored::Crashed) | (Nature::Killer, Stored::Crashed) => {}
                (Nature::Normal, Stored::Ok) | (Nature::Failing, Stored::Failed) => {}
                (_, Stored::Failed) if world.has_broken_worker => {}
                outcome => panic!("seed {seed}: {outcome:?}"),
            }
        }
        for (fault, count) in world.faults {
            *faults.entry(fault).or_default() += count;
        }
    }
    assert!(faults.len() == 5 && faults.values().all(|&count| count > 500), "{faults:?}");
}

#[test]
fn restarts_and_short_cuts_compute_nothing_twice() {
    for seed in 0..300 {
        let world = World::run(seed, Weather::Restarts);
        assert!(world.trials.iter().all(|trial| trial.starts == 1), "seed {seed}");
        assert!(world.disk.results.iter().all(|&stored| stored == Some(Stored::Ok)), "seed {seed}");
    }
}

#[test]
fn a_slow_machine_computes_nothing_twice() {
    for seed in 0..300 {
        let world = World::run(seed, Weather::SlowMachine);
        assert!(world.trials.iter().all(|trial| trial.starts == 1), "seed {seed}");
        assert_all_ok_with_no_attempt_spent(&world, seed);
    }
}

#[test]
fn a_day_long_trial_outlasts_stalls_of_minutes() {
    for seed in 0..5 {
        let world = World::run(seed, Weather::DayLongTrials);
        assert!(world.faults[&Fault::Freeze] > 10 && world.faults[&Fault::Cut] > 10, "seed {seed}");
        assert!(world.trials.iter().all(|trial| trial.starts == 1), "seed {seed}");
        assert_all_ok_with_no_attempt_spent(&world, seed);
    }
}

#[test]
fn a_frozen_worker_that_returns_undoes_every_crash() {
    let mut reopened = 0;
    for seed in 0..300 {
        let world = World::run(seed, Weather::Freezes);
        assert!(world.disk.results.iter().all(|&stored| stored == Some(Stored::Ok)), "seed {seed}");
        reopened += world.reopened;
    }
    assert!(reopened > 50, "{reopened}");
}

#[test]
fn a_signal_that_reaches_trials_first_stores_nothing_and_costs_no_attempt() {
    for seed in 0..300 {
        let world = World::run(seed, Weather::Preemptions);
        assert!(world.trials.iter().any(|trial| trial.starts > 1), "seed {seed}");
        assert_all_ok_with_no_attempt_spent(&world, seed);
    }
}

fn assert_all_ok_with_no_attempt_spent(world: &World, seed: u64) {
    assert!(world.disk.results.iter().all(|&stored| stored == Some(Stored::Ok)), "seed {seed}");
    assert_eq!(world.disk.losses, [], "seed {seed}");
}

#[test]
fn only_a_trial_that_kills_its_worker_crashes() {
    let mut crashed = 0;
    for seed in 0..300 {
        let world = World::run(seed, Weather::Killers);
        for (trial, stored) in world.trials.iter().zip(&world.disk.results) {
            assert_eq!(*stored == Some(Stored::Crashed), trial.nature == Nature::Killer, "seed {seed}");
            assert!(
                trial.starts - trial.lost_results <= usize::from(trial.needs.limits.attempts).max(2),
                "seed {seed}"
            );
            crashed += usize::from(trial.nature == Nature::Killer);
        }
    }
    assert!(crashed > 300);
}

#[test]
fn a_broken_worker_is_set_aside_and_fails_no_trial() {
    for seed in 0..200 {
        let world = World::run(seed, Weather::BrokenWorker);
        assert_eq!(world.set_aside, 1, "seed {seed}");
        assert!(world.disk.results.iter().all(|&stored| stored == Some(Stored::Ok)), "seed {seed}");
    }
}

#[test]
fn trials_that_fail_by_themselves_set_no_worker_aside() {
    for seed in 0..200 {
        let world = World::run(seed, Weather::Failures);
        assert_eq!(world.set_aside, 0, "seed {seed}");
        for (trial, stored) in world.trials.iter().zip(&world.disk.results) {
            assert_eq!(*stored == Some(Stored::Failed), trial.nature == Nature::Failing, "seed {seed}");
        }
    }
}
