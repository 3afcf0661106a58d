//! Metrics against one parameter, or against the depth of the search.

use super::draw::{COLOURS, Look, Marks, Panel, Point, Stroke};
use super::scale::{Scale, suits_log};
use super::{Categories, Figure, Legend, by_number};
use crate::Result;
use crate::report::analysis::Analysis;
use crate::report::analysis::statistics::is_effort;
use crate::report::spec::Kind;

/// A series with more values of x has its neighbours averaged, down to this many points.
const MOST_POINTS: usize = 120;

struct Plot<'a> {
    analysis: &'a Analysis<'a>,
    x: &'a str,
    /// `None` if x is a number wherever it is in use.
    categories: Option<Categories>,
    legend: Legend,
}

pub(crate) fn lines(mut analysis: Analysis) -> Result<Figure> {
    let (item, view) = (analysis.item, analysis.view);
    let (x, metrics) = (if item.kind == Kind::Layers { "depth" } else { item.x.as_str() }, item.y.list());
    let chosen_colour = item.color.as_ref().map(|names| names.list());
    let is_free = |key: &&str| *key != x && !chosen_colour.iter().flatten().any(|colour| colour == key);
    let panel_keys = analysis.panel_keys(analysis.instance_keys.iter().copied().filter(is_free).collect())?;
    let taken = [&panel_keys[..], &[x]].concat();
    let colour_keys =
        chosen_colour.map_or_else(|| analysis.fitting(analysis.swept_beside(&taken), COLOURS.len()), Ok)?;
    let shown = [taken, colour_keys.clone()].concat();
    analysis.keep_common_instances(&shown)?;
    analysis.note_pooled(&shown);

    let used: Vec<usize> = analysis
        .rows
        .iter()
        .copied()
        .filter(|&row| view.number(x, row).is_some() || !view.shown(x, row).is_empty())
        .collect();
    let is_numeric = view.is_numeric(x) && used.iter().all(|&row| view.number(x, row).is_some());
    // The mark of a lost optimum goes wherever the pruner is named.
    let (on_axis, in_legend): (&[&str], &[&str]) =
        if x == "pruner" { (&metrics, &[]) } else { (&[], &metrics) };
    let categories = if is_numeric { None } else { Some(analysis.categories(x, on_axis)?) };
    let plot =
        Plot { analysis: &analysis, x, categories, legend: analysis.legend(&used, &colour_keys, in_legend)? };
    let mut panels = Vec::new();
    for rows in analysis.panels(&panel_keys)? {
        panels.extend(
            metrics.iter().filter_map(|metric| plot.panel(&rows, metric, view.label(&panel_keys, rows[0]))),
        );
    }

    let is_drawn = |look: Look| {
        panels.iter().any(|panel| matches!(&panel.marks, Marks::Series(_, series) if series.iter().any(|pair| pair.0 == look)))
    };
    let mut legend = Vec::new();
    for (number, (look, label)) in plot.legend.entries.iter().enumerate() {
        legend.extend(is_drawn(*look).then(|| (*look, label.clone())));
        if let Some(reference) = item.reference.as_ref().filter(|_| is_drawn(Look::Reference(number))) {
            let label = if colour_keys.is_empty() {
                reference.name.clone()
            } else {
                format!("{} ({})", label.trim_end_matches(['†', '‡']), reference.name)
            };
            legend.push((Look::Reference(number), label));
        }
    }
    if colour_keys.is_empty() && legend.len() == 1 && !legend[0].1.ends_with(['†', '‡']) {
        legend.clear();
    }
    analysis.note_averages(&metrics);
    Ok(Figure::new(analysis, format!("{} by {x}", metrics.join(", ")), &metrics, &panels, &legend))
}

