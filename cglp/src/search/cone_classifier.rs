//! Scores and picks nodes with the paper's classifier, of which each layer has its own.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, VecDeque};
use std::ops::Range;

use rand::seq::SliceRandom;

use super::layer_training::{LayerTraining, Trained};
use super::pruning::{Prediction, Pruning};
use super::{Hooks, Learning, ModelStore, Order, Ranking};
use crate::clock;
use crate::kernels::set_length;
use crate::node_vectors::NodeVectors;
use crate::oracle::Layer;
use crate::random::{Purpose, Rng, stream};
use crate::vectors::Vectors;
use crate::{Class, Classifier, Model, OwnClassifier, Program, Result};

/// Nodes scored at a time.
const BATCH: usize = 32;
/// Where a layer's nodes do not come together, a node is ranked among so many of those before it.
const RANKED_AMONG: usize = 100;

struct LayerClassifier {
    model: Model,
    node_vectors: NodeVectors,
    ties: Rng,
    recent_scores: VecDeque<f64>,
}

/// A layer's classifier is trained when its depth is first reached.
pub(super) struct ConeClassifiers<'a> {
    order: Order,
    program: &'a Program,
    own: Option<&'a dyn OwnClassifier>,
    store: Option<&'a dyn ModelStore>,
    by_depth: HashMap<usize, LayerClassifier>,
}

impl<'a> ConeClassifiers<'a> {
    pub fn new(order: Order, program: &'a Program, hooks: &Hooks<'a>) -> Self {
        Self { order, program, own: hooks.classifier, store: hooks.models, by_depth: HashMap::new() }
    }

    /// The classifier's prediction for each node. `multipliers` are those of their layer.
    pub fn predict(
        &mut self,
        learning: &Learning,
        multipliers: Range<usize>,
        pruning: &mut Pruning,
    ) -> Result<Vec<Prediction>> {
        self.of_layer(learning, multipliers, pruning)?.predict(learning, pruning)
    }

    /// Puts in class 1 the share of the nodes that the classifier scores highest.
    pub fn pick(
        &mut self,
        ranking: &Ranking,
        multipliers: Range<usize>,
        pruning: &mut Pruning,
    ) -> Result<Vec<Prediction>> {
        let classifier = self.of_layer(&ranking.learning, multipliers, pruning)?;
        let mut predictions = classifier.predict(&ranking.learning, pruning)?;
        let (count, LayerClassifier { ties, recent_scores, .. }) = (predictions.len(), classifier);
        predictions.extend(recent_scores.iter().map(|&score| Prediction::new(count, score)));
        recent_scores.extend(predictions[..count].iter().map(|prediction| prediction.score));
        recent_scores.drain(..recent_scores.len().saturating_sub(RANKED_AMONG));
        // Votes tie often. Shuffling first keeps the nodes' order from deciding for the classifier.
        predictions.shuffle(ties);
        predictions.sort_by(|a, b| b.score.total_cmp(&a.score));
        let picked = rounded_up(ranking.share, predictions.len());
        for (place, prediction) in predictions.iter_mut().enumerate() {
            prediction.class = Class::one_if(place < picked);
        }
        predictions.retain(|prediction| prediction.index < count);
        Ok(predictions)
    }

    fn of_layer(
        &mut self,
        learning: &Learning,
        multipliers: Range<usize>,
        pruning: &mut Pruning,
    ) -> Result<&mut LayerClassifier> {
        if self.order == Order::Breadth {
            self.by_depth.clear();
        }
        Ok(match self.by_depth.entry(pruning.depth()) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(place) => {
                let started = clock::now();
                let layer = &Layer { multipliers, ..pruning.layer().clone() };
                let training = LayerTraining::new(learning, self.program, layer, pruning.depth());
                let trained = training.run(self.own, self.store);
                pruning.work.counts.train_time += clock::since(started);
                let Trained { model, node_vectors, training_vectors } = trained?;
                pruning.work.counts.training_vectors += training_vectors;
                let ties = stream(training.seed, Purpose::Ties);
                place.insert(LayerClassifier { model, node_vectors, ties, recent_scores: VecDeque::new() })
            }
        })
    }
}

/// `share` of `count`, rounded up as decimals would be: in floats, 0.28 times 25 is above 7.
fn rounded_up(share: f64, count: usize) -> usize {
    (share * count as f64 * (1.0 - 1e-14)).ceil() as usize
}

impl LayerClassifier {
    fn predict(&self, learning: &Learning, pruning: &mut Pruning) -> Result<Vec<Prediction>> {
        let Self { model, node_vectors, .. } = self;
        // Random scores are uniform from -1 to 1, and class 1 is above 0.
        let offset =
            if learning.classifier == Classifier::Random { 2.0 * learning.chance - 1.0 } else { 0.0 };

        let mut predictions = Vec::with_capacity(pruning.len());
        for first in (0..pruning.len()).step_by(BATCH) {
            pruning.layer().deadline.check()?;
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
