//! Ties the store's trials to the source's, and counts how they end.

use std::collections::HashMap;

use cutsweep_model::{
    Ending, Observation, Proposal, Retraction, Retry, RunningTime, Status, TrialId, TrialIndex, TrialKey,
};
use cutsweep_proto::RunStatus;
use cutsweep_store::{Generation, Rerun, Store, StoreError};

use crate::driver::forecast::{ClassId, Forecast};
use crate::scheduler::Start;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Entry {
    NotAskedFor,
    /// The trial has a result that is reused.
    Reused,
    /// The trial has to run, and has this index in the source.
    Open(TrialIndex, ClassId),
}

/// The result of a trial that the source has not asked for.
#[derive(Clone, Copy)]
struct Earlier {
    ending: Ending,
    /// Decides whether the result is reused, should the source ask for the trial.
    retry: Retry,
    time: Option<RunningTime>,
}

/// What it takes to undo the admission of a trial.
struct Admission {
    /// The position of the one proposal that asks for the trial.
    position: usize,
    counted_as: Status,
    earlier: Option<Earlier>,
}

pub(crate) struct Ledger {
    ids: Vec<TrialId>,
    keys: HashMap<TrialId, TrialKey>,
    /// One for each key.
    entries: Vec<Entry>,
    endings: HashMap<TrialKey, Earlier>,
    /// For the trials that were proposed during the run, and so may be retracted.
    admissions: HashMap<TrialKey, Admission>,
    /// The losses from earlier runs that count against trials.
    losses: HashMap<TrialKey, u16>,
    reruns: HashMap<TrialKey, Rerun>,
    /// Whether failures run again. Failures of this run itself never do.
    retry: Retry,
    pub counts: RunStatus,
    pub failed_reruns: usize,
    pub forecast: Forecast,
}

impl Ledger {
    pub fn load(store: &Store, retry: Retry) -> Result<Self, StoreError> {
        let ids = store.trial_ids()?;
        Ok(Self {
            keys: ids.iter().copied().zip((0..).map(TrialKey)).collect(),
            entries: vec![Entry::NotAskedFor; ids.len()],
            ids,
            endings: HashMap::new(),
            admissions: HashMap::new(),
            losses: store.losses()?,
            reruns: store.reruns()?,
            failed_reruns: 0,
            retry,
            counts: RunStatus::default(),
            forecast: Forecast::default(),
        })
    }

