//! The tables and figures of a sweep that does not choose its own.

use std::cmp::Reverse;

use cutsweep_model::Baseline;
use polars_lazy::prelude::IntoLazy;

use super::analysis::view::View;
use super::spec::{Filter, Item, Kind, Names};
use crate::Result;
use crate::query::{column, count, differs, first_rows, run};

/// The most values of a parameter that still make a readable axis of labels.
pub(crate) const MOST_CATEGORIES: usize = 24;
/// With more trials, the figure of their layers takes too long to be drawn unasked.
const MOST_TRIALS_FOR_LAYERS: usize = 10_000;

/// A swept parameter that could be a figure's axis.
#[derive(Clone, Copy)]
struct Axis<'a> {
    name: &'a str,
    values: usize,
    is_numeric: bool,
    is_data: bool,
}

impl Axis<'_> {
    /// Whether it is a setting whose values make a curve.
    fn is_fine(&self) -> bool {
        self.is_numeric && self.values > 2 && !self.is_data
    }
}

pub(crate) fn main_metrics<'a>(view: &View<'a>) -> Vec<&'a str> {
    if let Some(rules) = view.rules() {
        return rules.report.tables.iter().map(String::as_str).collect();
    }
    let own = view.info.metrics.iter().map(|metric| metric.name.as_str());
    // An object's own column is text, and each value in it has another.
    let is_object = |name: &str| {
        let is_within = |other: &str| other.strip_prefix(name).is_some_and(|rest| rest.starts_with('.'));
        !view.is_numeric(name) && own.clone().any(is_within)
    };
    own.clone()
        .filter(|&name| name != cutsweep_model::metrics::EXIT_CODE && !is_object(name))
        .take(6)
        .chain(["wall_seconds"])
        .collect()
}

fn plotted_metrics(view: &View) -> Names {
    if let Some(rules) = view.rules() {
        return Names(rules.report.figures.clone());
    }
    let numeric = main_metrics(view).into_iter().filter(|metric| view.is_numeric(metric));
    Names::of(&numeric.take(3).collect::<Vec<_>>())
}

pub(crate) fn items(view: &View) -> Result<Vec<Item>> {
    let metrics = plotted_metrics(view);
    let declared = view.rules().map(|rules| rules.report.clone()).unwrap_or_default();
    let mut items = vec![Item::default()];
    if let Some(baseline) = &declared.baseline {
        items.extend(against(view, baseline, &metrics)?);
    }
    let axes = axes(view, declared.baseline.as_ref())?;
    let curves = axes.iter().filter(|axis| axis.is_fine()).count().clamp(1, 3);
    for axis in axes.iter().take(curves) {
        items.push(Item {
            kind: Kind::Lines,
            x: axis.name.to_owned(),
            y: metrics.clone(),
            ..Item::default()
        });
    }
    if let [x, y, ..] = axes[..]
        && x.is_fine()
        && y.is_fine()
        && x.values <= MOST_CATEGORIES
    {
        items.push(Item {
            kind: Kind::Heatmap,
            x: x.name.to_owned(),
            y: Names::of(&[y.name]),
            metrics: Names(metrics.0.iter().take(1).cloned().collect()),
            ..Item::default()
        });
    }
    if !declared.layers.is_empty() && view.len() <= MOST_TRIALS_FOR_LAYERS {
        items.push(Item { kind: Kind::Layers, y: Names(declared.layers), ..Item::default() });
    }
    Ok(items)
}

/// A comparison and a profile, if the sweep has the baseline and other methods.
fn against(view: &View, baseline: &Baseline, metrics: &Names) -> Result<Vec<Item>> {
    if !view.swept.contains(&baseline.parameter.as_str()) {
        return Ok(Vec::new());
    }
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
    Ok(vec![
        Item { kind: Kind::Comparison, baseline: filter, rows, ..plain.clone() },
        Item { kind: Kind::Profile, ..plain },
    ])
}

/// The best first: settings make better axes than sizes, and numbers better ones than words.
fn axes<'a>(view: &View<'a>, baseline: Option<&Baseline>) -> Result<Vec<Axis<'a>>> {
    let data = view.data_parameters();
    let mut axes = Vec::new();
    for &name in view.swept.iter().take(8) {
        let values = first_rows(view.rows(), &[name])?.len();
        let is_numeric = view.is_numeric(name);
        // Where methods are compared, the method is the one word that is worth an axis.
        let suits_as_words =
            baseline.map_or(values <= MOST_CATEGORIES, |baseline| baseline.parameter == name);
        if is_numeric || suits_as_words {
            axes.push(Axis { name, values, is_numeric, is_data: data.contains(&name) });
        }
    }
    axes.sort_by_key(|axis| (axis.is_data, !axis.is_numeric, Reverse(axis.values)));
    Ok(axes)
}
