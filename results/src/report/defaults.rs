//! The tables and figures of a sweep that does not choose its own.

use std::cmp::Reverse;

use cutsweep_model::columns::SOLVED;
use cutsweep_model::{Baseline, Role, Sampling};
use polars_lazy::prelude::IntoLazy;

use super::analysis::suspects::IS_WRONG;
use super::analysis::view::{IS_CUT_SHORT, IS_STOPPED, View};
use super::metrics::{effect_metrics, plotted_metrics, usual_sort};
use super::spec::{Filter, Item, ItemKind, Names, TRIAL_NUMBER};
use crate::query::{column, count, differs, first_rows, run};
use crate::{Result, SweepFrames};

/// The most values of a parameter that still make a readable axis of labels.
pub(crate) const MAX_CATEGORIES: usize = 24;
/// With more trials, the figure of their layers takes too long to be drawn unasked.
const MAX_TRIALS_FOR_LAYERS: usize = 10_000;
/// With more steps in all curves together, their figure takes too long as well.
const MAX_STEPS: usize = 1_000_000;
/// With more methods, the first is no likely baseline, and their curves have too few colours.
const MAX_METHODS: usize = 8;
const MAX_SCATTER_PANELS: usize = 9;

/// A swept parameter that could be a figure's axis.
#[derive(Clone, Copy)]
struct Axis<'a> {
    name: &'a str,
    values: usize,
    is_numeric: bool,
    is_data: bool,
}

impl Axis<'_> {
    /// Whether the parameter is a setting whose values make a curve.
    fn suits_curve(&self) -> bool {
        self.is_numeric && self.values > 2 && !self.is_data
    }
}

pub(crate) fn items(sweep: &SweepFrames, view: &View) -> Result<Vec<Item>> {
    let metrics = Names::of(&plotted_metrics(view));
    let declared = view.rules().map(|rules| rules.report.clone()).unwrap_or_default();
    let is_uneven =
        view.is_raced || view.info.goal.is_some() && count(view.rows(), column(IS_STOPPED).sum())? > 0;
    let mut items = tuned(view, is_uneven)?;
    // The settings that were run to their ends are the good ones, and no sample of the others.
    if is_uneven {
        if !view.is_raced {
            items.extend(scatters(view).into_iter().filter(|item| item.only_x() != TRIAL_NUMBER));
        }
        items.extend(curves(sweep, view));
        return Ok(items);
    }
    let is_ranked = items.first().is_some_and(|item| item.kind == ItemKind::Best);
    let others = if is_ranked { Vec::new() } else { over_instances(view)? };
    items.splice(usize::from(is_ranked)..usize::from(is_ranked), others.into_iter().chain([Item::default()]));
    // A search's results come before the effects of its parameters.
    if view.info.sampling == Sampling::Searched {
        items.extend(scatters(view));
    }
    if view.swept.len() >= 2 {
        items.push(Item::of_kind(ItemKind::Effects));
    }
    let mut baselines = declared.baseline.iter().chain(&declared.other_baselines);
    let baseline = baselines.find(|baseline| view.swept.contains(&baseline.parameter.as_str()));
    if let Some(baseline) = baseline {
        items.extend(against(view, baseline, &metrics)?);
    }
    match view.info.sampling {
        Sampling::Grid => items.extend(along_axes(view, baseline.or(declared.baseline.as_ref()), &metrics)?),
        Sampling::Drawn => items.extend(scatters(view)),
        Sampling::Searched => {}
    }
    if !declared.layers.is_empty() && view.len() <= MAX_TRIALS_FOR_LAYERS {
        items.push(Item { kind: ItemKind::Layers, y: Names(declared.layers), ..Item::default() });
    }
    items.extend(curves(sweep, view));
    Ok(items)
}

fn curves(sweep: &SweepFrames, view: &View) -> Option<Item> {
    let has_curves = view.info.step.is_some() && (1..=MAX_STEPS).contains(&sweep.steps.height());
    has_curves.then(|| Item::of_kind(ItemKind::Steps))
}

/// What a sweep's `goal` adds. The best settings lead wherever a table that is sorted by one average would mislead.
fn tuned(view: &View, is_uneven: bool) -> Result<Vec<Item>> {
    let Some(goals) = view.info.goals() else { return Ok(Vec::new()) };
    let has_repeats =
        first_rows(view.rows(), &view.present(&[&view.data_parameters()[..], &["seed"]].concat()))?.len() > 1;
    let shows_progress =
        view.info.sampling == Sampling::Searched && goals.list.len() == 1 && (is_uneven || has_repeats);
    let wanted = [
        (ItemKind::Best, is_uneven || !goals.is_single() || view.derives_par2()),
        (ItemKind::Gain, view.info.has_gain()),
        (ItemKind::Pareto, goals.metrics().any(|metric| metric != goals.first().metric)),
        (ItemKind::Progress, shows_progress),
    ];
    Ok(wanted.into_iter().filter(|(_, is_wanted)| *is_wanted).map(|(kind, _)| Item::of_kind(kind)).collect())
}

