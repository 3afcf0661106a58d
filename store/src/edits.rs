//! A sweep's trials as they were before an edit, and carrying their results over it.

use std::collections::{HashMap, HashSet};

use cutsweep_model::time::now_in_micros;
use cutsweep_model::{Fingerprints, Status, TrialId, Values};
use rusqlite::{Connection, params};

use crate::columns::{RESULT, status, values};
use crate::read::keys_by_id;
use crate::sweeps::read_listing;
use crate::{Result, Store};

/// A sweep between two edits.
#[derive(Default)]
pub struct SweepVersion {
    /// All the trials that it had, or all that the next edit dropped.
    pub trials: Vec<FormerTrial>,
    /// `None` if they were not recorded.
    pub code: Option<Fingerprints>,
    /// The number of the edit that replaced it. `None` for the version that is stored.
    pub edit: Option<i64>,
}

pub struct FormerTrial {
    pub id: TrialId,
    pub seed: u64,
    pub parameters: Values,
    /// `Pending` if it has no result that could be carried over.
    pub status: Status,
    pub cpus: u32,
}

/// A result that is to count for another trial too, which has the same pipeline and seed.
pub struct CarriedOver {
    pub from: TrialId,
    pub to: TrialId,
    /// The parameters of `to`.
    pub parameters: Values,
}

impl Store {
    /// The version of the sweep that came before the one with the `present` trials. That is the stored version if it has
    /// other trials, and else the version that the last edit replaced. Older ones may differ by any number of edits.
    pub fn version_before(&self, sweep: &str, present: &HashSet<TrialId>) -> Result<SweepVersion> {
        let members =
            "SELECT trial, code, NULL AS edit FROM members JOIN sweeps ON key = sweep WHERE name = ?1";
        let last_dropped = "SELECT trial, code, edit FROM dropped \
                            WHERE sweep = ?1 AND edit = (SELECT max(edit) FROM dropped WHERE sweep = ?1 AND edit > 0)";
        let stored = self.with(|db| read_version(db, members, sweep))?;
        if stored.trials.iter().any(|trial| !present.contains(&trial.id)) {
            return Ok(stored);
        }
        self.with(|db| read_version(db, last_dropped, sweep))
    }

    /// The id and the parameters of each trial that the sweep has, in its order, and then of each that it has dropped.
    pub fn trials_ever_of(&self, sweep: &str) -> Result<Vec<(TrialId, Values)>> {
        let present = "SELECT id, members.parameters FROM members JOIN sweeps ON sweeps.key = sweep \
                       JOIN trials ON trials.key = trial WHERE name = ?1 ORDER BY position";
        let dropped = "SELECT id, parameters FROM dropped JOIN trials ON key = trial WHERE sweep = ?1 ORDER BY edit DESC, key";
        let read = |row: &rusqlite::Row| {
            let id = TrialId(row.get(0)?);
            Ok((id, values(row, 1, "parameters", id)?))
        };
        self.with(|db| {
            let mut trials = Vec::new();
            for query in [present, dropped] {
                for trial in db.prepare(query)?.query_map([sweep], read)? {
                    trials.push(trial?);
                }
            }
            Ok(trials)
        })
    }

    /// Copies these results. The results of the `vouched_for` trials, copies included, count from now on as coming
    /// from the data files as they are.
    pub fn carry_over(&self, results: &[CarriedOver], vouched_for: &HashSet<TrialId>) -> Result<()> {
        self.with(|db| {
            let db = db.transaction()?;
            let mut keys = keys_by_id(&db)?;
            for CarriedOver { from, to, parameters } in results {
                copy_result(
                    &db,
                    &mut keys,
                    *from,
                    *to,
                    &parameters.encode(),
                    &format!("{RESULT}, has_files, is_starved, origin"),
                )?;
            }
            for key in vouched_for.iter().filter_map(|id| keys.get(id)) {
                db.prepare_cached(
                    "UPDATE results SET mentioned = NULL WHERE trial = ?1 AND mentioned IS NOT NULL",
                )?
                .execute([key])?;
            }
            db.commit()
        })
    }
}

/// `trials` is a query for the keys of the sweep's trials, each with the key of its code and its edit.
fn read_version(db: &Connection, trials: &str, sweep: &str) -> rusqlite::Result<SweepVersion> {
    let mut statement = db.prepare(&format!(
        "SELECT id, seed, parameters, iif(is_marked_for_rerun, NULL, status), coalesce(cpus, 1), code, edit \
         FROM ({trials}) CROSS JOIN trials ON key = trial LEFT JOIN results USING (trial)"
    ))?;
    let mut rows = statement.query([sweep])?;
    let mut version = SweepVersion::default();
    while let Some(row) = rows.next()? {
        if version.code.is_none()
            && let Some(key) = row.get(5)?
        {
            version.code = Some(read_listing(db, key)?);
        }
        version.edit = row.get(6)?;
        let id = TrialId(row.get(0)?);
        version.trials.push(FormerTrial {
            id,
            seed: row.get::<_, i64>(1)?.unsigned_abs(),
            parameters: values(row, 2, "parameters", id)?,
            status: status(row, 3)?,
            cpus: row.get(4)?,
        });
    }
    Ok(version)
}

/// Copies these `columns` of a result. Adds the trial `to` if it is new, and notes in its history where its result came from.
pub(crate) fn copy_result(
    db: &Connection,
    keys: &mut HashMap<TrialId, u32>,
    from: TrialId,
    to: TrialId,
    encoded_parameters: &str,
    columns: &str,
) -> rusqlite::Result<()> {
    let Some(&old_key) = keys.get(&from) else { return Ok(()) };
    let next_key = keys.len() as u32;
    let new_key = *keys.entry(to).or_insert(next_key);
    db.prepare_cached(
        "INSERT OR IGNORE INTO trials SELECT ?2, ?3, pipeline, seed, ?4 FROM trials WHERE key = ?1",
    )?
    .execute(params![old_key, new_key, to.0, encoded_parameters])?;
    db.prepare_cached(&format!(
        "INSERT OR IGNORE INTO results (trial, {columns}) SELECT ?2, {columns} FROM results WHERE trial = ?1"
    ))?
    .execute([old_key, new_key])?;
    let note = format!("kept the result of trial {from}");
    db.prepare_cached("INSERT INTO attempts VALUES (?1, ?2, ?3, ?4, 0, NULL)")?.execute(params![
        new_key,
        now_in_micros(),
        cutsweep_proto::host_name(),
        note
    ])?;
    Ok(())
}
