//! What a pipeline says about its columns, so that reports need to know no pipeline.

use serde::{Deserialize, Serialize};

use crate::{Value, Values};

/// What a column means to a report.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    /// A parameter that, with the seed, says which data a trial has. Methods meet on the same instances.
    Instance,
    /// A parameter that names the data, by its file or by a seed of its own. The data is then the same for every seed.
    InstanceFile,
    /// A parameter that names a method. Its value needs no heading.
    Method,
    /// The output of a command of `record`. It stands among the parameters, though the sweep does not choose it.
    Recorded,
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
    #[default]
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

    pub fn is_instance(self) -> bool {
        matches!(self, Self::Instance | Self::InstanceFile)
    }

    pub fn is_cost(self) -> bool {
        matches!(self, Self::Time | Self::Effort)
    }

    pub fn is_answer(self) -> bool {
        matches!(self, Self::Answer | Self::Objective)
    }
}

fn last_word(name: &str) -> String {
    name.rsplit(['_', '.', '/', '-', ' ']).next().unwrap_or_default().to_lowercase()
}

/// The seconds in one unit of a metric, if its name says that it is a time in some unit.
pub fn seconds_per_unit(name: &str) -> Option<(f64, &'static str)> {
    Some(match last_word(name).as_str() {
        "ns" | "nanoseconds" => (1e-9, "ns"),
        "us" | "micros" | "microseconds" => (1e-6, "µs"),
        "ms" | "millis" | "milliseconds" => (1e-3, "ms"),
        "sec" | "secs" | "seconds" | crate::par2::NAME => (1.0, "s"),
        "s" if name.to_lowercase().contains("time") => (1.0, "s"),
        "minutes" => (60.0, "min"),
        "hours" => (3600.0, "h"),
        _ => return None,
    })
}

pub fn suggests_time(name: &str) -> bool {
    let word = last_word(name);
    seconds_per_unit(name).is_some()
        || word.ends_with("time")
        || ["duration", "elapsed", "latency"].contains(&word.as_str())
}

pub(crate) fn suggests_share(name: &str) -> bool {
    ["acc", "accuracy", "auc", "f1", "fraction", "precision", "recall", "share"]
        .contains(&last_word(name).as_str())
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
    Not(Box<RowTest>),
    /// Each of the tests holds. With none, this always holds.
    All(Vec<RowTest>),
    /// One of the tests holds. With none, this never holds.
    Any(Vec<RowTest>),
}

impl RowTest {
    pub fn is(column: &str, word: &str) -> Self {
        Self::Is(column.to_owned(), word.to_owned())
    }

    pub fn holds(&self, metrics: &Values) -> bool {
        match self {
            Self::Is(name, word) => metrics.get(name).and_then(Value::text) == Some(word),
            Self::IsNull(name) => metrics.get(name).is_none(),
            Self::IsZero(name) => metrics.get(name).and_then(Value::number) == Some(0.0),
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

/// A metric that a report computes as one sum of metrics over another.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Ratio {
    pub name: String,
    pub numerator: Vec<String>,
    pub denominator: Vec<String>,
}

/// How a built-in pipeline's rows are to be read, beyond the roles of single columns.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Rules {
    /// The trial is `ok`, but stopped at a limit of its own, so its effort is a lower bound.
    pub cut_short: RowTest,
    /// The trial has proven that its [`Role::Objective`] is optimal, or that no solution exists.
    pub proven: RowTest,
    /// The trial guessed, and so may have missed the optimum.
    pub guessed: RowTest,
    /// The trial's [`Role::Method`] changed nothing, so that it differs from the baseline only by its overhead.
    pub idle: Option<Notice>,
    /// The trial did not finish, and other settings probably would.
    pub advice: Option<Notice>,
    /// Further metrics, for trials and for layers.
    pub ratios: Vec<Ratio>,
    /// What a sweep with no `report:` shows.
    pub report: DefaultReport,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Notice {
    pub test: RowTest,
    /// What a report says after naming the trials that pass the test.
    pub words: String,
}

/// What a report shows unless the sweep chooses.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct DefaultReport {
    /// The metrics in tables.
    pub tables: Vec<String>,
    /// Further ones, for a table in which some trials hit a limit.
    pub at_limit: Vec<String>,
    /// The metrics in figures.
    pub figures: Vec<String>,
    /// The metrics that are drawn against the depth.
    pub layers: Vec<String>,
    /// The method that the others are compared with.
    pub baseline: Option<Baseline>,
    /// For a sweep that does not vary that parameter: the first of these that it does vary.
    pub other_baselines: Vec<Baseline>,
}

/// One value of a [`Role::Method`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Baseline {
    pub parameter: String,
    pub value: String,
}
