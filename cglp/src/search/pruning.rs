//! Puts each open node of a layer to the pruner.

use std::time::{Duration, Instant};

use super::exact::ExactPruner;
use super::frontier::Frontier;
use super::{Counts, Learning, Pruner, Search};
use crate::kernels::set_length;
use crate::lift::NodeVectors;
use crate::oracle::Layer;
use crate::relaxation::Fixing;
use crate::vectors::Vectors;
use crate::{Class, Model, Result};

/// Nodes classified at a time.
const BATCH: usize = 32;

/// What was decided in a layer, even if time ran out before its end.
#[derive(Default)]
pub(super) struct Verdicts {
    /// For each node that was reached, whether it is closed.
    pub closed: Vec<bool>,
    pub counts: Counts,
    pub audit_time: Duration,
}

pub(super) fn timed<T>(total: &mut Duration, work: impl FnOnce() -> T) -> T {
    let started = Instant::now();
    let result = work();
    *total += started.elapsed();
    result
}

pub(super) fn judge(
    settings: &Search,
    layer: &Layer,
    open: &Frontier,
    verdicts: &mut Verdicts,
) -> Result<()> {
    let nodes = (0..open.len()).map(|node| {
        let mut fixings = vec![None; layer.costs.len()];
        open.unpack(node, &mut fixings);
        fixings
    });
    let mut exact = ExactPruner::new(settings, layer);
    match settings.pruner {
        Pruner::Greedy(learning) | Pruner::Conservative(learning) => {
            let guesser = Guesser::train(&learning, layer, open.depth(), &mut verdicts.counts)?;
            let mut nodes = nodes.peekable();
            while nodes.peek().is_some() {
                layer.deadline.check()?;
                let batch: Vec<_> = nodes.by_ref().take(BATCH).collect();
                for (node, guess) in batch.iter().zip(guesser.guess(&batch)?) {
                    follow_guess(node, guess, learning.audit, &mut exact, verdicts)?;
                }
            }
        }
        _ => {
            for node in nodes {
                let closed = exact.closes(&node, &mut verdicts.counts)?;
                verdicts.closed.push(closed);
            }
        }
    }
    Ok(())
}

fn follow_guess(
    node: &[Fixing],
    guess: Class,
    audit: bool,
    exact: &mut ExactPruner,
    verdicts: &mut Verdicts,
) -> Result<()> {
    let is_checked = guess == Class::One && matches!(exact.settings.pruner, Pruner::Conservative(_));
    let truth = is_checked.then(|| exact.closes(node, &mut verdicts.counts)).transpose()?;
    verdicts.closed.push(truth.unwrap_or(guess == Class::One));
    if audit {
        let truth = match truth {
            Some(truth) => truth,
            None => timed(&mut verdicts.audit_time, || exact.closes(node, &mut Counts::default()))?,
        };
        verdicts.counts.audit.record(Class::one_if(truth), guess);
    }
    Ok(())
}

/// A layer's trained classifier.
struct Guesser {
    model: Model,
    node_vectors: NodeVectors,
}

impl Guesser {
    fn train(learning: &Learning, layer: &Layer, depth: usize, counts: &mut Counts) -> Result<Self> {
        timed(&mut counts.train_time, || {
            let Learning { classifier, trainer, training, .. } = *learning;
            // Each layer has streams of its own; no program has 2^20 layers.
            let seed = learning.seed.rotate_left(20) ^ depth as u64;
            let (cone, node_vectors) = layer.lift(layer.rows)?.projection(depth);
            let examples = if classifier == crate::Classifier::Sum {
                crate::Examples::new(cone.columns())
            } else {
                training.thinned_examples(&cone, classifier.thinning(trainer), seed)?
            };
            counts.training_vectors += examples.len() as u64;
            Ok(Self {
                model: classifier.train_until(&examples, trainer, seed, layer.deadline)?,
                node_vectors,
            })
        })
    }

    fn guess(&self, nodes: &[Vec<Fixing>]) -> Result<Vec<Class>> {
        let mut vectors = Vectors::new(self.node_vectors.dimension);
        vectors.reserve_dense(nodes.len());
        for node in nodes {
            let mut vector = self.node_vectors.of(node);
            set_length(&mut vector, 1.0);
            vectors.push_dense(&vector);
        }
        self.model.predict(&vectors)
    }
}
