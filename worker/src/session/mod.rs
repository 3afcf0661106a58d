//! A worker's life: connect, work, reconnect, leave.

mod connection;
mod join_errors;
pub mod relay;
pub mod signals;
mod slots;

use std::convert::Infallible;
use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use cutsweep_proto::coordinator_message::Body as Order;
use cutsweep_proto::returned::Cause;
use cutsweep_proto::worker_message::Body;
use cutsweep_proto::{Access, AccessError, Assignment, Hello, Leaving, Returned, Route};
use tokio::signal::unix::{SignalKind, signal};
use tracing::Instrument;

use self::connection::{Connection, reach};
use self::join_errors::Outage;
use self::relay::Relays;
use self::slots::Slots;
use crate::StopSignals;
use crate::host::allocation::{Allocation, time_to_leave};
use crate::host::{machine, unfrozen_clock};
use crate::trial::reservation::Scope;
use crate::trial::supervise::Supervisor;

const HEARTBEAT_INTERVAL: Duration = Duration::from_secs(1);
const RETRY_PAUSE: Duration = Duration::from_millis(400);
/// How long a new worker waits for its run to begin, or to begin again.
const STARTUP_WAIT: Duration = Duration::from_secs(3);
/// How long a leaving worker waits for its last messages to arrive.
const LEAVING_TIMEOUT: Duration = Duration::from_secs(2);

#[derive(Clone, Debug)]
pub struct Options {
    /// The run's `access.json`. It is read anew for each connection.
    pub access: PathBuf,
    /// Which of the coordinator's addresses to dial.
    pub route: Route,
    /// Whether ssh sessions bring the worker its connections and the contents of `access.json`, so that it never dials.
    pub is_relayed: bool,
    /// The id that the launcher gave the job or host that the worker was started in.
    pub job: Option<cutsweep_model::JobId>,
    /// When that job ends, in seconds since 1970. Slurm's jobs need not say.
    pub ends_at: Option<u64>,
    /// How many trials to run at once.
    pub slots: u32,
    /// The names of the devices that it may hand out.
    pub gpus: Vec<String>,
    /// How many of them its job has asked for.
    pub max_gpus: Option<usize>,
    /// The memory for all trials together; by default all that the process may use.
    pub memory: Option<u64>,
    /// How long to keep trying when the coordinator is gone.
    pub patience: Duration,
    /// This program's build, which has to be the coordinator's.
    pub build: &'static str,
}

impl Options {
    pub(crate) fn usable_gpus(&self) -> usize {
        self.gpus.len().min(self.max_gpus.unwrap_or(usize::MAX))
    }

    pub(crate) fn total_memory(&self) -> u64 {
        self.memory.unwrap_or_else(machine::memory)
    }
}

/// Why a worker ended before its run did.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Access(#[from] AccessError),
    #[error("gave up after {0:?}: {1}")]
    GaveUp(Duration, AccessError),
    #[error("dismissed: {0}")]
    Dismissed(String),
    #[error("cannot start: {0}")]
    Setup(#[from] io::Error),
}

/// Why a worker leaves.
#[derive(Debug)]
enum Departure {
    /// The signal may have reached its trials too.
    Signalled,
    /// Its run, its work or its walltime is over.
    Done,
    Dismissed(String),
}

/// What ends a worker from outside.
struct Interruptions {
    signals: StopSignals,
    /// The end of its walltime.
    ends_at: Option<Instant>,
}

impl Interruptions {
    async fn next(&mut self) -> Departure {
        let end = tokio::time::sleep_until(self.ends_at.unwrap_or_else(Instant::now).into());
        tokio::select! {
            biased;
            _ = self.signals.next() => Departure::Signalled,
            () = end, if self.ends_at.is_some() => Departure::Done,
        }
    }
}

struct Worker {
    options: Options,
    hello: Hello,
    slots: Slots,
    interruptions: Interruptions,
    relays: Option<Relays>,
    /// Whether it has ever been connected.
    has_joined: bool,
    /// Whether it only finishes what it holds.
    is_retiring: bool,
    started: Instant,
}

/// Runs trials until the run ends or a signal asks the worker to leave.
pub async fn work(options: Options) -> Result<(), Error> {
    let job = Allocation::find();
    // The local worker's walltime is the coordinator's, so nothing is gained by minding it.
    let ends_at = match (options.ends_at, job) {
        (Some(end), _) => time_to_leave(end),
        (None, Some(job)) if options.route == Route::Advertised => job.end().await,
        (None, _) => None,
    };
    let hello = Hello {
        build: options.build.to_owned(),
        worker_id: rand::random(),
        machine: Some(machine::describe()),
        slots: options.slots,
        gpus: options.usable_gpus() as u32,
        memory_bytes: options.total_memory(),
        job: options.job.clone().or(job.map(Allocation::id)).map(|job| job.0),
        process: Some(cutsweep_proto::Process::own()),
        ..Hello::default()
    };
    let span = tracing::info_span!("worker", id = %format_args!("{:08x}", hello.worker_id as u32));
    let interruptions = Interruptions { signals: StopSignals::listen()?, ends_at };
    let mut worker = Worker {
        relays: options.is_relayed.then(Relays::inherit).transpose()?,
        slots: Slots::new(&options)?,
        options,
        hello,
        interruptions,
        has_joined: false,
        is_retiring: false,
        started: Instant::now(),
    };
    let suspender = suspend_with_trials(worker.slots.supervisor.clone())?;
    let ending = tokio::select! {
        ending = worker.run().instrument(span) => ending,
        never = suspender => match never {},
    };
    worker.slots.kill_running().await;
    ending
}

