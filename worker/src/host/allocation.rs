//! The batch job that a worker runs in, and how long it lasts.

use std::process::{Command, Stdio};
use std::time::{Duration, Instant, SystemTime};

use cutsweep_model::JobId;

use crate::host::machine::variable;

/// The worker leaves a twentieth of its time early, or this long if that is less.
const MAX_MARGIN: Duration = Duration::from_secs(30);
/// A worker does without its end rather than wait longer for squeue.
const SQUEUE_TIMEOUT: Duration = Duration::from_secs(15);

/// A job, in one of the batch systems that a worker can recognise.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Allocation {
    Slurm(u64),
}

impl Allocation {
    /// The one that this process runs in.
    pub fn find() -> Option<Self> {
        variable("SLURM_JOB_ID").map(Self::Slurm)
    }

    /// The id by which the coordinator knows the job.
    pub fn id(self) -> JobId {
        let Self::Slurm(job) = self;
        JobId(job.to_string())
    }

    /// When the worker has to leave, if the job has a time limit.
    pub async fn end(self) -> Option<Instant> {
        match self {
            Self::Slurm(job) => time_to_leave(end_in_slurm(job).await?),
        }
    }
}

/// When to leave a job that ends so many seconds after 1970.
pub(crate) fn time_to_leave(end: u64) -> Option<Instant> {
    let left = Duration::from_secs(end).saturating_sub(SystemTime::UNIX_EPOCH.elapsed().ok()?);
    Instant::now().checked_add(left - (left / 20).min(MAX_MARGIN))
}

async fn end_in_slurm(job: u64) -> Option<u64> {
    // Slurm sets the variable since 23.02.
    if let Some(end) = variable("SLURM_JOB_END_TIME") {
        return Some(end);
    }
    let asking = tokio::task::spawn_blocking(move || ask_squeue(job));
    tokio::time::timeout(SQUEUE_TIMEOUT, asking).await.ok()?.ok()?
}

/// The end in seconds since 1970. For an array's first job squeue lists its siblings too.
fn ask_squeue(job: u64) -> Option<u64> {
    let mut squeue = Command::new("squeue");
    squeue.args(["--noheader", "--format=%A %e", &format!("--jobs={job}")]).env("SLURM_TIME_FORMAT", "%s");
    let output = squeue.stdin(Stdio::null()).output().ok()?;
    String::from_utf8_lossy(&output.stdout)
        .lines()
        .find_map(|line| line.trim().strip_prefix(&format!("{job} "))?.parse().ok())
}
