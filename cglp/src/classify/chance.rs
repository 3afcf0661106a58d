//! Random scores: the control that shows what a trained classifier is worth.

use rand::{RngExt, SeedableRng};

use super::DecisionRule;
use crate::Result;
use crate::random::Rng;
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
            let mut hash = self.key;
            for value in &values {
                // The rotation carries a change of sign, which is in the top bit, into later products.
                hash = (hash ^ value.to_bits()).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29);
            }
            scores.push(Rng::seed_from_u64(hash).random_range(-1.0..1.0));
        }
        Ok(scores)
    }
}
