//! `race` beside irace with capping, and beside `tpe` without a race.

use cutsweep_model::{Status, TrialSource};
use serde_json::{Map, json};

use super::irace::Irace;
use super::minisat;
use super::scenario::{Domain, HELD_OUT, Scenario, Setting, TRAINING};
use super::simulation::{Simulation, metrics};
use super::synthetic::{Shape, scenario};
use crate::verdict;

const SEEDS: std::ops::Range<u64> = 1000..1010;

pub struct Winner {
    pub setting: Setting,
    /// The solver's time in the whole search.
    pub seconds: f64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Method {
    Race,
    EveryInstance,
}

fn scenarios() -> Vec<Scenario> {
    let usual = Shape {
        parameters: 10,
        categorical: 0.3,
        conditional: 0.4,
        spread: 1.0,
        noise: 0.4,
        variety: 0.05,
        ripples: 0.0,
        coupling: 0.0,
        cutoff: 10.0,
        budget: 600.0,
    };
    let mut scenarios = vec![
        scenario("Smooth", Shape { parameters: 6, noise: 0.2, budget: 400.0, ..usual }, 1001),
        scenario("Heavy-tailed noise", Shape { noise: 1.0, ..usual }, 1002),
        scenario("Mixed instances", Shape { parameters: 15, spread: 1.5, variety: 0.2, ..usual }, 1003),
        scenario("Rugged and coupled", Shape { parameters: 12, ripples: 0.2, coupling: 0.5, ..usual }, 1004),
        scenario(
            "Mostly categories",
            Shape { parameters: 30, categorical: 0.7, conditional: 0.6, ..usual },
            1005,
        ),
        scenario("Tight limit", Shape { parameters: 50, cutoff: 2.0, ..usual }, 1006),
    ];
    match minisat::scenario() {
        Some(real) => scenarios.push(real),
        None => println!("MiniSat is left out, as `minisat` is not installed"),
    }
    scenarios
}

pub fn ours(scenario: &Scenario, method: Method, budget: f64, seed: u64) -> Winner {
    let mut parameters = Map::new();
    for parameter in &scenario.parameters {
        let mut values = match &parameter.domain {
            Domain::Real(low, high) => json!({"from": low, "to": high}),
            Domain::Log(low, high) => json!({"from": low, "to": high, "log": true}),
            Domain::LogInteger(low, high) => json!({"from": low, "to": high, "log": true, "integer": true}),
            Domain::Words(words) => json!({"values": words}),
        };
        if let Some((parent, word)) = &parameter.when {
            values["when"] = json!({parent: word});
        }
        parameters.insert(parameter.name.clone(), values);
    }
    parameters.insert("instance".to_owned(), TRAINING.collect());
    let millis = |seconds: f64| format!("{:.0}ms", 1000.0 * seconds);
    let (start, is_raced) = ([scenario.default_setting()], method == Method::Race);
    let mut simulation = Simulation::of(json!({
        "parameters": parameters,
        "sample": {"method": "tpe", "seed": seed, "budget": millis(budget), "race": is_raced, "start": start},
        "goal": {"minimize": "par2"},
        "limits": {"time": millis(scenario.cutoff)},
        "holdout": {"instance": [HELD_OUT.start]},
    }));
    let mut seconds = 0.0;
    loop {
        let trial = simulation.next_trial().expect("a search ends with its held-out trials");
        let mut setting = json!(trial.parameters).as_object().unwrap().clone();
        let instance = setting.remove("instance").unwrap().as_u64().unwrap();
        setting.retain(|_, value| !value.is_null());
        // The first held-out trial is the winner's.
        if instance == HELD_OUT.start {
            return Winner { setting, seconds };
        }
        let cap = simulation
            .source
            .cap(trial.id)
            .map(|cap| cap.time.as_secs_f64())
            .filter(|&cap| cap < scenario.cutoff);
        let limit = cap.unwrap_or(scenario.cutoff);
        let (status, time) = match scenario.solver.run(&setting, instance, trial.seed, limit) {
            Some(time) => (Status::Ok, time),
            None => (if cap.is_some() { Status::Stopped } else { Status::Timeout }, limit),
        };
        seconds += time;
        simulation.end(&trial, status, time, vec![metrics(&[])]);
    }
}

pub fn against_irace() {
    let Some(mut irace) = Irace::start() else {
        return println!(
            "`race` is left out, as irace is not installed. `make bench` installs it if there is a `micromamba`"
        );
    };
    println!(
        "The winner's PAR2 on held-out instances, as a share of the default's; geometric mean over {} seeds",
        SEEDS.count()
    );
    println!(
        "{:40}{:>8}{:>8}{:>8}{:>14}{:>8}{:>12}",
        "", "race", "irace", "ratio", "tpe, 5 times", "ratio", "time used"
    );
    let (mut to_irace, mut to_plain) = (Vec::new(), Vec::new());
    for scenario in &scenarios() {
        let (mut logarithms, mut seconds) = ([0.0; 3], [0.0; 3]);
        for seed in SEEDS {
            // irace ends somewhat short of its budget, so ours gets what irace has used.
            let peer = irace.configure(scenario, seed);
            let own = ours(scenario, Method::Race, peer.seconds, seed);
            let plain = ours(scenario, Method::EveryInstance, 5.0 * own.seconds, seed);
            let default = scenario.held_out_par2(&scenario.default_setting());
            for (column, winner) in [own, peer, plain].iter().enumerate() {
                logarithms[column] += (scenario.held_out_par2(&winner.setting) / default).ln();
                seconds[column] += winner.seconds;
            }
        }
        let [own, peer, plain] = logarithms.map(|sum| (sum / SEEDS.count() as f64).exp());
        let (name, used) = (&scenario.name, seconds[0] / seconds[1]);
        println!(
            "{name:40}{own:>8.3}{peer:>8.3}{:>8.2}{plain:>14.3}{:>8.2}{used:>12.3}",
            own / peer,
            own / plain
        );
        to_irace.push(own / peer);
        to_plain.push(own / plain);
    }
    let no_worse = |ratios: &[f64]| ratios.iter().filter(|&&ratio| ratio <= 1.0).count();
    let (all, worst) = (to_irace.len(), to_irace.iter().copied().fold(0.0, f64::max));
    let (of_irace, of_plain) = (no_worse(&to_irace), no_worse(&to_plain));
    println!(
        "No worse than irace on {of_irace} of {all} (target: two thirds, {})",
        verdict(3 * of_irace >= 2 * all)
    );
    println!("At worst {worst:.2} times its PAR2 (target: at most 1.25, {})", verdict(worst <= 1.25));
    println!(
        "No worse than `tpe` with five times the solver time on {of_plain} of {all} (target: all, {})",
        verdict(of_plain == all)
    );
}
