//! The thread that checks results and commits them in groups. Both may wait for a slow file system.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::thread::Thread;
use std::time::{Duration, Instant};

use cutsweep_model::TrialKey;
use cutsweep_proto::layout::Layout;
use cutsweep_store::{Change, Durability, Store, StoreError};
use tokio::sync::mpsc::UnboundedSender;

use super::trial_files;
use crate::{StaleInputs, Tasks};

/// The pause after each commit of results, in which the next group gathers. Slots do not wait for these commits.
const COMMIT_INTERVAL: Duration = Duration::from_millis(25);
/// What is committed reaches `run.db` itself, and not only its log, within this time.
const CHECKPOINT_INTERVAL: Duration = Duration::from_secs(1);
/// A commit that takes longer is worth a line in the log.
const SLOW_COMMIT: Duration = Duration::from_secs(2);

/// What became of a group of changes.
#[derive(Default)]
pub(crate) struct Written {
    /// The changes that are on disk.
    pub changes: Vec<Change>,
    /// The results that were not stored.
    pub refused: Vec<(TrialKey, StaleInputs)>,
}

pub(crate) type Committed = Result<Written, StoreError>;

/// The driver's end of the thread.
pub(crate) struct Writer {
    changes: mpsc::Sender<Change>,
    thread: Thread,
    is_hurried: Arc<AtomicBool>,
}

impl Writer {
    /// The thread ends, and closes `committed`, after a failure or once the writer is dropped.
    pub fn spawn(store: Store, tasks: Arc<dyn Tasks>, committed: UnboundedSender<Committed>) -> Self {
        let (sender, changes) = mpsc::channel();
        let is_hurried = Arc::new(AtomicBool::new(false));
        let hurry = is_hurried.clone();
        let handle = std::thread::spawn(move || {
            if let Err(error) = write_all(&store, &*tasks, &changes, &hurry, &committed) {
                // Nobody listens if the run has ended.
                let _ = committed.send(Err(error));
            }
        });
        Self { changes: sender, thread: handle.thread().clone(), is_hurried }
    }

    pub fn send(&self, change: Change) {
        let is_urgent = is_urgent(&change);
        // The thread is gone only after a failure, which it has reported.
        let _ = self.changes.send(change);
        if is_urgent {
            self.thread.unpark();
        }
    }

    /// Ends the pause in which results gather.
    pub fn commit_now(&self) {
        self.is_hurried.store(true, Ordering::Release);
        self.thread.unpark();
    }
}

fn write_all(
    store: &Store,
    tasks: &dyn Tasks,
    changes: &mpsc::Receiver<Change>,
    is_hurried: &AtomicBool,
    committed: &UnboundedSender<Committed>,
) -> Result<(), StoreError> {
    let mut gathered = Vec::new();
    let mut next_commit = Instant::now();
    let mut checkpoint_at = Some(Instant::now());
    loop {
        if checkpoint_at.take_if(|moment| *moment <= Instant::now()).is_some() {
            store.checkpoint()?;
        }
        if gathered.is_empty() {
            let wait = checkpoint_at
                .map_or(Duration::MAX, |moment| moment.saturating_duration_since(Instant::now()));
            match changes.recv_timeout(wait) {
                Ok(first) => gathered.push(first),
                Err(mpsc::RecvTimeoutError::Timeout) => continue,
                Err(mpsc::RecvTimeoutError::Disconnected) => return Ok(()),
            }
        } else {
            // Not on the channel, where each result would wake the thread. `Writer` ends this wait if need be.
            std::thread::park_timeout(next_commit.saturating_duration_since(Instant::now()));
        }
        let is_due = is_hurried.swap(false, Ordering::Acquire) || Instant::now() >= next_commit;
        gathered.extend(changes.try_iter());
        let written = if is_due {
            let written = check(store, tasks, std::mem::take(&mut gathered))?;
            commit(store, &written.changes, Durability::PowerLoss)?;
            next_commit = Instant::now() + COMMIT_INTERVAL;
            written
        } else {
            let changes: Vec<Change> = gathered.extract_if(.., |change| is_urgent(change)).collect();
            if changes.is_empty() {
                continue;
            }
            commit(store, &changes, Durability::Kill)?;
            Written { changes, refused: Vec::new() }
        };
        checkpoint_at.get_or_insert(Instant::now() + CHECKPOINT_INTERVAL);
        if committed.send(Ok(written)).is_err() {
            return Ok(());
        }
    }
}

/// A slot may be idle until a proposal is stored. Retractions have to keep their order among proposals.
fn is_urgent(change: &Change) -> bool {
    matches!(change, Change::Propose { .. } | Change::Retract { .. })
}

fn commit(store: &Store, changes: &[Change], durability: Durability) -> Result<(), StoreError> {
    let started = Instant::now();
    store.commit(changes, durability)?;
    if started.elapsed() > SLOW_COMMIT {
        tracing::warn!(changes = changes.len(), took = ?started.elapsed(), "the store is slow to commit");
    }
    Ok(())
}

fn check(store: &Store, tasks: &dyn Tasks, group: Vec<Change>) -> Result<Written, StoreError> {
    // Trials fail once their folders have moved, and those failures must not be stored.
    store.check_in_place()?;
    let (mut written, asked, layout) =
        (Written::default(), Instant::now(), Layout(store.folder().to_owned()));
    for mut change in group {
        if let Change::Result { trial, id, index, accepted, rerun, .. } = &mut change {
            let checked = match *index {
                Some(index) => tasks.check(index, accepted.result(), asked),
                None if store.watched_for(*trial)?.is_some_and(|files| tasks.are_unchanged(&files)) => Ok(()),
                None => Err(StaleInputs::Unverifiable),
            };
            let on_worker =
                if accepted.result().has_stale_files { Err(StaleInputs::Unverifiable) } else { Ok(()) };
            if let Err(cause) = checked.and(on_worker) {
                trial_files::refuse(&layout, *id, accepted, *rerun)?;
                written.refused.push((*trial, cause));
                continue;
            }
            trial_files::accept(&layout, *id, accepted, *rerun)?;
        }
        written.changes.push(change);
    }
    Ok(written)
}
