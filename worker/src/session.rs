//! A worker's life: connect, work, reconnect, leave.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use proto::coordinator_message::Body as Order;
use proto::returned::Cause;
use proto::worker_message::Body;
use proto::{Access, AccessError, CoordinatorMessage, Hello, Leaving, Route, WorkerMessage};
use tokio::signal::unix::{Signal, SignalKind, signal};
use tokio::sync::mpsc::{UnboundedSender, unbounded_channel};
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::{Code, Streaming};

use crate::slots::Slots;
use crate::{allocation, machine};

const HEARTBEAT: Duration = Duration::from_secs(1);
/// The pause between attempts to connect. A restarted coordinator waits several times as long.
const RETRY: Duration = Duration::from_millis(400);
/// How long a new worker waits for its run to begin, or to begin again.
const EARLY: Duration = Duration::from_secs(3);
/// How long a leaving worker waits for its last messages to arrive.
const FAREWELL: Duration = Duration::from_secs(2);

/// How a worker works.
#[derive(Clone, Debug)]
pub struct Options {
    /// The run's `access.json`. It is read anew for each connection.
    pub access: PathBuf,
    /// Which of the coordinator's addresses to dial.
    pub route: Route,
    /// How many trials to run at once.
    pub slots: u32,
    /// The memory for all of them; by default all that the process may use.
    pub memory: Option<u64>,
    /// How long to keep trying when the coordinator is gone.
    pub patience: Duration,
    /// The revisions of this program's pipelines.
    pub pipeline_revisions: String,
}

