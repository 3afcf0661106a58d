//! The calls by which a worker gets files from its coordinator. They block, and outlast a broken connection.

use std::collections::HashMap;
use std::fs::Permissions;
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use cutsweep_model::time::moment;
use cutsweep_proto::list_files_request::Subject;
use cutsweep_proto::{Client, File, GetFileRequest, ListFilesRequest, Refusal, hex, path_of};
use parking_lot::Mutex;
use tempfile::NamedTempFile;
use tokio::runtime::Handle;

use super::originals::looks_the_same;
use super::{FilesError, Result};

const RETRY_PAUSE: Duration = Duration::from_millis(200);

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

pub(crate) struct Fetcher {
    /// The worker's own folder.
    cache: Option<PathBuf>,
    /// The latest connection.
    pub coordinator: Mutex<Option<Client>>,
    runtime: Handle,
    sets: Once<Arc<[File]>>,
    fetched: Once<PathBuf>,
}

impl Fetcher {
    pub(super) fn new(cache: Option<PathBuf>) -> Self {
        let (sets, fetched) = (Once(Mutex::default()), Once(Mutex::default()));
        Self { cache, coordinator: Mutex::default(), runtime: Handle::current(), sets, fetched }
    }

    pub(super) fn list(&self, key: &[u8], cancel: &AtomicBool) -> Result<Arc<[File]>> {
        self.sets.get(key, |_| true, || Ok(self.list_anew(Subject::FileSet(key.to_vec()), cancel)?.into()))
    }

    pub(super) fn list_anew(&self, subject: Subject, cancel: &AtomicBool) -> Result<Vec<File>> {
        let list = async |mut client: Client| {
            let request = ListFilesRequest { subject: Some(subject.clone()) };
            let mut batches = client.list_files(request).await?.into_inner();
            let mut files = Vec::new();
            while let Some(batch) = batches.message().await? {
                files.extend(batch.files);
            }
            Ok(files)
        };
        self.call(|| cancel.load(Ordering::Relaxed), list)
    }

    /// The file's place in the worker's own folder. All trials share it, so it is read-only.
    pub(super) fn cached(&self, file: &File, cancel: &AtomicBool) -> Result<PathBuf> {
        let cache = self.cache.as_ref().ok_or_else(|| io::Error::other("TMPDIR cannot be written"))?;
        // Files with the same contents may differ in their times and modes.
        let name = format!("{}-{}-{:o}", hex(&file.key), file.modified_at_micros, file.mode);
        let fetch = || {
            let path = cache.join(&name);
            self.fetch(file, &path, file.mode & 0o100 | 0o400, cancel).map(|()| path)
        };
        self.fetched.get(name.as_bytes(), |path| looks_the_same(path, file), fetch)
    }

    pub(super) fn fetch(&self, file: &File, path: &Path, mode: u32, cancel: &AtomicBool) -> Result<()> {
        let get = async |mut client: Client| {
            let mut chunks = client.get_file(GetFileRequest { key: file.key.clone() }).await?.into_inner();
            let mut partial = NamedTempFile::new_in(path.parent().unwrap_or(path))?;
            let mut hasher = blake3::Hasher::new();
            while let Some(chunk) = chunks.message().await? {
                hasher.update(&chunk.data);
                partial.write_all(&chunk.data)?;
                if chunk.is_last {
                    return Ok((partial, hasher));
                }
            }
            Err(Refusal::unavailable("the file was cut short").into())
        };
        let (partial, hasher) = self.call(|| cancel.load(Ordering::Relaxed), get)?;
        if Some(hasher.count()) != file.size || file.is_hashed && hasher.finalize().as_slice() != file.key {
            return Err(FilesError::Changed(path_of(&file.path).to_owned()));
        }
        tracing::debug!(path = ?path_of(&file.path), bytes = file.size, "fetched a file");
        // With the coordinator's time on it, any write shows at once.
        partial.as_file().set_modified(moment(file.modified_at_micros))?;
        partial.as_file().set_permissions(Permissions::from_mode(mode))?;
        partial.persist(path).map_err(io::Error::from)?;
        Ok(())
    }

    /// Tries again for as long as the coordinator is out of reach, or until the caller `gives_up`.
    pub(super) fn call<T>(
        &self,
        gives_up: impl Fn() -> bool,
        call: impl AsyncFn(Client) -> Result<T>,
    ) -> Result<T> {
        while !gives_up() {
            let client = self.coordinator.lock().clone();
            let cancelled = async {
                while !gives_up() {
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
                    tonic::Code::NotFound | tonic::Code::InvalidArgument => return Err(refusal.into()),
                    tonic::Code::FailedPrecondition => {
                        // The coordinator sends only files that it has listed itself.
                        self.sets.0.lock().clear();
                        return Err(FilesError::Outdated);
                    }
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
