//! Ties the store's trials to the source's, and counts how they end.

use std::collections::HashMap;

use cutsweep_model::{Ending, Observation, Proposal, Retry, Status, TrialId};
use cutsweep_proto::RunStatus;

use crate::scheduler::{Start, TrialKey};
use crate::{Store, StoreError};

/// About this many finished trials enter the estimate of the time left.
const RECENT: u64 = 20;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Entry {
    NotAskedFor,
    /// It had a real result that stands.
    Reused,
    /// It has this index in the source.
    Open(u32),
}

pub(crate) struct Ledger {
    ids: Vec<TrialId>,
    keys: HashMap<TrialId, TrialKey>,
    /// One for each key.
    entries: Vec<Entry>,
    /// How the trials ended that the source has not asked for, and whether those results stand if it does.
    endings: HashMap<TrialKey, (Ending, Retry)>,
    /// The losses from earlier runs that count against trials, by key.
    losses: HashMap<u32, u16>,
    /// Whether failures run again. Those that are stored once this run has begun never do.
    retry: Retry,
    pub counts: RunStatus,
    /// The trials finished since the start, and the slot time that the latest few took on average.
    finished: u64,
    slot_seconds: f64,
}

impl Ledger {
    pub fn load(store: &Store, retry: Retry) -> Result<Self, StoreError> {
        let ids = store.trial_ids()?;
        Ok(Self {
            keys: ids.iter().copied().zip((0..).map(TrialKey)).collect(),
            entries: vec![Entry::NotAskedFor; ids.len()],
            ids,
            endings: HashMap::new(),
            losses: store.losses()?,
            retry,
            counts: RunStatus::default(),
            finished: 0,
            slot_seconds: 0.0,
        })
    }

    /// A stored result, from an earlier run or from this one.
    pub fn note_result(&mut self, result: &Observation) {
        if let Some(&key) =
            self.keys.get(&result.id).filter(|key| self.entries[key.0 as usize] == Entry::NotAskedFor)
        {
            self.endings.insert(key, (result.ending, self.retry));
        }
    }

    /// How each trial starts unless the source asks for it. All earlier results have been noted by now.
    pub fn starts(&mut self) -> Vec<Start> {
        self.retry = Retry::Never;
        let start = |key| if self.endings.contains_key(&key) { Start::Done } else { Start::Dormant };
        (0..self.ids.len() as u32).map(TrialKey).map(start).collect()
    }

    /// The trial's key; the next free one if it is new.
    pub fn key_for(&mut self, id: TrialId) -> TrialKey {
        *self.keys.entry(id).or_insert_with(|| {
            self.ids.push(id);
            self.entries.push(Entry::NotAskedFor);
            TrialKey(self.ids.len() as u32 - 1)
        })
    }

    /// Counts a proposed trial, and says how it starts. `None` if another sweep has asked for it before.
    pub fn admit(&mut self, key: TrialKey, proposal: &Proposal) -> Option<Start> {
        let entry = Some(&mut self.entries[key.0 as usize]).filter(|entry| **entry == Entry::NotAskedFor)?;
        let Proposal { needs, order, index, is_rerun, .. } = *proposal;
        let standing = self
            .endings
            .remove(&key)
            .filter(|(ending, retry)| !is_rerun && ending.stands(needs.limits, *retry));
        let standing = standing.map(|(ending, _)| ending);
        *self.counts.count_mut(standing.map_or(Status::Pending, |ending| ending.status)) += 1;
        *entry = Entry::Open(index as u32);
        Some(match standing {
            None => Start::Wanted { needs, order, losses: self.losses.get(&key.0).copied().unwrap_or(0) },
            Some(ending) if ending.status == Status::Crashed => {
                Start::Crashed { needs, losses: ending.attempts.try_into().unwrap_or(u16::MAX) }
            }
            Some(_) => {
                *entry = Entry::Reused;
                Start::Done
            }
        })
    }

    pub fn id(&self, key: TrialKey) -> TrialId {
        self.ids[key.0 as usize]
    }

    pub fn key(&self, id: &[u8]) -> Option<TrialKey> {
        self.keys.get(&TrialId::from_bytes(id)?).copied()
    }

    /// The source's index of a trial that this run has to settle.
    pub fn index(&self, key: TrialKey) -> Option<usize> {
        if let Entry::Open(index) = self.entries[key.0 as usize] { Some(index as usize) } else { None }
    }

    pub fn count(&mut self, key: TrialKey, status: Status, slot_seconds: f64) {
        if self.index(key).is_some() {
            self.counts.pending -= 1;
            *self.counts.count_mut(status) += 1;
            self.finished += 1;
            self.slot_seconds +=
                (slot_seconds.clamp(0.0, 1e9) - self.slot_seconds) / self.finished.min(RECENT) as f64;
        }
    }

    /// Undoes the count of a trial as crashed.
    pub fn reopen(&mut self) {
        self.counts.crashed -= 1;
        self.counts.pending += 1;
    }

    /// Takes the trials to come to be like the latest. Of each seed, dear trials go first, so the early ones would mislead.
    pub fn seconds_left(&self, pending: u64, slots: u64, running_seconds: &[f64]) -> Option<f64> {
        if self.finished == 0 || slots == 0 {
            return None;
        }
        let mean = self.slot_seconds;
        let queued = pending.saturating_sub(running_seconds.len() as u64);
        let unfinished: f64 = running_seconds.iter().map(|seconds| (mean - seconds).max(0.0)).sum();
        Some((queued as f64 * mean + unfinished) / slots.min(pending).max(1) as f64)
    }
}
