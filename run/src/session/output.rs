//! What a live run writes: the files that derive from its store, and its page.

use std::convert::Infallible;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use cutsweep_coordinator::Output;
use cutsweep_proto::{PageRequest, Refusal};
use cutsweep_results::{Report, Tables, WritePage};
use parking_lot::Mutex;

use crate::results::ALL_RESULTS;
use crate::{Console, Frames, LiveRun, Scope, Version, Written, write_files};

/// How often the frames take in what was committed.
const FEED_INTERVAL: Duration = Duration::from_secs(1);
/// The files are written again this often, unless that would take more than a twentieth of the time.
const WRITE_INTERVAL: Duration = Duration::from_secs(5);

/// A live run's page, as its session sees it.
pub trait Page: Send + Sync {
    /// What writes `report.html`.
    fn report_writer(&self) -> WritePage;
    /// Answers a question that `cutsweep web` has passed on. May block.
    fn answer_relayed(&self, question: &str) -> Result<Vec<u8>, Refusal>;
    /// The report of these results was written.
    fn offer_report(&self, version: Version, report: Arc<Report>);
    /// Frees what no open page needs.
    fn release_memory(&self);
}

pub(super) struct RunOutput {
    pub folder: PathBuf,
    pub run: Arc<LiveRun>,
    pub console: Arc<dyn Console>,
    pub page: Arc<dyn Page>,
    /// The results that the files have. It is locked while they are written, so that older results never replace newer ones.
    pub written: Mutex<Option<Version>>,
}

impl RunOutput {
    /// Takes what was committed into the frames, and says whether the files lag behind them.
    fn refresh(&self) -> Result<bool> {
        self.page.release_memory();
        let written = self.written.lock();
        Ok(Some(self.run.frames.refresh()?) != *written)
    }

    /// Brings the files up to date.
    pub fn write(&self) -> Result<Written> {
        let mut written_version = self.written.lock();
        self.run.frames.store().check_in_place()?;
        let (version, sweeps) = self.run.frames.for_files()?;
        // The report's queries are the peak of a large run's memory.
        self.run.frames.store().release_memory()?;
        cutsweep_worker::release_free_memory();
        *written_version = Some(version);
        let written = write_files(&sweeps, &self.folder, self.page.report_writer())?;
        self.page.offer_report(version, written.report.clone());
        Ok(written)
    }

    fn write_with_dropped(&self) -> Result<()> {
        let _writing = self.written.lock();
        let sweeps = Frames::load(self.run.frames.store(), Scope::WithDropped)?.sweeps()?;
        Ok(Tables::of(&sweeps)?.write_parquet(&self.folder.join(ALL_RESULTS))?)
    }

    /// Keeps the frames up to date, and now and then the files.
    pub async fn keep_fresh(self: Arc<Self>, trials: u64, sweeps: u64) -> Infallible {
        // The first time is soon, unless the run is so large that its pending rows or its many reports take long to write.
        // Until then only an open page needs the frames, and it refreshes them itself.
        let mut pause =
            FEED_INTERVAL + Duration::from_micros(300 * trials + 200_000 * sweeps.saturating_sub(1));
        let mut files_due = Instant::now();
        loop {
            tokio::time::sleep(pause).await;
            let started = Instant::now();
            let output = self.clone();
            // A failure shows when the files are written.
            let is_written =
                matches!(tokio::task::spawn_blocking(move || output.refresh()).await, Ok(Ok(false)));
            // A running trial's whole curve is read again each time.
            pause = FEED_INTERVAL.max(2 * started.elapsed());
            if is_written || started < files_due {
                continue;
            }
            let output = self.clone();
            if let Ok(Err(error)) = tokio::task::spawn_blocking(move || output.write()).await {
                self.notice(&format!("warning: {error:#}"));
            }
            files_due = Instant::now() + WRITE_INTERVAL.max(20 * started.elapsed());
        }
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
        self.page.answer_relayed(&request.question)
    }

    fn notice(&self, message: &str) {
        tracing::info!(notice = ?message);
        self.console.say(message);
    }
}
