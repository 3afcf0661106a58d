//! The store's records, fed into one set of frames for each sweep.

mod dropped;
mod hints;
mod live;
pub(crate) mod stale_results;

use std::collections::{BTreeSet, HashMap};
use std::time::Duration;

use anyhow::Result;
use cutsweep_results::{Feed, SweepFrames};
use cutsweep_store::{Selection, Store, SweepRecord};
pub(crate) use dropped::before_last_edit;
pub use live::{LiveFrames, Version};
use stale_results::StaleResults;

use crate::Scope;

/// The frames of a store's sweeps. They read all its rows once, and then only those that change.
pub struct Frames {
    store: Store,
    scope: Scope,
    sweeps: Vec<FedSweep>,
    /// The index of each sweep, by its name.
    indices: HashMap<String, usize>,
}

struct FedSweep {
    feed: Feed,
    stale: StaleResults,
}

impl Frames {
    pub fn load(store: &Store, scope: Scope) -> Result<Self> {
        let mut sweeps = Vec::new();
        for SweepRecord { mut info, .. } in store.sweeps()? {
            cutsweep_sweeps::hide_secrets(&mut info);
            let stale =
                StaleResults::new(info.time_limit_millis.map(Duration::from_millis), info.memory_limit_bytes);
            sweeps.push(FedSweep { feed: Feed::new(info), stale });
        }
        let indices = sweeps.iter().map(|sweep| sweep.feed.info().name.clone()).zip(0..).collect();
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
        let mut rows = self.store.rows(selection);
        let mut fed = BTreeSet::new();
        while rows.read_page(|row| {
            if let Some(&index) = self.indices.get(row.sweep) {
                self.sweeps[index].stale.add(row.position, row.outcome.as_ref());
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

    /// Each sweep's frames as they are now, with warnings of results that the sweep would no longer give.
    pub fn sweeps(&mut self) -> Result<Vec<SweepFrames>> {
        let mut sweeps = Vec::new();
        for FedSweep { feed, stale } in &mut self.sweeps {
            let mut frames = feed.frames()?;
            frames.info.warnings.extend(stale.warnings());
            let hints = hints::on_missing_metrics(&self.store, feed.info(), &frames)?;
            frames.info.warnings.extend(hints);
            sweeps.push(frames);
        }
        if self.scope == Scope::WithDropped {
            sweeps.extend(dropped::frames(&self.store, &Selection::Dropped)?);
            sweeps.extend(dropped::frames(&self.store, &Selection::Replaced)?);
        }
        Ok(sweeps)
    }
}
