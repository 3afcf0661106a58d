//! Samplers.

mod parzen;
pub(crate) mod tpe;

pub(crate) use parzen::{Dimension, Position};

/// A search starts with this many evenly spread draws, as it has no results to learn from yet.
pub(crate) const SPREAD_DRAWS: usize = 10;
