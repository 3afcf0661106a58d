//! Reading from the store.

use std::collections::HashMap;
use std::time::Duration;

use cutsweep_model::{Ending, Limits, Observation, Resources, Status, TrialId};
use cutsweep_proto::{Attempt, Process, RunStatus, TrialHistory, TrialResult};
use rusqlite::OptionalExtension;

use super::{Result, Store, StoreError, WorkerRecord};
use crate::batch::JobId;
use crate::scheduler::{TrialKey, WorkerId};

pub(super) fn status(row: &rusqlite::Row, column: usize) -> rusqlite::Result<Status> {
    Ok(row.get_ref(column)?.as_str_or_null()?.and_then(Status::from_word).unwrap_or(Status::Pending))
}

fn unsigned(row: &rusqlite::Row, column: usize) -> rusqlite::Result<Option<u64>> {
    Ok(row.get::<_, Option<i64>>(column)?.map(i64::unsigned_abs))
}

/// From three columns in a row: the time, the memory and the CPUs.
pub(super) fn limits(row: &rusqlite::Row, first: usize) -> rusqlite::Result<Limits> {
    let cpus = row.get::<_, Option<u32>>(first + 2)?.unwrap_or(1);
    let resources = Resources { cpus, gpus: 0, memory: unsigned(row, first + 1)? };
    Ok(Limits { resources, time: unsigned(row, first)?.map(Duration::from_millis), ..Limits::default() })
}

impl Store {
    /// The number of distinct trials with each status.
    pub fn counts(&self) -> Result<RunStatus> {
        self.with(|db| {
            let mut statement = db.prepare(
                "SELECT status, count(*) FROM (SELECT DISTINCT trial FROM members) LEFT JOIN results USING (trial) GROUP BY status",
            )?;
            let mut rows = statement.query([])?;
            let mut counts = RunStatus::default();
            while let Some(row) = rows.next()? {
                *counts.count_mut(status(row, 0)?) += unsigned(row, 1)?.unwrap_or(0);
            }
            Ok(counts)
        })
    }

    /// Calls `visit` with each result. Its metrics are empty unless they are asked for.
    pub fn visit_results(&self, with_metrics: bool, mut visit: impl FnMut(Observation)) -> Result<()> {
        let query = "SELECT id, status, attempts, time_limit_millis, memory_limit_bytes, cpus, iif(?1, metrics, ''), \
                     wall_seconds, cpu_seconds, peak_memory_bytes FROM results JOIN trials ON key = trial";
        self.with(|db| {
            let mut statement = db.prepare(query)?;
            let mut rows = statement.query([with_metrics])?;
            while let Some(row) = rows.next()? {
                visit(Observation {
                    id: TrialId(row.get(0)?),
                    ending: Ending {
                        status: status(row, 1)?,
                        attempts: row.get(2)?,
                        limits: limits(row, 3)?,
                    },
                    metrics: row.get(6)?,
                    wall_seconds: row.get::<_, Option<_>>(7)?.unwrap_or_default(),
                    cpu_seconds: row.get::<_, Option<_>>(8)?.unwrap_or_default(),
                    peak_memory_bytes: unsigned(row, 9)?.unwrap_or_default(),
                });
            }
            Ok(())
        })
    }

    /// Up to five trials whose ids start with these hexadecimal digits.
    pub fn find_trials(&self, prefix: &str) -> Result<Vec<TrialHistory>> {
        let end = |filler: &str| {
            let digits = prefix.to_owned() + &filler.repeat(32_usize.checked_sub(prefix.len())?);
            u128::from_str_radix(&digits, 16).ok().filter(|_| !digits.starts_with('+')).map(u128::to_be_bytes)
        };
        let Some(ends) = end("0").zip(end("f")) else { return Ok(Vec::new()) };
        self.with(|db| {
            let mut statement =
                db.prepare("SELECT key, id, pipeline, seed, parameters FROM trials WHERE id BETWEEN ?1 AND ?2 LIMIT 5")?;
            let read = |row: &rusqlite::Row| {
                let key: i64 = row.get(0)?;
                let attempt = |row: &rusqlite::Row| Ok(Attempt { at_micros: row.get(0)?, host: row.get(1)?, ending: row.get(2)? });
                let attempts = db
                    .prepare("SELECT at_micros, host, ending FROM attempts WHERE trial = ?1 ORDER BY rowid")?
                    .query_map([key], attempt)?
                    .collect::<rusqlite::Result<_>>()?;
                let query = "SELECT status, error, metrics, log, wall_seconds, cpu_seconds, peak_memory_bytes, started_at_micros, host \
                             FROM results WHERE trial = ?1";
                let (result, host) = db.query_row(query, [key], |row| Ok((read_result(row)?, row.get(8)?))).optional()?.unzip();
                Ok(TrialHistory {
                    trial_id: row.get(1)?,
                    pipeline: row.get(2)?,
                    seed: unsigned(row, 3)?.unwrap_or(0),
                    parameters: row.get(4)?,
                    attempts,
                    result,
                    host: host.unwrap_or_default(),
                })
            };
            statement.query_map(ends, read)?.collect()
        })
    }

