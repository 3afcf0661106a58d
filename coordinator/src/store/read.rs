//! Reading from the store.

use std::collections::HashMap;

use proto::{Attempt, Limits, Problem, RunStatus, Status, TrialHistory, TrialResult};
use rusqlite::{OptionalExtension, params};

use super::{Result, Store, StoreError, SweepRecord};
use crate::{Ending, TrialId};

/// Rows read in one turn at the connection, so that commits never wait long.
const PAGE: usize = 4096;

/// One trial of one sweep, with its result.
#[derive(Clone, Copy, Debug)]
pub struct Row<'a> {
    /// The sweep's name.
    pub sweep: &'a str,
    /// The trial.
    pub id: TrialId,
    /// Its seed.
    pub seed: i64,
    /// Its parameters, as a JSON object.
    pub parameters: &'a str,
    /// `None` while it is pending.
    pub outcome: Option<Outcome<'a>>,
}

/// A stored result. The fields are those of [`TrialResult`] and [`proto::Machine`].
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs)]
pub struct Outcome<'a> {
    pub status: Status,
    pub attempts: i64,
    pub wall_seconds: Option<f64>,
    pub cpu_seconds: Option<f64>,
    pub peak_memory_bytes: Option<i64>,
    pub started_at_micros: Option<i64>,
    pub host: &'a str,
    pub cpu_model: &'a str,
    pub version: &'a str,
    pub error: &'a str,
    pub metrics: &'a str,
    pub layers: &'a str,
}

fn text<'a>(row: &'a rusqlite::Row, column: usize) -> rusqlite::Result<&'a str> {
    Ok(row.get_ref(column)?.as_str()?)
}

fn status(row: &rusqlite::Row, column: usize) -> rusqlite::Result<Status> {
    Ok(row.get_ref(column)?.as_str_or_null()?.and_then(Status::from_word).unwrap_or(Status::Pending))
}

fn unsigned(row: &rusqlite::Row, column: usize) -> rusqlite::Result<Option<u64>> {
    Ok(row.get::<_, Option<i64>>(column)?.map(i64::unsigned_abs))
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

    /// Calls `visit` with each trial of each of those sweeps, and `between` after
    /// every few thousand, when the store is free for others.
    pub fn visit_rows<S>(
        &self,
        state: &mut S,
        visit: impl Fn(&mut S, Row),
        between: impl Fn(&mut S),
    ) -> Result<()> {
        let query = "SELECT position, name, id, seed, members.parameters, status, attempts, wall_seconds, cpu_seconds, \
                     peak_memory_bytes, started_at_micros, host, cpu_model, version, error, metrics, layers \
                     FROM members CROSS JOIN sweeps ON sweeps.key = sweep CROSS JOIN trials ON trials.key = members.trial \
                     LEFT JOIN results ON results.trial = members.trial WHERE position > ?1 ORDER BY position LIMIT ?2";
        let mut after: Option<i64> = Some(-1);
        while let Some(start) = after.take() {
            self.with(|db| {
                let mut statement = db.prepare_cached(query)?;
                let mut rows = statement.query(params![start, PAGE as i64])?;
                while let Some(row) = rows.next()? {
                    after = Some(row.get(0)?);
                    let outcome = match status(row, 5)? {
                        Status::Pending => None,
                        status => Some(Outcome {
                            status,
                            attempts: row.get(6)?,
                            wall_seconds: row.get(7)?,
                            cpu_seconds: row.get(8)?,
                            peak_memory_bytes: row.get(9)?,
                            started_at_micros: row.get(10)?,
                            host: text(row, 11)?,
                            cpu_model: text(row, 12)?,
                            version: text(row, 13)?,
                            error: text(row, 14)?,
                            metrics: text(row, 15)?,
                            layers: text(row, 16)?,
                        }),
                    };
                    visit(
                        state,
                        Row {
                            sweep: text(row, 1)?,
                            id: row.get(2)?,
                            seed: row.get(3)?,
                            parameters: text(row, 4)?,
                            outcome,
                        },
                    );
                }
                Ok(())
            })?;
            between(state);
        }
        Ok(())
    }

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

    /// The first few of those trials that failed or crashed.
    pub fn problems(&self) -> Result<Vec<Problem>> {
        let query = "SELECT DISTINCT id, status, substr(error, 1, 1000) FROM members CROSS JOIN results USING (trial) \
                     CROSS JOIN trials ON key = trial WHERE status IN ('failed', 'crashed') LIMIT 10";
        let read = |row: &rusqlite::Row| {
            Ok(Problem { trial_id: row.get(0)?, status: status(row, 1)?.into(), error: row.get(2)? })
        };
        self.with(|db| db.prepare(query)?.query_map([], read)?.collect())
    }

    /// How each trial that has a result ended.
    pub fn endings(&self) -> Result<Vec<(TrialId, Ending)>> {
        self.with(|db| {
            let read = |row: &rusqlite::Row| {
                let limits = Limits { time_millis: unsigned(row, 3)?, memory_bytes: unsigned(row, 4)?, cpus: 0 };
                Ok((row.get(0)?, Ending { status: status(row, 1)?, attempts: row.get(2)?, limits }))
            };
            db.prepare("SELECT id, status, attempts, time_limit_millis, memory_limit_bytes FROM results JOIN trials ON key = trial")?
                .query_map([], read)?
                .collect()
        })
    }

    /// Up to five trials whose ids start with these hexadecimal digits.
    pub fn find_trials(&self, prefix: &str) -> Result<Vec<TrialHistory>> {
        self.with(|db| {
            let mut statement =
                db.prepare("SELECT key, id, pipeline, seed, parameters FROM trials WHERE substr(hex(id), 1, length(?1)) = upper(?1) LIMIT 5")?;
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
            statement.query_map([prefix], read)?.collect()
        })
    }

    /// Every trial's id, by key.
    pub(crate) fn trial_ids(&self) -> Result<Vec<TrialId>> {
        let rows: Vec<(u32, TrialId)> = self.with(|db| {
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
        Ok(rows.into_iter().map(|row| row.1).collect())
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
