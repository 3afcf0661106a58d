//! A pruner whose model is the caller's.

use super::features::FeatureExtractor;
use super::hooks::{Decision, OpenNode, OwnPruner};
use super::pruning::{Prediction, Pruning};
use crate::error::require;
use crate::{Class, Result};

/// The most nodes that the model gets at a time. So it can learn within a large layer.
const BATCH: usize = 256;

/// Gives a prediction for each node. Class 1 is all that it does not keep.
pub(super) fn prune(
    model: &mut dyn OwnPruner,
    incumbent: Option<f64>,
    extractor: &mut FeatureExtractor,
    pruning: &mut Pruning,
) -> Result<Vec<Prediction>> {
    let mut predictions = Vec::new();
    for first in (0..pruning.len()).step_by(BATCH) {
        let batch = first..pruning.len().min(first + BATCH);
        let nodes: Vec<OpenNode> =
            batch.clone().map(|index| pruning.describe(index, extractor)).collect::<Result<_>>()?;
        pruning.work.counts.lp_solves += nodes.len() as u64;
        let decisions = model.decide(&nodes, incumbent)?;
        require(decisions.len() == nodes.len(), "the pruner has to give one decision for each node")?;
        let mut answers = Vec::new();
        for ((index, node), (decision, score)) in batch.zip(&nodes).zip(decisions) {
            match decision {
                Decision::Keep => {}
                Decision::Test => answers.extend(pruning.test(index)?.map(|class| (node, class))),
                Decision::Close => pruning.guess(index, score.unwrap_or(0.0)),
            }
            predictions.push(Prediction {
                index,
                score: score.unwrap_or(f64::NAN),
                class: Class::one_if(decision != Decision::Keep),
            });
        }
        if !answers.is_empty() {
            model.learn(&answers)?;
        }
    }
    Ok(predictions)
}
