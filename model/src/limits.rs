//! What one trial may use.

use std::time::Duration;

use crate::Resources;

/// A trial is killed this long after its time limit at the latest.
pub const KILL_GRACE: Duration = Duration::from_secs(3);

/// What one trial may use. Only its CPUs and GPUs enter its id.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Limits {
    /// What the trial reserves on its worker.
    pub resources: Resources,
    /// Wall-clock time.
    pub time: Option<Duration>,
    /// Over all its processes.
    pub cpu_time: Option<Duration>,
    /// How often the trial may be lost before it counts as crashed.
    pub attempts: u16,
    /// How long its worker may be absent before the trial counts as lost. The default grows with the running time.
    pub patience: Option<Duration>,
    /// `None` if the trial has to run to its end.
    pub stop_rule: Option<StopRule>,
}

/// Tells apart the rules by which sweeps may stop their trials early. It is a hash, and is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct StopRule(pub u32);

impl Default for Limits {
    fn default() -> Self {
        Self {
            resources: Resources::ONE_CPU,
            time: None,
            cpu_time: None,
            attempts: 3,
            patience: None,
            stop_rule: None,
        }
    }
}

impl Limits {
    /// The limits of a trial that two sweeps share.
    pub fn larger(self, other: Self) -> Self {
        Self {
            resources: self.resources.larger(other.resources),
            time: self.time.zip(other.time).map(|(one, other)| one.max(other)),
            cpu_time: self.cpu_time.zip(other.cpu_time).map(|(one, other)| one.max(other)),
            attempts: self.attempts.max(other.attempts),
            patience: self.patience.max(other.patience),
            stop_rule: self.stop_rule.filter(|_| self.stop_rule == other.stop_rule),
        }
    }

    /// Whether some limit is on what the trial's processes use, and so needs them to be measured.
    pub fn needs_measuring(self) -> bool {
        self.resources.memory.is_some() || self.cpu_time.is_some()
    }

    pub fn time_millis(self) -> Option<u64> {
        self.time.map(|time| time.as_millis() as u64)
    }

    pub fn cpu_time_millis(self) -> Option<u64> {
        self.cpu_time.map(|time| time.as_millis() as u64)
    }
}
