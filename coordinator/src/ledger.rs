//! Ties the store's trials to the job's, and counts how they end.

use std::collections::HashMap;

use cutsweep_model::{Status, TrialId};
use cutsweep_proto::RunStatus;

use crate::scheduler::{Needs, Start, TrialKey};
use crate::{Job, Retry, Store, StoreError};

/// About this many finished trials enter the estimate of the time left.
const RECENT: u64 = 20;

pub(crate) struct Ledger {
    ids: Vec<TrialId>,
    keys: HashMap<TrialId, TrialKey>,
    /// For each key, the job's index of a trial that has no real result that stands.
    indices: Vec<Option<u32>>,
    pub counts: RunStatus,
    /// The trials finished since the start, and the slot time that the latest few took on average.
    finished: u64,
    slot_seconds: f64,
}

impl Ledger {
    /// Also says how each of the store's trials starts.
    pub fn load(store: &Store, job: &dyn Job, retry: Retry) -> Result<(Self, Vec<Start>), StoreError> {
        let ids = store.trial_ids()?;
        let keys: HashMap<TrialId, TrialKey> = ids.iter().copied().zip((0..).map(TrialKey)).collect();
        let mut endings = vec![None; ids.len()];
        for (id, ending) in store.endings()? {
            keys.get(&id).into_iter().for_each(|key| endings[key.0 as usize] = Some(ending));
        }
        let losses = store.losses()?;
        let mut starts: Vec<Start> = endings
            .iter()
            .map(|ending| if ending.is_some() { Start::Done } else { Start::Dormant })
            .collect();
        let mut ledger = Self {
            indices: vec![None; ids.len()],
            ids,
            keys,
            counts: RunStatus::default(),
            finished: 0,
            slot_seconds: 0.0,
        };
        for index in 0..job.trials() {
            let wanted = job.wanted(index);
            let key = ledger.keys.get(&wanted.id).expect("the job's sweeps are recorded before it runs").0;
            let standing = endings[key as usize].filter(|ending| ending.stands(wanted.limits, retry));
            *ledger.counts.count_mut(standing.map_or(Status::Pending, |ending| ending.status)) += 1;
            let needs = Needs { limits: wanted.limits };
            starts[key as usize] = match standing {
                None => {
                    Start::Wanted { needs, cost: wanted.cost, losses: losses.get(&key).copied().unwrap_or(0) }
                }
                Some(ending) if ending.status == Status::Crashed => {
                    Start::Crashed { needs, losses: ending.attempts.try_into().unwrap_or(u16::MAX) }
                }
                Some(_) => continue,
            };
            ledger.indices[key as usize] = Some(index as u32);
        }
        Ok((ledger, starts))
    }

    pub fn id(&self, key: TrialKey) -> TrialId {
        self.ids[key.0 as usize]
    }

    pub fn key(&self, id: &[u8]) -> Option<TrialKey> {
        self.keys.get(&TrialId::from_bytes(id)?).copied()
    }

    pub fn index(&self, key: TrialKey) -> Option<usize> {
        self.indices[key.0 as usize].map(|index| index as usize)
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

    /// Takes the trials to come to be like the latest. Dear trials go first, so the early ones would mislead.
    pub fn seconds_left(&self, slots: u64, running_seconds: &[f64]) -> Option<f64> {
        if self.finished == 0 || slots == 0 {
            return None;
        }
        let mean = self.slot_seconds;
        let queued = self.counts.pending.saturating_sub(running_seconds.len() as u64);
        let unfinished: f64 = running_seconds.iter().map(|seconds| (mean - seconds).max(0.0)).sum();
        Some((queued as f64 * mean + unfinished) / slots.min(self.counts.pending).max(1) as f64)
    }
}
