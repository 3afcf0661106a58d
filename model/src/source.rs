//! Where a run's trials come from.

use std::sync::Arc;
use std::time::Duration;

use crate::columns::{SHARED_TRAINING_SECONDS, TRAINING_SECONDS};
use crate::{Ending, Limits, Resources, SweepIndex, TrialId, TrialIndex, Values};

/// Proposes trials, and may choose later ones from the results of earlier ones. It knows nothing of storage.
///
/// A run first shows it every stored result, and then takes all its proposals. After that it shows each
/// result twice, and asks again each time: as a preview when the trial ends, and for good once it is on disk.
/// A proposal is stored before it runs. The run ends when all that was proposed has a result, or
/// waits at a closed [`Gate`].
pub trait TrialSource: Send {
    /// One more trial, or `None` if there is none until another result is observed.
    fn propose(&mut self) -> Option<Proposal>;

    /// How much of each stored result the source looks at.
    fn detail(&self) -> Detail;

    /// Whether results change what it does. Those of a plain grid do not.
    fn is_adaptive(&self) -> bool {
        self.detail() > Detail::Endings
    }

    /// A stored result, which replaces any earlier one of that trial. The trial need not be one that was proposed.
    fn observe(&mut self, result: &Observation);

    /// A result that is not yet stored, and may still be withdrawn. What follows from it starts at once.
    fn preview(&mut self, result: &Observation);

    /// Undoes the preview of this trial, and gives the proposals that rested on it.
    fn withdraw(&mut self, id: TrialId) -> Vec<Retraction>;

    /// News of a running trial's curve: rows that follow those shown before, or else replace them all.
    fn on_steps(&mut self, id: TrialId, rows: &[Values], replaces: bool) -> Decision;

    /// When a trial that is about to start is to be stopped, if it has not ended by then.
    fn cap(&self, id: TrialId) -> Option<Cap>;

    /// What each worker offers now. A source that draws from results then knows how many trials to keep going.
    fn on_workers(&mut self, workers: &[Resources]);

    /// How many more trials it means to propose for the sweep, as far as that is known.
    fn still_to_come(&self, sweep: SweepIndex) -> usize;

    /// The gates that have changed since the last call. A group starts open.
    fn take_gates(&mut self) -> Vec<(Group, Gate)>;

    /// What the user should know at the end, each item with its sweep's name.
    fn warnings(&self) -> Vec<(String, String)>;

    /// Why it has given up on some sweeps, in the same form. The run has then failed.
    fn errors(&self) -> Vec<(String, String)>;
}

/// How much an [`Observation`] has. Each has all that the one before it has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Detail {
    Endings,
    Metrics,
    Curves,
}

/// One trial of one sweep. A trial that two sweeps share is proposed for each.
#[derive(Clone, Debug)]
pub struct Proposal {
    pub id: TrialId,
    /// The source's own number for the trial, by which the run asks for its task.
    pub index: TrialIndex,
    pub needs: Needs,
    /// Orders the proposals that are made before the run starts. Later ones start in the order of their arrival.
    pub order: StartOrder,
    /// Counts the seeds of the trial's point, from 0.
    pub seed_number: u32,
    /// A guess at the running time, in the pipeline's own unit. 0 if there is no guess.
    pub cost: f32,
    /// The same for all trials that train the same models, and so can share them.
    pub models: Option<u64>,
    pub sweep: SweepIndex,
    /// Rows are in this order, whichever was proposed first. No two proposals have the same.
    pub position: usize,
    pub pipeline: &'static str,
    pub seed: u64,
    pub parameters: Values,
}

/// What becomes of a running trial.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Decision {
    Continue,
    /// The trial ends as `stopped`, with the metrics and the curve that it has reached. The text says why.
    Stop(String),
}

/// A running time at which a trial ends as `stopped`. It is no limit: the trial has not failed to finish in time.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cap {
    pub time: Duration,
    pub reason: String,
}

/// A [`Proposal`] that its source takes back.
#[derive(Clone, Copy, Debug)]
pub struct Retraction {
    pub id: TrialId,
    pub position: usize,
}

/// What a trial needs of a worker.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Needs {
    pub limits: Limits,
    pub group: Group,
}

/// Smaller goes first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct StartOrder(pub [u32; 3]);

/// The trials that share one [`Gate`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Group(pub u32);

/// Whether the trials of a [`Group`] may start. Ordered from most to least restrictive, so `min` combines two gates.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Gate {
    /// Too many trials have failed. Those that are running go on.
    Stopped,
    /// Other trials have to be `ok` first. Any trial that has started is recalled.
    Waiting,
    /// Open until this many more trials have failed.
    OpenForFailures(usize),
    Open,
}

/// A result, as a [`TrialSource`] sees it.
#[derive(Clone, Debug, Default)]
pub struct Observation {
    pub id: TrialId,
    pub ending: Ending,
    pub metrics: Values,
    pub curve: Arc<[Values]>,
    pub wall_seconds: Option<f64>,
    pub cpu_seconds: Option<f64>,
    pub peak_memory_bytes: Option<u64>,
    /// For a preview: whether storing the result will change the trial's folder.
    pub has_files: bool,
}

/// A trial's `wall_seconds`, in the parts that decide how long a trial like it will hold its slot.
#[derive(Clone, Copy, Debug, Default)]
pub struct RunningTime {
    /// What every such trial has to spend.
    pub own: f32,
    /// The training of models that trials can share, whichever trial has done it.
    pub training: f32,
}

impl Observation {
    /// The columns that are measured for every trial.
    pub const MEASURED: [&str; 3] = ["wall_seconds", "cpu_seconds", "peak_memory_bytes"];

    /// `None` if it was not measured.
    pub fn running_time(&self) -> Option<RunningTime> {
        let whole = self.wall_seconds.filter(|seconds| seconds.is_finite())?.clamp(0.0, 1e9);
        let may_share = self.metrics.number(SHARED_TRAINING_SECONDS).is_some();
        let training =
            self.metrics.number(TRAINING_SECONDS).filter(|_| may_share).unwrap_or(0.0).clamp(0.0, whole);
        Some(RunningTime { own: (whole - training) as f32, training: training as f32 })
    }

    /// A metric or one of [`MEASURED`](Self::MEASURED), if it is a finite number. A flag counts as 0 or 1.
    pub fn number(&self, name: &str) -> Option<f64> {
        let measured =
            [self.wall_seconds, self.cpu_seconds, self.peak_memory_bytes.map(|bytes| bytes as f64)];
        match Self::MEASURED.iter().position(|column| *column == name) {
            Some(place) => measured[place].filter(|number| number.is_finite()),
            None => self.metrics.number(name),
        }
    }
}
