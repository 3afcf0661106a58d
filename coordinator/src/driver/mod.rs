//! The loop that feeds events to the scheduler and carries out its commands.

mod cluster;
mod status;

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use proto::coordinator_message::Body as Order;
use proto::returned::Cause;
use proto::worker_message::Body;
use proto::{Assignment, Dismissal, Hello, RunStatus, Status, TrialIds, TrialResult};
use tokio::sync::{mpsc, oneshot};

use crate::connections::{Connections, Outbox, StreamId};
use crate::endpoint::Endpoint;
use crate::ledger::Ledger;
use crate::scheduler::{Capacity, Command, Holdings, Loss, QUICK, Scheduler, TrialKey, Verdict, WorkerId};
use crate::service::Service;
use crate::slurm::{Cluster, SlurmOptions};
use crate::store::{Accepted, Change};
use crate::writer::{self, Committed};
use crate::{Ending, Error, Job, Listen, Retry, Store};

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

pub(crate) enum Event {
    Joined(StreamId, Box<Hello>, Outbox),
    Message(StreamId, Body),
    Closed(StreamId),
    Status { labels: usize, reply: oneshot::Sender<RunStatus> },
    Stop,
}

/// A way to watch and stop a running coordinator.
#[derive(Clone)]
pub struct Handle {
    pub(crate) events: mpsc::Sender<Event>,
}

impl Handle {
    /// The run's state, with labels on the first `labels` running trials; `None` once it has ended.
    pub async fn status(&self, labels: usize) -> Option<RunStatus> {
        let (reply, status) = oneshot::channel();
        self.events.send(Event::Status { labels, reply }).await.ok()?;
        status.await.ok()
    }

    /// Ends the run, keeping every result that is finished.
    pub async fn stop(&self) {
        // A run that has ended needs no stopping.
        let _ = self.events.send(Event::Stop).await;
    }
}

