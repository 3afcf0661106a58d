//! The trials that a worker holds. They outlive any one connection.
//!
//! Slurm and systemd signal all processes of a job, one after the other. A program that gets its
//! signal first may print its metrics so far and exit 0, and nothing tells that from a true end
//! but the worker's own signal a moment later. So an ending stays unconfirmed for that moment.
//! A short trial's slots are free meanwhile, and the coordinator gets a preview of its result.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use cutsweep_model::Cap;
use cutsweep_proto::assignment::Task;
use cutsweep_proto::returned::Cause;
use cutsweep_proto::worker_message::Body;
use cutsweep_proto::{
    Assignment, Holdings, InputChunk, LogPiece, ReadLogRequest, Returned, Steps, StopTrial, TrialResult,
    short_id,
};
use tokio::task::JoinSet;

use crate::Options;
use crate::folder::Delivered;
use crate::host::unfrozen_clock;
use crate::output::Live;
use crate::trial::supervise::{Ending, Supervisor};

/// An ending stays unconfirmed for as long as its trial ran, within these bounds.
const MIN_UNCONFIRMED: Duration = Duration::from_millis(300);
const MAX_UNCONFIRMED: Duration = Duration::from_secs(1);
/// Confirmations go out together, at most this often, so that instant trials do not each wake the coordinator twice.
const CONFIRMATION_INTERVAL: Duration = Duration::from_millis(20);
/// A trial this long keeps its slots until its ending is confirmed. The wait costs it little, and a
/// successor that killed the worker at once would cost it all.
const LONG_TRIAL: Duration = Duration::from_secs(60);

/// A trial's id. A worker only passes it on, and so takes any bytes.
type IdBytes = Vec<u8>;

/// A trial that runs, or whose ending is unconfirmed.
struct Attempt {
    /// Tells it from another attempt at the same trial.
    serial: u64,
    live: Arc<Live>,
    started: Instant,
    is_builtin: bool,
    /// What it has written, once its processes are gone.
    files: Option<Delivered>,
}

impl Attempt {
    fn hand_back(self, trial_id: IdBytes, cause: Cause) -> Body {
        let delivery = self.files.and_then(Delivered::set_aside).unwrap_or_default();
        Body::Returned(Returned { trial_id, cause: cause.into(), delivery })
    }
}

/// An attempt whose processes are gone.
struct Exit {
    trial: IdBytes,
    serial: u64,
    ending: Ending,
    files: Option<Delivered>,
}

pub(crate) struct Slots {
    pub supervisor: Arc<Supervisor>,
    tasks: JoinSet<Exit>,
    attempts: HashMap<IdBytes, Attempt>,
    serial: u64,
    /// By the time of their confirmation, and their serial number.
    unconfirmed: BTreeMap<(Instant, u64), Exit>,
    /// When endings were last confirmed.
    confirmed_at: Instant,
    /// Results that the coordinator has not yet stored.
    finished: HashMap<IdBytes, TrialResult>,
    inputs: HashMap<Vec<u8>, Arc<Vec<u8>>>,
    partial_input: Vec<u8>,
}

impl Slots {
    pub fn new(options: &Options) -> std::io::Result<Self> {
        Ok(Self {
            supervisor: Arc::new(Supervisor::new(options)?),
            tasks: JoinSet::new(),
            attempts: HashMap::new(),
            // Those of other workers must differ too, for whoever follows a log.
            serial: rand::random::<u64>() >> 1,
            unconfirmed: BTreeMap::new(),
            confirmed_at: unfrozen_clock::now(),
            finished: HashMap::new(),
            inputs: HashMap::new(),
            partial_input: Vec::new(),
        })
    }

    pub fn is_empty(&self) -> bool {
        self.attempts.is_empty() && self.finished.is_empty()
    }

    pub fn holdings(&self) -> Holdings {
        let now = unfrozen_clock::now();
        let (running, running_millis) = self
            .attempts
            .iter()
            .map(|(trial, attempt)| (trial.clone(), (now - attempt.started).as_millis() as u64))
            .unzip();
        let has_results_to_come = self.attempts.values().any(|attempt| attempt.live.ended_at.get().is_some());
        Holdings {
            running,
            running_millis,
            states: self.attempts.values().map(|attempt| attempt.live.state.lock().clone()).collect(),
            finished: self.finished.keys().cloned().collect(),
            has_results_to_come,
        }
    }

