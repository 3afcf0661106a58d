//! A row of results, as the store gives it.

use crate::{Limits, Status, TrialId};

/// One trial of one sweep, with its result.
#[derive(Clone, Copy, Debug, Default)]
pub struct Record<'a> {
    /// The sweep's name; empty where there is none, or format 1 did not record it.
    pub sweep: &'a str,
    /// Rows are in this order. No two rows of one table have the same.
    pub position: i64,
    /// The trial.
    pub id: TrialId,
    /// Its pipeline's name.
    pub pipeline: &'a str,
    /// Its seed.
    pub seed: i64,
    /// Its parameters, as a JSON object.
    pub parameters: &'a str,
    /// Its curve, as one JSON object a line. A trial that is running has its curve so far.
    pub steps: &'a str,
    /// `None` while it is pending.
    pub outcome: Option<Outcome<'a>>,
}

impl Record<'_> {
    /// The trial's status.
    pub fn status(&self) -> Status {
        self.outcome.map_or(Status::Pending, |outcome| outcome.status)
    }
}

/// A stored result. A crashed trial has no measurements.
#[derive(Clone, Copy, Debug, Default)]
pub struct Outcome<'a> {
    /// How it ended.
    pub status: Status,
    /// Why it failed or crashed; else empty.
    pub error: &'a str,
    /// A JSON object, or empty.
    pub metrics: &'a str,
    /// One JSON object a line.
    pub layers: &'a str,
    /// The attempts that it took.
    pub attempts: u32,
    /// The time and the resources that it was allowed.
    pub limits: Limits,
    /// Its running time, without freezes.
    pub wall_seconds: Option<f64>,
    /// The CPU time of all its processes.
    pub cpu_seconds: Option<f64>,
    /// The most memory that they had together.
    pub peak_memory_bytes: Option<i64>,
    /// Since 1970, in UTC.
    pub started_at_micros: Option<i64>,
    /// The word of its [`Accounting`](crate::Accounting); `None` in format 1.
    pub accounting: Option<&'a str>,
    /// Where it ran.
    pub host: &'a str,
    /// That host's processor.
    pub cpu_model: &'a str,
    /// cutsweep's version there.
    pub version: &'a str,
    /// The listing of the scripts that it ran.
    pub scripts: Option<&'a str>,
}
