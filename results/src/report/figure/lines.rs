//! Metrics against one parameter, the depth of the search, or the step.

use std::collections::BTreeMap;

use cutsweep_model::Role;
use cutsweep_model::columns::DEPTH;
use foldhash::HashMap;
use polars_lazy::prelude::{IntoLazy, LazyFrame};

use super::marks::{
    Axis, HOLLOW_POINT_NOTE, LegendEntry, Look, Marks, Panel, PlotPoint, Series, Stroke, Target,
};
use super::paint::COLOURS;
use super::scale::{Scale, extent, is_spaced_by_ratio, suits_log};
use super::{Categories, Figure, Legend, Order, PANEL, SERIES};
use crate::Result;
use crate::column::{InternalColumn, internal};
use crate::query::{self, read_counts, read_numbers, run};
use crate::report::analysis::groups::Group;
use crate::report::analysis::view::Grain;
use crate::report::analysis::{Analysis, pairs};
use crate::report::spec::ItemKind;

/// A series with more values of x has its neighbours averaged, down to this many points.
const MAX_POINTS: usize = 120;

/// A number that the rows of one point of a series share. It rises with x.
const PLACE: InternalColumn = internal!("place");

const PAIRED: &str = "The intervals leave out what an instance does to all points of a panel alike, so they serve to compare those points.";

/// For each series of one panel, its points from left to right: their x, and their rows.
type Curves = BTreeMap<usize, Vec<(f64, Group)>>;

struct Plot<'a> {
    analysis: &'a Analysis<'a>,
    x: &'a str,
    /// `None` if x is a number wherever it is in use.
    categories: Option<Categories>,
    legend: Legend,
    /// The parameters of the panels and the colours.
    keys: Vec<&'a str>,
}