    /// What to send first on a new connection, after the greeting.
    pub fn reconnect(&mut self) -> impl Iterator<Item = Body> {
        self.partial_input.clear();
        for attempt in self.attempts.values() {
            attempt.live.curve.lock().forget_what_was_sent();
        }
        self.finished.values().cloned().map(Body::Result)
    }

    /// What the curves of the running trials have gained.
    pub fn new_steps(&self) -> impl Iterator<Item = Body> {
        self.attempts.iter().filter_map(|(trial, Attempt { live, .. })| {
            let steps = live.curve.lock().take_news(trial)?;
            Some(Body::Steps(Steps { lines: live.secrets.lock().hide_in_objects(steps.lines), ..steps }))
        })
    }

    pub fn notices(&self) -> impl Iterator<Item = Body> + use<> {
        self.supervisor.folders.take_notices().into_iter().map(Body::Notice)
    }

    pub fn read_log(&self, request: &ReadLogRequest) -> LogPiece {
        let mut piece = LogPiece { serial: request.serial, ..LogPiece::default() };
        if let Some(attempt) = self.attempts.get(&request.trial_id) {
            let log = attempt.live.log.lock();
            let text = log.since(if request.attempt == attempt.serial { request.end } else { 0 });
            piece.text = attempt.live.secrets.lock().hide(text);
            (piece.attempt, piece.end) = (attempt.serial, log.end());
        }
        piece
    }

    pub fn receive_input(&mut self, chunk: InputChunk) {
        self.partial_input.extend(chunk.data);
        if chunk.is_last {
            self.inputs.insert(chunk.hash, Arc::new(std::mem::take(&mut self.partial_input)));
        }
    }

    /// Whether the trial runs here, or its result waits here.
    pub fn holds(&self, trial: &IdBytes) -> bool {
        self.attempts.contains_key(trial) || self.finished.contains_key(trial)
    }

    /// Starts the trial, unless it is here already; then gives its result, if it has one.
    pub fn start(&mut self, mut assignment: Assignment) -> Option<Body> {
        let trial = assignment.trial_id.clone();
        if self.holds(&trial) {
            return self.finished.get(&trial).cloned().map(Body::Result);
        }
        let (is_builtin, input) = match &assignment.task {
            Some(Task::Builtin(task)) => (task.model.is_none(), self.inputs.get(&task.input_hash).cloned()),
            _ => (false, None),
        };
        self.serial += 1;
        let cap = assignment
            .cap
            .take()
            .map(|cap| Cap { time: Duration::from_micros(cap.micros), reason: cap.reason });
        let live = Arc::new(Live { cap, ..Live::default() });
        let (serial, supervisor) = (self.serial, self.supervisor.clone());
        let attempt =
            Attempt { serial, live: live.clone(), started: unfrozen_clock::now(), is_builtin, files: None };
        self.attempts.insert(trial.clone(), attempt);
        let span = tracing::debug_span!("trial", id = %short_id(&trial));
        self.tasks.spawn_blocking(move || {
            let _trial = span.entered();
            tracing::debug!("started");
            let (ending, files) = supervisor.run(assignment, input, &live);
            match &ending {
                Ending::Finished(result) => {
                    tracing::debug!(status = %result.status().word(), seconds = result.wall_seconds, "ended")
                }
                Ending::Lost(cause) => tracing::debug!(?cause, "lost"),
                Ending::Cancelled => tracing::debug!("cancelled"),
            }
            Exit { trial, serial, ending, files }
        });
        None
    }

    /// Waits until there is news of some trial. Nothing is lost if the wait is given up.
    pub async fn next_messages(&mut self) -> Vec<Body> {
        loop {
            let due = self
                .unconfirmed
                .keys()
                .next()
                .map(|key| key.0.max(self.confirmed_at + CONFIRMATION_INTERVAL));
            let messages = tokio::select! {
                Some(exit) = self.tasks.join_next() => match exit {
                    Ok(exit) => Vec::from_iter(self.on_exit(exit)),
                    Err(error) => std::panic::resume_unwind(error.into_panic()),
                },
                () = unfrozen_clock::sleep_until(due.unwrap_or_else(Instant::now)), if due.is_some() => self.confirm_due(),
                else => std::future::pending().await,
            };
            if !messages.is_empty() {
                return messages;
            }
        }
    }

