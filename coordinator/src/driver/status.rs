//! The state of a live run.

use std::collections::BTreeMap;
use std::time::Duration;

use cutsweep_launchers::{Fleet, Hosts, JobStatus};
use cutsweep_model::JobId;
use cutsweep_proto::{BatchJob, RunStatus, RunningTrial, SweepStatus, WorkerStatus};

use super::Coordinator;
use crate::driver::forecast::Load;
use crate::scheduler::{Running, Wait};

/// The state is logged this often, and soon after the reasons to wait have changed.
const LOG_INTERVAL: Duration = Duration::from_secs(60);
const MIN_LOG_INTERVAL: Duration = Duration::from_secs(1);

/// When the state was last logged, and why trials waited then.
#[derive(Default)]
pub(super) struct Logged {
    at: Duration,
    reasons: Vec<Wait>,
}

impl Coordinator {
    pub(super) fn status(&self, labels: usize) -> RunStatus {
        let mut status = self.counts();
        let jobs = self.fleet.as_ref().map(Fleet::jobs).unwrap_or_default();
        let names: BTreeMap<&JobId, &String> = jobs.iter().map(|job| (&job.id, &job.name)).collect();
        let name_of = |job: &JobId| match names.get(job) {
            Some(&name) => name.clone(),
            None if self.hosts.as_ref().is_some_and(|hosts| hosts.has(job)) => String::new(),
            None => job.to_string(),
        };
        let mut load = Load { running: Vec::new(), slots: 0, workers: 0 };
        let mut busy_slots = 0;
        for (&worker, peer) in self.connections.0.iter().filter(|(_, peer)| peer.is_connected()) {
            load.workers += 1;
            let mut running = Vec::new();
            for Running { trial, time } in self.scheduler.running_on(worker, self.started.elapsed()) {
                let label = if load.running.len() < labels { self.label(trial) } else { String::new() };
                let seconds = time.as_secs_f64();
                let trial_id = self.ledger.id(trial).to_vec();
                let state = peer.states.get(&trial_id).cloned().unwrap_or_default();
                running.push(RunningTrial { trial_id, label, seconds, state });
                load.running.extend(self.ledger.class(trial).map(|class| (class, seconds)));
                busy_slots +=
                    self.scheduler.limits(trial).map_or(1, |limits| u64::from(limits.resources.cpus));
            }
            load.slots += u64::from(peer.slots);
            status.workers.push(WorkerStatus {
                host: peer.machine.host.clone(),
                slots: peer.slots,
                gpus: peer.gpus,
                running,
                job: peer.job.as_ref().map(name_of).unwrap_or_default(),
                process: Some(peer.process.clone()),
            });
        }
        let waiting = self.scheduler.waiting();
        if waiting.contains_key(&Wait::FreeGpu) || waiting.contains_key(&Wait::Memory) {
            load.slots = busy_slots;
        }
        let to_choose = self.to_choose();
        let ends = self.ledger.forecast.seconds_left(&load, &to_choose);
        status.seconds_left = ends.iter().flatten().copied().reduce(f64::max);
        for ((name, seconds_left), to_choose) in self.sweep_names.iter().zip(ends).zip(to_choose) {
            status.sweeps.push(SweepStatus { name: name.clone(), seconds_left, to_choose: to_choose as u64 });
        }
        status.waiting = waiting
            .into_iter()
            .map(|(wait, count)| format!("{count} waiting for {}", describe(wait)))
            .collect();
        let held = self.scheduler.held_by_absent_workers();
        if held > 0 {
            status
                .waiting
                .push(format!("{held} waiting for a worker that is out of reach (see limits.patience)"));
        }
        // A suspended job keeps its trials, so they only seem to run.
        if let Some(fleet) = self.fleet.as_ref().filter(|_| load.running.len() <= held) {
            status.waiting.extend(fleet.reasons());
        }
        status.waiting.extend(self.hosts.iter().flat_map(Hosts::problems).chain(self.join_errors.list()));
        let job = |JobStatus { name, state, detail, .. }| BatchJob { id: name, state, detail };
        status.jobs = jobs.into_iter().map(job).collect();
        status
    }

    /// Says what the run is waiting for, so that one that is stuck can be understood from its log alone.
    pub(super) fn log_state(&mut self) {
        let now = self.started.elapsed();
        let reasons: Vec<Wait> = self.scheduler.waiting().into_keys().collect();
        let interval = if reasons == self.last_logged.reasons { LOG_INTERVAL } else { MIN_LOG_INTERVAL };
        if now < self.last_logged.at + interval {
            return;
        }
        for &reason in reasons.iter().filter(|reason| !self.last_logged.reasons.contains(reason)) {
            if matches!(reason, Wait::TooFewGpus(_) | Wait::TooFewSlots(_)) {
                self.output.notice(&format!(
                    "Some trials need {}. None has joined, so they wait.",
                    describe(reason)
                ));
            }
        }
        self.last_logged = Logged { at: now, reasons };
        let status = self.status(0);
        let running = || {
            status.workers.iter().flat_map(|worker| worker.running.iter().map(move |trial| (worker, trial)))
        };
        let longest = running().max_by(|a, b| a.1.seconds.total_cmp(&b.1.seconds)).map(|(worker, trial)| {
            format!(
                "{} for {:.0} s on {}",
                cutsweep_proto::short_id(&trial.trial_id),
                trial.seconds,
                worker.host
            )
        });
        tracing::info!(
            done = status.total() - status.pending,
            running = running().count(),
            longest,
            workers = status.workers.len(),
            jobs = status.jobs.len(),
            uncommitted = self.backlog.uncommitted(),
            waiting = ?status.waiting,
            "state"
        );
    }
}

fn describe(wait: Wait) -> String {
    match wait {
        Wait::OtherSweeps => "the sweeps in `after`".to_owned(),
        Wait::Failures => "a higher `limits.failures`".to_owned(),
        Wait::Paused => "the earlier run's workers to return".to_owned(),
        Wait::NoWorker => "a worker to join".to_owned(),
        Wait::TooFewSlots(cpus) => format!("a worker with {cpus} slots"),
        Wait::TooFewGpus(1) => "a worker with a GPU".to_owned(),
        Wait::TooFewGpus(gpus) => format!("a worker with {gpus} GPUs"),
        Wait::FreeGpu => "a free GPU".to_owned(),
        Wait::TooLittleWalltime => "a worker with enough walltime left".to_owned(),
        Wait::IdleWorker => "an idle worker, to run alone after being lost".to_owned(),
        Wait::Memory => "a worker with memory to spare for the limit".to_owned(),
        Wait::FreeSlot => "a free slot".to_owned(),
    }
}
