//! The loop that feeds events to the scheduler and carries out its commands.

/// Logs an event within the span of a worker, and of one of its trials. The spans are made only
/// if the level is on, as each of a million results passes here.
macro_rules! log {
    ($level:ident, $coordinator:ident, $worker:ident $(=> $trial:ident)?, $($event:tt)+) => {
        if tracing::enabled!(tracing::Level::$level) {
            let _worker = $coordinator.connections.span($worker);
            $(let _trial = tracing::info_span!("trial", id = %$coordinator.ledger.id($trial).short()).entered();)?
            tracing::event!(tracing::Level::$level, $($event)+);
        }
    };
}

mod backlog;
mod collection;
mod commands;
mod events;
mod forecast;
mod handle;
mod launchers;
mod ledger;
mod logs;
mod previews;
mod proposals;
mod status;
mod trial_files;
mod writer;

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use backlog::Backlog;
use collection::Collection;
use cutsweep_launchers::{Fleet, Hosts, Launcher, SshSettings};
use cutsweep_model::{Retry, SweepIndex, TrialKey, TrialSource};
use cutsweep_proto::coordinator_message::Body as Order;
use cutsweep_proto::layout::{Layout, create_folder};
use cutsweep_proto::{Destination, Dismissal, Process, RunStatus, path_bytes};
use cutsweep_store::{Accepted, Recorded, Store};
pub(crate) use handle::Event;
pub use handle::Handle;
use tokio::sync::mpsc;

use crate::driver::ledger::Ledger;
use crate::driver::writer::{Committed, Writer};
use crate::net::connections::Connections;
use crate::net::endpoint::Endpoint;
use crate::net::files::Files;
use crate::net::join_errors::JoinErrors;
use crate::net::service::Service;
use crate::scheduler::{Past, Scheduler, Start};
use crate::{Error, Listen, Output, Tasks, Workload};

const TICK: Duration = Duration::from_millis(200);
/// How long dismissed workers get to deliver what they have finished.
const DISMISSAL_TIMEOUT: Duration = Duration::from_secs(3);
/// How long ssh sessions then get to end by themselves.
const SSH_EXIT_TIMEOUT: Duration = Duration::from_secs(2);
/// How long a worker whose trials all fail at once waits for another to compare with.
const COMPARISON_WAIT: Duration = Duration::from_secs(15);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    Run,
    /// To store what the workers of a killed coordinator have finished, and then send them away.
    Collect,
}

/// How a run is served.
pub struct Options {
    pub purpose: Purpose,
    pub folder: PathBuf,
    pub listen: Listen,
    /// Whether workers are expected beyond the one that the caller starts.
    pub expects_workers: bool,
    /// What starts further workers, if anything.
    pub launcher: Option<Launcher>,
    /// The hosts on which to start workers through ssh.
    pub hosts: Option<SshSettings>,
    pub retry: Retry,
    /// The build of cutsweep that workers must have. Another might compute other results under the same ids.
    pub build: &'static str,
}

/// How a run ended.
pub struct Summary {
    /// The number of its trials with each status.
    pub counts: RunStatus,
    /// Whether the run was stopped while trials could still run.
    pub is_interrupted: bool,
    /// How many reruns did not end `ok`, and left the earlier result in place.
    pub failed_reruns: usize,
    /// The source's warnings, each with its sweep's name.
    pub warnings: Vec<(String, String)>,
    /// Why the source has given up on some sweeps, in the same form.
    pub errors: Vec<(String, String)>,
    /// How many workers a collection has waited for in vain.
    pub absent_workers: usize,
}

/// A coordinator that listens, and serves once [`run`](Self::run) is awaited.
pub struct Coordinator {
    source: Box<dyn TrialSource>,
    tasks: Arc<dyn Tasks>,
    output: Arc<dyn Output>,
    sweep_names: Vec<String>,
    recorded: Recorded,
    layout: Layout,
    /// What the assignments of all trials have in common.
    destination: Destination,
    collection: Option<Collection>,
    /// What workers have had to tell the user.
    notices: HashSet<String>,
    endpoint: Endpoint,
    own_process: Process,
    scheduler: Scheduler<Accepted>,
    ledger: Ledger,
    connections: Connections,
    handle: Handle,
    events: mpsc::Receiver<Event>,
    writer: Writer,
    committed: mpsc::UnboundedReceiver<Committed>,
    /// Changes on their way to disk.
    backlog: Backlog,
    /// How each trial starts once its proposal is stored.
    unstored_starts: HashMap<TrialKey, Start>,
    /// The trials whose previews the source has yet to forget.
    withdrawn: Vec<TrialKey>,
    started: Instant,
    /// Set once the run is ending: when to stop waiting for workers to leave.
    closing: Option<Instant>,
    /// Why the run is ending early.
    failure: Option<Error>,
    fleet: Option<Fleet>,
    hosts: Option<Hosts>,
    join_errors: Arc<JoinErrors>,
    last_logged: status::Logged,
    log_requests: logs::LogRequests,
    server: tokio::task::AbortHandle,
}

