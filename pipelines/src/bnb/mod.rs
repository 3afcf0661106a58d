//! `pipeline: bnb`: branch and bound on one 0-1 program.
//!
//! The trials of one worker share HiGHS's answers through a folder; see `reference`.

mod highs;
mod metrics;
mod parameters;
mod planning;
mod progress;
mod pruners;
mod reference;
mod run;
mod settings;

pub(crate) use metrics::{ANSWER_METRICS, COUNT_METRICS, DEPTH, rules};
pub(crate) use parameters::parameters;
pub(crate) use planning::{Size, check, cost, size};
pub(crate) use run::{metrics_of_no_progress, run};
