//! `run.db`, the record of a run.
//!
//! One process holds it at a time. Exclusive locking also spares SQLite the
//! shared memory that a network file system cannot give.

// A part of the `cutsweep` binary, with no API for other programs.
#![doc(hidden)]

mod columns;
mod edits;
mod import;
mod locks;
mod logs;
mod problems;
mod publish;
mod pulse;
mod read;
mod reruns;
mod rows;
mod sweeps;
#[cfg(test)]
mod tests;
mod upgrade;
mod write;

use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use cutsweep_model::TrialId;
pub use edits::{CarriedOver, FormerTrial, SweepVersion};
pub use import::Imported;
pub use logs::{Logs, StoredLog};
use parking_lot::Mutex;
pub use pulse::Pulse;
pub use reruns::{Generation, Rerun};
pub use rows::{Attachments, Changed, Rows, Selection};
use rusqlite::config::DbConfig;
use rusqlite::{Connection, ErrorCode, OpenFlags};
use rustix::fs::Access;
pub use sweeps::{Place, PlannedSweep, Recorded, SweepRecord};
use tempfile::TempDir;
use upgrade::Contents;
pub use upgrade::upgrade_sweep_info;
pub use write::{Accepted, Change, Durability, WorkerRecord};

/// Why `run.db` cannot be used.
#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    /// Another process holds the file.
    #[error("{} is in use", .0.display())]
    Busy(PathBuf),
    /// The file is newer, damaged or not cutsweep's.
    #[error("{} {}; it was left untouched", .0.display(), .1)]
    Unusable(PathBuf, String),
    /// Nothing could keep two processes from writing it at once.
    #[error(
        "cannot lock {}: its file system has no locks ({}). Choose another with --out, or copy the run's folder there; \
         or have it mounted with locks (NFS without `nolock`, Lustre with `flock`)",
        .0.display(),
        .1
    )]
    NoLocks(PathBuf, std::io::Error),
    #[error("{} was moved or removed while the run was live. If it was moved, resume the run with --out at its new place", .0.display())]
    Moved(PathBuf),
    #[error("cannot use {}: {}", .0.display(), .1)]
    Failed(PathBuf, String),
}

type Result<T> = std::result::Result<T, StoreError>;

/// An open `run.db`. Clones share the one connection, and take turns.
#[derive(Clone)]
pub struct Store {
    path: PathBuf,
    /// The device and the inode that the path led to when the file was opened.
    identity: Option<(u64, u64)>,
    connection: Arc<Mutex<Connection>>,
    /// Since the last [`take_changed`](Self::take_changed).
    changed: Arc<Mutex<Changed>>,
    /// Set if the connection reads a copy.
    _copy: Option<Arc<TemporaryCopy>>,
}

struct TemporaryCopy {
    _folder: TempDir,
    /// Keeps other processes out of the file itself, as a connection to it would.
    _original: Option<Store>,
}

impl Store {
    /// The file's name in a run's folder.
    pub const FILE: &str = "run.db";
    /// SQLite's write-ahead log, which holds the latest commits while a run is live and after it is killed.
    pub const LOG_FILE: &str = "run.db-wal";

