//! `--rerun`: marks on results, and the generations that keep a trial's runs apart.

use std::collections::{HashMap, HashSet};
use std::io;
use std::path::{Path, PathBuf};

use cutsweep_model::{Status, TrialId, TrialKey};

use crate::read::keys_by_id;
use crate::{Result, Store};

/// How often `--rerun` has named a trial. Only an attempt of the latest generation counts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Generation(pub u32);

impl Generation {
    pub const FIRST: Self = Self(0);

    /// The name of the folder that this generation of the trial writes to.
    pub fn folder_name(self, trial: TrialId) -> String {
        self.folder(Path::new(&trial.to_string())).display().to_string()
    }

    /// Where this generation writes. `shown` is the trial's folder, as users know it.
    fn folder(self, shown: &Path) -> PathBuf {
        if self == Self::FIRST { shown.to_owned() } else { shown.with_extension(self.0.to_string()) }
    }

    /// Makes `shown` lead to this generation's files. Those of the first generation move to the ending `.0`.
    pub fn show_folder(self, shown: &Path) -> io::Result<()> {
        if self == Self::FIRST {
            return Ok(());
        }
        if shown.is_symlink() {
            std::fs::remove_file(shown)?;
        } else if shown.exists() {
            let mut names = (0..).map(|count| shown.with_extension("0".repeat(count + 1)));
            std::fs::rename(shown, names.find(|name| !name.exists()).expect("the names never end"))?;
        }
        let own = self.folder(shown);
        match own.file_name().filter(|_| own.exists()) {
            Some(name) => std::os::unix::fs::symlink(name, shown),
            None => Ok(()),
        }
    }
}

/// A trial that `--rerun` has named, in this run or an earlier one.
#[derive(Clone, Copy, Debug, Default)]
pub struct Rerun {
    pub generation: Generation,
    pub has_ok_result: bool,
}

impl Rerun {
    /// Whether a new result with this status becomes the trial's. Only an `ok` result replaces an `ok` one.
    pub fn accepts(self, status: Status) -> bool {
        status == Status::Ok || !self.has_ok_result
    }
}

impl Store {
    /// From now on these trials have to run, whatever results they have and whatever attempts are under way.
    pub fn mark_for_rerun(&self, trials: &HashSet<TrialId>) -> Result<()> {
        self.with(|db| {
            let db = db.transaction()?;
            let keys = keys_by_id(&db)?;
            for key in trials.iter().filter_map(|id| keys.get(id)) {
                for statement in [
                    "UPDATE results SET is_marked_for_rerun = 1 WHERE trial = ?1",
                    "UPDATE attempts SET charged = 0, worker = NULL WHERE trial = ?1",
                    "INSERT INTO generations VALUES (?1, 1) ON CONFLICT DO UPDATE SET generation = generation + 1",
                ] {
                    db.prepare_cached(statement)?.execute([key])?;
                }
            }
            db.commit()
        })
    }

    pub fn reruns(&self) -> Result<HashMap<TrialKey, Rerun>> {
        let query =
            "SELECT trial, generation, status IS 'ok' FROM generations LEFT JOIN results USING (trial)";
        let read = |row: &rusqlite::Row| {
            Ok((
                TrialKey(row.get(0)?),
                Rerun { generation: Generation(row.get(1)?), has_ok_result: row.get(2)? },
            ))
        };
        self.with(|db| db.prepare(query)?.query_map([], read)?.collect())
    }
}
