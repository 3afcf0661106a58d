//! Workers that fall silent, lose their connection or come back.
//!
//! That an absent worker is dead is only a guess. So the wait for it grows with the work that
//! it holds, and all that follows from the guess is undone if it returns.

use std::time::Duration;

use super::interruptions::Interruption;
use super::queue::Placement;
use super::worker::{Link, Worker};
use super::{Blame, Command, Loss, ProcessState, Running, Scheduler, State, Time, TrialKey, WorkerId};

/// A worker, or its lease on a trial, lasts at least this long with no heartbeat.
pub(super) const LEASE: Duration = Duration::from_secs(8);
/// The worker of a batch job has this long, in which the batch system can say what became of the job.
const JOB_GRACE: Duration = Duration::from_secs(20);
/// The longest that a resumed run waits for a worker of the coordinator that died.
const RECOVERY_TIMEOUT: Duration = Duration::from_secs(30);
/// Unless its sweep sets `limits.patience`, a trial is awaited for its running time divided by this.
const PATIENCE_RATIO: u32 = 10;
/// The longest such wait. Workers wait as long for their coordinator.
const MAX_PATIENCE: Duration = Duration::from_secs(600);

impl Worker {
    fn is_overdue(&self, now: Time) -> bool {
        let absence = now.saturating_sub(self.last_heard);
        let timeout = match self.link {
            Link::Awaited => RECOVERY_TIMEOUT,
            Link::Closed if self.is_managed => JOB_GRACE,
            Link::Open | Link::Leaving | Link::Closed => LEASE,
        };
        absence >= timeout
            && self.leases.values().all(|lease| {
                let grown = (lease.running_time(self.last_heard) / PATIENCE_RATIO).min(MAX_PATIENCE);
                absence >= lease.needs.limits.patience.unwrap_or(grown)
            })
    }
}

impl<R> Scheduler<R> {
    pub fn on_disconnect(&mut self, now: Time, id: WorkerId) {
        self.advance(now);
        let Some(worker) = self.workers.get_mut(&id) else { return };
        if worker.link == Link::Leaving || worker.leases.is_empty() {
            self.remove(id);
            return self.fill_all();
        }
        worker.link = Link::Closed;
        worker.last_heard = now;
    }

    /// The workers that have lost their connection or missed some heartbeats.
    pub fn absent_workers(&self) -> Vec<WorkerId> {
        let is_absent = |worker: &Worker| !worker.is_connected() || self.now >= worker.last_heard + LEASE / 2;
        self.workers.iter().filter(|(_, worker)| is_absent(worker)).map(|(&id, _)| id).collect()
    }

    /// An absent worker's process was looked at.
    pub fn on_process_seen(&mut self, id: WorkerId, state: ProcessState) {
        let Some(worker) = self.workers.get_mut(&id) else { return };
        worker.is_suspended = state == ProcessState::Stopped;
        // Its last messages may still be on their way, and only the batch system can say whether a trial ended its job.
        let is_news_to_come = worker.is_connected() || worker.is_managed && worker.link == Link::Closed;
        if state == ProcessState::Ended && !is_news_to_come {
            self.remove(id);
            self.fill_all();
        }
    }

    pub fn on_job_ended(&mut self, id: WorkerId, blame: Blame) {
        if let Some(worker) = self.workers.get_mut(&id) {
            worker.is_managed = blame == Blame::Cluster;
        }
        self.remove(id);
        self.fill_all();
    }

    pub(super) fn remove_overdue(&mut self) {
        let overdue: Vec<WorkerId> = self
            .workers
            .iter()
            .filter(|(_, worker)| worker.is_overdue(self.now))
            .map(|(&id, _)| id)
            .collect();
        for id in overdue {
            self.remove(id);
        }
    }

    fn remove(&mut self, id: WorkerId) {
        let Some(worker) = self.workers.remove(&id) else { return };
        self.awaited.remove(&id);
        let loss = match worker.link {
            Link::Leaving => Loss::HandedBack,
            _ if worker.is_managed => Loss::JobEnded,
            _ if worker.is_suspended => Loss::WorkerSuspended,
            _ => Loss::WorkerLost,
        };
        let running = worker.leases.values().filter(|lease| !lease.has_ended).count();
        let placement = if running == 1 { Placement::Alone } else { Placement::Any };
        for (&trial, lease) in &worker.leases {
            if matches!(loss, Loss::HandedBack | Loss::JobEnded) {
                self.interrupt(trial, id, loss, Interruption::of(&worker, lease, worker.last_heard));
                continue;
            }
            let is_innocent = lease.has_ended && loss == Loss::WorkerLost;
            self.lose(trial, id, if is_innocent { Loss::ResultLost } else { loss }, placement);
        }
        self.review(id);
        self.commands.push_back(Command::Forget(id));
    }

    /// Undoes what followed from the guess that this worker had died.
    pub(super) fn refund_losses(&mut self, id: WorkerId) {
        let of_worker = (id, TrialKey(0))..=(id, TrialKey(u32::MAX));
        let lost: Vec<TrialKey> =
            self.presumed_lost.extract_if(of_worker, |_| true).map(|pair| pair.1).collect();
        for key in lost {
            self.reopen_if_crashed(key);
            // Once another attempt has given the result, the first one did count.
            let Some(state @ (State::Queued | State::Running(_) | State::Dormant)) = self.state(key) else {
                continue;
            };
            let losses = &mut self.trials[key.0 as usize].losses;
            *losses = losses.saturating_sub(1);
            self.commands.push_back(Command::Refund { trial: key, worker: id });
            if state == State::Queued {
                // It may no longer have to run alone.
                self.set_state(key, State::Queued);
            }
        }
    }

    pub(super) fn reopen_if_crashed(&mut self, key: TrialKey) {
        if self.state(key) == Some(State::Crashed) {
            self.unfinished += 1;
            self.commands.push_back(Command::Reopen(key));
            self.set_state(key, State::Queued);
        }
    }

    /// Of two workers that run one trial, the one that is further along keeps it.
    pub(super) fn displace_if_behind(&mut self, id: WorkerId, returning: Running) {
        if let Some(State::Running(other)) = self.state(returning.trial)
            && other != id
            && !self.is_premature(id, returning.trial)
            && let Some(lease) = self.workers.get(&other).and_then(|other| other.leases.get(&returning.trial))
            && !lease.has_ended
            && lease.running_time(self.now) < returning.time
        {
            self.commands.push_back(Command::Revoke(other, returning.trial));
            self.set_state(returning.trial, State::Queued);
        }
    }
}
