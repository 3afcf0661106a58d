//! A command's input files, on a worker that may not share the sweep's folder.
//!
//! If the files are where the coordinator has them, the trial runs there. If not, each is fetched
//! once into the worker's own folder, and each trial gets a folder of links to those that it needs.

use std::collections::HashMap;
use std::fs::Permissions;
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Component, Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, SystemTime};

use cutsweep_proto::{Client, CommandTask, File, GetFileRequest, ListFilesRequest, Refusal, hex};
use parking_lot::Mutex;
use tempfile::{NamedTempFile, TempDir};
use tokio::runtime::Handle;

const RETRY_PAUSE: Duration = Duration::from_millis(200);

/// Why a trial does not have its files.
#[derive(Debug, thiserror::Error)]
pub(crate) enum FilesError {
    #[error("the trial was cancelled")]
    Cancelled,
    #[error("the task is an earlier coordinator's, whose files this one does not know")]
    Outdated,
    #[error("the coordinator does not give the trial's files: {}", .0.message())]
    Refused(#[from] Refusal),
    #[error("this worker cannot keep the trial's files in its TMPDIR: {0}")]
    Disk(#[from] io::Error),
    #[error("{0} has changed since the run began")]
    Changed(String),
    #[error(
        "this worker lacks the input {0}; only a file that is named from the sweep's folder can be sent to it"
    )]
    Absolute(String),
    #[error("the program changed its input {0}")]
    Overwritten(String),
}

type Result<T> = std::result::Result<T, FilesError>;

/// Values that are each made once, while other threads wait for that one alone.
struct Once<T>(Mutex<HashMap<Vec<u8>, Entry<T>>>);
type Entry<T> = Arc<Mutex<Option<T>>>;

impl<T: Clone> Once<T> {
    fn get(&self, key: &[u8], is_valid: impl Fn(&T) -> bool, make: impl FnOnce() -> Result<T>) -> Result<T> {
        let entry = self.0.lock().entry(key.to_vec()).or_default().clone();
        let mut entry = entry.lock();
        let value = entry.take().filter(is_valid).map_or_else(make, Ok)?;
        Ok(entry.insert(value).clone())
    }
}

struct FileSet {
    files: Vec<File>,
    /// Whether the sweep's folder has all of them on this machine.
    is_here: bool,
}

/// A file in the worker's own folder.
#[derive(Clone)]
struct Fetched {
    path: PathBuf,
    modified: SystemTime,
}

impl Fetched {
    fn is_intact(&self) -> bool {
        self.path.metadata().and_then(|file| file.modified()).is_ok_and(|modified| modified == self.modified)
    }
}

pub(crate) struct Files {
    /// The worker's own folder.
    cache: Option<PathBuf>,
    /// The latest connection.
    pub coordinator: Mutex<Option<Client>>,
    runtime: Handle,
    sets: Once<Arc<FileSet>>,
    fetched: Once<Fetched>,
}

/// One trial's stand-in for the sweep's folder. It goes when this is dropped.
pub(crate) struct Workspace {
    root: TempDir,
    pub folder: PathBuf,
    inputs: Vec<(String, Fetched)>,
}

impl Workspace {
    /// Where a path of the coordinator's lies here.
    pub fn path_for(&self, absolute: &Path) -> PathBuf {
        let mut path = self.root.path().to_owned();
        for component in absolute.components() {
            match component {
                Component::Normal(name) => path.push(name),
                Component::ParentDir if path != self.root.path() => _ = path.pop(),
                _ => {}
            }
        }
        path
    }

    /// Other trials share the files, so one that was written to makes their results false too.
    pub fn check_inputs(&self) -> Result<()> {
        let changed = self.inputs.iter().find(|(_, file)| !file.is_intact());
        changed.map_or(Ok(()), |(name, _)| Err(FilesError::Overwritten(name.clone())))
    }
}

impl Files {
    /// To be called on the runtime that serves the connections.
    pub fn new(cache: Option<PathBuf>) -> Self {
        let (sets, fetched) = (Once(Mutex::default()), Once(Mutex::default()));
        Self { cache, coordinator: Mutex::default(), runtime: Handle::current(), sets, fetched }
    }

