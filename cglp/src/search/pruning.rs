//! What every pruner does with a layer's open nodes: test some, guess at others, and audit its scores.

use std::time::Duration;

use super::Counts;
use super::exact::ExactPruner;
use super::frontier::Frontier;
use super::pairs::Pairs;
use crate::clock;
use crate::oracle::{Layer, Node};
use crate::relaxation::Feasibility;
use crate::{Class, Oracle, Result};

/// A pruner's decision on a node.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Verdict {
    Untested,
    Tested(Feasibility),
    /// Closed with no proof, by a model that gave this score.
    Guessed(f64),
}

impl Verdict {
    pub fn closes(self) -> bool {
        matches!(self, Self::Tested(Feasibility::Infeasible) | Self::Guessed(_))
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Prediction {
    pub index: usize,
    pub score: f64,
    pub class: Class,
}

impl Prediction {
    /// Class 1 if the score is positive.
    pub fn new(index: usize, score: f64) -> Self {
        Self { index, score, class: Class::one_if(score > 0.0) }
    }
}

/// The work on one visit to a layer, which counts even if time ran out before its end.
#[derive(Default)]
pub(super) struct Work {
    pub counts: Counts,
    pub audit_time: Duration,
    /// One for each open node, once the pruner has begun.
    pub verdicts: Vec<Verdict>,
}

/// A layer while it is being pruned. Nodes are known by their index.
pub(super) struct Pruning<'a> {
    pub layer: &'a Layer<'a>,
    pub work: &'a mut Work,
    open: &'a mut Frontier,
    exact: ExactPruner<'a>,
    node: Node,
}

impl<'a> Pruning<'a> {
    pub fn new(
        layer: &'a Layer<'a>,
        exact: ExactPruner<'a>,
        open: &'a mut Frontier,
        work: &'a mut Work,
    ) -> Self {
        work.verdicts = vec![Verdict::Untested; open.len()];
        Self { layer, work, open, exact, node: Node::root(layer.costs.len()) }
    }

    pub fn len(&self) -> usize {
        self.open.len()
    }

    pub fn depth(&self) -> usize {
        self.open.depth()
    }

    pub fn oracle_is_probing(&self) -> bool {
        self.exact.oracle() == Some(Oracle::Probing)
    }

    pub fn node(&mut self, index: usize) -> &Node {
        // A frontier with no findings leaves those of the last node in place.
        self.node.findings.kept_under = None;
        self.open.unpack(index, &mut self.node);
        &self.node
    }

    /// Tests the node exactly, and records the answer as its verdict. `None` if the test is undecided.
    pub fn test(&mut self, index: usize) -> Result<Option<Class>> {
        self.node(index);
        let found = self.exact.test(&mut self.node, &mut self.work.counts)?;
        self.open.set_findings(index, &self.node.findings);
        self.work.verdicts[index] = Verdict::Tested(found);
        Ok(class_of(found))
    }

    pub fn test_all(&mut self) -> Result<()> {
        for index in 0..self.len() {
            self.test(index)?;
        }
        Ok(())
    }

    /// Tests the untested nodes that are predicted to be of class 1.
    pub fn test_class_one(&mut self, predictions: &[Prediction]) -> Result<()> {
        for prediction in predictions {
            if prediction.class == Class::One && self.work.verdicts[prediction.index] == Verdict::Untested {
                self.test(prediction.index)?;
            }
        }
        Ok(())
    }

    /// Closes the untested nodes that are predicted to be of class 1, with no proof.
    pub fn close_class_one(&mut self, predictions: &[Prediction]) {
        for prediction in predictions {
            let verdict = &mut self.work.verdicts[prediction.index];
            if prediction.class == Class::One && *verdict == Verdict::Untested {
                *verdict = Verdict::Guessed(prediction.score);
            }
        }
    }

    /// Compares each node's prediction with its exact class. The search's tree and work counts do not change.
    pub fn audit(&mut self, predictions: &[Prediction]) -> Result<()> {
        let started = clock::now();
        let mut labelled = Vec::with_capacity(predictions.len());
        let ending = self.label(predictions, &mut labelled);
        self.work.counts.pairs.add(Pairs::among(labelled));
        self.work.audit_time += clock::since(started);
        ending
    }

    /// What is labelled before the time runs out stays in `labelled`.
    fn label(&mut self, predictions: &[Prediction], labelled: &mut Vec<(f64, Class)>) -> Result<()> {
        for prediction in predictions {
            if let Some(truth) = self.true_class(prediction.index)? {
                self.work.counts.audit.record(truth, prediction.class);
                labelled.push((prediction.score, truth));
            }
        }
        Ok(())
    }

    fn true_class(&mut self, index: usize) -> Result<Option<Class>> {
        if let Verdict::Tested(found) = self.work.verdicts[index] {
            return Ok(class_of(found));
        }
        self.node(index);
        Ok(class_of(self.exact.test(&mut self.node, &mut Counts::default())?))
    }
}

fn class_of(found: Feasibility) -> Option<Class> {
    match found {
        Feasibility::Feasible => Some(Class::Zero),
        Feasibility::Infeasible => Some(Class::One),
        Feasibility::Undecided => None,
    }
}
