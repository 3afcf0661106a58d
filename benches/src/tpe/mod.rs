//! `sample: {method: tpe}` beside Optuna's TPE and two crates, on standard test functions.

mod functions;
mod peers;

use std::sync::Arc;
use std::time::Instant;

use cutsweep_model::{Ending, Observation, Retry, Status, TrialSource};
use cutsweep_pipelines::DataFolder;
use cutsweep_sweeps::{Plan, PlanSource, Sweep};
use functions::{Function, Parameter};
use serde_json::{Map, Value, json};

use crate::{median, verdict};

const TRIALS: usize = 100;
const SEEDS: std::ops::Range<u64> = 1000..1020;

/// How one search went.
struct Outcome {
    best: f64,
    /// The time that all its proposals took.
    seconds: f64,
}

fn sweep_file(function: &Function, seed: u64) -> String {
    let (mut parameters, mut command) = (Map::new(), vec![json!("true")]);
    for (index, parameter) in function.parameters.iter().enumerate() {
        let values = match *parameter {
            Parameter::Real(low, high) => json!({"from": low, "to": high}),
            Parameter::Log(low, high) => json!({"from": low, "to": high, "log": true}),
            Parameter::Integer(low, high) => json!({"from": low, "to": high, "step": 1}),
            Parameter::Category(count) => (0..count).map(|number| format!("c{number}")).collect(),
        };
        parameters.insert(format!("x{index}"), values);
        command.push(json!(format!("{{x{index}}}")));
    }
    let sample = json!({"method": "tpe", "trials": TRIALS, "seed": seed, "parallel": 1});
    json!({"pipeline": "command", "command": command, "parameters": parameters, "sample": sample, "goal": {"minimize": "value"}}).to_string()
}

/// Through the source that a run has, so a proposal's time includes its id and its command.
fn ours(function: &Function, seed: u64) -> Outcome {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("sweep.yaml");
    std::fs::write(&path, sweep_file(function, seed)).unwrap();
    let plan =
        Plan::new(Sweep::read_all(&[path], &[]).unwrap(), DataFolder::from_environment(), Default::default())
            .unwrap();
    let (mut best, mut trials, started) = (f64::INFINITY, 0, Instant::now());
    let mut source = PlanSource::new(Arc::new(plan), Retry::Never);
    while let Some(proposal) = source.propose() {
        let parameters: Value = json!(proposal.parameters);
        let coordinate = |index| match &parameters[format!("x{index}")] {
            Value::String(category) => category[1..].parse().unwrap(),
            number => number.as_f64().unwrap(),
        };
        let value = (function.value)(&Vec::from_iter((0..function.parameters.len()).map(coordinate)));
        (best, trials) = (best.min(value), trials + 1);
        source.observe(&Observation {
            id: proposal.id,
            ending: Ending {
                status: Status::Ok,
                attempts: 1,
                limits: proposal.needs.limits,
                ..Ending::default()
            },
            metrics: [("value", Some(value.into()))].into_iter().collect(),
            ..Observation::default()
        });
    }
    assert_eq!(trials, TRIALS);
    Outcome { best, seconds: started.elapsed().as_secs_f64() }
}

pub fn against_peers() {
    println!(
        "Median regret after {TRIALS} trials, over {} seeds; and microseconds for a proposal",
        SEEDS.count()
    );
    println!(
        "{:40}{:>10}{:>10}{:>7}{:>10}{:>10}{:>10}{:>8}",
        "", "cutsweep", "Optuna", "ratio", "tpe", "optimizer", "cutsweep", "Optuna"
    );
    let (mut optuna, mut ratios, mut speedups) = (peers::Optuna::start(), Vec::new(), Vec::new());
    for function in &functions::all() {
        let mut outcomes: [Vec<Outcome>; 4] = Default::default();
        for seed in SEEDS {
            outcomes[0].push(ours(function, seed));
            outcomes[1].push(optuna.search(function, seed));
            outcomes[2].push(peers::tpe_crate(function, seed));
            outcomes[3].push(peers::optimizer_crate(function, seed));
        }
        let [own, peer, tpe, optimizer] =
            outcomes.each_ref().map(|all| median(all.iter().map(|one| one.best - function.minimum)));
        let [own_time, peer_time, ..] =
            outcomes.each_ref().map(|all| median(all.iter().map(|one| 1e6 * one.seconds / TRIALS as f64)));
        println!(
            "{:40}{own:>10.2e}{peer:>10.2e}{:>7.2}{tpe:>10.2e}{optimizer:>10.2e}{own_time:>10.0}{peer_time:>8.0}",
            function.name,
            own / peer
        );
        ratios.push(own / peer);
        speedups.push(peer_time / own_time);
    }
    let (no_worse, all) = (ratios.iter().filter(|&&ratio| ratio <= 1.0).count(), ratios.len());
    let (worst, slowest) =
        (ratios.into_iter().fold(0.0, f64::max), speedups.into_iter().fold(f64::INFINITY, f64::min));
    println!("No worse than Optuna on {no_worse} of {all} (target: half, {})", verdict(2 * no_worse >= all));
    println!("At worst {worst:.2} times its regret (target: at most 1.5, {})", verdict(worst <= 1.5));
    println!("A proposal is at least {slowest:.0} times faster (target: 20, {})", verdict(slowest >= 20.0));
}