    /// `None` if the trial can run in the sweep's own folder. Blocks while files are fetched.
    pub fn workspace(&self, task: &CommandTask, cancel: &AtomicBool) -> Result<Option<Workspace>> {
        let home = Path::new(&task.working_folder);
        let mut sets = Vec::new();
        for key in &task.file_sets {
            sets.push(self.sets.get(key, |_| true, || self.list(key, home, cancel))?);
        }
        if sets.is_empty() || home.is_dir() && sets.iter().all(|set| set.is_here) {
            return Ok(None);
        }
        let cache = self.cache.as_ref().ok_or_else(|| io::Error::other("it cannot be written"))?;
        let mut workspace =
            Workspace { root: tempfile::tempdir_in(cache)?, folder: PathBuf::new(), inputs: Vec::new() };
        workspace.folder = workspace.path_for(home);
        std::fs::create_dir_all(&workspace.folder)?;
        for (set, file) in sets.iter().flat_map(|set| set.files.iter().map(move |file| (set, file))) {
            if Path::new(&file.path).is_absolute() {
                if !set.is_here && !is_here(file, home) {
                    return Err(FilesError::Absolute(file.path.clone()));
                }
                continue;
            }
            let fetched =
                self.fetched.get(&file.hash, Fetched::is_intact, || self.fetch(file, cache, cancel))?;
            let link = workspace.path_for(&home.join(&file.path));
            if !link.exists() {
                std::fs::create_dir_all(link.parent().unwrap_or(&link))?;
                if file.is_executable {
                    std::fs::set_permissions(&fetched.path, Permissions::from_mode(0o500))?;
                }
                std::fs::hard_link(&fetched.path, &link)
                    .or_else(|_| std::os::unix::fs::symlink(&fetched.path, &link))?;
                workspace.inputs.push((file.path.clone(), fetched));
            }
        }
        Ok(Some(workspace))
    }

    fn list(&self, key: &[u8], home: &Path, cancel: &AtomicBool) -> Result<Arc<FileSet>> {
        let files = self.call(cancel, async |mut client| {
            let mut batches =
                client.list_files(ListFilesRequest { file_set: key.to_vec() }).await?.into_inner();
            let mut files = Vec::new();
            while let Some(batch) = batches.message().await? {
                files.extend(batch.files);
            }
            Ok(files)
        })?;
        Ok(Arc::new(FileSet { is_here: files.iter().all(|file| is_here(file, home)), files }))
    }

    fn fetch(&self, file: &File, cache: &Path, cancel: &AtomicBool) -> Result<Fetched> {
        let (partial, hash) = self.call(cancel, async |mut client| {
            let mut chunks = client.get_file(GetFileRequest { hash: file.hash.clone() }).await?.into_inner();
            let (mut partial, mut hasher) = (NamedTempFile::new_in(cache)?, blake3::Hasher::new());
            while let Some(chunk) = chunks.message().await? {
                if cancel.load(Ordering::Relaxed) {
                    return Err(FilesError::Cancelled);
                }
                hasher.update(&chunk.data);
                partial.write_all(&chunk.data)?;
                if chunk.is_last {
                    return Ok((partial, hasher.finalize()));
                }
            }
            Err(Refusal::unavailable("the file was cut short").into())
        })?;
        if hash.as_slice() != file.hash {
            return Err(FilesError::Changed(file.path.clone()));
        }
        tracing::info!(path = ?file.path, bytes = file.size, "fetched a file");
        // With the coordinator's time on it, any write shows at once.
        partial.as_file().set_modified(
            SystemTime::UNIX_EPOCH + Duration::from_micros(file.modified_at_micros.max(0).unsigned_abs()),
        )?;
        partial.as_file().set_permissions(Permissions::from_mode(0o400))?;
        let path = cache.join(hex(&file.hash));
        let modified = partial.persist(&path).map_err(io::Error::from)?.metadata()?.modified()?;
        Ok(Fetched { path, modified })
    }

    /// Tries again for as long as the coordinator is out of reach.
    fn call<T>(&self, cancel: &AtomicBool, call: impl AsyncFn(Client) -> Result<T>) -> Result<T> {
        while !cancel.load(Ordering::Relaxed) {
            let client = self.coordinator.lock().clone();
            let cancelled = async {
                while !cancel.load(Ordering::Relaxed) {
                    tokio::time::sleep(RETRY_PAUSE).await;
                }
            };
            let attempt = |client| async {
                tokio::select! {
                    answer = call(client) => answer,
                    () = cancelled => Err(FilesError::Cancelled),
                }
            };
            match client.map(|client| self.runtime.block_on(attempt(client))) {
                Some(Err(FilesError::Refused(refusal))) => match refusal.code() {
                    tonic::Code::NotFound => return Err(refusal.into()),
                    tonic::Code::FailedPrecondition => return Err(FilesError::Outdated),
                    _ => {}
                },
                Some(answer) => return answer,
                None => {}
            }
            std::thread::sleep(RETRY_PAUSE);
        }
        Err(FilesError::Cancelled)
    }
}

/// As in rsync, the same size and time stand for the same contents. Only a file with another time is read.
fn is_here(file: &File, home: &Path) -> bool {
    let path = home.join(&file.path);
    let Some(found) = path.metadata().ok().filter(|found| found.is_file()) else { return false };
    let micros = found.modified().ok().and_then(|time| time.duration_since(SystemTime::UNIX_EPOCH).ok());
    let has_same_hash = || {
        let mut hasher = blake3::Hasher::new();
        std::fs::File::open(&path).and_then(|file| hasher.update_reader(file)).is_ok()
            && hasher.finalize().as_slice() == file.hash
    };
    let has_same_time = micros.is_some_and(|micros| micros.as_micros() as i64 == file.modified_at_micros);
    !file.is_in_id || found.len() == file.size && (has_same_time || has_same_hash())
}
