//! What every pruner does with a batch of open nodes: test some, guess at others, and audit its scores.

use std::time::Duration;

use super::Counts;
use super::exact::ExactPruner;
use super::features::FeatureExtractor;
use super::frontier::Frontier;
use super::hooks::{Decision, OpenNode};
use crate::oracle::{Layer, Node};
use crate::relaxation::Feasibility;
use crate::{Class, Oracle, Program, Result};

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

    pub fn decision(self) -> Decision {
        match self {
            Self::Untested => Decision::Keep,
            Self::Tested(_) => Decision::Test,
            Self::Guessed(_) => Decision::Close,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Prediction {
    pub index: usize,
    /// NaN if the model gave none.
    pub score: f64,
    pub class: Class,
}

impl Prediction {
    /// Class 1 if the score is positive.
    pub fn new(index: usize, score: f64) -> Self {
        Self { index, score, class: Class::one_if(score > 0.0) }
    }
}

/// The work on one batch, which counts even if time ran out before its end.
#[derive(Default)]
pub(super) struct Work {
    pub counts: Counts,
    pub audit_time: Duration,
    /// The score and the true class of each audited node.
    pub audited: Vec<(f64, Class)>,
    /// One for each open node, once the pruner has begun.
    pub verdicts: Vec<Verdict>,
}

/// A batch while it is being pruned. Nodes are known by their index.
pub(super) struct Pruning<'p, 'a> {
    pub work: &'p mut Work,
    program: &'a Program,
    open: &'p mut Frontier,
    exact: &'p mut ExactPruner<'a>,
    node: Node,
}

impl<'p, 'a> Pruning<'p, 'a> {
    pub fn new(
        program: &'a Program,
        exact: &'p mut ExactPruner<'a>,
        open: &'p mut Frontier,
        work: &'p mut Work,
    ) -> Self {
        work.verdicts = vec![Verdict::Untested; open.len()];
        Self { work, program, open, exact, node: Node::root(program.variables()) }
    }

    pub fn layer(&self) -> &Layer<'a> {
        &self.exact.layer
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

    /// Solves one LP.
    pub fn describe(&mut self, index: usize, extractor: &mut FeatureExtractor) -> Result<OpenNode> {
        self.layer().deadline.check()?;
        let fixings = self.node(index).fixings.clone();
        let [_, features @ ..] = extractor.describe(&fixings);
        Ok(OpenNode {
            depth: self.depth(),
            fixings,
            bound: self.program.objective_of(self.open.bound(index)),
            features,
        })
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

    /// Closes the node with no proof.
    pub fn guess(&mut self, index: usize, score: f64) {
        self.work.verdicts[index] = Verdict::Guessed(score);
    }

    /// Closes the untested nodes that are predicted to be of class 1, with no proof.
    pub fn close_class_one(&mut self, predictions: &[Prediction]) {
        for prediction in predictions {
            if prediction.class == Class::One && self.work.verdicts[prediction.index] == Verdict::Untested {
                self.guess(prediction.index, prediction.score);
            }
        }
    }

    /// Compares each node's prediction with its exact class. What is compared before the time runs out counts.
    pub fn audit(&mut self, predictions: &[Prediction]) -> Result<()> {
        for prediction in predictions {
            if let Some(truth) = self.true_class(prediction.index)? {
                self.work.counts.audit.record(truth, prediction.class);
                self.work.audited.extend((!prediction.score.is_nan()).then_some((prediction.score, truth)));
            }
        }
        Ok(())
    }

    /// The search's tree and work counts do not change.
    pub fn true_class(&mut self, index: usize) -> Result<Option<Class>> {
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
