//! One mark for each setting, averaged over its seeds and instances: a search's progress, and its Pareto front.

use cutsweep_model::statistics::Statistic;
use cutsweep_model::{Better, Role};

use super::Figure;
use super::marks::{Axis, LegendEntry, Look, Marks, Panel, PlotPoint, Series, Stroke, Target};
use super::scale::{Scale, is_spaced_by_ratio};
use crate::Result;
use crate::report::analysis::Analysis;
use crate::report::analysis::groups::Group;
use crate::report::analysis::pairs;
use crate::report::words::{Wording, extreme};

const USUAL: Look = Look::Own(0);
const BEST: Look = Look::Own(1);
const OUT: Look = Look::Own(2);
/// The most marks in one panel, and the most panels.
const MAX_MARKS: usize = 4000;
const MAX_PANELS: usize = 6;

fn average(metric: &str, group: &Group) -> Option<f64> {
    group.summary(metric).estimate.map(|estimate| estimate.value)
}

fn mark(group: &Group, x: f64, y: f64) -> PlotPoint {
    PlotPoint { row: Some(group.first), ..PlotPoint::at(x, y) }
}

fn entry(look: Look, stroke: Stroke, label: impl ToString) -> LegendEntry {
    LegendEntry { look, stroke, label: label.to_string() }
}

impl Analysis<'_> {
    fn axis_of(&self, metric: &str, side: &str, values: &[f64]) -> Axis {
        let suits =
            self.role(metric) != Role::Share && (self.role(metric).is_cost() || is_spaced_by_ratio(values));
        Axis::new(self.heading(metric).words, Scale::spanning(values, self.item.is_log(side, values, suits)))
    }

    /// What a setting that a race dropped would have averaged, had it kept its lag behind the winner.
    fn projected(&self, metric: &str, group: &Group, winner: &Group) -> Option<f64> {
        let statistic = self.statistic(metric);
        let [own, rival] = [group, winner].map(|group| &group.summary(metric).instances);
        let in_common = pairs::averages_in_common(statistic, own, rival);
        let Some((own, rival)) = in_common.filter(|_| group.reach != winner.reach) else {
            return average(metric, group);
        };
        let whole = average(metric, winner)?;
        let is_by_ratio = (statistic != Statistic::Mean || self.is_par2(metric)) && rival > 0.0;
        Some(if is_by_ratio { whole * own / rival } else { whole + own - rival })
    }
}

/// The first goal, against the order in which the settings were tried.
pub(crate) fn progress(analysis: Analysis) -> Result<Figure> {
    let (keys, field) = (analysis.setting_keys(), analysis.field()?);
    let (metric, better) = (field.goals.first().metric.as_str(), field.goals.first().better);
    let title = analysis.title_or(Wording::new(
        format!("{metric} by setting"),
        format!("{} by setting", analysis.words(metric)),
    ));
    let numbers = analysis.groups(analysis.rows(), &keys)?.places();
    let (mut whole, mut dropped) = (Vec::new(), Vec::new());
    let candidates = &field.groups.list[..field.feasible];
    for group in
        candidates.iter().filter(|group| analysis.score(metric, group).complete == 1.0).take(MAX_MARKS)
    {
        let Some(value) = analysis.projected(metric, group, &candidates[0]) else { continue };
        let marks = if group.reach == candidates[0].reach { &mut whole } else { &mut dropped };
        marks.push(mark(group, (numbers[&group.first] + 1) as f64, value));
    }
    let mut all = [&whole[..], &dropped].concat();
    let Some(&winner) = whole.first() else { return Figure::new(&analysis, title, &[metric], &[], &[]) };
    all.sort_by(|one, other| one.x.total_cmp(&other.x));

    let mut legend =
        vec![entry(USUAL, Stroke::Cloud, if analysis.view.is_raced { "came furthest" } else { "setting" })];
    if !dropped.is_empty() {
        legend.push(entry(OUT, Stroke::Cloud, "dropped"));
        analysis.note(
            "A dropped setting is drawn as far from the winner as it was on the instances that it ran on.",
        );
    }
    legend.push(entry(BEST, Stroke::Curve, format!("{} so far", extreme(better))));
    if all.len() < field.all {
        let bounds = if field.goals.constraints.is_empty() { "" } else { ", or miss `subject_to`" };
        analysis.note(format!(
            "{} of {} settings are drawn. The others lack a result{bounds}.",
            all.len(),
            field.all
        ));
    }
    let marks = Marks::Series(vec![
        Series { look: OUT, stroke: Stroke::Cloud, points: dropped },
        Series { look: USUAL, stroke: Stroke::Cloud, points: whole },
        Series { look: BEST, stroke: Stroke::Curve, points: so_far(&all, better, field.all) },
        Series { look: BEST, stroke: Stroke::Ring, points: vec![winner] },
    ]);
    let x = Axis::new("setting", Scale::spanning(&[1.0, field.all as f64], false));
    let y = analysis.axis_of(metric, "y", &Vec::from_iter(all.iter().map(|point| point.y)));
    let panel = Panel { title: String::new(), x, y, marks, target: Target::alike(&keys) };
    Figure::new(&analysis, title, &[metric], &[panel], &legend)
}

