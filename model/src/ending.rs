//! Whether a stored result stands, or its trial has to run again.

use crate::{Limits, Status};

/// Whether trials that ended `failed` or `crashed` run again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Retry {
    /// They keep their results.
    Never,
    /// They run again.
    Failed,
}

/// How a trial ended, and under which limits.
#[derive(Clone, Copy, Debug)]
pub struct Ending {
    /// Its status.
    pub status: Status,
    /// The attempts that it took.
    pub attempts: u32,
    /// The limits that it had.
    pub limits: Limits,
}

impl Ending {
    /// Whether the result stands under these limits, or the trial has to run again.
    pub fn stands(&self, limits: Limits, retry: Retry) -> bool {
        let (then, larger) = (self.limits, self.limits.larger(limits));
        match self.status {
            Status::Ok => true,
            Status::Timeout => larger.time_millis() == then.time_millis(),
            Status::OutOfMemory => larger.resources.memory == then.resources.memory,
            Status::Failed => retry == Retry::Never,
            Status::Crashed => retry == Retry::Never && self.attempts >= limits.attempts.into(),
            Status::Pending => false,
        }
    }
}
