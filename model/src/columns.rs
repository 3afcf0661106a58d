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

/// The metric that `ok_exit_codes` adds.
pub const EXIT_CODE: &str = "exit_code";

/// Whether every table has this column, so that no parameter or metric can have its name.
pub fn is_fixed(name: &str) -> bool {
    LEADING.iter().chain(&TRAILING).any(|(fixed, _)| *fixed == name)
}
