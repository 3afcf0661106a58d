//! What the coordinator is asked to get done, and whom it tells.

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use cutsweep_model::time::micros;
use cutsweep_model::{Fingerprints, TrialIndex, TrialSource};
use cutsweep_proto::file::Form;
use cutsweep_proto::{File, PageRequest, Refusal, TrialResult, assignment, path_bytes};
use cutsweep_store::PlannedSweep;

/// One run's work.
pub struct Workload {
    /// The sweeps, which replace those with the same names or files in the store.
    pub sweeps: Vec<PlannedSweep>,
    pub source: Box<dyn TrialSource>,
    pub tasks: Arc<dyn Tasks>,
    /// Where the results go from the store.
    pub output: Arc<dyn Output>,
}

/// How to run the trials of a [`TrialSource`], each by the index of its proposal.
pub trait Tasks: Send + Sync {
    fn task(&self, index: TrialIndex) -> Task;
    fn label(&self, index: TrialIndex) -> String;
    /// Why a result may not be this trial's. It had arrived by the moment `asked`. May block.
    fn check(&self, index: TrialIndex, result: &TrialResult, asked: Instant) -> Result<(), StaleInputs>;
    /// Whether the watched files of a sweep are as they were. May block.
    fn are_unchanged(&self, watched: &Fingerprints) -> bool;
    /// The files that a key of a task stands for. No other file of the user's is ever sent. May block.
    fn files_in(&self, file_set: &[u8]) -> Result<Vec<OfferedFile>, Refusal>;
}

/// A file that a worker may ask for.
#[derive(Clone)]
pub struct OfferedFile {
    pub file: File,
    /// What is sent, if the file has a key.
    pub path: PathBuf,
}

impl OfferedFile {
    /// One that a trial has written, which nobody needs to hash. Another trial finds it as `name`.
    pub fn written(name: &Path, path: PathBuf, form: Form) -> std::io::Result<Self> {
        let found = path.metadata()?;
        let mut file = File {
            path: path_bytes(name),
            form: form.into(),
            source: path_bytes(&path),
            size: Some(found.len()),
            modified_at_micros: micros(found.modified()?),
            mode: found.mode(),
            is_missed: true,
            ..File::default()
        };
        file.key = blake3::hash(format!("{file:?}").as_bytes()).as_bytes().to_vec();
        Ok(Self { file, path })
    }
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
    /// Whether what the trial writes is not wanted once it has ended.
    pub discards_files: bool,
    pub origin: cutsweep_proto::Origin,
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
    InputChanged(PathBuf),
}