    fn confirm_due(&mut self) -> Vec<Body> {
        self.confirmed_at = unfrozen_clock::now();
        let not_due = self.unconfirmed.split_off(&(self.confirmed_at, u64::MAX));
        let due = std::mem::replace(&mut self.unconfirmed, not_due);
        due.into_values().filter_map(|exit| self.confirm(exit)).collect()
    }

    /// `None` if the attempt was revoked.
    fn attempt_of(&self, exit: &Exit) -> Option<&Attempt> {
        self.attempts.get(&exit.trial).filter(|attempt| attempt.serial == exit.serial)
    }

    fn on_exit(&mut self, mut exit: Exit) -> Option<Body> {
        let attempt = self.attempts.get_mut(&exit.trial).filter(|attempt| attempt.serial == exit.serial)?;
        attempt.files = exit.files.take();
        // Its files may have been on their way since.
        let ended_at = attempt.live.ended_at.get().copied().unwrap_or_else(unfrozen_clock::now);
        let running_time = ended_at.saturating_duration_since(attempt.started);
        let ended = match &exit.ending {
            Ending::Cancelled => return None,
            // A built-in trial catches no signal, so an ending of its own is a true one.
            Ending::Finished(_) if attempt.is_builtin => return self.confirm(exit),
            Ending::Finished(result) if running_time < LONG_TRIAL => Some(result.preview()),
            Ending::Finished(_) | Ending::Lost(_) => None,
        };
        let due = ended_at + running_time.clamp(MIN_UNCONFIRMED, MAX_UNCONFIRMED);
        self.unconfirmed.insert((due, exit.serial), exit);
        ended.map(Body::Ended)
    }

    fn confirm(&mut self, exit: Exit) -> Option<Body> {
        self.attempt_of(&exit)?;
        let attempt = self.attempts.remove(&exit.trial)?;
        match exit.ending {
            Ending::Finished(result) => {
                self.finished.insert(exit.trial, (*result).clone());
                Some(Body::Result(*result))
            }
            Ending::Lost(cause) => Some(attempt.hand_back(exit.trial, cause)),
            Ending::Cancelled => None,
        }
    }

    pub fn acknowledge(&mut self, trials: &[IdBytes]) {
        for trial in trials {
            self.finished.remove(trial);
        }
    }

    pub fn stop(&self, order: StopTrial) {
        if let Some(attempt) = self.attempts.get(&order.trial_id) {
            attempt.live.stop.get_or_init(|| order.reason);
        }
    }

    pub fn revoke(&mut self, trials: &[IdBytes]) {
        for trial in trials {
            tracing::info_span!("trial", id = %short_id(trial)).in_scope(|| tracing::info!("revoked"));
            self.finished.remove(trial);
            if let Some(attempt) = self.attempts.remove(trial) {
                attempt.live.is_revoked.store(true, Ordering::Relaxed);
                attempt.live.cancel.store(true, Ordering::Relaxed);
            }
        }
    }

    /// Kills every trial that still runs, and gives the news of those that ended first.
    pub async fn kill_running(&mut self) -> Vec<Body> {
        for attempt in self.attempts.values() {
            attempt.live.cancel.store(true, Ordering::Relaxed);
        }
        let mut messages = Vec::new();
        while let Some(exit) = self.tasks.join_next().await {
            messages.extend(exit.ok().and_then(|exit| self.on_exit(exit)));
        }
        messages
    }

    pub fn has_unconfirmed(&self) -> bool {
        self.unconfirmed.values().any(|exit| self.attempt_of(exit).is_some())
    }

    /// After [`kill_running`](Self::kill_running): hands back every trial that has no confirmed
    /// ending, for the cause that `cause` gives for its running time.
    pub fn hand_back(&mut self, cause: impl Fn(Duration) -> Cause) -> Vec<Body> {
        self.unconfirmed.clear();
        let returned = |(trial_id, attempt): (IdBytes, Attempt)| {
            let cause = cause(unfrozen_clock::since(attempt.started));
            attempt.hand_back(trial_id, cause)
        };
        self.attempts.drain().map(returned).collect()
    }
}
