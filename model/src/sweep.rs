//! What is kept of a sweep beside its rows, in `run.db` and in the Parquet files.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use crate::{Better, Goal, Role, RowTest, Rules, Type};

/// A parameter or a metric.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Column {
    /// Its name.
    pub name: String,
    /// Its type, where the pipeline declares one. Otherwise its values decide.
    #[serde(rename = "type")]
    pub declared: Option<Type>,
    /// What it means to a report.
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

impl Column {
    /// One of which nothing is declared.
    pub fn named(name: impl Into<String>) -> Self {
        Self { name: name.into(), ..Self::default() }
    }
}

/// How a sweep's points come from its parameters' values.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Sampling {
    /// They are drawn before anything runs.
    Drawn,
    /// They are chosen from earlier results.
    Searched,
    /// They are crossed; or the release that stored the sweep did not say, or knew a further way.
    #[default]
    #[serde(other)]
    Grid,
}

/// A sweep, as its results describe it. Fields may be added, with defaults; none is ever removed.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct SweepInfo {
    /// Its name.
    pub name: String,
    /// What it shows.
    pub description: String,
    /// Its pipeline's name.
    pub pipeline: String,
    /// Its document of the sweep file, or that whole file.
    pub text: String,
    /// The `--set` arguments that changed it.
    pub settings: Vec<String>,
    /// The parameters that the file gives, in its order.
    pub axes: Vec<String>,
    /// All its parameters.
    pub parameters: Vec<Column>,
    /// Its metrics. Those that no pipeline declares are added as they appear.
    pub metrics: Vec<Column>,
    /// The columns of its layers.
    pub layer_metrics: Vec<Column>,
    /// The key by which its trials' curves go, if they have any.
    pub step: Option<String>,
    /// Whether it is a mistake if none of its trials gives a metric.
    pub expects_metrics: bool,
    /// How its rows are to be read. `None` for a user's program, of which only the values tell.
    pub rules: Option<Rules>,
    /// How its points come about.
    pub sampling: Sampling,
    /// Its `goal`.
    pub goal: Option<Goal>,
    /// The parameters that say which data a trial has. If they were not stored, the roles say.
    pub instances: Option<Vec<String>>,
    /// Its `report:` block.
    pub report: Option<serde_json::Value>,
    /// The disagreements that merging found.
    pub conflicts: BTreeSet<String>,
    /// Its `limits.time`; the largest, if its trials differ.
    pub time_limit_millis: Option<u64>,
    /// Its `limits.memory`, likewise.
    pub memory_limit_bytes: Option<u64>,
    /// Why some of its results may not be what the sweep would give now.
    pub warnings: BTreeSet<String>,
    /// The types of those of its columns that have another in the table, for the sake of other sweeps.
    pub own_types: BTreeMap<String, Type>,
}

impl SweepInfo {
    /// Its parameters, then its metrics.
    pub fn columns(&self) -> impl Iterator<Item = &Column> {
        self.parameters.iter().chain(&self.metrics)
    }

    /// The parameter or metric of that name.
    pub fn column(&self, name: &str) -> Option<&Column> {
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