/// Ctrl-Z reaches only the worker, as its trials have process groups of their own.
fn suspend_with_trials(supervisor: Arc<Supervisor>) -> io::Result<impl Future<Output = Infallible>> {
    let mut requests = signal(SignalKind::from_raw(libc::SIGTSTP))?;
    Ok(async move {
        while requests.recv().await.is_some() {
            supervisor.janitor.suspend_all();
        }
        std::future::pending().await
    })
}

impl Worker {
    async fn run(&mut self) -> Result<(), Error> {
        let (connection, departure) = loop {
            match self.connect().await? {
                Ok(mut connection) => {
                    if let Some(departure) = self.serve(&mut connection).await {
                        break (Some(connection), departure);
                    }
                    tracing::warn!("the connection broke; trials go on");
                }
                Err(departure) => break (self.connect_once_more().await, departure),
            }
        };
        tracing::info!(reason = ?departure, "leaving");
        if let Some(connection) = connection {
            self.leave(connection, &departure).await;
        }
        match departure {
            Departure::Signalled | Departure::Done => Ok(()),
            Departure::Dismissed(reason) => Err(Error::Dismissed(reason)),
        }
    }

    fn current_hello(&self) -> Hello {
        let left = self.interruptions.ends_at.map(|end| end.saturating_duration_since(Instant::now()));
        let millis_left = left.map(|left| left.as_millis() as u64);
        Hello { holdings: Some(self.slots.holdings()), millis_left, ..self.hello.clone() }
    }

    /// Gives a connection, or the reason to leave without one. Trials go on meanwhile.
    async fn connect(&mut self) -> Result<Result<Connection, Departure>, Error> {
        let since = unfrozen_clock::now();
        let mut outage = Outage::new(&self.options.access, &self.hello);
        loop {
            // The `Hello` then lists these as finished, and not as running, which might get them revoked.
            while self.slots.has_unconfirmed() {
                if let Some(departure) = self.wait_unconnected(RETRY_PAUSE / 8).await {
                    return Ok(Err(departure));
                }
            }
            let is_early = !self.has_joined && unfrozen_clock::since(since) < STARTUP_WAIT;
            let hello = self.current_hello();
            let dialling = reach(&self.options, self.relays.as_mut(), is_early, hello);
            let dialled = tokio::select! {
                biased;
                departure = self.interruptions.next() => return Ok(Err(departure)),
                dialled = dialling => dialled,
            };
            let error = match dialled {
                Ok(Some((access, connection))) => {
                    self.on_connected(&access, &connection);
                    return Ok(Ok(connection));
                }
                Ok(None) => return Ok(Err(Departure::Done)),
                // The next session starts another worker, so one that holds nothing has no reason to stay.
                Err(_) if self.relays.is_some() && self.slots.is_empty() && !is_early => {
                    return Ok(Err(Departure::Done));
                }
                Err(error) => error,
            };
            if self.options.route == Route::Advertised && self.relays.is_none() {
                outage.report(&error, self.options.patience);
            }
            tracing::debug!(error = ?error.to_string(), "cannot connect");
            // A worker that holds results waits out even a refusal: its port may have gone to another run.
            if !self.has_joined
                && (matches!(error, AccessError::Refused(_) | AccessError::OtherBuild(_))
                    || matches!(error, AccessError::File { .. }) && !is_early)
            {
                return Err(error.into());
            }
            if unfrozen_clock::since(since) >= self.options.patience {
                return Err(Error::GaveUp(self.options.patience, error));
            }
            let pause =
                if is_early { RETRY_PAUSE / 8 } else { RETRY_PAUSE.mul_f64(rand::random_range(0.5..1.5)) };
            if let Some(departure) = self.wait_unconnected(pause).await {
                return Ok(Err(departure));
            }
        }
    }

    fn on_connected(&mut self, access: &Access, connection: &Connection) {
        tracing::info!(coordinator = ?access.host, slots = self.options.slots, "connected");
        self.has_joined = true;
        self.share_with_trials(access, connection);
        // A later `run` may have other slots and another environment, so it gets a local worker of its own.
        // The file may still name the earlier `run`, but that is then no longer this worker's parent.
        let is_inherited = access.pid != std::os::unix::process::parent_id();
        self.is_retiring = is_inherited && self.options.route == Route::Local;
        connection.send(self.is_retiring.then_some(Body::Leaving(Leaving {})));
        connection.send(self.slots.reconnect());
    }

