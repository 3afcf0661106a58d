//! What goes into the scheduler, and what comes out.

use std::time::Duration;

use cutsweep_model::{Needs, Resources, StartOrder};

/// Time since the scheduler started.
pub type Time = Duration;

/// A trial's row in the store.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct TrialKey(pub u32);

/// A worker process, across its connections.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct WorkerId(pub u64);

/// A trial as the scheduler first learns of it.
#[derive(Clone, Copy, Debug)]
pub enum Start {
    /// It is to be run.
    Wanted {
        needs: Needs,
        order: StartOrder,
        losses: u16,
    },
    /// It is stored as crashed, which a worker that still has it would prove wrong.
    Crashed {
        needs: Needs,
        losses: u16,
    },
    /// No sweep asks for it now, but a result would be kept.
    Dormant,
    Done,
}

/// What an earlier coordinator left behind.
#[derive(Clone, Debug, Default)]
pub struct Past {
    /// The workers that it had when it was killed. Empty if it ended in good order.
    pub workers: Vec<WorkerId>,
    /// The losses that rest on the guess that a worker had died.
    pub presumed_lost: Vec<(TrialKey, WorkerId)>,
}

/// What a worker offers.
#[derive(Clone, Copy, Debug, Default)]
pub struct Capacity {
    pub resources: Resources,
    pub ends_at: Option<Time>,
}

/// A trial that a worker says it runs, and for how long it has.
#[derive(Clone, Copy, Debug)]
pub struct Running {
    pub trial: TrialKey,
    pub time: Duration,
}

/// The trials that a worker says it has.
#[derive(Clone, Debug, Default)]
pub struct Holdings {
    pub running: Vec<Running>,
    pub finished: Vec<TrialKey>,
}

/// What a result says about the worker that it came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// The trial succeeded, or at least ran for a while.
    Sound,
    /// It failed at once, as all trials would on a broken node.
    QuickFailure,
}

/// What a coordinator on the same machine can see of a worker's process.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ProcessState {
    Running,
    Stopped,
    Ended,
}

/// Whose doing it was that a worker's job ended.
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
        matches!(self, Self::WorkerLost | Self::Killed | Self::OutlastedWalltime)
    }

    pub fn describe(self) -> &'static str {
        match self {
            Self::WorkerLost => "its worker died or fell silent",
            Self::Killed => "its process was killed from outside",
            Self::OutlastedWalltime => "it outlasted a worker's whole walltime",
            Self::JobEnded => "its worker's job or node was lost",
            Self::HandedBack => "its worker handed it back",
            Self::Unclaimed => "its worker no longer had it",
            Self::ResultLost => "its worker was lost before it sent the result",
            Self::WorkerSuspended => "its worker fell silent, as it is suspended",
        }
    }
}

/// What the scheduler wants done. `R` is a result, which it never looks into.
#[derive(Debug, PartialEq)]
pub enum Command<R> {
    Assign(WorkerId, TrialKey),
    Revoke(WorkerId, TrialKey),
    Acknowledge(WorkerId, TrialKey),
    /// Store this result, then call `on_stored` or `on_refused`.
    Store {
        trial: TrialKey,
        result: R,
        attempts: u16,
    },
    /// Store that the trial crashed.
    StoreCrash {
        trial: TrialKey,
        worker: WorkerId,
        loss: Loss,
        attempts: u16,
    },
    RecordLoss {
        trial: TrialKey,
        worker: WorkerId,
        loss: Loss,
    },
    /// The trial has not crashed after all.
    Reopen(TrialKey),
    /// The worker is back, so strike that loss from the record.
    Refund {
        trial: TrialKey,
        worker: WorkerId,
    },
    /// Store that this worker takes part, then call `on_enrolled`.
    Enrol(WorkerId),
    /// Trials that work elsewhere fail at once on this worker: send it away.
    SetAside(WorkerId),
    /// The scheduler no longer knows this worker: close its connection, and strike it from the record.
    Forget(WorkerId),
}
