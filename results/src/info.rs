//! What is kept of a sweep beside its rows, in `run.db` and in the Parquet files.

use std::collections::{BTreeMap, BTreeSet};

use polars::prelude::{DataType, PolarsResult, Series, TimeUnit, TimeZone};
use serde::{Deserialize, Serialize};

/// The columns before the parameters and metrics.
pub(crate) const LEADING: [(&str, Type); 6] = [
    ("trial_id", Type::Text),
    ("sweep", Type::Text),
    ("pipeline", Type::Text),
    ("seed", Type::Integer),
    ("status", Type::Text),
    ("error", Type::Text),
];

/// The columns after them.
pub(crate) const TRAILING: [(&str, Type); 8] = [
    ("attempts", Type::Integer),
    ("wall_seconds", Type::Real),
    ("cpu_seconds", Type::Real),
    ("peak_memory_bytes", Type::Integer),
    ("started_at", Type::Time),
    ("host", Type::Text),
    ("cpu_model", Type::Text),
    ("version", Type::Text),
];

/// A column after those, which tables have only where some row has a value for it. It came after the first
/// release, so a parameter or metric keeps this name, and the column then gets [`GIVING_WAY`] in front.
pub(crate) const ACCOUNTING: &str = "accounting";
/// Another such column, for an export with the trials that later edits dropped.
pub(crate) const DROPPED: &str = "dropped";
pub(crate) const GIVING_WAY: &str = "cutsweep_";

/// The values of `status`. The better of two results of one trial comes first.
pub(crate) const STATUSES: [&str; 6] = ["ok", "timeout", "out_of_memory", "failed", "crashed", "pending"];

pub(crate) fn is_fixed_column(name: &str) -> bool {
    LEADING.iter().chain(&TRAILING).any(|column| column.0 == name)
}

/// A column's type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Type {
    /// Boolean.
    Flag,
    /// A 64-bit integer.
    Integer,
    /// A 64-bit float.
    Real,
    /// UTF-8 text.
    Text,
    /// Microseconds since 1970, in UTC.
    Time,
}

impl Type {
    /// The type that holds both with no change of meaning.
    pub(crate) fn widened(self, other: Self) -> Option<Self> {
        match (self, other) {
            (Self::Integer, Self::Real) | (Self::Real, Self::Integer) => Some(Self::Real),
            _ => (self == other).then_some(self),
        }
    }

    /// The type of a column with both. Values of types that clash are all kept, as text.
    pub(crate) fn joined(self, other: Self) -> Self {
        self.widened(other).unwrap_or(Self::Text)
    }

    pub(crate) fn plural(self) -> &'static str {
        match self {
            Self::Flag => "booleans",
            Self::Integer => "integers",
            Self::Real => "floats",
            Self::Text => "text",
            Self::Time => "times",
        }
    }

    pub(crate) fn dtype(self) -> DataType {
        match self {
            Self::Flag => DataType::Boolean,
            Self::Integer => DataType::Int64,
            Self::Real => DataType::Float64,
            Self::Text => DataType::String,
            Self::Time => DataType::Datetime(TimeUnit::Microseconds, Some(TimeZone::UTC)),
        }
    }

    pub(crate) fn cast(self, series: &Series) -> PolarsResult<Series> {
        let cast = series.cast(&self.dtype())?;
        // Without its `timezones` feature, Polars' cast drops the zone.
        Ok(if self == Self::Time {
            cast.to_physical_repr().into_owned().into_datetime(TimeUnit::Microseconds, Some(TimeZone::UTC))
        } else {
            cast
        })
    }

    pub(crate) fn of(dtype: &DataType) -> Option<Self> {
        match dtype {
            DataType::Boolean => Some(Self::Flag),
            DataType::String | DataType::Null => Some(Self::Text),
            DataType::Datetime(..) => Some(Self::Time),
            _ if dtype.is_categorical() => Some(Self::Text),
            _ if dtype.is_integer() => Some(Self::Integer),
            _ => dtype.is_float().then_some(Self::Real),
        }
    }
}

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

/// The pipelines whose columns a report can interpret.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pipeline {
    Chm,
    Bnb,
    /// A user's program, or a pipeline of a later release: only its values tell what a column is.
    Other,
}

impl SweepInfo {
    pub(crate) fn kind(&self) -> Pipeline {
        match self.pipeline.as_str() {
            "chm" => Pipeline::Chm,
            "bnb" => Pipeline::Bnb,
            _ => Pipeline::Other,
        }
    }
}
