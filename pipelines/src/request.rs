//! Running one trial of a built-in pipeline.

use std::path::Path;
use std::time::Instant;

use cglp::clock;
use cutsweep_model::Values;
use serde::{Deserialize, Serialize};

use crate::{Builtin, bnb, chm};

/// Everything that a process needs to run one trial, except its input file.
#[derive(Clone, Debug)]
pub struct Request {
    /// What to run.
    pub pipeline: Builtin,
    /// The seed of all its randomness.
    pub seed: u64,
    /// As resolved.
    pub parameters: Values,
}

/// A request as it travels to a worker.
#[derive(Serialize, Deserialize)]
struct Message {
    pipeline: String,
    seed: u64,
    parameters: Values,
}

/// What a trial gets from its worker.
#[derive(Clone, Copy, Debug, Default)]
pub struct Surroundings<'a> {
    /// The text of its [`Input`](crate::Input).
    pub input: Option<&'a str>,
    /// When its time is up, on the clock given to [`replace_clock`](crate::replace_clock).
    pub deadline: Option<Instant>,
    /// A folder that all trials of that worker share.
    pub cache: Option<&'a Path>,
}

/// What a running trial has reached.
#[derive(Debug)]
pub enum Progress {
    /// All the metrics so far.
    Metrics(Values),
    /// One more row for the table of layers.
    Layer(Values),
    /// A file for its folder: the name, and the text.
    File(&'static str, String),
    /// A line for its log.
    Log(String),
    /// The trial has reached its time limit.
    OutOfTime,
}

/// Where a trial sends its progress.
pub(crate) type Sink<'a> = &'a mut dyn FnMut(Progress);

/// Why a trial failed.
pub(crate) type Failure = Box<dyn std::error::Error>;

/// Why a worker cannot take a request.
#[derive(Debug, thiserror::Error)]
pub enum RequestError {
    /// It is no request at all.
    #[error("the request cannot be read: {0}")]
    Unreadable(#[from] serde_json::Error),
    /// It comes from a later release.
    #[error("this worker's cutsweep does not know `{0}`; upgrade it")]
    Unknown(String),
}

impl Request {
    /// The text that [`from_json`](Self::from_json) reads.
    pub fn into_json(self) -> String {
        let pipeline = self.pipeline.name().to_owned();
        serde_json::to_string(&Message { pipeline, seed: self.seed, parameters: self.parameters })
            .expect("a request is plain data")
    }

    /// Refuses a pipeline, parameter or value that this release does not know.
    pub fn from_json(json: &str) -> Result<Self, RequestError> {
        let Message { pipeline, seed, parameters } = serde_json::from_str(json)?;
        let pipeline = Builtin::named(&pipeline)
            .ok_or_else(|| RequestError::Unknown(format!("pipeline: {pipeline}")))?;
        for (name, value) in parameters.iter() {
            let declared = pipeline.parameters().iter().find(|parameter| parameter.name == name);
            if declared.is_none_or(|parameter| parameter.kind.accept(value).is_none()) {
                return Err(RequestError::Unknown(format!("{name}: {value}")));
            }
        }
        Ok(Self { pipeline, seed, parameters })
    }

    /// Whether some parameter names a file.
    pub fn has_input(&self) -> bool {
        self.pipeline.reads_files(&self.parameters)
    }

    /// Runs the trial on this thread.
    pub fn run(&self, surroundings: Surroundings, sink: Sink) -> Result<(), Failure> {
        match self.pipeline {
            Builtin::Chm => chm::run(self, surroundings.input, sink)?,
            Builtin::Bnb => bnb::run(self, surroundings, sink)?,
        }
        if surroundings.deadline.is_some_and(|deadline| clock::now() >= deadline) {
            sink(Progress::OutOfTime);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn request(pipeline: &str, parameters: &str) -> Result<Request, RequestError> {
        Request::from_json(&format!(
            r#"{{"pipeline": "{pipeline}", "seed": 3, "parameters": {{{parameters}}}}}"#
        ))
    }

    #[test]
    fn what_a_later_release_may_add_is_refused_by_name() {
        for (pipeline, parameters, named) in [
            ("tsp", "", "`pipeline: tsp`"),
            ("bnb", r#""pruner": "lookahead""#, "`pruner: lookahead`"),
            ("bnb", r#""restarts": 2"#, "`restarts: 2`"),
        ] {
            assert!(request(pipeline, parameters).unwrap_err().to_string().contains(named));
        }
    }
}
