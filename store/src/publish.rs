//! A copy of the store for others, with no secret in it.

use std::path::Path;

use cutsweep_model::{Secrets, SweepInfo};
use rusqlite::params;

use crate::sweeps::{definition, read_sweeps};
use crate::{Result, Store};

/// The columns that can hold what a trial has printed, by their tables.
const PRINTED: [(&str, &[&str]); 4] = [
    ("results", &["log", "error", "metrics", "steps"]),
    ("replaced_results", &["log", "error", "metrics", "steps"]),
    ("attempts", &["ending"]),
    ("origins", &["recorded"]),
];

impl Store {
    /// Writes the copy into `folder`. `hide` takes the secrets out of a sweep.
    /// `stamps` has the fingerprints of files that get another time of modification, each before and after.
    pub fn publish(
        &self,
        folder: &Path,
        hide: fn(&mut SweepInfo),
        secrets: &Secrets,
        stamps: &[(String, String)],
    ) -> Result<()> {
        self.copy_to(&folder.join(Self::FILE))?;
        Self::open(folder)?.with(|db| {
            db.execute_batch("BEGIN; DELETE FROM workers; DELETE FROM live_steps; UPDATE sweeps SET watched = NULL; UPDATE dropped SET watched = NULL")?;
            for mut sweep in read_sweeps(db)? {
                hide(&mut sweep.info);
                let file = sweep.path.file_name().unwrap_or_default().to_string_lossy();
                db.execute("UPDATE sweeps SET definition = ?, path = ? WHERE name = ?", params![definition(&sweep.info), file, sweep.info.name])?;
            }
            for (value, stand_in) in secrets.replacements() {
                for (table, column) in PRINTED.iter().flat_map(|(table, columns)| columns.iter().map(move |column| (table, column))) {
                    let statement = format!("UPDATE OR IGNORE {table} SET {column} = replace({column}, ?1, ?2) WHERE instr({column}, ?1)");
                    db.execute(&statement, params![value, stand_in])?;
                }
            }
            for (before, after) in stamps {
                let [before, after] = [before, after].map(|stamp| format!("\"{stamp}\""));
                db.execute("UPDATE OR IGNORE listings SET listing = replace(listing, ?, ?)", params![before, after])?;
            }
            // What was replaced would stay in the file's free pages.
            db.execute_batch("COMMIT; VACUUM")
        })
    }
}