impl Plot<'_> {
    /// A series' rows at each value of x, from left to right.
    fn stations(&self, rows: &[usize], series: usize) -> Vec<(f64, Vec<usize>)> {
        let view = self.analysis.view;
        if let Some(categories) = &self.categories {
            // Series stand side by side, so that their bars do not hide each other.
            let count = self.legend.entries.len() as f64;
            let offset =
                if view.is_numeric(self.x) { 0.0 } else { 0.5 * ((series as f64 + 0.5) / count - 0.5) };
            return by_number(rows, &categories.places)
                .into_iter()
                .map(|(place, rows)| (place as f64 + offset, rows))
                .collect();
        }
        let mut placed: Vec<(f64, usize)> =
            rows.iter().filter_map(|&row| Some((view.number(self.x, row)?, row))).collect();
        placed.sort_by(|a, b| a.0.total_cmp(&b.0));
        let runs: Vec<_> = placed.chunk_by(|a, b| a.0 == b.0).collect();
        if runs.len() > MOST_POINTS {
            self.analysis.note(format!("Neighbouring values of {} are averaged.", self.x));
        }
        let merged = runs.chunks(runs.len().div_ceil(MOST_POINTS).max(1));
        merged
            .map(|runs| {
                (runs[runs.len() / 2][0].0, runs.iter().copied().flatten().map(|pair| pair.1).collect())
            })
            .collect()
    }

    /// `None` if none of the rows has the metric.
    fn panel(&self, rows: &[usize], metric: &str, title: String) -> Option<Panel> {
        let analysis = self.analysis;
        let mut series = Vec::new();
        for (number, rows) in by_number(rows, &self.legend.series) {
            let (mut own, mut published) = (Vec::new(), Vec::new());
            for (x, rows) in self.stations(&rows, number) {
                own.extend(analysis.estimate(metric, &rows).map(|estimate| Point {
                    x,
                    y: estimate.value,
                    interval: estimate.interval,
                }));
                published.extend(analysis.reference_estimate(metric, &rows).map(|estimate| Point {
                    x,
                    y: estimate.value,
                    interval: None,
                }));
            }
            series.extend(
                [(Look::Own(number), own), (Look::Reference(number), published)]
                    .into_iter()
                    .filter(|pair| !pair.1.is_empty()),
            );
        }
        series.iter().find(|pair| matches!(pair.0, Look::Own(_)))?;

        let points = || series.iter().flat_map(|pair| &pair.1);
        let (xs, mut ys): (Vec<f64>, Vec<f64>) = points().map(|point| (point.x, point.y)).unzip();
        let is_log = |axis: &str, values: &[f64], suits: bool| {
            values.iter().all(|&value| value > 0.0)
                && if analysis.item.log.0.is_empty() {
                    suits
                } else {
                    analysis.item.log.list().contains(&axis)
                }
        };
        let is_share = metric.ends_with("accuracy") || metric == "auc";
        let is_log_y = is_log("y", &ys, !is_share && suits_log(&ys) || is_effort(metric));
        let is_log_x = is_log("x", &xs, suits_log(&xs) && is_spaced_by_ratio(&xs));
        // Intervals from two or three seeds can be huge. They may widen the axis only so far.
        let (low, high) = (
            ys.iter().copied().fold(f64::INFINITY, f64::min),
            ys.iter().copied().fold(f64::NEG_INFINITY, f64::max),
        );
        let reach = (high - low).max(0.02 * high.abs()) / 2.0;
        let (floor, ceiling) = if is_log_y { (low / 2.0, high * 2.0) } else { (low - reach, high + reach) };
        let (floor, ceiling) = (
            if low >= 0.0 { floor.max(0.0) } else { floor },
            if is_share && high <= 1.0 { ceiling.min(1.0) } else { ceiling },
        );
        let ends: Vec<f64> = points().filter_map(|point| point.interval).flat_map(<[f64; 2]>::from).collect();
        if !ends.is_empty() {
            analysis.note("Bands and bars are 95% confidence intervals, cut where they leave the plot.");
        }
        ys.extend(ends.into_iter().map(|end| end.clamp(floor, ceiling)));
        let x_scale = self
            .categories
            .as_ref()
            .map_or_else(|| Scale::holding(&xs, is_log_x), |categories| categories.scale.clone());
        let stroke = if analysis.view.is_numeric(self.x) { Stroke::Line } else { Stroke::Dots };
        Some(Panel {
            title,
            x: (self.x.to_owned(), x_scale),
            y: (metric.to_owned(), Scale::holding(&ys, is_log_y)),
            marks: Marks::Series(stroke, series),
        })
    }
}

/// Whether the middle value is nearer to the geometric mean of the ends than to their mean.
fn is_spaced_by_ratio(values: &[f64]) -> bool {
    let mut values = values.to_vec();
    values.sort_by(f64::total_cmp);
    values.dedup();
    let (low, middle, high) = (values[0], values[(values.len() - 1) / 2], values[values.len() - 1]);
    (middle - (low * high).sqrt()).abs() < (middle - low.midpoint(high)).abs()
}
