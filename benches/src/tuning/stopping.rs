//! `stop_early` on LCBench, beside no stopping and Optuna's three pruners.

use std::path::PathBuf;

use cutsweep_model::statistics::{mean, standard_error};
use cutsweep_model::{Decision, Status, TrialSource};
use serde_json::json;

use super::simulation::{Simulation, metrics};
use crate::peer::Peer;
use crate::verdict;

/// As many epochs as 20 and as 100 whole trials have.
const BUDGETS: [usize; 2] = [1040, 5200];
/// The surrogate numbers its tasks. The odd ones were for tuning.
const TASKS: [u64; 17] = [2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30, 32, 34];
const FIRST_SEED: u64 = 1000;
const PRUNERS: [&str; 3] = ["median", "halving", "hyperband"];

/// Each trial that ran to its end: the epochs that were spent by then, and its last accuracy.
pub struct Finishers(Vec<(usize, f64)>);

impl Finishers {
    pub fn best_within(&self, epochs: usize) -> f64 {
        self.0.iter().filter(|(spent, _)| *spent <= epochs).map(|(_, accuracy)| *accuracy).fold(0.0, f64::max)
    }
}

/// `None` if its files are not there.
pub fn surrogate() -> Option<Peer> {
    let folder = PathBuf::from(std::env::var_os("CUTSWEEP_TEST_DATA")?).join("yahpo/lcbench");
    Some(Peer::python(include_str!("lcbench.py"), &[folder.to_str().filter(|_| folder.exists())?]))
}

/// An epoch takes a second.
pub fn ours(surrogate: &mut Peer, task: u64, seed: u64, epochs: usize, stop_early: bool) -> Finishers {
    let mut simulation = Simulation::of(json!({
        "parameters": {
            "batch_size": {"from": 16, "to": 512, "log": true, "integer": true},
            "learning_rate": {"from": 1e-4, "to": 0.1, "log": true},
            "momentum": {"from": 0.1, "to": 0.99},
            "weight_decay": {"from": 1e-5, "to": 0.1},
            "num_layers": {"from": 1, "to": 5, "integer": true},
            "max_units": {"from": 64, "to": 1024, "log": true, "integer": true},
            "max_dropout": {"from": 0, "to": 1},
        },
        "sample": {"method": "tpe", "seed": seed, "budget": format!("{epochs}s")},
        "step": "epoch",
        "goal": {"maximize": "accuracy"},
        "stop_early": stop_early,
    }));
    let (mut spent, mut finishers) = (0, Vec::new());
    while let Some(trial) = simulation.next_trial() {
        let curve: Vec<f64> =
            serde_json::from_value(surrogate.exchange(json!({"task": task, "setting": trial.parameters})))
                .unwrap();
        let (mut rows, mut status) = (Vec::new(), Status::Ok);
        while status == Status::Ok && rows.len() < curve.len() {
            rows.push(metrics(&[("epoch", rows.len() as f64 + 1.0), ("accuracy", curve[rows.len()])]));
            if simulation.source.on_steps(trial.id, &rows[rows.len() - 1..], false) != Decision::Continue {
                status = Status::Stopped;
            }
        }
        spent += rows.len();
        finishers.extend((status == Status::Ok).then_some((spent, curve[rows.len() - 1])));
        simulation.end(&trial, status, rows.len() as f64, rows);
    }
    Finishers(finishers)
}

pub fn against_pruners() {
    let Some(mut surrogate) = surrogate() else {
        return println!(
            "`stop_early` is left out, as CUTSWEEP_TEST_DATA names no folder with YAHPO Gym's yahpo/lcbench"
        );
    };
    let most = BUDGETS[1];
    let mut searches: [Vec<Finishers>; 5] = Default::default();
    for (task, seed) in TASKS.into_iter().zip(FIRST_SEED..) {
        searches[0].push(ours(&mut surrogate, task, seed, most, true));
        searches[1].push(ours(&mut surrogate, task, seed, 2 * most, false));
        for (pruner, searches) in PRUNERS.iter().zip(&mut searches[2..]) {
            let answer =
                surrogate.exchange(json!({"task": task, "seed": seed, "epochs": most, "pruner": pruner}));
            searches.push(Finishers(serde_json::from_value(answer).unwrap()));
        }
    }
    println!(
        "The best finished accuracy in percent, over {} tasks with a seed each; and the lead of `stop_early`, with its standard error",
        TASKS.len()
    );
    for budget in BUDGETS {
        let bests = |method: usize, epochs| {
            Vec::from_iter(searches[method].iter().map(|search| search.best_within(epochs)))
        };
        let own = bests(0, budget);
        println!("{:36}{:>8.2}", format!("stop_early, {budget} epochs"), mean(&own));
        let mut rivals = vec![("no stopping".to_owned(), bests(1, budget), "target")];
        rivals.extend(
            PRUNERS
                .iter()
                .zip(2..)
                .map(|(name, method)| (format!("Optuna, {name}"), bests(method, budget), "target")),
        );
        rivals.push(("no stopping, twice the epochs".to_owned(), bests(1, 2 * budget), "aim"));
        for (name, rival, kind) in rivals {
            let leads = Vec::from_iter(own.iter().zip(&rival).map(|(own, rival)| own - rival));
            let (lead, error) = (mean(&leads), standard_error(&leads));
            println!(
                "  {name:34}{:>8.2}{lead:>+8.2} ± {error:.2} ({kind}: no worse within one error, {})",
                mean(&rival),
                verdict(lead >= -error)
            );
        }
    }
}
