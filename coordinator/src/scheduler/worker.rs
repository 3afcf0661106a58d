//! What the scheduler knows of one worker.

use std::collections::BTreeMap;
use std::time::Duration;

use cutsweep_model::{KILL_GRACE, Needs, Pool};

use super::queue::{LineId, Placement};
use super::{Capacity, Time, TrialKey};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Link {
    Open,
    /// The worker takes no more trials.
    Leaving,
    Closed,
    /// The worker worked for an earlier coordinator, and may hold any trial.
    Awaited,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Lease {
    pub since: Time,
    /// For how long the trial had run by then.
    pub head_start: Duration,
    /// When the worker last said that it has the trial.
    pub renewed: Time,
    /// Whether the trial uses no slot any more, and only its result is to come.
    pub has_ended: bool,
    pub needs: Needs,
    pub placement: Placement,
}

impl Lease {
    pub fn running_time(&self, now: Time) -> Duration {
        now.saturating_sub(self.since).saturating_add(self.head_start)
    }
}

pub(super) struct Worker {
    pub pool: Pool,
    /// When its allocation ends.
    pub ends_at: Option<Time>,
    pub link: Link,
    pub last_heard: Time,
    /// Whether the store lists the worker. Only then does it get trials, so that a later coordinator knows to wait for it.
    pub is_enrolled: bool,
    pub leases: BTreeMap<TrialKey, Lease>,
    /// Whether a trial has ever done more here than fail at once.
    pub has_worked: bool,
    /// How many of the last trials to end here failed at once, confirmed or not.
    pub quick_failures: usize,
    /// Whether its process was seen to be stopped since it was last heard.
    pub is_suspended: bool,
    /// Whether a batch system will say why the worker's job ended.
    pub is_managed: bool,
    /// When the worker last had something to do.
    pub busy_at: Time,
    /// The line of a large trial that waits for some of its trials to end.
    pub keeps_room_for: Option<LineId>,
    /// Leases of trials that must have the worker to themselves.
    running_alone: u32,
}

impl Worker {
    pub fn new(capacity: Capacity, now: Time) -> Self {
        Self {
            pool: Pool::new(capacity.resources),
            ends_at: capacity.ends_at,
            link: Link::Open,
            last_heard: now,
            is_enrolled: false,
            leases: BTreeMap::new(),
            has_worked: false,
            quick_failures: 0,
            is_suspended: false,
            is_managed: false,
            busy_at: now,
            keeps_room_for: None,
            running_alone: 0,
        }
    }

    /// Takes what the worker says of itself in a new greeting.
    pub fn offer(&mut self, capacity: Capacity) {
        self.pool.capacity = capacity.resources;
        self.ends_at = capacity.ends_at;
    }

    pub fn is_connected(&self) -> bool {
        matches!(self.link, Link::Open | Link::Leaving)
    }

    pub fn has_free_slot(&self) -> bool {
        self.link == Link::Open && self.is_enrolled && self.pool.has_room() && self.running_alone == 0
    }

    /// Whether the trial could start here once the worker is idle.
    pub fn suits(&self, needs: Needs, now: Time) -> bool {
        let in_time =
            needs.limits.time.zip(self.ends_at).is_none_or(|(time, end)| now + time + KILL_GRACE <= end);
        self.link == Link::Open && self.pool.suits(needs.limits.resources) && in_time
    }

    /// Whether the trial can start here now.
    pub fn fits(&self, needs: Needs, placement: Placement, now: Time) -> bool {
        let is_allowed = match placement {
            Placement::Any => true,
            Placement::Alone => self.pool.is_idle(),
            Placement::ProvenWorker => self.has_worked,
        };
        is_allowed && self.suits(needs, now) && self.pool.fits(needs.limits.resources)
    }

    pub fn lease(&mut self, trial: TrialKey, needs: Needs, placement: Placement, since: Time) {
        self.busy_at = since;
        self.pool.take(needs.limits.resources);
        self.running_alone += u32::from(placement == Placement::Alone);
        let lease =
            Lease { since, head_start: Duration::ZERO, renewed: since, has_ended: false, needs, placement };
        self.leases.insert(trial, lease);
    }

    /// Frees what the trial used, and says whether it used anything.
    pub fn end(&mut self, trial: TrialKey) -> bool {
        let Some(lease) = self.leases.get_mut(&trial).filter(|lease| !lease.has_ended) else { return false };
        lease.has_ended = true;
        self.pool.give_back(lease.needs.limits.resources);
        self.running_alone -= u32::from(lease.placement == Placement::Alone);
        true
    }

    pub fn release(&mut self, trial: TrialKey) {
        self.end(trial);
        self.leases.remove(&trial);
    }
}
