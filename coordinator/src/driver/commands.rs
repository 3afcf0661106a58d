//! Carries out the scheduler's commands, as messages to workers and changes to the store.

use std::collections::BTreeMap;

use cutsweep_model::Status;
use cutsweep_proto::coordinator_message::Body as Order;
use cutsweep_proto::{Assignment, Dismissal, TrialIds, TrialResult};

use super::Coordinator;
use crate::scheduler::{Command, Loss, TrialKey, WorkerId};
use crate::store::{Accepted, Change};

impl Coordinator {
    pub(super) fn carry_out(&mut self) {
        let mut acknowledged: BTreeMap<WorkerId, Vec<Vec<u8>>> = BTreeMap::new();
        while let Some(command) = self.scheduler.poll() {
            match command {
                Command::Assign(worker, trial) => {
                    log!(DEBUG, self, worker => trial, label = ?self.label(trial), "assigned");
                    self.note_job_is_used(worker);
                    self.assign(worker, trial);
                }
                Command::Revoke(worker, trial) => {
                    log!(INFO, self, worker => trial, "revoked");
                    self.connections.send(
                        worker,
                        Order::Revoked(TrialIds { trial_ids: vec![self.ledger.id(trial).to_vec()] }),
                    );
                }
                Command::Acknowledge(worker, trial) => {
                    acknowledged.entry(worker).or_default().push(self.ledger.id(trial).to_vec())
                }
                Command::Store { trial, result, attempts } => {
                    let index = self.ledger.index(trial);
                    self.write(Change::Result { trial, index, accepted: result, attempts, scripts: None })
                }
                Command::StoreCrash { trial, worker, loss, attempts } => {
                    log!(WARN, self, worker => trial, attempts, "crashed");
                    let result = TrialResult {
                        status: Status::Crashed.into(),
                        error: format!("lost {attempts} time(s); the last time, {}", loss.describe()),
                        limits: self.scheduler.limits(trial).map(Into::into),
                        ..TrialResult::default()
                    };
                    let accepted = Accepted { result, machine: self.connections.machine(worker) };
                    self.write(Change::Crash { trial, accepted, attempts });
                }
                Command::Reopen(trial) => self.write(Change::Reopen(trial)),
                Command::RecordLoss { trial, worker, loss } => {
                    log!(INFO, self, worker => trial, counts_as_attempt = loss.is_charged(), "lost: {}", loss.describe());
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
                    let complaint = "trials that work elsewhere fail at once on it".to_owned();
                    self.output.notice(&format!(
                        "the worker on {} is set aside: {complaint}",
                        self.connections.machine(worker).host
                    ));
                    self.connections.send(worker, Order::Dismissal(Dismissal { complaint }));
                }
                Command::Forget(worker) => {
                    log!(INFO, self, worker, "no longer takes part");
                    self.connections.0.remove(&worker);
                    self.write(Change::Forget(worker));
                }
            }
        }
        for (worker, trial_ids) in acknowledged {
            self.connections.send(worker, Order::Stored(TrialIds { trial_ids }));
        }
    }

    pub(super) fn label(&self, trial: TrialKey) -> String {
        self.ledger.index(trial).map(|index| self.tasks.label(index)).unwrap_or_default()
    }

    fn tell_of(&self, trial: TrialKey, worker: WorkerId, news: &str) {
        let (trial, machine) = (self.ledger.id(trial).short(), self.connections.machine(worker));
        self.output.notice(&format!("trial {trial} on {} {news}", machine.host));
    }

    fn assign(&mut self, worker: WorkerId, trial: TrialKey) {
        let (Some(index), Some(peer)) = (self.ledger.index(trial), self.connections.0.get_mut(&worker))
        else {
            return;
        };
        let task = self.tasks.task(index);
        peer.assign(
            Assignment {
                trial_id: self.ledger.id(trial).to_vec(),
                limits: self.scheduler.limits(trial).map(Into::into),
                task: Some(task.task),
            },
            task.input,
        );
    }

    pub(super) fn write(&mut self, change: Change) {
        // The writer is gone only after a failure, which it has reported.
        let _ = self.changes.send(change);
        self.uncommitted += 1;
    }
}