/// Why a worker ended before its run did.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// It cannot join.
    #[error(transparent)]
    Access(#[from] AccessError),
    /// The coordinator did not come back.
    #[error("gave up after {0:?}: {1}")]
    GaveUp(Duration, AccessError),
    /// The coordinator sent it away.
    #[error("dismissed: {0}")]
    Dismissed(String),
    /// It cannot start its helpers.
    #[error("cannot start: {0}")]
    Setup(#[from] std::io::Error),
}

struct Connection {
    outbox: UnboundedSender<WorkerMessage>,
    inbox: Streaming<CoordinatorMessage>,
}

impl Connection {
    fn send(&self, bodies: impl IntoIterator<Item = Body>) {
        // A broken stream shows in the inbox, and results are sent again on the next.
        bodies.into_iter().for_each(|body| drop(self.outbox.send(body.into())));
    }
}

/// What asks a worker to leave: two signals, and the end of its walltime.
struct Summons {
    signals: [Signal; 2],
    ends_at: Option<Instant>,
}

impl Summons {
    async fn recv(&mut self) {
        let [terminate, interrupt] = &mut self.signals;
        let end = tokio::time::sleep_until(self.ends_at.unwrap_or_else(Instant::now).into());
        tokio::select! {
            _ = terminate.recv() => {}
            _ = interrupt.recv() => {}
            () = end, if self.ends_at.is_some() => {}
        }
    }
}

struct Worker {
    options: Options,
    hello: Hello,
    slots: Slots,
    summons: Summons,
    /// The process of the coordinator that it first joined.
    first_coordinator: Option<u32>,
    /// Whether it only finishes what it holds.
    is_retiring: bool,
    started: Instant,
}

/// Runs trials until the run ends or a signal asks the worker to leave.
pub async fn work(options: Options) -> Result<(), Error> {
    let slurm_job = machine::variable("SLURM_JOB_ID");
    // The local worker's walltime is the coordinator's, so nothing is gained by minding it.
    let ends_at = match slurm_job {
        Some(job) if options.route == Route::Advertised => allocation::end_of_job(job).await,
        _ => None,
    };
    let hello = Hello {
        protocol: proto::PROTOCOL,
        pipeline_revisions: options.pipeline_revisions.clone(),
        worker_id: rand::random(),
        machine: Some(machine::describe()),
        slots: options.slots,
        memory_bytes: options.memory.unwrap_or_else(machine::memory),
        slurm_job,
        ..Hello::default()
    };
    let summons =
        Summons { signals: [signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?], ends_at };
    let mut worker = Worker {
        options,
        hello,
        slots: Slots::new(slurm_job.is_some())?,
        summons,
        first_coordinator: None,
        is_retiring: false,
        started: Instant::now(),
    };
    let ending = worker.run().await;
    worker.slots.hand_back(|_| Cause::Leaving).await;
    ending
}

impl Worker {
    async fn run(&mut self) -> Result<(), Error> {
        while let Some(mut connection) = self.connect().await? {
            if let Some(ending) = self.serve(&mut connection).await {
                self.leave(connection).await;
                return ending;
            }
        }
        Ok(())
    }

    /// `None` if the run has ended, or a signal came. Trials go on meanwhile.
    async fn connect(&mut self) -> Result<Option<Connection>, Error> {
        let since = Instant::now();
        loop {
            let is_early = self.first_coordinator.is_none() && since.elapsed() < EARLY;
            let error = match Access::read(&self.options.access) {
                Ok(access) if access.ended && !is_early => return Ok(None),
                Ok(access) if access.ended => AccessError::Unreachable("the run has ended".to_owned()),
                Ok(access) => {
                    let millis_left = self
                        .summons
                        .ends_at
                        .map(|end| end.saturating_duration_since(Instant::now()).as_millis() as u64);
                    let hello =
                        Hello { holdings: Some(self.slots.holdings()), millis_left, ..self.hello.clone() };
                    let dialled = tokio::select! {
                        dialled = dial(&access, self.options.route, hello) => dialled,
                        () = self.summons.recv() => return Ok(None),
                    };
                    match dialled {
                        Ok(connection) => {
                            // A later `run` may have other slots and another environment, so it gets a local worker of its own.
                            let is_inherited =
                                *self.first_coordinator.get_or_insert(access.pid) != access.pid;
                            self.is_retiring = is_inherited && self.options.route == Route::Local;
                            connection.send(self.is_retiring.then_some(Body::Leaving(Leaving {})));
                            connection.send(self.slots.reconnect());
                            return Ok(Some(connection));
                        }
                        Err(error) => error,
                    }
                }
                Err(error) => error,
            };
            // A worker that holds results waits out even a refusal: its port may have gone to another run.
            if self.first_coordinator.is_none()
                && (matches!(error, AccessError::Refused(_))
                    || matches!(error, AccessError::File { .. }) && !is_early)
            {
                return Err(error.into());
            }
            if since.elapsed() >= self.options.patience {
                return Err(Error::GaveUp(self.options.patience, error));
            }
            let pause = if is_early { RETRY / 8 } else { RETRY.mul_f64(rand::random_range(0.5..1.5)) };
            tokio::select! {
                () = tokio::time::sleep(pause) => {}
                () = self.summons.recv() => return Ok(None),
            }
        }
    }

    /// `None` if the connection broke.
    async fn serve(&mut self, connection: &mut Connection) -> Option<Result<(), Error>> {
        let mut heartbeats = tokio::time::interval(HEARTBEAT);
        heartbeats.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Delay);
        loop {
            if self.is_retiring && self.slots.holdings() == proto::Holdings::default() {
                return Some(Ok(()));
            }
            tokio::select! {
                // A signal comes first, as it explains the trials that it killed.
                biased;
                () = self.summons.recv() => return Some(Ok(())),
                _ = heartbeats.tick() => connection.send([Body::Heartbeat(self.slots.holdings())]),
                ended = self.slots.next_ended() => connection.send(self.slots.settle(ended)),
                message = connection.inbox.message() => match message.ok()??.body {
                    Some(Order::Assignment(assignment)) => connection.send(self.slots.start(assignment)),
                    Some(Order::Input(chunk)) => self.slots.receive_input(chunk),
                    Some(Order::Stored(ids)) => ids.trial_ids.iter().for_each(|id| self.slots.acknowledge(id)),
                    Some(Order::Revoked(ids)) => ids.trial_ids.iter().for_each(|id| self.slots.revoke(id)),
                    Some(Order::Dismissal(dismissal)) if dismissal.complaint.is_empty() => return Some(Ok(())),
                    Some(Order::Dismissal(dismissal)) => return Some(Err(Error::Dismissed(dismissal.complaint))),
                    None => {}
                },
            }
        }
    }

    async fn leave(&mut self, connection: Connection) {
        connection.send([Body::Leaving(Leaving {})]);
        // A trial that had nearly the whole walltime and still needs more may never fit.
        let walltime = self.summons.ends_at.map(|end| end.saturating_duration_since(self.started));
        let cause = |time| {
            if walltime.is_some_and(|walltime| time >= walltime.mul_f64(0.9)) {
                Cause::Walltime
            } else {
                Cause::Leaving
            }
        };
        connection.send(self.slots.hand_back(cause).await);
        let Connection { outbox, mut inbox } = connection;
        drop(outbox);
        // The coordinator closes its side once it has read ours to the end.
        let closed = async { while let Ok(Some(_)) = inbox.message().await {} };
        let _ = tokio::time::timeout(FAREWELL, closed).await;
    }
}

async fn dial(access: &Access, route: Route, hello: Hello) -> Result<Connection, AccessError> {
    let mut client = access.connect(route).await?;
    let (outbox, outbound) = unbounded_channel();
    drop(outbox.send(Body::Hello(hello).into()));
    let inbox =
        client.work(UnboundedReceiverStream::new(outbound)).await.map_err(|status| match status.code() {
            Code::Unauthenticated
            | Code::FailedPrecondition
            | Code::InvalidArgument
            | Code::Unimplemented => {
                AccessError::Refused(format!("the coordinator refused this worker: {}", status.message()))
            }
            _ => AccessError::Unreachable(format!("the connection broke: {}", status.message())),
        })?;
    Ok(Connection { outbox, inbox: inbox.into_inner() })
}
