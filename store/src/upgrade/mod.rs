//! The formats of `run.db`, and the way from each to the next. No other code knows of an earlier format.
//!
//! | Format | Release | Brought |
//! |---|---|---|
//! | 1 | af97d61 | The first `run.db`, and the first Parquet files |
//! | 2 | 93712a3 | Curves, listings of files, dropped trials, roles of columns, and `cpus` in trial ids |
//! | 3 | 03ec55b | Marks on results that have to run again, replaced results, text for jobs, and numbers that JSON cannot spell |
//! | 4 | 7cdf305 | Limits on CPU time, rules that stop trials, code in trial ids, and the data files that the code mentions |
//! | 5 | | The code, commit and recorded software of each result |
//!
//! Only `run` upgrades a file. Other commands upgrade a copy, so that looking at a run never takes it away
//! from the cutsweep that made it. Never edit a step that was released.

mod cpus;
mod roles;
mod short_ids;
#[cfg(test)]
mod tests;

use std::fs::File;
use std::path::{Path, PathBuf};

pub use roles::upgrade_sweep_info;
use rusqlite::TransactionBehavior;

use crate::{Result, Store, StoreError};

/// "CutS"
const APPLICATION_ID: i32 = 0x4375_7453;
const CURRENT_FORMAT: i32 = 5;

/// What a file holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Contents {
    Nothing,
    Outdated { format: i32 },
    Current,
}

impl Store {
    pub(crate) fn contents(&self) -> Result<Contents> {
        let query = "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_schema) \
                     FROM pragma_application_id, pragma_user_version";
        let cause = match self.with(|db| db.query_row(query, [], |row| <(i32, i32, i64)>::try_from(row)))? {
            (0, 0, 0) => return Ok(Contents::Nothing),
            (APPLICATION_ID, format @ 1..CURRENT_FORMAT, _) => return Ok(Contents::Outdated { format }),
            (APPLICATION_ID, CURRENT_FORMAT, _) => return Ok(Contents::Current),
            (APPLICATION_ID, format, _) if format > CURRENT_FORMAT => format!(
                "has format {format}, from a newer cutsweep; this one reads formats up to {CURRENT_FORMAT}. Upgrade to use it"
            ),
            _ => "is not a cutsweep run".to_owned(),
        };
        Err(StoreError::Unusable(self.path.clone(), cause))
    }

    /// Brings the file to the current format in one transaction, so a kill leaves the old format or the new.
    /// `run_folder` is where the trials' own folders are; `None` leaves them alone.
    pub(crate) fn upgrade(&self, contents: Contents, run_folder: Option<&Path>) -> Result<()> {
        self.with(|db| {
            let db = db.transaction_with_behavior(TransactionBehavior::Exclusive)?;
            match contents {
                Contents::Current => return db.commit(),
                Contents::Nothing => db.execute_batch(include_str!("../schema.sql"))?,
                Contents::Outdated { format } => {
                    if format < 2 {
                        db.execute_batch(include_str!("format_2.sql"))?;
                        cpus::record_from_sweep_texts(&db)?;
                    }
                    if format < 3 {
                        db.execute_batch(include_str!("format_3.sql"))?;
                        cpus::copy_to_ids_with_cpus(&db, run_folder)?;
                        roles::upgrade_stored_sweeps(&db)?;
                    }
                    if format < 4 {
                        db.execute_batch(include_str!("format_4.sql"))?;
                    }
                    db.execute_batch(include_str!("format_5.sql"))?;
                }
            }
            db.pragma_update(None, "application_id", APPLICATION_ID)?;
            db.pragma_update(None, "user_version", CURRENT_FORMAT)?;
            db.commit()
        })
    }

    /// Copies a file of an earlier format, with all that its log holds, and gives the copy's path.
    pub(crate) fn back_up(&self, format: i32) -> Result<PathBuf> {
        let partial = self.path.with_file_name(".partial-backup");
        let backup = self.path.with_added_extension(format!("format-{format}"));
        for leftover in [&partial, &partial.with_file_name(".partial-backup-journal")] {
            // There is one only after a kill.
            let _ = std::fs::remove_file(leftover);
        }
        self.copy_to(&partial)?;
        let finish = || {
            std::fs::set_permissions(&partial, self.path.metadata()?.permissions())?;
            File::open(&partial)?.sync_all()?;
            std::fs::rename(&partial, &backup)
        };
        match finish() {
            Ok(()) => Ok(backup),
            Err(error) => Err(StoreError::Failed(backup, format!("cannot back up run.db: {error}"))),
        }
    }
}
