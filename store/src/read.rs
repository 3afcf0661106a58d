//! Reading from the store.

use std::collections::HashMap;

use cutsweep_model::columns::SHARED_TRAINING_SECONDS;
use cutsweep_model::{Detail, JobId, Observation, TrialId, TrialKey, WorkerId};
use cutsweep_proto::{Attempt, Origin, Process, RunStatus, TrialHistory, TrialResult};
use rusqlite::{Connection, OptionalExtension};

use crate::columns::{ENDING, damaged, ending, rows_of_values, status, unsigned, values};
use crate::{Result, Store, WorkerRecord};

impl Store {
    /// The number of distinct trials with each status. A trial that `--rerun` has named is pending until it has run again.
    pub fn counts(&self) -> Result<RunStatus> {
        self.with(|db| {
            let mut statement = db.prepare(
                "SELECT iif(is_marked_for_rerun AND generation, NULL, status), count(*) FROM (SELECT DISTINCT trial FROM members) \
                 LEFT JOIN results USING (trial) LEFT JOIN generations USING (trial) GROUP BY 1",
            )?;
            let mut rows = statement.query([])?;
            let mut counts = RunStatus::default();
            while let Some(row) = rows.next()? {
                *counts.count_mut(status(row, 0)?) += unsigned(row, 1)?.unwrap_or(0);
            }
            Ok(counts)
        })
    }

    /// Calls `visit` with each result. Its metrics are read only if they are asked for, or say what time it has spent.
    pub fn visit_results(&self, detail: Detail, mut visit: impl FnMut(Observation)) -> Result<()> {
        let query = format!(
            "SELECT id, iif(?1 OR instr(metrics, '{SHARED_TRAINING_SECONDS}'), metrics, ''), wall_seconds, cpu_seconds, \
             peak_memory_bytes, iif(?2, steps, ''), {ENDING} FROM results JOIN trials ON key = trial"
        );
        self.with(|db| {
            let mut statement = db.prepare(&query)?;
            let mut rows = statement.query([detail >= Detail::Metrics, detail >= Detail::Curves])?;
            while let Some(row) = rows.next()? {
                let id = TrialId(row.get(0)?);
                visit(Observation {
                    id,
                    metrics: values(row, 1, "metrics", id)?,
                    wall_seconds: row.get(2)?,
                    cpu_seconds: row.get(3)?,
                    peak_memory_bytes: unsigned(row, 4)?,
                    curve: rows_of_values(row, 5, "curve", id)?.into(),
                    ending: ending(row, 6)?,
                    has_files: false,
                });
            }
            Ok(())
        })
    }

    /// Up to five trials whose ids start with these hexadecimal digits.
    pub fn find_trials(&self, prefix: &str) -> Result<Vec<TrialHistory>> {
        let padded = |filler: &str| {
            let digits = prefix.to_owned() + &filler.repeat(32_usize.checked_sub(prefix.len())?);
            u128::from_str_radix(&digits, 16).ok().filter(|_| !digits.starts_with('+')).map(u128::to_be_bytes)
        };
        let Some(bounds) = padded("0").zip(padded("f")) else { return Ok(Vec::new()) };
        let query =
            "SELECT key, id, pipeline, seed, parameters FROM trials WHERE id BETWEEN ?1 AND ?2 LIMIT 5";
        self.with(|db| db.prepare(query)?.query_map(bounds, |row| read_history(db, row))?.collect())
    }

    /// Every trial's id, by key.
    pub fn trial_ids(&self) -> Result<Vec<TrialId>> {
        self.with(|db| read_ids(db))
    }

    /// How many workers the last coordinator knew of when it ended.
    pub fn worker_count(&self) -> Result<u32> {
        self.with(|db| db.query_row("SELECT count(*) FROM workers", [], |row| row.get(0)))
    }

    /// The workers that the last coordinator knew of when it ended.
    pub fn workers(&self) -> Result<Vec<WorkerRecord>> {
        let read = |row: &rusqlite::Row| {
            Ok(WorkerRecord {
                id: WorkerId(row.get::<_, i64>(0)?.cast_unsigned()),
                host: row.get(1)?,
                job: row.get::<_, Option<String>>(2)?.map(JobId),
                process: Process { pid: row.get(3)?, pid_namespace: row.get(4)? },
            })
        };
        let query = "SELECT id, host, job, pid, pid_namespace FROM workers";
        self.with(|db| db.prepare(query)?.query_map([], read)?.collect())
    }

