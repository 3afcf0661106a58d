//! Whether a method found the optimum, and how far from it it ended.

use cutsweep_model::{Role, RowTest, SweepInfo};
use polars_core::prelude::{DataFrame, PolarsResult};
use polars_lazy::prelude::{Expr, LazyFrame, lit, when};

use super::view::{DATA_SEED, IS_FINISHED};
use crate::column::{InternalColumn, internal};
use crate::query::{broadcast, column, number, only_if, passes, within};

/// Whether the trial's answer is worse than the optimum.
pub(crate) const LOST_OPTIMUM: InternalColumn = internal!("lost optimum");
/// Whether the trial guessed, and no other trial says what the optimum is.
pub(crate) const MAY_HAVE_LOST_OPTIMUM: InternalColumn = internal!("may have lost optimum");

/// Two metrics that, unlike the objective, can be averaged over instances. They are null where the optimum is unknown.
pub(crate) const OPTIMUM_KEPT: &str = "optimum_kept";
/// In percent of the optimum's size, or of 1 if that is smaller.
pub(crate) const GAP: &str = "gap";

/// [`OPTIMUM_KEPT`] and [`GAP`], if the pipeline can miss the optimum.
pub(crate) fn derived_metrics(info: &SweepInfo) -> Vec<&'static str> {
    let is_judged = info.rules.as_ref().is_some_and(|rules| rules.guessed != RowTest::default());
    if is_judged { vec![OPTIMUM_KEPT, GAP] } else { Vec::new() }
}

pub(crate) fn is_derived(info: &SweepInfo, metric: &str) -> bool {
    derived_metrics(info).contains(&metric)
}

/// How far an objective may be from the optimum, relative to it.
const TOLERANCE: f64 = 1e-6;
/// What rounding may leave of an optimum of 0.
const ROUNDING: f64 = 1e-12;

/// Adds both flags and both metrics to `rows`, which are those of `trials`. The optimum is the independent solver's,
/// or that of an exact run on the same instance.
pub(super) fn judge(info: &SweepInfo, trials: &DataFrame, rows: LazyFrame) -> PolarsResult<LazyFrame> {
    const OPTIMUM: InternalColumn = internal!("optimum");
    const IS_KNOWN: InternalColumn = internal!("optimum is known");
    let Some(rules) = info.rules.as_ref().filter(|rules| rules.guessed != RowTest::default()) else {
        let flags = [LOST_OPTIMUM, MAY_HAVE_LOST_OPTIMUM].map(|name| broadcast(lit(false)).alias(name));
        return Ok(rows.with_columns(flags));
    };
    let metric = |role: Role| number(trials, info.declared_as(|other| other == role).first().unwrap_or(&""));
    let (objective, independent) = (metric(Role::Objective), metric(Role::Optimum));

    let mut instance = info.declared_as(Role::is_instance);
    instance.retain(|name| trials.column(name).is_ok());
    instance.push(DATA_SEED.name());

    let is_proven = passes(trials, &rules.proven);
    let optimum = independent.clone().fill_null(only_if(is_proven.clone(), objective.clone()));
    let rows = rows.with_columns([
        within(optimum.max(), &instance)?.alias(OPTIMUM),
        within(independent.is_not_null().or(is_proven).any(true), &instance)?.alias(IS_KNOWN),
    ]);

    let absolute =
        |value: Expr| when(value.clone().lt(lit(0.0))).then(lit(0.0) - value.clone()).otherwise(value);
    let size = absolute(column(OPTIMUM));
    // Among the rows of several sweeps, those of a user's program need not give an objective.
    let is_judged = column(IS_KNOWN)
        .and(objective.clone().is_not_null().or(passes(trials, &!RowTest::is("pipeline", "command"))));
    let difference = absolute(objective - column(OPTIMUM));
    let is_close = difference.clone().lt_eq(lit(TOLERANCE) * size.clone() + lit(ROUNDING));
    let gap = difference / when(size.clone().gt(lit(1.0))).then(size).otherwise(lit(1.0));
    let is_missed = column(OPTIMUM).is_not_null().and(is_close.neq_missing(lit(true)));
    let guessed = column(IS_FINISHED).and(passes(trials, &rules.guessed));
    let gap = when(is_missed.clone()).then(lit(100.0) * gap).otherwise(lit(0.0));
    Ok(rows.with_columns([
        only_if(is_judged.clone(), is_missed.clone().not()).alias(OPTIMUM_KEPT),
        only_if(is_judged, gap).alias(GAP),
        guessed.clone().and(is_missed).alias(LOST_OPTIMUM),
        guessed.and(column(IS_KNOWN).not()).alias(MAY_HAVE_LOST_OPTIMUM),
    ]))
}
