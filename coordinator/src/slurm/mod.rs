//! Worker jobs on a Slurm cluster. Slurm grants the machines; the scheduler fills them.

mod commands;
mod fleet;
mod script;
#[cfg(test)]
mod tests;

use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use cutsweep_proto::SlurmJob;
use fleet::Fleet;
pub(crate) use fleet::{Demand, News};
pub use script::{SlurmOptions, shell_quoted};

const STEP: Duration = Duration::from_millis(250);
/// How long cancelled jobs get to leave the queue before the run ends without them.
const DRAIN: Duration = Duration::from_secs(10);

/// What the coordinator and the thread that calls Slurm tell each other.
#[derive(Default)]
pub(crate) struct Board {
    pub demand: Demand,
    pub jobs: Vec<SlurmJob>,
    pub news: Vec<News>,
}

/// Slurm's commands can hang for minutes, so they have a thread of their own.
/// Dropping this ends the thread and leaves the jobs for the next coordinator.
pub(crate) struct Cluster {
    board: Arc<Mutex<Board>>,
    cancel: Sender<()>,
    thread: std::thread::JoinHandle<Result<(), String>>,
}

fn lock(board: &Mutex<Board>) -> MutexGuard<'_, Board> {
    board.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Cluster {
    pub fn start(options: SlurmOptions) -> std::io::Result<Self> {
        std::fs::create_dir_all(options.folder.join(script::OUTPUT_FOLDER))?;
        let (board, (cancel, cancelled)) = (Arc::<Mutex<Board>>::default(), channel());
        let shared = board.clone();
        Ok(Self {
            board,
            cancel,
            thread: std::thread::spawn(move || {
                manage(Fleet::new(commands::Installed, options), &shared, &cancelled)
            }),
        })
    }

    pub fn board(&self) -> MutexGuard<'_, Board> {
        lock(&self.board)
    }

    /// Starts cancelling the run's jobs.
    pub fn cancel(&self) {
        // The thread is gone only if it has cancelled already.
        let _ = self.cancel.send(());
    }

    /// Blocks until the cancelled jobs have left the queue.
    pub fn join(self) -> Result<(), String> {
        self.cancel();
        self.thread.join().unwrap_or_else(|_| Err("the thread that calls Slurm failed".to_owned()))
    }
}

fn manage(
    mut fleet: Fleet<commands::Installed>,
    board: &Mutex<Board>,
    cancelled: &Receiver<()>,
) -> Result<(), String> {
    let started = Instant::now();
    loop {
        match cancelled.recv_timeout(STEP) {
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => return Ok(()),
            Ok(()) => break,
        }
        let demand = lock(board).demand.clone();
        let news = fleet.step(started.elapsed(), &demand);
        let is_hopeless = news.iter().any(|news| matches!(news, News::Fatal(_)));
        let mut board = lock(board);
        board.news.extend(news);
        board.jobs = fleet.jobs();
        if is_hopeless {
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
