//! How an attempt at a trial can end with no result.

/// Why a worker's batch job ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Blame {
    /// The worker died, perhaps of a trial.
    Worker,
    /// It was pre-empted, cancelled or out of time, or its node failed.
    Cluster,
}

/// Why an attempt gave no result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Loss {
    WorkerLost,
    Killed,
    OutlastedWalltime,
    HandedBack,
    /// The worker's job was pre-empted, cancelled or timed out, or its node failed.
    JobEnded,
    /// The trial was handed back or lost with its job, and that has happened too often to be chance.
    InterruptedAgain,
    /// The worker does not have the trial that it was given.
    Unclaimed,
    /// The trial had ended, and so did not kill the worker that was lost with its result.
    ResultLost,
    /// The worker's process is stopped, and so was not killed by a trial.
    WorkerSuspended,
}

impl Loss {
    /// Whether it counts against the trial's attempts.
    pub fn is_charged(self) -> bool {
        matches!(self, Self::WorkerLost | Self::Killed | Self::OutlastedWalltime | Self::InterruptedAgain)
    }

    pub fn describe(self) -> &'static str {
        match self {
            Self::WorkerLost => "its worker died or fell silent",
            Self::Killed => "its process was killed from outside",
            Self::OutlastedWalltime => "it outlasted a worker's whole walltime",
            Self::JobEnded => "its worker's job or node was lost",
            Self::InterruptedAgain => {
                "its job was ended under it yet again, perhaps at a limit on time or memory"
            }
            Self::HandedBack => "its worker handed it back",
            Self::Unclaimed => "its worker no longer had it",
            Self::ResultLost => "its worker was lost before it sent the result",
            Self::WorkerSuspended => "its worker fell silent, as it is suspended",
        }
    }
}
