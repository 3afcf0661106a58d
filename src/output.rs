//! What a live run writes: its progress, and the files that derive from its store.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use anyhow::Result;
use cutsweep_coordinator::{Output, Scope, Store};
use cutsweep_results::{SweepFrames, Table, Tables};

use crate::folder::ALL_RESULTS;
use crate::frames::Frames;
use crate::progress::Progress;

/// What the files say of the sweeps, each item with its sweep's name.
pub struct Written {
    /// Each sweep's first table.
    pub summaries: Vec<(String, Table)>,
    pub warnings: Vec<(String, String)>,
}

/// Writes the Parquet files and the report.
pub fn write_files(sweeps: &[SweepFrames], folder: &Path) -> Result<Written> {
    let mut warnings = Vec::new();
    for SweepFrames { info, .. } in sweeps {
        warnings.extend(info.warnings.iter().map(|warning| (info.name.clone(), warning.clone())));
    }
    Ok(Written { summaries: cutsweep_results::write_files(sweeps, folder)?, warnings })
}

pub struct RunOutput {
    store: Store,
    folder: PathBuf,
    pub progress: Progress,
    /// Loaded at the first need. It is held while the files are written, so that older results never replace newer ones.
    frames: Mutex<Option<Frames>>,
    /// Whether the frames have gained anything since the files were written.
    has_news: AtomicBool,
}

impl RunOutput {
    pub fn new(store: Store, folder: PathBuf) -> Self {
        Self { store, folder, progress: Progress::new(), frames: Mutex::default(), has_news: true.into() }
    }

    fn lock(&self) -> MutexGuard<'_, Option<Frames>> {
        self.frames.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// After a failure there are none, and the next call starts afresh.
    fn refreshed<'a>(&self, slot: &'a mut Option<Frames>) -> Result<&'a mut Frames> {
        let mut frames = slot.take().map_or_else(|| Frames::load(&self.store, Scope::Current), Ok)?;
        self.has_news.fetch_or(frames.refresh()?, Ordering::Relaxed);
        Ok(slot.insert(frames))
    }

    /// Takes what was committed into the frames, and says whether the files lag behind them.
    pub fn refresh(&self) -> Result<bool> {
        self.refreshed(&mut self.lock())?;
        Ok(self.has_news.load(Ordering::Relaxed))
    }

    /// Brings the files up to date.
    pub fn write(&self) -> Result<Written> {
        let mut slot = self.lock();
        let frames = self.refreshed(&mut slot)?;
        if frames.depends_on_order() {
            *frames = Frames::load(&self.store, Scope::Current)?;
        }
        // The report's queries are the peak of a large run's memory.
        cutsweep_worker::release_free_memory();
        self.has_news.store(false, Ordering::Relaxed);
        write_files(&frames.sweeps()?, &self.folder)
    }

    fn write_with_dropped(&self) -> Result<()> {
        let _writing = self.lock();
        let sweeps = Frames::load(&self.store, Scope::WithDropped)?.sweeps()?;
        Ok(Tables::of(&sweeps)?.write_parquet(&self.folder.join(ALL_RESULTS))?)
    }
}

impl Output for RunOutput {
    fn write_results(&self, scope: Scope) -> Result<(), Box<dyn std::error::Error + Send + Sync>> {
        let written = match scope {
            Scope::Current => self.write().map(drop),
            Scope::WithDropped => self.write_with_dropped(),
        };
        written.map_err(|error| format!("{error:#}").into())
    }

    fn notice(&self, message: &str) {
        tracing::info!(notice = ?message);
        self.progress.notice(message);
    }
}
