//! Writing what happens during a run.

use std::sync::{Arc, PoisonError};
use std::time::SystemTime;

use cutsweep_model::{Proposal, Status};
use cutsweep_proto::{Machine, Process, Steps, TrialResult};
use rusqlite::{Transaction, params};

use super::sweeps::{Place, add_member, listing_key};
use super::{Result, Store};
use crate::batch::JobId;
use crate::scheduler::{Loss, TrialKey, WorkerId};

/// A result, and the machine that it came from.
pub(crate) struct Accepted {
    pub result: TrialResult,
    pub machine: Arc<Machine>,
}

/// A worker that may hold trials.
pub(crate) struct WorkerRecord {
    pub id: WorkerId,
    pub host: String,
    pub job: Option<JobId>,
    pub process: Process,
}

pub(crate) enum Change {
    Propose {
        trial: TrialKey,
        place: Place,
        proposal: Proposal,
    },
    /// Undoes a `Propose`. The trial itself stays, as keys have no gaps.
    Retract {
        position: i64,
    },
    Result {
        trial: TrialKey,
        /// Its index in the source, if that asks for it.
        index: Option<usize>,
        accepted: Accepted,
        attempts: u16,
        /// The listing of the scripts that it ran. The writer fills it in.
        scripts: Option<String>,
    },
    Crash {
        trial: TrialKey,
        accepted: Accepted,
        attempts: u16,
    },
    /// News of a running trial's curve.
    Steps {
        trial: TrialKey,
        steps: Steps,
    },
    /// Undoes a `Crash`.
    Reopen(TrialKey),
    Loss {
        trial: TrialKey,
        worker: WorkerId,
        host: String,
        loss: Loss,
    },
    /// Undoes a `Loss`.
    Refund {
        trial: TrialKey,
        worker: WorkerId,
    },
    Enrol(WorkerRecord),
    Forget(WorkerId),
}

impl Change {
    /// The trial whose rows of results it changes.
    pub fn trial(&self) -> Option<TrialKey> {
        match *self {
            Self::Propose { trial, .. }
            | Self::Result { trial, .. }
            | Self::Crash { trial, .. }
            | Self::Steps { trial, .. }
            | Self::Loss { trial, .. }
            | Self::Reopen(trial) => Some(trial),
            Self::Retract { .. } | Self::Refund { .. } | Self::Enrol(_) | Self::Forget(_) => None,
        }
    }
}

/// What a commit has to survive.
#[derive(Clone, Copy)]
pub(crate) enum Durability {
    /// This process being killed. It waits for no disk, and the next full commit takes it along.
    Kill,
    PowerLoss,
}

/// SQLite's integers are signed.
pub(super) fn signed(number: u64) -> i64 {
    number.try_into().unwrap_or(i64::MAX)
}

impl Store {
    /// Makes all of `changes` durable, or none.
    pub(crate) fn commit(&self, changes: &[Change], durability: Durability) -> Result<()> {
        let now = SystemTime::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_micros() as i64);
        self.with(|db| {
            let level = match durability {
                Durability::Kill => "NORMAL",
                Durability::PowerLoss => "FULL",
            };
            db.pragma_update(None, "synchronous", level)?;
            let db = db.transaction()?;
            for change in changes {
                apply(&db, change, now)?;
            }
            db.commit()
        })?;
        let mut changed = self.changed.lock().unwrap_or_else(PoisonError::into_inner);
        changed.trials.extend(changes.iter().filter_map(Change::trial).map(|trial| trial.0));
        changed.has_lost_rows |= changes.iter().any(|change| matches!(change, Change::Retract { .. }));
        Ok(())
    }

    /// Workers that return send them anew.
    pub(crate) fn forget_live_steps(&self) -> Result<()> {
        self.with(|db| db.execute_batch("DELETE FROM live_steps"))
    }

    /// Strikes the workers of a run that ended in good order.
    pub(crate) fn forget_workers(&self) -> Result<()> {
        self.with(|db| db.execute_batch("DELETE FROM workers"))
    }
}

