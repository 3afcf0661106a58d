//! `logs.db`: what the trials of a merged folder have printed. A run has that in `run.db`.

use std::path::{Path, PathBuf};

use cutsweep_model::TrialId;
use rusqlite::{Connection, OpenFlags, OptionalExtension, params};

use crate::columns::text;
use crate::{Result, Store, StoreError, explain};

/// "CutL"
const APPLICATION_ID: i32 = 0x4375_744C;
const FORMAT: i32 = 1;

/// The log of one result. The start tells it from those of the trial's other results.
#[derive(Clone, Copy)]
pub struct StoredLog<'a> {
    pub trial: TrialId,
    pub started_at_micros: i64,
    pub text: &'a str,
}

pub struct Logs {
    path: PathBuf,
    db: Connection,
}

fn visit_rows(db: &Connection, query: &str, visit: &mut dyn FnMut(StoredLog)) -> rusqlite::Result<()> {
    let mut statement = db.prepare(query)?;
    let mut rows = statement.query([])?;
    while let Some(row) = rows.next()? {
        visit(StoredLog { trial: TrialId(row.get(0)?), started_at_micros: row.get(1)?, text: text(row, 2)? });
    }
    Ok(())
}

impl Logs {
    pub const FILE: &str = "logs.db";

    /// `None` if the folder has no such file.
    pub fn open(folder: &Path) -> Result<Option<Self>> {
        let path = folder.join(Self::FILE);
        if !path.is_file() {
            return Ok(None);
        }
        let db = Connection::open_with_flags(&path, OpenFlags::SQLITE_OPEN_READ_ONLY)
            .map_err(|error| explain(&path, &error))?;
        let query = "SELECT application_id, user_version FROM pragma_application_id, pragma_user_version";
        let cause =
            match db.query_row(query, [], |row| row.try_into()).map_err(|error| explain(&path, &error))? {
                (APPLICATION_ID, FORMAT) => return Ok(Some(Self { path, db })),
                (APPLICATION_ID, format) => {
                    format!("has format {format}, from a newer cutsweep; this one reads format {FORMAT}")
                }
                _ => "was not written by cutsweep".to_owned(),
            };
        Err(StoreError::Unusable(path, cause))
    }

    /// Starts a new file, which is whole only after [`finish`](Self::finish).
    pub fn create(path: &Path) -> Result<Self> {
        let logs = Self {
            db: Connection::open(path).map_err(|error| explain(path, &error))?,
            path: path.to_owned(),
        };
        let schema = format!(
            "PRAGMA journal_mode = OFF; PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {FORMAT}; BEGIN; \
             CREATE TABLE logs (trial BLOB PRIMARY KEY, started_at_micros INTEGER NOT NULL, log TEXT NOT NULL) STRICT"
        );
        logs.with(|db| db.execute_batch(&schema)).map(|()| logs)
    }

    pub fn add(&self, StoredLog { trial, started_at_micros, text }: StoredLog) -> Result<()> {
        self.with(|db| {
            db.prepare_cached("INSERT INTO logs VALUES (?, ?, ?)")?
                .execute(params![trial.0, started_at_micros, text])
                .map(drop)
        })
    }

    pub fn finish(self) -> Result<()> {
        self.with(|db| db.execute_batch("COMMIT"))
    }

    pub fn visit(&self, mut visit: impl FnMut(StoredLog)) -> Result<()> {
        self.with(|db| {
            visit_rows(db, "SELECT trial, started_at_micros, log FROM logs ORDER BY trial", &mut visit)
        })
    }

    /// The log of the trial's result that started then.
    pub fn of(&self, trial: TrialId, started_at_micros: Option<i64>) -> Result<Option<String>> {
        let query = "SELECT log FROM logs WHERE trial = ? AND started_at_micros = ?";
        self.with(|db| {
            db.prepare_cached(query)?
                .query_row(params![trial.0, started_at_micros], |row| row.get(0))
                .optional()
        })
    }

    fn with<T>(&self, work: impl FnOnce(&Connection) -> rusqlite::Result<T>) -> Result<T> {
        work(&self.db).map_err(|error| explain(&self.path, &error))
    }
}

impl Store {
    pub fn visit_logs(&self, mut visit: impl FnMut(StoredLog)) -> Result<()> {
        let query = "SELECT id, started_at_micros, log FROM results JOIN trials ON key = trial WHERE started_at_micros IS NOT NULL";
        self.with(|db| visit_rows(db, query, &mut visit))
    }
}
