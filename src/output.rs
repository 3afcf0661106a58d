//! What a live run writes: its progress, its page, and the files that derive from its store.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use anyhow::Result;
use cutsweep_coordinator::{Handle, Output, Scope, Store};
use cutsweep_proto::{PageRequest, Refusal};
use cutsweep_results::{Report, SweepFrames, Tables};
use cutsweep_web::Site;

use crate::folder::ALL_RESULTS;
use crate::frames::Frames;
use crate::live_frames::LiveFrames;
use crate::page::{LiveRun, Source, Version, Viewer};
use crate::progress::Progress;

/// What the files say of the sweeps.
pub struct Written {
    pub report: Arc<Report>,
    /// Each with its sweep's name.
    pub warnings: Vec<(String, String)>,
}

/// Writes the Parquet files and the report.
pub fn write_files(sweeps: &[SweepFrames], folder: &Path) -> Result<Written> {
    let mut warnings = Vec::new();
    for SweepFrames { info, .. } in sweeps {
        warnings.extend(info.warnings.iter().map(|warning| (info.name.clone(), warning.clone())));
    }
    Ok(Written { report: Arc::new(cutsweep_results::write_files(sweeps, folder)?), warnings })
}

pub struct RunOutput {
    folder: PathBuf,
    pub progress: Progress,
    pub viewer: Arc<Viewer>,
    /// The coordinator's, for the viewer.
    pub handle: Arc<OnceLock<Handle>>,
    frames: Arc<LiveFrames>,
    /// The results that the files have. It is held while they are written, so that older results never replace newer ones.
    written: Mutex<Option<Version>>,
}

impl RunOutput {
    /// To be called within the coordinator's runtime.
    pub fn new(store: Store, folder: PathBuf) -> Self {
        let (frames, handle) = (Arc::new(LiveFrames::new(store)), Arc::<OnceLock<Handle>>::default());
        let runtime = tokio::runtime::Handle::current();
        let source = Source::Live(LiveRun { frames: frames.clone(), handle: handle.clone(), runtime });
        let viewer = Arc::new(Viewer::new(source, folder.clone()));
        Self { folder, progress: Progress::new(), viewer, handle, frames, written: Mutex::default() }
    }

    fn lock(&self) -> MutexGuard<'_, Option<Version>> {
        self.written.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Takes what was committed into the frames, and says whether the files lag behind them.
    pub fn refresh(&self) -> Result<bool> {
        self.viewer.tidy();
        let written = self.lock();
        Ok(Some(self.frames.refresh()?) != *written)
    }

    /// Brings the files up to date.
    pub fn write(&self) -> Result<Written> {
        let mut known = self.lock();
        let (version, sweeps) = self.frames.for_files()?;
        // The report's queries are the peak of a large run's memory.
        self.frames.store().release_memory()?;
        cutsweep_worker::release_free_memory();
        *known = Some(version);
        let written = write_files(&sweeps, &self.folder)?;
        self.viewer.offer_report(version, written.report.clone());
        Ok(written)
    }

    fn write_with_dropped(&self) -> Result<()> {
        let _writing = self.lock();
        let sweeps = Frames::load(self.frames.store(), Scope::WithDropped)?.sweeps()?;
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

    fn answer_page(&self, request: &PageRequest) -> Result<Vec<u8>, Refusal> {
        self.viewer.answer(&request.question).map_err(|refusal| match refusal {
            cutsweep_web::Refusal::BadQuestion(reason) => Refusal::invalid_argument(reason),
            cutsweep_web::Refusal::Unavailable(reason) => Refusal::internal(reason),
        })
    }

    fn notice(&self, message: &str) {
        tracing::info!(notice = ?message);
        self.progress.notice(message);
    }
}
