//! One set of results from many. The outcome does not depend on their order.

mod info;
mod stacked;
mod versions;

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};

use cutsweep_model::roles::suggests_time;
use cutsweep_model::{Role, Sampling, Status, SweepInfo, Type};
use polars_core::prelude::{DataFrame, IdxCa, PolarsResult};
use polars_lazy::prelude::{IntoLazy, LazyFrame, len, lit, when};
use stacked::{SOURCE, Stack};

use crate::column::{Cells, InternalColumn, column_names, has_values, internal, type_of, value_at};
use crate::files::import::infer::guess_axes;
use crate::files::tables::{LAYER_KEYS, with_own_types};
use crate::query::{self, ROW, column, columns, first_alike, join, numbered, run, sorted, within};
use crate::{Result, SweepFrames, Tables};

/// For each result, the row of the one that is kept for its trial.
const KEPT: InternalColumn = internal!("kept");

/// Two finished results of one trial that differ in a metric other than a time.
#[derive(Debug)]
pub struct Conflict {
    /// Which trial and count, and both values.
    pub description: String,
    /// Where the result that was kept came from, and where the other did.
    pub sources: [PathBuf; 2],
}

/// One sweep as one source has it.
#[derive(Clone)]
struct Share<'a> {
    source: usize,
    path: &'a Path,
    frames: SweepFrames,
}

/// One row for each trial of each sweep; the sweeps come by name. `complete` is as in [`Tables::split`].
pub fn merge(
    sources: &[(PathBuf, Tables)],
    complete: fn(&mut SweepInfo),
) -> Result<(Vec<SweepFrames>, Vec<Conflict>)> {
    let mut by_name = BTreeMap::<String, Vec<Share>>::new();
    let mut files_of_layers = Vec::new();
    let mut files_of_steps = Vec::new();
    for (source, (path, tables)) in sources.iter().enumerate() {
        if tables.trials.height() == 0 {
            files_of_layers.push((source, path.as_path(), &tables.layers));
            files_of_steps.push((source, path.as_path(), &tables.steps));
        }
        for frames in tables.split(complete)? {
            by_name.entry(frames.info.name.clone()).or_default().push(Share { source, path, frames });
        }
    }
    let mut sweeps = Vec::new();
    let mut conflicts = Vec::new();
    for mut shares in by_name.into_values() {
        stacked::adopt_types(&mut shares)?;
        stacked::keep_time_limits(&mut shares)?;
        let whole = shares.clone();
        let shares = &versions::tell_apart(shares)?;
        let mut info = info::merged(shares)?;
        let is_export =
            |share: &Share| share.frames.info.text.is_empty() && share.frames.info.rules.is_none();
        if let Some(export) = whole.iter().find(|share| whole.len() > 1 && is_export(share)) {
            info.warnings.insert(format!(
                "{} does not say which code made it. Results of other code are kept apart only if they share a point and a seed.",
                export.path.display()
            ));
        }
        // Sources may share trials, so their counts cannot be added.
        info.starved_trials = whole.iter().map(|share| share.frames.info.starved_trials).max().unwrap_or(0);
        let trials = Stack::of_trials(shares, &mut info)?;
        let own_layers = whole.iter().map(|share| (share.source, share.path, &share.frames.layers));
        let mut order = LAYER_KEYS.map(|fixed| fixed.0).to_vec();
        order.extend(info.layer_metrics.iter().map(|column| column.name.as_str()));
        let layers = Stack::of_details(own_layers.chain(files_of_layers.iter().copied()).collect(), &order)?;
        let steps = whole.iter().map(|share| (share.source, share.path, &share.frames.steps));
        let order = ["trial_id", info.step.as_deref().unwrap_or("trial_id")];
        let steps = Stack::of_details(steps.chain(files_of_steps.iter().copied()).collect(), &order)?;

        let results = ranked(&trials)?;
        let found = disagreements(&results, &info, sources)?;
        info.conflicts.extend(found.iter().map(|conflict| conflict.description.clone()));
        conflicts.extend(found);

        let kept = results.clone().lazy().filter(column(ROW).eq(column(KEPT)));
        if info.text.is_empty() {
            // What was one value in each source may vary between them.
            guess_axes(&mut info, &run(kept.clone())?.select(trials.names())?)?;
        }
        let mut keys: Vec<&str> = info.axes.iter().map(String::as_str).chain(["seed", "trial_id"]).collect();
        keys.retain(|key| results.column(key).is_ok());
        let kept = match info.sampling {
            Sampling::Searched => in_order_of(&trials.frame, run(kept)?)?,
            Sampling::Grid | Sampling::Drawn => run(sorted(kept, &keys))?,
        };
        let loose: Vec<usize> = files_of_layers.iter().map(|(source, ..)| *source).collect();
        // Each trial with each source whose result equals the one that is kept.
        let is_same = first_alike(&trials.names())?.eq(column(KEPT));
        let same_results =
            results.clone().lazy().filter(is_same).select(columns(&["trial_id", SOURCE.name()]));
        let layers = details_of(&kept, same_results.clone(), &layers, loose.clone())?;
        let steps = details_of(&kept, same_results, &steps, loose)?;
        // In a file of steps, a sweep's step comes before its metrics.
        let mut names = files_of_steps.iter().flat_map(|(_, _, frame)| column_names(frame));
        let step = names.find(|&name| name != "trial_id" && steps.column(name).is_ok_and(has_values));
        info.step = info.step.or(step.map(String::from));
        sweeps.push(SweepFrames { trials: kept.select(trials.names())?, layers, steps, info });
    }
    conflicts.sort_by(|a, b| a.description.cmp(&b.description));
    Ok((sweeps, conflicts))
}

