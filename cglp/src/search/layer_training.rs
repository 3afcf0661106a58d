//! Trains the paper's classifier on one layer's cone.

use super::{LayerModel, Learning, ModelStore};
use crate::classify::Hyperplane;
use crate::node_vectors::NodeVectors;
use crate::oracle::Layer;
use crate::random::mixed_seed;
use crate::{Classifier, Examples, Model, OwnClassifier, Program, Result};

/// To condense a model takes time by the square of the depth. Below this layer, that would be more than its training takes.
const MAX_CONDENSED_DEPTH: usize = 128;

pub(super) struct Trained {
    pub model: Model,
    pub node_vectors: NodeVectors,
    pub training_vectors: u64,
}

pub(super) struct LayerTraining<'a> {
    learning: &'a Learning,
    program: &'a Program,
    layer: &'a Layer<'a>,
    depth: usize,
    pub seed: u64,
}

impl<'a> LayerTraining<'a> {
    pub fn new(learning: &'a Learning, program: &'a Program, layer: &'a Layer<'a>, depth: usize) -> Self {
        // Each layer has streams of its own; no program has 2^20 layers.
        Self { learning, program, layer, depth, seed: learning.seed.rotate_left(20) ^ depth as u64 }
    }

    pub fn run(&self, own: Option<&dyn OwnClassifier>, store: Option<&dyn ModelStore>) -> Result<Trained> {
        let Learning { classifier, trainer, .. } = *self.learning;
        if classifier == Classifier::Random {
            let model = classifier.train(&Examples::new(self.depth), trainer, self.seed_of_control())?;
            return Ok(Trained {
                model,
                node_vectors: NodeVectors::unlifted(self.depth),
                training_vectors: 0,
            });
        }
        if classifier.fits_plane() && self.depth <= MAX_CONDENSED_DEPTH {
            return self.linear(store);
        }
        let (examples, node_vectors) = self.examples()?;
        let model = match own.filter(|_| classifier == Classifier::Own) {
            Some(own) => own.train(&examples)?,
            None => classifier.train_until(&examples, trainer, self.seed, self.layer.deadline)?,
        };
        Ok(Trained { model, node_vectors, training_vectors: examples.len() as u64 })
    }

    /// Each program has draws of its own, or else one unlucky seed would close the same nodes in all of them.
    /// A node gets the same draw at every rank and L, so that the control adds no noise to their comparison.
    fn seed_of_control(&self) -> u64 {
        let mut seed = mixed_seed(self.seed, self.program.costs.iter().copied());
        for (entries, bound) in self.program.rows.iter() {
            let numbers = entries.iter().flat_map(|&(variable, value)| [variable as f64, value]);
            seed = mixed_seed(seed, numbers.chain([bound]));
        }
        seed
    }

    fn examples(&self) -> Result<(Examples, NodeVectors)> {
        let Learning { classifier, trainer, training, redundancy, .. } = *self.learning;
        let (cone, node_vectors) = self.layer.lift(&self.layer.rows)?.projection(self.depth);
        let examples = if classifier == Classifier::Sum {
            Examples::new(cone.columns())
        } else {
            training.thinned_examples(&cone, redundancy, classifier.thinning(trainer), self.seed)?
        };
        Ok((examples, node_vectors))
    }

    /// A model is condensed whether or not it is shared, so that its scores are the same to the last bit.
    fn linear(&self, store: Option<&dyn ModelStore>) -> Result<Trained> {
        let LayerModel { parts, normal, offset, training_vectors } = match store {
            Some(store) => store.get_or_train(&self.name(), &|| self.fit())?,
            None => self.fit()?,
        };
        self.layer.deadline.check()?;
        let model = self.learning.classifier.model_of(Hyperplane { normal, offset });
        Ok(Trained { model, node_vectors: NodeVectors::from_coordinates(&parts), training_vectors })
    }

    fn fit(&self) -> Result<LayerModel> {
        let Learning { classifier, trainer, .. } = *self.learning;
        let (examples, node_vectors) = self.examples()?;
        let plane = classifier.fit_plane(&examples, trainer, self.seed, self.layer.deadline)?;
        let (parts, normal) = node_vectors.condensed(plane.normal);
        Ok(LayerModel { parts, normal, offset: plane.offset, training_vectors: examples.len() as u64 })
    }

    /// All that the model depends on, besides the program. The patterns name every field, so that a new one cannot be forgotten.
    fn name(&self) -> String {
        let Learning { classifier, trainer, training, redundancy, seed, chance: _, audit: _ } = self.learning;
        let Layer { highest_cost, multipliers, rank, rows: _, costs: _, simplex: _, deadline: _ } =
            self.layer;
        let learning = (classifier.without_threshold(), trainer, training, redundancy, seed);
        format!("{:?}", (learning, highest_cost, multipliers, rank, self.depth))
    }
}
