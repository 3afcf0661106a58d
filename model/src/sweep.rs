//! What is kept of a sweep beside its rows, in `run.db` and in the Parquet files.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use crate::{
    Better, Constraint, Fingerprints, Goal, Goals, OverSteps, Role, RowTest, Rules, Type, Value, Values,
};

/// A parameter or a metric.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct ColumnInfo {
    pub name: String,
    /// The type that the pipeline declares. With none, the values decide.
    #[serde(rename = "type")]
    pub declared: Option<Type>,
    #[serde(skip_serializing_if = "is_default")]
    pub role: Role,
    /// Which of its values are the better ones, if that is the same for all trials.
    #[serde(skip_serializing_if = "is_default")]
    pub better: Option<Better>,
    /// Words for an axis, where its name is not enough.
    #[serde(skip_serializing_if = "is_default")]
    pub label: Option<String>,
    /// Whether two true results of one trial may differ in this count.
    #[serde(skip_serializing_if = "is_default")]
    pub is_incidental: bool,
    /// The rows in which null means no limit, and not that the parameter is out of use.
    #[serde(skip_serializing_if = "is_default")]
    pub null_is_no_limit: RowTest,
    /// Whether null is one of the values that the sweep gives this parameter.
    #[serde(skip_serializing_if = "is_default")]
    pub takes_null: bool,
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

impl ColumnInfo {
    pub fn named(name: impl Into<String>) -> Self {
        Self { name: name.into(), ..Self::default() }
    }

    pub fn recorded(name: &str) -> Self {
        Self { role: Role::Recorded, declared: Some(Type::Text), ..Self::named(name) }
    }
}

/// How a sweep's points come from its parameters' values.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Sampling {
    /// Random or quasi-random points, drawn before anything runs.
    Drawn,
    /// Points that a search chooses from earlier results.
    Searched,
    /// Every combination of the values.
    #[default]
    Grid,
}

/// The seeds and instances of a sweep's `holdout`. No other trial of the sweep has one of them.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct HeldOut {
    pub seeds: BTreeSet<u64>,
    /// By their parameters, each as it is displayed.
    pub values: BTreeMap<String, BTreeSet<String>>,
}

impl HeldOut {
    pub fn has(&self, seed: u64, parameters: &Values) -> bool {
        let is_held_out = |(name, values): (&String, &BTreeSet<String>)| {
            parameters.get(name).map(Value::to_string).is_some_and(|value| values.contains(&value))
        };
        self.seeds.contains(&seed) || self.values.iter().any(is_held_out)
    }
}

/// A sweep, as its results describe it. Fields may be added, with defaults; none is ever removed.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct SweepInfo {
    pub name: String,
    pub description: String,
    pub pipeline: String,
    /// The YAML that defines the sweep.
    pub text: String,
    /// The `--set` arguments that changed it.
    pub settings: Vec<String>,
    /// The parameters that the file gives, in its order.
    pub axes: Vec<String>,
    pub parameters: Vec<ColumnInfo>,
    /// Metrics that no pipeline declares are added as they appear.
    pub metrics: Vec<ColumnInfo>,
    pub layer_metrics: Vec<ColumnInfo>,
    /// The metric that counts the steps of a curve, such as `epoch`.
    pub step: Option<String>,
    /// Whether it is a mistake if none of its trials gives a metric.
    pub expects_metrics: bool,
    /// `None` for a user's program.
    pub rules: Option<Rules>,
    pub sampling: Sampling,
    /// With the next three, the parts of [`goals`](Self::goals).
    pub goal: Option<Goal>,
    #[serde(skip_serializing_if = "is_default")]
    pub other_goals: Vec<Goal>,
    #[serde(skip_serializing_if = "is_default")]
    pub constraints: Vec<Constraint>,
    #[serde(skip_serializing_if = "is_default")]
    pub over_steps: OverSteps,
    /// The first point of `start`, without its instances. A parameter that it does not use is null.
    #[serde(skip_serializing_if = "is_default")]
    pub default_setting: Option<Values>,
    /// Whether a race has dropped settings before they ran on all instances.
    #[serde(skip_serializing_if = "is_default")]
    pub is_raced: bool,
    #[serde(skip_serializing_if = "is_default")]
    pub held_out: Option<HeldOut>,
    /// The parameters that say which data a trial has. With `None`, their roles decide.
    pub instances: Option<Vec<String>>,
    /// The metrics that have to be equal among the trials on one instance.
    #[serde(skip_serializing_if = "is_default")]
    pub agree: Vec<String>,
    /// The metric of `seeds.until`, if that can stop a point early.
    #[serde(skip_serializing_if = "is_default")]
    pub until: Option<String>,
    /// For each version of the sweep, what tells its command and its files from another's. Only `merge` makes several.
    #[serde(skip_serializing_if = "is_default")]
    pub versions: Vec<Fingerprints>,
    /// The data files that its code mentions. They are in no id, so whoever reuses a result has to compare them.
    #[serde(skip_serializing_if = "is_default")]
    pub mentioned: Option<Fingerprints>,
    /// How many of its trials spent much of their time waiting for a CPU.
    #[serde(skip_serializing_if = "is_default")]
    pub starved_trials: usize,
    /// How many trials its search makes in all, if that is known beforehand.
    #[serde(skip_serializing_if = "is_default")]
    pub search_trials: usize,
    /// Its `report:` block.
    pub report: Option<serde_json::Value>,
    /// The disagreements that merging found.
    pub conflicts: BTreeSet<String>,
    /// The largest `limits.time` of any trial.
    pub time_limit_millis: Option<u64>,
    /// The largest `limits.memory` of any trial.
    pub memory_limit_bytes: Option<u64>,
    /// Why some of its results may not be what the sweep would give now.
    pub warnings: BTreeSet<String>,
    /// The original types of columns that were widened when sweeps were combined.
    pub own_types: BTreeMap<String, Type>,
}