/// The rows of `kept`, each where its trial first comes in `all`. A search's order is part of its result.
fn in_order_of(all: &DataFrame, kept: DataFrame) -> PolarsResult<DataFrame> {
    let mut ids = Cells::of(all, "trial_id");
    let places: HashMap<&str, usize> = (0..all.height()).rev().map(|row| (ids.text(row), row)).collect();
    let (mut ids, mut rows) = (Cells::of(&kept, "trial_id"), Vec::from_iter(0..kept.height() as u32));
    rows.sort_by_cached_key(|&row| places.get(ids.text(row as usize)).copied());
    kept.take(&IdxCa::from_vec("".into(), rows))
}

/// All results, the best first: a better status; then, at a limit, the longer run; then the earlier one.
fn ranked(trials: &Stack) -> PolarsResult<DataFrame> {
    const RANK: InternalColumn = internal!("rank");
    const SHORTNESS: InternalColumn = internal!("shortness");
    let frame = numbered(trials.frame.clone())?;
    let mut rank = lit(Status::ALL.len() as u32);
    for (place, status) in (0_u32..).zip(Status::ALL) {
        rank = when(column("status").eq(lit(status.word()))).then(lit(place)).otherwise(rank);
    }
    let is_ok = column("status").eq(lit(Status::Ok.word()));
    let shortness = query::only_if(is_ok.not(), lit(0.0) - query::number(&frame, "wall_seconds"));
    // All other columns follow, so that no tie is left to the order of the sources.
    let mut keys = vec![RANK.name(), SHORTNESS.name()];
    keys.extend(frame.column("started_at").is_ok().then_some("started_at"));
    keys.extend(trials.names());
    let results = sorted(frame.lazy().with_columns([rank.alias(RANK), shortness.alias(SHORTNESS)]), &keys);
    run(numbered(run(results)?)?.lazy().with_column(first_alike(&["trial_id"])?.alias(KEPT)))
}

