//! The ids of sweeps, trials, workers and jobs.

use std::fmt;
use std::ops::{Index, IndexMut};

/// A hash of everything that decides a trial's result. It is shown as 32 hexadecimal digits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct TrialId(pub [u8; 16]);

impl TrialId {
    /// `None` unless there are 16 bytes.
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        bytes.try_into().ok().map(Self)
    }

    /// `None` unless there are 32 hexadecimal digits.
    pub fn from_hex(digits: &str) -> Option<Self> {
        let number = u128::from_str_radix(digits, 16)
            .ok()
            .filter(|_| digits.len() == 32 && !digits.starts_with('+'))?;
        Some(Self(number.to_be_bytes()))
    }

    pub fn to_vec(self) -> Vec<u8> {
        self.0.to_vec()
    }

    /// Enough digits to tell it from the other ids of a run.
    pub fn short(self) -> String {
        self.to_string()[..12].to_owned()
    }
}

impl fmt::Display for TrialId {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{:032x}", u128::from_be_bytes(self.0))
    }
}

/// A trial's row in the store. Keys count up from 0 with no gaps, so they index arrays.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct TrialKey(pub u32);

/// Declares a type of index. An index has 32 bits, as a run keeps millions.
macro_rules! index_type {
    ($(#[$comment:meta])* $name:ident) => {
        $(#[$comment])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub struct $name(pub u32);

        impl $name {
            pub fn new(index: usize) -> Self {
                Self(index as u32)
            }

            pub fn get(self) -> usize {
                self.0 as usize
            }

            pub fn all(count: usize) -> impl Iterator<Item = Self> {
                (0..count).map(Self::new)
            }
        }

        impl<T> Index<$name> for Vec<T> {
            type Output = T;

            fn index(&self, index: $name) -> &T {
                &self[index.get()]
            }
        }

        impl<T> IndexMut<$name> for Vec<T> {
            fn index_mut(&mut self, index: $name) -> &mut T {
                &mut self[index.get()]
            }
        }
    };
}

index_type! {
    /// A sweep's place in a plan.
    SweepIndex
}

index_type! {
    /// A trial's place in a plan. Unlike a [`TrialKey`], it holds for one run only.
    TrialIndex
}

/// A worker process, across its connections.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct WorkerId(pub u64);

/// The batch job or the ssh host in which a worker runs, as that worker states it.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct JobId(pub String);

impl fmt::Display for JobId {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(f)
    }
}
