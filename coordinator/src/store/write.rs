//! Writing to the store.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::SystemTime;

use proto::{Machine, Status, TrialResult};
use rusqlite::{Transaction, params};

use super::{Result, Store};
use crate::TrialId;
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

/// A result, and the machine that it came from.
pub(crate) struct Accepted {
    pub result: TrialResult,
    pub machine: Arc<Machine>,
}

pub(crate) enum Change {
    Result { trial: TrialKey, accepted: Accepted, attempts: u16 },
    Loss { trial: TrialKey, host: String, ending: &'static str, charged: bool },
}

/// SQLite's integers are signed.
fn signed(number: u64) -> i64 {
    number.try_into().unwrap_or(i64::MAX)
}

impl Store {
    /// Records these sweeps in place of those with the same names or from the
    /// same files. The trials that they no longer ask for stay in the store.
    pub fn replace_sweeps(
        &self,
        sweeps: &[SweepRecord],
        members: impl Iterator<Item = MemberRecord>,
    ) -> Result<()> {
        let mut keys: HashMap<TrialId, u32> = self.trial_ids()?.into_iter().zip(0..).collect();
        self.with(|db| {
            let db = db.transaction()?;
            for sweep in sweeps {
                db.execute("DELETE FROM sweeps WHERE name = ?1 OR path = ?2", [&sweep.name, &sweep.path])?;
            }
            db.execute("DELETE FROM members WHERE sweep NOT IN (SELECT key FROM sweeps)", [])?;
            let mut sweep_keys = Vec::new();
            for sweep in sweeps {
                db.execute(
                    "INSERT INTO sweeps VALUES (NULL, ?1, ?2, ?3)",
                    [&sweep.name, &sweep.path, &sweep.definition],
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
                        member.id,
                        member.pipeline,
                        signed(member.seed),
                        member.parameters
                    ])?;
                }
                add_member.execute(params![sweep_keys[member.sweep], key, member.parameters])?;
            }
            drop((add_trial, add_member));
            db.commit()
        })
    }

    /// Makes all of `changes` durable, or none.
    pub(crate) fn commit(&self, changes: &[Change]) -> Result<()> {
        let now = SystemTime::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_micros() as i64);
        self.with(|db| {
            let db = db.transaction()?;
            for change in changes {
                match change {
                    Change::Result { trial, accepted, attempts } => {
                        put_result(&db, *trial, accepted, *attempts, now)?
                    }
                    Change::Loss { trial, host, ending, charged } => {
                        db.prepare_cached("INSERT INTO attempts VALUES (?1, ?2, ?3, ?4, ?5)")?
                            .execute(params![trial.0, now, host, ending, charged])?;
                    }
                }
            }
            db.commit()
        })
    }
}

fn put_result(
    db: &Transaction,
    trial: TrialKey,
    accepted: &Accepted,
    attempts: u16,
    now: i64,
) -> rusqlite::Result<()> {
    let Accepted { result, machine } = accepted;
    if attempts > 1 || result.status() == Status::Crashed {
        db.prepare_cached("UPDATE attempts SET charged = 0 WHERE trial = ?1")?.execute([trial.0])?;
    }
    db.prepare_cached(
        "INSERT INTO attempts SELECT trial, coalesce(started_at_micros, ?2), host, rtrim(status || ': ' || error, ': '), 0 \
         FROM results WHERE trial = ?1",
    )?
    .execute(params![trial.0, now])?;
    let limits = result.limits.unwrap_or_default();
    let measured = Some(result).filter(|result| result.status() != Status::Crashed);
    db.prepare_cached(
        "INSERT OR REPLACE INTO results VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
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
    ])?;
    Ok(())
}
