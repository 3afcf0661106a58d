//! Random scores: the control that shows what a trained classifier is worth.

use rand::{RngExt, SeedableRng};

use super::DecisionRule;
use crate::Result;
use crate::random::{Rng, mixed_seed};
use crate::vectors::Vectors;

/// Each vector seeds its own draw, so its score does not depend on what was scored before it.
pub(super) struct Chance {
    key: u64,
}

impl Chance {
    pub fn new(rng: &mut Rng) -> Self {
        Self { key: rng.random() }
    }
}

impl DecisionRule for Chance {
    fn scores(&self, vectors: &Vectors) -> Result<Vec<f64>> {
        let mut values = vec![0.0; vectors.dimension()];
        let mut scores = Vec::with_capacity(vectors.len());
        for vector in vectors.iter() {
            vector.write(&mut values);
            let seed = mixed_seed(self.key, values.iter().copied());
            scores.push(Rng::seed_from_u64(seed).random_range(-1.0..1.0));
        }
        Ok(scores)
    }
}
