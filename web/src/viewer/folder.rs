//! The page of a folder, whose run may start, end or be killed while it is open.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use anyhow::{Result, anyhow};
use cutsweep_proto::{Access, Client, PageRequest};
use cutsweep_results::{RESULTS_FILE, SweepFrames};
use cutsweep_run::{Frames, RunFolder, Scope, refusal, written_sweeps};
use cutsweep_store::{Store, StoreError};
use parking_lot::Mutex;

use super::{Backend, Viewer, unavailable};
use crate::{Refusal, Site};

/// How long a coordinator that holds the store has to answer, and when it is tried again.
const COORDINATOR_TIMEOUT: Duration = Duration::from_secs(10);
const RETRY_INTERVAL: Duration = Duration::from_millis(100);

pub struct FolderSite {
    /// A folder, or a Parquet file.
    path: PathBuf,
    runtime: tokio::runtime::Handle,
    opened: Mutex<Option<Arc<Opened>>>,
    /// Held while the folder is read, so that only one question does that.
    opening: Mutex<()>,
}

enum Opened {
    Live(Client),
    AtRest(Viewer, ModifiedTimes),
    /// The last written results, and when the coordinator was found not to answer.
    OutOfReach(Viewer, Instant),
}

/// When each file that says something about the results was last written.
#[derive(PartialEq)]
struct ModifiedTimes {
    results: Option<SystemTime>,
    access: Option<SystemTime>,
    store: Option<SystemTime>,
    store_log: Option<SystemTime>,
}

impl ModifiedTimes {
    fn of(path: &Path) -> Self {
        let modified_at = |file: &Path| file.metadata().and_then(|metadata| metadata.modified()).ok();
        Self {
            results: if path.is_file() { modified_at(path) } else { modified_at(&path.join(RESULTS_FILE)) },
            access: modified_at(&path.join(Access::FILE)),
            store: modified_at(&path.join(Store::FILE)),
            store_log: modified_at(&path.join(Store::LOG_FILE)),
        }
    }
}

impl Site for FolderSite {
    fn answer(&self, question: &str) -> Result<Vec<u8>, Refusal> {
        // A coordinator that has gone leaves its folder to answer.
        for _ in 0..2 {
            match &*self.current().map_err(unavailable)? {
                Opened::AtRest(viewer, _) | Opened::OutOfReach(viewer, _) => return viewer.answer(question),
                Opened::Live(client) => match self.runtime.block_on(ask(client.clone(), question)) {
                    Ok(answer) => return Ok(answer),
                    Err(error) if cutsweep_proto::is_bad_request(&error) => {
                        return Err(Refusal::BadQuestion(error.message().to_owned()));
                    }
                    Err(_) => *self.opened.lock() = None,
                },
            }
        }
        Err(Refusal::Unavailable("The run's coordinator does not answer.".to_owned()))
    }
}

impl FolderSite {
    /// Fails if `path` holds no results. It blocks, and `runtime` has to be driven meanwhile.
    pub fn open(path: PathBuf, runtime: tokio::runtime::Handle) -> Result<Self> {
        let site = Self { path, runtime, opened: Mutex::default(), opening: Mutex::default() };
        site.current()?;
        Ok(site)
    }

    fn get(&self) -> Option<Arc<Opened>> {
        self.opened.lock().clone()
    }

    fn is_current(&self, opened: &Opened) -> bool {
        match opened {
            Opened::Live(_) => true,
            Opened::AtRest(_, modified) => *modified == ModifiedTimes::of(&self.path),
            Opened::OutOfReach(_, since) => since.elapsed() < COORDINATOR_TIMEOUT,
        }
    }

    fn current(&self) -> Result<Arc<Opened>> {
        // While one question reads the folder again, the others make do with what there is.
        if let Some(opened) = self.get().filter(|opened| self.is_current(opened) || self.opening.is_locked())
        {
            return Ok(opened);
        }
        let _opening = self.opening.lock();
        if let Some(opened) = self.get().filter(|opened| self.is_current(opened)) {
            return Ok(opened);
        }
        let opened = Arc::new(self.read()?);
        *self.opened.lock() = Some(opened.clone());
        Ok(opened)
    }

    fn read(&self) -> Result<Opened> {
        let viewer = |backend, sweeps| Viewer::of_sweeps(backend, self.path.clone(), sweeps);
        if !self.path.join(Store::FILE).is_file() {
            let modified = ModifiedTimes::of(&self.path);
            return Ok(Opened::AtRest(viewer(Backend::Merged, written_sweeps(&self.path)?), modified));
        }
        match self.runtime.block_on(self.find_coordinator()) {
            Ok(Some(client)) => Ok(Opened::Live(client)),
            Ok(None) => {
                let modified = ModifiedTimes::of(&self.path);
                Ok(Opened::AtRest(viewer(Backend::Stored, self.read_stored(&modified)?), modified))
            }
            Err(error) if error.is::<StoreError>() => Err(error),
            Err(error) => {
                let reason = format!("{error:#}");
                let sweeps = written_sweeps(&self.path).or(Err(error))?;
                Ok(Opened::OutOfReach(viewer(Backend::OutOfReach(reason), sweeps), Instant::now()))
            }
        }
    }

    /// `None` if nothing holds the store.
    async fn find_coordinator(&self) -> Result<Option<Client>> {
        let find = async {
            while let RunFolder::Live(client) = RunFolder::open(&self.path).await? {
                match ask(client.clone(), r#"{"about": "overview"}"#).await {
                    Ok(_) => return Ok(Some(client)),
                    // The coordinator has just ended, so the store is about to be free.
                    Err(error) if cutsweep_proto::is_gone(&error) => tokio::time::sleep(RETRY_INTERVAL).await,
                    Err(error) => return Err(refusal(error)),
                }
            }
            Ok(None)
        };
        let found = tokio::time::timeout(COORDINATOR_TIMEOUT, find).await;
        found.map_err(|_| anyhow!("another process holds {}, and does not answer", Store::FILE))?
    }

    /// The Parquet files are far quicker to read, and whole if they were written after the run had ended in good order.
    fn read_stored(&self, modified: &ModifiedTimes) -> Result<Vec<SweepFrames>> {
        let has_ended =
            Access::read(&self.path).is_ok_and(|access| access.ended) && modified.store_log.is_none();
        if has_ended
            && modified.results > modified.access
            && let Ok(sweeps) = written_sweeps(&self.path)
        {
            return Ok(sweeps);
        }
        Frames::load(&Store::open_copy(&self.path)?, Scope::Current)?.sweeps()
    }
}

async fn ask(mut client: Client, question: &str) -> Result<Vec<u8>, cutsweep_proto::Refusal> {
    let request = PageRequest { question: question.to_owned() };
    let mut pieces = client.ask_page(request).await?.into_inner();
    let mut answer = Vec::new();
    while let Some(piece) = pieces.message().await? {
        answer.extend(piece.data);
    }
    Ok(answer)
}
