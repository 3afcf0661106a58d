//! A linear SVM by coordinate descent on its dual.
//!
//! The intercept is free of penalty, as in libsvm. That adds an equality to the
//! dual, which the method of multipliers enforces: within a pass the intercept
//! acts as one more weight, and each pass starts from where the last left it.

use rand::seq::SliceRandom;

use super::linear::Hyperplane;
use crate::Result;
use crate::deadline::Deadline;
use crate::random::Rng;
use crate::training::Examples;

const MAX_PASSES: usize = 5000;
/// libsvm's default bound on the violation of the optimality conditions.
const TOLERANCE: f64 = 1e-3;
/// The weight of the squared equality in the augmented Lagrangian.
const PENALTY: f64 = 0.1;

/// A support vector machine with a linear kernel and the hinge loss.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Svm {
    /// The weight of the loss against the penalty.
    pub c: f64,
}

impl Default for Svm {
    fn default() -> Self {
        Self { c: 0.4 }
    }
}

impl Svm {
    pub(super) fn fit(&self, examples: &Examples, rng: &mut Rng, deadline: Deadline) -> Result<Hyperplane> {
        let dimension = examples.dimension();
        let sums: Vec<f64> = examples.vectors.iter().map(|vector| vector.sum(dimension)).collect();
        let mut duals = vec![0.0; examples.len()];
        // The normal is `partial` plus `constant` in every coordinate.
        let mut partial = vec![0.0; dimension];
        let (mut constant, mut partial_sum) = (0.0, 0.0);
        let (mut multiplier, mut imbalance) = (0.0, 0.0);
        let mut active: Vec<usize> = (0..examples.len()).collect();
        let mut last_worst = f64::INFINITY;
        for _ in 0..MAX_PASSES {
            deadline.check()?;
            let whole_pass = active.len() == examples.len();
            let mut worst: f64 = 0.0;
            active.shuffle(rng);
            active.retain(|&index| {
                let (vector, sign) = (examples.vectors.get(index), examples.classes[index].sign());
                let score = vector.dot(&partial, partial_sum) + constant * sums[index];
                let slope = sign * (score + multiplier + PENALTY * imbalance) - 1.0;
                // Examples have unit length.
                let dual =
                    (duals[index] - slope / (1.0 + PENALTY)).clamp(0.0, self.c * examples.weights[index]);
                let change = sign * (dual - std::mem::replace(&mut duals[index], dual));
                if change == 0.0 {
                    // Shrinking: a dual that is firmly at its bound is skipped until the next whole pass.
                    return slope.abs() <= last_worst;
                }
                let deferred = vector.add_deferred(change, &mut partial);
                constant += deferred;
                partial_sum += change * sums[index] - deferred * dimension as f64;
                imbalance += change;
                worst = worst.max(slope.abs());
                true
            });
            multiplier += PENALTY * imbalance;
            last_worst = worst.max(PENALTY * imbalance.abs());
            if last_worst < TOLERANCE {
                if whole_pass {
                    break;
                }
                active = (0..examples.len()).collect();
                last_worst = f64::INFINITY;
            }
        }
        Ok(Hyperplane { normal: partial.iter().map(|value| value + constant).collect(), offset: multiplier })
    }
}
