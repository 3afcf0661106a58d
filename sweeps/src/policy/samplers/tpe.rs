//! The tree-structured Parzen estimator of Bergstra et al. (2011), over all parameters at once.
//!
//! It fits one density to the best points so far and another to the rest, and favours the points at which
//! the first is large against the second.

use rand::Rng;

use super::parzen::{Density, Dimension, Position};

/// The share of the finished points that count as good, and the most that do.
const GOOD_SHARE: f64 = 0.1;
const MAX_GOOD: usize = 25;
const CANDIDATES: usize = 12;

/// The points so far.
#[derive(Default)]
pub(crate) struct History<'a> {
    /// Those that have a value, best first.
    pub ranked: Vec<&'a Position>,
    /// Those that failed, and those that are still running. The latter count as bad for now, which keeps
    /// the next point away from them.
    pub without_value: Vec<&'a Position>,
}

/// Points to try next, the most promising first.
pub(crate) fn candidates(
    dimensions: &[Dimension],
    history: &History,
    random: &mut impl Rng,
) -> Vec<Position> {
    let count = history.ranked.len() + history.without_value.len();
    let good_count = ((GOOD_SHARE * count as f64).ceil() as usize).min(MAX_GOOD).min(history.ranked.len());
    let (good, rest) = history.ranked.split_at(good_count);
    // By rank and not by value, so that a metric and its logarithm give the same search.
    let weights: Vec<f64> =
        (1..=good_count).map(|rank| (good_count as f64 + 0.5).ln() - (rank as f64).ln()).collect();
    let good = Density::new(dimensions, good, &weights, count);
    let bad = [rest, &history.without_value].concat();
    let bad = Density::new(dimensions, &bad, &vec![1.0; bad.len()], count);

    let mut scored = Vec::with_capacity(CANDIDATES);
    for _ in 0..CANDIDATES {
        let candidate = good.sample(random);
        scored.push((good.logarithm_at(&candidate) - bad.logarithm_at(&candidate), candidate));
    }
    scored.sort_by(|a, b| b.0.total_cmp(&a.0));
    scored.into_iter().map(|(_, candidate)| candidate).collect()
}
