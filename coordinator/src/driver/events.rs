//! Turns what workers and the disk say into calls of the scheduler.

use std::time::Duration;

use cutsweep_model::text::strip_control_characters;
use cutsweep_model::{Decision, Loss, Observation, Retry, Status, TrialKey, Values, WorkerId};
use cutsweep_proto::coordinator_message::Body as Order;
use cutsweep_proto::returned::Cause;
use cutsweep_proto::worker_message::Body;
use cutsweep_proto::{Dismissal, Steps, StopTrial, TrialIds, TrialResult};
use cutsweep_store::{Accepted, Change};

use super::{Coordinator, Event};
use crate::driver::writer::Written;
use crate::scheduler::Start;
use crate::scheduler::{Capacity, Holdings, QUICK_FAILURE, Running, Verdict};
use crate::{Error, StaleInputs};

const MAX_NOTICES: usize = 100;
const MAX_NOTICE_LENGTH: usize = 2000;

/// A line of a table has no room for more.
const MAX_STATE_BYTES: usize = 200;

impl Coordinator {
    pub(super) fn on_event(&mut self, event: Event) -> Result<(), Error> {
        let now = self.started.elapsed();
        match event {
            Event::Joined(stream, hello, outbox) => {
                self.connections.open(stream, &hello, outbox);
                let ends_at = hello.millis_left.map(|left| now + Duration::from_millis(left));
                let capacity = Capacity { resources: hello.resources(), ends_at };
                let _worker = self.connections.span(stream.worker);
                tracing::info!(
                    slots = hello.slots,
                    gpus = hello.gpus,
                    memory_bytes = hello.memory_bytes,
                    seconds_left = hello.millis_left.map(|left| left / 1000),
                    job = hello.job,
                    version = %self.connections.machine(stream.worker).version,
                    running = hello.holdings.as_ref().map_or(0, |holdings| holdings.running.len()),
                    "joined"
                );
                let holdings = self.holdings(stream.worker, hello.holdings.unwrap_or_default());
                self.scheduler.on_join(now, stream.worker, capacity, &holdings);
                self.note_host_is_back(stream.worker);
                if self.scheduler.running_on(stream.worker, now).next().is_some() {
                    self.note_job_is_used(stream.worker);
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
                let _worker = self.connections.span(stream.worker);
                tracing::info!("its connection closed");
                self.connections.close(stream.worker);
                self.scheduler.on_disconnect(now, stream.worker);
            }
            Event::Message(..) | Event::Closed(_) => {}
            Event::Status { labels, reply } => drop(reply.send(self.status(labels))),
            Event::ReadLog(request, reply) => self.ask_for_log(request, reply),
            Event::Stop => self.close(),
            Event::Fatal(error) => return Err(error),
        }
        Ok(())
    }

    fn on_message(&mut self, worker: WorkerId, body: Body) {
        let now = self.started.elapsed();
        match body {
            Body::Heartbeat(holdings) => {
                log!(TRACE, self, worker, running = holdings.running.len(), "heartbeat");
                let holdings = self.holdings(worker, holdings);
                self.scheduler.on_heartbeat(now, worker, &holdings);
            }
            Body::Ended(mut ended) => {
                if let Some(trial) = self.ledger.key(&ended.trial_id) {
                    self.scheduler.on_ended(now, worker, trial, verdict(ended.status(), ended.wall_seconds));
                    ended.trial_id = self.ledger.id(trial).to_vec();
                    if self.source.is_adaptive()
                        && let Some(result) = ended.observation()
                    {
                        self.preview_unconfirmed(worker, trial, result);
                    }
                }
            }
            Body::Result(result) => self.on_result(worker, result),
            Body::Returned(returned) => {
                let loss = match returned.cause() {
                    Cause::Leaving | Cause::Mishap => Loss::HandedBack,
                    Cause::Killed => Loss::Killed,
                    Cause::Walltime => Loss::OutlastedWalltime,
                };
                if let Some(trial) = self.ledger.key(&returned.trial_id) {
                    self.keep_for_next_attempt(worker, trial, &returned.delivery);
                    self.scheduler.on_returned(now, worker, trial, loss);
                }
            }
            Body::Leaving(_) => {
                log!(INFO, self, worker, "takes no more trials");
                self.scheduler.on_leaving(worker);
            }
            Body::Steps(steps) => self.on_steps(worker, steps),
            Body::Log(piece) => self.pass_on_log(worker, piece),
            Body::Notice(text) => self.pass_on_notice(worker, &text),
            Body::Hello(_) => {}
        }
    }

    fn keep_for_next_attempt(&self, worker: WorkerId, trial: TrialKey, delivery: &str) {
        if !delivery.is_empty()
            && self.scheduler.worker_of(trial) == Some(worker)
            && let Err(error) = self.layout.set_aside(delivery, &self.ledger.folder_name(trial))
        {
            log!(WARN, self, worker => trial, %error, "cannot keep its files for the next attempt");
        }
    }

    /// Of many jobs that lack the same, the first speaks for all.
    fn pass_on_notice(&mut self, worker: WorkerId, text: &str) {
        let text: String = strip_control_characters(text).chars().take(MAX_NOTICE_LENGTH).collect();
        if self.notices.len() < MAX_NOTICES && self.notices.insert(text.clone()) {
            self.output
                .notice(&format!("warning: the worker on {} {text}.", self.connections.machine(worker).host));
        }
    }

    fn on_steps(&mut self, worker: WorkerId, steps: Steps) {
        let Steps { trial_id, lines, replaces } = steps;
        let Some(trial) = self.ledger.key(&trial_id) else { return };
        if self.scheduler.worker_of(trial) != Some(worker) {
            return;
        }
        let Ok(rows) = Values::decode_rows(&lines) else {
            return log!(WARN, self, worker => trial, "refused a damaged curve");
        };
        // An order that is lost is given again, as a worker sends its curves anew when it reconnects.
        if let Decision::Stop(reason) = self.source.on_steps(self.ledger.id(trial), &rows, replaces)
            && self.may_stop(trial)
        {
            self.connections.send(worker, Order::Stop(StopTrial { trial_id, reason }));
        }
        self.write(Change::Steps { trial, rows, replaces });
    }

    fn on_result(&mut self, worker: WorkerId, result: TrialResult) {
        let now = self.started.elapsed();
        let trial = self.ledger.key(&result.trial_id);
        let accepted = Accepted::new(result, self.connections.machine(worker));
        let result = accepted.result();
        let ending = result.ending(0);
        // A worker of an earlier run may bring a time-out under a limit that has since been raised.
        let limits = trial.and_then(|trial| self.scheduler.limits(trial));
        let is_usable = ending.status != Status::Pending
            && limits.is_none_or(|limits| ending.is_reusable(limits, Retry::Never));
        match trial {
            Some(trial) if is_usable => {
                log!(DEBUG, self, worker => trial, status = %ending.status.word(), seconds = result.wall_seconds, "result");
                let verdict = verdict(ending.status, result.wall_seconds);
                self.scheduler.on_result(now, worker, trial, verdict, accepted);
            }
            _ => {
                let id = cutsweep_proto::short_id(&result.trial_id);
                log!(INFO, self, worker, trial = %id, "refused a result: the trial is unknown, or has other limits now");
                self.connections
                    .send(worker, Order::Revoked(TrialIds { trial_ids: vec![result.trial_id.clone()] }));
                if let Some(trial) = trial {
                    self.scheduler.on_returned(now, worker, trial, Loss::HandedBack);
                }
            }
        }
    }

    /// Revokes the trials that this run has never heard of.
    fn holdings(&mut self, worker: WorkerId, mut holdings: cutsweep_proto::Holdings) -> Holdings {
        if let Some(collection) = &mut self.collection {
            collection.note(worker, &holdings);
            // They would be revoked, and with them those that only have their files to send.
            holdings.running.clear();
        }
        if let Some(peer) = self.connections.0.get_mut(&worker) {
            let states = holdings
                .running
                .iter()
                .zip(holdings.states)
                .filter(|(_, state)| (1..=MAX_STATE_BYTES).contains(&state.len()));
            peer.states = states.map(|(id, state)| (id.clone(), state)).collect();
        }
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
        for (&worker, peer) in &mut self.connections.0 {
            peer.on_tick();
            if peer.is_receiving_input() {
                self.scheduler.on_receiving_input(worker);
            }
        }
        for worker in self.scheduler.absent_workers() {
            if let Some(state) =
                self.connections.0.get(&worker).and_then(|peer| peer.process_state(&self.own_process))
            {
                self.scheduler.on_process_seen(worker, state);
            }
        }
        self.scheduler.on_tick(self.started.elapsed());
        self.withdraw_overdue_preview();
    }

    pub(super) fn on_committed(&mut self, written: Written) {
        self.backlog.note_written(&written);
        for change in written.changes {
            match change {
                Change::Propose { trial, .. } => self.on_proposal_stored(trial),
                Change::Result { trial, accepted, attempts, rerun, .. } => {
                    let result = accepted.result();
                    let mut status = result.status();
                    if !rerun.accepts(status) {
                        self.note_failed_rerun(trial, result);
                        status = Status::Ok;
                    }
                    let observation = accepted.observation(self.ledger.id(trial), attempts);
                    self.ledger.count(trial, status, observation.running_time());
                    self.scheduler.on_stored(trial);
                    // A worker of an earlier run has brought it, and the source has asked for the trial since.
                    if let Some(start) = self.unstored_starts.get_mut(&trial) {
                        *start = Start::Done;
                    }
                    self.observe(&observation);
                }
                Change::Crash { trial, accepted, attempts } => {
                    self.ledger.count(trial, Status::Crashed, None);
                    self.observe(&accepted.observation(self.ledger.id(trial), attempts));
                }
                Change::Reopen(trial) => self.ledger.reopen(trial),
                Change::Enrol(worker) => self.scheduler.on_enrolled(worker.id),
                Change::Retract { .. }
                | Change::Steps { .. }
                | Change::Loss { .. }
                | Change::Refund { .. }
                | Change::Forget(_) => {}
            }
        }
        for (trial, cause) in written.refused {
            tracing::info!(trial = %self.ledger.id(trial).short(), ?cause, "a result is not stored");
            self.scheduler.on_refused(trial);
            if self.ledger.index(trial).is_some() {
                // The trial is pending again, which closes any gate that its preview opened.
                self.observe(&Observation { id: self.ledger.id(trial), ..Observation::default() });
            }
            if let StaleInputs::InputChanged(path) = cause {
                self.failure.get_or_insert(Error::InputChanged(path));
                self.close();
            }
        }
        if self.source.is_adaptive() {
            self.scheduler.fill_all();
        }
    }

    fn note_failed_rerun(&mut self, trial: TrialKey, result: &TrialResult) {
        self.ledger.failed_reruns += 1;
        let (id, status) = (self.ledger.id(trial).short(), result.status().word());
        let cause = if result.error.is_empty() { String::new() } else { format!(": {}", result.error) };
        self.output
            .notice(&strip_control_characters(&format!("the rerun of trial {id} ended as {status}{cause}")));
    }
}

fn verdict(status: Status, wall_seconds: Option<f64>) -> Verdict {
    if status == Status::Failed && wall_seconds.unwrap_or(0.0) < QUICK_FAILURE.as_secs_f64() {
        Verdict::QuickFailure
    } else {
        Verdict::Normal
    }
}
