//! Turns what workers and the disk say into calls of the scheduler.

use std::time::Duration;

use cutsweep_model::Status;
use cutsweep_proto::coordinator_message::Body as Order;
use cutsweep_proto::returned::Cause;
use cutsweep_proto::worker_message::Body;
use cutsweep_proto::{Dismissal, TrialIds, TrialResult};

use super::{Coordinator, Event};
use crate::scheduler::{Capacity, Holdings, Loss, QUICK, Running, Verdict, WorkerId};
use crate::store::{Accepted, Change};
use crate::writer::Written;
use crate::{Doubt, Ending, Error, Retry};

impl Coordinator {
    pub(super) fn on_event(&mut self, event: Event) {
        let now = self.started.elapsed();
        match event {
            Event::Joined(stream, hello, outbox) => {
                self.connections.open(stream, &hello, outbox);
                let ends_at = hello.millis_left.map(|left| now + Duration::from_millis(left));
                let capacity = Capacity { resources: hello.resources(), ends_at };
                let holdings = self.holdings(stream.worker, hello.holdings.unwrap_or_default());
                self.scheduler.on_join(now, stream.worker, capacity, &holdings);
                if self.scheduler.running_on(stream.worker, now).next().is_some() {
                    self.note_fruitful(stream.worker);
                }
                if self.closing.is_some() {
                    self.scheduler.on_leaving(stream.worker);
                    self.connections.send(stream.worker, Order::Dismissal(Dismissal::default()));
                }
            }
            Event::Message(stream, body) if self.connections.is_current(stream) => {
                self.on_message(stream.worker, *body)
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
            Body::Ended(ended) => {
                if let Some(trial) = self.ledger.key(&ended.trial_id) {
                    self.scheduler.on_ended(now, worker, trial, verdict(ended.status(), ended.wall_seconds));
                }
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
        let ending =
            Ending { status: result.status(), attempts: 0, limits: result.limits.unwrap_or_default().into() };
        // A worker of an earlier run may bring a time-out under a limit that has since been raised,
        // and one of format 1 a result from other cpus than the id now stands for.
        let wanted = index.map(|index| self.job.wanted(index));
        let stands = ending.status != Status::Pending
            && wanted.is_none_or(|wanted| {
                ending.stands(wanted.limits, Retry::Never)
                    && [0, wanted.limits.resources.cpus].contains(&ending.limits.resources.cpus)
            });
        match trial {
            Some(trial) if stands => {
                let verdict = verdict(ending.status, result.wall_seconds);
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
    fn holdings(&self, worker: WorkerId, holdings: cutsweep_proto::Holdings) -> Holdings {
        let mut unknown = Vec::new();
        let mut key = |id: Vec<u8>| {
            let key = self.ledger.key(&id);
            unknown.extend(key.is_none().then_some(id));
            key
        };
        let times =
            holdings.running_millis.into_iter().chain(std::iter::repeat(0)).map(Duration::from_millis);
        let running = holdings.running.into_iter().zip(times);
        let holdings = Holdings {
            running: running.filter_map(|(id, time)| Some(Running { trial: key(id)?, time })).collect(),
            finished: holdings.finished.into_iter().filter_map(key).collect(),
        };
        if !unknown.is_empty() {
            self.connections.send(worker, Order::Revoked(TrialIds { trial_ids: unknown }));
        }
        holdings
    }

    pub(super) fn on_tick(&mut self) {
        for (&worker, peer) in &self.connections.0 {
            if peer.is_receiving_input() {
                self.scheduler.on_receiving_input(worker);
            }
        }
        for worker in self.scheduler.absent_workers() {
            if let Some(state) =
                self.connections.0.get(&worker).and_then(|peer| peer.process_state(&self.process))
            {
                self.scheduler.on_process_seen(worker, state);
            }
        }
        self.scheduler.on_tick(self.started.elapsed());
    }

    pub(super) fn on_committed(&mut self, written: Written) {
        self.uncommitted -= written.changes.len() + written.refused.len();
        for change in written.changes {
            match change {
                Change::Result { trial, accepted: Accepted { result, .. }, .. } => {
                    let cpus = result.limits.unwrap_or_default().cpus;
                    self.ledger.count(trial, result.status(), result.wall_seconds * f64::from(cpus));
                    self.scheduler.on_stored(trial);
                }
                Change::Crash { trial, .. } => self.ledger.count(trial, Status::Crashed, 0.0),
                Change::Reopen(_) => self.ledger.reopen(),
                Change::Enrol(worker) => self.scheduler.on_enrolled(worker.id),
                Change::Loss { .. } | Change::Refund { .. } | Change::Forget(_) => {}
            }
        }
        for (trial, doubt) in written.refused {
            self.scheduler.on_refused(trial);
            if let Doubt::InputChanged(reason) = doubt {
                self.failure.get_or_insert(Error::Job(reason));
                self.close();
            }
        }
    }
}

fn verdict(status: Status, wall_seconds: f64) -> Verdict {
    if status == Status::Failed && wall_seconds < QUICK.as_secs_f64() {
        Verdict::QuickFailure
    } else {
        Verdict::Sound
    }
}
