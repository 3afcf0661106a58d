//! Carries out the scheduler's commands, as messages to workers and changes to the store.

use cutsweep_model::{Loss, Status, TrialKey, WorkerId};
use cutsweep_proto::coordinator_message::Body as Order;
use cutsweep_proto::{Assignment, Cap, Destination, Dismissal, TrialIds, TrialResult};
use cutsweep_store::{Accepted, Change};

use super::Coordinator;
use crate::scheduler::Command;

impl Coordinator {
    /// Does all that the last event calls for.
    pub(super) fn carry_out(&mut self) {
        self.carry_out_commands();
        while !self.withdrawn.is_empty() {
            while let Some(trial) = self.withdrawn.pop() {
                self.withdraw(trial);
            }
            self.take_proposals();
            self.carry_out_commands();
        }
        while let Some(change) = self.backlog.release() {
            self.writer.send(change);
        }
        if self.backlog.waits_for_writer() {
            self.writer.commit_now();
        }
    }

    fn carry_out_commands(&mut self) {
        while let Some(command) = self.scheduler.poll() {
            match command {
                Command::Assign(worker, trial) => {
                    log!(DEBUG, self, worker => trial, label = ?self.label(trial), "assigned");
                    self.note_job_is_used(worker);
                    self.assign(worker, trial);
                }
                Command::Revoke(worker, trial) => {
                    log!(INFO, self, worker => trial, "revoked");
                    self.note_attempt_is_over(worker, trial);
                    self.connections.send(
                        worker,
                        Order::Revoked(TrialIds { trial_ids: vec![self.ledger.ticket(trial)] }),
                    );
                }
                Command::Acknowledge(worker, trial) => self.acknowledge(worker, trial),
                Command::Store { trial, result, attempts } => self.store(trial, result, attempts),
                Command::StoreCrash { trial, worker, loss, attempts } => {
                    log!(WARN, self, worker => trial, attempts, "crashed");
                    let result = TrialResult {
                        status: Status::Crashed.into(),
                        error: format!("lost {attempts} time(s); the last time, {}", loss.describe()),
                        limits: self.scheduler.limits(trial).map(Into::into),
                        ..TrialResult::default()
                    };
                    let accepted = Accepted::new(result, self.connections.machine(worker));
                    self.write(Change::Crash { trial, accepted, attempts });
                }
                Command::Reopen(trial) => self.write(Change::Reopen(trial)),
                Command::RecordLoss { trial, worker, loss } => {
                    log!(INFO, self, worker => trial, counts_as_attempt = loss.is_charged(), "lost: {}", loss.describe());
                    self.note_attempt_is_over(worker, trial);
                    if matches!(
                        loss,
                        Loss::HandedBack | Loss::JobEnded | Loss::InterruptedAgain | Loss::WorkerLost
                    ) {
                        self.note_job_is_interrupted(worker);
                    }
                    let host = self.connections.machine(worker).host.clone();
                    if loss.is_charged() || loss == Loss::WorkerSuspended {
                        self.tell_of(trial, worker, &format!("was lost: {}", loss.describe()));
                    }
                    self.write(Change::Loss { trial, worker, host, loss });
                }
                Command::Refund { trial, worker } => {
                    self.tell_of(trial, worker, "was not lost after all: its worker is back");
                    self.write(Change::Refund { trial, worker });
                }
                Command::Enrol(worker) => {
                    if let Some(peer) = self.connections.0.get(&worker) {
                        self.write(Change::Enrol(peer.record(worker)));
                    }
                }
                Command::SetAside(worker) => {
                    self.note_broken(worker);
                    let reason = "trials that work elsewhere fail at once on it".to_owned();
                    self.output.notice(&format!(
                        "the worker on {} is set aside: {reason}",
                        self.connections.machine(worker).host
                    ));
                    self.connections.send(worker, Order::Dismissal(Dismissal { reason }));
                }
                Command::Forget(worker) => {
                    log!(INFO, self, worker, "no longer takes part");
                    self.connections.0.remove(&worker);
                    self.write(Change::Forget(worker));
                }
            }
        }
    }

    fn acknowledge(&mut self, worker: WorkerId, trial: TrialKey) {
        if let Some(peer) = self.connections.0.get_mut(&worker) {
            peer.acknowledge(self.ledger.ticket(trial));
            if self.closing.is_some() {
                peer.send_acknowledgements();
            }
        }
    }

    pub(super) fn label(&self, trial: TrialKey) -> String {
        self.ledger.index(trial).map(|index| self.tasks.label(index)).unwrap_or_default()
    }

    fn tell_of(&self, trial: TrialKey, worker: WorkerId, news: &str) {
        let (trial, machine) = (self.ledger.id(trial).short(), self.connections.machine(worker));
        self.output.notice(&format!("trial {trial} on {} {news}", machine.host));
    }

    /// The rerun of an `ok` trial would be in vain if it were stopped.
    pub(super) fn may_stop(&self, trial: TrialKey) -> bool {
        self.ledger.rerun(trial).accepts(Status::Stopped)
    }

    fn assign(&mut self, worker: WorkerId, trial: TrialKey) {
        let cap = self.source.cap(self.ledger.id(trial)).filter(|_| self.may_stop(trial));
        let (Some(index), Some(peer)) = (self.ledger.index(trial), self.connections.0.get_mut(&worker))
        else {
            return;
        };
        let task = self.tasks.task(index);
        let trial_folder = self.ledger.folder_name(trial);
        let destination =
            Destination { trial_folder, discards: task.discards_files, ..self.destination.clone() };
        peer.assign(
            Assignment {
                trial_id: self.ledger.ticket(trial),
                limits: self.scheduler.limits(trial).map(Into::into),
                task: Some(task.task),
                destination: Some(destination),
                origin: Some(task.origin),
                cap: cap.map(|cap| Cap { micros: cap.time.as_micros() as u64, reason: cap.reason }),
            },
            task.input,
        );
    }

    fn store(&mut self, trial: TrialKey, accepted: Accepted, attempts: u16) {
        let attempts = attempts.saturating_add(accepted.result().retries.try_into().unwrap_or(u16::MAX));
        let index = self.ledger.index(trial);
        let needs_preview = self.source.is_adaptive()
            && index.is_some()
            && self.backlog.previewed_on(trial).is_none()
            && !self.withdrawn.contains(&trial);
        let preview = needs_preview.then(|| accepted.observation(self.ledger.id(trial), attempts));
        self.backlog.confirm(
            trial,
            Change::Result {
                trial,
                id: self.ledger.id(trial),
                index,
                accepted,
                attempts,
                rerun: self.ledger.rerun(trial),
            },
        );
        if let Some(preview) = preview {
            self.preview(trial, preview);
        }
    }

    pub(super) fn write(&mut self, change: Change) {
        if let Some(change) = self.backlog.push(change) {
            self.writer.send(change);
        }
    }
}
