//! Running one trial of a built-in pipeline.

use cglp::clock;
use cutsweep_model::Values;
use serde::{Deserialize, Serialize};

use crate::problem::Failure;
use crate::running::Sink;
use crate::{Builtin, Progress, Surroundings, bnb, chm};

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

/// Why a worker cannot take a request.
#[derive(Debug, thiserror::Error)]
pub enum RequestError {
    #[error("the request cannot be read: {0}")]
    Unreadable(#[from] serde_json::Error),
    #[error("the request has `{0}`, which is not valid")]
    Unknown(String),
}

impl Request {
    /// The text that [`from_json`](Self::from_json) reads.
    pub fn into_json(self) -> String {
        let pipeline = self.pipeline.name().to_owned();
        // The user's own model gets the others, through its command.
        let declared = self.parameters.iter().filter(|(name, _)| self.pipeline.declares(name));
        let parameters = declared.map(|(name, value)| (name, Some(value.clone()))).collect();
        serde_json::to_string(&Message { pipeline, seed: self.seed, parameters })
            .expect("a request is plain data")
    }

    /// Refuses a pipeline, parameter or value that is not declared.
    pub fn from_json(json: &str) -> Result<Self, RequestError> {
        let Message { pipeline, seed, parameters } = serde_json::from_str(json)?;
        let pipeline = Builtin::named(&pipeline)
            .ok_or_else(|| RequestError::Unknown(format!("pipeline: {pipeline}")))?;
        for (name, value) in parameters.iter() {
            let declared = pipeline.parameters().iter().find(|parameter| parameter.name == name);
            if declared.is_none_or(|parameter| parameter.domain.accept(value).is_none()) {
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
            Builtin::Chm => chm::run(&self.parameters, self.seed, surroundings, sink)?,
            Builtin::Bnb => bnb::run(&self.parameters, self.seed, surroundings, sink)?,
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
    fn what_is_not_declared_is_refused_by_name() {
        for (pipeline, parameters, named) in [
            ("tsp", "", "`pipeline: tsp`"),
            ("bnb", r#""pruner": "lookahead""#, "`pruner: lookahead`"),
            ("bnb", r#""restarts": 2"#, "`restarts: 2`"),
        ] {
            assert!(request(pipeline, parameters).unwrap_err().to_string().contains(named));
        }
    }
}
