//! Running one trial of a built-in pipeline.

use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use crate::{Builtin, Values, bnb, chm};

/// Everything that a process needs to run one trial, except its input file.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Request {
    /// What to run.
    pub pipeline: Builtin,
    /// The seed of all its randomness.
    pub seed: u64,
    /// As resolved.
    pub parameters: Values,
}

/// What a running trial has reached.
#[derive(Debug)]
pub enum Progress {
    /// All the metrics so far.
    Metrics(Values),
    /// One more row for the table of layers.
    Layer(Values),
    /// The trial stopped itself at its time limit.
    OutOfTime,
}

/// Where a trial sends its progress.
pub(crate) type Sink<'a> = &'a mut dyn FnMut(Progress);

/// Why a trial failed.
pub(crate) type Failure = Box<dyn std::error::Error>;

impl Request {
    /// Runs the trial on this thread. `input` is the text of its `instance`.
    pub fn run(&self, input: Option<&str>, time_limit: Option<Duration>, sink: Sink) -> Result<(), Failure> {
        let deadline = time_limit.and_then(|limit| Instant::now().checked_add(limit));
        match self.pipeline {
            Builtin::Chm => chm::run(self, input, sink),
            Builtin::Bnb => bnb::run(self, input, deadline, sink),
        }
    }
}
