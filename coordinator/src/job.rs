//! What the coordinator is asked to get done, and whom it tells.

use std::sync::Arc;
use std::time::SystemTime;

use cutsweep_model::TrialSource;
use cutsweep_proto::{PageRequest, Refusal, assignment};

use crate::{SweepFiles, SweepRecord};

/// One run's work.
pub struct Job {
    /// The sweeps, which replace those with the same names or files in the store.
    pub sweeps: Vec<(SweepRecord, SweepFiles)>,
    /// Which trials there are.
    pub source: Box<dyn TrialSource>,
    /// How to run them.
    pub tasks: Arc<dyn Tasks>,
    /// Where the results go from the store.
    pub output: Arc<dyn Output>,
}

/// How to run the trials of a [`TrialSource`], each by the index of its proposal.
pub trait Tasks: Send + Sync {
    /// What to send to a worker.
    fn task(&self, index: usize) -> Task;
    /// A short description.
    fn label(&self, index: usize) -> String;
    /// For a result that arrives now from an attempt that started then: the listing of the scripts that
    /// it ran, or why it may not be this trial's. May block.
    fn check(&self, index: usize, started: SystemTime) -> Result<Option<String>, Doubt>;
    /// Whether the files in a listing of some sweep's inputs have been as it says since then. May block.
    fn are_unchanged(&self, inputs: &str, since: SystemTime) -> bool;
    /// The files that one of a task's `file_sets` stands for.
    fn files_in(&self, file_set: &[u8]) -> Option<Vec<cutsweep_proto::File>>;
    /// Where one of those files is. No other file is ever sent.
    fn path_of(&self, hash: &[u8]) -> Option<std::path::PathBuf>;
}

/// The program around the coordinator.
pub trait Output: Send + Sync {
    /// Brings the result files up to date. May block.
    fn write_results(&self, scope: Scope) -> Result<(), Box<dyn std::error::Error + Send + Sync>>;
    /// Answers a request of the live page. May block.
    fn answer_page(&self, request: &PageRequest) -> Result<Vec<u8>, Refusal>;
    /// Tells the user something.
    fn notice(&self, message: &str);
}

/// Which trials the results have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    /// Those of each sweep as last given.
    Current,
    /// Also the finished trials that later edits dropped.
    WithDropped,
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
    /// Every attempt would, as this file has changed. That ends the run.
    InputChanged(std::path::PathBuf),
}
