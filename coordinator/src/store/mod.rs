//! `run.db`, the record of a run.
//!
//! One process holds it at a time. Exclusive locking also spares SQLite the
//! shared memory that a network file system cannot give.

mod format;
mod locks;
mod problems;
mod read;
mod rows;
mod sweeps;
mod versions;
mod write;

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use format::{Contents, FormerCpus};
pub use rows::{Changed, Rows, Selection};
use rusqlite::config::DbConfig;
use rusqlite::{Connection, ErrorCode, OpenFlags};
use rustix::fs::Access;
pub(crate) use sweeps::Recorded;
pub use sweeps::{SweepFiles, SweepRecord};
use tempfile::TempDir;
pub use versions::{FormerTrial, Kept, Version};
pub(crate) use write::{Accepted, Change, Durability, WorkerRecord};

/// Why `run.db` cannot be used.
#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    /// Another process holds it.
    #[error("{} is in use", .0.display())]
    Busy(PathBuf),
    /// It is newer, damaged or not ours, and was left untouched.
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
    /// Reading or writing failed.
    #[error("cannot use {}: {}", .0.display(), .1)]
    Failed(PathBuf, String),
}

type Result<T> = std::result::Result<T, StoreError>;

/// An open `run.db`. Clones share the one connection, and take turns.
#[derive(Clone)]
pub struct Store {
    path: PathBuf,
    connection: Arc<Mutex<Connection>>,
    /// Since the last [`take_changed`](Self::take_changed).
    changed: Arc<Mutex<Changed>>,
    /// Where the connection reads a copy, if it does.
    _copy: Option<Arc<TempDir>>,
}

impl Store {
    /// The file's name in a run's folder.
    pub const FILE: &str = "run.db";
    /// SQLite's write-ahead log, which holds the latest commits while a run is live and after it is killed.
    pub const LOG_FILE: &str = "run.db-wal";

    /// The run's folder.
    pub(crate) fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(Path::new(""))
    }

    /// Opens the store in `folder` for reading. It needs no right to write there.
    pub fn open(folder: &Path, former_cpus: FormerCpus) -> Result<Self> {
        let path = folder.join(Self::FILE);
        let (store, contents) = match Self::connect(&path, OpenFlags::SQLITE_OPEN_READ_WRITE, Duration::ZERO)
        {
            Err(StoreError::Failed(..)) if !is_writable(folder) => Self::connect_to_copy(folder)?,
            opened => opened?,
        };
        store.for_reading(contents, former_cpus)
    }

    /// Opens a copy of it, for a long read that must keep no run from starting. One that starts meanwhile may spoil the copy.
    pub fn open_copy(folder: &Path, former_cpus: FormerCpus) -> Result<Self> {
        let (store, contents) = Self::connect_to_copy(folder)?;
        store.for_reading(contents, former_cpus)
    }

    fn for_reading(self, contents: Contents, former_cpus: FormerCpus) -> Result<Self> {
        match contents {
            Contents::Nothing => {
                let cause = format!(
                    "holds no run. If it is a copy, it needs the {} that lay beside it",
                    Self::LOG_FILE
                );
                return Err(StoreError::Unusable(self.path, cause));
            }
            Contents::Format1 => self.read_as_current(former_cpus)?,
            Contents::Current => {}
        }
        Ok(self)
    }

    /// Opens or creates the store in `folder`, and keeps it from all others.
    /// If it had to be migrated, also gives the path of the backup.
    pub fn open_for_run(folder: &Path, former_cpus: FormerCpus) -> Result<(Self, Option<PathBuf>)> {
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
        let backup = (contents == Contents::Format1).then(|| store.back_up()).transpose()?;
        store.with(|db| {
            db.execute_batch(
                "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA cache_size = -32768",
            )
        })?;
        store.migrate(contents, former_cpus)?;
        Ok((store, backup))
    }

    /// Copies what the log holds into the file itself.
    pub(crate) fn checkpoint(&self) -> Result<()> {
        self.with(|db| db.execute_batch("PRAGMA wal_checkpoint(PASSIVE)"))
    }

    /// Empties SQLite's cache.
    pub fn release_memory(&self) -> Result<()> {
        self.with(|db| db.execute_batch("PRAGMA shrink_memory"))
    }

    /// Folds the log into the file and removes it.
    pub fn settle(&self) -> Result<()> {
        self.with(|db| db.execute_batch("PRAGMA journal_mode = DELETE"))
    }

    fn connect(path: &Path, flags: OpenFlags, patience: Duration) -> Result<(Self, Contents)> {
        let attempt = || {
            // The connection has a mutex of ours, and so needs none of SQLite's.
            let connection = Connection::open_with_flags(path, flags | OpenFlags::SQLITE_OPEN_NO_MUTEX)
                .map_err(|error| explain(path, &error))?;
            let store = Self {
                path: path.to_owned(),
                connection: Arc::new(Mutex::new(connection)),
                changed: Arc::default(),
                _copy: None,
            };
            store.with(|db| {
                db.busy_timeout(patience)?;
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

    /// SQLite cannot read the log of a killed run without writing beside it.
    fn connect_to_copy(folder: &Path) -> Result<(Self, Contents)> {
        let path = folder.join(Self::FILE);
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
        let copy = make_copy().map_err(|error| {
            StoreError::Failed(
                path.clone(),
                format!("it has to be read from a copy, and cannot be copied to TMPDIR: {error}"),
            )
        })?;
        let flags = OpenFlags::SQLITE_OPEN_READ_WRITE;
        let (store, contents) = Self::connect(&copy.path().join(Self::FILE), flags, Duration::ZERO)?;
        Ok((Self { path, _copy: Some(Arc::new(copy)), ..store }, contents))
    }

    fn with<T>(&self, work: impl FnOnce(&mut Connection) -> rusqlite::Result<T>) -> Result<T> {
        let mut connection: MutexGuard<_> = self.connection.lock().unwrap_or_else(PoisonError::into_inner);
        work(&mut connection).map_err(|error| explain(&self.path, &error))
    }
}

fn is_writable(folder: &Path) -> bool {
    let paths = [folder.to_owned(), folder.join(Store::FILE), folder.join(Store::LOG_FILE)];
    paths.iter().all(|path| !path.exists() || rustix::fs::access(path, Access::WRITE_OK).is_ok())
}

fn explain(path: &Path, error: &rusqlite::Error) -> StoreError {
    let path = path.to_owned();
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