    pub fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(Path::new(""))
    }

    /// Opens the store in `folder` for reading. That needs no right to write there.
    pub fn open(folder: &Path) -> Result<Self> {
        let path = folder.join(Self::FILE);
        match Self::connect(&path, OpenFlags::SQLITE_OPEN_READ_WRITE, Duration::ZERO) {
            Err(StoreError::Failed(..)) if !is_writable(folder) => Self::open_copy(folder),
            Err(error) => Err(error),
            Ok((store, Contents::Current)) => Ok(store),
            Ok((store, Contents::Nothing)) => Err(holds_no_run(store.path)),
            Ok((store, Contents::Outdated { .. })) => {
                let copy = tempfile::tempdir().map_err(|error| cannot_copy(&path, &error))?;
                store.copy_to(&copy.path().join(Self::FILE))?;
                Self::read_copy(path, copy, Some(store))
            }
        }
    }

    /// Opens a copy of the store, for a long read that must keep no run from starting. A run that starts meanwhile may
    /// spoil the copy. SQLite also needs one to read the log of a killed run in a folder where it cannot write.
    pub fn open_copy(folder: &Path) -> Result<Self> {
        let make_copy = || -> std::io::Result<TempDir> {
            let copy = tempfile::tempdir()?;
            for name in [Self::FILE, Self::LOG_FILE, "run.db-journal"] {
                if folder.join(name).exists() {
                    // Unlike `fs::copy`, this does not pass on the missing right to write.
                    let mut original = std::fs::File::open(folder.join(name))?;
                    std::io::copy(&mut original, &mut std::fs::File::create(copy.path().join(name))?)?;
                }
            }
            Ok(copy)
        };
        let path = folder.join(Self::FILE);
        let copy = make_copy().map_err(|error| cannot_copy(&path, &error))?;
        Self::read_copy(path, copy, None)
    }

    /// A store to try changes on: a copy of the one in `folder`, or an empty one if there is none.
    pub fn draft(folder: &Path) -> Result<Self> {
        let path = folder.join(Self::FILE);
        if path.exists() {
            return Self::open_copy(folder);
        }
        let copy = tempfile::tempdir().map_err(|error| cannot_copy(&path, &error))?;
        Self::open_for_run(copy.path())?.0.fold_log_into_file()?;
        Self::read_copy(path, copy, None)
    }

    /// `path` is that of the original, for messages.
    fn read_copy(path: PathBuf, copy: TempDir, original: Option<Self>) -> Result<Self> {
        let flags = OpenFlags::SQLITE_OPEN_READ_WRITE;
        let (store, contents) = Self::connect(&copy.path().join(Self::FILE), flags, Duration::ZERO)?;
        if contents == Contents::Nothing {
            return Err(holds_no_run(path));
        }
        let copy = TemporaryCopy { _folder: copy, _original: original };
        let store = Self { identity: identity(&path), path, _copy: Some(Arc::new(copy)), ..store };
        store.upgrade(contents, None)?;
        Ok(store)
    }

    /// Opens or creates the store in `folder`, and keeps it from all other processes.
    /// If it had to be upgraded, also gives the path of the backup.
    pub fn open_for_run(folder: &Path) -> Result<(Self, Option<PathBuf>)> {
        let path = folder.join(Self::FILE);
        if !is_writable(folder) {
            let cause = "it or its folder is read-only; copy the folder, or choose another --out";
            return Err(StoreError::Failed(path, cause.to_owned()));
        }
        // A command that is only reading will be gone in a moment.
        let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_CREATE;
        let (store, contents) = Self::connect(&path, flags, Duration::from_secs(1))?;
        let verdict: String = store.with(|db| db.query_row("PRAGMA quick_check(1)", [], |row| row.get(0)))?;
        if verdict != "ok" {
            return Err(StoreError::Unusable(path, format!("is damaged ({})", verdict.replace('\n', " "))));
        }
        let backup = match contents {
            Contents::Outdated { format } => Some(store.back_up(format)?),
            Contents::Nothing | Contents::Current => None,
        };
        store.with(|db| {
            db.execute_batch(
                "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA cache_size = -32768",
            )
        })?;
        store.upgrade(contents, Some(folder))?;
        Ok((store, backup))
    }

    /// Fails if the path no longer leads to this store. Whatever is there now is not this run's to write to.
    pub fn check_in_place(&self) -> Result<()> {
        if identity(&self.path) == self.identity {
            Ok(())
        } else {
            Err(StoreError::Moved(self.folder().to_owned()))
        }
    }

    /// Copies what the log holds into the file itself.
    pub fn checkpoint(&self) -> Result<()> {
        self.with(|db| db.execute_batch("PRAGMA wal_checkpoint(PASSIVE)"))
    }

    /// Empties SQLite's cache.
    pub fn release_memory(&self) -> Result<()> {
        self.with(|db| db.execute_batch("PRAGMA shrink_memory"))
    }

    /// Moves the write-ahead log into the file, so that the file can be copied alone.
    pub fn fold_log_into_file(&self) -> Result<()> {
        self.with(|db| db.execute_batch("PRAGMA journal_mode = DELETE"))
    }

    fn connect(path: &Path, flags: OpenFlags, busy_timeout: Duration) -> Result<(Self, Contents)> {
        if pulse::beats_elsewhere(&path.with_file_name("")) {
            return Err(StoreError::Busy(path.to_owned()));
        }
        let attempt = || {
            // The connection has a mutex of ours, and so needs none of SQLite's.
            let connection = Connection::open_with_flags(path, flags | OpenFlags::SQLITE_OPEN_NO_MUTEX)
                .map_err(|error| explain(path, &error))?;
            let store = Self {
                path: path.to_owned(),
                identity: identity(path),
                connection: Arc::new(Mutex::new(connection)),
                changed: Arc::default(),
                _copy: None,
            };
            store.with(|db| {
                db.busy_timeout(busy_timeout)?;
                // Closing must not write to a file that turns out to be unusable.
                db.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
                db.execute_batch("PRAGMA locking_mode = EXCLUSIVE")
            })?;
            let contents = store.contents()?;
            Ok((store, contents))
        };
        attempt().map_err(|error| {
            locks::refusal(path).map_or(error, |refusal| StoreError::NoLocks(path.to_owned(), refusal))
        })
    }

    /// Not with `fs::copy`: closing any descriptor of the file would release this process's lock on it.
    fn copy_to(&self, copy: &Path) -> Result<()> {
        let absolute = std::path::absolute(copy).map_err(|error| cannot_copy(&self.path, &error))?;
        let name = absolute.into_os_string().into_encoded_bytes();
        self.with(|db| db.execute("VACUUM INTO CAST(?1 AS TEXT)", [name]).map(drop))
    }

    fn with<T>(&self, work: impl FnOnce(&mut Connection) -> rusqlite::Result<T>) -> Result<T> {
        work(&mut self.connection.lock()).map_err(|error| explain(&self.path, &error))
    }
}

