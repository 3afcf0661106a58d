//! How a trial ended, and how its use of the machine was measured.
//!
//! The gRPC messages use these very types, so their numbers are those of `coordinator.proto`.

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Status {
    #[default]
    Pending = 0,
    Ok = 1,
    Timeout = 2,
    OutOfMemory = 3,
    /// The trial ended with an error.
    Failed = 4,
    /// Every attempt at the trial was lost.
    Crashed = 5,
    /// Its source had seen enough of its curve, or of its running time.
    Stopped = 6,
}

impl Status {
    /// Ordered from best to worst, as `merge` needs to choose between two results of one trial.
    pub const ALL: [Self; 7] = [
        Self::Ok,
        Self::Stopped,
        Self::Timeout,
        Self::OutOfMemory,
        Self::Failed,
        Self::Crashed,
        Self::Pending,
    ];

    /// Its name in the `status` column.
    pub fn word(self) -> &'static str {
        match self {
            Self::Pending => "pending",
            Self::Ok => "ok",
            Self::Timeout => "timeout",
            Self::OutOfMemory => "out_of_memory",
            Self::Failed => "failed",
            Self::Crashed => "crashed",
            Self::Stopped => "stopped",
        }
    }

    pub fn from_word(word: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|status| status.word() == word)
    }
}

/// Where a result's CPU time and memory come from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Accounting {
    /// Both from `/proc`.
    #[default]
    Proc = 0,
    /// Both from a cgroup.
    Cgroup = 1,
    /// The CPU time from a cgroup, and the memory from `/proc`.
    CgroupAndProc = 2,
}

impl Accounting {
    pub const ALL: [Self; 3] = [Self::Proc, Self::Cgroup, Self::CgroupAndProc];

    /// Its name in the `accounting` column.
    pub fn word(self) -> &'static str {
        match self {
            Self::Proc => "proc",
            Self::Cgroup => "cgroup",
            Self::CgroupAndProc => "cgroup+proc",
        }
    }

    pub fn from_word(word: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|accounting| accounting.word() == word)
    }
}

/// A number that stands for no variant.
#[derive(Debug, thiserror::Error)]
#[error("no variant has the number {0}")]
pub struct UnknownNumber(i32);

macro_rules! numbered {
    ($name:ident) => {
        impl From<$name> for i32 {
            fn from(variant: $name) -> Self {
                variant as Self
            }
        }

        impl TryFrom<i32> for $name {
            type Error = UnknownNumber;

            fn try_from(number: i32) -> Result<Self, UnknownNumber> {
                Self::ALL.into_iter().find(|&variant| variant as i32 == number).ok_or(UnknownNumber(number))
            }
        }
    };
}

numbered!(Status);
numbered!(Accounting);
