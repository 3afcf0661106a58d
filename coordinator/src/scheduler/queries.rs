//! What the scheduler can be asked.

use std::collections::BTreeMap;

use cutsweep_model::{Gate, Gpus, Group, Limits, Resources};

use super::queue::Placement;
use super::worker::{Link, Worker};
use super::{LEASE, Running, Scheduler, State, Time, TrialKey, WorkerId};

/// What a queued trial waits for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Wait {
    OtherSweeps,
    Failures,
    Paused,
    NoWorker,
    TooFewSlots(u32),
    TooFewGpus(u32),
    TooLittleWalltime,
    IdleWorker,
    FreeGpu,
    Memory,
    FreeSlot,
}

impl<R> Scheduler<R> {
    /// `None` unless the run asks for this trial.
    pub fn limits(&self, trial: TrialKey) -> Option<Limits> {
        Some(self.queue.needs(self.trials.get(trial.0 as usize)?.line?).limits)
    }

    pub fn group_of(&self, trial: TrialKey) -> Option<Group> {
        Some(self.queue.needs(self.trials.get(trial.0 as usize)?.line?).group)
    }

    pub fn gate(&self, group: Group) -> Gate {
        self.gates.get(group)
    }

    /// The worker that runs the trial.
    pub fn worker_of(&self, trial: TrialKey) -> Option<WorkerId> {
        if let State::Running(id) = self.state(trial)? { Some(id) } else { None }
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
        let is_absent = |worker: &&Worker| !worker.is_connected() || self.now >= worker.last_heard + LEASE;
        self.workers.values().filter(is_absent).map(|worker| worker.leases.len()).sum()
    }

    /// Why trials are waiting, and how many for each reason.
    pub fn waiting(&self) -> BTreeMap<Wait, usize> {
        let mut reasons = BTreeMap::new();
        for (needs, placement, count) in self.queue.waiting() {
            let resources = needs.limits.resources;
            let open = || self.workers.values().filter(|worker| worker.link == Link::Open);
            let reason = if self.gates.get(needs.group) == Gate::Waiting {
                Wait::OtherSweeps
            } else if !self.gates.let_pass(needs.group, placement) {
                Wait::Failures
            } else if !self.is_handing_out() {
                Wait::Paused
            } else if open().next().is_none() {
                Wait::NoWorker
            } else if open().all(|worker| worker.pool.capacity.gpus < resources.gpus) {
                Wait::TooFewGpus(resources.gpus.devices())
            } else if !open().any(|worker| worker.pool.suits(resources)) {
                Wait::TooFewSlots(resources.cpus)
            } else if !open().any(|worker| worker.suits(needs, self.now)) {
                Wait::TooLittleWalltime
            } else if placement == Placement::Alone {
                Wait::IdleWorker
            } else if resources.gpus > Gpus::NONE && open().any(Worker::has_free_slot) {
                Wait::FreeGpu
            } else if resources.cpus == 1
                && resources.memory.is_some()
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

    /// The slots that the queued trials would take in jobs of this size, if they could be handed out now.
    /// A trial with half a job's GPUs takes half its slots.
    pub fn queued_slots(&self, job: Resources) -> u64 {
        let mut slots = 0;
        for (needs, _, count) in self.startable().filter(|_| self.is_handing_out()) {
            let Resources { cpus, gpus, .. } = needs.limits.resources;
            let for_gpus = u64::from(gpus.footprint()) * u64::from(job.cpus) * count as u64;
            slots +=
                (u64::from(cpus) * count as u64).max(for_gpus.div_ceil(job.gpus.footprint().max(1).into()));
        }
        slots
    }
}
