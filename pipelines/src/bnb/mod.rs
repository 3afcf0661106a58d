//! `pipeline: bnb`: the layered search on one 0-1 program.
//!
//! The trials of one worker share HiGHS's answers through a folder; see `reference`.

mod metrics;
mod parameters;
mod planning;
mod pruners;
mod reference;
mod run;
mod settings;

pub(crate) use metrics::{ANSWER_METRICS, COUNT_METRICS, DEPTH, rules};
pub(crate) use parameters::parameters;
pub(crate) use planning::{Size, check, cost, size};
pub(crate) use run::run;
