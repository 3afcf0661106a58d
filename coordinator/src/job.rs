//! What the coordinator is asked to get done.

use std::sync::Arc;
use std::time::SystemTime;

use cutsweep_model::{Limits, Status, TrialId};
use cutsweep_proto::assignment;

/// A trial that the run asks for.
#[derive(Clone, Copy, Debug)]
pub struct Wanted {
    /// Its id.
    pub id: TrialId,
    /// What it may use.
    pub limits: Limits,
    /// A guess at its running time. Dearer trials start first.
    pub cost: f32,
}

/// What a worker needs in order to run a trial.
pub struct Task {
    /// What to run.
    pub task: assignment::Task,
    /// Its input file.
    pub input: Option<InputFile>,
}

/// A file that workers need.
pub struct InputFile {
    /// The hash of its contents.
    pub hash: [u8; 32],
    /// The one copy of them.
    pub contents: Arc<dyn AsRef<[u8]> + Send + Sync>,
}

/// Why a result may come from other files than its trial's id stands for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Doubt {
    /// That cannot be known of this attempt, so the trial runs again.
    Unverifiable,
    /// Every attempt would, which ends the run with this message.
    InputChanged(String),
}

/// The trials of a run, by index, and the program around the coordinator.
pub trait Job: Send + Sync + 'static {
    /// The number of trials.
    fn trials(&self) -> usize;
    /// One of them.
    fn wanted(&self, index: usize) -> Wanted;
    /// How to run it.
    fn task(&self, index: usize) -> Task;
    /// A short description of it.
    fn label(&self, index: usize) -> String;
    /// For a result that arrives now from an attempt that started then: the listing of the scripts that
    /// it ran, or why it may not be this trial's. May block.
    fn check(&self, index: usize, started: SystemTime) -> Result<Option<String>, Doubt>;
    /// Whether the files in a listing of some sweep's inputs have been as it says since then. May block.
    fn are_unchanged(&self, inputs: &str, since: SystemTime) -> bool;
    /// Brings the result files up to date. May block.
    fn write_results(&self) -> Result<(), String>;
    /// Writes the results of all trials, the dropped ones too, for an export. May block.
    fn write_all_results(&self) -> Result<(), String>;
    /// Tells the user something.
    fn notice(&self, message: &str);
}

/// Whether trials that ended `failed` or `crashed` run again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Retry {
    /// They keep their results.
    Never,
    /// They run again.
    Failed,
}

/// How a trial ended, and under which limits.
#[derive(Clone, Copy, Debug)]
pub struct Ending {
    /// Its status.
    pub status: Status,
    /// The attempts that it took.
    pub attempts: u32,
    /// The limits that it had.
    pub limits: Limits,
}

impl Ending {
    /// Whether the result stands under these limits, or the trial has to run again.
    pub fn stands(&self, limits: Limits, retry: Retry) -> bool {
        let (then, larger) = (self.limits, self.limits.larger(limits));
        match self.status {
            Status::Ok => true,
            Status::Timeout => larger.time_millis() == then.time_millis(),
            Status::OutOfMemory => larger.resources.memory == then.resources.memory,
            Status::Failed => retry == Retry::Never,
            Status::Crashed => retry == Retry::Never && self.attempts >= limits.attempts.into(),
            Status::Pending => false,
        }
    }
}
