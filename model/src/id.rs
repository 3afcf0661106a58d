//! The id of a trial.

use std::fmt;

/// A hash of everything that decides a trial's result. It is shown as 32 hexadecimal digits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct TrialId(pub [u8; 16]);

impl TrialId {
    /// `None` unless there are 16 of them.
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        bytes.try_into().ok().map(Self)
    }

    /// Its bytes, as gRPC messages carry them.
    pub fn to_vec(self) -> Vec<u8> {
        self.0.to_vec()
    }

    /// Enough of its start to tell it from the others of a run.
    pub fn short(self) -> String {
        self.to_string()[..12].to_owned()
    }
}

impl fmt::Display for TrialId {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{:032x}", u128::from_be_bytes(self.0))
    }
}
