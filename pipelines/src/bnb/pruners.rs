//! The pruners by name, and what each one uses.

use cglp::Oracle;

use crate::key::Choice;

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
    /// The user's own.
    Command,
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
        ("command", Self::Command),
    ];
}

/// What a pruner's model learns from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum TrainingData {
    None,
    /// Each layer's cone, as in the paper.
    Cones,
    /// The search's own nodes.
    Nodes,
    /// Whatever the user likes.
    Own,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum AllowedOracles {
    None,
    /// The paper's own pruners are defined by the CGLP.
    Cglp,
    Any,
}

impl Choice for Oracle {
    const WORDS: &[(&str, Self)] = &[("fast", Self::Fast), ("lp", Self::Lp), ("probing", Self::Probing)];
}

impl PrunerName {
    pub fn training_data(self) -> TrainingData {
        match self {
            Self::None | Self::Strong | Self::Probing | Self::Cglp => TrainingData::None,
            Self::Greedy | Self::Conservative | Self::Ranked => TrainingData::Cones,
            Self::Learned | Self::Guided => TrainingData::Nodes,
            Self::Command => TrainingData::Own,
        }
    }

    pub fn allowed_oracles(self) -> AllowedOracles {
        match self {
            Self::None | Self::Strong | Self::Probing | Self::Greedy => AllowedOracles::None,
            Self::Cglp | Self::Conservative => AllowedOracles::Cglp,
            Self::Ranked | Self::Learned | Self::Guided | Self::Command => AllowedOracles::Any,
        }
    }

    /// Whether the pruner uses `rank` even where no CGLP is solved.
    pub fn has_own_rank(self) -> bool {
        match self {
            Self::Strong | Self::Greedy | Self::Ranked => true,
            Self::None
            | Self::Probing
            | Self::Cglp
            | Self::Conservative
            | Self::Learned
            | Self::Guided
            | Self::Command => false,
        }
    }

    /// An estimate of the pruner's time for a node, as a multiple of the plain search's.
    pub fn cost_per_node(self, oracle: Option<Oracle>) -> f64 {
        match self {
            Self::None | Self::Strong => 1.0,
            Self::Probing => 0.5,
            Self::Learned | Self::Guided if oracle == Some(Oracle::Probing) => 0.5,
            Self::Cglp | Self::Learned | Self::Guided => 3.0,
            Self::Greedy | Self::Conservative | Self::Ranked | Self::Command => 30.0,
        }
    }
}
