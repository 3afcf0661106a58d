//! Reading rows, a page at a time.

use cutsweep_model::{Accounting, FingerprintsKey, Outcome, Record, Status, TrialId, TrialKey};
use rusqlite::params;

use crate::columns::{ENDING, ending, rows_of_values, status, text, values};
use crate::{Result, Store};

/// Rows read in one turn at the connection, so that commits never wait long.
const PAGE: usize = 4096;
/// A page also ends once it has this many bytes of curves.
const PAGE_BYTES: usize = 4 << 20;

const RESULT_COLUMNS: &str = "wall_seconds, cpu_seconds, peak_memory_bytes, started_at_micros, host, cpu_model, version, \
                              error, metrics, layers, accounting, is_starved IS 1, origins.code, git_commit, recorded";
/// The stored curve, or else that of the running trial.
const STEPS: &str = "iif(status IS NULL, (SELECT group_concat(lines, '' ORDER BY rowid) FROM live_steps WHERE trial = trials.key), steps)";
/// A sweep that asks for the trial, or else the last that did.
const LAST_SWEEP: &str = "coalesce((SELECT name FROM members JOIN sweeps ON sweeps.key = members.sweep \
    WHERE members.trial = trials.key), dropped.sweep, 'unknown')";
const STEPS_INDEX: usize = 23;

/// Which rows to read.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Selection {
    /// Each trial of each sweep as last given.
    Current,
    /// The current rows of these trials.
    Trials(Vec<TrialKey>),
    /// Each trial that has a result, and that no sweep asks for any more.
    Dropped,
    /// Each result that is no longer its trial's, or never was.
    Replaced,
    /// Each trial that has a result, once.
    Finished,
}

impl Selection {
    /// Gives the rows of the trial `?1`, or else those after the position `?1`; at most `?2` of them.
    fn query(&self) -> String {
        const ORIGINS: &str = "LEFT JOIN origins ON origins.key = results.origin";
        let members = format!(
            "position, name, id, pipeline, seed, members.parameters \
             FROM members CROSS JOIN sweeps ON sweeps.key = sweep CROSS JOIN trials ON trials.key = members.trial \
             LEFT JOIN results ON results.trial = members.trial {ORIGINS}"
        );
        let rest = match self {
            Self::Current => format!("{members} WHERE position > ?1 ORDER BY position"),
            Self::Trials(_) => format!("{members} WHERE members.trial = ?1"),
            Self::Dropped => format!(
                "trials.key, coalesce(sweep, 'unknown'), id, pipeline, seed, parameters \
                 FROM trials CROSS JOIN results ON results.trial = trials.key LEFT JOIN dropped ON dropped.trial = trials.key {ORIGINS} \
                 WHERE trials.key > ?1 AND trials.key NOT IN (SELECT trial FROM members) ORDER BY trials.key"
            ),
            Self::Replaced => format!(
                "results.rowid, {LAST_SWEEP}, id, pipeline, seed, parameters \
                 FROM replaced_results AS results CROSS JOIN trials ON trials.key = results.trial \
                 LEFT JOIN dropped ON dropped.trial = trials.key {ORIGINS} WHERE results.rowid > ?1 ORDER BY results.rowid"
            ),
            Self::Finished => format!(
                "trials.key, {LAST_SWEEP}, id, pipeline, seed, parameters, log, has_files IS 1, results.mentioned \
                 FROM trials CROSS JOIN results ON results.trial = trials.key \
                 LEFT JOIN dropped ON dropped.trial = trials.key {ORIGINS} WHERE trials.key > ?1 ORDER BY trials.key"
            ),
        };
        format!("SELECT {ENDING}, {RESULT_COLUMNS}, {STEPS}, {rest} LIMIT ?2")
    }
}

fn read_row<'a>(row: &'a rusqlite::Row) -> rusqlite::Result<Record<'a>> {
    let id = TrialId(row.get(26)?);
    let outcome = match status(row, 0)? {
        Status::Pending => None,
        _ => Some(Outcome {
            ending: ending(row, 0)?,
            wall_seconds: row.get(8)?,
            cpu_seconds: row.get(9)?,
            peak_memory_bytes: row.get(10)?,
            started_at_micros: row.get(11)?,
            host: text(row, 12)?,
            cpu_model: text(row, 13)?,
            version: text(row, 14)?,
            error: text(row, 15)?,
            metrics: values(row, 16, "metrics", id)?,
            layers: rows_of_values(row, 17, "layers", id)?,
            accounting: Accounting::from_word(text(row, 18)?),
            is_starved: row.get(19)?,
            code: text(row, 20)?,
            git_commit: text(row, 21)?,
            recorded: values(row, 22, "records", id)?,
        }),
    };
    Ok(Record {
        steps: rows_of_values(row, STEPS_INDEX, "curve", id)?,
        position: row.get(24)?,
        sweep: text(row, 25)?,
        id,
        pipeline: text(row, 27)?,
        seed: row.get(28)?,
        parameters: values(row, 29, "parameters", id)?,
        outcome,
    })
}

/// What the store has of a result beside its row.
#[derive(Clone, Copy, Default)]
pub struct Attachments<'a> {
    pub log: &'a str,
    /// Whether it is known to have written files.
    pub has_files: bool,
    /// The data files that its code mentioned.
    pub mentioned: Option<FingerprintsKey>,
}

/// What commits have done to the rows.
#[derive(Default)]
pub struct Changed {
    /// The trials whose rows were added or changed.
    pub trials: Vec<TrialKey>,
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
    pub fn rows(&self, selection: Selection) -> Rows {
        Rows { store: self.clone(), selection, after: -1 }
    }

    /// Calls `visit` with each result, and with what no table has of it.
    pub fn visit_whole_results(&self, mut visit: impl FnMut(Record, Attachments)) -> Result<()> {
        self.with(|db| {
            let mut statement = db.prepare(&Selection::Finished.query())?;
            let mut rows = statement.query([-1, -1])?;
            while let Some(row) = rows.next()? {
                let mentioned = row.get::<_, Option<i64>>(32)?.map(FingerprintsKey);
                visit(
                    read_row(row)?,
                    Attachments { log: text(row, 30)?, has_files: row.get(31)?, mentioned },
                );
            }
            Ok(())
        })
    }

    /// What has happened to the rows since the last call.
    pub fn take_changed(&self) -> Changed {
        let mut changed = std::mem::take(&mut *self.changed.lock());
        // `read_page` takes them from the end.
        changed.trials.sort_unstable_by(|a, b| b.cmp(a));
        changed.trials.dedup();
        changed
    }
}

impl Rows {
    /// Calls `visit` with each of the next few thousand rows. False once all have been read.
    pub fn read_page(&mut self, mut visit: impl FnMut(Record)) -> Result<bool> {
        let query = self.selection.query();
        let mut count = 0;
        let mut bytes = 0;
        self.store.with(|db| {
            let mut statement = db.prepare_cached(&query)?;
            if let Selection::Trials(keys) = &mut self.selection {
                while count < PAGE
                    && bytes < PAGE_BYTES
                    && let Some(key) = keys.pop()
                {
                    let mut rows = statement.query(params![key.0, PAGE as i64])?;
                    while let Some(row) = rows.next()? {
                        bytes += text(row, STEPS_INDEX)?.len();
                        visit(read_row(row)?);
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
                self.after = record.position;
                count += 1;
                bytes += text(row, STEPS_INDEX)?.len();
                visit(record);
            }
            Ok(count > 0)
        })
    }
}
