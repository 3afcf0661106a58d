//! What the linear classifiers share.

use super::DecisionRule;
use crate::Result;
use crate::training::Examples;
use crate::vectors::Vectors;

/// Class 1 where `normal . x + offset` is positive.
pub(crate) struct Hyperplane {
    pub normal: Vec<f64>,
    pub offset: f64,
}

impl Hyperplane {
    /// From weights whose last entry is the intercept.
    pub fn from_weights(mut weights: Vec<f64>) -> Self {
        let offset = weights.pop().unwrap_or_default();
        Self { normal: weights, offset }
    }
}

impl DecisionRule for Hyperplane {
    fn scores(&self, vectors: &Vectors) -> Result<Vec<f64>> {
        let sum = self.normal.iter().sum();
        Ok(vectors.iter().map(|vector| vector.dot(&self.normal, sum) + self.offset).collect())
    }
}

pub(super) fn sigmoid(score: f64) -> f64 {
    1.0 / (1.0 + (-score).exp())
}

/// `ln(1 + exp(-margin))`, without overflow.
pub(super) fn log_loss(margin: f64) -> f64 {
    (-margin).max(0.0) + (-margin.abs()).exp().ln_1p()
}

/// The sum over `indices` of `factor(i, weights . x_i) x_i`, where each `x_i`
/// has a last entry 1. A vector is read from memory once for both products.
pub(super) fn weighted_sum(
    examples: &Examples,
    indices: impl IntoIterator<Item = usize>,
    weights: &[f64],
    mut factor: impl FnMut(usize, f64) -> f64,
) -> Vec<f64> {
    let dimension = examples.dimension();
    let (normal, intercept) = (&weights[..dimension], weights[dimension]);
    let normal_sum = normal.iter().sum();
    let mut sum = vec![0.0; dimension];
    let (mut constant, mut factors) = (0.0, 0.0);
    for index in indices {
        let vector = examples.vectors.get(index);
        let factor = factor(index, vector.dot(normal, normal_sum) + intercept);
        constant += vector.add_deferred(factor, &mut sum);
        factors += factor;
    }
    for value in sum.iter_mut() {
        *value += constant;
    }
    sum.push(factors);
    sum
}
