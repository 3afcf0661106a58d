//! Which groups of trials may start.

use std::collections::{BTreeMap, BTreeSet};

use cutsweep_model::{Gate, Group};

use super::TrialKey;
use super::queue::Placement;

#[derive(Default)]
pub(super) struct Gates {
    gates: BTreeMap<Group, Gate>,
    /// The failures that are not yet stored. A quick trial's slot is free long before that, and
    /// hundreds more could fail meanwhile.
    failing: BTreeMap<Group, BTreeSet<TrialKey>>,
}

impl Gates {
    pub fn set(&mut self, group: Group, gate: Gate) {
        self.gates.insert(group, gate);
    }

    pub fn get(&self, group: Group) -> Gate {
        self.gates.get(&group).copied().unwrap_or(Gate::Open)
    }

    pub fn are_in_use(&self) -> bool {
        !self.gates.is_empty()
    }

    pub fn let_pass(&self, group: Group, placement: Placement) -> bool {
        match self.get(group) {
            // Failures are held back until this trial has shown whose fault they are.
            _ if placement == Placement::ProvenWorker => true,
            Gate::Open => true,
            Gate::OpenForFailures(count) => self.failing.get(&group).map_or(0, BTreeSet::len) < count,
            Gate::Waiting | Gate::Stopped => false,
        }
    }

    pub fn note_failing(&mut self, group: Group, trial: TrialKey) {
        if self.get(group) != Gate::Open {
            self.failing.entry(group).or_default().insert(trial);
        }
    }

    /// Its failure is stored, or does not count.
    pub fn note_settled(&mut self, group: Group, trial: TrialKey) {
        if let Some(failing) = self.failing.get_mut(&group) {
            failing.remove(&trial);
        }
    }
}
