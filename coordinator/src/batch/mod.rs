//! Worker jobs in a batch system. It grants the machines; the scheduler fills them.

mod command;
mod fleet;
mod generic;
pub(crate) mod slurm;
mod system;
#[cfg(test)]
mod tests;

use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use fleet::Fleet;
pub(crate) use fleet::{Demand, News};
pub use generic::BatchOptions;
pub use system::{BatchError, BatchSystem, JobId, JobPhase, JobStatus, Launcher};

use crate::scheduler::KILL_GRACE;

const STEP: Duration = Duration::from_millis(250);
/// How long cancelled jobs get to leave the queue before the run ends without them.
const DRAIN: Duration = Duration::from_secs(10);

/// A call that takes longer is itself a reason why nothing runs.
const SLOW_CALL: Duration = Duration::from_secs(15);

/// The longest time limit that a trial can have, given how long a job takes to start and to end.
pub fn longest_trial(walltime: Duration) -> Duration {
    walltime.saturating_sub(walltime.mul_f64(0.15).min(Duration::from_secs(90)) + KILL_GRACE)
}

/// What the coordinator and the thread that calls the batch system tell each other.
#[derive(Default)]
pub(crate) struct Board {
    pub demand: Demand,
    pub jobs: Vec<JobStatus>,
    pub news: Vec<News>,
    /// Why there are no more workers.
    reasons: Vec<String>,
    /// When the step began that is being taken.
    step_began: Option<Instant>,
}

/// A batch system's commands can hang for minutes, so they have a thread of their own.
/// Dropping this ends the thread and leaves the jobs for the next coordinator.
pub(crate) struct Cluster {
    /// That of the batch system.
    pub name: &'static str,
    /// What each job has.
    pub resources: cutsweep_model::Resources,
    board: Arc<Mutex<Board>>,
    cancel: Sender<()>,
    thread: std::thread::JoinHandle<Result<(), BatchError>>,
}

fn lock(board: &Mutex<Board>) -> MutexGuard<'_, Board> {
    board.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Cluster {
    pub fn start(launcher: Launcher) -> Self {
        let (board, (cancel, cancelled)) = (Arc::<Mutex<Board>>::default(), channel());
        let (shared, name, resources) = (board.clone(), launcher.system.name(), launcher.resources);
        let thread = std::thread::spawn(move || manage(Fleet::new(launcher), &shared, &cancelled));
        Self { name, resources, board, cancel, thread }
    }

    pub fn board(&self) -> MutexGuard<'_, Board> {
        lock(&self.board)
    }

    /// Why the batch system has brought no more workers.
    pub fn reasons(&self) -> Vec<String> {
        let board = self.board();
        let is_slow = board.step_began.is_some_and(|began| began.elapsed() > SLOW_CALL);
        let slowness = is_slow.then(|| format!("a {} command has not answered yet", self.name));
        board.reasons.iter().cloned().chain(slowness).collect()
    }

    /// Starts cancelling the run's jobs.
    pub fn cancel(&self) {
        // The thread is gone only if it has cancelled already.
        let _ = self.cancel.send(());
    }

    /// Blocks until the cancelled jobs have left the queue.
    pub fn join(self) -> Result<(), BatchError> {
        self.cancel();
        self.thread.join().unwrap_or_else(|_| {
            Err(BatchError::Refused(format!("the thread that calls {} failed", self.name)))
        })
    }
}

fn manage(mut fleet: Fleet, board: &Mutex<Board>, cancelled: &Receiver<()>) -> Result<(), BatchError> {
    let started = Instant::now();
    loop {
        match cancelled.recv_timeout(STEP) {
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return Ok(()),
            Ok(()) => break,
        }
        lock(board).step_began = Some(Instant::now());
        let demand = lock(board).demand.clone();
        let news = fleet.step(started.elapsed(), &demand);
        let is_fatal = news.iter().any(|news| matches!(news, News::Fatal(_)));
        let mut board = lock(board);
        board.news.extend(news);
        (board.jobs, board.reasons, board.step_began) = (fleet.jobs(), fleet.reasons(), None);
        if is_fatal {
            break;
        }
    }
    fleet.cancel()?;
    let cancelled_at = Instant::now();
    while !fleet.has_left_the_queue() && cancelled_at.elapsed() < DRAIN {
        std::thread::sleep(STEP + cancelled_at.elapsed() / 2);
    }
    Ok(())
}