/// The steps of the best value so far, up to the setting with the number `last`.
fn so_far(marks: &[PlotPoint], better: Better, last: usize) -> Vec<PlotPoint> {
    let mut steps: Vec<PlotPoint> = Vec::new();
    for mark in marks {
        let best = steps.last().map(|step| step.y);
        if best.is_none_or(|best| better.loss(mark.y) < better.loss(best)) {
            steps.extend(best.into_iter().chain([mark.y]).map(|y| PlotPoint::at(mark.x, y)));
        }
    }
    steps.extend(steps.last().map(|step| PlotPoint::at(last as f64, step.y)));
    steps
}

/// A panel for each pair of the goal's metrics.
pub(crate) fn pareto(analysis: Analysis) -> Result<Figure> {
    let (keys, mut field) = (analysis.setting_keys(), analysis.field()?);
    analysis.cut_to(&mut field.groups.list, MAX_MARKS, "settings");
    let metrics = Vec::from_iter(indexmap::IndexSet::<&str>::from_iter(field.goals.metrics()));
    let mut pairs = Vec::new();
    for (place, &y) in metrics.iter().enumerate().filter(|_| !field.groups.list.is_empty()) {
        pairs.extend(metrics[place + 1..].iter().map(|&x| (x, y)));
    }
    analysis.cut_to(&mut pairs, MAX_PANELS, "pairs of metrics");
    let (mut others, mut best, mut misses) = (Vec::new(), Vec::new(), Vec::new());
    for (place, group) in field.groups.list.iter().enumerate() {
        let is_best = place < field.best;
        (if is_best {
            &mut best
        } else if place < field.feasible {
            &mut others
        } else {
            &mut misses
        })
        .push(group);
    }
    let name = if field.goals.list.len() > 1 { "Pareto front" } else { "best" };
    let mut kinds =
        vec![(OUT, misses, "misses subject_to"), (USUAL, others, "other setting"), (BEST, best, name)];
    kinds.retain(|kind| !kind.1.is_empty());
    let stroke = |look| if look == BEST { Stroke::Dots } else { Stroke::Cloud };
    let mut panels = Vec::new();
    for (x, y) in pairs {
        let series = |(look, groups, _): &(Look, Vec<&Group>, &str)| {
            let points =
                groups.iter().filter_map(|group| Some(mark(group, average(x, group)?, average(y, group)?)));
            Series { look: *look, stroke: stroke(*look), points: points.collect() }
        };
        let values =
            |metric| Vec::from_iter(field.groups.list.iter().filter_map(|group| average(metric, group)));
        panels.push(Panel {
            title: String::new(),
            x: analysis.axis_of(x, "x", &values(x)),
            y: analysis.axis_of(y, "y", &values(y)),
            marks: Marks::Series(kinds.iter().map(series).collect()),
            target: Target::alike(&keys),
        });
    }
    let legend = Vec::from_iter(kinds.iter().rev().map(|&(look, _, label)| entry(look, stroke(look), label)));
    let title = Wording::new("pareto", format!("Trade-off of {}", analysis.listed(&metrics)));
    analysis.note_averages(&metrics);
    Figure::new(&analysis, analysis.title_or(title), &metrics, &panels, &legend)
}
