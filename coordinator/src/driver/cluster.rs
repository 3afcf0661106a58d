//! What passes between the driver and what starts its workers: a batch system, or ssh.

use std::time::Duration;

use cutsweep_proto::Dismissal;
use cutsweep_proto::coordinator_message::Body as Order;

use super::Coordinator;
use crate::Error;
use crate::batch::{JobId, News};
use crate::scheduler::{ProcessState, WorkerId};

/// A job's worker is let go after this long with nothing to do.
const IDLE: Duration = Duration::from_secs(10);

impl Coordinator {
    /// Tells the cluster what is wanted, and acts on its news.
    pub(super) fn consult_cluster(&mut self) {
        let Some(cluster) = &self.cluster else { return };
        let mut board = cluster.board();
        board.demand.slots = self.scheduler.queued_slots(cluster.resources);
        let connected = self.connections.0.values().filter(|peer| peer.is_connected());
        board.demand.connected = connected.filter_map(|peer| peer.job).collect();
        let own: std::collections::BTreeSet<JobId> = board.jobs.iter().map(|job| job.id).collect();
        let peers =
            self.connections.0.iter().filter(|(_, peer)| peer.job.is_some_and(|job| own.contains(&job)));
        for worker in Vec::from_iter(peers.map(|(&worker, _)| worker)) {
            if self.scheduler.on_managed(worker) >= IDLE {
                log!(INFO, self, worker, "dismissed, as it has nothing to do");
                self.scheduler.on_leaving(worker);
                self.connections.send(worker, Order::Dismissal(Dismissal::default()));
            }
        }
        let news = std::mem::take(&mut board.news);
        drop(board);
        for news in news {
            match news {
                News::Notice(message) => self.output.notice(&message),
                News::Ended(job, blame) => {
                    for (&worker, _) in self.connections.0.iter().filter(|(_, peer)| peer.job == Some(job)) {
                        self.scheduler.on_job_ended(worker, blame);
                    }
                }
                News::Fatal(error) => {
                    self.failure = Some(error.into());
                    self.close();
                }
            }
        }
    }

    /// Ends a run that its hosts will never serve.
    pub(super) fn consult_hosts(&mut self) {
        if let Some(hosts) =
            self.hosts.as_ref().filter(|hosts| self.closing.is_none() && hosts.are_hopeless())
        {
            self.failure = Some(Error::Hosts(hosts.troubles()));
            self.close();
        }
    }

    /// A host has one worker at a time, so a new one shows that the last has ended.
    pub(super) fn note_host_is_back(&mut self, worker: WorkerId) {
        let job = self.connections.0.get(&worker).and_then(|peer| peer.job);
        if self.hosts.as_ref().zip(job).is_some_and(|(hosts, job)| hosts.on_joined(job)) {
            for (&former, _) in
                self.connections.0.iter().filter(|&(&other, peer)| other != worker && peer.job == job)
            {
                self.scheduler.on_process_seen(former, ProcessState::Ended);
            }
        }
    }

    /// Notes that the worker's job is of use.
    pub(super) fn note_job_is_used(&self, worker: WorkerId) {
        if let (Some(cluster), Some(job)) =
            (&self.cluster, self.connections.0.get(&worker).and_then(|peer| peer.job))
        {
            cluster.board().demand.used.insert(job);
        }
    }

    /// Keeps further jobs off the worker's node.
    pub(super) fn note_broken(&self, worker: WorkerId) {
        if let Some((hosts, job)) =
            self.hosts.as_ref().zip(self.connections.0.get(&worker).and_then(|peer| peer.job))
        {
            hosts.set_aside(job);
        }
        if let (Some(cluster), Some(peer)) =
            (&self.cluster, self.connections.0.get(&worker).filter(|peer| peer.job.is_some()))
        {
            cluster.board().demand.broken_nodes.push(peer.machine.host.clone());
        }
    }
}
