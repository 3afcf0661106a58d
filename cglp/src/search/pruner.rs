//! The pruners and their settings.

use crate::cone::check_redundancy;
use crate::error::require;
use crate::{Classifier, Logistic, Oracle, Result, Trainer, Training};

/// What closes nodes beyond infeasibility and bounds.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Pruner {
    /// No node is pruned.
    #[default]
    None,
    /// Some `rank` multipliers have no LP-feasible 0-1 assignment.
    Strong,
    /// Fixing each multiplier that has one LP-feasible value leaves another with none.
    Probing,
    /// The lifted system is infeasible.
    Cglp,
    /// The layer's classifier predicts class 1. This can lose the optimum.
    Greedy(Learning),
    /// The layer's classifier predicts class 1, and the CGLP agrees.
    Conservative(Learning),
    /// The node is among those that the layer's classifier scores highest, and the oracle agrees.
    Ranked(Ranking),
    /// A model of the search's own nodes predicts class 1. This can lose the optimum, but not every solution.
    Learned(NodeLearning),
    /// A model of the search's own nodes predicts class 1, and the oracle agrees.
    Guided(NodeLearning),
    /// An [`OwnPruner`](crate::OwnPruner) closes the node or has it tested. To close one can lose the optimum.
    Own {
        /// Whether to label each node exactly too. That counts against the deadline, but not in the times.
        audit: bool,
    },
}

/// How each layer's classifier is made.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Learning {
    /// By default logistic regression with the paper's settings for the search.
    pub classifier: Classifier,
    /// The implementation that fits the classifier.
    pub trainer: Trainer,
    /// How the classifier's training set is made.
    pub training: Training,
    /// The share of the rows of the layer's cone that are redundant, as in
    /// [`Cone::with_redundancy`](crate::Cone::with_redundancy).
    pub redundancy: f64,
    /// The chance that [`Classifier::Random`] puts a node in class 1.
    pub chance: f64,
    /// The seed of the training set and of the classifier.
    pub seed: u64,
    /// Whether to label each classified node exactly too. That counts against the deadline, but not in the times.
    pub audit: bool,
}

impl Default for Learning {
    fn default() -> Self {
        Self {
            classifier: Classifier::Logistic(Logistic { c: 0.06, threshold: 0.6 }),
            trainer: Trainer::default(),
            training: Training::default(),
            redundancy: 0.0,
            chance: 0.5,
            seed: 0,
            audit: false,
        }
    }
}

/// The settings of [`Pruner::Ranked`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ranking {
    /// How each layer's classifier is made.
    pub learning: Learning,
    /// The share of a layer's nodes that is tested, rounded up.
    pub share: f64,
}

impl Default for Ranking {
    fn default() -> Self {
        Self { learning: Learning::default(), share: 0.5 }
    }
}

/// How a model is learned from the search's own nodes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct NodeLearning {
    /// Nodes labelled in each layer; four times as many until both classes have been seen a few times.
    pub labels: usize,
    /// The probability of class 1 above which a node is closed, or tested.
    pub threshold: f64,
    /// [`Pruner::Learned`] guesses down to this share of the full depth. Deeper it tests nodes instead:
    /// all of them by probing, or by the CGLP those that it would close.
    pub depth_share: f64,
    /// The seed of the choice of nodes to label.
    pub seed: u64,
    /// Whether to label each scored node exactly too. That counts against the deadline, but not in the times.
    pub audit: bool,
}

impl NodeLearning {
    /// The defaults for [`Pruner::Learned`].
    pub fn learned() -> Self {
        Self { labels: 6, threshold: 0.7, depth_share: 0.4, seed: 0, audit: false }
    }

    /// The defaults for [`Pruner::Guided`], whose threshold is lower as a wrong pick costs only time.
    pub fn guided() -> Self {
        Self { threshold: 0.6, ..Self::learned() }
    }
}

impl Pruner {
    /// The oracle that the pruner asks unless [`Search::oracle`](crate::Search::oracle) names another.
    pub(super) fn default_oracle(&self) -> Option<Oracle> {
        match self {
            Self::None | Self::Strong => None,
            Self::Probing | Self::Learned(_) | Self::Guided(_) | Self::Own { .. } => Some(Oracle::Probing),
            Self::Cglp | Self::Greedy(_) | Self::Conservative(_) | Self::Ranked(_) => Some(Oracle::Fast),
        }
    }

    /// The settings of the pruner's classifier, if that is trained on each layer's cone.
    pub(super) fn cone_learning(&self) -> Option<&Learning> {
        match self {
            Self::Greedy(learning) | Self::Conservative(learning) => Some(learning),
            Self::Ranked(ranking) => Some(&ranking.learning),
            Self::None
            | Self::Strong
            | Self::Probing
            | Self::Cglp
            | Self::Learned(_)
            | Self::Guided(_)
            | Self::Own { .. } => None,
        }
    }

    pub(super) fn is_audited(&self) -> bool {
        match *self {
            Self::Learned(NodeLearning { audit, .. })
            | Self::Guided(NodeLearning { audit, .. })
            | Self::Own { audit } => audit,
            _ => self.cone_learning().is_some_and(|learning| learning.audit),
        }
    }

    pub(super) fn check(&self) -> Result<()> {
        if let Some(learning) = self.cone_learning() {
            learning.classifier.check()?;
            check_redundancy(learning.redundancy)?;
            require((0.0..=1.0).contains(&learning.chance), "the chance of class 1 must be in [0, 1]")?;
        }
        if let Self::Ranked(ranking) = self {
            require((0.0..=1.0).contains(&ranking.share), "the share of a layer must be in [0, 1]")?;
        }
        if let Self::Learned(learning) | Self::Guided(learning) = self {
            require(learning.labels > 0, "a layer needs at least one label")?;
            require(learning.threshold > 0.0 && learning.threshold < 1.0, "the threshold must be in (0, 1)")?;
            require((0.0..=1.0).contains(&learning.depth_share), "the share of the depth must be in [0, 1]")?;
        }
        Ok(())
    }
}
