//! A trial's parameters as the settings and the program that `cglp` takes.

use cglp::{Learning, NodeLearning, Oracle, Program, Pruner, Ranking, RightHandSide, Search};
use cutsweep_model::Values;

use super::parameters::{
    AUDIT, BRANCHING, CHANCE, CUTOFF, CUTS, DEPTH_SHARE, FIXING, LABELS, LARGEST_RHS, MULTIPLIERS,
    NODE_LIMIT, OBJECTIVE_ROW, ORACLE, ORDER, PROGRAM_SEED, PRUNED_LAYERS, PRUNER, RANK, RHS, Rhs, SHARE,
    SIMPLEX, SLACK, VERIFY,
};
use super::pruners::{PrunerName, TrainingData};
use crate::dump::DUMP;
use crate::key::{COLUMNS, ROWS};
use crate::learning::{self, CLASSIFIER, REDUNDANCY, THRESHOLD};
use crate::problem::{Failure, Problem};

pub(super) struct Settings {
    pub search: Search,
    pub pruner: PrunerName,
    pub is_verified: bool,
    pub is_audited: bool,
}

impl Settings {
    pub fn read(parameters: &Values, seed: u64) -> Result<Self, Problem> {
        let pruner = PRUNER.get(parameters)?;
        let oracle = ORACLE.find(parameters);
        let uses_rank = pruner.has_own_rank() || oracle.is_some_and(Oracle::solves_cglp);
        let search = Search {
            order: ORDER.get(parameters)?,
            branching: BRANCHING.get(parameters)?,
            fixing: FIXING.get(parameters)?,
            pruner: pruner_settings(pruner, parameters, seed)?,
            rank: if uses_rank { RANK.get(parameters)? } else { 1 },
            pruned_layers: PRUNED_LAYERS.find(parameters),
            multipliers: MULTIPLIERS.find(parameters),
            cutoff: CUTOFF.get(parameters)?.value(),
            objective_row: pruner != PrunerName::None && OBJECTIVE_ROW.get(parameters)?,
            simplex: SIMPLEX.get(parameters)?,
            oracle,
            node_limit: NODE_LIMIT.find(parameters).map(|limit| limit as u64),
            deadline: None,
            cuts: CUTS.get(parameters)?,
            dump: DUMP.get(parameters)?,
        };
        let is_audited = pruner.training_data() != TrainingData::None && AUDIT.get(parameters)?;
        Ok(Self { search, pruner, is_verified: VERIFY.get(parameters)?, is_audited })
    }
}

pub(super) fn random_program(parameters: &Values, seed: u64) -> Result<Program, Failure> {
    let rhs = match RHS.get(parameters)? {
        Rhs::Planted => RightHandSide::Planted { slack: SLACK.get(parameters)? as u32 },
        Rhs::Uniform => RightHandSide::Uniform,
        Rhs::Nonnegative => RightHandSide::Nonnegative { largest: LARGEST_RHS.get(parameters)? as u32 },
    };
    let seed = PROGRAM_SEED.find(parameters).map_or(seed, |seed| seed as u64);
    Ok(Program::knapsack(COLUMNS.get(parameters)?, ROWS.get(parameters)?, rhs, seed)?)
}

fn pruner_settings(name: PrunerName, parameters: &Values, seed: u64) -> Result<Pruner, Problem> {
    Ok(match name {
        PrunerName::None => Pruner::None,
        PrunerName::Strong => Pruner::Strong,
        PrunerName::Probing => Pruner::Probing,
        PrunerName::Cglp => Pruner::Cglp,
        PrunerName::Greedy => Pruner::Greedy(cone_learning(parameters, seed)?),
        PrunerName::Conservative => Pruner::Conservative(cone_learning(parameters, seed)?),
        PrunerName::Ranked => Pruner::Ranked(Ranking {
            learning: cone_learning(parameters, seed)?,
            share: SHARE.get(parameters)?,
        }),
        PrunerName::Learned => {
            let learning = node_learning(NodeLearning::learned(), parameters, seed)?;
            Pruner::Learned(NodeLearning { depth_share: DEPTH_SHARE.get(parameters)?, ..learning })
        }
        PrunerName::Guided => Pruner::Guided(node_learning(NodeLearning::guided(), parameters, seed)?),
        PrunerName::Command => Pruner::Own { audit: AUDIT.get(parameters)? },
    })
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
