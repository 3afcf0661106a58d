//! The metrics that an item shows, and sorts by, where it names none.

use cutsweep_model::columns::EXIT_CODE;
use cutsweep_model::{Role, Sampling};

use indexmap::IndexSet;

use super::analysis::view::View;
use super::spec::{Names, Sort};
use super::words::better;

const WALL_TIME: &str = "wall_seconds";
const MAX_IN_TABLES: usize = 6;
const MAX_IN_FIGURES: usize = 3;

/// `metrics` with those of the sweep's `goal` in front.
fn goal_first<'a>(view: &View<'a>, metrics: Vec<&'a str>) -> Vec<&'a str> {
    IndexSet::<&str>::from_iter(view.info.goal_metrics().chain(metrics)).into_iter().collect()
}

/// The metrics of a table.
pub(crate) fn main_metrics<'a>(view: &View<'a>) -> Vec<&'a str> {
    if let Some(rules) = view.rules() {
        return goal_first(view, rules.report.tables.iter().map(String::as_str).collect());
    }
    let own = view.info.metrics.iter().map(|metric| metric.name.as_str());
    // An object's own column is text, and each value in it has another.
    let is_object = |name: &str| {
        let is_within = |other: &str| other.strip_prefix(name).is_some_and(|rest| rest.starts_with('.'));
        !view.is_numeric(name) && own.clone().any(is_within)
    };
    let shown = own.clone().filter(|&name| name != EXIT_CODE && !is_object(name)).take(MAX_IN_TABLES);
    goal_first(view, shown.chain([WALL_TIME]).collect())
}

/// The metrics of a figure.
pub(crate) fn plotted_metrics<'a>(view: &View<'a>) -> Vec<&'a str> {
    if let Some(rules) = view.rules() {
        return goal_first(view, rules.report.figures.iter().map(String::as_str).collect());
    }
    let is_plotted = |metric: &&str| view.is_numeric(metric) && view.info.step.as_deref() != Some(metric);
    main_metrics(view).into_iter().filter(is_plotted).take(MAX_IN_FIGURES).collect()
}

/// Like [`plotted_metrics`], but with a program's running time only where that is likely to be the subject.
pub(crate) fn effect_metrics<'a>(view: &View<'a>) -> Vec<&'a str> {
    let mut metrics = plotted_metrics(view);
    if metrics.first() != Some(&WALL_TIME) && view.data_parameters().is_empty() {
        metrics.retain(|metric| *metric != WALL_TIME);
    }
    metrics
}

/// The metrics of a figure of curves. `by_step` has one row for each step.
pub(crate) fn curve_metrics(by_step: &View) -> Names {
    let own = by_step.info.metrics.iter().map(|metric| metric.name.as_str());
    let mut metrics = goal_first(by_step, own.collect());
    metrics.retain(|metric| by_step.is_numeric(metric) && by_step.info.step.as_deref() != Some(metric));
    metrics.truncate(MAX_IN_FIGURES);
    Names::of(&metrics)
}

/// The time by which solvers are judged: the goal's, the pipeline's, or else the whole trial's.
pub(crate) fn time_metric<'a>(view: &View<'a>) -> &'a str {
    let declared = view.rules().into_iter().flat_map(|rules| &rules.report.figures).map(String::as_str);
    let mut candidates = goal_first(view, declared.collect()).into_iter();
    candidates.find(|metric| view.info.role(metric) == Role::Time).unwrap_or(WALL_TIME)
}

/// The count of the work that a search has done, such as `nodes`.
pub(crate) fn effort_metric<'a>(view: &View<'a>) -> Option<&'a str> {
    view.info.declared_as(|role| role == Role::Effort).first().copied()
}

/// Sorts by the goal. Drawn points have no order of their own, so with no goal they go by the likeliest metric.
pub(crate) fn usual_sort(view: &View) -> Option<Sort> {
    if let Some(goal) = &view.info.goal {
        return Some(Sort { name: goal.metric.clone(), first: Some(goal.better) });
    }
    if view.info.sampling == Sampling::Grid {
        return None;
    }
    let is_held_out =
        |metric: &str| ["val", "test", "eval"].iter().any(|start| metric.to_lowercase().starts_with(start));
    let likeliest =
        |metric: &&str| (*metric == WALL_TIME, better(view.info, metric).is_none(), !is_held_out(metric));
    let metric = plotted_metrics(view).into_iter().min_by_key(likeliest)?;
    Some(Sort { name: metric.to_owned(), first: None })
}
