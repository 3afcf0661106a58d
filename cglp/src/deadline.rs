use std::time::Instant;

use crate::{Error, Result, clock};

/// The moment at which long loops give up, if there is one.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Deadline(pub Option<Instant>);

impl Deadline {
    pub fn check(self) -> Result<()> {
        match self.0 {
            Some(end) if clock::now() >= end => Err(Error::OutOfTime),
            _ => Ok(()),
        }
    }

    pub fn seconds_left(self) -> f64 {
        self.0.map_or(f64::INFINITY, |end| end.saturating_duration_since(clock::now()).as_secs_f64())
    }
}
