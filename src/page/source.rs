//! Where a viewer's results come from.

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use anyhow::Result;
use cutsweep_coordinator::{Handle, Store};
use cutsweep_proto::{LogPiece, ReadLogRequest, RunStatus, TrialHistory};

use crate::folder::former_cpus;
use crate::live_frames::LiveFrames;

/// The most running trials that the overview names.
pub(super) const MAX_RUNNING: usize = 100;

pub enum Source {
    /// The coordinator in this process.
    Live(LiveRun),
    /// A run's folder that no coordinator holds.
    Stored,
    /// Parquet files with no store beside them.
    Merged,
    /// The Parquet files of a live run whose coordinator does not answer, for this reason.
    OutOfReach(String),
}

pub struct LiveRun {
    pub frames: Arc<LiveFrames>,
    /// Set once the coordinator has started.
    pub handle: Arc<OnceLock<Handle>>,
    /// The coordinator's.
    pub runtime: tokio::runtime::Handle,
}

impl Source {
    /// `None` unless a coordinator is at work.
    pub(super) fn status(&self) -> Option<RunStatus> {
        let Self::Live(run) = self else { return None };
        run.runtime.block_on(run.handle.get()?.status(MAX_RUNNING))
    }

    /// A folder's store is held for just one question, so that a run can start at any time.
    pub(super) fn store(&self, folder: &Path) -> Result<Option<Store>> {
        Ok(match self {
            Self::Live(run) => Some(run.frames.store().clone()),
            Self::Stored => Some(Store::open(folder, former_cpus)?),
            Self::Merged | Self::OutOfReach(_) => None,
        })
    }

    /// The file that a sweep was read from.
    pub(super) fn path_of(&self, folder: &Path, sweep: &str) -> Result<Option<PathBuf>> {
        let Some(store) = self.store(folder)? else { return Ok(None) };
        Ok(store.sweeps()?.into_iter().find(|record| record.name == sweep).map(|record| record.path.into()))
    }

    /// What the trial has printed so far, if it is running.
    pub(super) fn live_log(&self, trial: &[u8]) -> Option<LogPiece> {
        let Self::Live(run) = self else { return None };
        let request = ReadLogRequest { trial_id: trial.to_vec(), ..ReadLogRequest::default() };
        run.runtime.block_on(run.handle.get()?.read_log(request)).filter(|piece| piece.attempt != 0)
    }

    pub(super) fn history(&self, folder: &Path, id: &str) -> Result<Option<TrialHistory>> {
        let Some(store) = self.store(folder)? else { return Ok(None) };
        Ok(store.find_trials(id)?.pop())
    }
}
