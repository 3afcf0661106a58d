//! Dolan and Moré's performance profiles.

use std::collections::BTreeMap;

use cutsweep_model::Status;
use polars_lazy::prelude::{LazyFrame, lit};

use super::draw::{Look, Marks, Panel, Point, Stroke};
use super::scale::Scale;
use super::{Figure, Legend, PANEL, SERIES};
use crate::Result;
use crate::query::{self, column, only_if, read_counts, run, within};
use crate::report::analysis::optimum::LOST_OPTIMUM;
use crate::report::analysis::{Analysis, INSTANCE, IS_COUNTED};

/// A curve with more steps is drawn through this many of them.
const MOST_STEPS: usize = 200;

/// For each method, the share of instances that it solved within a factor of the best method.
pub(crate) fn profile(analysis: Analysis) -> Result<Figure> {
    let (item, view) = (analysis.item, analysis.view);
    let (metrics, panel_keys) = (item.metrics.list(), analysis.panel_keys(Vec::new())?);
    let methods = analysis.swept_beside(&[&analysis.instance_keys[..], &panel_keys].concat());
    let ended = analysis.rows().filter(view.texts("status").neq_missing(lit(Status::Pending.word())));
    let legend = analysis.legend(ended.clone(), &methods, &metrics)?;
    let panel_groups = analysis.panels(ended.clone(), &panel_keys)?;
    let mut panels = Vec::new();
    for (number, panel) in panel_groups.list.iter().enumerate() {
        let rows = panel_groups.place(ended.clone(), PANEL)?.filter(column(PANEL).eq(lit(number as i64)));
        let instances = query::count(rows.clone(), column(INSTANCE).n_unique())?;
        for metric in &metrics {
            let curves = ratios(&analysis, rows.clone(), &legend, metric)?;
            let Some(worst) = curves.values().filter_map(|ratios| ratios.last().copied()).reduce(f64::max)
            else {
                continue;
            };
            let end = (1.3 * worst).max(3.0);
            let series = curves
                .into_iter()
                .map(|(number, ratios)| (Look::Own(number), steps(&ratios, instances, end)));
            panels.push(Panel {
                title: view.label(&panel_keys, panel.first),
                x: (format!("{metric}, as a multiple of the best"), Scale::holding(&[1.0, end], true)),
                y: ("share of instances".to_owned(), Scale::holding(&[0.0, 0.5, 1.0], false)),
                marks: Marks::Series(Stroke::Steps, series.collect()),
            });
        }
    }
    analysis.note("A run that did not finish, or that lost the optimum, counts as unsolved.");
    Figure::new(analysis, "Performance profile".to_owned(), &metrics, &panels, &legend.entries)
}

/// Each series' ratios to the best on the instances that it solved, sorted. The best is that
/// of all `rows`, which may hold more methods than are drawn.
fn ratios(
    analysis: &Analysis,
    rows: LazyFrame,
    legend: &Legend,
    metric: &str,
) -> Result<BTreeMap<usize, Vec<f64>>> {
    const RATIO: &str = "\0ratio";
    let value = analysis.view.numbers(metric);
    let is_solved = column(IS_COUNTED).and(column(LOST_OPTIMUM).not()).and(value.clone().gt(lit(0.0)));
    let rows = rows.with_column(only_if(is_solved, value).alias(RATIO));
    let rows = rows.with_column((column(RATIO) / within(column(RATIO).min(), &[INSTANCE])?).alias(RATIO));
    let found = run(legend.series.place(rows, SERIES)?.group_by([column(SERIES)]).agg([column(RATIO)]))?;
    let mut curves = BTreeMap::new();
    for (series, ratios) in
        read_counts(&found, SERIES)?.into_iter().zip(query::read_lists(found.column(RATIO)?)?)
    {
        let mut ratios: Vec<f64> = ratios.into_iter().map(|ratio| ratio.min(1e100)).collect();
        ratios.sort_by(f64::total_cmp);
        curves.insert(series, ratios);
    }
    Ok(curves)
}

fn steps(ratios: &[f64], instances: usize, end: f64) -> Vec<Point> {
    let level = |ratio: f64| ratios.partition_point(|&other| other <= ratio) as f64 / instances as f64;
    let mut corners = vec![(1.0, level(1.0))];
    for ratio in ratios.iter().copied().step_by(ratios.len().div_ceil(MOST_STEPS).max(1)).chain([end]) {
        let (x, y) = corners[corners.len() - 1];
        if ratio > x {
            corners.extend([(ratio, y), (ratio, level(ratio))]);
        }
    }
    corners.into_iter().map(|(x, y)| Point { x, y, interval: None }).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_curve_rises_at_each_ratio_and_stays_below_1_for_what_is_unsolved() {
        let corners: Vec<_> =
            super::steps(&[1.0, 2.0, 2.0], 4, 3.0).iter().map(|point| (point.x, point.y)).collect();
        assert_eq!(corners, [(1.0, 0.25), (2.0, 0.25), (2.0, 0.75), (3.0, 0.75), (3.0, 0.75)]);
    }
}
