//! What is kept of a sweep beside its rows, in `run.db` and in the Parquet files.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use crate::Type;

/// A parameter or a metric.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Column {
    /// Its name.
    pub name: String,
    /// Its type, where the pipeline declares one. Otherwise its values decide.
    #[serde(rename = "type")]
    pub declared: Option<Type>,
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
    /// The text of its file.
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
    /// Its `report:` block.
    pub report: Option<serde_json::Value>,
    /// The disagreements that merging found.
    pub conflicts: BTreeSet<String>,
    /// Its `limits.time`.
    pub time_limit_millis: Option<u64>,
    /// Its `limits.memory`.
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
}
