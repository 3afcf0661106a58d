//! Turns what workers and the disk say into calls of the scheduler.

use std::time::Duration;

use proto::coordinator_message::Body as Order;
use proto::returned::Cause;
use proto::worker_message::Body;
use proto::{Dismissal, Status, TrialIds, TrialResult};

use super::{Coordinator, Event};
use crate::scheduler::{Capacity, Holdings, Loss, QUICK, TrialKey, Verdict, WorkerId};
use crate::store::{Accepted, Change};
use crate::{Ending, Error, Retry};

impl Coordinator {
    pub(super) fn on_event(&mut self, event: Event) {
        let now = self.started.elapsed();
        match event {
            Event::Joined(stream, hello, outbox) => {
                self.connections.open(stream, &hello, outbox);
                let ends_at = hello.millis_left.map(|left| now + Duration::from_millis(left));
                let capacity = Capacity { slots: hello.slots, memory: hello.memory_bytes, ends_at };
                let holdings = self.holdings(stream.worker, hello.holdings.unwrap_or_default());
                self.scheduler.on_join(now, stream.worker, capacity, &holdings);
                if self.scheduler.running_on(stream.worker).next().is_some() {
                    self.note_fruitful(stream.worker);
                }
                if self.closing.is_some() {
                    self.scheduler.on_leaving(stream.worker);
                    self.connections.send(stream.worker, Order::Dismissal(Dismissal::default()));
                }
            }
            Event::Message(stream, body) if self.connections.is_current(stream) => {
                self.on_message(stream.worker, body)
            }
            Event::Closed(stream) if self.connections.is_current(stream) => {
                self.connections.close(stream.worker);
                self.scheduler.on_disconnect(now, stream.worker);
            }
            Event::Message(..) | Event::Closed(_) => {}
            Event::Status { labels, reply } => drop(reply.send(self.status(labels))),
            Event::Stop => self.close(),
        }
    }

    fn on_message(&mut self, worker: WorkerId, body: Body) {
        let now = self.started.elapsed();
        match body {
            Body::Heartbeat(holdings) => {
                let holdings = self.holdings(worker, holdings);
                self.scheduler.on_heartbeat(now, worker, &holdings);
            }
            Body::Result(result) => self.on_result(worker, result),
            Body::Returned(returned) => {
                let loss = match returned.cause() {
                    Cause::Leaving => Loss::HandedBack,
                    Cause::Killed => Loss::Killed,
                    Cause::Walltime => Loss::OutlastedWalltime,
                };
                self.ledger
                    .key(&returned.trial_id)
                    .into_iter()
                    .for_each(|trial| self.scheduler.on_returned(now, worker, trial, loss));
            }
            Body::Leaving(_) => self.scheduler.on_leaving(worker),
            Body::Hello(_) => {}
        }
    }

    fn on_result(&mut self, worker: WorkerId, result: TrialResult) {
        let now = self.started.elapsed();
        let trial = self.ledger.key(&result.trial_id);
        let index = trial.and_then(|trial| self.ledger.index(trial));
        if let Some(Err(message)) = index.map(|index| self.job.check(index)) {
            self.failure = Some(Error::Job(message));
            return self.close();
        }
        let ending =
            Ending { status: result.status(), attempts: 0, limits: result.limits.unwrap_or_default() };
        // A worker of an earlier run may bring a time-out under a limit that has since been raised.
        let wanted = index.map(|index| self.job.wanted(index));
        let stands = ending.status != Status::Pending
            && wanted.is_none_or(|wanted| ending.stands(&wanted, Retry::Never));
        match trial {
            Some(trial) if stands => {
                let is_quick_failure =
                    ending.status == Status::Failed && result.wall_seconds < QUICK.as_secs_f64();
                let verdict = if is_quick_failure { Verdict::QuickFailure } else { Verdict::Sound };
                self.scheduler.on_result(
                    now,
                    worker,
                    trial,
                    verdict,
                    Accepted { result, machine: self.connections.machine(worker) },
                );
            }
            _ => {
                self.connections.send(worker, Order::Revoked(TrialIds { trial_ids: vec![result.trial_id] }));
                trial
                    .into_iter()
                    .for_each(|trial| self.scheduler.on_returned(now, worker, trial, Loss::HandedBack));
            }
        }
    }

    /// Revokes the trials that this run has never heard of.
    fn holdings(&self, worker: WorkerId, holdings: proto::Holdings) -> Holdings {
        let mut unknown = Vec::new();
        let mut keys = |ids: Vec<Vec<u8>>| -> Vec<TrialKey> {
            let known = |id: Vec<u8>| {
                let key = self.ledger.key(&id);
                unknown.extend(key.is_none().then_some(id));
                key
            };
            ids.into_iter().filter_map(known).collect()
        };
        let holdings = Holdings { running: keys(holdings.running), finished: keys(holdings.finished) };
        if !unknown.is_empty() {
            self.connections.send(worker, Order::Revoked(TrialIds { trial_ids: unknown }));
        }
        holdings
    }

    pub(super) fn on_committed(&mut self, group: Vec<Change>) {
        self.uncommitted -= group.len();
        for change in group {
            if let Change::Result { trial, accepted: Accepted { result, .. }, .. } = change {
                let cpus = result.limits.unwrap_or_default().cpus;
                self.ledger.count(trial, result.status(), result.wall_seconds * f64::from(cpus));
                self.scheduler.on_stored(trial);
            }
        }
    }
}
