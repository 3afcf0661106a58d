//! What one trial may use.

use std::time::Duration;

use crate::Resources;

/// What one trial may use. Of all this, only its CPUs and GPUs enter its id.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Limits {
    /// What it holds of its worker while it runs.
    pub resources: Resources,
    /// Wall-clock time.
    pub time: Option<Duration>,
    /// How often it may be lost before it counts as crashed.
    pub attempts: u16,
    /// How long its worker may be absent before it counts as lost. By default, longer for a longer trial.
    pub patience: Option<Duration>,
}

impl Default for Limits {
    fn default() -> Self {
        Self { resources: Resources::ONE_CPU, time: None, attempts: 3, patience: None }
    }
}

impl Limits {
    /// The limits of a trial that two sweeps share.
    pub fn larger(self, other: Self) -> Self {
        Self {
            resources: self.resources.larger(other.resources),
            time: self.time.zip(other.time).map(|(one, other)| one.max(other)),
            attempts: self.attempts.max(other.attempts),
            patience: self.patience.max(other.patience),
        }
    }

    /// The time as the store and the gRPC messages hold it.
    pub fn time_millis(self) -> Option<u64> {
        self.time.map(|time| time.as_millis() as u64)
    }
}
