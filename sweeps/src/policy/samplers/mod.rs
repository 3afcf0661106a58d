//! Samplers choose points in the unit cube. They know nothing of parameters, plans or storage.

mod crossover;
mod history;
mod parzen;
mod spread;
mod tpe;

pub(crate) use crossover::Crossover;
pub(crate) use history::History;
pub(crate) use parzen::{Dimension, Position};
pub(crate) use spread::{MAX_SOBOL_DIMENSIONS, MAX_SOBOL_POINTS, Sequence, Spread};
pub(crate) use tpe::Tpe;

/// A search starts with this many evenly spread draws, as it has no results to learn from yet.
pub(crate) const SPREAD_DRAWS: usize = 10;

/// How many points a sampler offers for one draw, as some may be tried already, or break a rule.
const CANDIDATES: usize = 12;

pub(crate) trait Sampler: Send {
    /// It replaces what was told before, as a result may be withdrawn.
    fn tell(&mut self, history: &History);

    /// The next point to try, or `None` if the sampler has no more until it is told again.
    /// The caller may pass over a point, such as one that it has tried before.
    fn ask(&mut self) -> Option<Position>;
}
