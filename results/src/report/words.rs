//! Columns' names as people say them, and what a name suggests of a program's metric.

use cutsweep_model::columns::METRIC_PREFIX;
use cutsweep_model::{Better, Role, SweepInfo, par2};

use super::analysis::optimum::{self, GAP, OPTIMUM_KEPT};

/// A heading or a title, for scripts and for people.
#[derive(Clone)]
pub(crate) struct Wording {
    /// With the columns' own names, for CSV and for the names of files. Scripts rely on it.
    pub name: String,
    /// For people.
    pub words: String,
}

impl Wording {
    pub fn new(name: impl ToString, words: impl ToString) -> Self {
        Self { name: name.to_string(), words: words.to_string() }
    }

    /// For a name that people can read as it is.
    pub fn plain(name: &str) -> Self {
        Self::new(name, name)
    }
}

/// Such as `training time` for `train_seconds`.
pub(crate) fn in_words(info: &SweepInfo, name: &str) -> String {
    if let Some(label) = info.column(name).and_then(|column| column.label.clone()) {
        return label;
    }
    // The fixed column of that name is in no table of averages.
    let name = name.strip_prefix(METRIC_PREFIX).filter(|own| *own == "error").unwrap_or(name);
    let words = match (name, name.strip_suffix("_seconds")) {
        ("seconds", _) => "time",
        (par2::NAME, _) => "PAR2",
        // A solver's gap is that to its bound.
        (GAP, _) if optimum::is_derived(info, name) => "gap to optimum",
        ("cpu_seconds", _) => "CPU time",
        ("peak_memory_bytes", _) => "peak memory",
        (_, Some(kind)) if kind.ends_with("time") => kind,
        (_, Some(kind)) => &format!("{kind} time"),
        _ => name,
    };
    let words = words.replace('_', " ");
    if words.trim().is_empty() { name.to_owned() } else { words.trim().to_owned() }
}

pub(crate) fn unit(info: &SweepInfo, name: &str) -> Option<&'static str> {
    match name {
        "peak_memory_bytes" => Some("bytes"),
        par2::NAME => Some("s"),
        GAP if optimum::is_derived(info, name) => Some("%"),
        _ => (info.role(name) == Role::Time).then_some("s"),
    }
}

/// A column's words with its unit.
pub(crate) fn heading(info: &SweepInfo, name: &str) -> String {
    let words = in_words(info, name);
    unit(info, name).map_or_else(|| words.clone(), |unit| format!("{words} ({unit})"))
}

/// Which values are better: by the goal, by the pipeline's word, or by what such a name usually means.
pub(crate) fn better(info: &SweepInfo, metric: &str) -> Option<Better> {
    const LOW: [&str; 13] = [
        "loss",
        "error",
        "err",
        "cost",
        "gap",
        "regret",
        "mse",
        "rmse",
        "mae",
        "perplexity",
        "time",
        "latency",
        "bytes",
    ];
    const HIGH: [&str; 10] =
        ["accuracy", "acc", "auc", "score", "reward", "f1", "precision", "recall", "throughput", "solved"];
    let of_goal =
        info.goal.iter().chain(&info.other_goals).find(|goal| goal.metric == metric).map(|goal| goal.better);
    let lowercase = metric.to_lowercase();
    let last_word = lowercase.rsplit(['_', '.', '/', '-', ' ']).next().unwrap_or_default();
    let by_name = if info.role(metric).is_cost() || LOW.contains(&last_word) {
        Some(Better::Lower)
    } else {
        (HIGH.contains(&last_word) || metric == OPTIMUM_KEPT).then_some(Better::Higher)
    };
    of_goal.or(info.column(metric).and_then(|column| column.better)).or(by_name)
}

/// What the better values are called.
pub(crate) fn extreme(better: Better) -> &'static str {
    match better {
        Better::Lower => "lowest",
        Better::Higher => "highest",
    }
}

/// Such as `a, b and c`.
pub(crate) fn listed<T: AsRef<str>>(items: &[T]) -> String {
    joined(items, "and")
}

/// Such as `a, b or c`.
pub(crate) fn alternatives<T: AsRef<str>>(items: &[T]) -> String {
    joined(items, "or")
}

fn joined<T: AsRef<str>>(items: &[T], conjunction: &str) -> String {
    let items: Vec<&str> = items.iter().map(AsRef::as_ref).collect();
    match &items[..] {
        [others @ .., last] if !others.is_empty() => format!("{} {conjunction} {last}", others.join(", ")),
        _ => items.concat(),
    }
}
