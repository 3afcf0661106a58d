//! What the scheduler can be asked.

use std::collections::BTreeMap;

use cutsweep_model::Limits;

use super::queue::Placement;
use super::worker::{Link, Worker};
use super::{LEASE, Running, Scheduler, Time, TrialKey, WorkerId};

/// What a queued trial waits for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Wait {
    Paused,
    NoWorker,
    NewerWorker,
    TooFewSlots(u32),
    TooLittleWalltime,
    IdleWorker,
    Memory,
    FreeSlot,
}

impl<R> Scheduler<R> {
    /// `None` unless the run has to settle this trial.
    pub fn limits(&self, trial: TrialKey) -> Option<Limits> {
        Some(self.queue.needs(self.trials.get(trial.0 as usize)?.line?).limits)
    }

    /// The trials that a worker runs.
    pub fn running_on(&self, id: WorkerId, now: Time) -> impl Iterator<Item = Running> {
        let leases = self.workers.get(&id).into_iter().flat_map(|worker| &worker.leases);
        leases
            .filter(|(_, lease)| !lease.has_ended)
            .map(move |(&trial, lease)| Running { trial, time: lease.running_time(now) })
    }

    /// How many trials wait for a worker that has lost its connection or fallen silent.
    pub fn held_by_absent_workers(&self) -> usize {
        let is_absent = |worker: &&Worker| !worker.is_connected() || self.now >= worker.heard + LEASE;
        self.workers.values().filter(is_absent).map(|worker| worker.leases.len()).sum()
    }

    /// Why trials are waiting, and how many for each reason.
    pub fn waiting(&self) -> BTreeMap<Wait, usize> {
        let mut reasons = BTreeMap::new();
        for (needs, placement, count) in self.queue.waiting() {
            let resources = needs.limits.resources;
            let open = || self.workers.values().filter(|worker| worker.link == Link::Open);
            let reason = if !self.is_handing_out() {
                Wait::Paused
            } else if open().next().is_none() {
                Wait::NoWorker
            } else if open().all(|worker| worker.task_version < needs.task_version) {
                Wait::NewerWorker
            } else if !open().any(|worker| worker.pool.suits(resources)) {
                Wait::TooFewSlots(resources.cpus)
            } else if !open().any(|worker| worker.suits(needs, self.now)) {
                Wait::TooLittleWalltime
            } else if placement == Placement::Alone {
                Wait::IdleWorker
            } else if resources.cpus == 1
                && open().any(|worker| worker.has_free_slot() && worker.suits(needs, self.now))
            {
                Wait::Memory
            } else {
                Wait::FreeSlot
            };
            *reasons.entry(reason).or_default() += count;
        }
        reasons
    }

    /// The slots that the queued trials would take, if they could be handed out now.
    pub fn queued_slots(&self) -> u64 {
        let lines = self.queue.waiting().filter(|_| self.is_handing_out());
        lines.map(|(needs, _, count)| u64::from(needs.limits.resources.cpus) * count as u64).sum()
    }
}
