//! Recording sweeps, and which trials each asks for.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::path::PathBuf;

use cutsweep_model::{Fingerprints, FingerprintsKey, Proposal, SweepInfo, TrialId, TrialKey};
use rusqlite::{Connection, OptionalExtension, params};

use crate::columns::{json, signed, text};
use crate::{Result, Store};

const LISTING: &str = "a listing of files";

#[derive(Clone, Debug, PartialEq)]
pub struct SweepRecord {
    /// The sweep's file.
    pub path: PathBuf,
    pub info: SweepInfo,
}

/// A sweep that a run is about to record.
#[derive(Clone, Debug)]
pub struct PlannedSweep {
    pub record: SweepRecord,
    /// The files whose contents enter its trials' ids, by their absolute paths.
    pub code: Fingerprints,
    /// The files that its trials can read in place, likewise.
    pub watched: Fingerprints,
    /// The data files that its code mentions. `None` for a built-in pipeline.
    pub mentioned: Option<FingerprintsKey>,
    /// If so, the other sweeps of its file stay.
    pub is_part_of_file: bool,
}

/// Where a run's sweeps went in the store.
pub struct Recorded {
    sweep_keys: Vec<i64>,
    /// The rows of other runs' sweeps come before this.
    first_position: i64,
    /// How many trials with a result no sweep asks for any more.
    pub dropped: usize,
}

/// Where one proposal goes among the members of sweeps.
#[derive(Clone, Copy)]
pub struct Place {
    sweep_key: i64,
    position: i64,
}

impl Recorded {
    pub fn place(&self, proposal: &Proposal) -> Place {
        Place { sweep_key: self.sweep_keys[proposal.sweep], position: self.row_position(proposal.position) }
    }

    /// Turns a proposal's position into its position among the members of all sweeps.
    pub fn row_position(&self, position: usize) -> i64 {
        self.first_position + position as i64
    }
}

/// A sweep that is being replaced.
struct Replaced {
    name: String,
    code: Option<i64>,
    watched: Option<i64>,
    trials: Vec<u32>,
}

impl Store {
    /// The sweeps as last given.
    pub fn sweeps(&self) -> Result<Vec<SweepRecord>> {
        self.with(|db| read_sweeps(db))
    }

    pub fn fingerprints(&self, key: FingerprintsKey) -> Result<Fingerprints> {
        self.with(|db| read_listing(db, key.0))
    }

    /// The key of this listing, which is added if it is new.
    pub fn add_fingerprints(&self, files: &Fingerprints) -> Result<FingerprintsKey> {
        self.with(|db| listing_key(db, files).map(FingerprintsKey))
    }

    /// The watched files of a sweep that asks for the trial, or last did. `None` if they were not recorded.
    pub fn watched_for(&self, trial: TrialKey) -> Result<Option<Fingerprints>> {
        let query = "SELECT watched FROM ( \
                         SELECT watched FROM members CROSS JOIN sweeps ON key = sweep WHERE trial = ?1 \
                         UNION ALL SELECT watched FROM dropped WHERE trial = ?1 \
                     ) WHERE watched IS NOT NULL";
        self.with(|db| db.query_row(query, [trial.0], |row| read_listing(db, row.get(0)?)).optional())
    }

    /// The `ok` trials that are known to have written files.
    pub fn trials_with_files(&self) -> Result<HashSet<TrialId>> {
        let query = "SELECT id FROM results JOIN trials ON key = trial WHERE has_files AND status = 'ok' AND NOT is_marked_for_rerun";
        self.with(|db| db.prepare(query)?.query_map([], |row| row.get(0).map(TrialId))?.collect())
    }

    /// The data files that this sweep's code mentioned when it last ran.
    pub fn last_mentioned_by(&self, sweep: &str) -> Result<Fingerprints> {
        self.listing_of(sweep, "SELECT mentioned FROM sweeps WHERE name = ?1 AND mentioned IS NOT NULL")
    }

