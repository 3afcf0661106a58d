//! What planning asks about a `bnb` trial before it runs: its cost, and whether it can run at all.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use cglp::{Branching, Classifier, Oracle, Simplex};
use cutsweep_model::Values;

use super::parameters::{
    AUDIT, BRANCHING, FIXING, MULTIPLIERS, ORACLE, ORDER, PRUNED_LAYERS, PRUNER, RANK, SHARE, SOLVER, Solver,
};
use super::pruners::{AllowedOracles, PrunerName, TrainingData};
use super::settings::{Settings, random_program};
use crate::key::Choice;
use crate::learning::{self, THRESHOLD};
use crate::problem::Failure;
use crate::{Problem, Resolved};

pub(crate) fn cost(parameters: &Values, rows: f64, variables: f64) -> Result<f64, Problem> {
    let plain = 1e-8 * rows * variables * (variables.min(80.0) / 3.0).exp2();
    if SOLVER.get(parameters)? == Solver::Highs {
        return Ok(10.0 * plain);
    }
    let Settings { search, pruner, .. } = Settings::read(parameters, 0)?;
    let mut per_node = pruner.cost_per_node(search.oracle);
    if search.simplex == Simplex::Highs {
        per_node *= 20.0;
    }
    if search.oracle == Some(Oracle::Lp) {
        per_node *= 300.0;
    }
    if search.branching != Branching::Index {
        per_node /= 10.0;
    }
    Ok(per_node * search.rank as f64 * plain)
}

/// A hash of the seed and of the parameters that a layer's model depends on. `None` if the trial has no model to share.
pub(crate) fn shared_models(parameters: &Values, seed: u64) -> Option<u64> {
    learning::classifier(parameters).ok().filter(Classifier::fits_plane)?;
    let of_the_search =
        [PRUNER.name, THRESHOLD.name, SHARE.name, PRUNED_LAYERS.name, ORACLE.name, AUDIT.name];
    let of_the_models = Vec::from_iter(parameters.iter().filter(|(name, _)| !of_the_search.contains(name)));
    Some(BuildHasherDefault::<DefaultHasher>::default().hash_one((seed, of_the_models)))
}

/// Everything that [`check`] looks at, so trials of equal `Size` need only one check.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) struct Size {
    file: Option<[u8; 32]>,
    shape: (usize, usize),
    rank: Option<usize>,
    multipliers: Option<usize>,
    prunes_no_layer: bool,
    fixing: Option<bool>,
    /// The pruner, the oracle, the order and the branching.
    words: [Option<&'static str>; 4],
}

pub(crate) fn size(trial: &Resolved) -> Size {
    let parameters = &trial.parameters;
    Size {
        file: trial.input.as_ref().map(|input| input.hash),
        shape: trial.shape(),
        rank: RANK.find(parameters),
        multipliers: MULTIPLIERS.find(parameters),
        prunes_no_layer: PRUNED_LAYERS.find(parameters) == Some(0),
        fixing: FIXING.find(parameters),
        words: [
            PRUNER.find(parameters).map(Choice::word),
            ORACLE.find(parameters).map(Choice::word),
            ORDER.find(parameters).map(Choice::word),
            BRANCHING.find(parameters).map(Choice::word),
        ],
    }
}

/// Refuses an oracle or a branching that does not suit the pruner, and a size past the limits.
pub(crate) fn check(trial: &Resolved) -> Result<(), Problem> {
    if SOLVER.get(&trial.parameters)? == Solver::Highs {
        return Ok(());
    }
    let Settings { search, pruner, .. } = Settings::read(&trial.parameters, 0)?;
    if search.branching != Branching::Index && pruner.training_data() == TrainingData::Cones {
        return Err(Problem::at(
            BRANCHING.name,
            format!(
                "`{}` scores each layer's nodes against its cone, and only `branching: index` gives the nodes of a layer \
                 one cone. Pair the two in `cases`, or add `exclude: [{{pruner: {0}, branching: {}}}]`",
                pruner.word(),
                search.branching.word()
            ),
        ));
    }
    if search.oracle == Some(Oracle::Probing)
        && pruner != PrunerName::None
        && pruner.allowed_oracles() != AllowedOracles::Any
    {
        return Err(Problem::at(
            ORACLE.name,
            format!(
                "`{}` asks the CGLP, so its oracle is `fast` or `lp`; `probing` is for `{}`. \
                 Give it in `cases` with those, or leave it out: it is the default of `learned` and `guided`",
                pruner.word(),
                PrunerName::words_where(|pruner| pruner.allowed_oracles() == AllowedOracles::Any)
                    .join("`, `")
            ),
        ));
    }
    let checked = match trial.input.as_ref().and_then(|input| input.program.as_ref()) {
        Some(program) => search.check(program).map_err(Failure::from),
        None => random_program(&trial.parameters, 0).and_then(|program| Ok(search.check(&program)?)),
    };
    checked.map_err(|error| Problem::at(RANK.name, error))
}
