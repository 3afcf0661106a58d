//! Reading rows, a page at a time.

use std::sync::PoisonError;

use cutsweep_model::{Outcome, Record, Status, TrialId};
use rusqlite::params;

use super::read::{limits, status};
use super::{Result, Store};

/// Rows read in one turn at the connection, so that commits never wait long.
const PAGE: usize = 4096;
/// A page also ends once it has this many bytes of curves.
const PAGE_BYTES: usize = 4 << 20;

const OUTCOME_COLUMNS: &str = "status, attempts, wall_seconds, cpu_seconds, peak_memory_bytes, started_at_micros, host, \
                               cpu_model, version, error, metrics, layers, accounting, \
                               (SELECT listing FROM listings WHERE key = results.scripts), \
                               time_limit_millis, memory_limit_bytes, cpus, \
                               iif(status IS NULL, \
                                   (SELECT group_concat(lines, '' ORDER BY rowid) FROM live_steps WHERE trial = trials.key), \
                                   steps)";

/// Which rows to read.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Selection {
    /// Each trial of each sweep as last given.
    Current,
    /// Those of them that have these keys.
    Trials(Vec<u32>),
    /// Each trial that has a result, and that no sweep asks for any more.
    Dropped,
    /// Each trial that has a result, with no sweep.
    Finished,
}

impl Selection {
    /// Gives the rows of the trial `?1`, or else those after the position `?1`; at most `?2` of them.
    fn query(&self) -> String {
        const MEMBERS: &str = "position, name, id, pipeline, seed, members.parameters \
             FROM members CROSS JOIN sweeps ON sweeps.key = sweep CROSS JOIN trials ON trials.key = members.trial \
             LEFT JOIN results ON results.trial = members.trial";
        let rest = match self {
            Self::Current => &format!("{MEMBERS} WHERE position > ?1 ORDER BY position"),
            Self::Trials(_) => &format!("{MEMBERS} WHERE members.trial = ?1"),
            Self::Dropped => {
                "trials.key, coalesce(sweep, ''), id, pipeline, seed, parameters \
                 FROM trials CROSS JOIN results ON results.trial = trials.key LEFT JOIN dropped ON dropped.trial = trials.key \
                 WHERE trials.key > ?1 AND trials.key NOT IN (SELECT trial FROM members) ORDER BY trials.key"
            }
            Self::Finished => {
                "trials.key, '', id, pipeline, seed, parameters \
                 FROM trials CROSS JOIN results ON results.trial = trials.key WHERE trials.key > ?1 ORDER BY trials.key"
            }
        };
        format!("SELECT {OUTCOME_COLUMNS}, {rest} LIMIT ?2")
    }
}

fn read_row<'a>(row: &'a rusqlite::Row) -> rusqlite::Result<Record<'a>> {
    let text = |column: usize| -> rusqlite::Result<&str> { Ok(row.get_ref(column)?.as_str()?) };
    let outcome = match status(row, 0)? {
        Status::Pending => None,
        status => Some(Outcome {
            status,
            attempts: row.get(1)?,
            wall_seconds: row.get(2)?,
            cpu_seconds: row.get(3)?,
            peak_memory_bytes: row.get(4)?,
            started_at_micros: row.get(5)?,
            host: text(6)?,
            cpu_model: text(7)?,
            version: text(8)?,
            error: text(9)?,
            metrics: text(10)?,
            layers: text(11)?,
            accounting: row.get_ref(12)?.as_str_or_null()?,
            scripts: row.get_ref(13)?.as_str_or_null()?,
            limits: limits(row, 14)?,
        }),
    };
    Ok(Record {
        position: row.get(18)?,
        sweep: text(19)?,
        id: TrialId(row.get(20)?),
        pipeline: text(21)?,
        seed: row.get(22)?,
        parameters: text(23)?,
        steps: row.get_ref(17)?.as_str_or_null()?.unwrap_or_default(),
        outcome,
    })
}

/// What commits have done to the rows.
#[derive(Default)]
pub struct Changed {
    /// The keys of the trials whose rows were added or changed.
    pub trials: Vec<u32>,
    /// Whether some rows were removed.
    pub has_lost_rows: bool,
}

/// A reader of rows. Between two pages the store is free for others.
pub struct Rows {
    store: Store,
    selection: Selection,
    /// The last position that was read.
    after: i64,
}

impl Store {
    /// A reader of these rows.
    pub fn rows(&self, selection: Selection) -> Rows {
        Rows { store: self.clone(), selection, after: -1 }
    }

    /// What has happened to the rows since the last call.
    pub fn take_changed(&self) -> Changed {
        let mut changed = std::mem::take(&mut *self.changed.lock().unwrap_or_else(PoisonError::into_inner));
        // They are read from the end.
        changed.trials.sort_unstable_by(|a, b| b.cmp(a));
        changed.trials.dedup();
        changed
    }
}

impl Rows {
    /// Calls `visit` with each of the next few thousand rows. False once all have been read.
    pub fn read_page(&mut self, mut visit: impl FnMut(Record)) -> Result<bool> {
        let query = self.selection.query();
        let (mut count, mut bytes) = (0, 0);
        self.store.with(|db| {
            let mut statement = db.prepare_cached(&query)?;
            if let Selection::Trials(keys) = &mut self.selection {
                while count < PAGE
                    && bytes < PAGE_BYTES
                    && let Some(key) = keys.pop()
                {
                    let mut rows = statement.query(params![key, PAGE as i64])?;
                    while let Some(row) = rows.next()? {
                        let record = read_row(row)?;
                        bytes += record.steps.len();
                        visit(record);
                    }
                    count += 1;
                }
                return Ok(count > 0);
            }
            // Each page of dropped trials has to go through all members first.
            let length = if self.selection == Selection::Dropped { 32 * PAGE } else { PAGE };
            let mut rows = statement.query(params![self.after, length as i64])?;
            while bytes < PAGE_BYTES
                && let Some(row) = rows.next()?
            {
                let record = read_row(row)?;
                (self.after, count, bytes) = (record.position, count + 1, bytes + record.steps.len());
                visit(record);
            }
            Ok(count > 0)
        })
    }
}
