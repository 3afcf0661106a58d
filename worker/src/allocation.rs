//! How long a worker's Slurm job lasts.

use std::process::{Command, Stdio};
use std::time::{Duration, Instant, SystemTime};

use crate::machine::variable;

/// The worker leaves a twentieth of its time early, or this long if that is less.
const LONGEST_MARGIN: Duration = Duration::from_secs(30);
/// A worker does without its end rather than wait longer for squeue.
const PATIENCE: Duration = Duration::from_secs(15);

/// When the worker has to leave, if its job has a time limit.
pub(crate) async fn end_of_job(job: u64) -> Option<Instant> {
    // Slurm sets the variable since 23.02.
    let end = match variable("SLURM_JOB_END_TIME") {
        Some(end) => end,
        None => tokio::time::timeout(PATIENCE, tokio::task::spawn_blocking(move || ask_squeue(job)))
            .await
            .ok()?
            .ok()??,
    };
    let left = Duration::from_secs(end).saturating_sub(SystemTime::UNIX_EPOCH.elapsed().ok()?);
    Instant::now().checked_add(left - (left / 20).min(LONGEST_MARGIN))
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