    /// A stored result, from an earlier run or from this one.
    pub fn note_result(&mut self, result: &Observation) {
        if let Some(&key) =
            self.keys.get(&result.id).filter(|key| self.entries[key.0 as usize] == Entry::NotAskedFor)
        {
            self.endings.insert(
                key,
                Earlier { ending: result.ending, retry: self.retry, time: result.running_time() },
            );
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
        if let Some(class) = self.class(key) {
            self.forecast.share(class, proposal.sweep);
        }
        let entry = Some(&mut self.entries[key.0 as usize]).filter(|entry| **entry == Entry::NotAskedFor)?;
        let Proposal { needs, order, index, .. } = *proposal;
        let earlier = self.endings.remove(&key);
        let reused = earlier.filter(|earlier| earlier.ending.is_reusable(needs.limits, earlier.retry));
        let class = self.forecast.class_of(proposal);
        match &reused {
            None => {
                self.forecast.open(class);
                self.forecast.expect_models(proposal);
            }
            Some(Earlier { time: Some(time), .. }) => self.forecast.learn(class, *time),
            Some(_) => {}
        }
        let reused = reused.map(|earlier| earlier.ending);
        *self.counts.count_mut(reused.map_or(Status::Pending, |ending| ending.status)) += 1;
        *entry = Entry::Open(index, class);
        Some(match reused {
            None => Start::Wanted { needs, order, losses: self.losses.get(&key).copied().unwrap_or(0) },
            Some(ending) if ending.status == Status::Crashed => {
                Start::Crashed { needs, losses: ending.attempts.try_into().unwrap_or(u16::MAX) }
            }
            Some(_) => {
                *entry = Entry::Reused;
                Start::Done
            }
        })
    }

    /// Like [`admit`](Self::admit), for a proposal that may be retracted.
    pub fn admit_for_now(&mut self, key: TrialKey, proposal: &Proposal) -> Option<Start> {
        let earlier = self.endings.get(&key).copied();
        let Some(start) = self.admit(key, proposal) else {
            // A trial that two sweeps ask for stays.
            self.admissions.remove(&key);
            return None;
        };
        let reused = earlier.filter(|_| !matches!(start, Start::Wanted { .. }));
        let counted_as = reused.map_or(Status::Pending, |earlier| earlier.ending.status);
        self.admissions.insert(key, Admission { position: proposal.position, counted_as, earlier });
        Some(start)
    }

    /// Undoes the admission of a trial that has gained no result since. Gives its key if the run no longer asks for it.
    pub fn retract(&mut self, retraction: Retraction) -> Option<TrialKey> {
        let key = *self.keys.get(&retraction.id)?;
        self.admissions.get(&key).filter(|admission| admission.position == retraction.position)?;
        let Admission { counted_as, earlier, .. } = self.admissions.remove(&key)?;
        if let Some(class) = self.class(key).filter(|_| counted_as == Status::Pending) {
            self.forecast.close(class);
        }
        *self.counts.count_mut(counted_as) -= 1;
        self.entries[key.0 as usize] = Entry::NotAskedFor;
        self.endings.extend(earlier.map(|earlier| (key, earlier)));
        Some(key)
    }

    pub fn id(&self, key: TrialKey) -> TrialId {
        self.ids[key.0 as usize]
    }

    pub fn key_of_id(&self, id: &[u8]) -> Option<TrialKey> {
        self.keys.get(&TrialId::from_bytes(id)?).copied()
    }

    pub fn rerun(&self, key: TrialKey) -> Rerun {
        self.reruns.get(&key).copied().unwrap_or_default()
    }

    /// The name of the folder that the trial's attempts write to.
    pub fn folder_name(&self, key: TrialKey) -> String {
        self.rerun(key).generation.folder_name(self.id(key))
    }

    /// The name by which workers know the trial: its id, and then its generation unless that is the first.
    /// So an attempt from before a `--rerun` is that of an unknown trial, and is revoked.
    pub fn ticket(&self, key: TrialKey) -> Vec<u8> {
        let mut ticket = self.id(key).to_vec();
        let generation = self.rerun(key).generation;
        if generation != Generation::FIRST {
            ticket.extend(generation.0.to_be_bytes());
        }
        ticket
    }

    pub fn key(&self, ticket: &[u8]) -> Option<TrialKey> {
        self.key_of_id(ticket.get(..size_of::<TrialId>())?).filter(|&key| self.ticket(key) == ticket)
    }

    /// The source's index of a trial that has to run.
    pub fn index(&self, key: TrialKey) -> Option<TrialIndex> {
        if let Entry::Open(index, _) = self.entries[key.0 as usize] { Some(index) } else { None }
    }

    /// The trial's class in the forecast.
    pub fn class(&self, key: TrialKey) -> Option<ClassId> {
        if let Entry::Open(_, class) = self.entries[key.0 as usize] { Some(class) } else { None }
    }

    /// A crashed trial has no `time`.
    pub fn count(&mut self, key: TrialKey, status: Status, time: Option<RunningTime>) {
        let Some(class) = self.class(key) else { return };
        self.counts.pending -= 1;
        *self.counts.count_mut(status) += 1;
        self.forecast.close(class);
        if let Some(time) = time {
            self.forecast.learn(class, time);
        }
    }

    /// Undoes the count of a trial as crashed.
    pub fn reopen(&mut self, key: TrialKey) {
        self.counts.crashed -= 1;
        self.counts.pending += 1;
        if let Some(class) = self.class(key) {
            self.forecast.open(class);
        }
    }
}
