//! A run's frames at one moment, with caches of the answers that every page needs.

use std::sync::OnceLock;

use cutsweep_results::{Columns, Progress, SweepFrames, Trial};
use cutsweep_run::Version;

use crate::Refusal;

pub struct Snapshot {
    pub version: Version,
    pub sweeps: Vec<SweepFrames>,
    progress: OnceLock<Progress>,
    /// One for each sweep.
    columns: Vec<OnceLock<Columns>>,
}

impl Snapshot {
    pub fn new(version: Version, sweeps: Vec<SweepFrames>) -> Self {
        let columns = sweeps.iter().map(|_| OnceLock::new()).collect();
        Self { version, sweeps, progress: OnceLock::new(), columns }
    }

    pub fn progress(&self) -> &Progress {
        self.progress.get_or_init(|| Progress::of(&self.sweeps))
    }

    fn index_of(&self, name: &str) -> Result<usize, Refusal> {
        let found = self.sweeps.iter().position(|sweep| sweep.info.name == name);
        found.ok_or_else(|| Refusal::BadQuestion(format!("The run has no sweep `{name}`.")))
    }

    pub fn sweep(&self, name: &str) -> Result<&SweepFrames, Refusal> {
        Ok(&self.sweeps[self.index_of(name)?])
    }

    pub fn columns(&self, name: &str) -> Result<&Columns, Refusal> {
        let index = self.index_of(name)?;
        Ok(self.columns[index].get_or_init(|| self.sweeps[index].columns()))
    }

    pub fn trial(&self, prefix: &str) -> Result<Trial<'_>, Refusal> {
        let found = self.sweeps.iter().find_map(|sweep| sweep.trial(prefix));
        found.ok_or_else(|| Refusal::BadQuestion(format!("No trial's id starts with `{prefix}`.")))
    }
}
