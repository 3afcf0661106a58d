//! `pipeline: bnb`: the layered search on one 0-1 program.

mod metrics;
mod parameters;
mod pruners;
mod reference;
mod run;

use cglp::{Oracle, Program, RightHandSide, Search, Simplex};
use cutsweep_model::Values;
pub(crate) use metrics::{ANSWER_METRICS, COUNT_METRICS, DEPTH, rules};
pub(crate) use parameters::parameters;
use parameters::{
    AUDIT, CUTOFF, CUTS, Cutoff, LARGEST_RHS, MULTIPLIERS, NODE_LIMIT, OBJECTIVE_ROW, ORACLE, PRUNED_LAYERS,
    PRUNER, RANK, RHS, Rhs, SIMPLEX, SLACK, VERIFY,
};
use pruners::{Asks, Model, PrunerName};
pub(crate) use run::run;

use crate::key::{COLUMNS, Choice, ROWS};
use crate::request::Failure;
use crate::{Problem, Resolved};

/// What a trial's parameters ask for.
struct Settings {
    search: Search,
    pruner: PrunerName,
    cutoff: Cutoff,
    is_verified: bool,
    is_audited: bool,
}

impl Settings {
    fn read(parameters: &Values, seed: u64) -> Result<Self, Problem> {
        let pruner = PRUNER.get(parameters)?;
        let oracle = ORACLE.find(parameters);
        let cutoff = CUTOFF.get(parameters)?;
        let uses_rank = pruner.has_own_rank() || oracle.is_some_and(Oracle::solves_cglp);
        let search = Search {
            pruner: pruner.with_settings(parameters, seed)?,
            rank: if uses_rank { RANK.get(parameters)? } else { 1 },
            pruned_layers: PRUNED_LAYERS.find(parameters),
            multipliers: MULTIPLIERS.find(parameters),
            cutoff: match cutoff {
                Cutoff::At(value) => Some(value),
                Cutoff::None | Cutoff::Optimum => None,
            },
            objective_row: pruner != PrunerName::None && OBJECTIVE_ROW.get(parameters)?,
            simplex: SIMPLEX.get(parameters)?,
            oracle,
            node_limit: NODE_LIMIT.find(parameters).map(|limit| limit as u64),
            deadline: None,
            cuts: CUTS.get(parameters)?,
        };
        let is_audited = pruner.model() != Model::None && AUDIT.get(parameters)?;
        Ok(Self { search, pruner, cutoff, is_verified: VERIFY.get(parameters)?, is_audited })
    }
}

pub(crate) fn cost(parameters: &Values, rows: f64, variables: f64) -> Result<f64, Problem> {
    let Settings { search, pruner, .. } = Settings::read(parameters, 0)?;
    let mut per_node = pruner.cost_per_node(search.oracle);
    if search.simplex == Simplex::Highs {
        per_node *= 20.0;
    }
    if search.oracle == Some(Oracle::Lp) {
        per_node *= 300.0;
    }
    Ok(1e-8 * per_node * search.rank as f64 * rows * variables * (variables.min(80.0) / 3.0).exp2())
}

fn random_program(parameters: &Values, seed: u64) -> Result<Program, Failure> {
    let rhs = match RHS.get(parameters)? {
        Rhs::Planted => RightHandSide::Planted { slack: SLACK.get(parameters)? as u32 },
        Rhs::Uniform => RightHandSide::Uniform,
        Rhs::Nonnegative => RightHandSide::Nonnegative { largest: LARGEST_RHS.get(parameters)? as u32 },
    };
    Ok(Program::knapsack(COLUMNS.get(parameters)?, ROWS.get(parameters)?, rhs, seed)?)
}

/// All that [`check`] looks at. Trials that agree in it need one check.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) struct Size {
    file: Option<[u8; 32]>,
    shape: (usize, usize),
    rank: Option<usize>,
    multipliers: Option<usize>,
    prunes_no_layer: bool,
    pruner: Option<&'static str>,
    oracle: Option<&'static str>,
}

pub(crate) fn size(trial: &Resolved) -> Size {
    let parameters = &trial.parameters;
    Size {
        file: trial.input.as_ref().map(|input| input.hash),
        shape: trial.shape(),
        rank: RANK.find(parameters),
        multipliers: MULTIPLIERS.find(parameters),
        prunes_no_layer: PRUNED_LAYERS.find(parameters) == Some(0),
        pruner: PRUNER.find(parameters).map(Choice::word),
        oracle: ORACLE.find(parameters).map(Choice::word),
    }
}

/// Refuses an oracle that does not suit the pruner, and a size past the limits.
pub(crate) fn check(trial: &Resolved) -> Result<(), Problem> {
    let Settings { search, pruner, .. } = Settings::read(&trial.parameters, 0)?;
    if search.oracle == Some(Oracle::Probing) && pruner.asks() != Asks::AnyOracle {
        return Err(Problem::at(
            ORACLE.name,
            format!(
                "`{}` asks the CGLP, so its oracle is `fast` or `lp`; `probing` is for `{}`. \
                 Give it in `cases` with those, or leave it out: it is the default of `learned` and `guided`",
                pruner.word(),
                PrunerName::words_where(|pruner| pruner.asks() == Asks::AnyOracle).join("`, `")
            ),
        ));
    }
    let checked = match trial.input.as_ref().and_then(|input| input.program.as_ref()) {
        Some(program) => search.check(program).map_err(Failure::from),
        None => random_program(&trial.parameters, 0).and_then(|program| Ok(search.check(&program)?)),
    };
    checked.map_err(|error| Problem::at(RANK.name, error))
}
