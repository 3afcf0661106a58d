//! Whether a stored result is reused, or its trial has to run again.

use crate::{Limits, Status};

/// Whether trials that ended `failed` or `crashed` run again.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Retry {
    #[default]
    Never,
    Failed,
}

/// How a trial ended, and under which limits.
#[derive(Clone, Copy, Debug, Default)]
pub struct Ending {
    pub status: Status,
    pub attempts: u32,
    pub limits: Limits,
    /// Such a result stays readable until the trial's next result replaces it.
    pub is_marked_for_rerun: bool,
}

impl Ending {
    /// Whether a run that gives the trial these limits takes this result.
    pub fn is_reusable(&self, limits: Limits, retry: Retry) -> bool {
        let larger = self.limits.larger(limits);
        match self.status {
            _ if self.is_marked_for_rerun => false,
            Status::Ok => true,
            Status::Stopped => larger.stop_rule.is_some(),
            Status::Timeout => {
                larger.time_millis() == self.limits.time_millis()
                    && larger.cpu_time_millis() == self.limits.cpu_time_millis()
            }
            // Its worker had too little memory. With a limit, or on another day, it may find room.
            Status::OutOfMemory if self.limits.resources.memory.is_none() => {
                limits.resources.memory.is_none() && retry == Retry::Never
            }
            Status::OutOfMemory => larger.resources.memory == self.limits.resources.memory,
            Status::Failed => retry == Retry::Never,
            Status::Crashed => retry == Retry::Never && self.attempts >= limits.attempts.into(),
            Status::Pending => false,
        }
    }
}
