//! What the scheduler knows of one worker.

use std::collections::BTreeMap;
use std::time::Duration;

use super::queue::Company;
use super::{Capacity, Needs, Time, TrialKey};

/// A trial is killed this long after its time limit at the latest.
pub const KILL_GRACE: Duration = Duration::from_secs(3);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Link {
    Open,
    /// It takes no more trials.
    Leaving,
    Closed,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Lease {
    pub since: Time,
    pub expires: Time,
    needs: Needs,
    company: Company,
}

pub(super) struct Worker {
    pub capacity: Capacity,
    pub link: Link,
    /// When it is given up, unless it is heard from.
    pub expires: Time,
    pub leases: BTreeMap<TrialKey, Lease>,
    /// Whether a trial has ever done more here than fail at once.
    pub has_worked: bool,
    /// Whether Slurm will say why its job ended, and since when it has been idle.
    pub is_managed: bool,
    pub busy_at: Time,
    used_slots: u32,
    used_memory: u128,
    /// Leases of trials that must have the worker to themselves.
    solitary: u32,
}

impl Worker {
    pub fn new(capacity: Capacity, now: Time) -> Self {
        Self {
            capacity,
            link: Link::Open,
            expires: Time::ZERO,
            leases: BTreeMap::new(),
            has_worked: false,
            is_managed: false,
            busy_at: now,
            used_slots: 0,
            used_memory: 0,
            solitary: 0,
        }
    }

    pub fn has_free_slot(&self) -> bool {
        self.link == Link::Open && self.used_slots < self.capacity.slots && self.solitary == 0
    }

    /// Whether the trial could start here once the worker is idle.
    pub fn suits(&self, needs: Needs, now: Time) -> bool {
        let in_time =
            needs.time.zip(self.capacity.ends_at).is_none_or(|(time, end)| now + time + KILL_GRACE <= end);
        self.link == Link::Open && needs.cpus <= self.capacity.slots && in_time
    }

    /// A limit is only an upper bound, so a trial whose memory limit exceeds the
    /// worker's memory still runs there, alone.
    pub fn fits(&self, needs: Needs, company: Company, now: Time) -> bool {
        let has_room = self.used_slots + needs.cpus <= self.capacity.slots
            && self.used_memory + u128::from(needs.memory) <= u128::from(self.capacity.memory);
        self.suits(needs, now)
            && (company != Company::Witness || self.has_worked)
            && (self.leases.is_empty() || company != Company::Alone && has_room)
    }

    pub fn lease(&mut self, trial: TrialKey, needs: Needs, company: Company, since: Time, expires: Time) {
        self.busy_at = since;
        self.used_slots += needs.cpus;
        self.used_memory += u128::from(needs.memory);
        self.solitary += u32::from(company == Company::Alone);
        self.leases.insert(trial, Lease { since, expires, needs, company });
    }

    pub fn release(&mut self, trial: TrialKey) {
        if let Some(lease) = self.leases.remove(&trial) {
            self.used_slots -= lease.needs.cpus;
            self.used_memory -= u128::from(lease.needs.memory);
            self.solitary -= u32::from(lease.company == Company::Alone);
        }
    }
}