impl Coordinator {
    /// Records the run's sweeps and first trials in `store`, and starts listening.
    pub fn start(store: Store, workload: Workload, options: Options) -> Result<Self, Error> {
        let Workload { sweeps, mut source, tasks, output } = workload;
        let mut ledger = Ledger::load(&store, options.retry)?;
        let (recorded, starts) = proposals::record_first(&store, &sweeps, &mut *source, &mut ledger)?;
        let (layout, destination) = open_scratch(&options.folder)?;
        let (endpoint, listener) = Endpoint::open(&options.folder, &options.listen, options.build)?;
        if !endpoint.follows_crash {
            store.forget_workers()?;
        }
        store.forget_live_steps()?;
        let workers = store.workers()?;
        tracing::info!(
            address = %endpoint.access.address,
            trials = ledger.counts.total(),
            to_run = ledger.counts.pending,
            follows_crash = endpoint.follows_crash,
            awaited_workers = workers.len(),
            "the run starts"
        );
        let past = Past {
            workers: workers.iter().map(|worker| worker.id).collect(),
            presumed_lost: store.presumed_lost()?,
        };
        let (sender, events) = mpsc::channel(1024);
        let handle = Handle { events: sender };
        let (report, committed) = mpsc::unbounded_channel();
        let writer = Writer::spawn(store.clone(), tasks.clone(), report);
        let join_errors = JoinErrors::watch(&options.folder, output.clone());
        let access_file = std::path::absolute(&endpoint.path).unwrap_or_default();
        let notified = output.clone();
        let notify = Box::new(move |message: &str| notified.notice(message));
        let start_hosts = |hosts| Hosts::start(hosts, endpoint.access.clone(), access_file, notify);
        let service = Service {
            join_errors: join_errors.clone(),
            handle: handle.clone(),
            store,
            files: Arc::new(Files::new(layout.clone(), tasks.clone(), handle.clone())),
            output: output.clone(),
            build: options.build,
            streams: 0.into(),
        };
        Ok(Self {
            collection: (options.purpose == Purpose::Collect)
                .then(|| Collection::new(past.workers.clone(), options.hosts.is_some())),
            layout,
            destination,
            notices: HashSet::new(),
            fleet: options.launcher.map(Fleet::start),
            hosts: options.hosts.map(start_hosts),
            join_errors,
            last_logged: status::Logged::default(),
            log_requests: logs::LogRequests::default(),
            failure: None,
            server: service.spawn(listener, &endpoint.identity)?,
            scheduler: Scheduler::new(
                starts,
                past,
                if options.expects_workers { COMPARISON_WAIT } else { Duration::ZERO },
            ),
            source,
            tasks,
            output,
            sweep_names: sweeps.into_iter().map(|sweep| sweep.record.info.name).collect(),
            recorded,
            endpoint,
            ledger,
            connections: Connections::awaiting(workers),
            own_process: Process::own(),
            handle,
            events,
            writer,
            committed,
            backlog: Backlog::default(),
            unstored_starts: HashMap::new(),
            withdrawn: Vec::new(),
            started: Instant::now(),
            closing: None,
        })
    }

    pub fn handle(&self) -> Handle {
        self.handle.clone()
    }

    /// The address that workers dial.
    pub fn address(&self) -> &str {
        &self.endpoint.access.address
    }

    /// The number of the run's trials with each status. Those that a search has yet to choose count as pending.
    pub fn counts(&self) -> RunStatus {
        let mut counts = self.ledger.counts.clone();
        counts.pending += self.to_choose().iter().sum::<usize>() as u64;
        counts
    }