    /// This sweep's code when it last ran.
    pub fn last_code_of(&self, sweep: &str) -> Result<Fingerprints> {
        self.listing_of(sweep, "SELECT code FROM sweeps WHERE name = ?1 AND code IS NOT NULL")
    }

    fn listing_of(&self, sweep: &str, query: &str) -> Result<Fingerprints> {
        let listing =
            self.with(|db| db.query_row(query, [sweep], |row| read_listing(db, row.get(0)?)).optional())?;
        Ok(listing.unwrap_or_default())
    }

    /// The data files that each result was made with, if they were recorded and the result stands for more than a failure.
    pub fn mentioned_by_results(&self) -> Result<HashMap<TrialId, FingerprintsKey>> {
        let query = "SELECT id, mentioned FROM results JOIN trials ON key = trial \
                     WHERE mentioned IS NOT NULL AND NOT is_marked_for_rerun AND status NOT IN ('failed', 'crashed')";
        let read = |row: &rusqlite::Row| Ok((TrialId(row.get(0)?), FingerprintsKey(row.get(1)?)));
        self.with(|db| db.prepare(query)?.query_map([], read)?.collect())
    }

    /// Records these sweeps in place of those with the same names or from the same files. The trials
    /// that no sweep asks for any more stay in the store.
    pub fn replace_sweeps(
        &self,
        sweeps: &[PlannedSweep],
        proposals: impl Iterator<Item = (TrialKey, Proposal)>,
    ) -> Result<Recorded> {
        self.with(|db| {
            let db = db.transaction()?;
            let replaced = take_sweeps(&db, sweeps)?;
            let mut sweep_keys = Vec::new();
            for PlannedSweep { record: SweepRecord { path, info }, code, watched, mentioned, .. } in sweeps {
                let (code, watched) = (listing_key(&db, code)?, listing_key(&db, watched)?);
                db.execute(
                    "INSERT INTO sweeps VALUES (NULL, ?1, ?2, ?3, ?4, ?5, ?6)",
                    params![info.name, path.to_string_lossy(), definition(info), code, watched, mentioned.map(|key| key.0)],
                )?;
                sweep_keys.push(db.last_insert_rowid());
            }
            let first_position =
                db.query_row("SELECT coalesce(max(position), 0) + 1 FROM members", [], |row| row.get(0))?;
            let mut recorded = Recorded { sweep_keys, first_position, dropped: 0 };
            for (trial, proposal) in proposals {
                add_member(&db, trial, recorded.place(&proposal), &proposal)?;
            }
            // A result with no record of its data files is taken to come from those of now, so that later edits are seen.
            db.execute(
                "UPDATE results SET mentioned = sweeps.mentioned FROM sweeps CROSS JOIN members ON key = sweep \
                 WHERE sweeps.mentioned IS NOT NULL AND members.trial = results.trial AND results.mentioned IS NULL",
                [],
            )?;
            recorded.dropped = note_dropped(&db, &replaced)?;
            db.commit()?;
            Ok(recorded)
        })
    }
}

pub(crate) fn definition(info: &SweepInfo) -> String {
    serde_json::to_string(info).expect("a sweep is plain data")
}

pub(crate) fn read_sweeps(db: &Connection) -> rusqlite::Result<Vec<SweepRecord>> {
    let read = |row: &rusqlite::Row| {
        let info = json(row, 2, format_args!("the sweep `{}`", text(row, 0)?))?;
        Ok(SweepRecord { path: text(row, 1)?.into(), info })
    };
    db.prepare("SELECT name, path, definition FROM sweeps ORDER BY key")?.query_map([], read)?.collect()
}

pub(crate) fn read_listing(db: &Connection, key: i64) -> rusqlite::Result<Fingerprints> {
    db.query_row("SELECT listing FROM listings WHERE key = ?1", [key], |row| json(row, 0, LISTING))
}

