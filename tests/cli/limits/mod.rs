//! What a trial may use, and how its use is measured.

mod accounting;
mod resources;
mod time_and_memory;

/// A shell command that ends only once the worker has checked the trial's limits. A check is due after the pause,
/// and the worker makes it between two reads of the output, which is more than a pipe holds.
const UNTIL_MEASURED: &str = "sleep 0.1; yes '' | head -c 200000";
