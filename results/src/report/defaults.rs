//! The tables and figures of a sweep that does not choose its own.

use std::collections::HashSet;

use crate::info::Kinded;

use super::analysis::view::View;
use super::spec::{Filter, Item, Kind, Names};
use crate::Result;
use crate::info::Pipeline;

/// The most values of a parameter that still make a readable axis of labels.
pub(crate) const MOST_CATEGORIES: usize = 24;

pub(crate) fn main_metrics<'a>(view: &View<'a>) -> Vec<&'a str> {
    match view.info.kind() {
        Pipeline::Chm => {
            vec!["train_accuracy", "test_accuracy", "train_seconds", "predict_seconds", "cglp_seconds"]
        }
        Pipeline::Bnb => vec!["outcome", "objective", "nodes", "solve_seconds"],
        _ => view
            .info
            .metrics
            .iter()
            .map(|metric| metric.name.as_str())
            .take(6)
            .chain(["wall_seconds"])
            .collect(),
    }
}

fn plotted_metrics<'a>(view: &View<'a>) -> Vec<&'a str> {
    match view.info.kind() {
        Pipeline::Bnb => vec!["nodes", "solve_seconds"],
        _ => main_metrics(view).into_iter().filter(|metric| view.is_numeric(metric)).take(3).collect(),
    }
}

pub(crate) fn items(view: &View) -> Result<Vec<Item>> {
    let metrics = Names::of(&plotted_metrics(view));
    let mut items = vec![Item::default()];
    let is_search = view.info.kind() == Pipeline::Bnb;
    let baseline = Filter::from([("pruner".to_owned(), "none".into())]);
    let plain: Vec<usize> =
        (0..view.len()).filter(|&row| is_search && view.matches(&baseline, row)).collect();
    if view.swept.contains(&"pruner") && !plain.is_empty() {
        // Whatever the plain searches differ in, each has its own comparison.
        let differs =
            |name: &&str| plain.iter().any(|&row| view.cell(name, row) != view.cell(name, plain[0]));
        let rows = Some(Names::of(&view.swept.iter().copied().filter(differs).collect::<Vec<_>>()));
        items.push(Item {
            kind: Kind::Comparison,
            baseline,
            rows,
            metrics: metrics.clone(),
            ..Item::default()
        });
        items.push(Item { kind: Kind::Profile, metrics: metrics.clone(), ..Item::default() });
    }
    let mut axes = Vec::new();
    for &name in view.swept.iter().take(8) {
        let values = view.group_numbers(&[name])?.into_iter().collect::<HashSet<_>>().len();
        if name == "pruner" || !is_search && values <= MOST_CATEGORIES || view.is_numeric(name) {
            axes.push((name, values));
        }
    }
    // Numbers make better axes than words, and settings better ones than sizes.
    let data = view.data_parameters();
    axes.sort_by_key(|&(name, values)| {
        (data.contains(&name), !view.is_numeric(name), std::cmp::Reverse(values))
    });
    let is_fine =
        |&(name, values): &(&str, usize)| view.is_numeric(name) && values > 2 && !data.contains(&name);
    for &(name, _) in axes.iter().take(axes.iter().filter(|axis| is_fine(axis)).count().clamp(1, 3)) {
        items.push(Item { kind: Kind::Lines, x: name.to_owned(), y: metrics.clone(), ..Item::default() });
    }
    if let [x, y, ..] = axes[..]
        && is_fine(&x)
        && is_fine(&y)
        && x.1 <= MOST_CATEGORIES
    {
        items.push(Item {
            kind: Kind::Heatmap,
            x: x.0.to_owned(),
            y: Names::of(&[y.0]),
            metrics: Names::of(&metrics.list()[..1]),
            ..Item::default()
        });
    }
    if is_search && view.len() <= 10_000 {
        items.push(Item { kind: Kind::Layers, y: Names::of(&["nodes"]), ..Item::default() });
    }
    Ok(items)
}
