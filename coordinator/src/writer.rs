//! The thread that commits results in groups.

use std::sync::mpsc;
use std::time::Duration;

use tokio::sync::mpsc::UnboundedSender;

use crate::store::Change;
use crate::{Store, StoreError};

/// The pause after each commit, in which the next group gathers. Slots do not wait for commits.
const GATHER: Duration = Duration::from_millis(25);

/// A group of changes that is on disk, or why it is not.
pub(crate) type Committed = Result<Vec<Change>, StoreError>;

/// The thread ends, and closes `committed`, after a failure or once the sender is dropped.
pub(crate) fn spawn(store: Store, committed: UnboundedSender<Committed>) -> mpsc::Sender<Change> {
    let (sender, changes) = mpsc::channel();
    std::thread::spawn(move || {
        while let Ok(first) = changes.recv() {
            let group: Vec<Change> = std::iter::once(first).chain(changes.try_iter()).collect();
            let outcome = store.commit(&group).map(|()| group);
            let failed = outcome.is_err();
            if committed.send(outcome).is_err() || failed {
                return;
            }
            std::thread::sleep(GATHER);
        }
    });
    sender
}
