//! What passes between the driver and what starts its workers: a batch system, or ssh.

use std::time::Duration;

use cutsweep_launchers::FleetEvent;
use cutsweep_model::WorkerId;
use cutsweep_proto::Dismissal;
use cutsweep_proto::coordinator_message::Body as Order;

use super::Coordinator;
use crate::Error;
use crate::scheduler::ProcessState;

/// A job's worker is dismissed after this long with nothing to do.
const IDLE_TIMEOUT: Duration = Duration::from_secs(10);

impl Coordinator {
    /// Tells the fleet how many slots are wanted, and acts on its events.
    pub(super) fn consult_fleet(&mut self) {
        let Some(fleet) = &self.fleet else { return };
        let now = self.started.elapsed();
        fleet.update_demand(|demand| {
            demand.slots = self.scheduler.queued_slots(fleet.job_resources);
            demand.jobs_per_trial = self.scheduler.jobs_per_trial();
            let counts = &self.ledger.counts;
            demand.results = counts.total() - counts.pending - counts.crashed;
            let is_busy = |worker: &&WorkerId| self.scheduler.running_on(**worker, now).next().is_some();
            let busy = self.connections.0.keys().filter(is_busy);
            demand.busy = busy.filter_map(|&worker| self.connections.job_of(worker).cloned()).collect();
            let connected = self.connections.0.values().filter(|peer| peer.is_connected());
            demand.connected = connected.filter_map(|peer| peer.job.clone()).collect();
        });
        let jobs: std::collections::BTreeSet<_> = fleet.jobs().into_iter().map(|job| job.id).collect();
        let mut workers: Vec<WorkerId> = self.connections.0.keys().copied().collect();
        workers.retain(|&worker| self.connections.job_of(worker).is_some_and(|job| jobs.contains(job)));
        for worker in workers {
            if self.scheduler.on_managed(worker) >= IDLE_TIMEOUT {
                log!(INFO, self, worker, "dismissed, as it has nothing to do");
                self.scheduler.on_leaving(worker);
                self.connections.send(worker, Order::Dismissal(Dismissal::default()));
            }
        }
        for event in fleet.take_events() {
            match event {
                FleetEvent::Notice(message) => self.output.notice(&message),
                FleetEvent::Ended(job, blame) => {
                    for worker in self.connections.workers_of(&job) {
                        self.scheduler.on_job_ended(worker, blame);
                    }
                }
                FleetEvent::Fatal(error) => {
                    self.failure = Some(error.into());
                    self.close();
                }
            }
        }
    }

    /// Ends a run that its hosts will never serve.
    pub(super) fn consult_hosts(&mut self) {
        if let Some(hosts) = &self.hosts
            && self.closing.is_none()
            && hosts.are_hopeless()
        {
            self.failure = Some(Error::Hosts(hosts.problems()));
            self.close();
        }
    }

    /// A host has one worker at a time, so a new one shows that the last has ended.
    pub(super) fn note_host_is_back(&mut self, worker: WorkerId) {
        if let Some(hosts) = &self.hosts
            && let Some(job) = self.connections.job_of(worker)
            && hosts.on_joined(job)
        {
            for former in self.connections.workers_of(job).into_iter().filter(|&other| other != worker) {
                self.scheduler.on_process_seen(former, ProcessState::Ended);
            }
        }
    }

    /// Notes that the worker's job has had a trial.
    pub(super) fn note_job_is_used(&self, worker: WorkerId) {
        if let Some(fleet) = &self.fleet
            && let Some(job) = self.connections.job_of(worker)
        {
            fleet.update_demand(|demand| _ = demand.used.insert(job.clone()));
        }
    }

    /// Notes that the worker's job is ending while a trial runs in it.
    pub(super) fn note_job_is_interrupted(&self, worker: WorkerId) {
        if let Some(fleet) = &self.fleet
            && let Some(job) = self.connections.job_of(worker)
        {
            fleet.update_demand(|demand| _ = demand.interrupted.insert(job.clone()));
        }
    }

    /// Keeps further workers off this one's machine.
    pub(super) fn note_broken(&self, worker: WorkerId) {
        let Some(job) = self.connections.job_of(worker) else { return };
        if let Some(hosts) = &self.hosts {
            hosts.set_aside(job);
        }
        if let Some(fleet) = &self.fleet {
            fleet.update_demand(|demand| {
                demand.broken_nodes.push(self.connections.machine(worker).host.clone())
            });
        }
    }
}
