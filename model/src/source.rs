//! Where a run's trials come from.

use crate::{Ending, Limits, Resources, TrialId, Value};

/// Proposes trials, and may choose later ones from the results of earlier ones. It knows nothing of storage.
///
/// A run first shows it every stored result, and then takes all its proposals. After that it shows each
/// result twice, and asks again each time: as a preview when the trial ends, and for good once it is on disk.
/// A proposal is stored before it runs. The run ends when all that was proposed has a result, or
/// waits at a closed [`Gate`].
pub trait TrialSource: Send {
    /// One more trial, or `None` if there is none until another result is observed.
    fn propose(&mut self) -> Option<Proposal>;

    /// Whether it wants to see results. A plain grid does not, which spares reading them.
    fn is_adaptive(&self) -> bool;

    /// A stored result, which replaces any earlier one of that trial. The trial need not be one that was proposed.
    fn observe(&mut self, result: &Observation);

    /// A result that is not yet stored, and may still be withdrawn. What follows from it starts at once.
    fn preview(&mut self, result: &Observation);

    /// Undoes the preview of this trial, and gives the proposals that rested on it.
    fn withdraw(&mut self, id: TrialId) -> Vec<Retraction>;

    /// What each worker offers now. A source that draws from results then knows how many trials to keep going.
    fn on_workers(&mut self, workers: &[Resources]);

    /// How many more trials it means to propose for the sweep of this index, as far as that is known.
    fn still_to_come(&self, sweep: usize) -> usize;

    /// The gates that have changed since the last call. A group starts open.
    fn take_gates(&mut self) -> Vec<(Group, Gate)>;

    /// What the user should know at the end, each item with its sweep's name.
    fn warnings(&self) -> Vec<(String, String)>;
}

/// One trial of one sweep. A trial that two sweeps share is proposed for each.
#[derive(Clone, Debug)]
pub struct Proposal {
    /// The trial.
    pub id: TrialId,
    /// The source's own number for the trial, by which the run asks for its task.
    pub index: usize,
    /// What it needs of a worker.
    pub needs: Needs,
    /// When it starts among the first proposals. Later ones follow as they come.
    pub order: StartOrder,
    /// A guess at its running time, in units of its pipeline's own; 0 where there is none.
    pub cost: f32,
    /// Whether it runs even if it has a result. That one stays until the next is stored.
    pub is_rerun: bool,
    /// The index of the sweep.
    pub sweep: usize,
    /// Rows are in this order, whichever was proposed first. No two proposals have the same.
    pub position: usize,
    /// Its pipeline's name.
    pub pipeline: &'static str,
    /// Its seed.
    pub seed: u64,
    /// Its parameters, as a JSON object.
    pub parameters: String,
}

/// A [`Proposal`] that its source takes back.
#[derive(Clone, Copy, Debug)]
pub struct Retraction {
    /// The trial that was proposed.
    pub id: TrialId,
    /// The proposal's position.
    pub position: usize,
}

/// What a trial needs of a worker.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Needs {
    /// What it may use.
    pub limits: Limits,
    /// The trials with which it shares a [`Gate`].
    pub group: Group,
}

/// Smaller goes first. The first number is that of the trial's seed among its point's.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct StartOrder(pub [u32; 3]);

/// Trials that may or may not start, all together.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Group(pub u32);

/// Whether the trials of a [`Group`] may start. Ordered from most to least restrictive.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Gate {
    /// Too many of them have failed. Those that run already go on.
    Stopped,
    /// Not before other trials are `ok`. Any that have started are recalled.
    Waiting,
    /// Until so many more have failed.
    OpenForFailures(usize),
    /// They may.
    Open,
}

/// A result, as a [`TrialSource`] sees it.
#[derive(Clone, Debug)]
pub struct Observation {
    /// The trial.
    pub id: TrialId,
    /// How it ended.
    pub ending: Ending,
    /// A JSON object, or empty.
    pub metrics: String,
    /// Its running time.
    pub wall_seconds: f64,
    /// The CPU time of all its processes.
    pub cpu_seconds: f64,
    /// The most memory that they had together.
    pub peak_memory_bytes: u64,
}

impl Observation {
    /// The columns that are measured for every trial.
    pub const MEASURED: [&str; 3] = ["wall_seconds", "cpu_seconds", "peak_memory_bytes"];

    /// A metric or one of [`MEASURED`](Self::MEASURED), if it is a finite number. A flag counts as 0 or 1.
    pub fn number(&self, name: &str) -> Option<f64> {
        let measured = [self.wall_seconds, self.cpu_seconds, self.peak_memory_bytes as f64];
        let number = match Self::MEASURED.iter().position(|column| *column == name) {
            Some(place) => measured[place],
            None => {
                let metrics: crate::metrics::Object = serde_json::from_str(&self.metrics).ok()?;
                let nested = || crate::metrics::nested(&metrics).into_iter().find(|(inner, _)| inner == name);
                let value = metrics.get(name).cloned().or_else(|| Some(nested()?.1))?;
                let value = Value::from_json(value)?;
                value.number().or(value.flag().map(f64::from))?
            }
        };
        number.is_finite().then_some(number)
    }
}
