//! Takes in results from elsewhere, for `--reuse`.

use cutsweep_model::time::now_in_micros;
use cutsweep_model::{Accounting, Ending, Outcome, Record, TrialId, Values};
use cutsweep_proto::{Machine, Origin, TrialResult};
use rusqlite::params;

use crate::columns::{RESULT, signed};
use crate::read::keys_by_id;
use crate::write::origin_key;
use crate::{Attachments, Result, Store};

/// A finished trial of another run.
pub struct Imported {
    pub id: TrialId,
    /// The sweep that may ask for it.
    pub sweep: String,
    pub ending: Ending,
    pipeline: String,
    seed: i64,
    parameters: String,
    pub started_at_micros: Option<i64>,
    accounting: Option<Accounting>,
    machine: Machine,
    /// All the rest.
    result: TrialResult,
}

fn encoded(rows: &[Values]) -> String {
    rows.iter().map(|row| row.encode() + "\n").collect()
}

impl Imported {
    pub fn new(record: &Record, outcome: &Outcome, attachments: Attachments) -> Self {
        let origin = Origin {
            code: outcome.code.to_owned(),
            git_commit: outcome.git_commit.to_owned(),
            recorded: if outcome.recorded.is_empty() { String::new() } else { outcome.recorded.encode() },
        };
        Self {
            id: record.id,
            sweep: record.sweep.to_owned(),
            ending: outcome.ending,
            pipeline: record.pipeline.to_owned(),
            seed: record.seed,
            parameters: record.parameters.encode(),
            started_at_micros: outcome.started_at_micros,
            accounting: outcome.accounting,
            machine: Machine {
                host: outcome.host.to_owned(),
                cpu_model: outcome.cpu_model.to_owned(),
                version: outcome.version.to_owned(),
            },
            result: TrialResult {
                error: outcome.error.to_owned(),
                metrics: outcome.metrics.encode(),
                layers: encoded(&outcome.layers),
                steps: encoded(&record.steps),
                log: attachments.log.to_owned(),
                has_files: attachments.has_files,
                is_starved: outcome.is_starved,
                wall_seconds: outcome.wall_seconds,
                cpu_seconds: outcome.cpu_seconds,
                peak_memory_bytes: outcome.peak_memory_bytes.map(i64::unsigned_abs),
                origin: Some(origin),
                ..TrialResult::default()
            },
        }
    }

    /// The hash of its code. Empty if that is not known.
    pub fn code(&self) -> &str {
        self.result.origin.as_ref().map_or("", |origin| &origin.code)
    }
}

impl Store {
    /// Makes each of these its trial's result. One that the trial had is kept beside it. `note` goes into its history.
    pub fn import(&self, results: &[&Imported], note: &str) -> Result<()> {
        let insert = format!(
            "INSERT OR REPLACE INTO results (trial, {RESULT}, has_files, is_starved, stop_rule, origin) VALUES (?{})",
            ", ?".repeat(RESULT.split(',').count() + 4)
        );
        let (now, host) = (now_in_micros(), cutsweep_proto::host_name());
        self.with(|db| {
            let db = db.transaction()?;
            let mut keys = keys_by_id(&db)?;
            let execute = |statement: &str, values: &[&dyn rusqlite::ToSql]| db.prepare_cached(statement)?.execute(values);
            for imported @ Imported { id, ending, machine, result, .. } in results.iter().copied() {
                let (next_key, limits) = (keys.len() as u32, ending.limits);
                let key = *keys.entry(*id).or_insert(next_key);
                if key == next_key {
                    execute("INSERT INTO trials VALUES (?, ?, ?, ?, ?)", params![key, id.0, imported.pipeline, imported.seed, imported.parameters])?;
                    execute("INSERT INTO dropped VALUES (?, ?, NULL, NULL, 0)", params![key, imported.sweep])?;
                }
                execute("INSERT INTO replaced_results SELECT * FROM results WHERE trial = ? AND status != 'crashed'", params![key])?;
                execute("DELETE FROM live_steps WHERE trial = ?", params![key])?;
                execute("UPDATE attempts SET charged = 0, worker = NULL WHERE trial = ?", params![key])?;
                execute("INSERT INTO attempts VALUES (?, ?, ?, ?, 0, NULL)", params![key, now, host, note])?;
                execute(&insert, params![
                    key,
                    ending.status.word(),
                    ending.attempts,
                    limits.time_millis().map(signed),
                    limits.cpu_time_millis().map(signed),
                    limits.resources.memory.map(signed),
                    Some(limits.resources.cpus).filter(|&cpus| cpus > 1),
                    result.wall_seconds,
                    result.cpu_seconds,
                    result.peak_memory_bytes.map(signed),
                    imported.started_at_micros,
                    imported.accounting.map(Accounting::word),
                    machine.host,
                    machine.cpu_model,
                    machine.version,
                    result.error,
                    result.metrics,
                    result.layers,
                    Some(&result.steps).filter(|steps| !steps.is_empty()),
                    result.log,
                    result.has_files,
                    result.is_starved,
                    limits.stop_rule.map(|rule| rule.0),
                    result.origin.as_ref().map(|origin| origin_key(&db, origin)).transpose()?,
                ])?;
            }
            db.commit()
        })
    }
}
