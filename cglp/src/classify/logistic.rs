//! Logistic regression by Newton's method with conjugate gradients.

use super::linear::{Hyperplane, log_loss, sigmoid, weighted_sum};
use crate::Result;
use crate::deadline::Deadline;
use crate::kernels::{add_scaled, dot, norm};
use crate::training::Examples;

const MAX_NEWTON_STEPS: usize = 100;
const MAX_CG_STEPS: usize = 100;
/// The fit ends once the gradient has shrunk by this factor; liblinear stops at 5e-5 on balanced classes.
const TOLERANCE: f64 = 1e-5;

/// L2-regularised logistic regression. As in liblinear, the intercept is the
/// weight of a constant feature, so it is penalised too.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Logistic {
    /// The weight of the loss against the penalty.
    pub c: f64,
    /// The probability above which a vector is of class 1.
    pub threshold: f64,
}

impl Default for Logistic {
    fn default() -> Self {
        Self { c: 1.0, threshold: 0.5 }
    }
}

/// The objective and its first two derivatives at one set of weights.
struct Iterate {
    weights: Vec<f64>,
    value: f64,
    gradient: Vec<f64>,
    curvatures: Vec<f64>,
}

impl Logistic {
    pub(super) fn fit(&self, examples: &Examples, deadline: Deadline) -> Result<Hyperplane> {
        let mut iterate = self.evaluate(examples, vec![0.0; examples.dimension() + 1]);
        let goal = TOLERANCE * norm(&iterate.gradient);
        for _ in 0..MAX_NEWTON_STEPS {
            if norm(&iterate.gradient) <= goal {
                break;
            }
            let direction = newton_direction(examples, &iterate, deadline)?;
            let slope = dot(&direction, &iterate.gradient);
            // Backtracking line search with Armijo's condition.
            let mut better = None;
            for halvings in 0..30 {
                let step = 0.5_f64.powi(halvings);
                let mut weights = iterate.weights.clone();
                add_scaled(&mut weights, step, &direction);
                let next = self.evaluate(examples, weights);
                if next.value <= iterate.value + 1e-4 * step * slope {
                    better = Some(next);
                    break;
                }
            }
            // The line search fails only when rounding hides what is left to gain.
            let Some(next) = better else { break };
            iterate = next;
        }
        Ok(Hyperplane::from_weights(iterate.weights))
    }

    fn evaluate(&self, examples: &Examples, weights: Vec<f64>) -> Iterate {
        let mut value = 0.5 * dot(&weights, &weights);
        let mut curvatures = Vec::with_capacity(examples.len());
        let mut gradient = weighted_sum(examples, 0..examples.len(), &weights, |index, score| {
            let (sign, cost) = (examples.classes[index].sign(), self.c * examples.weights[index]);
            let wrong = sigmoid(-sign * score);
            value += cost * log_loss(sign * score);
            curvatures.push(cost * wrong * (1.0 - wrong));
            -cost * sign * wrong
        });
        add_scaled(&mut gradient, 1.0, &weights);
        Iterate { weights, value, gradient, curvatures }
    }
}

fn newton_direction(examples: &Examples, iterate: &Iterate, deadline: Deadline) -> Result<Vec<f64>> {
    let mut solution = vec![0.0; iterate.weights.len()];
    let mut residual: Vec<f64> = iterate.gradient.iter().map(|value| -value).collect();
    let mut direction = residual.clone();
    let mut squared = dot(&residual, &residual);
    let goal = 0.01 * squared;
    for _ in 0..MAX_CG_STEPS {
        deadline.check()?;
        let mut product = weighted_sum(examples, 0..examples.len(), &direction, |index, score| {
            iterate.curvatures[index] * score
        });
        add_scaled(&mut product, 1.0, &direction);
        let step = squared / dot(&direction, &product);
        add_scaled(&mut solution, step, &direction);
        add_scaled(&mut residual, -step, &product);
        let before = std::mem::replace(&mut squared, dot(&residual, &residual));
        if squared <= goal {
            break;
        }
        for (direction, residual) in direction.iter_mut().zip(&residual) {
            *direction = residual + squared / before * *direction;
        }
    }
    Ok(solution)
}
