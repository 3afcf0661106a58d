//! The pruners by name, what each one uses, and their settings from a trial's parameters.

use cglp::{Learning, NodeLearning, Oracle, Pruner, Ranking};
use cutsweep_model::Values;

use super::parameters::{AUDIT, CHANCE, DEPTH_SHARE, LABELS, SHARE};
use crate::key::Choice;
use crate::learning::{CLASSIFIER, REDUNDANCY, THRESHOLD};
use crate::{Problem, learning};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum PrunerName {
    None,
    Strong,
    Probing,
    Cglp,
    Greedy,
    Conservative,
    Ranked,
    Learned,
    Guided,
}

impl Choice for PrunerName {
    const WORDS: &[(&str, Self)] = &[
        ("none", Self::None),
        ("strong", Self::Strong),
        ("probing", Self::Probing),
        ("cglp", Self::Cglp),
        ("greedy", Self::Greedy),
        ("conservative", Self::Conservative),
        ("ranked", Self::Ranked),
        ("learned", Self::Learned),
        ("guided", Self::Guided),
    ];
}

/// What a pruner's model learns from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Model {
    None,
    /// Each layer's cone, as in the paper.
    OnCones,
    /// The search's own nodes.
    OnNodes,
}

/// Which oracles a pruner can ask.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Asks {
    Nothing,
    /// The paper's own pruners are defined by the CGLP.
    Cglp,
    AnyOracle,
}

impl Choice for Oracle {
    const WORDS: &[(&str, Self)] = &[("fast", Self::Fast), ("lp", Self::Lp), ("probing", Self::Probing)];
}

impl PrunerName {
    pub fn model(self) -> Model {
        match self {
            Self::None | Self::Strong | Self::Probing | Self::Cglp => Model::None,
            Self::Greedy | Self::Conservative | Self::Ranked => Model::OnCones,
            Self::Learned | Self::Guided => Model::OnNodes,
        }
    }

    pub fn asks(self) -> Asks {
        match self {
            Self::None | Self::Strong | Self::Probing | Self::Greedy => Asks::Nothing,
            Self::Cglp | Self::Conservative => Asks::Cglp,
            Self::Ranked | Self::Learned | Self::Guided => Asks::AnyOracle,
        }
    }

    /// Whether it uses `rank` even where no CGLP is solved.
    pub fn has_own_rank(self) -> bool {
        match self {
            Self::Strong | Self::Greedy | Self::Ranked => true,
            Self::None | Self::Probing | Self::Cglp | Self::Conservative | Self::Learned | Self::Guided => {
                false
            }
        }
    }

    /// A guess at its time for a node, as a multiple of the plain search's.
    pub fn cost_per_node(self, oracle: Option<Oracle>) -> f64 {
        match self {
            Self::None | Self::Strong => 1.0,
            Self::Probing => 0.5,
            Self::Learned | Self::Guided if oracle == Some(Oracle::Probing) => 0.5,
            Self::Cglp | Self::Learned | Self::Guided => 3.0,
            Self::Greedy | Self::Conservative | Self::Ranked => 30.0,
        }
    }

    pub fn with_settings(self, parameters: &Values, seed: u64) -> Result<Pruner, Problem> {
        Ok(match self {
            Self::None => Pruner::None,
            Self::Strong => Pruner::Strong,
            Self::Probing => Pruner::Probing,
            Self::Cglp => Pruner::Cglp,
            Self::Greedy => Pruner::Greedy(cone_learning(parameters, seed)?),
            Self::Conservative => Pruner::Conservative(cone_learning(parameters, seed)?),
            Self::Ranked => Pruner::Ranked(Ranking {
                learning: cone_learning(parameters, seed)?,
                share: SHARE.get(parameters)?,
            }),
            Self::Learned => {
                let learning = node_learning(NodeLearning::learned(), parameters, seed)?;
                Pruner::Learned(NodeLearning { depth_share: DEPTH_SHARE.get(parameters)?, ..learning })
            }
            Self::Guided => Pruner::Guided(node_learning(NodeLearning::guided(), parameters, seed)?),
        })
    }
}

fn cone_learning(parameters: &Values, seed: u64) -> Result<Learning, Problem> {
    let mut settings = Learning {
        classifier: learning::classifier(parameters)?,
        trainer: learning::trainer(parameters)?,
        audit: AUDIT.get(parameters)?,
        seed,
        ..Learning::default()
    };
    if CLASSIFIER.get(parameters)?.is_trained() {
        settings.training = learning::training(parameters)?;
        settings.redundancy = REDUNDANCY.get(parameters)?;
    }
    // Only the `random` classifier has a chance, and not under `ranked`.
    if let Some(chance) = CHANCE.find(parameters) {
        settings.chance = chance;
    }
    Ok(settings)
}

fn node_learning(defaults: NodeLearning, parameters: &Values, seed: u64) -> Result<NodeLearning, Problem> {
    Ok(NodeLearning {
        labels: LABELS.get(parameters)?,
        threshold: THRESHOLD.get(parameters)?,
        audit: AUDIT.get(parameters)?,
        seed,
        ..defaults
    })
}
