//! Metrics against one parameter, or against the depth of the search.

use std::collections::BTreeMap;

use cutsweep_model::Role;
use polars_core::prelude::DataFrame;
use polars_lazy::prelude::{IntoLazy, LazyFrame};

use super::draw::{COLOURS, Look, Marks, Panel, Point, Stroke};
use super::scale::{Scale, suits_log};
use super::{Categories, Figure, Legend, PANEL, SERIES};
use crate::Result;
use crate::query::{self, column, columns, read_counts, run, sorted};
use crate::report::analysis::Analysis;
use crate::report::analysis::groups::Group;
use crate::report::spec::Kind;

/// A series with more values of x has its neighbours averaged, down to this many points.
const MOST_POINTS: usize = 120;

/// A number that the rows of one point of a series share. It rises with x.
const PLACE: &str = "\0place";

/// For each series of one panel, its points from left to right: their x, and their rows.
type Curves = BTreeMap<usize, Vec<(f64, Group)>>;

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

    let used = analysis.rows().filter(view.uses(x));
    let is_numeric = view.is_numeric(x) && query::count(used.clone(), view.numbers(x).null_count())? == 0;
    // The mark of a lost optimum goes wherever the method is named.
    let (on_axis, in_legend): (&[&str], &[&str]) =
        if view.method() == Some(x) { (&metrics, &[]) } else { (&[], &metrics) };
    let categories = if is_numeric { None } else { Some(analysis.categories(x, on_axis)?) };
    let legend = analysis.legend(used.clone(), &colour_keys, in_legend)?;
    let plot = Plot { analysis: &analysis, x, categories, legend };
    let panel_groups = analysis.panels(analysis.rows(), &panel_keys)?;
    let rows = plot.legend.series.place(panel_groups.place(used, PANEL)?, SERIES)?;
    let mut panels = Vec::new();
    for (number, curves) in plot.curves(rows, &metrics)? {
        let title = view.label(&panel_keys, panel_groups.list[number].first);
        panels.extend(metrics.iter().filter_map(|metric| plot.panel(&curves, metric, title.clone())));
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
    Figure::new(analysis, format!("{} by {x}", metrics.join(", ")), &metrics, &panels, &legend)
}

impl Plot<'_> {
    /// The curves of each panel.
    fn curves(&self, rows: LazyFrame, metrics: &[&str]) -> Result<BTreeMap<usize, Curves>> {
        let (rows, xs) = match &self.categories {
            Some(Categories { values, .. }) => {
                (values.place(rows, PLACE)?, (0..values.list.len()).map(|place| place as f64).collect())
            }
            None => self.place_by_number(rows)?,
        };
        let mut points = self.analysis.groups(rows, &[PANEL, SERIES, PLACE])?;
        self.analysis.summarise(&mut points, metrics)?;
        let (owners, series, places) = (points.read(PANEL)?, points.read(SERIES)?, points.read(PLACE)?);
        let mut points: Vec<(usize, Group)> = points.list.into_iter().enumerate().collect();
        points.sort_by_key(|&(index, _)| places[index]);
        let mut panels = BTreeMap::<usize, Curves>::new();
        for (index, point) in points {
            let x = xs[places[index]] + self.offset(series[index]);
            panels.entry(owners[index]).or_default().entry(series[index]).or_default().push((x, point));
        }
        Ok(panels)
    }

    /// On an axis of words, series stand side by side, so that their bars do not hide each other.
    fn offset(&self, series: usize) -> f64 {
        if self.analysis.view.is_numeric(self.x) {
            return 0.0;
        }
        0.5 * ((series as f64 + 0.5) / self.legend.entries.len() as f64 - 0.5)
    }

    /// Adds [`PLACE`] for an axis of numbers, and gives the x of each place.
    fn place_by_number(&self, rows: LazyFrame) -> Result<(LazyFrame, Vec<f64>)> {
        const X: &str = "\0x";
        let keys = [PANEL, SERIES, X];
        let rows = run(rows.with_column(self.analysis.view.numbers(self.x).alias(X)))?.lazy();
        let distinct = rows.clone().group_by(columns(&keys)).agg([column(query::ROW).first()]);
        let mut distinct: DataFrame = run(sorted(distinct, &keys).select(columns(&keys)))?;
        let curves: Vec<_> =
            read_counts(&distinct, PANEL)?.into_iter().zip(read_counts(&distinct, SERIES)?).collect();
        let values: Vec<f64> = distinct.column(X)?.f64()?.iter().flatten().collect();

        let (mut places, mut xs) = (Vec::new(), Vec::new());
        for curve in curves.chunk_by(|a, b| a == b) {
            if curve.len() > MOST_POINTS {
                self.analysis.note(format!("Neighbouring values of {} are averaged.", self.x));
            }
            for neighbours in values[places.len()..][..curve.len()].chunks(curve.len().div_ceil(MOST_POINTS))
            {
                places.extend(std::iter::repeat_n(xs.len(), neighbours.len()));
                xs.push(neighbours[neighbours.len() / 2]);
            }
        }
        distinct.with_column(query::integers(PLACE, places))?;
        Ok((query::join(rows, distinct.lazy(), &keys), xs))
    }

    /// `None` if none of the rows has the metric.
    fn panel(&self, curves: &Curves, metric: &str, title: String) -> Option<Panel> {
        let analysis = self.analysis;
        let mut series = Vec::new();
        for (&number, points) in curves {
            let (mut own, mut published) = (Vec::new(), Vec::new());
            for &(x, ref group) in points {
                if let Some(estimate) = analysis.estimate(metric, group) {
                    own.push(Point { x, y: estimate.value, interval: estimate.interval });
                }
                if let Some(y) = analysis.reference_average(metric, group) {
                    published.push(Point { x, y, interval: None });
                }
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
        let is_share = analysis.role(metric) == Role::Share;
        let is_log_y = is_log("y", &ys, !is_share && suits_log(&ys) || analysis.role(metric).is_cost());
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
