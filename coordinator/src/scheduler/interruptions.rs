//! Trials whose jobs end under them.
//!
//! A pre-emption is no fault of a trial. But a batch system that kills each job at a limit which the worker does not
//! know looks just the same, and would have the trial start again for ever. Only repetition tells them apart: a limit
//! strikes at the same point each time.

use std::time::Duration;

use super::queue::Placement;
use super::worker::{Lease, Worker};
use super::{Loss, Scheduler, Time, TrialKey, WorkerId};

/// A trial may be interrupted at the same point this often in a row. Each further time counts as an attempt.
const FREE_REPEATS: usize = 5;
/// A trial that ran for less was sent to a job that was already ending, as the first in the queue often is.
const MOMENT: Duration = Duration::from_secs(1);

#[derive(Clone, Copy)]
pub(super) struct Interruption {
    running_time: Duration,
    /// `Alone` if no other trial could have run beside this one.
    placement: Placement,
}

impl Interruption {
    pub fn of(worker: &Worker, lease: &Lease, now: Time) -> Self {
        let fills_worker = lease.needs.limits.resources.cpus >= worker.pool.capacity.cpus;
        Self {
            running_time: lease.running_time(now),
            placement: if fills_worker { Placement::Alone } else { lease.placement },
        }
    }

    fn is_like(self, other: Self) -> bool {
        let longer = self.running_time.max(other.running_time);
        self.running_time.abs_diff(other.running_time) <= (longer / 4).max(MOMENT)
    }
}

impl<R> Scheduler<R> {
    pub(super) fn interrupt(
        &mut self,
        key: TrialKey,
        worker: WorkerId,
        loss: Loss,
        interruption: Interruption,
    ) {
        let alike = self.interruptions.entry(key).or_default();
        // The run itself sends its workers away when it stops.
        if self.is_stopped || !alike.iter().all(|earlier| earlier.is_like(interruption)) {
            alike.clear();
        }
        alike.extend((interruption.running_time >= MOMENT).then_some(interruption));
        let loss = if alike.len() > FREE_REPEATS { Loss::InterruptedAgain } else { loss };
        self.lose(key, worker, loss, interruption.placement);
    }

    /// The most jobs that one trial may use up before it counts as crashed.
    pub fn jobs_per_trial(&self) -> usize {
        let attempts = self.queue.waiting().map(|(needs, ..)| needs.limits.attempts).max().unwrap_or(1);
        // A trial with one attempt may need a second, alone.
        FREE_REPEATS + usize::from(attempts.max(2))
    }
}
