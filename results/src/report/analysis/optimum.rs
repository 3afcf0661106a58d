//! Whether a method that guesses found the optimum.

use cutsweep_model::{Role, RowTest, SweepInfo};
use polars_core::prelude::{DataFrame, PolarsResult};
use polars_lazy::prelude::{LazyFrame, lit, when};

use super::view::IS_FINISHED;
use crate::query::{column, everywhere, number, only_if, passes, within};

/// Whether the trial's answer is worse than the optimum.
pub(crate) const LOST_OPTIMUM: &str = "\0lost optimum";
/// Whether it guessed, and no other trial says what the optimum is.
pub(crate) const MAY_HAVE_LOST_OPTIMUM: &str = "\0may have lost optimum";

/// How far an objective may be from the optimum: relative to it, or absolute if it is below 1.
const TOLERANCE: f64 = 1e-6;

/// Adds both flags to `rows`, which are those of `trials`. The optimum is the independent solver's,
/// or that of an exact run on the same instance.
pub(super) fn judge(info: &SweepInfo, trials: &DataFrame, rows: LazyFrame) -> PolarsResult<LazyFrame> {
    const DATA_SEED: &str = "\0data seed";
    const OPTIMUM: &str = "\0optimum";
    const IS_KNOWN: &str = "\0optimum is known";
    let Some(rules) = info.rules.as_ref().filter(|rules| rules.guessed != RowTest::default()) else {
        let flags = [LOST_OPTIMUM, MAY_HAVE_LOST_OPTIMUM].map(|name| everywhere(lit(false)).alias(name));
        return Ok(rows.with_columns(flags));
    };
    let metric = |role: Role| number(trials, info.declared_as(|other| other == role).first().unwrap_or(&""));
    let (objective, independent) = (metric(Role::Objective), metric(Role::Optimum));

    // A file is the same instance for every seed.
    let files = info.declared_as(|role| role == Role::InstanceFile);
    let is_random =
        passes(trials, &RowTest::All(files.iter().map(|&file| RowTest::IsNull(file.into())).collect()));
    let seed = if trials.column("seed").is_ok() { column("seed") } else { lit(0) };
    let mut instance = info.declared_as(Role::is_instance);
    instance.retain(|name| trials.column(name).is_ok());
    instance.push(DATA_SEED);

    let is_proven = passes(trials, &rules.proven);
    let optimum = independent.clone().fill_null(only_if(is_proven.clone(), objective.clone()));
    let rows = rows.with_column(only_if(is_random, seed).alias(DATA_SEED)).with_columns([
        within(optimum.max(), &instance)?.alias(OPTIMUM),
        within(independent.is_not_null().or(is_proven).any(true), &instance)?.alias(IS_KNOWN),
    ]);

    let size = when(column(OPTIMUM).lt(lit(0.0))).then(lit(0.0) - column(OPTIMUM)).otherwise(column(OPTIMUM));
    let allowed = lit(TOLERANCE) * when(size.clone().gt(lit(1.0))).then(size).otherwise(lit(1.0));
    let error = objective - column(OPTIMUM);
    let is_close = error.clone().lt_eq(allowed.clone()).and((lit(0.0) - error).lt_eq(allowed));
    let is_missed = column(OPTIMUM).is_not_null().and(is_close.neq_missing(lit(true)));
    let guessed = column(IS_FINISHED).and(passes(trials, &rules.guessed));
    Ok(rows.with_columns([
        guessed.clone().and(is_missed).alias(LOST_OPTIMUM),
        guessed.and(column(IS_KNOWN).not()).alias(MAY_HAVE_LOST_OPTIMUM),
    ]))
}