fn disagreements(
    results: &DataFrame,
    info: &SweepInfo,
    sources: &[(PathBuf, Tables)],
) -> PolarsResult<Vec<Conflict>> {
    let is_ok = column("status").eq(lit(Status::Ok.word()));
    let repeated = results.clone().lazy().filter(is_ok).filter(within(len(), &[KEPT.name()])?.gt(lit(1)));
    let repeated = with_own_types(run(repeated)?, &info.own_types)?;
    let mut conflicts = Vec::new();
    for metric in &info.metrics {
        let is_numeric = repeated.column(&metric.name).ok().and_then(type_of).is_some_and(Type::is_numeric);
        let is_objective = metric.role == Role::Objective;
        let is_measured = metric.is_incidental
            || suggests_time(&metric.name)
            || metric.declared == Some(Type::Real) && !is_objective;
        if repeated.height() == 0 || !is_numeric || is_measured {
            continue;
        }
        let value = query::number(&repeated, &metric.name);
        let pairs = repeated.clone().lazy().select([
            column("trial_id"),
            within(value.clone().first(), &[KEPT.name()])?.alias("kept"),
            value.alias("other"),
            within(column(SOURCE).first(), &[KEPT.name()])?.alias("kept source"),
            column(SOURCE).alias("other source"),
        ]);
        let pairs = run(pairs.filter(column("kept").neq_missing(column("other"))))?;
        let origins =
            [query::read_counts(&pairs, "kept source")?, query::read_counts(&pairs, "other source")?];
        for row in 0..pairs.height() {
            let numbers =
                ["kept", "other"].map(|name| value_at(&pairs, name, row).and_then(|value| value.number()));
            let disagree = match numbers {
                [Some(kept), Some(other)] if !is_objective && kept.fract() == 0.0 && other.fract() == 0.0 => {
                    true
                }
                // Another tool may have kept it in single precision.
                [Some(kept), Some(other)] => (kept - other).abs() > 1e-6 * kept.abs(),
                _ => is_objective,
            };
            if let Some(id) = value_at(&pairs, "trial_id", row).filter(|_| disagree) {
                let [kept, other] =
                    numbers.map(|number| number.map_or("none".to_owned(), |number| number.to_string()));
                conflicts.push(Conflict {
                    description: format!(
                        "Two results of trial {id} disagree in `{}`: the earlier, which is kept, has {kept}, and another has {other}.",
                        metric.name
                    ),
                    sources: origins.each_ref().map(|origin| sources[origin[row]].0.clone()),
                });
            }
        }
    }
    Ok(conflicts)
}

/// Each kept trial's layers, or its steps: from a source that has that very result, or else from one of the `loose`
/// sources, which are files of layers or of steps alone.
fn details_of(
    kept: &DataFrame,
    same_results: LazyFrame,
    layers: &Stack,
    loose: Vec<usize>,
) -> PolarsResult<DataFrame> {
    const IS_LOOSE: InternalColumn = internal!("is loose");
    let names = layers.names();
    if layers.frame.height() == 0 {
        return layers.frame.select(names);
    }
    let keys = ["trial_id", SOURCE.name()];
    let all = numbered(layers.frame.clone())?.lazy();
    let first_layers = all.clone().filter(column(ROW).eq(first_alike(&keys)?));
    let mut fitting = run(join(first_layers.clone(), same_results, &keys))?;
    fitting.vstack_mut(&run(first_layers.filter(query::is_among(column(SOURCE), loose.clone())))?)?;
    let fitting = fitting.lazy().with_column(query::is_among(column(SOURCE), loose).alias(IS_LOOSE));
    let by_preference = sorted(fitting, &[&[IS_LOOSE.name()], &names[..]].concat());
    let chosen = by_preference.group_by_stable([column("trial_id")]).agg([column(SOURCE).first()]);
    let in_order = join(kept.clone().lazy().select([column("trial_id")]), chosen, &["trial_id"]);
    run(join(in_order, all, &keys))?.select(names)
}