pub(crate) fn lines(mut analysis: Analysis) -> Result<Figure> {
    let (item, view) = (analysis.item, analysis.view);
    let x = if item.kind == ItemKind::Layers { DEPTH } else { item.only_x() };
    let metrics = item.y.list();
    let chosen_colour = item.color.as_ref().map(|names| names.list());
    let is_free = |key: &&str| *key != x && !chosen_colour.iter().flatten().any(|colour| colour == key);
    let panel_keys = analysis.panel_keys(analysis.instance_keys.iter().copied().filter(is_free).collect())?;
    let taken = [&panel_keys[..], &[x]].concat();
    let colour_keys =
        chosen_colour.map_or_else(|| analysis.fitting(analysis.swept_except(&taken), COLOURS.len()), Ok)?;
    let shown = [taken, colour_keys.clone()].concat();
    analysis.note_pooled(&shown)?;
    if !item.baseline.is_empty() {
        analysis.relate_to_baseline(&metrics)?;
        analysis.note("Each trial is compared with the baseline's on the same instance.");
    }

    let used = query::filtered(analysis.rows(), view.uses(x))?;
    let is_numeric = view.is_numeric(x) && query::count(used.clone(), view.numbers(x).null_count())? == 0;
    // The mark of a lost optimum goes wherever the method is named.
    let (on_axis, in_legend): (&[&str], &[&str]) =
        if view.method() == Some(x) { (&metrics, &[]) } else { (&[], &metrics) };
    let (of_axis, of_series) =
        if view.is_numeric(x) { (Order::AsSwept, Order::ByItem) } else { (Order::ByItem, Order::AsSwept) };
    let categories = if is_numeric { None } else { Some(analysis.categories(x, on_axis, of_axis)?) };
    let legend = analysis.legend(used.clone(), &colour_keys, in_legend, of_series)?;
    let keys = [&panel_keys[..], &colour_keys].concat();
    let plot = Plot { analysis: &analysis, x, categories, legend, keys };
    let panel_groups = analysis.panels(analysis.rows(), &panel_keys)?;
    let rows = plot.legend.series.place(panel_groups.place(used, PANEL)?, SERIES)?;
    let mut panels = Vec::new();
    for (number, curves) in plot.curves(rows, &metrics)? {
        let title = analysis.label(&panel_keys, panel_groups.list[number].first);
        panels.extend(metrics.iter().filter_map(|metric| plot.panel(&curves, metric, title.clone())));
    }

    let is_drawn = |look: Look| panels.iter().any(|panel| panel.has(look));
    let mut legend = Vec::new();
    for (number, key) in plot.legend.keys.iter().enumerate() {
        let key = LegendEntry { stroke: plot.stroke(), ..key.clone() };
        legend.extend(is_drawn(key.look).then(|| key.clone()));
        if let Some(reference) = item.reference.as_ref().filter(|_| is_drawn(Look::Reference(number))) {
            let label = if colour_keys.is_empty() {
                reference.name.clone()
            } else {
                format!("{} ({})", key.label.trim_end_matches(['†', '‡']), reference.name)
            };
            legend.push(LegendEntry { look: Look::Reference(number), label, ..key });
        }
    }
    if colour_keys.is_empty() && legend.len() == 1 && !legend[0].label.ends_with(['†', '‡']) {
        legend.clear();
    }
    analysis.note_averages(&metrics);
    Figure::new(&analysis, analysis.title_or(analysis.title(&metrics, &[x])), &metrics, &panels, &legend)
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
        let mut points = self.analysis.groups(rows, &[PANEL.name(), SERIES.name(), PLACE.name()])?;
        self.analysis.summarise(&mut points, metrics)?;
        let owners = points.read(PANEL)?;
        let series = points.read(SERIES)?;
        let places = points.read(PLACE)?;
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
        0.5 * ((series as f64 + 0.5) / self.legend.keys.len() as f64 - 0.5)
    }

    /// Adds [`PLACE`] for an axis of numbers, and gives the x of each place.
    fn place_by_number(&self, rows: LazyFrame) -> Result<(LazyFrame, Vec<f64>)> {
        let mut rows = run(rows)?;
        let values = run(rows.clone().lazy().select([self.analysis.view.numbers(self.x).alias(self.x)]))?;
        let curves = read_counts(&rows, PANEL)?.into_iter().zip(read_counts(&rows, SERIES)?);
        // Adding zero makes -0 and 0 one value.
        let bits =
            read_numbers(&values, self.x)?.into_iter().map(|x| (x.unwrap_or(f64::NAN) + 0.0).to_bits());
        let keys: Vec<((usize, usize), u64)> = curves.zip(bits).collect();
        // A join would do, but copies every column.
        let mut places = HashMap::default();
        for &key in &keys {
            places.entry(key).or_insert(0);
        }
        let mut distinct: Vec<_> =
            places.keys().map(|&(curve, bits)| (curve, f64::from_bits(bits))).collect();
        distinct.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));

        let mut xs = Vec::new();
        for curve in distinct.chunk_by(|a, b| a.0 == b.0) {
            if curve.len() > MAX_POINTS {
                self.analysis
                    .note(format!("Neighbouring values of {} are averaged.", self.analysis.words(self.x)));
            }
            for neighbours in curve.chunks(curve.len().div_ceil(MAX_POINTS)) {
                places.extend(neighbours.iter().map(|&(curve, x)| ((curve, x.to_bits()), xs.len())));
                xs.push(neighbours[neighbours.len() / 2].1);
            }
        }
        rows.with_column(query::integers(PLACE.name(), keys.iter().map(|key| places[key])))?;
        Ok((rows.lazy(), xs))
    }

    fn stroke(&self) -> Stroke {
        if self.analysis.view.is_numeric(self.x) { Stroke::Line } else { Stroke::Dots }
    }

    /// For each point of `curves` in turn, its margin within instances, where it meets others on the same ones.
    fn paired_margins(&self, curves: &Curves, metric: &str) -> Vec<Option<f64>> {
        let points = curves.values().flatten();
        let values: Vec<_> = points.map(|(_, group)| &group.summary(metric).instances[..]).collect();
        if self.analysis.is_relative || self.analysis.view.grain != Grain::Trial {
            return vec![None; values.len()];
        }
        pairs::margins_within_instances(self.analysis.statistic(metric), &values)
    }

    /// `None` if none of the rows has the metric.
    fn panel(&self, curves: &Curves, metric: &str, title: String) -> Option<Panel> {
        let (analysis, statistic) = (self.analysis, self.analysis.statistic(metric));
        let mut series = Vec::new();
        let mut margins = self.paired_margins(curves, metric).into_iter();
        for (&number, points) in curves {
            let mut own = Vec::new();
            let mut published = Vec::new();
            for &(x, ref group) in points {
                let margin = margins.next().flatten();
                if let Some(mut estimate) = analysis.estimate(metric, group) {
                    let summary = group.summary(metric);
                    let measure = analysis.measure_for(metric, summary);
                    let is_students = !measure.is_sequential && !measure.counts_successes(&summary.units);
                    if let Some(margin) = margin.filter(|_| estimate.interval.is_some() && is_students) {
                        analysis.note(PAIRED);
                        estimate.interval =
                            Some(measure.around(statistic.transformed(estimate.value), margin));
                    }
                    estimate.interval = estimate.interval.map(|ends| analysis.within_possible(metric, ends));
                    let is_hollow = analysis.lacks_trials(metric, group);
                    if is_hollow {
                        analysis.note(HOLLOW_POINT_NOTE);
                    }
                    let row = Some(group.first);
                    own.push(PlotPoint { x, y: estimate.value, interval: estimate.interval, is_hollow, row });
                }
                published.extend(analysis.reference_average(metric, group).map(|y| PlotPoint::at(x, y)));
            }
            for (look, points) in [(Look::Own(number), own), (Look::Reference(number), published)] {
                series.extend((!points.is_empty()).then_some(Series { look, stroke: self.stroke(), points }));
            }
        }
        series.iter().find(|series| matches!(series.look, Look::Own(_)))?;

        let mut points: Vec<PlotPoint> =
            series.iter().flat_map(|series| series.points.iter().copied()).collect();
        let mut words = analysis.heading(metric).words;
        if analysis.is_relative {
            let (relation, level) = (pairs::relation(statistic), pairs::parity(statistic));
            words = format!("{}: {relation} to baseline", analysis.words(metric));
            points.push(PlotPoint::at(points[0].x, level));
        }
        let (xs, ys): (Vec<f64>, Vec<f64>) = points.iter().map(|point| (point.x, point.y)).unzip();
        let role = analysis.role(metric);
        let is_log_y =
            analysis.item.is_log("y", &ys, role != Role::Share && suits_log(&ys) || role.is_cost());
        let is_log_x = analysis.item.is_log("x", &xs, is_spaced_by_ratio(&xs));
        let x_scale = match &self.categories {
            Some(categories) => categories.scale.clone(),
            None if analysis.view.is_parameter(self.x) => Scale::swept(&xs, is_log_x),
            None => Scale::spanning(&xs, is_log_x),
        };
        // A longer series may have had its neighbours averaged.
        let has_one_x = curves.values().all(|points| points.len() <= MAX_POINTS / 2);
        Some(Panel {
            title,
            x: Axis::new(analysis.heading(self.x).words, x_scale),
            y: Axis::new(words, scale_with_intervals(analysis, metric, &points, is_log_y)),
            marks: Marks::Series(series),
            target: Target::alike(&[&self.keys[..], &Vec::from_iter(has_one_x.then_some(self.x))].concat()),
        })
    }
}

