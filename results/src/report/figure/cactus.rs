//! For each method, the instances that it solves within a time.

use cutsweep_model::Role;
use polars_lazy::prelude::lit;

use super::marks::{Axis, Look, Marks, Panel, Series, Stroke, Target};
use super::profile::{staircase, staircase_figure};
use super::scale::{Scale, extent, suits_log};
use super::{Figure, Order, PANEL, SERIES};
use crate::Result;
use crate::query::column;
use crate::report::analysis::Analysis;
use crate::report::analysis::solving::Runs;
use crate::report::analysis::view::HAS_ENDED;

pub(crate) fn cactus(analysis: Analysis) -> Result<Figure> {
    let item = analysis.item;
    let metrics = analysis.timing_metrics();
    let panel_keys = analysis.panel_keys(Vec::new())?;
    let methods = analysis.swept_except(&[&analysis.instance_keys[..], &panel_keys].concat());
    let ended = analysis.rows().filter(column(HAS_ENDED));
    let legend = analysis.legend(ended.clone(), &methods, &[], Order::ByItem)?;
    let panel_groups = analysis.panels(ended.clone(), &panel_keys)?;
    let rows = legend.series.place(panel_groups.place(ended, PANEL)?, SERIES)?;

    let mut panels = Vec::new();
    for (number, panel) in panel_groups.list.iter().enumerate() {
        let curves =
            analysis.groups(rows.clone().filter(column(PANEL).eq(lit(number as i64))), &[SERIES.name()])?;
        for metric in &metrics {
            let runs = analysis.runs(&curves, metric)?;
            let solved: Vec<Vec<f64>> = runs.iter().map(Runs::solved).collect();
            let mut times = solved.concat();
            if times.is_empty() {
                continue;
            }
            // Where some runs gave up, each curve goes on for as long as they had.
            if times.len() < runs.iter().map(Runs::len).sum() && analysis.role(metric) == Role::Time {
                times.extend(runs.iter().filter_map(Runs::largest_limit).reduce(f64::max));
            }
            let (first, last) = extent(&times);
            let is_log = item.is_log("x", &times, suits_log(&times));
            let (start, end) = (if is_log { first / 1.2 } else { first.min(0.0) }, last);
            let mut series = Vec::new();
            for (number, solved) in curves.read(SERIES)?.into_iter().zip(&solved) {
                series.push(Series {
                    look: Look::Own(number),
                    stroke: Stroke::Steps,
                    points: staircase(solved, start, end, legend.series.list[number].first),
                });
            }
            let all = runs.iter().map(Runs::len).max().unwrap_or(0);
            panels.push(Panel {
                title: analysis.label(&panel_keys, panel.first),
                x: Axis::new(analysis.heading(metric).words, Scale::spanning(&[start, end], is_log)),
                y: Axis::new(
                    format!("instances solved, of {all}"),
                    Scale::spanning(&[0.0, all as f64], false),
                ),
                marks: Marks::Series(series),
                target: Target::alike(&methods),
            });
        }
    }
    staircase_figure(&analysis, "Instances solved", &metrics, &panels, &legend)
}
