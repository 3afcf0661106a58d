//! A sweep's trials as they were before an edit, and carrying their results over it.

use std::collections::{HashMap, HashSet};
use std::time::SystemTime;

use cutsweep_model::{Status, TrialId};
use rusqlite::params;

use super::read::status;
use super::{Result, Store};

/// The trials of one version of a sweep.
#[derive(Default)]
pub struct Version {
    /// All that it had, or all that the next version dropped.
    pub trials: Vec<FormerTrial>,
    /// The listing of its inputs. Format 1 recorded none.
    pub inputs: Option<String>,
}

/// A trial of a [`Version`].
pub struct FormerTrial {
    /// Its id.
    pub id: TrialId,
    /// Its seed.
    pub seed: u64,
    /// A JSON object.
    pub parameters: String,
    /// That of its result.
    pub status: Status,
    /// The CPUs that it ran on.
    pub cpus: u32,
}

/// A result that is to stand for another trial too.
pub struct Kept {
    /// The trial that has it.
    pub from: TrialId,
    /// The trial that gets it, which has the same pipeline and seed.
    pub to: TrialId,
    /// Those of `to`, as a JSON object.
    pub parameters: String,
}

impl Store {
    /// The version of the sweep that came before the one with these trials: the stored one if that has
    /// others, or else the one that its last edit replaced. Older ones may differ by any number of edits.
    pub fn version_before(&self, sweep: &str, present: &HashSet<TrialId>) -> Result<Version> {
        let stored = self
            .version("SELECT trial, inputs FROM members JOIN sweeps ON key = sweep WHERE name = ?1", sweep)?;
        if stored.trials.iter().any(|trial| !present.contains(&trial.id)) {
            return Ok(stored);
        }
        let dropped = self.version(
            "SELECT trial, inputs FROM dropped WHERE sweep = ?1 AND edit = (SELECT max(edit) FROM dropped WHERE sweep = ?1)",
            sweep,
        )?;
        Ok(dropped)
    }

    /// The id and the parameters of each trial that the sweep has, in its order, and then of each that it has dropped.
    pub fn trials_ever_of(&self, sweep: &str) -> Result<Vec<(TrialId, String)>> {
        let present = "SELECT id, members.parameters FROM members JOIN sweeps ON sweeps.key = sweep \
                       JOIN trials ON trials.key = trial WHERE name = ?1 ORDER BY position";
        let dropped = "SELECT id, parameters FROM dropped JOIN trials ON key = trial WHERE sweep = ?1 ORDER BY edit DESC, key";
        self.with(|db| {
            let mut trials = Vec::new();
            for query in [present, dropped] {
                for trial in
                    db.prepare(query)?.query_map([sweep], |row| Ok((TrialId(row.get(0)?), row.get(1)?)))?
                {
                    trials.push(trial?);
                }
            }
            Ok(trials)
        })
    }

    fn version(&self, trials: &str, sweep: &str) -> Result<Version> {
        self.with(|db| {
            let mut statement = db.prepare(&format!(
                "SELECT id, seed, parameters, status, coalesce(cpus, 1), inputs \
                 FROM ({trials}) CROSS JOIN trials ON key = trial LEFT JOIN results USING (trial)"
            ))?;
            let (mut rows, mut version) = (statement.query([sweep])?, Version::default());
            while let Some(row) = rows.next()? {
                if let Some(key) = row.get::<_, Option<i64>>(5)?.filter(|_| version.inputs.is_none()) {
                    version.inputs =
                        db.query_row("SELECT listing FROM listings WHERE key = ?1", [key], |row| row.get(0))?;
                }
                version.trials.push(FormerTrial {
                    id: TrialId(row.get(0)?),
                    seed: row.get::<_, i64>(1)?.unsigned_abs(),
                    parameters: row.get(2)?,
                    status: status(row, 3)?,
                    cpus: row.get(4)?,
                });
            }
            Ok(version)
        })
    }

    /// Copies these results, and notes in each new trial's history where its own came from. They and the results
    /// of the `vouched` trials count from now on as coming from the scripts as they are.
    pub fn keep_results(&self, kept: &[Kept], vouched: &HashSet<TrialId>) -> Result<()> {
        let mut keys: HashMap<TrialId, u32> = self.trial_ids()?.into_iter().zip(0..).collect();
        let now = SystemTime::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_micros() as i64);
        self.with(|db| {
            let db = db.transaction()?;
            for Kept { from, to, parameters } in kept {
                let (Some(&old), next) = (keys.get(from), keys.len() as u32) else { continue };
                let new = *keys.entry(*to).or_insert(next);
                db.prepare_cached("INSERT OR IGNORE INTO trials SELECT ?2, ?3, pipeline, seed, ?4 FROM trials WHERE key = ?1")?
                    .execute(params![old, new, to.0, parameters])?;
                db.prepare_cached(
                    "INSERT OR IGNORE INTO results SELECT ?2, status, attempts, time_limit_millis, memory_limit_bytes, \
                     wall_seconds, cpu_seconds, peak_memory_bytes, started_at_micros, host, cpu_model, version, error, \
                     metrics, layers, log, cpus, accounting, NULL, steps FROM results WHERE trial = ?1",
                )?
                .execute([old, new])?;
                db.prepare_cached("INSERT INTO attempts VALUES (?1, ?2, ?3, ?4, 0, NULL)")?
                    .execute(params![new, now, crate::host_name(), format!("kept the result of trial {from}")])?;
            }
            for key in vouched.iter().filter_map(|id| keys.get(id)) {
                db.prepare_cached("UPDATE results SET scripts = NULL WHERE trial = ?1 AND scripts IS NOT NULL")?.execute([key])?;
            }
            db.commit()
        })
    }
}
