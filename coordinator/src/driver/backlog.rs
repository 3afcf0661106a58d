//! The results that must not reach the store before a previewed one does.
//!
//! A worker confirms a trial's ending only after a pause, but the source sees a preview of it at once. Any later
//! result may rest on that preview. So it waits here, in order, and can be taken out if the preview is withdrawn.

use std::collections::{BTreeMap, HashMap};

use cutsweep_model::{TrialKey, WorkerId};
use cutsweep_store::Change;

use crate::driver::writer::Written;
use crate::scheduler::Time;

#[derive(Default)]
pub(super) struct Backlog {
    /// By their serial numbers.
    entries: BTreeMap<u64, Entry>,
    next_serial: u64,
    /// The serial number of each trial's open preview.
    previews: HashMap<TrialKey, u64>,
    /// How many entries have left for the writer, and how many of those it has dealt with.
    released: usize,
    written: usize,
    /// How many changes went past the entries, and are still with the writer.
    passing: usize,
}

/// Whether the change is about how a trial ended, as opposed to what is running.
fn has_to_wait(change: &Change) -> bool {
    match change {
        Change::Result { .. }
        | Change::Crash { .. }
        | Change::Reopen(_)
        | Change::Loss { .. }
        | Change::Refund { .. } => true,
        Change::Propose { .. }
        | Change::Retract { .. }
        | Change::Steps { .. }
        | Change::Enrol(_)
        | Change::Forget(_) => false,
    }
}

enum Entry {
    /// Keeps the place of the trial's result.
    Preview {
        trial: TrialKey,
        worker: WorkerId,
        since: Time,
    },
    /// Holds back what follows until all that precedes it is written. The writer may still refuse a result.
    Fence {
        released_before: Option<usize>,
    },
    Change(Box<Change>),
}

impl Backlog {
    /// Gives the change back if it may go to the writer at once.
    #[must_use]
    pub fn push(&mut self, change: Change) -> Option<Change> {
        if !has_to_wait(&change) {
            self.passing += 1;
            return Some(change);
        }
        self.push_entry(Entry::Change(Box::new(change)));
        None
    }

    pub fn push_fence(&mut self) {
        self.push_entry(Entry::Fence { released_before: None });
    }

    pub fn push_preview(&mut self, trial: TrialKey, worker: WorkerId, since: Time) {
        self.previews.insert(trial, self.next_serial);
        self.push_entry(Entry::Preview { trial, worker, since });
    }

    fn push_entry(&mut self, entry: Entry) {
        self.entries.insert(self.next_serial, entry);
        self.next_serial += 1;
    }

    /// The worker whose ending of the trial was previewed, and is not yet confirmed.
    pub fn previewed_on(&self, trial: TrialKey) -> Option<WorkerId> {
        match self.entries.get(self.previews.get(&trial)?)? {
            Entry::Preview { worker, .. } => Some(*worker),
            Entry::Fence { .. } | Entry::Change(_) => None,
        }
    }

    /// Puts a trial's result in the place of its preview, or else at the end.
    pub fn confirm(&mut self, trial: TrialKey, result: Change) {
        let entry = Entry::Change(Box::new(result));
        match self.previews.remove(&trial) {
            Some(serial) => drop(self.entries.insert(serial, entry)),
            None => self.push_entry(entry),
        }
    }

    pub fn remove_preview(&mut self, trial: TrialKey) {
        if let Some(serial) = self.previews.remove(&trial) {
            self.entries.remove(&serial);
        }
    }

    /// The preview that holds up everything else, and when it came.
    pub fn blocking_preview(&self) -> Option<(TrialKey, Time)> {
        match *self.entries.first_key_value()?.1 {
            Entry::Preview { trial, since, .. } => Some((trial, since)),
            Entry::Fence { .. } | Entry::Change(_) => None,
        }
    }

    /// Takes out the changes that `is_void` picks, and gives their trials.
    pub fn discard(&mut self, is_void: impl Fn(&Change) -> bool) -> Vec<TrialKey> {
        let mut trials = Vec::new();
        self.entries.retain(|_, entry| match entry {
            Entry::Change(change) if is_void(change) => {
                trials.extend(change.trial());
                false
            }
            _ => true,
        });
        trials
    }

    /// The next change that may go to the writer.
    pub fn release(&mut self) -> Option<Change> {
        loop {
            let mut first = self.entries.first_entry()?;
            match first.get_mut() {
                Entry::Preview { .. } => return None,
                Entry::Fence { released_before } => {
                    if *released_before.get_or_insert(self.released) > self.written {
                        return None;
                    }
                }
                Entry::Change(_) => {}
            }
            if let Entry::Change(change) = first.remove() {
                self.released += 1;
                return Some(*change);
            }
        }
    }

    /// Whether a fence holds up the rest.
    pub fn waits_for_writer(&self) -> bool {
        matches!(self.entries.first_key_value(), Some((_, Entry::Fence { .. })))
    }

    pub fn note_written(&mut self, written: &Written) {
        let waited = written.changes.iter().filter(|change| has_to_wait(change)).count();
        self.written += waited + written.refused.len();
        self.passing -= written.changes.len() - waited;
    }

    /// How much is not yet on disk, here or with the writer.
    pub fn uncommitted(&self) -> usize {
        self.entries.len() + self.released - self.written + self.passing
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const WORKER: WorkerId = WorkerId(1);

    /// Stands for any change of that trial.
    fn change(trial: u32) -> Change {
        Change::Reopen(TrialKey(trial))
    }

    fn released(backlog: &mut Backlog) -> Vec<u32> {
        std::iter::from_fn(|| backlog.release()).map(|change| change.trial().unwrap().0).collect()
    }

    #[test]
    fn results_leave_in_the_order_of_their_previews() {
        let mut backlog = Backlog::default();
        assert!(backlog.push(change(0)).is_none());
        backlog.push_preview(TrialKey(1), WORKER, Time::ZERO);
        assert!(backlog.push(change(2)).is_none());
        backlog.push_preview(TrialKey(3), WORKER, Time::ZERO);
        backlog.confirm(TrialKey(3), change(3));
        assert_eq!(released(&mut backlog), [0]);
        backlog.confirm(TrialKey(1), change(1));
        assert_eq!(released(&mut backlog), [1, 2, 3]);
        assert_eq!(backlog.uncommitted(), 4);
    }

    #[test]
    fn a_fence_opens_once_the_writer_has_dealt_with_all_before_it() {
        let mut backlog = Backlog::default();
        assert!(backlog.push(change(0)).is_none());
        backlog.push_fence();
        assert!(backlog.push(change(1)).is_none());
        assert_eq!(released(&mut backlog), [0]);
        let passing = backlog.push(Change::Forget(WORKER));
        backlog.note_written(&Written { changes: vec![passing.unwrap()], refused: Vec::new() });
        assert_eq!(released(&mut backlog), [0; 0]);
        backlog.note_written(&Written { changes: vec![change(0)], refused: Vec::new() });
        assert_eq!(released(&mut backlog), [1]);
    }
}
