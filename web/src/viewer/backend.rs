//! Where a viewer's results come from.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Result;
use cutsweep_proto::{LogPiece, RunStatus, TrialHistory};
use cutsweep_run::LiveRun;
use cutsweep_store::Store;

/// The most running trials that the overview names.
pub(super) const MAX_RUNNING: usize = 100;

pub enum Backend {
    /// The coordinator in this process.
    Live(Arc<LiveRun>),
    /// A run's folder that no coordinator holds.
    Stored,
    /// Parquet files with no store beside them.
    Merged,
    /// The Parquet files of a live run whose coordinator does not answer, for this reason.
    OutOfReach(String),
}

impl Backend {
    /// `None` unless a coordinator is at work.
    pub fn status(&self) -> Option<RunStatus> {
        let Self::Live(run) = self else { return None };
        run.status(MAX_RUNNING)
    }

    /// A folder's store is held for just one question, so that a run can start at any time.
    pub fn store(&self, folder: &Path) -> Result<Option<Store>> {
        Ok(match self {
            Self::Live(run) => Some(run.frames.store().clone()),
            Self::Stored => Some(Store::open(folder)?),
            Self::Merged | Self::OutOfReach(_) => None,
        })
    }

    /// The file that a sweep was read from.
    pub fn path_of(&self, folder: &Path, sweep: &str) -> Result<Option<PathBuf>> {
        let Some(store) = self.store(folder)? else { return Ok(None) };
        Ok(store.sweeps()?.into_iter().find(|record| record.info.name == sweep).map(|record| record.path))
    }

    /// What the trial has printed so far, if it is running.
    pub fn live_log(&self, trial: &[u8]) -> Option<LogPiece> {
        let Self::Live(run) = self else { return None };
        run.log_of(trial)
    }

    pub fn history(&self, folder: &Path, id: &str) -> Result<Option<TrialHistory>> {
        let Some(store) = self.store(folder)? else { return Ok(None) };
        Ok(store.find_trials(id)?.pop())
    }
}
