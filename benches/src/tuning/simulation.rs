//! A sweep's own source of trials, with one slot, whose trials the caller plays.

use std::collections::VecDeque;
use std::sync::Arc;

use cutsweep_model::{Ending, Observation, Proposal, Retry, Status, TrialSource, Values};
use cutsweep_pipelines::DataFolder;
use cutsweep_sweeps::{Plan, PlanSource, Sweep};
use serde_json::{Value, json};

pub struct Simulation {
    pub source: PlanSource,
    queue: VecDeque<Proposal>,
}

pub fn metrics(values: &[(&str, f64)]) -> Values {
    values.iter().map(|&(name, value)| (name, Some(value.into()))).collect()
}

impl Simulation {
    /// `sweep` has all the keys but the program.
    pub fn of(mut sweep: Value) -> Self {
        sweep["pipeline"] = json!("command");
        sweep["command"] = json!(["true", "{args}", "{seed}"]);
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("sweep.yaml");
        std::fs::write(&path, sweep.to_string()).unwrap();
        let sweeps = Sweep::read_all(&[path], &[]).unwrap_or_else(|error| panic!("{error}"));
        let plan = Plan::new(sweeps, DataFolder::from_environment(), Default::default()).unwrap();
        Self { source: PlanSource::new(Arc::new(plan), Retry::Never), queue: VecDeque::new() }
    }

    pub fn next_trial(&mut self) -> Option<Proposal> {
        self.queue.extend(std::iter::from_fn(|| self.source.propose()));
        self.queue.pop_front()
    }

    /// Under a step, `rows` are the trial's curve. The last has its metrics.
    pub fn end(&mut self, trial: &Proposal, status: Status, seconds: f64, rows: Vec<Values>) {
        self.source.observe(&Observation {
            id: trial.id,
            ending: Ending { status, attempts: 1, limits: trial.needs.limits, ..Ending::default() },
            metrics: rows.last().cloned().unwrap_or_default(),
            curve: rows.into(),
            wall_seconds: Some(seconds),
            ..Observation::default()
        });
    }
}
