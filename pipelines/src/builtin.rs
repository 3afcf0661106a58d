//! What the built-in pipelines have in common: filling in parameters, and running.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use crate::declare::{Context, Fallback};
use crate::{Input, Kind, Metric, MiplibFolder, Parameter, Problem, Value, Values, bnb, chm};

/// A pipeline that runs inside cutsweep's own binary.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Builtin {
    /// Classifying vectors over one cone: convex hull membership.
    Chm,
    /// Branch and bound on a 0-1 program.
    Bnb,
}

impl Builtin {
    /// All of them.
    pub const ALL: [Self; 2] = [Self::Chm, Self::Bnb];

    /// Its name in sweep files.
    pub fn name(self) -> &'static str {
        match self {
            Self::Chm => "chm",
            Self::Bnb => "bnb",
        }
    }

    /// Enters every trial id. It rises when the same trial would give another result.
    pub fn revision(self) -> u32 {
        match self {
            Self::Chm | Self::Bnb => 1,
        }
    }

    /// Its parameters; each depends only on those before it.
    pub fn parameters(self) -> &'static [Parameter] {
        static CHM: LazyLock<Vec<Parameter>> = LazyLock::new(chm::parameters);
        static BNB: LazyLock<Vec<Parameter>> = LazyLock::new(bnb::parameters);
        match self {
            Self::Chm => &CHM,
            Self::Bnb => &BNB,
        }
    }

    /// Its result columns.
    pub fn metrics(self) -> Vec<Metric> {
        match self {
            Self::Chm => chm::METRICS.to_vec(),
            Self::Bnb => [bnb::ANSWER_METRICS, bnb::COUNT_METRICS].concat(),
        }
    }

    /// The columns of its rows in the table of layers.
    pub fn layer_metrics(self) -> Vec<Metric> {
        match self {
            Self::Chm => Vec::new(),
            Self::Bnb => [&[bnb::DEPTH], bnb::COUNT_METRICS].concat(),
        }
    }

    /// Fills in defaults and drops what is not in use. `given` gives a parameter's
    /// accepted value, and `load` loads a named file.
    pub fn resolve<'a>(
        self,
        given: impl Fn(&str) -> Option<&'a Value>,
        mut load: impl FnMut(&str) -> Result<Arc<Input>, Problem>,
    ) -> Result<Resolved, Problem> {
        let mut resolved = Resolved { parameters: Values::default(), input: None };
        for parameter in self.parameters() {
            if !parameter.is_used(&resolved.parameters) {
                continue;
            }
            let value = match (given(parameter.name), &parameter.fallback) {
                (Some(value), _) | (None, Fallback::Fixed(value)) => Some(value.clone()),
                (None, Fallback::Absent) => None,
                (None, Fallback::Derived(_, derive)) => derive(&Context {
                    earlier: &resolved.parameters,
                    shape: resolved.input.as_ref().map(|input| input.shape),
                }),
                (None, Fallback::Required) => {
                    let pipeline = self.name();
                    return Err(Problem::general(format!(
                        "`{pipeline}` needs `n` and `m`, or `instance`; `{}` is missing",
                        parameter.name
                    )));
                }
            };
            let Some(value) = value else { continue };
            if let (Kind::File, Some(name)) = (&parameter.kind, value.text()) {
                resolved.input = Some(load(name)?);
            }
            resolved.parameters.push(parameter.shared_name.clone(), value);
        }
        Ok(resolved)
    }

    /// Whether a trial with these resolved parameters uses the one of that name.
    pub fn uses(self, name: &str, parameters: &Values) -> bool {
        self.parameters().iter().any(|parameter| parameter.name == name && parameter.is_used(parameters))
    }

    /// A rough guess at a trial's running time, in seconds. Only its order matters.
    pub fn cost(self, trial: &Resolved) -> f64 {
        let given = || Some((trial.parameters.count("m")?, trial.parameters.count("n")?));
        let (rows, columns) =
            trial.input.as_ref().map(|input| input.shape).or_else(given).unwrap_or_default();
        match self {
            Self::Chm => chm::cost(&trial.parameters, rows as f64, columns as f64),
            Self::Bnb => bnb::cost(&trial.parameters, rows as f64, columns as f64),
        }
    }
}

/// A trial's parameters in use, and its input file.
#[derive(Clone, Debug)]
pub struct Resolved {
    /// With defaults filled in.
    pub parameters: Values,
    /// What its `instance` names.
    pub input: Option<Arc<Input>>,
}

/// Reads and checks each input file once.
#[derive(Debug)]
pub struct Resolver {
    miplib: MiplibFolder,
    loaded: HashMap<(Builtin, PathBuf), Arc<Input>>,
}

impl Resolver {
    /// One that finds `miplib:NAME` in that folder.
    pub fn new(miplib: MiplibFolder) -> Self {
        Self { miplib, loaded: HashMap::new() }
    }

    /// The file that `name` means in a sweep file in `folder`.
    pub fn load(&mut self, pipeline: Builtin, folder: &Path, name: &str) -> Result<Arc<Input>, Problem> {
        let miplib_name = name.split_once(':').filter(|(scheme, _)| scheme.eq_ignore_ascii_case("miplib"));
        let path = match miplib_name {
            Some((_, instance)) if pipeline == Builtin::Bnb => {
                self.miplib.fetch(instance.trim()).map_err(|cause| Problem::at("instance", cause))?
            }
            _ => folder.join(name),
        };
        if let Some(input) = self.loaded.get(&(pipeline, path.clone())) {
            return Ok(input.clone());
        }
        let input = Input::read(pipeline, &path)
            .map_err(|cause| Problem::at("instance", format!("{}: {cause}", path.display())))?;
        Ok(self.loaded.entry((pipeline, path)).or_insert(Arc::new(input)).clone())
    }
}

/// Refuses trials that are past a size limit, checking each size once.
#[derive(Debug, Default)]
pub struct Checked(HashSet<[u64; 7]>);

impl Checked {
    /// Fails if the trial would be refused when it runs.
    pub fn check(&mut self, pipeline: Builtin, trial: &Resolved) -> Result<(), Problem> {
        if pipeline == Builtin::Bnb && self.0.insert(bnb::size_key(trial)) {
            bnb::check(trial).map_err(|error| Problem::at("rank", error))?;
        }
        Ok(())
    }
}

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
