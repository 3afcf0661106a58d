//! The pruners that learn from the search's own nodes.

mod model;

use model::NodeModel;
use rand::RngExt;

use super::features::{FeatureExtractor, Features};
use super::pruning::{Prediction, Pruning};
use super::{NodeLearning, Order, Pruner, Search};
use crate::clock;
use crate::random::{Purpose, Rng, stream};
use crate::{Class, Program, Result};

/// Until there is a model, a layer gets this many times the labels.
const EARLY_LABEL_FACTOR: usize = 4;

/// A node of the current layer, as the model sees it.
struct NodeFeatures {
    index: usize,
    features: Features,
}

/// What is learned in one layer and used in the next.
pub(super) struct Learner {
    settings: NodeLearning,
    /// Down to this depth, nodes are closed on the model's prediction alone. `None` for a pruner that never guesses.
    deepest_guess: Option<usize>,
    /// If not, nodes come one or two at a time.
    gets_layers: bool,
    /// For each depth, the number of those nodes so far.
    seen: Vec<usize>,
    /// The labels that the model has not learned yet.
    labels: Vec<(Features, Class)>,
    model: NodeModel,
    rng: Rng,
}

impl Learner {
    pub fn new(settings: NodeLearning, search: &Search, program: &Program) -> Self {
        // In floats, 0.58 times 50 is below 29.
        let deepest_guess = (settings.depth_share * program.variables() as f64 + 1e-9) as usize;
        Self {
            settings,
            deepest_guess: matches!(search.pruner, Pruner::Learned(_)).then_some(deepest_guess),
            gets_layers: search.order == Order::Breadth,
            seen: vec![0; program.variables() + 1],
            labels: Vec::new(),
            model: NodeModel::default(),
            rng: stream(settings.seed, Purpose::Labels),
        }
    }

    /// A layer is judged by the model of the layers before it, so an audit sees no node that the model was fitted to.
    pub fn prune(
        &mut self,
        extractor: &mut FeatureExtractor,
        pruning: &mut Pruning,
    ) -> Result<Vec<Prediction>> {
        let is_past_guessing = self.deepest_guess.is_some_and(|deepest| pruning.depth() > deepest);
        if is_past_guessing && pruning.oracle_is_probing() {
            // To probe a deep node costs hardly more than to describe it.
            return pruning.test_all().map(|()| Vec::new());
        }
        let nodes = self.describe(extractor, pruning)?;
        let predictions: Vec<Prediction> = nodes.iter().filter_map(|node| self.predict(node)).collect();
        let labels = match self.gets_layers {
            true => self.label(pruning, &nodes, &predictions)?,
            false => self.label_in_passing(pruning, &nodes, !predictions.is_empty())?,
        };
        self.labels.extend(labels);
        if self.deepest_guess.is_some() && !is_past_guessing {
            pruning.close_class_one(&predictions);
        } else {
            pruning.test_class_one(&predictions)?;
        }

        if self.gets_layers || self.labels.len() >= self.settings.labels.saturating_mul(EARLY_LABEL_FACTOR) {
            let started = clock::now();
            pruning.work.counts.training_vectors += self.model.learn(std::mem::take(&mut self.labels)) as u64;
            pruning.work.counts.train_time += clock::since(started);
        }
        Ok(predictions)
    }

    /// Gives the nodes that need the model, and tests those whose answer costs nothing.
    fn describe(&self, extractor: &mut FeatureExtractor, pruning: &mut Pruning) -> Result<Vec<NodeFeatures>> {
        let (deadline, highest_cost) = (pruning.layer().deadline, pruning.layer().highest_cost);
        // Only one of the CGLP's two oracles hands findings down, and both are to give the same tree.
        let trusts_findings = pruning.oracle_is_probing();
        let mut described = Vec::new();
        for index in 0..pruning.len() {
            deadline.check()?;
            let node = pruning.node(index);
            if trusts_findings && node.inherited_answer(highest_cost).is_some() {
                pruning.test(index)?;
            } else {
                described.push(NodeFeatures { index, features: extractor.describe(&node.fixings) });
                pruning.work.counts.lp_solves += 1;
            }
        }
        Ok(described)
    }

    /// The score is the log-odds of class 1, less those of the threshold. `None` while there is no model.
    fn predict(&self, node: &NodeFeatures) -> Option<Prediction> {
        let threshold = self.settings.threshold;
        let score = self.model.log_odds(&node.features)? - libm::log(threshold / (1.0 - threshold));
        Some(Prediction::new(node.index, score))
    }

    /// Tests every node until there is a model, and the first few of each depth. After those, ever fewer at random.
    fn label_in_passing(
        &mut self,
        pruning: &mut Pruning,
        nodes: &[NodeFeatures],
        has_model: bool,
    ) -> Result<Vec<(Features, Class)>> {
        let mut labels = Vec::new();
        for node in nodes {
            let seen = &mut self.seen[pruning.depth()];
            *seen += 1;
            if !has_model || self.rng.random_range(0..*seen) < self.settings.labels {
                labels.extend(pruning.test(node.index)?.map(|class| (node.features, class)));
            }
        }
        Ok(labels)
    }

    /// Tests a few nodes: in turn the one nearest the threshold, where the model learns most, and a
    /// random one, which shows it where it is wrong. `predictions` has one for each node, or none.
    fn label(
        &mut self,
        pruning: &mut Pruning,
        nodes: &[NodeFeatures],
        predictions: &[Prediction],
    ) -> Result<Vec<(Features, Class)>> {
        let has_model = !predictions.is_empty();
        let wanted = self.settings.labels.saturating_mul(if has_model { 1 } else { EARLY_LABEL_FACTOR });
        // Places in `nodes`, the nearest to the threshold last.
        let mut unlabelled: Vec<usize> = (0..nodes.len()).collect();
        if has_model {
            unlabelled.sort_by(|&a, &b| predictions[b].score.abs().total_cmp(&predictions[a].score.abs()));
        }
        let mut labels = Vec::new();
        for turn in 0..wanted.min(nodes.len()) {
            let takes_nearest = has_model && turn % 2 == 0;
            let place =
                if takes_nearest { unlabelled.len() - 1 } else { self.rng.random_range(0..unlabelled.len()) };
            let node = &nodes[unlabelled.remove(place)];
            if let Some(class) = pruning.test(node.index)? {
                labels.push((node.features, class));
            }
        }
        Ok(labels)
    }
}