impl SweepInfo {
    pub fn goals(&self) -> Option<Goals> {
        Some(Goals {
            list: [self.goal.clone()?].into_iter().chain(self.other_goals.clone()).collect(),
            constraints: self.constraints.clone(),
            over_steps: self.over_steps,
        })
    }

    /// As [`Goals::metrics`] lists them.
    pub fn goal_metrics(&self) -> impl Iterator<Item = &str> {
        let constrained = self.constraints.iter().map(|constraint| constraint.metric.as_str());
        self.goal.iter().chain(&self.other_goals).map(|goal| goal.metric.as_str()).chain(constrained)
    }

    /// Whether there is a default or held-out trials, by which to say what tuning has gained.
    pub fn has_gain(&self) -> bool {
        self.default_setting.is_some() || self.held_out.is_some()
    }

    pub fn set_goals(&mut self, Goals { mut list, constraints, over_steps }: Goals) {
        self.goal = Some(list.remove(0));
        (self.other_goals, self.constraints, self.over_steps) = (list, constraints, over_steps);
    }

    /// Its parameters, then its metrics.
    pub fn columns(&self) -> impl Iterator<Item = &ColumnInfo> {
        self.parameters.iter().chain(&self.metrics)
    }

    /// The parameters that the sweep gives values, as opposed to those that its workers record.
    pub fn given_parameters(&self) -> impl Iterator<Item = &ColumnInfo> {
        self.parameters.iter().filter(|column| column.role != Role::Recorded)
    }

    /// The names of the others.
    pub fn recorded(&self) -> Vec<&str> {
        self.declared_as(|role| role == Role::Recorded)
    }

    pub fn column(&self, name: &str) -> Option<&ColumnInfo> {
        self.columns().find(|column| column.name == name)
    }

    /// The role that is declared for a column, or else the one that its name suggests.
    pub fn role(&self, name: &str) -> Role {
        let declared = self.column(name).map(|column| column.role).filter(|&role| role != Role::Plain);
        declared.unwrap_or_else(|| Role::by_name(name))
    }

    /// Whether the parameter says which data a trial has.
    pub fn is_instance(&self, parameter: &str) -> bool {
        match &self.instances {
            Some(names) => names.iter().any(|name| name == parameter),
            None => self.role(parameter).is_instance(),
        }
    }

    /// The names of the columns whose declared roles pass the test.
    pub fn declared_as(&self, test: impl Fn(Role) -> bool) -> Vec<&str> {
        self.columns().filter(|column| test(column.role)).map(|column| column.name.as_str()).collect()
    }
}
