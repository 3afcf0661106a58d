//! Dolan and Moré's performance profiles.

use std::collections::{HashMap, HashSet};

use super::draw::{Look, Marks, Panel, Point, Stroke};
use super::scale::Scale;
use super::{Figure, by_number};
use crate::Result;
use crate::report::analysis::Analysis;
use crate::report::analysis::view::Optimum;

/// A curve with more steps is drawn through this many of them.
const MOST_STEPS: usize = 200;

/// For each method, the share of instances that it solved within a factor of the best method.
pub(crate) fn profile(mut analysis: Analysis) -> Result<Figure> {
    let (item, view) = (analysis.item, analysis.view);
    let (metrics, panel_keys) = (item.metrics.list(), analysis.panel_keys(Vec::new())?);
    let methods = analysis.swept_beside(&[&analysis.instance_keys[..], &panel_keys].concat());
    analysis.rows.retain(|&row| view.text("status", row) != Some("pending"));
    let legend = analysis.legend(&analysis.rows, &methods, &metrics)?;
    let mut panels = Vec::new();
    for rows in analysis.panels(&panel_keys)? {
        let instances = rows.iter().map(|&row| analysis.instances[row]).collect::<HashSet<_>>().len();
        for metric in &metrics {
            let curves = ratios(&analysis, &rows, &by_number(&rows, &legend.series), metric);
            let Some(worst) = curves.iter().flat_map(|curve| curve.1.last().copied()).reduce(f64::max) else {
                continue;
            };
            let end = (1.3 * worst).max(3.0);
            let series = curves
                .into_iter()
                .map(|(number, ratios)| (Look::Own(number), steps(&ratios, instances, end)));
            panels.push(Panel {
                title: view.label(&panel_keys, rows[0]),
                x: (format!("{metric}, as a multiple of the best"), Scale::holding(&[1.0, end], true)),
                y: ("share of instances".to_owned(), Scale::holding(&[0.0, 0.5, 1.0], false)),
                marks: Marks::Series(Stroke::Steps, series.collect()),
            });
        }
    }
    analysis.note("A run that did not finish, or that lost the optimum, counts as unsolved.");
    Ok(Figure::new(analysis, "Performance profile".to_owned(), &metrics, &panels, &legend.entries))
}

/// Each method's ratios to the best on the instances that it solved, sorted. The best is that
/// of `all`, which may hold more methods than are drawn.
fn ratios(
    analysis: &Analysis,
    all: &[usize],
    methods: &[(usize, Vec<usize>)],
    metric: &str,
) -> Vec<(usize, Vec<f64>)> {
    let solved = |rows: &[usize]| {
        let kept =
            analysis.counted(rows).into_iter().filter(|&row| analysis.view.optimum[row] != Optimum::Lost);
        kept.filter_map(|row| {
            Some((analysis.instances[row], analysis.view.number(metric, row).filter(|&value| value > 0.0)?))
        })
    };
    let mut best = HashMap::<u32, f64>::new();
    for (instance, value) in solved(all) {
        best.entry(instance).and_modify(|best| *best = best.min(value)).or_insert(value);
    }
    let curve = |(number, rows): &(usize, Vec<usize>)| {
        let mut ratios: Vec<f64> =
            solved(rows).map(|(instance, value)| (value / best[&instance]).min(1e100)).collect();
        ratios.sort_by(f64::total_cmp);
        (*number, ratios)
    };
    methods.iter().map(curve).collect()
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
