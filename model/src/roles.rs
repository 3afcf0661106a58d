//! What a pipeline says about its columns, so that reports need to know no pipeline.

use serde::{Deserialize, Serialize};

/// What a column means to a report.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    /// A parameter that, with the seed, says which data a trial has. Methods meet on the same instances.
    Instance,
    /// A parameter that names a file of data, which is then the same for every seed.
    InstanceFile,
    /// A parameter that names a method. Its value needs no heading.
    Method,
    /// A time in seconds.
    Time,
    /// A count of the work done.
    Effort,
    /// A quality from 0 to 1.
    Share,
    /// A part of the answer, which a trial that was cut short still has.
    Answer,
    /// The quality of the answer; null if there is none.
    Objective,
    /// The best objective that there is, from an independent solver.
    Optimum,
    /// None of these, or a role of a later release.
    #[default]
    #[serde(other)]
    Plain,
}

impl Role {
    /// The role of a column for which none is declared, as for a user's program.
    pub fn by_name(name: &str) -> Self {
        match name {
            "instance" => Self::InstanceFile,
            "pruner" | "classifier" => Self::Method,
            "nodes" | "lp_solves" => Self::Effort,
            _ if name == "seconds" || name.ends_with("_seconds") => Self::Time,
            _ if name == "auc" || name.ends_with("accuracy") => Self::Share,
            _ => Self::Plain,
        }
    }

    /// Whether it says which data a trial has.
    pub fn is_instance(self) -> bool {
        matches!(self, Self::Instance | Self::InstanceFile)
    }

    /// Whether it says how much work a method took.
    pub fn is_cost(self) -> bool {
        matches!(self, Self::Time | Self::Effort)
    }

    /// Whether a trial that was cut short still has it.
    pub fn is_answer(self) -> bool {
        matches!(self, Self::Answer | Self::Objective)
    }
}

/// A question about one row. A column that the table lacks is null.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum RowTest {
    /// The column holds this word.
    Is(String, String),
    /// The column is null.
    IsNull(String),
    /// The column holds the number 0.
    IsZero(String),
    /// The test fails.
    Not(Box<RowTest>),
    /// Each of the tests holds. With none, this always holds.
    All(Vec<RowTest>),
    /// One of the tests holds. With none, this never holds.
    Any(Vec<RowTest>),
}

impl RowTest {
    /// The column holds this word.
    pub fn is(column: &str, word: &str) -> Self {
        Self::Is(column.to_owned(), word.to_owned())
    }

    /// Whether it holds for a trial with these metrics.
    pub fn holds(&self, metrics: &crate::metrics::Object) -> bool {
        match self {
            Self::Is(name, word) => metrics.get(name).is_some_and(|value| value == word),
            Self::IsNull(name) => metrics.get(name).is_none_or(serde_json::Value::is_null),
            Self::IsZero(name) => metrics.get(name).and_then(serde_json::Value::as_f64) == Some(0.0),
            Self::Not(test) => !test.holds(metrics),
            Self::All(tests) => tests.iter().all(|test| test.holds(metrics)),
            Self::Any(tests) => tests.iter().any(|test| test.holds(metrics)),
        }
    }
}

impl Default for RowTest {
    fn default() -> Self {
        Self::Any(Vec::new())
    }
}

impl std::ops::Not for RowTest {
    type Output = Self;

    fn not(self) -> Self {
        Self::Not(Box::new(self))
    }
}

/// A metric that a report works out from others.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Ratio {
    /// Its name.
    pub name: String,
    /// The metrics whose sum is divided.
    pub numerator: Vec<String>,
    /// The metrics by whose sum it is divided.
    pub denominator: Vec<String>,
}

/// How a built-in pipeline's rows are to be read, beyond the roles of single columns.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Rules {
    /// The trial is `ok`, but stopped at a limit of its own, so its effort is a lower bound.
    pub cut_short: RowTest,
    /// Its [`Role::Objective`] is proven to be the optimum, or that there is none.
    pub proven: RowTest,
    /// It guessed, and so may have missed the optimum.
    pub guessed: RowTest,
    /// Further metrics, for trials and for layers.
    pub ratios: Vec<Ratio>,
    /// What a sweep with no `report:` shows.
    pub report: DefaultReport,
}

/// What a report shows unless the sweep chooses.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct DefaultReport {
    /// The metrics in tables.
    pub tables: Vec<String>,
    /// The metrics in figures.
    pub figures: Vec<String>,
    /// The metrics that are drawn against the depth.
    pub layers: Vec<String>,
    /// The method that the others are compared with.
    pub baseline: Option<Baseline>,
}

/// One value of a [`Role::Method`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Baseline {
    /// The parameter.
    pub parameter: String,
    /// Its value.
    pub value: String,
}
