//! What goes into the scheduler, and what comes out.

use std::time::Duration;

use cutsweep_model::{Loss, Needs, Resources, StartOrder, TrialKey, WorkerId};

/// Time since the scheduler started.
pub type Time = Duration;

/// A trial as the scheduler first learns of it.
#[derive(Clone, Copy, Debug)]
pub enum Start {
    Wanted {
        needs: Needs,
        order: StartOrder,
        losses: u16,
    },
    /// The trial is stored as crashed, which a worker that still has it would prove wrong.
    Crashed {
        needs: Needs,
        losses: u16,
    },
    /// No sweep asks for the trial now, but a result would be kept.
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
    Normal,
    /// The trial failed at once, as all trials would on a broken node.
    QuickFailure,
}

/// What a coordinator on the same machine can see of a worker's process.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ProcessState {
    Running,
    Stopped,
    Ended,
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
    /// The worker is back, so remove that loss from the store.
    Refund {
        trial: TrialKey,
        worker: WorkerId,
    },
    /// Store that this worker takes part, then call `on_enrolled`.
    Enrol(WorkerId),
    /// Trials that work elsewhere fail at once on this worker: send it away.
    SetAside(WorkerId),
    /// The scheduler no longer knows this worker: close its connection, and remove it from the store.
    Forget(WorkerId),
}
