//! What a method saves against how many optima it keeps, as it gets bolder.

use std::collections::BTreeMap;

use super::marks::{Axis, Look, Marks, Panel, PlotPoint, Series, Stroke, Target};
use super::paint::COLOURS;
use super::scale::{Scale, suits_log};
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
    analysis.note_pooled(&[&taken[..], &colour_keys].concat());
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
    let mut panels = Vec::new();
    for (number, mut curves) in curves {
        for points in curves.values_mut() {
            let place =
                |point: &Group| varied.iter().find_map(|name| view.value(name, point.first)?.number());
            points.sort_by(|a, b| place(a).unwrap_or(0.0).total_cmp(&place(b).unwrap_or(0.0)));
        }
        let title = analysis.label(&panel_keys, panel_groups.list[number].first);
        panels.extend(costs.iter().filter_map(|cost| panel(&analysis, &curves, cost, (&title, &shown))));
    }
    analysis.note(format!(
        "Each mark is one value of {}, on all instances. The best marks are at the lower right.",
        analysis.listed(&varied)
    ));
    analysis.note_averages(&costs);
    let title = analysis.title_or(Wording::plain("Savings against risk"));
    Figure::new(&analysis, title, &costs, &panels, &legend.keys)
}

/// `None` if no point has both numbers. `shown` are the parameters that tell the marks apart.
fn panel(analysis: &Analysis, curves: &Curves, cost: &str, (title, shown): (&str, &[&str])) -> Option<Panel> {
    let point = |group: &Group| {
        let (kept, own) = (group.summary(OPTIMUM_KEPT).estimate?, analysis.estimate(cost, group)?);
        let is_hollow = analysis.lacks_trials(cost, group);
        if is_hollow {
            analysis.note("A hollow point lacks trials that failed, hit a limit or gave no finite number.");
        }
        Some(PlotPoint { is_hollow, row: Some(group.first), ..PlotPoint::at(kept.value, own.value) })
    };
    let mut series = Vec::new();
    for (&number, groups) in curves {
        let points = Vec::from_iter(groups.iter().filter_map(point));
        series.extend((!points.is_empty()).then_some(Series {
            look: Look::Own(number),
            stroke: Stroke::Line,
            points,
        }));
    }
    series.first()?;

    let statistic = analysis.statistic(cost);
    let mut ys = Vec::from_iter(series.iter().flat_map(|series| &series.points).map(|point| point.y));
    ys.push(pairs::parity(statistic));
    let mut xs = Vec::from_iter(series.iter().flat_map(|series| &series.points).map(|point| point.x));
    xs.extend([0.9, 1.0]);
    Some(Panel {
        title: title.to_owned(),
        x: Axis::new("share of optima kept", Scale::spanning(&xs, false)),
        y: Axis::new(
            format!("{}: {} to baseline", analysis.words(cost), pairs::relation(statistic)),
            Scale::spanning(&ys, analysis.item.is_log("y", &ys, suits_log(&ys))),
        ),
        marks: Marks::Series(series),
        target: Target::alike(shown),
    })
}
