//! The loop that feeds events to the scheduler and carries out its commands.

mod cluster;
mod commands;
mod events;
mod handle;
mod status;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use cutsweep_proto::coordinator_message::Body as Order;
use cutsweep_proto::{Dismissal, Process, RunStatus};
pub(crate) use handle::Event;
pub use handle::Handle;
use tokio::sync::mpsc;

use crate::connections::Connections;
use crate::endpoint::Endpoint;
use crate::ledger::Ledger;
use crate::scheduler::{Past, Scheduler};
use crate::service::Service;
use crate::slurm::{Cluster, SlurmOptions};
use crate::store::{Accepted, Change};
use crate::writer::{self, Committed};
use crate::{Error, Job, Listen, Retry, Store};

const TICK: Duration = Duration::from_millis(200);
/// How long dismissed workers get to deliver what they have finished.
const FAREWELL: Duration = Duration::from_secs(3);

/// How long a worker whose trials all fail at once waits for another to compare with.
const SECOND_OPINION: Duration = Duration::from_secs(15);

/// How a run is served.
#[derive(Clone, Debug)]
pub struct Options {
    /// The run's folder.
    pub folder: PathBuf,
    /// Where workers connect.
    pub listen: Listen,
    /// Whether workers are expected beyond the one that the caller starts.
    pub expects_workers: bool,
    /// What to ask of Slurm, if anything.
    pub slurm: Option<SlurmOptions>,
    /// Whether failed trials run again.
    pub retry: Retry,
    /// What workers must have, lest they compute something else under the same id.
    pub pipeline_revisions: String,
}

/// A coordinator that listens, and serves once [`run`](Self::run) is awaited.
pub struct Coordinator {
    job: Arc<dyn Job>,
    endpoint: Endpoint,
    /// The coordinator's own.
    process: Process,
    scheduler: Scheduler<Accepted>,
    ledger: Ledger,
    connections: Connections,
    handle: Handle,
    events: mpsc::Receiver<Event>,
    changes: std::sync::mpsc::Sender<Change>,
    committed: mpsc::UnboundedReceiver<Committed>,
    /// Changes on their way to disk.
    uncommitted: usize,
    started: Instant,
    /// Set once the run is ending: when to stop waiting for workers to leave.
    closing: Option<Instant>,
    /// Why the run is ending early.
    failure: Option<Error>,
    cluster: Option<Cluster>,
    server: tokio::task::AbortHandle,
}

impl Coordinator {
    /// Starts listening. The job's sweeps must be in `store`.
    pub fn start(store: Store, job: Arc<dyn Job>, options: Options) -> Result<Self, Error> {
        let (ledger, starts) = Ledger::load(&store, &*job, options.retry)?;
        let (endpoint, listener) = Endpoint::open(&options.folder, &options.listen)?;
        if !endpoint.follows_crash {
            store.forget_workers()?;
        }
        let workers = store.workers()?;
        let past = Past {
            workers: endpoint.follows_crash.then(|| workers.iter().map(|worker| worker.id).collect()),
            presumed_lost: store.presumed_lost()?,
        };
        let (sender, events) = mpsc::channel(1024);
        let handle = Handle { events: sender };
        let (report, committed) = mpsc::unbounded_channel();
        let changes = writer::spawn(store.clone(), job.clone(), report);
        let service = Service {
            handle: handle.clone(),
            store,
            job: job.clone(),
            pipeline_revisions: options.pipeline_revisions,
            streams: 0.into(),
        };
        let cluster =
            options.slurm.map(Cluster::start).transpose().map_err(|error| Error::Slurm(error.to_string()))?;
        Ok(Self {
            cluster,
            failure: None,
            server: service.spawn(listener, &endpoint.identity)?,
            scheduler: Scheduler::new(
                starts,
                past,
                if options.expects_workers { SECOND_OPINION } else { Duration::ZERO },
            ),
            job,
            endpoint,
            ledger,
            connections: Connections::awaiting(workers),
            process: Process::own(),
            handle,
            events,
            changes,
            committed,
            uncommitted: 0,
            started: Instant::now(),
            closing: None,
        })
    }

    /// A way to watch and stop it.
    pub fn handle(&self) -> Handle {
        self.handle.clone()
    }

    /// The address that workers dial.
    pub fn address(&self) -> &str {
        &self.endpoint.access.address
    }

    /// The number of the job's trials with each status.
    pub fn counts(&self) -> &RunStatus {
        &self.ledger.counts
    }

    /// Serves until every trial has a result or the run is stopped, and counts the trials
    /// by status. If the store fails, workers keep their results and wait for the run to resume.
    pub async fn run(mut self) -> Result<RunStatus, Error> {
        let served = self.serve().await;
        self.server.abort();
        served?;
        self.endpoint.mark_ended()?;
        drop(self.events);
        if let Some(cluster) = self.cluster
            && let Ok(Err(message)) = tokio::task::spawn_blocking(|| cluster.join()).await
            && self.failure.is_none()
        {
            self.job.notice(&format!(
                "The run's Slurm jobs could not be cancelled; each ends as soon as it starts. {message}"
            ));
        }
        self.failure.map_or(Ok(self.ledger.counts), Err)
    }

    async fn serve(&mut self) -> Result<(), Error> {
        let mut ticks = tokio::time::interval(TICK);
        ticks.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Delay);
        loop {
            if self.scheduler.is_finished() {
                self.close();
                self.carry_out();
            }
            if let Some(deadline) = self.closing
                && self.uncommitted == 0
                && (Instant::now() >= deadline || !self.awaits_farewells())
            {
                return Ok(());
            }
            tokio::select! {
                Some(event) = self.events.recv() => self.on_event(event),
                Some(group) = self.committed.recv() => self.on_committed(group?),
                _ = ticks.tick() => {
                    self.on_tick();
                    self.consult_cluster();
                }
            }
            self.carry_out();
        }
    }

    /// Whether some worker may still deliver results, if only after it has found its way back.
    fn awaits_farewells(&self) -> bool {
        self.connections.0.values().any(|peer| peer.is_connected() || !self.scheduler.is_finished())
    }

    fn close(&mut self) {
        if self.closing.is_none() {
            self.closing = Some(Instant::now() + FAREWELL);
            self.scheduler.on_stop();
            self.cluster.iter().for_each(Cluster::cancel);
            for (&worker, peer) in &self.connections.0 {
                self.scheduler.on_leaving(worker);
                peer.send(Order::Dismissal(Dismissal::default()));
            }
        }
    }
}
