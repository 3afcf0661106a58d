//! The state of a live run.

use cutsweep_proto::{RunStatus, RunningTrial, WorkerStatus};

use super::Coordinator;
use crate::scheduler::{Running, Wait};

impl Coordinator {
    pub(super) fn status(&self, labels: usize) -> RunStatus {
        let mut status = self.ledger.counts.clone();
        let mut running_seconds = Vec::new();
        for (&worker, peer) in self.connections.0.iter().filter(|pair| pair.1.is_connected()) {
            let mut running = Vec::new();
            for Running { trial, time } in self.scheduler.running_on(worker, self.started.elapsed()) {
                let index = self.ledger.index(trial).filter(|_| running_seconds.len() < labels);
                let seconds = time.as_secs_f64();
                running.push(RunningTrial {
                    trial_id: self.ledger.id(trial).to_vec(),
                    label: index.map(|index| self.job.label(index)).unwrap_or_default(),
                    seconds,
                });
                running_seconds.push(seconds);
            }
            status.workers.push(WorkerStatus {
                host: peer.machine.host.clone(),
                slots: peer.slots,
                running,
                slurm_job: peer.slurm_job,
                process: Some(peer.process.clone()),
            });
        }
        status.seconds_left = self.ledger.seconds_left(
            status.workers.iter().map(|worker| u64::from(worker.slots)).sum(),
            &running_seconds,
        );
        status.waiting = self
            .scheduler
            .waiting()
            .into_iter()
            .map(|(wait, count)| format!("{count} waiting for {}", describe(wait)))
            .collect();
        let held = self.scheduler.held_by_absent_workers();
        if held > 0 {
            status
                .waiting
                .push(format!("{held} waiting for a worker that is out of reach (see limits.patience)"));
        }
        status.jobs = self.cluster.as_ref().map(|cluster| cluster.board().jobs.clone()).unwrap_or_default();
        status
    }
}

fn describe(wait: Wait) -> String {
    match wait {
        Wait::Paused => "the earlier run's workers to return".to_owned(),
        Wait::NoWorker => "a worker to join".to_owned(),
        Wait::TooFewSlots(cpus) => format!("a worker with {cpus} slots"),
        Wait::TooLittleWalltime => "a worker with enough walltime left".to_owned(),
        Wait::IdleWorker => "an idle worker, to run alone after being lost".to_owned(),
        Wait::Memory => "a worker with memory to spare for the limit".to_owned(),
        Wait::FreeSlot => "a free slot".to_owned(),
    }
}
