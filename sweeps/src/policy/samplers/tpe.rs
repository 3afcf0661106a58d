//! The tree-structured Parzen estimator of Bergstra et al. (2011), over all parameters at once.
//!
//! It fits one density to the best points so far and another to the rest, and favours the points at which
//! the first is large against the second.

use cutsweep_model::Better;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::parzen::{Density, Dimension, Position};
use super::{Evaluation, SPREAD_DRAWS, Sampler};

/// The share of the finished points that count as good, and the most that do.
const GOOD_SHARE: f64 = 0.1;
const MAX_GOOD: usize = 25;
const CANDIDATES: usize = 12;

pub(crate) struct Tpe {
    dimensions: Vec<Dimension>,
    better: Better,
    /// Sets this search's random numbers apart from other searches'.
    stream: String,
    /// Each with the logarithm of its ratio of densities, the most promising last.
    candidates: Vec<(f64, Position)>,
}

impl Tpe {
    pub fn new(dimensions: Vec<Dimension>, better: Better, stream: String) -> Self {
        Self { dimensions, better, stream, candidates: Vec::new() }
    }
}

impl Sampler for Tpe {
    /// There are no candidates until half of the first draws have ended, and one has a value.
    fn tell(&mut self, history: &[Evaluation]) {
        self.candidates.clear();
        // Points that still run count as bad, like those that failed, which keeps the next point away from them.
        let mut ranked = Vec::new();
        let mut without_value = Vec::new();
        for point in history {
            match point.score.filter(|score| score.average.is_some()) {
                Some(score) => ranked.push((score, point.position)),
                None => without_value.push(point.position),
            }
        }
        let ended = history.iter().filter(|point| point.score.is_some()).count();
        if ranked.is_empty() || 2 * ended < SPREAD_DRAWS {
            return;
        }
        ranked.sort_by(|a, b| self.better.order(a.0, b.0));
        let count = history.len();
        let good_count = ((GOOD_SHARE * count as f64).ceil() as usize).min(MAX_GOOD).min(ranked.len());
        let positions: Vec<&Position> = ranked.iter().map(|point| point.1).chain(without_value).collect();
        let (good, bad) = positions.split_at(good_count);
        // By rank and not by value, so that a metric and its logarithm give the same search.
        let weights: Vec<f64> =
            (1..=good_count).map(|rank| (good_count as f64 + 0.5).ln() - (rank as f64).ln()).collect();
        let good = Density::new(&self.dimensions, good, &weights, count);
        let bad = Density::new(&self.dimensions, bad, &vec![1.0; bad.len()], count);

        // Seeded anew for each draw, so that a resumed search goes on as it would have.
        let seed = blake3::hash(format!("{} {count}", self.stream).as_bytes());
        let mut random = ChaCha8Rng::from_seed(seed.into());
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
