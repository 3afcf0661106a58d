//! Before format 4, a command's id did not cover the code that cutsweep finds. Only a plan can tell the whole id.

use std::collections::HashMap;

use cutsweep_model::time::now_in_micros;
use cutsweep_model::{FingerprintsKey, TrialId};
use rusqlite::params;

use crate::read::keys_by_id;
use crate::{Result, Store, link_trial_folder};

impl Store {
    /// The trials that still have such an id, each with the listing of the scripts that were recorded for it.
    pub fn short_ids(&self) -> Result<HashMap<TrialId, Option<FingerprintsKey>>> {
        let read = |row: &rusqlite::Row| {
            Ok((TrialId(row.get(0)?), row.get::<_, Option<_>>(1)?.map(FingerprintsKey)))
        };
        let query = "SELECT id, scripts FROM short_ids JOIN trials ON key = trial";
        self.with(|db| db.prepare(query)?.query_map([], read)?.collect())
    }

    /// Gives each of these trials its whole id, which is either the same or that of no other trial.
    pub fn complete_ids(&self, whole_ids: &HashMap<TrialId, TrialId>) -> Result<()> {
        let changed = || whole_ids.iter().filter(|(short, whole)| short != whole);
        for (&short, &whole) in changed() {
            link_trial_folder(self.folder(), short, whole);
        }
        self.with(|db| {
            let db = db.transaction()?;
            let (keys, now, host) = (keys_by_id(&db)?, now_in_micros(), cutsweep_proto::host_name());
            for key in whole_ids.keys().filter_map(|short| keys.get(short)) {
                db.prepare_cached("DELETE FROM short_ids WHERE trial = ?1")?.execute([key])?;
            }
            for (short, whole) in changed() {
                let (key, note) =
                    (keys.get(short), format!("had the id {short}, which did not cover its code"));
                db.prepare_cached("UPDATE trials SET id = ?2 WHERE key = ?1")?
                    .execute(params![key, whole.0])?;
                db.prepare_cached("INSERT INTO attempts VALUES (?1, ?2, ?3, ?4, 0, NULL)")?
                    .execute(params![key, now, host, note])?;
            }
            db.commit()
        })
    }
}
