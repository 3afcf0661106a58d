//! `run.db`, the record of a run.
//!
//! One process holds it at a time. Exclusive locking also spares SQLite the
//! shared memory that a network file system cannot give.

mod read;
mod write;

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

pub use read::{Outcome, Row};
use rusqlite::config::DbConfig;
use rusqlite::{Connection, ErrorCode, OpenFlags};
pub(crate) use write::{Accepted, Change};
pub use write::{MemberRecord, SweepRecord};

/// "CutS"
const APPLICATION_ID: i32 = 0x4375_7453;
const FORMAT: i32 = 1;

/// Why `run.db` cannot be used.
#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    /// Another process holds it.
    #[error("{} is in use", .0.display())]
    Busy(PathBuf),
    /// It is newer, damaged or not ours, and was left untouched.
    #[error("{} {}; it was left untouched", .0.display(), .1)]
    Unusable(PathBuf, String),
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
}

impl Store {
    /// The file's name in a run's folder.
    pub const FILE: &str = "run.db";

    /// Opens the store in `folder` for reading.
    pub fn open(folder: &Path) -> Result<Self> {
        let store = Self::connect(folder, OpenFlags::SQLITE_OPEN_READ_WRITE, Duration::ZERO)?;
        if !store.check_format()? {
            return Err(StoreError::Unusable(store.path, "holds no run".to_owned()));
        }
        Ok(store)
    }

    /// Opens or creates the store in `folder`, and keeps it from all others.
    pub fn open_for_run(folder: &Path) -> Result<Self> {
        // A command that is only reading will be gone in a moment.
        let store = Self::connect(
            folder,
            OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_CREATE,
            Duration::from_secs(1),
        )?;
        let exists = store.check_format()?;
        let verdict: String = store.with(|db| db.query_row("PRAGMA quick_check(1)", [], |row| row.get(0)))?;
        if verdict != "ok" {
            return Err(StoreError::Unusable(
                store.path,
                format!("is damaged ({})", verdict.replace('\n', " ")),
            ));
        }
        store.with(|db| {
            db.execute_batch("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; PRAGMA cache_size = -32768; BEGIN EXCLUSIVE")?;
            if !exists {
                db.execute_batch(include_str!("schema.sql"))?;
                db.pragma_update(None, "application_id", APPLICATION_ID)?;
                db.pragma_update(None, "user_version", FORMAT)?;
            }
            db.execute_batch("COMMIT")
        })?;
        Ok(store)
    }

    /// Folds the write-ahead log into the file, which can then be copied alone or read from a read-only folder.
    pub fn settle(&self) -> Result<()> {
        self.with(|db| db.execute_batch("PRAGMA journal_mode = DELETE"))
    }

    fn connect(folder: &Path, flags: OpenFlags, patience: Duration) -> Result<Self> {
        let path = folder.join(Self::FILE);
        let connection = Connection::open_with_flags(&path, flags).map_err(|error| explain(&path, &error))?;
        let store = Self { path, connection: Arc::new(Mutex::new(connection)) };
        store.with(|db| {
            db.busy_timeout(patience)?;
            // Closing must not write to a file that turns out to be unusable.
            db.set_db_config(DbConfig::SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, true)?;
            db.execute_batch("PRAGMA locking_mode = EXCLUSIVE")
        })?;
        Ok(store)
    }

    /// Whether the file holds a run; `false` if it is new.
    fn check_format(&self) -> Result<bool> {
        let query = "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_schema) \
                     FROM pragma_application_id, pragma_user_version";
        let complaint = match self
            .with(|db| db.query_row(query, [], |row| <(i32, i32, i64)>::try_from(row)))?
        {
            (0, 0, 0) => return Ok(false),
            (APPLICATION_ID, FORMAT, _) => return Ok(true),
            (APPLICATION_ID, format, _) if format > FORMAT => {
                format!(
                    "has format {format}, from a newer cutsweep; this one reads format {FORMAT}. Upgrade to use it"
                )
            }
            _ => "is not a cutsweep run".to_owned(),
        };
        Err(StoreError::Unusable(self.path.clone(), complaint))
    }

    fn with<T>(&self, work: impl FnOnce(&mut Connection) -> rusqlite::Result<T>) -> Result<T> {
        let mut connection: MutexGuard<_> = self.connection.lock().unwrap_or_else(PoisonError::into_inner);
        work(&mut connection).map_err(|error| explain(&self.path, &error))
    }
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