fn identity(path: &Path) -> Option<(u64, u64)> {
    path.metadata().ok().map(|file| (file.dev(), file.ino()))
}

/// A trial's own folder within its run's.
pub fn trial_folder(run: &Path, id: &str) -> PathBuf {
    run.join(cutsweep_proto::layout::TRIALS).join(id)
}

/// Lets a trial that has taken over another's result find that one's files too.
pub fn link_trial_folder(run: &Path, from: TrialId, to: TrialId) {
    if trial_folder(run, &from.to_string()).exists() {
        // The new trial may have begun once, and so have a folder of its own.
        let _ = std::os::unix::fs::symlink(from.to_string(), trial_folder(run, &to.to_string()));
    }
}

fn holds_no_run(path: PathBuf) -> StoreError {
    let cause = format!("holds no run. If it is a copy, it needs the {} that lay beside it", Store::LOG_FILE);
    StoreError::Unusable(path, cause)
}

fn cannot_copy(path: &Path, error: &std::io::Error) -> StoreError {
    let cause = format!("it has to be read from a copy, and cannot be copied to TMPDIR: {error}");
    StoreError::Failed(path.to_owned(), cause)
}

fn is_writable(folder: &Path) -> bool {
    let paths = [folder.to_owned(), folder.join(Store::FILE), folder.join(Store::LOG_FILE)];
    paths.iter().all(|path| !path.exists() || rustix::fs::access(path, Access::WRITE_OK).is_ok())
}

fn explain(path: &Path, error: &rusqlite::Error) -> StoreError {
    let path = path.to_owned();
    if let rusqlite::Error::FromSqlConversionFailure(_, _, cause) = error {
        return StoreError::Unusable(path, format!("is damaged ({cause})"));
    }
    match error.sqlite_error_code() {
        Some(ErrorCode::DatabaseBusy | ErrorCode::DatabaseLocked) => StoreError::Busy(path),
        Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase) => {
            StoreError::Unusable(path, format!("is damaged ({error})"))
        }
        Some(ErrorCode::DiskFull | ErrorCode::SystemIoFailure) => {
            StoreError::Failed(path, format!("{error}; check the free space and your quota"))
        }
        _ => StoreError::Failed(path, error.to_string()),
    }
}
