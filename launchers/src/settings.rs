//! The settings that the `slurm:` and `batch:` blocks share.

use std::time::Duration;

use cutsweep_model::KILL_GRACE;

const DEFAULT_MAX_JOBS: usize = 10;

/// What each worker job is to be. `None` leaves it to the batch system, or to cutsweep's default.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct JobSettings {
    pub walltime: Option<Walltime>,
    pub cpus: Option<u32>,
    pub gpus: Option<u32>,
    /// In bytes.
    pub memory: Option<u64>,
    /// The most jobs at once.
    pub max_jobs: Option<usize>,
    /// Shell lines to run before the worker.
    pub setup: Option<Vec<String>>,
}

/// How long a job may run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Walltime {
    /// In whole minutes.
    Limited(Duration),
    Unlimited,
}

impl JobSettings {
    pub(crate) fn time_limit(&self) -> Option<Duration> {
        if let Some(Walltime::Limited(time)) = self.walltime { Some(time) } else { None }
    }

    /// The longest time limit that a trial can have, given how long a job takes to start and to end.
    pub fn longest_trial(&self) -> Option<Duration> {
        let walltime = self.time_limit()?;
        Some(walltime.saturating_sub(walltime.mul_f64(0.15).min(Duration::from_secs(90)) + KILL_GRACE))
    }

    pub(crate) fn job_limit(&self) -> usize {
        self.max_jobs.unwrap_or(DEFAULT_MAX_JOBS)
    }

    pub(crate) fn setup_script(&self) -> String {
        self.setup.iter().flatten().map(|line| format!("{}\n", line.trim_end())).collect()
    }
}
