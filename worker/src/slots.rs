//! The trials that a worker holds. They outlive any one connection.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use proto::assignment::Task;
use proto::returned::Cause;
use proto::worker_message::Body;
use proto::{Assignment, Holdings, InputChunk, Returned, Status, TrialResult};
use tokio::task::JoinSet;

use crate::supervise::{Ending, Supervisor};

/// Slurm signals a job's processes all at once. A trial that dies of that must not be blamed
/// before the worker has seen the signal too.
const SIGNAL_SKEW: Duration = Duration::from_millis(300);

type TrialId = Vec<u8>;

struct Running {
    cancel: Arc<AtomicBool>,
    started: Instant,
}

/// A trial's process has ended. The flag tells one attempt from a later one.
pub(crate) struct Ended(TrialId, Arc<AtomicBool>, Ending);

pub(crate) struct Slots {
    supervisor: Arc<Supervisor>,
    tasks: JoinSet<Ended>,
    running: HashMap<TrialId, Running>,
    /// Results that the coordinator has not yet stored.
    finished: HashMap<TrialId, TrialResult>,
    inputs: HashMap<Vec<u8>, Arc<Vec<u8>>>,
    partial_input: Vec<u8>,
    is_under_slurm: bool,
}

impl Slots {
    pub fn new(is_under_slurm: bool) -> std::io::Result<Self> {
        Ok(Self {
            supervisor: Arc::new(Supervisor::new()?),
            tasks: JoinSet::new(),
            running: HashMap::new(),
            finished: HashMap::new(),
            inputs: HashMap::new(),
            partial_input: Vec::new(),
            is_under_slurm,
        })
    }

    pub fn holdings(&self) -> Holdings {
        Holdings {
            running: self.running.keys().cloned().collect(),
            finished: self.finished.keys().cloned().collect(),
        }
    }

    /// What to send first on a new connection, after the greeting.
    pub fn reconnect(&mut self) -> impl Iterator<Item = Body> {
        self.partial_input.clear();
        self.finished.values().cloned().map(Body::Result)
    }

    pub fn receive_input(&mut self, chunk: InputChunk) {
        self.partial_input.extend(chunk.data);
        if chunk.is_last {
            self.inputs.insert(chunk.hash, Arc::new(std::mem::take(&mut self.partial_input)));
        }
    }

    /// Starts the trial, unless it is here already; then gives its result, if it has one.
    pub fn start(&mut self, assignment: Assignment) -> Option<Body> {
        let id = assignment.trial_id.clone();
        if self.running.contains_key(&id) || self.finished.contains_key(&id) {
            return self.finished.get(&id).cloned().map(Body::Result);
        }
        let input = match &assignment.task {
            Some(Task::Builtin(task)) => self.inputs.get(&task.input_hash).cloned(),
            _ => None,
        };
        let cancel = Arc::new(AtomicBool::new(false));
        self.running.insert(id.clone(), Running { cancel: cancel.clone(), started: Instant::now() });
        let (supervisor, is_under_slurm) = (self.supervisor.clone(), self.is_under_slurm);
        self.tasks.spawn_blocking(move || {
            let ending = supervisor.run(assignment, input, &cancel);
            match &ending {
                Ending::Killed => std::thread::sleep(SIGNAL_SKEW),
                Ending::Finished(result) if is_under_slurm && result.status() == Status::Failed => {
                    std::thread::sleep(SIGNAL_SKEW)
                }
                _ => {}
            }
            Ended(id, cancel, ending)
        });
        None
    }

    /// Waits until some trial's process has ended.
    pub async fn next_ended(&mut self) -> Ended {
        loop {
            match self.tasks.join_next().await {
                Some(Ok(ended)) => return ended,
                Some(Err(error)) => std::panic::resume_unwind(error.into_panic()),
                None => std::future::pending().await,
            }
        }
    }

    /// Keeps the trial's result, and gives the message about it.
    pub fn settle(&mut self, Ended(id, attempt, ending): Ended) -> Option<Body> {
        self.running.get(&id).filter(|running| Arc::ptr_eq(&running.cancel, &attempt))?;
        self.running.remove(&id);
        match ending {
            Ending::Finished(result) => {
                self.finished.insert(id, result.clone());
                Some(Body::Result(result))
            }
            Ending::Killed => Some(Body::Returned(Returned { trial_id: id, cause: Cause::Killed.into() })),
            Ending::Cancelled => None,
        }
    }

    pub fn acknowledge(&mut self, id: &[u8]) {
        self.finished.remove(id);
    }

    pub fn revoke(&mut self, id: &[u8]) {
        self.finished.remove(id);
        self.running.remove(id).into_iter().for_each(|running| running.cancel.store(true, Ordering::Relaxed));
    }

    /// Kills every trial. Gives the results of those that succeeded first, and hands
    /// back the others for the cause that `cause` gives for their running time.
    pub async fn hand_back(&mut self, cause: impl Fn(Duration) -> Cause) -> Vec<Body> {
        self.running.values().for_each(|running| running.cancel.store(true, Ordering::Relaxed));
        let mut messages = Vec::new();
        while let Some(ended) = self.tasks.join_next().await {
            if let Ok(ended) = ended
                && matches!(&ended.2, Ending::Finished(result) if result.status() == Status::Ok)
            {
                messages.extend(self.settle(ended));
            }
        }
        let returned = |(trial_id, running): (TrialId, Running)| Returned {
            trial_id,
            cause: cause(running.started.elapsed()).into(),
        };
        messages.extend(self.running.drain().map(returned).map(Body::Returned));
        messages
    }
}
