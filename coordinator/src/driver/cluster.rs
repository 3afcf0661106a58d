//! What passes between the driver and Slurm.

use std::time::Duration;

use cutsweep_proto::Dismissal;
use cutsweep_proto::coordinator_message::Body as Order;

use super::Coordinator;
use crate::Error;
use crate::scheduler::WorkerId;
use crate::slurm::News;

/// A job's worker is let go after this long with nothing to do.
const IDLE: Duration = Duration::from_secs(10);

impl Coordinator {
    /// Tells the cluster what is wanted, and acts on its news.
    pub(super) fn consult_cluster(&mut self) {
        let Some(cluster) = &self.cluster else { return };
        let mut board = cluster.board();
        board.demand.slots = self.scheduler.queued_slots();
        let connected = self.connections.0.values().filter(|peer| peer.is_connected());
        board.demand.connected = connected.filter_map(|peer| peer.slurm_job).collect();
        let own: std::collections::BTreeSet<u64> = board.jobs.iter().map(|job| job.id).collect();
        for (&worker, peer) in &self.connections.0 {
            if peer.slurm_job.is_some_and(|job| own.contains(&job))
                && self.scheduler.on_managed(worker) >= IDLE
            {
                self.scheduler.on_leaving(worker);
                peer.send(Order::Dismissal(Dismissal::default()));
            }
        }
        let news = std::mem::take(&mut board.news);
        drop(board);
        for news in news {
            match news {
                News::Notice(message) => self.job.notice(&message),
                News::Ended(job, blame) => {
                    let lost = self.connections.0.iter().filter(|pair| pair.1.slurm_job == Some(job));
                    lost.for_each(|(&worker, _)| self.scheduler.on_job_ended(worker, blame));
                }
                News::Fatal(message) => {
                    self.failure = Some(Error::Slurm(message));
                    self.close();
                }
            }
        }
    }

    /// Notes that the worker's job is of use.
    pub(super) fn note_fruitful(&self, worker: WorkerId) {
        if let (Some(cluster), Some(job)) =
            (&self.cluster, self.connections.0.get(&worker).and_then(|peer| peer.slurm_job))
        {
            cluster.board().demand.fruitful.insert(job);
        }
    }

    /// Keeps further jobs off the worker's node.
    pub(super) fn note_broken(&self, worker: WorkerId) {
        if let (Some(cluster), Some(peer)) =
            (&self.cluster, self.connections.0.get(&worker).filter(|peer| peer.slurm_job.is_some()))
        {
            cluster.board().demand.broken_nodes.push(peer.machine.host.clone());
        }
    }
}