    fn share_with_trials(&self, access: &Access, connection: &Connection) {
        let supervisor = &self.slots.supervisor;
        supervisor.reservations.scope.get_or_init(|| Scope {
            run: access.token.clone(),
            job: self.hello.job.clone().unwrap_or_default(),
        });
        *supervisor.folders.fetcher.coordinator.lock() = Some(connection.client.clone());
    }

    /// Confirms endings meanwhile, so that a later signal is not taken for their cause.
    async fn wait_unconnected(&mut self, pause: Duration) -> Option<Departure> {
        let end = tokio::time::Instant::now() + pause;
        loop {
            tokio::select! {
                biased;
                departure = self.interruptions.next() => return Some(departure),
                () = tokio::time::sleep_until(end) => return None,
                // The next `Hello` says all that the coordinator has to know.
                _ = self.slots.next_messages() => {}
            }
        }
    }

    /// A worker that has to leave tries once more to deliver its results.
    async fn connect_once_more(&mut self) -> Option<Connection> {
        if self.slots.is_empty() {
            return None;
        }
        let hello = self.current_hello();
        let dialling = reach(&self.options, self.relays.as_mut(), false, hello);
        let (_, connection) = tokio::time::timeout(LEAVING_TIMEOUT, dialling).await.ok()?.ok()??;
        connection.send(self.slots.reconnect());
        Some(connection)
    }

    /// `None` if the connection broke.
    async fn serve(&mut self, connection: &mut Connection) -> Option<Departure> {
        let mut heartbeats = tokio::time::interval(HEARTBEAT_INTERVAL);
        heartbeats.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Delay);
        loop {
            if self.is_retiring && self.slots.is_empty() {
                return Some(Departure::Done);
            }
            tokio::select! {
                // A signal comes first, as it explains the trials that it ended.
                biased;
                departure = self.interruptions.next() => return Some(departure),
                _ = heartbeats.tick() => {
                    connection.send([Body::Heartbeat(self.slots.holdings())]);
                    connection.send(self.slots.new_steps().chain(self.slots.notices()));
                }
                // The coordinator has given up the session that this connection runs through.
                () = new_session(self.relays.as_mut()) => return None,
                messages = self.slots.next_messages() => connection.send(self.slots.notices().chain(messages)),
                message = connection.inbox.message() => match message.ok()??.body {
                    Some(Order::Assignment(assignment)) => connection.send(self.on_assignment(assignment)),
                    Some(Order::Input(chunk)) => self.slots.receive_input(chunk),
                    Some(Order::ReadLog(request)) => connection.send([Body::Log(self.slots.read_log(&request))]),
                    Some(Order::Stored(ids)) => self.slots.acknowledge(&ids.trial_ids),
                    Some(Order::Stop(order)) => self.slots.stop(order),
                    Some(Order::Revoked(ids)) => self.slots.revoke(&ids.trial_ids),
                    Some(Order::Dismissal(dismissal)) if dismissal.reason.is_empty() => return Some(Departure::Done),
                    Some(Order::Dismissal(dismissal)) => return Some(Departure::Dismissed(dismissal.reason)),
                    None => {}
                },
            }
        }
    }

    /// A retiring worker hands back a new trial, which the coordinator sent before it learned of the leaving.
    fn on_assignment(&mut self, assignment: Assignment) -> Option<Body> {
        if self.is_retiring && !self.slots.holds(&assignment.trial_id) {
            let returned = Returned {
                trial_id: assignment.trial_id,
                cause: Cause::Leaving.into(),
                delivery: String::new(),
            };
            return Some(Body::Returned(returned));
        }
        self.slots.start(assignment)
    }

    async fn leave(&mut self, connection: Connection, departure: &Departure) {
        connection.send([Body::Leaving(Leaving {})]);
        connection.send(self.slots.kill_running().await);
        while !matches!(departure, Departure::Signalled) && self.slots.has_unconfirmed() {
            tokio::select! {
                biased;
                _ = self.interruptions.signals.next() => break,
                messages = self.slots.next_messages() => connection.send(messages),
            }
        }
        // A trial that had nearly the whole walltime and still needs more may never fit.
        let walltime = self.interruptions.ends_at.map(|end| end.saturating_duration_since(self.started));
        let cause = |time| {
            if walltime.is_some_and(|walltime| time >= walltime.mul_f64(0.9)) {
                Cause::Walltime
            } else {
                Cause::Leaving
            }
        };
        connection.send(self.slots.hand_back(cause));
        let Connection { outbox, mut inbox, .. } = connection;
        drop(outbox);
        // The coordinator closes its side once it has read ours to the end.
        let closed = async { while let Ok(Some(_)) = inbox.message().await {} };
        let _ = tokio::time::timeout(LEAVING_TIMEOUT, closed).await;
    }
}

async fn new_session(relays: Option<&mut Relays>) {
    match relays {
        Some(relays) => relays.arrival().await,
        None => std::future::pending().await,
    }
}
