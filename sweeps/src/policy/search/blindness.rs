//! What to tell the user of a search whose trials give no number for its goal.

use std::collections::BTreeSet;

use cutsweep_model::text::counted;
use cutsweep_model::{Goals, Observation, Status};

use crate::space::axis::a_few;

/// More names than a message would list.
const MAX_NAMES: usize = 100;

/// What the search's trials gave instead.
#[derive(Default)]
pub(super) struct Seen {
    /// The metrics that were numbers, in trials that ended `ok`.
    metrics: BTreeSet<String>,
    statuses: BTreeSet<&'static str>,
}

impl Seen {
    pub fn note(&mut self, result: &Observation) {
        self.statuses.insert(result.ending.status.word());
        if result.ending.status == Status::Ok && self.metrics.len() < MAX_NAMES {
            let nested = result.metrics.nested();
            let numbers =
                result.metrics.iter().chain(nested.iter()).filter(|(name, _)| result.number(name).is_some());
            self.metrics.extend(numbers.map(|(name, _)| name.to_owned()));
        }
    }

    pub fn error(&self, goals: &Goals, points: usize) -> String {
        let is_missing = |metric: &&str| !self.metrics.contains(*metric);
        let missing = goals.metrics().find(is_missing).unwrap_or(&goals.first().metric);
        let metrics = Vec::from_iter(&self.metrics);
        let instead = if !self.statuses.contains(Status::Ok.word()) {
            format!("Their trials ended as {}.", Vec::from_iter(self.statuses.iter().copied()).join(" or "))
        } else if metrics.is_empty() {
            "They gave no numbers at all.".to_owned()
        } else {
            format!("They gave {}.", a_few(metrics.len(), |place| format!("`{}`", metrics[place])).join(", "))
        };
        format!(
            "the search has stopped, as its first {} gave no number for `{missing}`. {instead}",
            counted(points, "point")
        )
    }
}