/// A vertical scale for `points`. Intervals from two or three seeds can be huge, so they may widen it only so far.
pub(super) fn scale_with_intervals(
    analysis: &Analysis,
    metric: &str,
    points: &[PlotPoint],
    is_log: bool,
) -> Scale {
    let mut ys: Vec<f64> = points.iter().map(|point| point.y).collect();
    let (low, high) = extent(&ys);
    let spread = (high - low).max(0.02 * high.abs());
    // A band whose two edges are both cut off would read as a background.
    let narrowest = points
        .iter()
        .filter_map(|point| point.interval)
        .map(|(low, high)| (high - low) / 2.0)
        .reduce(f64::min);
    let reach = (1.5 * narrowest.unwrap_or(0.0)).max(spread / 2.0).min(3.0 * spread);
    let (mut floor, mut ceiling) = if is_log { (low / 2.0, high * 2.0) } else { (low - reach, high + reach) };
    if low >= 0.0 && !analysis.is_relative {
        floor = floor.max(0.0);
    }
    if analysis.role(metric) == Role::Share && high <= 1.0 {
        ceiling = ceiling.min(1.0);
    }
    for (low, high) in points.iter().filter_map(|point| point.interval) {
        analysis.note("Bands and bars are 95% confidence intervals, cut where they leave the plot.");
        ys.extend([low, high].map(|end| end.max(floor).min(ceiling)));
    }
    Scale::spanning(&ys, is_log)
}