    /// For each sweep, the trials that its search has yet to choose.
    fn to_choose(&self) -> Vec<usize> {
        SweepIndex::all(self.sweep_names.len()).map(|sweep| self.source.still_to_come(sweep)).collect()
    }

    /// How many finished trials left the results, as no sweep asks for them now.
    pub fn dropped(&self) -> usize {
        self.recorded.dropped
    }

    /// Serves until every trial has a result or the run is stopped.
    /// If the store fails, workers keep their results and wait for the run to resume.
    pub async fn run(mut self) -> Result<Summary, Error> {
        self.pass_on_gates();
        let served = self.serve().await;
        if let Some(hosts) = self.hosts.take().filter(|_| served.is_ok()) {
            let deadline = Instant::now() + SSH_EXIT_TIMEOUT;
            while hosts.has_open_session() && Instant::now() < deadline {
                tokio::time::sleep(TICK / 4).await;
            }
        }
        self.server.abort();
        self.join_errors.close();
        served?;
        self.endpoint.mark_ended()?;
        drop(self.events);
        if let Some(fleet) = self.fleet {
            let name = fleet.system_name;
            if let Ok(Err(error)) = tokio::task::spawn_blocking(|| fleet.join()).await
                && self.failure.is_none()
            {
                self.output.notice(&format!(
                    "The run's {name} jobs could not be cancelled; each ends as soon as it starts. {error}"
                ));
            }
        }
        let absent_workers = self.collection.map_or(0, |collection| collection.awaited.len());
        let is_interrupted = !self.scheduler.is_finished();
        self.failure.map_or(
            Ok(Summary {
                failed_reruns: self.ledger.failed_reruns,
                counts: self.ledger.counts,
                is_interrupted,
                absent_workers,
                warnings: self.source.warnings(),
                errors: self.source.errors(),
            }),
            Err,
        )
    }

    async fn serve(&mut self) -> Result<(), Error> {
        let mut ticks = tokio::time::interval(TICK);
        ticks.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Delay);
        loop {
            // A change on its way to disk may be a proposal, or lead to one.
            let is_known = |worker: &_| self.connections.0.contains_key(worker);
            let has_collected =
                self.collection.as_ref().is_none_or(|collection| collection.is_over(is_known));
            if self.scheduler.is_finished() && has_collected && self.backlog.uncommitted() == 0 {
                self.close();
                self.carry_out();
            }
            if let Some(deadline) = self.closing
                && self.backlog.uncommitted() == 0
                && (Instant::now() >= deadline || !self.awaits_workers())
            {
                return Ok(());
            }
            tokio::select! {
                Some(event) = self.events.recv() => self.on_event(event)?,
                Some(group) = self.committed.recv() => self.on_committed(group?),
                _ = ticks.tick() => {
                    self.on_tick();
                    self.offer_workers();
                    self.consult_fleet();
                    self.consult_hosts();
                    self.log_state();
                }
            }
            self.carry_out();
        }
    }

    /// Whether some worker may still deliver results, if only after it has found its way back.
    fn awaits_workers(&self) -> bool {
        self.connections.0.values().any(|peer| peer.is_connected() || !self.scheduler.is_finished())
    }

    fn close(&mut self) {
        if self.closing.is_none() {
            tracing::info!(pending = self.ledger.counts.pending, "the run ends, and dismisses its workers");
            self.closing = Some(Instant::now() + DISMISSAL_TIMEOUT);
            self.scheduler.on_stop();
            if let Some(fleet) = &self.fleet {
                fleet.cancel();
            }
            if let Some(hosts) = &self.hosts {
                hosts.stop();
            }
            for (&worker, peer) in &mut self.connections.0 {
                self.scheduler.on_leaving(worker);
                peer.send(Order::Dismissal(Dismissal::default()));
            }
        }
    }
}

/// Makes the folder that takes in trials' files, and marks it as this coordinator's.
fn open_scratch(folder: &Path) -> Result<(Layout, Destination), Error> {
    let open = || {
        let (layout, session) = (Layout(folder.canonicalize()?), format!("{:016x}", rand::random::<u64>()));
        create_folder(&layout.scratch())?;
        std::fs::write(layout.session_file(&session)?, "")?;
        let destination =
            Destination { run_folder: path_bytes(&layout.0), session, ..Destination::default() };
        Ok((layout, destination))
    };
    open().map_err(|error| Error::TrialFiles(folder.to_owned(), error))
}
