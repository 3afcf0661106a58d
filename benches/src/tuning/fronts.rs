//! `tpe` with several goals, beside Optuna's default.

use cutsweep_model::Status;
use cutsweep_model::statistics::{mean, standard_error};
use serde_json::{Map, json};

use super::problems::{self, Problem, hypervolume};
use super::simulation::{Simulation, metrics};
use crate::peer::Peer;
use crate::verdict;

const TRIALS: usize = 150;
const SEEDS: std::ops::Range<u64> = 1000..1020;
const GOALS: [&str; 3] = ["first", "second", "third"];

pub fn ours(problem: &Problem, seed: u64) -> f64 {
    let names = Vec::from_iter((0..problem.variables).map(|index| format!("x{index}")));
    let range = json!({"from": problem.range.0, "to": problem.range.1});
    let mut simulation = Simulation::of(json!({
        "parameters": Map::from_iter(names.iter().map(|name| (name.clone(), range.clone()))),
        "sample": {"method": "tpe", "seed": seed, "trials": TRIALS},
        "goal": {"minimize": GOALS[..problem.reference.len()]},
    }));
    let mut points = Vec::new();
    while let Some(trial) = simulation.next_trial() {
        let goals =
            (problem.goals)(&Vec::from_iter(names.iter().filter_map(|name| trial.parameters.number(name))));
        simulation.end(
            &trial,
            Status::Ok,
            1.0,
            vec![metrics(&Vec::from_iter(GOALS.into_iter().zip(goals.clone())))],
        );
        points.push(goals);
    }
    assert_eq!(points.len(), TRIALS);
    hypervolume(&points, problem.reference)
}

/// Also gives the name of Optuna's sampler.
pub fn optuna(peer: &mut Peer, problem: &Problem, seed: u64) -> (f64, String) {
    let Problem { variables, range, reference, .. } = *problem;
    let request = json!({"seed": seed, "trials": TRIALS, "variables": variables, "range": range, "goals": reference.len()});
    let (mut answer, mut points) = (peer.exchange(request), Vec::new());
    for _ in 0..TRIALS {
        points.push((problem.goals)(&serde_json::from_value::<Vec<f64>>(answer).unwrap()));
        answer = peer.exchange(json!(points.last()));
    }
    (hypervolume(&points, reference), answer.as_str().unwrap().to_owned())
}

pub fn against_optuna() {
    println!("Mean hypervolume after {TRIALS} trials, over {} seeds, with its standard error", SEEDS.count());
    println!("{:32}{:>18}{:>18}{:>8}", "", "cutsweep", "Optuna", "ratio");
    let (mut peer, mut no_worse) = (Peer::python(include_str!("optuna_fronts.py"), &[]), 0);
    for problem in &problems::ALL {
        let own = Vec::from_iter(SEEDS.map(|seed| ours(problem, seed)));
        let (rival, samplers): (Vec<f64>, Vec<String>) =
            SEEDS.map(|seed| optuna(&mut peer, problem, seed)).unzip();
        let [shown, of_rival] =
            [&own, &rival].map(|volumes| format!("{:.3} ± {:.3}", mean(volumes), standard_error(volumes)));
        println!(
            "{:32}{shown:>18}{of_rival:>18}{:>8.3}  {}",
            problem.name,
            mean(&own) / mean(&rival),
            samplers[0]
        );
        no_worse += usize::from(mean(&own) >= mean(&rival));
    }
    println!(
        "No worse than Optuna on {no_worse} of {} (target: 3, {})",
        problems::ALL.len(),
        verdict(no_worse >= 3)
    );
}
