//! A solver to be configured: its parameters, its instances and its budget.

use std::ops::Range;

use serde_json::{Map, Value, json};

/// The parameters that are in use, with their values.
pub type Setting = Map<String, Value>;

/// The numbers of the instances that a configurator sees, and of those on which its winner is judged.
pub const TRAINING: Range<u64> = 0..100;
pub const HELD_OUT: Range<u64> = 100..200;

#[derive(Clone)]
pub enum Domain {
    Real(f64, f64),
    Log(f64, f64),
    LogInteger(i64, i64),
    Words(Vec<String>),
}

pub struct Parameter {
    pub name: String,
    pub domain: Domain,
    pub default: Value,
    /// The earlier parameter, and its word, without which this one is out of use.
    pub when: Option<(String, String)>,
}

pub trait Solver {
    /// The seconds that it takes, or `None` if that is more than `limit`.
    fn run(&self, setting: &Setting, instance: u64, seed: u64, limit: f64) -> Option<f64>;
}

pub struct Scenario {
    pub name: String,
    pub parameters: Vec<Parameter>,
    pub solver: Box<dyn Solver>,
    /// The time limit of one run, and what all may take together, in seconds.
    pub cutoff: f64,
    pub budget: f64,
}

impl Scenario {
    pub fn default_setting(&self) -> Setting {
        let mut setting = Setting::new();
        for Parameter { name, default, when, .. } in &self.parameters {
            if when.as_ref().is_none_or(|(parent, word)| setting.get(parent) == Some(&json!(word))) {
                setting.insert(name.clone(), default.clone());
            }
        }
        setting
    }

    pub fn held_out_par2(&self, setting: &Setting) -> f64 {
        let charge =
            |instance| self.solver.run(setting, instance, 0, self.cutoff).unwrap_or(2.0 * self.cutoff);
        HELD_OUT.map(charge).sum::<f64>() / HELD_OUT.count() as f64
    }
}
