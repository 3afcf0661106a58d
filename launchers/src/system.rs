//! What a fleet needs of a batch system.

use std::path::PathBuf;

use cutsweep_model::{Blame, JobId, Resources};

use crate::CommandRunner;

/// One run's jobs in a batch system. Each job starts one worker, which joins that run.
///
/// The calls may block for minutes.
pub trait BatchSystem: Send {
    /// For messages.
    fn name(&self) -> &'static str;

    /// Queues one more job, on none of these nodes.
    fn submit(&mut self, avoided_nodes: &[String]) -> Result<JobStatus, BatchError>;

    /// These jobs in whatever state, as far as the system still remembers them. It may add others of the run.
    fn poll(&mut self, jobs: &[JobId]) -> Result<Vec<JobStatus>, BatchError>;

    /// The run's jobs that have not ended, also those of an earlier coordinator.
    fn find(&mut self) -> Result<Vec<JobStatus>, BatchError>;

    /// Cancels all the run's jobs, also any that a failed `submit` left behind.
    fn cancel(&mut self) -> Result<(), BatchError>;

    fn cancel_job(&mut self, job: &JobStatus) -> Result<(), BatchError>;

    /// What the system itself has written of why it ended the job, outside the job's output.
    fn reason_for_end(&self, _: &JobId) -> Option<String> {
        None
    }

    /// What is taken to have ended a job that the system no longer lists.
    fn blame_for_unlisted(&self) -> Blame {
        Blame::Cluster
    }

    /// What the user should be told since the last call.
    fn take_notices(&mut self) -> Vec<String> {
        Vec::new()
    }

    /// Where a job writes its output.
    fn output_file(&self, job: &JobId) -> PathBuf;
}

/// A batch system, and how much of it a run may use.
pub struct Launcher {
    pub system: Box<dyn BatchSystem>,
    /// What the worker of each job has.
    pub resources: Resources,
    /// The most jobs at once.
    pub max_jobs: usize,
    /// What runs the system's commands.
    pub runner: CommandRunner,
}

/// What a batch system says of a job.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct JobStatus {
    pub id: JobId,
    /// The batch system's own id of the job.
    pub name: String,
    pub phase: JobPhase,
    /// The state in the system's own word.
    pub state: String,
    /// Why the job waits, or where it runs.
    pub detail: String,
}

impl JobStatus {
    /// The status of a job that was just accepted.
    pub fn submitted(id: JobId, name: String) -> Self {
        Self { id, name, phase: JobPhase::Waiting, state: "PENDING".to_owned(), detail: String::new() }
    }
}

/// What a job's state means to the run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum JobPhase {
    /// Queued, held or suspended.
    Waiting,
    Running,
    /// The system has accepted the job, and will never start it.
    NeverStarts,
    /// The system has tried to start the job and has given up. Another may start.
    FailedToStart,
    Ended(Blame),
}

/// Why a call to a batch system failed, in the system's own words.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum BatchError {
    /// The system's commands are not there.
    #[error("{0}")]
    NotInstalled(String),
    /// The system is busy or away, or the user's queue is full.
    #[error("{0}")]
    Temporary(String),
    /// The command was killed at its time limit.
    #[error("{0}")]
    Unanswered(String),
    #[error("{0}")]
    Refused(String),
}
