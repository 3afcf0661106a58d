//! A run's folder while this process holds its store.

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use anyhow::{Context, Result};
use cutsweep_coordinator::Handle;
use cutsweep_model::text::shell_quoted;
use cutsweep_proto::{Access, LogPiece, ReadLogRequest, RunStatus};
use cutsweep_store::{Logs, Pulse, Store, StoreError};

use crate::{Console, LiveFrames, bad_input, guard};

/// Dropping it leaves `run.db` whole without its write-ahead log, however the run ends.
pub struct HeldFolder {
    /// Absolute, and with no links.
    pub path: PathBuf,
    pub run: Arc<LiveRun>,
    _pulse: Pulse,
}

/// A way to look at the run of this process from another thread.
pub struct LiveRun {
    pub frames: LiveFrames,
    /// Set once the coordinator has started.
    pub(super) handle: OnceLock<Handle>,
    runtime: tokio::runtime::Handle,
}

impl LiveRun {
    /// Names the first `labels` running trials. `None` unless the coordinator is at work. Blocks.
    pub fn status(&self, labels: usize) -> Option<RunStatus> {
        self.runtime.block_on(self.handle.get()?.status(labels))
    }

    /// What the trial has printed so far, if it is running. Blocks.
    pub fn log_of(&self, trial_id: &[u8]) -> Option<LogPiece> {
        let request = ReadLogRequest { trial_id: trial_id.to_vec(), ..ReadLogRequest::default() };
        self.runtime.block_on(self.handle.get()?.read_log(request)).filter(|piece| piece.attempt != 0)
    }
}

impl HeldFolder {
    /// Creates or upgrades the folder as need be. To be called within the coordinator's runtime.
    pub fn open(folder: &Path, console: &dyn Console) -> Result<Self> {
        guard::refuse_users_files(folder)?;
        set_merged_results_aside(folder, console)?;
        std::fs::create_dir_all(folder)
            .map_err(|error| bad_input(format!("cannot create {}: {error}", folder.display())))?;
        let (store, backup) = Store::open_for_run(folder).map_err(|error| explain(error, folder))?;
        let pulse = Pulse::start(folder).context("cannot write in the run's folder")?;
        guard::keep_secrets_from_git(folder).context("cannot write the run's .gitignore")?;
        if let Some(backup) = backup {
            console.say(&format!(
                "The run's store now has a newer format. {} is the old one, for an older cutsweep.",
                backup.display()
            ));
        }
        let runtime = tokio::runtime::Handle::current();
        let run = LiveRun { frames: LiveFrames::new(store), handle: OnceLock::new(), runtime };
        Ok(Self { path: folder.canonicalize()?, run: Arc::new(run), _pulse: pulse })
    }

    pub fn store(&self) -> &Store {
        self.run.frames.store()
    }
}

impl Drop for HeldFolder {
    fn drop(&mut self) {
        // If it fails, as on a full disk, the log stays and nothing is lost.
        let _ = self.store().fold_log_into_file();
    }
}

fn explain(error: StoreError, folder: &Path) -> anyhow::Error {
    match (&error, Access::read(folder)) {
        (StoreError::Busy(_), Ok(access)) if !access.ended => bad_input(format!(
            "{} is in use by the run of process {} on {}. End that with `cutsweep stop {}`, or choose another --out",
            folder.display(),
            access.pid,
            access.host,
            shell_quoted(folder)
        )),
        (StoreError::Busy(_), _) => {
            bad_input(format!("{error} by another cutsweep command; try again when that has ended"))
        }
        _ => error.into(),
    }
}

/// Parquet files with no `run.db`, as `merge` writes them, may be the only copy of their results, and a run would replace them.
fn set_merged_results_aside(folder: &Path, console: &dyn Console) -> Result<()> {
    if folder.join(Store::FILE).exists()
        || !cutsweep_results::PARQUET_FILES.iter().any(|name| folder.join(name).is_file())
    {
        return Ok(());
    }
    let aside = crate::set_results_aside(folder)?;
    if aside.join(Logs::FILE).exists() {
        std::fs::remove_file(folder.join(Logs::FILE))?;
    }
    console.say(&format!(
        "note: {} had results but no run.db. This run takes those that it asks for, and all of them are now in {}.",
        folder.display(),
        aside.display()
    ));
    Ok(())
}
