//! The formats of `run.db`, and the way from each to the next.
//!
//! Only `run` migrates a file. Other commands read an older one as it is, so that looking at a
//! run never takes it away from the cutsweep that made it.

use std::fs::File;
use std::path::PathBuf;

use rusqlite::{Connection, params};

use super::{Result, Store, StoreError, SweepRecord};

/// "CutS"
const APPLICATION_ID: i32 = 0x4375_7453;
const FORMAT: i32 = 2;

/// Gives the `cpus` of a sweep of format 1, which recorded them only in the sweep's text.
pub type FormerCpus = fn(&SweepRecord) -> u32;

/// What a file holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Contents {
    Nothing,
    Format1,
    Current,
}

impl Store {
    pub(super) fn contents(&self) -> Result<Contents> {
        let query = "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_schema) \
                     FROM pragma_application_id, pragma_user_version";
        let complaint = match self
            .with(|db| db.query_row(query, [], |row| <(i32, i32, i64)>::try_from(row)))?
        {
            (0, 0, 0) => return Ok(Contents::Nothing),
            (APPLICATION_ID, 1, _) => return Ok(Contents::Format1),
            (APPLICATION_ID, FORMAT, _) => return Ok(Contents::Current),
            (APPLICATION_ID, format, _) if format > FORMAT => {
                format!(
                    "has format {format}, from a newer cutsweep; this one reads formats up to {FORMAT}. Upgrade to use it"
                )
            }
            _ => "is not a cutsweep run".to_owned(),
        };
        Err(StoreError::Unusable(self.path.clone(), complaint))
    }

    /// Lets the queries of the current format read a file of format 1.
    pub(super) fn read_as_current(&self, former_cpus: FormerCpus) -> Result<()> {
        let sweeps = self.sweeps()?;
        self.with(|db| {
            list_former_cpus(db, &sweeps, former_cpus)?;
            db.execute_batch(include_str!("format_1_as_2.sql"))
        })
    }

    /// Brings the file to the current format in one transaction, so a kill leaves the old format or the new.
    pub(super) fn migrate(&self, contents: Contents, former_cpus: FormerCpus) -> Result<()> {
        let sweeps = if contents == Contents::Format1 { self.sweeps()? } else { Vec::new() };
        self.with(|db| {
            let db = db.transaction_with_behavior(rusqlite::TransactionBehavior::Exclusive)?;
            if contents == Contents::Nothing {
                db.execute_batch(include_str!("format_1.sql"))?;
                db.pragma_update(None, "application_id", APPLICATION_ID)?;
            }
            if contents != Contents::Current {
                db.execute_batch(include_str!("format_2.sql"))?;
                list_former_cpus(&db, &sweeps, former_cpus)?;
                db.execute_batch(
                    "UPDATE results SET cpus = former.cpus FROM former_cpus AS former WHERE former.trial = results.trial; \
                     DROP TABLE former_cpus",
                )?;
                db.pragma_update(None, "user_version", FORMAT)?;
            }
            // An index is no part of a format: a file reads the same without it.
            db.execute_batch("CREATE INDEX IF NOT EXISTS members_by_trial ON members (trial)")?;
            db.commit()
        })
    }

    /// Copies a file of format 1, with all that its log holds, and gives the copy's path.
    pub(super) fn back_up(&self) -> Result<PathBuf> {
        let (partial, backup) =
            (self.path.with_file_name(".partial-backup"), self.path.with_extension("db.format-1"));
        let failed = |error: std::io::Error| {
            StoreError::Failed(backup.clone(), format!("cannot back up run.db: {error}"))
        };
        for leftover in [partial.clone(), partial.with_file_name(".partial-backup-journal")] {
            // There is one only after a kill.
            let _ = std::fs::remove_file(leftover);
        }
        // Not with `fs::copy`: closing any descriptor of the file would release this process's lock on it.
        let name = std::path::absolute(&partial).map_err(failed)?.into_os_string().into_encoded_bytes();
        self.with(|db| db.execute("VACUUM INTO CAST(?1 AS TEXT)", [name]))?;
        let finish = || {
            std::fs::set_permissions(&partial, self.path.metadata()?.permissions())?;
            File::open(&partial)?.sync_all()?;
            std::fs::rename(&partial, &backup)
        };
        finish().map_err(failed)?;
        Ok(backup)
    }
}

/// Fills a temporary table with the trials that ran on several CPUs. A trial of two sweeps had the larger number.
fn list_former_cpus(
    db: &Connection,
    sweeps: &[SweepRecord],
    former_cpus: FormerCpus,
) -> rusqlite::Result<()> {
    db.execute_batch("CREATE TEMP TABLE former_cpus (trial INTEGER PRIMARY KEY, cpus INTEGER)")?;
    for sweep in sweeps {
        let cpus = former_cpus(sweep);
        if cpus > 1 {
            db.execute(
                "INSERT INTO former_cpus SELECT trial, ?2 FROM members JOIN sweeps ON key = sweep WHERE name = ?1 \
                 ON CONFLICT DO UPDATE SET cpus = max(cpus, excluded.cpus)",
                params![sweep.name, cpus],
            )?;
        }
    }
    Ok(())
}
