//! Writing what happens during a run.

use std::sync::Arc;

use cutsweep_model::time::now_in_micros;
use cutsweep_model::{
    DecodeError, JobId, Loss, Observation, Proposal, Status, TrialId, TrialIndex, TrialKey, Values, WorkerId,
};
use cutsweep_proto::{Machine, Origin, Process, TrialResult};
use rusqlite::{OptionalExtension, Transaction, params};

use crate::columns::{RESULT, signed};
use crate::sweeps::{Place, add_member};
use crate::{Rerun, Result, Store};

/// A worker's result whose values can all be decoded. No other is stored, as it would damage the store for its readers.
pub struct Accepted {
    result: TrialResult,
    metrics: Values,
    curve: Arc<[Values]>,
    machine: Arc<Machine>,
}

impl Accepted {
    /// A result that cannot be decoded becomes a failure that says so.
    pub fn new(result: TrialResult, machine: Arc<Machine>) -> Self {
        let decode = || -> std::result::Result<(Values, Vec<Values>), DecodeError> {
            Values::decode_rows(&result.layers)?;
            Values::decode(result.origin.as_ref().map_or("", |origin| &origin.recorded))?;
            Ok((Values::decode(&result.metrics)?, Values::decode_rows(&result.steps)?))
        };
        match decode() {
            Ok((metrics, curve)) => Self { result, metrics, curve: curve.into(), machine },
            Err(cause) => {
                let emptied = TrialResult {
                    metrics: String::new(),
                    layers: String::new(),
                    steps: String::new(),
                    origin: None,
                    ..result
                };
                let mut failure =
                    Self { result: emptied, metrics: Values::default(), curve: Arc::default(), machine };
                failure.fail(format!("its worker sent values that cannot be read: {cause}"));
                failure
            }
        }
    }

    pub fn result(&self) -> &TrialResult {
        &self.result
    }

    pub fn fail(&mut self, error: String) {
        (self.result.status, self.result.error) = (Status::Failed.into(), error);
    }

    /// What a source of trials sees of the result.
    pub fn observation(&self, id: TrialId, attempts: u16) -> Observation {
        Observation {
            id,
            ending: self.result.ending(attempts),
            metrics: self.metrics.clone(),
            curve: self.curve.clone(),
            wall_seconds: self.result.wall_seconds,
            cpu_seconds: self.result.cpu_seconds,
            peak_memory_bytes: self.result.peak_memory_bytes,
            has_files: self.result.has_files,
        }
    }
}

/// A worker that may hold trials.
pub struct WorkerRecord {
    pub id: WorkerId,
    pub host: String,
    pub job: Option<JobId>,
    pub process: Process,
}

pub enum Change {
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
        id: TrialId,
        /// The trial's index in the run's source. `None` if no sweep asks for the trial now.
        index: Option<TrialIndex>,
        accepted: Accepted,
        attempts: u16,
        rerun: Rerun,
    },
    Crash {
        trial: TrialKey,
        accepted: Accepted,
        attempts: u16,
    },
    /// Rows of a running trial's curve.
    Steps {
        trial: TrialKey,
        rows: Vec<Values>,
        /// Whether they replace the earlier rows, or follow them.
        replaces: bool,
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
    /// The trial whose rows of results change.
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
pub enum Durability {
    /// This process being killed. It waits for no disk, and the next full commit takes it along.
    Kill,
    PowerLoss,
}

impl Store {
    /// Makes all of `changes` durable, or none.
    pub fn commit(&self, changes: &[Change], durability: Durability) -> Result<()> {
        let now = now_in_micros();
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
        let mut changed = self.changed.lock();
        changed.trials.extend(changes.iter().filter_map(Change::trial));
        changed.has_lost_rows |= changes.iter().any(|change| matches!(change, Change::Retract { .. }));
        Ok(())
    }

    /// Workers that return send their curves anew.
    pub fn forget_live_steps(&self) -> Result<()> {
        self.with(|db| db.execute_batch("DELETE FROM live_steps"))
    }

    /// For a run that ended in good order, whose workers have all left.
    pub fn forget_workers(&self) -> Result<()> {
        self.with(|db| db.execute_batch("DELETE FROM workers"))
    }
}

fn apply(db: &Transaction, change: &Change, now: i64) -> rusqlite::Result<()> {
    let execute =
        |statement, values: &[&dyn rusqlite::ToSql]| db.prepare_cached(statement)?.execute(values).map(drop);
    let ends_live_steps = match change {
        Change::Result { accepted, .. } => !accepted.result.steps.is_empty(),
        Change::Steps { replaces, .. } => *replaces,
        other => matches!(other, Change::Loss { .. }),
    };
    if let Some(trial) = change.trial().filter(|_| ends_live_steps) {
        execute("DELETE FROM live_steps WHERE trial = ?1", params![trial.0])?;
    }
    match change {
        Change::Steps { trial, rows, .. } => {
            let lines: String = rows.iter().map(|row| row.encode() + "\n").collect();
            execute("INSERT INTO live_steps VALUES (?1, ?2)", params![trial.0, lines])
        }
        Change::Propose { trial, place, proposal } => add_member(db, *trial, *place, proposal),
        Change::Retract { position } => execute("DELETE FROM members WHERE position = ?1", params![position]),
        Change::Result { trial, accepted, attempts, rerun, .. } => {
            let row = ResultRow { trial: *trial, accepted, attempts: *attempts };
            if rerun.accepts(accepted.result.status()) { row.put(db, now) } else { row.set_aside(db, now) }
        }
        Change::Crash { trial, accepted, attempts } => {
            ResultRow { trial: *trial, accepted, attempts: *attempts }.put(db, now)
        }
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
                job.as_ref().map(|job| &job.0),
                process.pid,
                process.pid_namespace
            ],
        ),
        Change::Forget(id) => execute("DELETE FROM workers WHERE id = ?1", params![id.0.cast_signed()]),
    }
}