/// A coordinator that listens, and serves once [`run`](Self::run) is awaited.
pub struct Coordinator {
    job: Arc<dyn Job>,
    endpoint: Endpoint,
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
        let (sender, events) = mpsc::channel(1024);
        let handle = Handle { events: sender };
        let (report, committed) = mpsc::unbounded_channel();
        let changes = writer::spawn(store.clone(), report);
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
                endpoint.past,
                if options.expects_workers { SECOND_OPINION } else { Duration::ZERO },
            ),
            job,
            endpoint,
            ledger,
            connections: Connections::default(),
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
                && (Instant::now() >= deadline
                    || !self.connections.0.values().any(|peer| peer.is_connected()))
            {
                return Ok(());
            }
            tokio::select! {
                Some(event) = self.events.recv() => self.on_event(event),
                Some(group) = self.committed.recv() => self.on_committed(group?),
                _ = ticks.tick() => {
                    self.scheduler.on_tick(self.started.elapsed());
                    self.consult_cluster();
                }
            }
            self.carry_out();
        }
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

    fn on_event(&mut self, event: Event) {
        let now = self.started.elapsed();
        match event {
            Event::Joined(stream, hello, outbox) => {
                self.connections.open(stream, &hello, outbox);
                let ends_at = hello.millis_left.map(|left| now + Duration::from_millis(left));
                let capacity = Capacity { slots: hello.slots, memory: hello.memory_bytes, ends_at };
                let holdings = self.holdings(stream.worker, hello.holdings.unwrap_or_default());
                self.scheduler.on_join(now, stream.worker, capacity, &holdings);
                if self.scheduler.running_on(stream.worker).next().is_some() {
                    self.note_fruitful(stream.worker);
                }
                if self.closing.is_some() {
                    self.scheduler.on_leaving(stream.worker);
                    self.connections.send(stream.worker, Order::Dismissal(Dismissal::default()));
                }
            }
            Event::Message(stream, body) if self.connections.is_current(stream) => {
                self.on_message(stream.worker, body)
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
        if let Some(Err(message)) = index.map(|index| self.job.check(index)) {
            self.failure = Some(Error::Job(message));
            return self.close();
        }
        let ending =
            Ending { status: result.status(), attempts: 0, limits: result.limits.unwrap_or_default() };
        // A worker of an earlier run may bring a time-out under a limit that has since been raised.
        let wanted = index.map(|index| self.job.wanted(index));
        let stands = ending.status != Status::Pending
            && wanted.is_none_or(|wanted| ending.stands(&wanted, Retry::Never));
        match trial {
            Some(trial) if stands => {
                let is_quick_failure =
                    ending.status == Status::Failed && result.wall_seconds < QUICK.as_secs_f64();
                let verdict = if is_quick_failure { Verdict::QuickFailure } else { Verdict::Sound };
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
    fn holdings(&self, worker: WorkerId, holdings: proto::Holdings) -> Holdings {
        let mut unknown = Vec::new();
        let mut keys = |ids: Vec<Vec<u8>>| -> Vec<TrialKey> {
            let known = |id: Vec<u8>| {
                let key = self.ledger.key(&id);
                unknown.extend(key.is_none().then_some(id));
                key
            };
            ids.into_iter().filter_map(known).collect()
        };
        let holdings = Holdings { running: keys(holdings.running), finished: keys(holdings.finished) };
        if !unknown.is_empty() {
            self.connections.send(worker, Order::Revoked(TrialIds { trial_ids: unknown }));
        }
        holdings
    }

    fn on_committed(&mut self, group: Vec<Change>) {
        self.uncommitted -= group.len();
        for change in group {
            if let Change::Result { trial, accepted: Accepted { result, .. }, .. } = change {
                let cpus = result.limits.unwrap_or_default().cpus;
                self.ledger.count(trial, result.status(), result.wall_seconds * f64::from(cpus));
                self.scheduler.on_stored(trial);
            }
        }
    }

    fn carry_out(&mut self) {
        let mut acknowledged: BTreeMap<WorkerId, Vec<Vec<u8>>> = BTreeMap::new();
        while let Some(command) = self.scheduler.poll() {
            match command {
                Command::Assign(worker, trial) => {
                    self.note_fruitful(worker);
                    self.assign(worker, trial);
                }
                Command::Revoke(worker, trial) => {
                    self.connections
                        .send(worker, Order::Revoked(TrialIds { trial_ids: vec![self.ledger.id(trial)] }));
                }
                Command::Acknowledge(worker, trial) => {
                    acknowledged.entry(worker).or_default().push(self.ledger.id(trial))
                }
                Command::Store { trial, result, attempts } => {
                    self.write(Change::Result { trial, accepted: result, attempts })
                }
                Command::StoreCrash { trial, worker, loss, attempts } => {
                    let error = format!("lost {attempts} time(s); the last time, {}", loss.describe());
                    let result =
                        TrialResult { status: Status::Crashed.into(), error, ..TrialResult::default() };
                    self.write(Change::Result {
                        trial,
                        accepted: Accepted { result, machine: self.connections.machine(worker) },
                        attempts,
                    });
                }
                Command::RecordLoss { trial, worker, loss, charged } => {
                    let host = self.connections.machine(worker).host.clone();
                    if charged {
                        self.job.notice(&format!(
                            "trial {} on {host} was lost: {}",
                            &proto::hex(&self.ledger.id(trial))[..12],
                            loss.describe()
                        ));
                    }
                    self.write(Change::Loss { trial, host, ending: loss.describe(), charged });
                }
                Command::SetAside(worker) => {
                    self.note_broken(worker);
                    let complaint = "trials that work elsewhere fail at once on it".to_owned();
                    self.job.notice(&format!(
                        "the worker on {} is set aside: {complaint}",
                        self.connections.machine(worker).host
                    ));
                    self.connections.send(worker, Order::Dismissal(Dismissal { complaint }));
                }
                Command::Forget(worker) => drop(self.connections.0.remove(&worker)),
            }
        }
        for (worker, trial_ids) in acknowledged {
            self.connections.send(worker, Order::Stored(TrialIds { trial_ids }));
        }
    }

    fn assign(&mut self, worker: WorkerId, trial: TrialKey) {
        let (Some(index), Some(peer)) = (self.ledger.index(trial), self.connections.0.get_mut(&worker))
        else {
            return;
        };
        let task = self.job.task(index);
        peer.assign(
            Assignment {
                trial_id: self.ledger.id(trial),
                limits: Some(self.job.wanted(index).limits),
                task: Some(task.task),
            },
            task.input,
        );
    }

    fn write(&mut self, change: Change) {
        // The writer is gone only after a failure, which it has reported.
        let _ = self.changes.send(change);
        self.uncommitted += 1;
    }
}
