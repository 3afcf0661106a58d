//! Recording sweeps, and which trials each asks for.

use std::collections::HashMap;

use cutsweep_model::TrialId;
use rusqlite::{Connection, OptionalExtension, params};

use super::write::signed;
use super::{Result, Store};
use crate::scheduler::TrialKey;

/// A sweep as the store keeps it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SweepRecord {
    /// Its name.
    pub name: String,
    /// Its file.
    pub path: String,
    /// Whatever else there is to know of it; opaque here.
    pub definition: String,
}

/// The files that a sweep's results depend on. The listings are opaque here.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SweepFiles {
    /// Those whose contents enter its trials' ids.
    pub inputs: String,
    /// The others, if there are any.
    pub scripts: Option<String>,
}

/// One trial of one sweep.
#[derive(Clone, Debug)]
pub struct MemberRecord {
    /// The sweep's index.
    pub sweep: usize,
    /// The trial.
    pub id: TrialId,
    /// Its pipeline.
    pub pipeline: &'static str,
    /// Its seed.
    pub seed: u64,
    /// Its parameters, as a JSON object.
    pub parameters: String,
}

/// A sweep that is being replaced.
struct Replaced {
    name: String,
    inputs: Option<i64>,
    scripts: Option<i64>,
    trials: Vec<u32>,
}

impl Store {
    /// The sweeps as last given.
    pub fn sweeps(&self) -> Result<Vec<SweepRecord>> {
        self.with(|db| {
            let read = |row: &rusqlite::Row| {
                Ok(SweepRecord { name: row.get(0)?, path: row.get(1)?, definition: row.get(2)? })
            };
            db.prepare("SELECT name, path, definition FROM sweeps ORDER BY key")?
                .query_map([], read)?
                .collect()
        })
    }

    /// The listing of each sweep's scripts when it was last given, by the sweep's name.
    pub fn scripts(&self) -> Result<HashMap<String, String>> {
        let query = "SELECT name, listing FROM sweeps JOIN listings ON listings.key = scripts";
        self.with(|db| db.prepare(query)?.query_map([], |row| row.try_into())?.collect())
    }

    /// The files of a sweep that asks for the trial, or last did. `None` if they were not recorded.
    pub(crate) fn files_of(&self, trial: TrialKey) -> Result<Option<SweepFiles>> {
        let query = "SELECT listing, (SELECT listing FROM listings WHERE key = scripts) FROM ( \
                         SELECT inputs, scripts FROM members CROSS JOIN sweeps ON key = sweep WHERE trial = ?1 \
                         UNION ALL SELECT inputs, scripts FROM dropped WHERE trial = ?1 \
                     ) CROSS JOIN listings ON key = inputs LIMIT 1";
        let read = |row: &rusqlite::Row| Ok(SweepFiles { inputs: row.get(0)?, scripts: row.get(1)? });
        self.with(|db| db.query_row(query, [trial.0], read).optional())
    }