/// Adds the trial too, if it is new.
pub(crate) fn add_member(
    db: &Connection,
    trial: TrialKey,
    place: Place,
    proposal: &Proposal,
) -> rusqlite::Result<()> {
    let Proposal { id, pipeline, seed, parameters, .. } = proposal;
    let parameters = parameters.encode();
    db.prepare_cached("INSERT OR IGNORE INTO trials VALUES (?1, ?2, ?3, ?4, ?5)")?.execute(params![
        trial.0,
        id.0,
        pipeline,
        signed(*seed),
        parameters
    ])?;
    db.prepare_cached("INSERT INTO members VALUES (?1, ?2, ?3, ?4)")?.execute(params![
        place.position,
        place.sweep_key,
        trial.0,
        parameters
    ])?;
    Ok(())
}

fn listing_key(db: &Connection, files: &Fingerprints) -> rusqlite::Result<i64> {
    let listing = &serde_json::json!(files).to_string();
    let mut find = db.prepare_cached("SELECT key FROM listings WHERE listing = ?1")?;
    if let Some(key) = find.query_row([listing], |row| row.get(0)).optional()? {
        return Ok(key);
    }
    db.execute("INSERT INTO listings VALUES (NULL, ?1)", [listing])?;
    Ok(db.last_insert_rowid())
}

/// Deletes the sweeps that `successors` replace, with their members, and gives them.
fn take_sweeps(db: &Connection, successors: &[PlannedSweep]) -> rusqlite::Result<Vec<Replaced>> {
    let names: HashSet<&String> = successors.iter().map(|sweep| &sweep.record.info.name).collect();
    let whole_files = successors.iter().filter(|sweep| !sweep.is_part_of_file);
    let paths: HashSet<_> = whole_files.map(|sweep| sweep.record.path.to_string_lossy()).collect();
    let mut replaced = BTreeMap::<i64, Replaced>::new();
    let mut stored = db.prepare("SELECT key, name, path, code, watched FROM sweeps")?;
    for row in stored.query_map([], |row| <(i64, String, String, _, _)>::try_from(row))? {
        let (key, name, path, code, watched) = row?;
        if names.contains(&name) || paths.contains(path.as_str()) {
            replaced.insert(key, Replaced { name, code, watched, trials: Vec::new() });
        }
    }
    for key in replaced.keys() {
        db.prepare_cached("DELETE FROM sweeps WHERE key = ?1")?.execute([key])?;
    }
    const ORPHANS: &str = "FROM members WHERE sweep NOT IN (SELECT key FROM sweeps)";
    for row in db.prepare(&format!("SELECT sweep, trial {ORPHANS}"))?.query_map([], |row| row.try_into())? {
        let (key, trial) = row?;
        if let Some(sweep) = replaced.get_mut(&key) {
            sweep.trials.push(trial);
        }
    }
    db.execute(&format!("DELETE {ORPHANS}"), [])?;
    Ok(replaced.into_values().collect())
}

/// Records the trials of `replaced` that no sweep has now, and gives how many of them have a result.
fn note_dropped(db: &Connection, replaced: &[Replaced]) -> rusqlite::Result<usize> {
    let mut member = db.prepare("SELECT 1 FROM members WHERE trial = ?1")?;
    let mut record = db.prepare("INSERT OR REPLACE INTO dropped VALUES (?1, ?2, ?3, ?4, ?5)")?;
    let edit: i64 = db.query_row("SELECT coalesce(max(edit), 0) + 1 FROM dropped", [], |row| row.get(0))?;
    let mut result = db.prepare("SELECT 1 FROM results WHERE trial = ?1 AND NOT is_marked_for_rerun")?;
    let mut noted = HashSet::new();
    let mut finished = 0;
    for sweep in replaced {
        for &trial in &sweep.trials {
            if !member.exists([trial])? && noted.insert(trial) {
                record.execute(params![trial, sweep.name, sweep.code, sweep.watched, edit])?;
                finished += usize::from(result.exists([trial])?);
            }
        }
    }
    Ok(finished)
}
