//! The built-in pipelines by name, and the filling in of their parameters.

use std::sync::{Arc, LazyLock};
use std::time::Duration;

use cutsweep_model::{Lookup, SweepInfo, Value, Values};

use crate::declare::{Context, DefaultValue};
use crate::learning::{CLASSIFIER, ClassifierName};
use crate::{Command, Domain, FileName, Input, Metric, Parameter, Problem, Resolved, bnb, chm, own_model};

/// A pipeline that runs inside cutsweep's own binary.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Builtin {
    /// Classifying vectors over one cone: convex hull membership.
    Chm,
    /// Branch and bound on a 0-1 program.
    Bnb,
}

impl Builtin {
    pub const ALL: [Self; 2] = [Self::Chm, Self::Bnb];
    /// The parameters whose value `command` asks for the user's own model.
    pub const MODEL_PARAMETERS: [&str; 2] = ["pruner", "classifier"];

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|builtin| builtin.name() == name)
    }

    /// The value of `pipeline` in a sweep file.
    pub fn name(self) -> &'static str {
        match self {
            Self::Chm => "chm",
            Self::Bnb => "bnb",
        }
    }

    /// The revision is hashed into a trial's id. Raise it for the trials that would now give another result.
    pub fn revision(self, parameters: &Values) -> u32 {
        match (self, CLASSIFIER.find(parameters)) {
            (Self::Bnb, Some(ClassifierName::Random)) => 2,
            (Self::Chm | Self::Bnb, _) => 1,
        }
    }

    /// A parameter's default and conditions depend only on the parameters before it.
    pub fn parameters(self) -> &'static [Parameter] {
        static CHM: LazyLock<Vec<Parameter>> = LazyLock::new(chm::parameters);
        static BNB: LazyLock<Vec<Parameter>> = LazyLock::new(bnb::parameters);
        match self {
            Self::Chm => &CHM,
            Self::Bnb => &BNB,
        }
    }

    pub fn metrics(self) -> Vec<Metric> {
        match self {
            Self::Chm => [chm::METRICS, own_model::METRICS].concat(),
            Self::Bnb => {
                [bnb::ANSWER_METRICS, bnb::COUNT_METRICS, &[bnb::SHARED_TRAINING], own_model::METRICS]
                    .concat()
            }
        }
    }

    /// The pipeline's columns in the table of layers.
    pub fn layer_metrics(self) -> Vec<Metric> {
        match self {
            Self::Chm => Vec::new(),
            Self::Bnb => [&[bnb::DEPTH], bnb::COUNT_METRICS].concat(),
        }
    }

    /// What all sweeps of the pipeline share: its name, its columns, and the rules by which a report reads them.
    pub fn describe(self) -> SweepInfo {
        SweepInfo {
            pipeline: self.name().to_owned(),
            parameters: self.parameters().iter().map(Parameter::column).collect(),
            metrics: self.metrics().iter().map(Metric::column).collect(),
            layer_metrics: self.layer_metrics().iter().map(Metric::column).collect(),
            rules: Some(match self {
                Self::Chm => chm::rules(),
                Self::Bnb => bnb::rules(),
            }),
            ..SweepInfo::default()
        }
    }

    /// Fills in defaults and drops unused parameters. `given` returns a parameter's
    /// accepted value, and `load` loads a named file.
    pub fn resolve<'a>(
        self,
        given: impl Fn(&str) -> Option<&'a Value>,
        mut load: impl FnMut(FileName) -> Result<Arc<Input>, Problem>,
    ) -> Result<Resolved, Problem> {
        let mut resolved = Resolved { parameters: Values::default(), input: None };
        for parameter in self.parameters() {
            if !parameter.is_used(&resolved.parameters) {
                continue;
            }
            let value = match (given(parameter.name), &parameter.default) {
                (Some(value), _) | (None, DefaultValue::Fixed(value)) => Some(value.clone()),
                (None, DefaultValue::Absent) => None,
                (None, DefaultValue::Derived(_, derive)) => derive(&Context {
                    earlier: &resolved.parameters,
                    shape: resolved.input.as_ref().map(|input| input.shape),
                }),
                (None, DefaultValue::Required) => {
                    let pipeline = self.name();
                    let files = if self == Self::Chm { "`instance` or `points`" } else { "`instance`" };
                    return Err(Problem::general(format!(
                        "`{pipeline}` needs `n` and `m`, or {files}; `{}` is missing",
                        parameter.name
                    )));
                }
            };
            let Some(value) = value else { continue };
            if let (Domain::File, Some(name)) = (&parameter.domain, value.text()) {
                resolved.input =
                    Some(load(FileName { parameter: parameter.name, name, earlier: &resolved })?);
            }
            resolved.parameters.push(parameter.shared_name.clone(), value);
        }
        Ok(resolved)
    }

    /// Whether a trial with these resolved parameters uses the parameter `name`.
    pub fn uses(self, name: &str, parameters: &Values) -> bool {
        parameters.lookup(name) != Lookup::Absent
            || self
                .parameters()
                .iter()
                .any(|parameter| parameter.name == name && parameter.is_used(parameters))
    }

    pub fn declares(self, name: &str) -> bool {
        self.parameters().iter().any(|parameter| parameter.name == name)
    }

    /// The parameter by which a trial asks for the user's own model, which is the sweep's `command`.
    pub fn asks_for_model(self, parameters: &Values) -> Option<&'static str> {
        Self::MODEL_PARAMETERS
            .into_iter()
            .find(|name| parameters.get(name).and_then(Value::text) == Some(Command::NAME))
    }

    /// Whether one of these resolved parameters names a file.
    pub(crate) fn reads_files(self, parameters: &Values) -> bool {
        self.file_parameters().any(|name| parameters.get(name).is_some())
    }

    /// The parameters whose values are file names.
    pub fn file_parameters(self) -> impl Iterator<Item = &'static str> {
        let files = self.parameters().iter().filter(|parameter| matches!(parameter.domain, Domain::File));
        files.map(|parameter| parameter.name)
    }

    /// The parameters that are not hashed into the id of a trial with these values.
    pub fn outside_id(self, parameters: &Values) -> Vec<&'static str> {
        let outside = self.parameters().iter().filter(|parameter| parameter.stays_out_of_id(parameters));
        outside.map(|parameter| parameter.name).collect()
    }

    /// How long a trial may go on past its deadline, to stop by itself with all that it has found.
    pub fn time_to_stop(self) -> Duration {
        match self {
            // `chm` reports after each step, and has nothing to add at the end.
            Self::Chm => Duration::ZERO,
            Self::Bnb => Duration::from_millis(500),
        }
    }

    /// What a trial keeps of its metrics so far once it has failed. Those say `limit`, in case that one ends it.
    pub fn metrics_after_failure(self, so_far: &Values) -> Values {
        let is_true = |&(name, value): &(&str, &cutsweep_model::Value)| {
            (name, value.text()) != ("outcome", Some("limit"))
        };
        so_far.iter().filter(is_true).map(|(name, value)| (name, Some(value.clone()))).collect()
    }

    /// The metrics of a trial whose time ran out before it had reported any.
    pub fn metrics_of_no_progress(self, parameters: &Values) -> Values {
        match self {
            Self::Chm => Values::default(),
            Self::Bnb => bnb::metrics_of_no_progress(parameters),
        }
    }

    /// A number that is the same for all trials which can share their trained models. It serves only to forecast their times.
    pub fn shared_models(self, parameters: &Values, seed: u64) -> Option<u64> {
        match self {
            Self::Chm => None,
            Self::Bnb => bnb::shared_models(parameters, seed),
        }
    }

    /// A rough guess at a trial's running time, in seconds. It serves only to order trials, and to forecast their times.
    pub fn cost(self, trial: &Resolved) -> Result<f64, Problem> {
        let (rows, columns) = trial.shape();
        match self {
            Self::Chm => chm::cost(&trial.parameters, rows as f64, columns as f64),
            Self::Bnb => bnb::cost(&trial.parameters, rows as f64, columns as f64),
        }
    }
}
