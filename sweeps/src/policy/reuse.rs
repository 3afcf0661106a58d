//! Which results count for a trial, so that it need not run.

use cutsweep_model::{Ending, Retry};

use crate::Planned;

/// The run that gave a result.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Origin {
    EarlierRun,
    ThisRun,
}

pub(super) struct ReusePolicy {
    /// Applies to the results of earlier runs.
    pub retry: Retry,
}

impl ReusePolicy {
    pub fn is_reusable(&self, trial: Planned, ending: Ending, origin: Origin) -> bool {
        let limits = trial.needs.limits;
        match origin {
            Origin::ThisRun => ending.is_reusable(limits, Retry::Never),
            Origin::EarlierRun => ending.is_reusable(limits, self.retry),
        }
    }
}
