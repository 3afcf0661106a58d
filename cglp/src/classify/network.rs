//! One hidden layer with the identity activation, trained as scikit-learn's
//! `MLPClassifier` trains it with `solver="sgd"` and an adaptive rate.
//!
//! The two layers multiply out to a single hyperplane, so a batch needs one
//! product with each of its vectors, not one for each hidden unit.

use rand::RngExt;
use rand::seq::SliceRandom;

use super::linear::{Hyperplane, log_loss, sigmoid, weighted_sum};
use crate::Result;
use crate::deadline::Deadline;
use crate::error::require;
use crate::kernels::{add_scaled, dot};
use crate::random::Rng;
use crate::training::Examples;

/// The loss has stalled when it fails to fall by `MIN_IMPROVEMENT` more than `MAX_STALLED_EPOCHS` times in a row.
const MIN_IMPROVEMENT: f64 = 1e-4;
const MAX_STALLED_EPOCHS: usize = 10;
const MIN_LEARNING_RATE: f64 = 1e-6;

/// A neural network with one linear hidden layer.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Network {
    /// Units in the hidden layer.
    pub hidden: usize,
    /// The first step size; it is divided by 5 whenever the loss stalls.
    pub learning_rate: f64,
    /// Nesterov momentum.
    pub momentum: f64,
    /// Vectors in each step.
    pub batch_size: usize,
    /// The L2 penalty on the weights.
    pub l2: f64,
    /// The most passes over the training set.
    pub epochs: usize,
}

impl Default for Network {
    fn default() -> Self {
        Self { hidden: 18, learning_rate: 0.0007, momentum: 0.9, batch_size: 100, l2: 0.01, epochs: 1500 }
    }
}

/// A unit's weights, the bias last, and their velocities.
struct Unit {
    weights: Vec<f64>,
    velocities: Vec<f64>,
}

/// What one batch's update has in common for all units.
#[derive(Clone, Copy)]
struct Step {
    rate: f64,
    momentum: f64,
    decay: f64,
}

impl Unit {
    /// Glorot's uniform initialisation.
    fn new(inputs: usize, outputs: usize, rng: &mut Rng) -> Self {
        let bound = (6.0 / (inputs + outputs) as f64).sqrt();
        let weights = (0..=inputs).map(|_| rng.random_range(-bound..bound)).collect();
        Self { weights, velocities: vec![0.0; inputs + 1] }
    }

    fn penalty(&self) -> f64 {
        let weights = &self.weights[..self.weights.len() - 1];
        0.5 * dot(weights, weights)
    }

    /// Steps against `factor * gradient`, and against the penalty except in the bias.
    fn descend(&mut self, factor: f64, gradient: &[f64], step: Step) {
        let update = |weight: &mut f64, velocity: &mut f64, slope: f64| {
            *velocity = step.momentum * *velocity - step.rate * slope;
            *weight += step.momentum * *velocity - step.rate * slope;
        };
        let bias = gradient.len() - 1;
        for ((weight, velocity), slope) in
            self.weights.iter_mut().zip(&mut self.velocities).zip(&gradient[..bias])
        {
            update(weight, velocity, factor * slope + step.decay * *weight);
        }
        update(&mut self.weights[bias], &mut self.velocities[bias], factor * gradient[bias]);
    }
}

struct Layers {
    hidden: Vec<Unit>,
    output: Unit,
}

impl Layers {
    fn multiplied_out(&self) -> Vec<f64> {
        let mut weights = vec![0.0; self.hidden[0].weights.len()];
        for (unit, &factor) in self.hidden.iter().zip(&self.output.weights) {
            add_scaled(&mut weights, factor, &unit.weights);
        }
        let bias = weights.len() - 1;
        weights[bias] += self.output.weights[self.hidden.len()];
        weights
    }

    /// `gradient` is the gradient of the loss with respect to the multiplied-out weights.
    fn descend(&mut self, gradient: &[f64], step: Step) {
        let mut output_gradient: Vec<f64> =
            self.hidden.iter().map(|unit| dot(&unit.weights, gradient)).collect();
        output_gradient.extend(gradient.last());
        for (unit, &factor) in self.hidden.iter_mut().zip(&self.output.weights) {
            unit.descend(factor, gradient, step);
        }
        self.output.descend(1.0, &output_gradient, step);
    }
}

impl Network {
    pub(super) fn fit(&self, examples: &Examples, rng: &mut Rng, deadline: Deadline) -> Result<Hyperplane> {
        Examples::check_size(2.0 * self.hidden as f64, examples.dimension())?;
        let hidden = (0..self.hidden).map(|_| Unit::new(examples.dimension(), self.hidden, rng)).collect();
        let mut layers = Layers { hidden, output: Unit::new(self.hidden, 1, rng) };
        let mean_weight = examples.weights.iter().sum::<f64>() / examples.len() as f64;
        let mut order: Vec<usize> = (0..examples.len()).collect();
        let mut rate = self.learning_rate;
        let mut best = f64::INFINITY;
        let mut stalls = 0;
        for _ in 0..self.epochs {
            deadline.check()?;
            order.shuffle(rng);
            let mut loss = 0.0;
            for batch in order.chunks(self.batch_size) {
                let size = batch.len() as f64;
                let gradient = weighted_sum(
                    examples,
                    batch.iter().copied(),
                    &layers.multiplied_out(),
                    |index, score| {
                        let (sign, weight) =
                            (examples.classes[index].sign(), examples.weights[index] / mean_weight);
                        loss += weight * log_loss(sign * score);
                        -weight * sign * sigmoid(-sign * score) / size
                    },
                );
                loss +=
                    self.l2 * layers.hidden.iter().chain([&layers.output]).map(Unit::penalty).sum::<f64>();
                layers.descend(&gradient, Step { rate, momentum: self.momentum, decay: self.l2 / size });
            }
            loss /= examples.len() as f64;
            require(loss.is_finite(), "the network's training diverged: lower its learning rate")?;
            stalls = if loss > best - MIN_IMPROVEMENT { stalls + 1 } else { 0 };
            best = best.min(loss);
            if stalls > MAX_STALLED_EPOCHS {
                if rate <= MIN_LEARNING_RATE {
                    break;
                }
                rate /= 5.0;
                stalls = 0;
            }
        }
        Ok(Hyperplane::from_weights(layers.multiplied_out()))
    }
}
