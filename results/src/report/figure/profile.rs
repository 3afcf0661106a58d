//! Dolan and Moré's performance profiles.

use std::collections::BTreeMap;

use cutsweep_model::Better;
use polars_lazy::prelude::{LazyFrame, lit, when};

use super::marks::{Axis, Look, Marks, Panel, PlotPoint, Series, Stroke, Target};
use super::scale::Scale;
use super::{Figure, Legend, Order, PANEL, SERIES};
use crate::Result;
use crate::column::{InternalColumn, internal};
use crate::query::{self, column, only_if, read_counts, run, within};
use crate::report::analysis::view::{HAS_ENDED, IS_SOLVED};
use crate::report::analysis::{Analysis, INSTANCE, count_instances};
use crate::report::words::{Wording, better};

/// A curve with more steps is drawn through this many of them.
const MAX_STEPS: usize = 200;

/// For each method, the share of instances that it solved within a factor of the best method.
pub(crate) fn profile(analysis: Analysis) -> Result<Figure> {
    let metrics = analysis.item.metrics.list();
    let panel_keys = analysis.panel_keys(Vec::new())?;
    let methods = analysis.swept_except(&[&analysis.instance_keys[..], &panel_keys].concat());
    let ended = analysis.rows().filter(column(HAS_ENDED));
    let legend = analysis.legend(ended.clone(), &methods, &metrics, Order::ByItem)?;
    let panel_groups = analysis.panels(ended.clone(), &panel_keys)?;
    let mut panels = Vec::new();
    for (number, panel) in panel_groups.list.iter().enumerate() {
        let rows = panel_groups.place(ended.clone(), PANEL)?.filter(column(PANEL).eq(lit(number as i64)));
        let instances = count_instances(rows.clone())?;
        for metric in &metrics {
            let curves = ratios(&analysis, rows.clone(), &legend, metric)?;
            let Some(worst) = curves.values().filter_map(|ratios| ratios.last().copied()).reduce(f64::max)
            else {
                continue;
            };
            let end = (1.3 * worst).max(3.0);
            let series = |(number, ratios): (usize, Vec<f64>)| {
                let mut points = staircase(&ratios, 1.0, end, legend.series.list[number].first);
                for point in &mut points {
                    point.y /= instances as f64;
                }
                Series { look: Look::Own(number), stroke: Stroke::Steps, points }
            };
            panels.push(Panel {
                title: analysis.label(&panel_keys, panel.first),
                x: Axis::new(
                    format!("{}, as a multiple of the best", analysis.words(metric)),
                    Scale::spanning(&[1.0, end], true),
                ),
                y: Axis::new("share of instances".to_owned(), Scale::spanning(&[0.0, 0.5, 1.0], false)),
                marks: Marks::Series(curves.into_iter().map(series).collect()),
                target: Target::alike(&methods),
            });
        }
    }
    staircase_figure(&analysis, "Performance profile", &metrics, &panels, &legend)
}

/// A performance profile or a cactus plot, with the notes that both need.
pub(super) fn staircase_figure(
    analysis: &Analysis,
    title: &str,
    metrics: &[&str],
    panels: &[Panel],
    legend: &Legend,
) -> Result<Figure> {
    analysis.note("A run that did not finish, or that lost the optimum, counts as unsolved.");
    analysis.note_if_instances_are_unknown()?;
    Figure::new(analysis, analysis.title_or(Wording::plain(title)), metrics, panels, &legend.keys)
}

/// Each series' ratios to the best on the instances that it solved, sorted. The best is that
/// of all `rows`, which may hold more methods than are drawn.
fn ratios(
    analysis: &Analysis,
    rows: LazyFrame,
    legend: &Legend,
    metric: &str,
) -> Result<BTreeMap<usize, Vec<f64>>> {
    const RATIO: InternalColumn = internal!("ratio");
    let value = analysis.view.numbers(metric);
    if analysis.view.extent(metric).lowest < 0.0 {
        analysis.note(format!(
            "`{metric}` has negative values, which have no ratio to the best, and count as unsolved."
        ));
    }
    let rows =
        rows.with_column(only_if(column(IS_SOLVED).and(value.clone().gt_eq(lit(0.0))), value).alias(RATIO));
    let (own, instance) = (column(RATIO), [INSTANCE.name()]);
    let (larger, smaller) = match better(analysis.view.info, metric) {
        Some(Better::Higher) => (within(own.clone().max(), &instance)?, own.clone()),
        _ => (own.clone(), within(own.clone().min(), &instance)?),
    };
    // Nothing is a multiple of 0, so both then get the smallest step that the metric shows.
    let step = only_if(own.clone().gt(lit(0.0)), own).min().fill_null(lit(1.0));
    let shift = when(smaller.clone().eq(lit(0.0))).then(step).otherwise(lit(0.0));
    let rows = rows.with_column(((larger + shift.clone()) / (smaller + shift)).alias(RATIO));
    let found = run(legend.series.place(rows, SERIES)?.group_by([column(SERIES)]).agg([column(RATIO)]))?;
    let mut curves = BTreeMap::new();
    for (series, ratios) in
        read_counts(&found, SERIES)?.into_iter().zip(query::read_lists(found.column(RATIO.name())?)?)
    {
        let mut ratios: Vec<f64> = ratios.into_iter().map(|ratio| ratio.min(1e100)).collect();
        ratios.sort_by(f64::total_cmp);
        curves.insert(series, ratios);
    }
    Ok(curves)
}

/// From `start` to `end`, how many of the sorted `values` are at most x. `row` is one of its method's.
pub(super) fn staircase(values: &[f64], start: f64, end: f64, row: usize) -> Vec<PlotPoint> {
    let level = |x: f64| values.partition_point(|&value| value <= x) as f64;
    let mut corners = vec![PlotPoint::at(start, level(start))];
    let drawn = values.iter().step_by(values.len().div_ceil(MAX_STEPS).max(1)).chain(values.last());
    for &value in drawn.chain([&end]) {
        let PlotPoint { x, y, .. } = corners[corners.len() - 1];
        if value > x {
            corners.extend([PlotPoint::at(value, y), PlotPoint::at(value, level(value))]);
        }
    }
    corners.into_iter().map(|corner| PlotPoint { row: Some(row), ..corner }).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_staircase_rises_at_each_value_and_goes_on_to_the_end() {
        let corners: Vec<_> =
            super::staircase(&[1.0, 2.0, 2.0], 1.0, 3.0, 0).iter().map(|point| (point.x, point.y)).collect();
        assert_eq!(corners, [(1.0, 1.0), (2.0, 1.0), (2.0, 3.0), (3.0, 3.0), (3.0, 3.0)]);
    }
}
