//! A copy of the store for others, with no secret in it.

use std::path::Path;

use cutsweep_model::{Secrets, SweepInfo};
use rusqlite::params;

use crate::sweeps::{definition, read_sweeps};
use crate::{Result, Store};

/// Each table with each of its columns of text.
const COLUMNS: &str =
    "SELECT owner.name, field.name FROM sqlite_schema AS owner, pragma_table_info(owner.name) AS field
    WHERE owner.type = 'table' AND field.type = 'TEXT'";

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
            let columns: Vec<(String, String)> = db.prepare(COLUMNS)?.query_map([], |row| row.try_into())?.collect::<rusqlite::Result<_>>()?;
            for (value, stand_in) in secrets.replacements() {
                for (table, column) in &columns {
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
