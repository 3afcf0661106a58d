//! Shows the source each result before it is stored, so that no round of a search, of `seeds.until` or of
//! `after` waits for that. If the result never comes, all that followed from its preview is undone.

use std::collections::HashSet;
use std::time::Duration;

use cutsweep_model::{Group, Observation, TrialKey, WorkerId};
use cutsweep_store::{Change, Generation};

use super::Coordinator;

/// A worker confirms an ending within a second. One that is frozen must not hold up the results of the others.
const CONFIRMATION_TIMEOUT: Duration = Duration::from_secs(5);

impl Coordinator {
    /// A trial has ended on a worker, which has yet to confirm that.
    pub(super) fn preview_unconfirmed(&mut self, worker: WorkerId, trial: TrialKey, result: Observation) {
        if self.scheduler.worker_of(trial) == Some(worker) && self.backlog.previewed_on(trial).is_none() {
            self.backlog.push_preview(trial, worker, self.started.elapsed());
            self.preview(trial, result);
        }
    }

    pub(super) fn preview(&mut self, trial: TrialKey, mut result: Observation) {
        // Storing a rerun's result sets the earlier files aside.
        result.has_files |= self.ledger.rerun(trial).generation != Generation::FIRST;
        self.source.preview(&result);
        self.take_proposals();
    }

    /// The worker no longer has the trial, so any ending that it told of will not be confirmed.
    pub(super) fn note_attempt_is_over(&mut self, worker: WorkerId, trial: TrialKey) {
        if self.backlog.previewed_on(trial) == Some(worker) {
            self.backlog.remove_preview(trial);
            self.withdrawn.push(trial);
        }
    }

    pub(super) fn withdraw_overdue_preview(&mut self) {
        if let Some((trial, since)) = self.backlog.blocking_preview()
            && self.started.elapsed() > since + CONFIRMATION_TIMEOUT
        {
            self.backlog.remove_preview(trial);
            self.withdrawn.push(trial);
        }
    }

    /// Undoes what followed from the trial's preview.
    pub(super) fn withdraw(&mut self, trial: TrialKey) {
        let id = self.ledger.id(trial);
        tracing::debug!(trial = %id.short(), "its ending was not confirmed");
        let mut retracted = HashSet::new();
        for retraction in self.source.withdraw(id) {
            self.write(Change::Retract { position: self.recorded.row_position(retraction.position) });
            retracted.extend(self.ledger.retract(retraction));
        }
        self.backlog.discard(|change| {
            matches!(change, Change::Result { trial, .. } | Change::Crash { trial, .. } | Change::Reopen(trial)
                if retracted.contains(trial))
        });
        for trial in retracted {
            if self.unstored_starts.remove(&trial).is_some() {
                continue;
            }
            self.scheduler.on_retracted(trial);
            // The source has seen a preview of its result, if it has one.
            self.backlog.remove_preview(trial);
            self.withdrawn.push(trial);
        }
    }

    /// The group's gate has closed again, so the results of its trials that are not yet stored do not count.
    pub(super) fn discard_results_of(&mut self, group: Group) {
        let is_in_group = |change: &Change| matches!(change, Change::Result { trial, .. } if self.scheduler.group_of(*trial) == Some(group));
        for trial in self.backlog.discard(is_in_group) {
            self.scheduler.on_refused(trial);
            self.withdrawn.push(trial);
        }
    }
}
