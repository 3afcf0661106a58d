//! Samplers choose points in the unit cube. They know nothing of parameters, plans or storage.

mod parzen;
mod spread;
mod tpe;

use cutsweep_model::Score;
pub(crate) use parzen::{Dimension, Position};
pub(crate) use spread::{MAX_SOBOL_DIMENSIONS, MAX_SOBOL_POINTS, Sequence, Spread};
pub(crate) use tpe::Tpe;

/// A search starts with this many evenly spread draws, as it has no results to learn from yet.
pub(crate) const SPREAD_DRAWS: usize = 10;

pub(crate) trait Sampler {
    /// Every point that was taken so far. It replaces what was told before, as a result may be withdrawn.
    fn tell(&mut self, history: &[Evaluation]);

    /// The next point to try, or `None` if the sampler has no more until it is told again.
    /// The caller may pass over a point, such as one that it has tried before.
    fn ask(&mut self) -> Option<Position>;
}

pub(crate) struct Evaluation<'a> {
    pub position: &'a Position,
    /// `None` while the point's trials are running.
    pub score: Option<Score>,
}
