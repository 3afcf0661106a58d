//! What a method saves against how many optima it keeps, as it gets bolder.

use std::collections::BTreeMap;

use super::marks::{Axis, HOLLOW_POINT_NOTE, Look, Marks, Panel, PlotPoint, Series, Stroke, Target};
use super::paint::COLOURS;
use super::scale::Scale;
use super::{Figure, Order, PANEL, SERIES};
use crate::Result;
use crate::query::{self, column};
use crate::report::analysis::groups::Group;
use crate::report::analysis::optimum::OPTIMUM_KEPT;
use crate::report::analysis::{Analysis, IS_BASELINE, pairs};
use crate::report::metrics::effort_metric;
use crate::report::words::Wording;

/// For each series of one panel, a group for each value of the item's `x`.
type Curves = BTreeMap<usize, Vec<Group>>;

pub(crate) fn risk(mut analysis: Analysis) -> Result<Figure> {
    let (item, view) = (analysis.item, analysis.view);
    let (varied, costs) = (item.x.list(), item.y.or(effort_metric(view).into_iter().collect()));
    let panel_keys = analysis.panel_keys(Vec::new())?;
    let taken = [&panel_keys[..], &varied, &analysis.instance_keys].concat();
    let colour_keys = match &item.color {
        Some(names) => names.list(),
        None => analysis.fitting(analysis.swept_except(&taken), COLOURS.len() + 1)?,
    };
    analysis.note_pooled(&[&taken[..], &colour_keys].concat())?;
    analysis.relate_to_baseline(&costs)?;

    let methods = query::filtered(analysis.rows(), column(IS_BASELINE).not())?;
    let legend = analysis.legend(methods.clone(), &colour_keys, &costs, Order::ByItem)?;
    let panel_groups = analysis.panels(methods.clone(), &panel_keys)?;
    let rows = legend.series.place(panel_groups.place(methods, PANEL)?, SERIES)?;
    let mut points = analysis.groups(rows, &[&[PANEL.name(), SERIES.name()], &varied[..]].concat())?;
    analysis.summarise(&mut points, &[&costs[..], &[OPTIMUM_KEPT]].concat())?;
    let owners = points.read(PANEL)?.into_iter().zip(points.read(SERIES)?);
    let mut curves = BTreeMap::<usize, Curves>::new();
    for (point, (panel, series)) in points.list.into_iter().zip(owners) {
        curves.entry(panel).or_default().entry(series).or_default().push(point);
    }

    let shown = [&panel_keys[..], &colour_keys, &varied].concat();
    for points in curves.values_mut().flat_map(Curves::values_mut) {
        let place = |point: &Group| varied.iter().find_map(|name| view.value(name, point.first)?.number());
        points.sort_by(|a, b| place(a).unwrap_or(0.0).total_cmp(&place(b).unwrap_or(0.0)));
    }
    // For each panel, the series of each cost.
    let drawn = Vec::from_iter(
        curves.values().map(|own| Vec::from_iter(costs.iter().map(|cost| series(&analysis, own, cost)))),
    );
    let axes = Vec::from_iter(
        costs
            .iter()
            .enumerate()
            .map(|(index, cost)| axes(&analysis, cost, drawn.iter().flat_map(|of_panel| &of_panel[index]))),
    );
    let mut panels = Vec::new();
    for (&number, of_panel) in curves.keys().zip(drawn) {
        for (series, [x, y]) in of_panel.into_iter().zip(&axes) {
            panels.extend((!series.is_empty()).then(|| Panel {
                title: analysis.label(&panel_keys, panel_groups.list[number].first),
                x: x.clone(),
                y: y.clone(),
                marks: Marks::Series(series),
                target: Target::alike(&shown),
            }));
        }
    }
    analysis.note(format!(
        "Each mark is one setting of {}, on all instances. The best marks are at the lower right.",
        analysis.listed(&varied)
    ));
    analysis.note_averages(&costs);
    let title = analysis.title_or(Wording::plain("Savings against risk"));
    Figure::new(&analysis, title, &costs, &panels, &legend.keys)
}

/// `None` if the group lacks one of the two numbers.
fn point(analysis: &Analysis, group: &Group, cost: &str) -> Option<PlotPoint> {
    let (kept, own) = (group.summary(OPTIMUM_KEPT).estimate?, analysis.estimate(cost, group)?);
    let is_hollow = analysis.lacks_trials(cost, group);
    if is_hollow {
        analysis.note(HOLLOW_POINT_NOTE);
    }
    Some(PlotPoint { is_hollow, row: Some(group.first), ..PlotPoint::at(kept.value, own.value) })
}

fn series(analysis: &Analysis, curves: &Curves, cost: &str) -> Vec<Series> {
    let mut series = Vec::new();
    for (&number, groups) in curves {
        let points = Vec::from_iter(groups.iter().filter_map(|group| point(analysis, group, cost)));
        series.extend((!points.is_empty()).then_some(Series {
            look: Look::Own(number),
            stroke: Stroke::Line,
            points,
        }));
    }
    series
}

/// All panels of a cost have the same axes, so that their curves can be compared. Both reach to the baseline.
fn axes<'a>(analysis: &Analysis, cost: &str, series: impl Iterator<Item = &'a Series>) -> [Axis; 2] {
    let statistic = analysis.statistic(cost);
    let (mut xs, mut ys) = (vec![0.9, 1.0], vec![pairs::parity(statistic)]);
    for point in series.flat_map(|series| &series.points) {
        xs.push(point.x);
        ys.push(point.y);
    }
    let words = format!("{}: {} to baseline", analysis.words(cost), pairs::relation(statistic));
    let y_scale = Scale::spanning(&ys, analysis.item.is_log("y", &ys, false));
    [Axis::new("share of optima kept", Scale::spanning(&xs, false)), Axis::new(words, y_scale)]
}
