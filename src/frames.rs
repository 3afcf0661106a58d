//! The store's records, fed into one set of frames for each sweep.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result};
use cutsweep_coordinator::{Scope, Selection, Store, SweepRecord};
use cutsweep_model::{Column, Record, SweepInfo};
use cutsweep_pipelines::Builtin;
use cutsweep_results::{Feed, SweepFrames};
use cutsweep_sweeps::Fingerprints;

use crate::audit::Audit;

/// The sweep of a dropped trial for which format 1 did not record one.
const UNKNOWN_SWEEP: &str = "unknown";

/// The frames of a store's sweeps. They read all its rows once, and then only those that change.
pub struct Frames {
    store: Store,
    scope: Scope,
    sweeps: Vec<FedSweep>,
    /// The index of each sweep, by its name.
    indices: HashMap<String, usize>,
}

struct FedSweep {
    record: SweepRecord,
    feed: Feed,
    audit: Audit,
}

impl Frames {
    pub fn load(store: &Store, scope: Scope) -> Result<Self> {
        let mut sweeps = Vec::new();
        for record in store.sweeps()? {
            let mut info: SweepInfo =
                serde_json::from_str(&record.definition).context("a sweep in run.db is damaged")?;
            cutsweep_pipelines::add_missing_roles(&mut info);
            let audit =
                Audit::new(info.time_limit_millis.map(Duration::from_millis), info.memory_limit_bytes);
            sweeps.push(FedSweep { record, feed: Feed::new(info), audit });
        }
        let indices = sweeps.iter().map(|sweep| sweep.record.name.clone()).zip(0..).collect();
        let mut frames = Self { store: store.clone(), scope, sweeps, indices };
        // What is committed from here on is read again by the next refresh. Frames with the
        // dropped trials are never refreshed, and must leave the changes to those that are.
        if scope == Scope::Current {
            store.take_changed();
        }
        frames.read(Selection::Current)?;
        Ok(frames)
    }

    /// Takes in what was committed since the last time, and says how many trials that has changed.
    pub fn refresh(&mut self) -> Result<usize> {
        let changed = self.store.take_changed();
        let count = changed.trials.len();
        if changed.has_lost_rows {
            *self = Self::load(&self.store, self.scope)?;
            return Ok(count + 1);
        }
        self.read(Selection::Trials(changed.trials)).map(|()| count)
    }

    /// Whether a fresh load could give other columns, as metrics have competed for them.
    pub fn depends_on_order(&self) -> bool {
        self.sweeps.iter().any(|sweep| sweep.feed.depends_on_order())
    }

    fn read(&mut self, selection: Selection) -> Result<()> {
        let is_dropped = (self.scope == Scope::WithDropped).then_some(false);
        let (mut rows, mut fed) = (self.store.rows(selection), BTreeSet::new());
        while rows.read_page(|row| {
            if let Some(&index) = self.indices.get(row.sweep) {
                self.sweeps[index].audit.add(row.position, row.outcome.as_ref());
                self.sweeps[index].feed.push(&row, is_dropped);
                fed.insert(index);
            }
        })? {
            for index in std::mem::take(&mut fed) {
                self.sweeps[index].feed.pack()?;
            }
        }
        Ok(())
    }

    /// Each sweep's frames as they are now, with warnings of results that it would no longer give.
    pub fn sweeps(&mut self) -> Result<Vec<SweepFrames>> {
        let listings = self.store.scripts()?;
        let mut sweeps = Vec::new();
        for FedSweep { record, feed, audit } in &mut self.sweeps {
            let mut frames = feed.frames()?;
            frames.info.warnings.extend(audit.warnings(&present_scripts(record, listings.get(&record.name))));
            let hints = crate::hints::on_missing_metrics(&self.store, feed.info(), &frames)?;
            frames.info.warnings.extend(hints);
            sweeps.push(frames);
        }
        if self.scope == Scope::WithDropped {
            sweeps.extend(dropped_trials(&self.store)?);
        }
        Ok(sweeps)
    }
}

/// A sweep's scripts as they are now; where they cannot be read from here, as they were at its last run.
fn present_scripts(sweep: &SweepRecord, listing: Option<&String>) -> Fingerprints {
    let mut scripts: Fingerprints =
        listing.and_then(|listing| serde_json::from_str(listing).ok()).unwrap_or_default();
    for (name, hash) in &mut scripts {
        if let Some(present) = cutsweep_sweeps::fingerprint(&Path::new(&sweep.path).with_file_name(name)) {
            *hash = present;
        }
    }
    scripts
}

/// The dropped trials, as one set of frames for each former sweep and pipeline.
fn dropped_trials(store: &Store) -> Result<Vec<SweepFrames>> {
    let key = |row: &Record| (row.sweep.to_owned(), row.pipeline.to_owned());
    // Their sweeps are gone, so the parameters are gathered from the rows.
    let mut infos = BTreeMap::new();
    let mut rows = store.rows(Selection::Dropped);
    while rows
        .read_page(|row| add_parameters(infos.entry(key(&row)).or_insert_with(|| former_sweep(&row)), &row))?
    {
    }

    let mut feeds: BTreeMap<_, _> = infos.into_iter().map(|(key, info)| (key, Feed::new(info))).collect();
    let mut rows = store.rows(Selection::Dropped);
    while rows.read_page(|row| {
        // A live run may have gained a result since the first pass.
        if let Some(feed) = feeds.get_mut(&key(&row)) {
            feed.push(&row, Some(true));
        }
    })? {
        for feed in feeds.values_mut() {
            feed.pack()?;
        }
    }
    feeds.values_mut().map(|feed| Ok(feed.frames()?)).collect()
}

fn former_sweep(row: &Record) -> SweepInfo {
    let name = if row.sweep.is_empty() { UNKNOWN_SWEEP } else { row.sweep };
    let declared = Builtin::named(row.pipeline).map(Builtin::describe).unwrap_or_default();
    SweepInfo { name: name.to_owned(), pipeline: row.pipeline.to_owned(), ..declared }
}

fn add_parameters(info: &mut SweepInfo, row: &Record) {
    // Which key was the step is no longer known, and decides only the order of the columns.
    if info.step.is_none() && !row.steps.is_empty() {
        info.step = Some("trial_id".to_owned());
    }
    for (name, _) in serde_json::from_str::<serde_json::Map<_, _>>(row.parameters).unwrap_or_default() {
        if !info.parameters.iter().any(|column| column.name == name) {
            info.parameters.push(Column::named(name));
        }
    }
}
