//! The pruners that use the paper's classifier, which is trained anew on each layer's cone.

use rand::seq::SliceRandom;

use super::pruning::{Prediction, Pruning};
use super::{Learning, Ranking};
use crate::clock;
use crate::kernels::set_length;
use crate::lift::NodeVectors;
use crate::random::{Purpose, stream};
use crate::vectors::Vectors;
use crate::{Class, Classifier, Examples, Model, Result};

/// Nodes scored at a time.
const BATCH: usize = 32;

/// Closes the nodes that the classifier puts in class 1.
pub(super) fn greedy(learning: &Learning, pruning: &mut Pruning) -> Result<()> {
    let predictions = predict(learning, pruning)?;
    pruning.close_class_one(&predictions);
    audit(&predictions, learning, pruning)
}

/// Tests the nodes that the classifier puts in class 1.
pub(super) fn conservative(learning: &Learning, pruning: &mut Pruning) -> Result<()> {
    let predictions = predict(learning, pruning)?;
    pruning.test_class_one(&predictions)?;
    audit(&predictions, learning, pruning)
}

/// Tests the share of the nodes that the classifier scores highest.
pub(super) fn ranked(ranking: &Ranking, pruning: &mut Pruning) -> Result<()> {
    let learning = &ranking.learning;
    let mut predictions = predict(learning, pruning)?;
    // Votes tie often. Shuffling first keeps the nodes' order from deciding for the classifier.
    predictions.shuffle(&mut stream(layer_seed(learning, pruning), Purpose::Ties));
    predictions.sort_by(|a, b| b.score.total_cmp(&a.score));
    let picked = rounded_up(ranking.share, predictions.len());
    for (place, prediction) in predictions.iter_mut().enumerate() {
        prediction.class = Class::one_if(place < picked);
    }
    pruning.test_class_one(&predictions)?;
    audit(&predictions, learning, pruning)
}

/// `share` of `count`, rounded up as decimals would be: in floats, 0.28 times 25 is above 7.
fn rounded_up(share: f64, count: usize) -> usize {
    (share * count as f64 * (1.0 - 1e-14)).ceil() as usize
}

fn audit(predictions: &[Prediction], learning: &Learning, pruning: &mut Pruning) -> Result<()> {
    if learning.audit { pruning.audit(predictions) } else { Ok(()) }
}

/// Each layer has streams of its own; no program has 2^20 layers.
fn layer_seed(learning: &Learning, pruning: &Pruning) -> u64 {
    learning.seed.rotate_left(20) ^ pruning.depth() as u64
}

/// Trains the layer's classifier, and returns its prediction for each node.
fn predict(learning: &Learning, pruning: &mut Pruning) -> Result<Vec<Prediction>> {
    let started = clock::now();
    let trained = train(learning, pruning);
    pruning.work.counts.train_time += clock::since(started);
    let (model, node_vectors) = trained?;
    // Random scores are uniform from -1 to 1, and class 1 is above 0.
    let offset = if learning.classifier == Classifier::Random { 2.0 * learning.chance - 1.0 } else { 0.0 };

    let mut predictions = Vec::with_capacity(pruning.len());
    for first in (0..pruning.len()).step_by(BATCH) {
        pruning.layer.deadline.check()?;
        let batch = first..pruning.len().min(first + BATCH);
        let mut vectors = Vectors::new(node_vectors.dimension);
        vectors.reserve_dense(batch.len());
        for index in batch {
            let mut vector = node_vectors.of(&pruning.node(index).fixings);
            set_length(&mut vector, 1.0);
            vectors.push_dense(&vector);
        }
        for score in model.scores(&vectors)? {
            predictions.push(Prediction::new(predictions.len(), score + offset));
        }
    }
    Ok(predictions)
}

fn train(learning: &Learning, pruning: &mut Pruning) -> Result<(Model, NodeVectors)> {
    let Learning { classifier, trainer, training, redundancy, .. } = *learning;
    let (layer, seed) = (pruning.layer, layer_seed(learning, pruning));
    if classifier == Classifier::Random {
        // A node gets the same draw at every rank and L, so that the control adds no noise to their comparison.
        let model = classifier.train(&Examples::new(pruning.depth()), trainer, seed)?;
        return Ok((model, NodeVectors::unlifted(pruning.depth())));
    }
    let (cone, node_vectors) = layer.lift(layer.rows)?.projection(pruning.depth());
    let examples = if classifier == Classifier::Sum {
        Examples::new(cone.columns())
    } else {
        training.thinned_examples(&cone, redundancy, classifier.thinning(trainer), seed)?
    };
    pruning.work.counts.training_vectors += examples.len() as u64;
    Ok((classifier.train_until(&examples, trainer, seed, layer.deadline)?, node_vectors))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_share_is_rounded_up_as_whole_numbers_would_be() {
        for percent in 0..=100_usize {
            for count in 0..300 {
                assert_eq!(rounded_up(percent as f64 / 100.0, count), (percent * count).div_ceil(100));
            }
        }
    }
}
