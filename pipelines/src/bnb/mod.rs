//! `pipeline: bnb`: branch and bound on one 0-1 program.
//!
//! The trials of one worker share HiGHS's answers and the layers' models through a folder; see `reference` and `shared_models`.

mod highs;
mod metrics;
mod parameters;
mod planning;
mod progress;
mod pruners;
mod reference;
mod run;
mod settings;
mod shared_models;

pub(crate) use metrics::{ANSWER_METRICS, COUNT_METRICS, DEPTH, SHARED_TRAINING, rules};
pub(crate) use parameters::parameters;
pub(crate) use planning::{Size, check, cost, shared_models, size};
pub(crate) use run::{metrics_of_no_progress, run};
