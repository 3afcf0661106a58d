//! The thread that checks results and commits them in groups. Both may wait for a slow file system.

use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant, SystemTime};

use tokio::sync::mpsc::UnboundedSender;

use crate::scheduler::TrialKey;
use crate::store::Change;
use crate::{Doubt, Store, StoreError, Tasks, trial_files};

/// The pause after each commit, in which the next group gathers. Slots do not wait for commits.
const GATHER: Duration = Duration::from_millis(25);
/// What is committed reaches `run.db` itself, and not only its log, within this time.
const CHECKPOINT: Duration = Duration::from_secs(1);
/// A commit that takes longer is worth a line in the log.
const SLOW_COMMIT: Duration = Duration::from_secs(2);

/// What became of a group of changes.
#[derive(Default)]
pub(crate) struct Written {
    /// Those that are on disk.
    pub changes: Vec<Change>,
    /// The results that were not stored.
    pub refused: Vec<(TrialKey, Doubt)>,
}

pub(crate) type Committed = Result<Written, StoreError>;

/// The thread ends, and closes `committed`, after a failure or once the sender is dropped.
pub(crate) fn spawn(
    store: Store,
    tasks: Arc<dyn Tasks>,
    committed: UnboundedSender<Committed>,
) -> mpsc::Sender<Change> {
    let (sender, changes) = mpsc::channel();
    std::thread::spawn(move || {
        if let Err(error) = write_all(&store, &*tasks, &changes, &committed) {
            // Nobody listens if the run has ended.
            let _ = committed.send(Err(error));
        }
    });
    sender
}

fn write_all(
    store: &Store,
    tasks: &dyn Tasks,
    changes: &mpsc::Receiver<Change>,
    committed: &UnboundedSender<Committed>,
) -> Result<(), StoreError> {
    let mut checkpoint_at = Some(Instant::now());
    loop {
        if checkpoint_at.take_if(|moment| *moment <= Instant::now()).is_some() {
            store.checkpoint()?;
        }
        let wait =
            checkpoint_at.map_or(Duration::MAX, |moment| moment.saturating_duration_since(Instant::now()));
        let first = match changes.recv_timeout(wait) {
            Ok(first) => first,
            Err(mpsc::RecvTimeoutError::Timeout) => continue,
            Err(mpsc::RecvTimeoutError::Disconnected) => return Ok(()),
        };
        let group: Vec<Change> = std::iter::once(first).chain(changes.try_iter()).collect();
        let written = check(store, tasks, group)?;
        let started = Instant::now();
        store.commit(&written.changes)?;
        if started.elapsed() > SLOW_COMMIT {
            tracing::warn!(changes = written.changes.len(), took = ?started.elapsed(), "the store is slow to commit");
        }
        checkpoint_at.get_or_insert(Instant::now() + CHECKPOINT);
        if committed.send(Ok(written)).is_err() {
            return Ok(());
        }
        std::thread::sleep(GATHER);
    }
}

fn check(store: &Store, tasks: &dyn Tasks, group: Vec<Change>) -> Result<Written, StoreError> {
    let mut written = Written::default();
    for mut change in group {
        if let Change::Result { trial, index, accepted, scripts, .. } = &mut change {
            let micros = Duration::from_micros(accepted.result.started_at_micros.max(0).unsigned_abs());
            let started = SystemTime::UNIX_EPOCH + micros;
            let checked = match *index {
                Some(index) => tasks.check(index, started),
                None => {
                    let files =
                        store.files_of(*trial)?.filter(|files| tasks.are_unchanged(&files.inputs, started));
                    files.map(|files| files.scripts).ok_or(Doubt::Unverifiable)
                }
            };
            match checked {
                Ok(listing) => *scripts = listing,
                Err(doubt) => {
                    written.refused.push((*trial, doubt));
                    continue;
                }
            }
            trial_files::save(store.folder(), &mut accepted.result)?;
        }
        written.changes.push(change);
    }
    Ok(written)
}
