//! The same search by Optuna, and by the crates `tpe` and `optimizer`, each with its defaults.

use std::time::Instant;

use optimizer::parameter::{CategoricalParam, FloatParam, IntParam, Parameter as _};
use rand::{RngExt, SeedableRng};
use serde_json::json;

use super::functions::{Function, Parameter};
use super::{Outcome, TRIALS};
use crate::peer::Peer;

pub struct Optuna(Peer);

impl Optuna {
    pub fn start() -> Self {
        Self(Peer::python(include_str!("optuna_peer.py"), &[]))
    }

    pub fn search(&mut self, function: &Function, seed: u64) -> Outcome {
        let described = |parameter: &Parameter| match *parameter {
            Parameter::Real(low, high) => json!(["real", low, high]),
            Parameter::Log(low, high) => json!(["log", low, high]),
            Parameter::Integer(low, high) => json!(["integer", low, high]),
            Parameter::Category(count) => json!(["category", 0, count - 1]),
        };
        let parameters: Vec<_> = function.parameters.iter().map(described).collect();
        let mut answer = self.0.exchange(json!({"seed": seed, "trials": TRIALS, "parameters": parameters}));
        let mut best = f64::INFINITY;
        for _ in 0..TRIALS {
            let value = (function.value)(&serde_json::from_value::<Vec<f64>>(answer).unwrap());
            best = best.min(value);
            answer = self.0.exchange(json!(value));
        }
        Outcome { best, seconds: answer.as_f64().unwrap() }
    }
}

/// It searches each parameter by itself. As its manual advises, the first points are random.
pub fn tpe_crate(function: &Function, seed: u64) -> Outcome {
    let (started, mut random) = (Instant::now(), rand_chacha::ChaCha8Rng::seed_from_u64(seed));
    let mut searches = Vec::new();
    for parameter in &function.parameters {
        let (estimator, low, high) = match *parameter {
            Parameter::Real(low, high) => (tpe::parzen_estimator(), low, high),
            Parameter::Log(low, high) => (tpe::parzen_estimator(), low.ln(), high.ln()),
            Parameter::Integer(low, high) => (tpe::parzen_estimator(), low as f64, high as f64 + 1.0),
            Parameter::Category(count) => (tpe::histogram_estimator(), 0.0, count as f64),
        };
        searches.push((tpe::TpeOptimizer::new(estimator, tpe::range(low, high).unwrap()), low..high));
    }
    let mut best = f64::INFINITY;
    for trial in 0..TRIALS {
        let (mut asked, mut point) = (Vec::new(), Vec::new());
        for ((search, range), parameter) in searches.iter_mut().zip(&function.parameters) {
            let number = if trial < 10 {
                random.random_range(range.clone())
            } else {
                search.ask(&mut random).unwrap()
            };
            asked.push(number);
            point.push(match parameter {
                Parameter::Real(..) => number,
                Parameter::Log(..) => number.exp(),
                Parameter::Integer(..) | Parameter::Category(_) => number.floor(),
            });
        }
        let value = (function.value)(&point);
        best = best.min(value);
        for ((search, _), number) in searches.iter_mut().zip(asked) {
            search.tell(number, value).unwrap();
        }
    }
    Outcome { best, seconds: started.elapsed().as_secs_f64() }
}

type Suggest = Box<dyn Fn(&mut optimizer::Trial) -> f64>;

fn suggester(parameter: &Parameter) -> Suggest {
    let real = |real: FloatParam| -> Suggest { Box::new(move |trial| real.suggest(trial).unwrap()) };
    match *parameter {
        Parameter::Real(low, high) => real(FloatParam::new(low, high)),
        Parameter::Log(low, high) => real(FloatParam::new(low, high).log_scale()),
        Parameter::Integer(low, high) => {
            let integer = IntParam::new(low, high);
            Box::new(move |trial| integer.suggest(trial).unwrap() as f64)
        }
        Parameter::Category(count) => {
            let category = CategoricalParam::new((0..count).collect());
            Box::new(move |trial| category.suggest(trial).unwrap() as f64)
        }
    }
}

pub fn optimizer_crate(function: &Function, seed: u64) -> Outcome {
    let started = Instant::now();
    let sampler = optimizer::sampler::tpe::TpeSampler::builder().seed(seed).build().unwrap();
    let study = optimizer::Study::<f64>::with_sampler(optimizer::Direction::Minimize, sampler);
    let (suggesters, mut best) = (Vec::from_iter(function.parameters.iter().map(suggester)), f64::INFINITY);
    for _ in 0..TRIALS {
        let mut trial = study.ask();
        let point: Vec<f64> = suggesters.iter().map(|suggest| suggest(&mut trial)).collect();
        let value = (function.value)(&point);
        best = best.min(value);
        study.tell(trial, Ok::<_, &str>(value));
    }
    Outcome { best, seconds: started.elapsed().as_secs_f64() }
}