/// For a program whose settings meet on the same instances: how each does over all of them.
fn over_instances(view: &View) -> Result<Vec<Item>> {
    let instances = view.data_parameters();
    let keys: Vec<&str> = view.swept.iter().copied().filter(|name| !instances.contains(name)).collect();
    if view.rules().is_some() || instances.is_empty() || keys.is_empty() {
        return Ok(Vec::new());
    }
    let methods = first_rows(view.rows(), &keys)?;
    let mut items = Vec::new();
    let is_for_time = view.info.goal.as_ref().is_none_or(|goal| view.info.role(&goal.metric) == Role::Time);
    let can_give_up =
        view.has(SOLVED) || count(view.rows(), column(IS_CUT_SHORT).or(column(IS_WRONG)).sum())? > 0;
    if is_for_time && can_give_up {
        items.push(Item::of_kind(ItemKind::Solvers));
        items.extend((methods.len() <= MAX_METHODS).then(|| Item::of_kind(ItemKind::Cactus)));
        return Ok(items);
    }
    if usual_sort(view).is_some() {
        let title = Some("Over all instances".to_owned());
        items.push(Item { title, rows: Some(Names::of(&keys)), ..Item::default() });
    }
    if methods.len() <= MAX_METHODS {
        let of_first = |&key: &&str| (key.to_owned(), serde_json::json!(view.value(key, methods[0])));
        let baseline = keys.iter().map(of_first).collect();
        let metrics = Names::of(&plotted_metrics(view));
        items.push(Item {
            baseline,
            metrics,
            rows: Some(Names::default()),
            ..Item::of_kind(ItemKind::Comparison)
        });
    }
    Ok(items)
}

/// Drawn points lie on no lines, so each trial gets a mark.
fn scatters(view: &View) -> Vec<Item> {
    let instances = view.data_parameters();
    let mut parameters = view.swept.clone();
    parameters.sort_by_key(|name| instances.contains(name));
    parameters.truncate(MAX_SCATTER_PANELS);
    let metrics = effect_metrics(view);
    let mut items = Vec::new();
    let scatter = |x: &[&str], y: &str| Item {
        x: Names::of(x),
        y: Names::of(&[y]),
        ..Item::of_kind(ItemKind::Scatter)
    };
    let Some(&first) = metrics.first().filter(|_| !parameters.is_empty()) else { return items };
    if view.info.sampling == Sampling::Searched {
        items.push(scatter(&[TRIAL_NUMBER], first));
    }
    items.extend(metrics.iter().map(|metric| scatter(&parameters, metric)));
    if let [x, y] = parameters[..] {
        items.push(Item { color: Some(Names::of(&[first])), ..scatter(&[x], y) });
    }
    items
}

/// Lines along the parameters that suit them best, and a heat map if two do.
fn along_axes(view: &View, baseline: Option<&Baseline>, metrics: &Names) -> Result<Vec<Item>> {
    let axes = axes(view, baseline)?;
    let mut items = Vec::new();
    let curves = axes.iter().filter(|axis| axis.suits_curve()).count().clamp(1, 3);
    for axis in axes.iter().take(curves) {
        items.push(Item {
            kind: ItemKind::Lines,
            x: Names::of(&[axis.name]),
            y: metrics.clone(),
            ..Item::default()
        });
    }
    if let [x, y, ..] = axes[..]
        && x.suits_curve()
        && y.suits_curve()
        && x.values <= MAX_CATEGORIES
    {
        items.push(Item {
            kind: ItemKind::Heatmap,
            x: Names::of(&[x.name]),
            y: Names::of(&[y.name]),
            metrics: Names(metrics.0.iter().take(1).cloned().collect()),
            ..Item::default()
        });
    }
    Ok(items)
}

/// A comparison and a profile, if the sweep has the baseline and other methods. Where some hit a limit, also what each solved.
fn against(view: &View, baseline: &Baseline, metrics: &Names) -> Result<Vec<Item>> {
    let filter = Filter::from([(baseline.parameter.clone(), baseline.value.as_str().into())]);
    let own_rows = run(view.rows().filter(view.matches(&filter)?))?;
    if own_rows.height() == 0 {
        return Ok(Vec::new());
    }
    // Whatever the baseline's own trials differ in, each has its own comparison.
    let mut blocks = Vec::new();
    for &name in &view.swept {
        if count(own_rows.clone().lazy(), differs(column(name)))? > 0 {
            blocks.push(name);
        }
    }
    let plain = Item { metrics: metrics.clone(), ..Item::default() };
    let rows = Some(Names::of(&blocks));
    let mut items = vec![
        Item { kind: ItemKind::Comparison, baseline: filter, rows, ..plain.clone() },
        Item { kind: ItemKind::Profile, ..plain },
    ];
    if count(view.rows(), column(IS_CUT_SHORT).sum())? > 0 {
        items.extend([ItemKind::Solvers, ItemKind::Cactus].map(Item::of_kind));
    }
    Ok(items)
}

/// The best first: settings make better axes than sizes, and numbers better ones than words.
fn axes<'a>(view: &View<'a>, baseline: Option<&Baseline>) -> Result<Vec<Axis<'a>>> {
    let data = view.data_parameters();
    let mut axes = Vec::new();
    for &name in view.swept.iter().take(8) {
        let values = first_rows(view.rows(), &[name])?.len();
        let is_numeric = view.is_numeric(name);
        // Where methods are compared, the method is the one word that is worth an axis.
        let suits_as_words = baseline.map_or(values <= MAX_CATEGORIES, |baseline| baseline.parameter == name);
        if is_numeric || suits_as_words {
            axes.push(Axis { name, values, is_numeric, is_data: data.contains(&name) });
        }
    }
    axes.sort_by_key(|axis| (axis.is_data, !axis.is_numeric, Reverse(axis.values)));
    Ok(axes)
}
