//! What the coordinator needs of a batch system.

use std::fmt;
use std::path::PathBuf;

use cutsweep_model::Resources;

use crate::scheduler::Blame;

/// One run's jobs in a batch system. Each job starts one worker, which joins that run.
///
/// The calls may block for minutes.
pub trait BatchSystem: Send {
    /// Its name, for messages.
    fn name(&self) -> &'static str;

    /// Queues one more job, on none of these nodes.
    fn submit(&mut self, avoided_nodes: &[String]) -> Result<JobStatus, BatchError>;

    /// These jobs in whatever state, as far as the system still remembers them. It may add others of the run.
    fn poll(&mut self, jobs: &[JobId]) -> Result<Vec<JobStatus>, BatchError>;

    /// The run's jobs that have not ended, also those of an earlier coordinator.
    fn find(&mut self) -> Result<Vec<JobStatus>, BatchError>;

    /// Cancels all the run's jobs, also any that a failed `submit` left behind.
    fn cancel(&mut self) -> Result<(), BatchError>;

    /// Who is taken to have ended a job that the system no longer lists.
    fn blame_for_unlisted(&self) -> Blame {
        Blame::Cluster
    }

    /// What the user should be told since the last call.
    fn take_notices(&mut self) -> Vec<String> {
        Vec::new()
    }

    /// Where a job writes its output.
    fn output_file(&self, job: JobId) -> PathBuf;
}

/// A batch system, and how much of it a run may use.
pub struct Launcher {
    /// The system.
    pub system: Box<dyn BatchSystem>,
    /// What the worker of each job has.
    pub resources: Resources,
    /// The most jobs at once.
    pub max_jobs: usize,
}

/// A job's number, as its worker states it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct JobId(pub u64);

impl fmt::Display for JobId {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// What a batch system says of a job.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct JobStatus {
    /// The job.
    pub id: JobId,
    /// Its id as the system spells it.
    pub name: String,
    /// What its state means to the run.
    pub phase: JobPhase,
    /// Its state in the system's own word.
    pub state: String,
    /// Why it waits, or where it runs.
    pub detail: String,
}

impl JobStatus {
    /// That of a job that was just accepted.
    pub fn submitted(id: JobId, name: String) -> Self {
        Self { id, name, phase: JobPhase::Waiting, state: "PENDING".to_owned(), detail: String::new() }
    }
}

/// What a job's state means to the run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum JobPhase {
    /// It is queued, held or suspended.
    Waiting,
    /// It has its machine.
    Running,
    /// The system has accepted it, and will never start it.
    NeverStarts,
    /// It is over.
    Ended(Blame),
}

/// Why a call to a batch system failed, in the system's own words.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum BatchError {
    /// Its commands are not there.
    #[error("{0}")]
    NotInstalled(String),
    /// It is busy or away, or the user's queue is full.
    #[error("{0}")]
    Temporary(String),
    /// Anything else.
    #[error("{0}")]
    Refused(String),
}