    /// The losses that rest on the guess that a worker had died, for the trials that still have no true result.
    pub fn presumed_lost(&self) -> Result<Vec<(TrialKey, WorkerId)>> {
        let query = "SELECT trial, worker FROM attempts LEFT JOIN results USING (trial) \
                     WHERE worker IS NOT NULL AND (charged OR status = 'crashed')";
        let read = |row: &rusqlite::Row| {
            Ok((TrialKey(row.get(0)?), WorkerId(row.get::<_, i64>(1)?.cast_unsigned())))
        };
        self.with(|db| db.prepare(query)?.query_map([], read)?.collect())
    }

    /// The losses that count against each unfinished trial.
    pub fn losses(&self) -> Result<HashMap<TrialKey, u16>> {
        self.with(|db| {
            db.prepare("SELECT trial, min(count(*), 65535) FROM attempts WHERE charged GROUP BY trial")?
                .query_map([], |row| Ok((TrialKey(row.get(0)?), row.get(1)?)))?
                .collect()
        })
    }
}

fn read_ids(db: &Connection) -> rusqlite::Result<Vec<TrialId>> {
    let mut ids = Vec::new();
    for row in db.prepare("SELECT key, id FROM trials ORDER BY key")?.query_map([], |row| row.try_into())? {
        let (key, id): (u32, _) = row?;
        if key as usize != ids.len() {
            return Err(damaged("the trials", "some are missing"));
        }
        ids.push(TrialId(id));
    }
    Ok(ids)
}

pub(crate) fn keys_by_id(db: &Connection) -> rusqlite::Result<HashMap<TrialId, u32>> {
    Ok(read_ids(db)?.into_iter().zip(0..).collect())
}

fn read_history(db: &Connection, trial: &rusqlite::Row) -> rusqlite::Result<TrialHistory> {
    let key: i64 = trial.get(0)?;
    let id = TrialId(trial.get(1)?);
    let read_attempt =
        |row: &rusqlite::Row| Ok(Attempt { at_micros: row.get(0)?, host: row.get(1)?, ending: row.get(2)? });
    let attempts = db
        .prepare("SELECT at_micros, host, ending FROM attempts WHERE trial = ?1 ORDER BY rowid")?
        .query_map([key], read_attempt)?
        .collect::<rusqlite::Result<_>>()?;
    let query = format!(
        "SELECT status, error, metrics, log, wall_seconds, cpu_seconds, peak_memory_bytes, started_at_micros, host, \
                 coalesce(code, ''), coalesce(git_commit, ''), coalesce(recorded, ''), {ENDING} \
                 FROM results LEFT JOIN origins ON key = origin WHERE trial = ?1"
    );
    let (result, host) =
        db.query_row(&query, [key], |row| Ok((read_result(row, id)?, row.get(8)?))).optional()?.unzip();
    Ok(TrialHistory {
        trial_id: id.to_vec(),
        pipeline: trial.get(2)?,
        seed: unsigned(trial, 3)?.unwrap_or(0),
        parameters: values(trial, 4, "parameters", id)?.encode(),
        attempts,
        result,
        host: host.unwrap_or_default(),
    })
}

fn read_result(row: &rusqlite::Row, id: TrialId) -> rusqlite::Result<TrialResult> {
    Ok(TrialResult {
        status: status(row, 0)?.into(),
        error: row.get(1)?,
        metrics: values(row, 2, "metrics", id)?.encode(),
        log: row.get(3)?,
        wall_seconds: row.get(4)?,
        cpu_seconds: row.get(5)?,
        peak_memory_bytes: unsigned(row, 6)?,
        started_at_micros: row.get::<_, Option<_>>(7)?.unwrap_or_default(),
        origin: Some(Origin { code: row.get(9)?, git_commit: row.get(10)?, recorded: row.get(11)? }),
        limits: Some(ending(row, 12)?.limits.into()),
        ..TrialResult::default()
    })
}
