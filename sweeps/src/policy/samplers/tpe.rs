//! The tree-structured Parzen estimator of Bergstra et al. (2011), over all parameters at once.
//!
//! It fits one density to the best points so far and another to the rest, and favours the points at which
//! the first is large against the second.

use super::history::Split;
use super::parzen::{Density, Dimension, Position};
use super::{CANDIDATES, History, Sampler};

pub(crate) struct Tpe {
    dimensions: Vec<Dimension>,
    /// No kernel is narrower than this share of a range.
    min_width: f64,
    /// Sets this search's random numbers apart from other searches'.
    stream: String,
    /// Each with the logarithm of its ratio of densities, the most promising last.
    candidates: Vec<(f64, Position)>,
}

impl Tpe {
    /// With one goal it closes in on a point. With several it has a whole front to cover.
    pub fn new(dimensions: Vec<Dimension>, goals: usize, stream: String) -> Self {
        Self { dimensions, min_width: if goals == 1 { 0.002 } else { 0.05 }, stream, candidates: Vec::new() }
    }
}

impl Sampler for Tpe {
    fn tell(&mut self, history: &History) {
        self.candidates.clear();
        let Some(Split { good, weights, bad }) = history.split() else { return };
        let narrowest = history.narrowest(self.min_width);
        let good = Density::new(&self.dimensions, &good, &weights, narrowest);
        let bad = Density::new(&self.dimensions, &bad, &vec![1.0; bad.len()], narrowest);
        let mut random = history.random(&self.stream);
        for _ in 0..CANDIDATES {
            let candidate = good.sample(&mut random);
            self.candidates.push((good.logarithm_at(&candidate) - bad.logarithm_at(&candidate), candidate));
        }
        // Of two equal candidates, the one that was sampled first is asked for first.
        self.candidates.sort_by(|a, b| b.0.total_cmp(&a.0));
        self.candidates.reverse();
    }

    fn ask(&mut self) -> Option<Position> {
        self.candidates.pop().map(|(_, position)| position)
    }
}
