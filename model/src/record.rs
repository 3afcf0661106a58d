//! A row of results, as the store gives it.

use std::collections::BTreeMap;

use crate::{Accounting, Ending, Status, TrialId, Values};

/// Files by their names, each with text that tells its versions apart, such as the hash of its contents.
pub type Fingerprints = BTreeMap<String, String>;

/// Stands for one set of [`Fingerprints`] in the store.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct FingerprintsKey(pub i64);

/// One trial of one sweep, with its result.
#[derive(Clone, Debug, Default)]
pub struct Record<'a> {
    pub sweep: &'a str,
    /// Rows are in this order. No two rows of one table have the same position.
    pub position: i64,
    pub id: TrialId,
    pub pipeline: &'a str,
    pub seed: i64,
    pub parameters: Values,
    /// The rows of its curve. A trial that is running has its curve so far.
    pub steps: Vec<Values>,
    /// `None` while it is pending.
    pub outcome: Option<Outcome<'a>>,
}

impl Record<'_> {
    pub fn status(&self) -> Status {
        self.outcome.as_ref().map_or(Status::Pending, |outcome| outcome.ending.status)
    }
}

/// A stored result. A figure that was not measured is `None`.
#[derive(Clone, Debug, Default)]
pub struct Outcome<'a> {
    pub ending: Ending,
    /// Why the trial failed, crashed or was stopped, or that its worker ran out of memory. Otherwise empty.
    pub error: &'a str,
    pub metrics: Values,
    pub layers: Vec<Values>,
    /// The running time, without the time in which the trial was frozen.
    pub wall_seconds: Option<f64>,
    /// Over all the trial's processes, as is the memory.
    pub cpu_seconds: Option<f64>,
    pub peak_memory_bytes: Option<i64>,
    /// Since 1970, in UTC.
    pub started_at_micros: Option<i64>,
    pub accounting: Option<Accounting>,
    /// Whether it spent much of its time waiting for a CPU.
    pub is_starved: bool,
    pub host: &'a str,
    pub cpu_model: &'a str,
    /// cutsweep's version on that host.
    pub version: &'a str,
    /// A short hash of what it ran. This and the next are empty if they are not known.
    pub code: &'a str,
    pub git_commit: &'a str,
    /// The output of the commands of `record` on its worker.
    pub recorded: Values,
}
