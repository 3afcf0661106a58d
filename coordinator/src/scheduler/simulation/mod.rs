//! The real scheduler among simulated workers, a network and a disk, on a virtual clock.

mod invariants;
mod world;

use world::{Nature, Stored, Weather, World};

/// Anything can go wrong, and the run still ends with one result for each trial.
#[test]
fn a_thousand_stormy_runs_keep_every_invariant() {
    let mut faults = [0; 5];
    for seed in 0..1000 {
        let world = World::run(seed, Weather::Storm);
        for (trial, stored) in world.trials.iter().zip(&world.disk.results) {
            match (trial.nature, stored.unwrap()) {
                (Nature::Sound | Nature::Failing, Stored::Crashed) | (Nature::Killer, Stored::Crashed) => {}
                (Nature::Sound, Stored::Ok) | (Nature::Failing, Stored::Failed) => {}
                (_, Stored::Failed) if world.has_broken_worker => {}
                outcome => panic!("seed {seed}: {outcome:?}"),
            }
        }
        faults.iter_mut().zip(world.faults).for_each(|(total, count)| *total += count);
    }
    assert!(faults.iter().all(|&count| count > 500), "{faults:?}");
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
fn only_a_trial_that_kills_its_worker_crashes() {
    let mut crashed = 0;
    for seed in 0..300 {
        let world = World::run(seed, Weather::Killers);
        for (trial, stored) in world.trials.iter().zip(&world.disk.results) {
            assert_eq!(*stored == Some(Stored::Crashed), trial.nature == Nature::Killer, "seed {seed}");
            assert!(trial.starts <= usize::from(trial.needs.attempts).max(2), "seed {seed}");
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
