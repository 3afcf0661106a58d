//! What the coordinator is asked to get done, and whom it tells.

use std::sync::Arc;
use std::time::SystemTime;

use cutsweep_model::{Fingerprints, TrialIndex, TrialSource};
use cutsweep_proto::{PageRequest, Refusal, assignment};
use cutsweep_store::{Generation, SweepFiles, SweepRecord};

/// One run's work.
pub struct Workload {
    /// The sweeps, which replace those with the same names or files in the store.
    pub sweeps: Vec<(SweepRecord, SweepFiles)>,
    pub source: Box<dyn TrialSource>,
    pub tasks: Arc<dyn Tasks>,
    /// Where the results go from the store.
    pub output: Arc<dyn Output>,
}

/// How to run the trials of a [`TrialSource`], each by the index of its proposal.
pub trait Tasks: Send + Sync {
    fn task(&self, index: TrialIndex, generation: Generation) -> Task;
    fn label(&self, index: TrialIndex) -> String;
    /// For a result that arrives now from an attempt that started then: the scripts that the
    /// attempt ran, or why the result may not be this trial's. May block.
    fn check(&self, index: TrialIndex, started: SystemTime) -> Result<Fingerprints, StaleInputs>;
    /// Whether these files have had these contents ever since that time. May block.
    fn are_unchanged(&self, inputs: &Fingerprints, since: SystemTime) -> bool;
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
    fn notice(&self, message: &str);
}

/// Which trials the results have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    /// The trials of each sweep as last given.
    Current,
    /// Also the finished trials that later edits dropped.
    WithDropped,
}

/// What a worker needs in order to run a trial.
pub struct Task {
    pub task: assignment::Task,
    pub input: Option<InputFile>,
}

/// A file that workers need.
pub struct InputFile {
    pub hash: [u8; 32],
    /// Shared by all workers' streams.
    pub contents: Arc<dyn AsRef<[u8]> + Send + Sync>,
}

/// Why a result may come from other files than its trial's id stands for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum StaleInputs {
    /// The files may have been edited while this attempt ran, so the trial runs again.
    Unverifiable,
    /// This file has changed since the plan was made, which ends the run.
    InputChanged(std::path::PathBuf),
}
