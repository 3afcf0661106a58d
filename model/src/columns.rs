//! The columns that every table of results has.

use crate::Type;

/// The columns before the parameters and metrics.
pub const LEADING: [(&str, Type); 6] = [
    ("trial_id", Type::Text),
    ("sweep", Type::Text),
    ("pipeline", Type::Text),
    ("seed", Type::Integer),
    ("status", Type::Text),
    ("error", Type::Text),
];

/// The columns after the parameters and metrics.
pub const TRAILING: [(&str, Type); 8] = [
    ("attempts", Type::Integer),
    ("wall_seconds", Type::Real),
    ("cpu_seconds", Type::Real),
    ("peak_memory_bytes", Type::Integer),
    ("started_at", Type::Time),
    ("host", Type::Text),
    ("cpu_model", Type::Text),
    ("version", Type::Text),
];

/// The column that numbers the rows of one trial in the table of layers.
pub const DEPTH: &str = "depth";

/// The last depth of a search that hit a limit. A report works it out from the layers.
pub const DEPTH_REACHED: &str = "depth_reached";

/// The metric for a built-in trial's time in training.
pub const TRAINING_SECONDS: &str = "train_seconds";

/// The metric for the part of that time which it did not spend, as it took another trial's models.
pub const SHARED_TRAINING_SECONDS: &str = "shared_training_seconds";

/// The metric that `ok_exit_codes` adds.
pub const EXIT_CODE: &str = "exit_code";

/// Whether every table has this column, so that no parameter or metric can have its name.
pub fn is_fixed(name: &str) -> bool {
    LEADING.iter().chain(&TRAILING).any(|(fixed, _)| *fixed == name)
}

/// Goes before the name of a program's metric, if a parameter or a fixed column has that name.
pub const METRIC_PREFIX: &str = "metric_";

/// The metric that a program gives as false if it has ended with no answer.
pub const SOLVED: &str = "solved";

/// The column that a user means by a metric's name, such as `metric_error` by `error`.
pub fn of_metric(name: &str) -> String {
    let is_taken = is_fixed(name) && !crate::Observation::MEASURED.contains(&name) && name != "attempts";
    format!("{}{name}", if is_taken { METRIC_PREFIX } else { "" })
}