    /// Records these sweeps in place of those with the same names or from the same files. The trials
    /// that no sweep asks for any more stay in the store. Gives how many of those have a result.
    pub fn replace_sweeps(
        &self,
        sweeps: &[(SweepRecord, SweepFiles)],
        members: impl Iterator<Item = MemberRecord>,
    ) -> Result<usize> {
        let mut keys: HashMap<TrialId, u32> = self.trial_ids()?.into_iter().zip(0..).collect();
        self.with(|db| {
            let db = db.transaction()?;
            let mut replaced = Vec::new();
            for (sweep, _) in sweeps {
                replaced.extend(take_sweeps(&db, sweep)?);
            }
            let mut sweep_keys = Vec::new();
            for (sweep, files) in sweeps {
                let inputs = listing_key(&db, &files.inputs)?;
                let scripts = files.scripts.as_ref().map(|listing| listing_key(&db, listing)).transpose()?;
                db.execute(
                    "INSERT INTO sweeps VALUES (NULL, ?1, ?2, ?3, ?4, ?5)",
                    params![sweep.name, sweep.path, sweep.definition, inputs, scripts],
                )?;
                sweep_keys.push(db.last_insert_rowid());
            }
            let mut add_trial = db.prepare("INSERT INTO trials VALUES (?1, ?2, ?3, ?4, ?5)")?;
            let mut add_member = db.prepare("INSERT INTO members VALUES (NULL, ?1, ?2, ?3)")?;
            for member in members {
                let next = keys.len() as u32;
                let key = *keys.entry(member.id).or_insert(next);
                if key == next {
                    add_trial.execute(params![
                        key,
member.id.0,
                        member.pipeline,
                        signed(member.seed),
                        member.parameters
                    ])?;
                }
                add_member.execute(params![sweep_keys[member.sweep], key, member.parameters])?;
            }
            drop((add_trial, add_member));
            // Format 1 did not record scripts. Taking them as they are now lets later edits be seen.
            db.execute(
                "UPDATE results SET scripts = sweeps.scripts FROM sweeps CROSS JOIN members ON key = sweep \
                 WHERE sweeps.scripts IS NOT NULL AND members.trial = results.trial AND results.scripts IS NULL",
                [],
            )?;
            let finished = note_dropped(&db, &replaced, keys.len())?;
            db.commit()?;
            Ok(finished)
        })
    }
}

/// The key of this listing, which is added if it is new.
pub(super) fn listing_key(db: &Connection, listing: &str) -> rusqlite::Result<i64> {
    let mut find = db.prepare_cached("SELECT key FROM listings WHERE listing = ?1")?;
    if let Some(key) = find.query_row([listing], |row| row.get(0)).optional()? {
        return Ok(key);
    }
    db.execute("INSERT INTO listings VALUES (NULL, ?1)", [listing])?;
    Ok(db.last_insert_rowid())
}

/// Deletes the sweeps that `successor` replaces, and gives them.
fn take_sweeps(db: &Connection, successor: &SweepRecord) -> rusqlite::Result<Vec<Replaced>> {
    let deleted: Vec<(i64, String, Option<i64>, Option<i64>)> = db
        .prepare("DELETE FROM sweeps WHERE name = ?1 OR path = ?2 RETURNING key, name, inputs, scripts")?
        .query_map([&successor.name, &successor.path], |row| row.try_into())?
        .collect::<rusqlite::Result<_>>()?;
    let mut replaced = Vec::new();
    for (key, name, inputs, scripts) in deleted {
        let trials = db
            .prepare("SELECT trial FROM members WHERE sweep = ?1")?
            .query_map([key], |row| row.get(0))?
            .collect::<rusqlite::Result<_>>()?;
        db.execute("DELETE FROM members WHERE sweep = ?1", [key])?;
        replaced.push(Replaced { name, inputs, scripts, trials });
    }
    Ok(replaced)
}

/// Records the trials of `replaced` that no sweep has now, and gives how many of them have a result.
fn note_dropped(db: &Connection, replaced: &[Replaced], trials: usize) -> rusqlite::Result<usize> {
    if replaced.is_empty() {
        return Ok(0);
    }
    let mut is_placed = vec![false; trials];
    for trial in db.prepare("SELECT trial FROM members")?.query_map([], |row| row.get::<_, u32>(0))? {
        is_placed.get_mut(trial? as usize).into_iter().for_each(|is_placed| *is_placed = true);
    }
    let mut record = db.prepare("INSERT OR REPLACE INTO dropped VALUES (?1, ?2, ?3, ?4)")?;
    let mut result = db.prepare("SELECT 1 FROM results WHERE trial = ?1")?;
    let mut finished = 0;
    for sweep in replaced {
        for &trial in &sweep.trials {
            if let Some(is_placed @ false) = is_placed.get_mut(trial as usize) {
                *is_placed = true;
                record.execute(params![trial, sweep.name, sweep.inputs, sweep.scripts])?;
                finished += usize::from(result.exists([trial])?);
            }
        }
    }
    Ok(finished)
}
