//! Worker jobs in a batch system. The system grants the machines, and the coordinator's scheduler fills them.

mod job;
mod policy;
#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::time::{Duration, Instant};

use cutsweep_model::Resources;
use parking_lot::Mutex;
pub use policy::{Demand, FleetEvent, FleetPolicy};

use crate::{BatchError, CommandRunner, JobStatus, Launcher};

const STEP: Duration = Duration::from_millis(250);
/// How long cancelled jobs get to leave the queue before the run ends without them, and each command from then on.
const CANCEL_TIMEOUT: Duration = Duration::from_secs(10);
/// A call that takes longer is itself a reason why nothing runs.
const SLOW_CALL: Duration = Duration::from_secs(15);

/// What the coordinator and the fleet's thread tell each other.
#[derive(Default)]
struct Shared {
    demand: Demand,
    jobs: Vec<JobStatus>,
    events: Vec<FleetEvent>,
    /// Why no more workers have come.
    reasons: Vec<String>,
    /// Set while the thread takes a step.
    step_began: Option<Instant>,
}

/// A run's worker jobs. A batch system's commands can hang for minutes, so they have a thread of their own.
/// Dropping the fleet ends that thread, and leaves the jobs for the next coordinator.
pub struct Fleet {
    pub system_name: &'static str,
    pub job_resources: Resources,
    shared: Arc<Mutex<Shared>>,
    cancel: Sender<()>,
    runner: CommandRunner,
    thread: std::thread::JoinHandle<Result<(), BatchError>>,
}

impl Fleet {
    pub fn start(launcher: Launcher) -> Self {
        let shared = Arc::<Mutex<Shared>>::default();
        let (cancel, cancelled) = channel();
        Self {
            system_name: launcher.system.name(),
            job_resources: launcher.resources,
            shared: shared.clone(),
            cancel,
            runner: launcher.runner.clone(),
            thread: std::thread::spawn(move || manage(FleetPolicy::new(launcher), &shared, &cancelled)),
        }
    }

    pub fn update_demand(&self, update: impl FnOnce(&mut Demand)) {
        update(&mut self.shared.lock().demand);
    }

    pub fn jobs(&self) -> Vec<JobStatus> {
        self.shared.lock().jobs.clone()
    }

    pub fn take_events(&self) -> Vec<FleetEvent> {
        std::mem::take(&mut self.shared.lock().events)
    }

    /// Why the batch system has brought no more workers.
    pub fn reasons(&self) -> Vec<String> {
        let shared = self.shared.lock();
        let mut reasons = shared.reasons.clone();
        if shared.step_began.is_some_and(|began| began.elapsed() > SLOW_CALL) {
            reasons.push(format!("a {} command has not answered yet", self.system_name));
        }
        reasons
    }

    /// Starts cancelling the run's jobs.
    pub fn cancel(&self) {
        self.runner.set_time_limit(CANCEL_TIMEOUT);
        // The thread is gone only if it has cancelled already.
        let _ = self.cancel.send(());
    }

    /// Blocks until the cancelled jobs have left the queue.
    pub fn join(self) -> Result<(), BatchError> {
        self.cancel();
        self.thread.join().unwrap_or_else(|_| {
            Err(BatchError::Refused(format!("the thread that calls {} failed", self.system_name)))
        })
    }
}

fn manage(
    mut policy: FleetPolicy,
    shared: &Mutex<Shared>,
    cancelled: &Receiver<()>,
) -> Result<(), BatchError> {
    let started = Instant::now();
    loop {
        match cancelled.recv_timeout(STEP) {
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return Ok(()),
            Ok(()) => break,
        }
        shared.lock().step_began = Some(Instant::now());
        let demand = shared.lock().demand.clone();
        let events = policy.step(started.elapsed(), &demand);
        let is_fatal = events.iter().any(|event| matches!(event, FleetEvent::Fatal(_)));
        let mut shared = shared.lock();
        shared.events.extend(events);
        shared.jobs = policy.jobs();
        shared.reasons = policy.reasons();
        shared.step_began = None;
        if is_fatal {
            break;
        }
    }
    policy.cancel()?;
    let cancelled_at = Instant::now();
    while !policy.has_left_the_queue() && cancelled_at.elapsed() < CANCEL_TIMEOUT {
        std::thread::sleep(STEP + cancelled_at.elapsed() / 2);
    }
    Ok(())
}