    /// Every trial's id, by key.
    pub(crate) fn trial_ids(&self) -> Result<Vec<TrialId>> {
        let rows: Vec<(u32, [u8; 16])> = self.with(|db| {
            db.prepare("SELECT key, id FROM trials ORDER BY key")?
                .query_map([], |row| row.try_into())?
                .collect()
        })?;
        if !rows.iter().map(|row| row.0).eq(0..rows.len() as u32) {
            return Err(StoreError::Unusable(
                self.path.clone(),
                "is damaged (trials are missing)".to_owned(),
            ));
        }
        Ok(rows.into_iter().map(|row| TrialId(row.1)).collect())
    }

    /// The results that ran on several CPUs, and on how many.
    pub fn parallel_results(&self) -> Result<HashMap<TrialId, u32>> {
        let query = "SELECT id, cpus FROM results JOIN trials ON key = trial WHERE cpus > 1";
        let read = |row: &rusqlite::Row| Ok((TrialId(row.get(0)?), row.get(1)?));
        self.with(|db| db.prepare(query)?.query_map([], read)?.collect())
    }

    /// How many workers the last coordinator knew of when it ended.
    pub fn worker_count(&self) -> Result<u32> {
        self.with(|db| db.query_row("SELECT count(*) FROM workers", [], |row| row.get(0)))
    }

    /// The workers that the last coordinator knew of when it ended.
    pub(crate) fn workers(&self) -> Result<Vec<WorkerRecord>> {
        let read = |row: &rusqlite::Row| {
            Ok(WorkerRecord {
                id: WorkerId(row.get::<_, i64>(0)?.cast_unsigned()),
                host: row.get(1)?,
                job: unsigned(row, 2)?.map(JobId),
                process: Process { pid: row.get(3)?, pid_namespace: row.get(4)? },
            })
        };
        let query = "SELECT id, host, slurm_job, pid, pid_namespace FROM workers";
        self.with(|db| db.prepare(query)?.query_map([], read)?.collect())
    }

    /// The losses of trials with no real result that rest on the guess that a worker had died.
    pub(crate) fn presumed_lost(&self) -> Result<Vec<(TrialKey, WorkerId)>> {
        let query = "SELECT trial, worker FROM attempts LEFT JOIN results USING (trial) \
                     WHERE worker IS NOT NULL AND (charged OR status = 'crashed')";
        let read = |row: &rusqlite::Row| {
            Ok((TrialKey(row.get(0)?), WorkerId(row.get::<_, i64>(1)?.cast_unsigned())))
        };
        self.with(|db| db.prepare(query)?.query_map([], read)?.collect())
    }

    /// The losses that count against each unfinished trial, by key.
    pub(crate) fn losses(&self) -> Result<HashMap<u32, u16>> {
        self.with(|db| {
            db.prepare("SELECT trial, min(count(*), 65535) FROM attempts WHERE charged GROUP BY trial")?
                .query_map([], |row| row.try_into())?
                .collect()
        })
    }
}

fn read_result(row: &rusqlite::Row) -> rusqlite::Result<TrialResult> {
    Ok(TrialResult {
        status: status(row, 0)?.into(),
        error: row.get(1)?,
        metrics: row.get(2)?,
        log: row.get(3)?,
        wall_seconds: row.get::<_, Option<_>>(4)?.unwrap_or_default(),
        cpu_seconds: row.get::<_, Option<_>>(5)?.unwrap_or_default(),
        peak_memory_bytes: unsigned(row, 6)?.unwrap_or_default(),
        started_at_micros: row.get::<_, Option<_>>(7)?.unwrap_or_default(),
        ..TrialResult::default()
    })
}