/// Adds the origin if it is new.
pub(crate) fn origin_key(db: &Transaction, origin: &Origin) -> rusqlite::Result<i64> {
    let parts = [&origin.code, &origin.git_commit, &origin.recorded];
    let mut find =
        db.prepare_cached("SELECT key FROM origins WHERE (code, git_commit, recorded) = (?1, ?2, ?3)")?;
    if let Some(key) = find.query_row(parts, |row| row.get(0)).optional()? {
        return Ok(key);
    }
    db.execute("INSERT INTO origins VALUES (NULL, ?1, ?2, ?3)", parts)?;
    Ok(db.last_insert_rowid())
}

struct ResultRow<'a> {
    trial: TrialKey,
    accepted: &'a Accepted,
    attempts: u16,
}

impl ResultRow<'_> {
    /// Makes this the trial's result. An earlier one is kept beside it.
    fn put(&self, db: &Transaction, now: i64) -> rusqlite::Result<()> {
        let (trial, status) = (self.trial.0, self.accepted.result.status());
        if self.attempts > 1 || status == Status::Crashed {
            db.prepare_cached("UPDATE attempts SET charged = 0 WHERE trial = ?1")?.execute([trial])?;
        }
        // A crash is only a guess, so it never replaces the `ok` result of an earlier run.
        if status == Status::Crashed
            && db
                .prepare_cached("SELECT 1 FROM results WHERE trial = ?1 AND status = 'ok'")?
                .exists([trial])?
        {
            return Ok(());
        }
        let note_in_history = "INSERT INTO attempts \
            SELECT trial, coalesce(started_at_micros, ?2), host, rtrim(status || ': ' || error, ': '), 0, NULL \
            FROM results WHERE trial = ?1";
        if db.prepare_cached(note_in_history)?.execute(params![trial, now])? > 0 {
            let keep =
                "INSERT INTO replaced_results SELECT * FROM results WHERE trial = ?1 AND status != 'crashed'";
            db.prepare_cached(keep)?.execute([trial])?;
        }
        self.insert_into("results", db)
    }

    /// Ends a rerun that leaves the trial's result as it was.
    fn set_aside(&self, db: &Transaction, now: i64) -> rusqlite::Result<()> {
        let Accepted { result, machine, .. } = self.accepted;
        let trial = self.trial.0;
        db.execute("UPDATE results SET is_marked_for_rerun = 0 WHERE trial = ?1", [trial])?;
        db.execute("UPDATE attempts SET charged = 0 WHERE trial = ?1", [trial])?;
        db.execute(
            "INSERT INTO attempts VALUES (?1, ?2, ?3, rtrim('a rerun ended as ' || ?4 || ': ' || ?5, ': '), 0, NULL)",
            params![trial, now, machine.host, result.status().word(), result.error],
        )?;
        self.insert_into("replaced_results", db)
    }

    fn insert_into(&self, table: &str, db: &Transaction) -> rusqlite::Result<()> {
        let Self { trial, accepted: Accepted { result, machine, .. }, attempts } = self;
        let limits = result.limits.unwrap_or_default();
        let started = Some(result).filter(|result| result.status() != Status::Crashed);
        let statement = format!(
            "INSERT OR REPLACE INTO {table} (trial, {RESULT}, mentioned, has_files, is_starved, stop_rule, origin) \
             VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)"
        );
        db.prepare_cached(&statement)?.execute(params![
            trial.0,
            result.status().word(),
            attempts,
            limits.time_millis.map(signed),
            limits.cpu_time_millis.map(signed),
            limits.memory_bytes.map(signed),
            Some(limits.cpus.min(cutsweep_proto::MAX_SLOTS)).filter(|&cpus| cpus > 1),
            result.wall_seconds,
            result.cpu_seconds,
            result.peak_memory_bytes.map(signed),
            started.map(|result| result.started_at_micros),
            result.cpu_seconds.map(|_| result.accounting().word()),
            machine.host,
            machine.cpu_model,
            machine.version,
            result.error,
            result.metrics,
            result.layers,
            Some(&result.steps).filter(|steps| !steps.is_empty()),
            result.log,
            result.mentioned_files,
            result.has_files,
            result.is_starved,
            limits.stop_rule,
            result.origin.as_ref().map(|origin| origin_key(db, origin)).transpose()?,
        ])?;
        Ok(())
    }
}