fn apply(db: &Transaction, change: &Change, now: i64) -> rusqlite::Result<()> {
    let execute =
        |statement, values: &[&dyn rusqlite::ToSql]| db.prepare_cached(statement)?.execute(values).map(drop);
    let ends_live_steps = match change {
        Change::Result { accepted, .. } => !accepted.result.steps.is_empty(),
        Change::Steps { steps, .. } => steps.replaces,
        other => matches!(other, Change::Loss { .. }),
    };
    if let Some(trial) = change.trial().filter(|_| ends_live_steps) {
        execute("DELETE FROM live_steps WHERE trial = ?1", params![trial.0])?;
    }
    match change {
        Change::Steps { trial, steps } => {
            execute("INSERT INTO live_steps VALUES (?1, ?2)", params![trial.0, steps.lines])
        }
        Change::Propose { trial, place, proposal } => add_member(db, *trial, *place, proposal),
        Change::Retract { position } => execute("DELETE FROM members WHERE position = ?1", params![position]),
        Change::Result { trial, accepted, attempts, scripts, .. } => {
            let scripts = scripts.as_ref().map(|listing| listing_key(db, listing)).transpose()?;
            put_result(db, *trial, accepted, *attempts, scripts, now)
        }
        Change::Crash { trial, accepted, attempts } => put_result(db, *trial, accepted, *attempts, None, now),
        Change::Reopen(trial) => {
            execute("DELETE FROM results WHERE trial = ?1 AND status = 'crashed'", params![trial.0])
        }
        Change::Loss { trial, worker, host, loss } => {
            let presumed_dead = (*loss == Loss::WorkerLost).then_some(worker.0.cast_signed());
            execute(
                "INSERT INTO attempts VALUES (?1, ?2, ?3, ?4, ?5, ?6)",
                params![trial.0, now, host, loss.describe(), loss.is_charged(), presumed_dead],
            )
        }
        Change::Refund { trial, worker } => execute(
            "DELETE FROM attempts WHERE rowid = (SELECT max(rowid) FROM attempts WHERE trial = ?1 AND worker = ?2)",
            params![trial.0, worker.0.cast_signed()],
        ),
        Change::Enrol(WorkerRecord { id, host, job, process }) => execute(
            "INSERT OR REPLACE INTO workers VALUES (?1, ?2, ?3, ?4, ?5)",
            params![
                id.0.cast_signed(),
                host,
                job.map(|job| signed(job.0)),
                process.pid,
                process.pid_namespace
            ],
        ),
        Change::Forget(id) => execute("DELETE FROM workers WHERE id = ?1", params![id.0.cast_signed()]),
    }
}

fn put_result(
    db: &Transaction,
    trial: TrialKey,
    accepted: &Accepted,
    attempts: u16,
    scripts: Option<i64>,
    now: i64,
) -> rusqlite::Result<()> {
    let Accepted { result, machine } = accepted;
    if attempts > 1 || result.status() == Status::Crashed {
        db.prepare_cached("UPDATE attempts SET charged = 0 WHERE trial = ?1")?.execute([trial.0])?;
    }
    // That a trial has crashed is a guess, for which the `ok` result of an earlier run is not given up.
    if result.status() == Status::Crashed
        && db.prepare_cached("SELECT 1 FROM results WHERE trial = ?1 AND status = 'ok'")?.exists([trial.0])?
    {
        return Ok(());
    }
    db.prepare_cached(
        "INSERT INTO attempts SELECT trial, coalesce(started_at_micros, ?2), host, rtrim(status || ': ' || error, ': '), 0, NULL \
         FROM results WHERE trial = ?1",
    )?
    .execute(params![trial.0, now])?;
    let limits = result.limits.unwrap_or_default();
    let measured = Some(result).filter(|result| result.status() != Status::Crashed);
    db.prepare_cached(
        "INSERT OR REPLACE INTO results VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
    )?
    .execute(params![
        trial.0,
        result.status().word(),
        attempts,
        limits.time_millis.map(signed),
        limits.memory_bytes.map(signed),
        measured.map(|result| result.wall_seconds),
        measured.map(|result| result.cpu_seconds),
        measured.map(|result| signed(result.peak_memory_bytes)),
        measured.map(|result| result.started_at_micros),
        machine.host,
        machine.cpu_model,
        machine.version,
        result.error,
        result.metrics,
        result.layers,
        result.log,
        Some(limits.cpus.min(cutsweep_proto::MAX_SLOTS)).filter(|&cpus| cpus > 1),
        measured.map(|result| result.accounting().word()),
        scripts,
        Some(&result.steps).filter(|steps| !steps.is_empty()),
    ])?;
    Ok(())
}
