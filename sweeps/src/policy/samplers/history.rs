//! How the points so far have done, and which of them a sampler takes as its models.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::{Position, SPREAD_DRAWS};

/// The share of the points that count as good, and the most that do.
const GOOD_SHARE: f64 = 0.1;
const MAX_GOOD: usize = 25;

pub(crate) struct History<'a> {
    pub positions: Vec<&'a Position>,
    /// The places of those that have a value, from the best.
    pub ranking: Vec<usize>,
    /// How many have ended, with a value or without.
    pub ended: usize,
}

pub(super) struct Split<'a> {
    /// From the best, with a weight for each.
    pub good: Vec<&'a Position>,
    pub weights: Vec<f64>,
    pub bad: Vec<&'a Position>,
}

impl<'a> History<'a> {
    /// `None` until half of the first draws have ended, and one has a value.
    pub(super) fn split(&self) -> Option<Split<'a>> {
        if self.ranking.is_empty() || 2 * self.ended < SPREAD_DRAWS {
            return None;
        }
        let count = ((GOOD_SHARE * self.positions.len() as f64).ceil() as usize)
            .min(MAX_GOOD)
            .min(self.ranking.len());
        let mut unranked: Vec<Option<&Position>> = self.positions.iter().copied().map(Some).collect();
        let mut good: Vec<&Position> =
            self.ranking.iter().filter_map(|&place| unranked[place].take()).collect();
        let mut bad = good.split_off(count);
        // Points that still run count as bad, like those that failed, which keeps the next point away from them.
        bad.extend(unranked.into_iter().flatten());
        // By rank and not by value, so that a metric and its logarithm give the same search.
        let weights = (1..=count).map(|rank| (count as f64 + 0.5).ln() - (rank as f64).ln()).collect();
        Some(Split { good, weights, bad })
    }

    /// The narrowest kernel, which is at least `floor`. Any narrower, and a search stalls where it first meets a constraint.
    pub(super) fn narrowest(&self, floor: f64) -> f64 {
        (2.0 / self.positions.len() as f64).clamp(floor, 1.0)
    }

    /// Seeded anew for each draw, so that a resumed search goes on as it would have.
    pub(super) fn random(&self, stream: &str) -> ChaCha8Rng {
        ChaCha8Rng::from_seed(blake3::hash(format!("{stream} {}", self.positions.len()).as_bytes()).into())
    }
}
