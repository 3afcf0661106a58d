//! The shares of the variance as bars, and each parameter's average effect.

use cutsweep_model::Sampling;
use cutsweep_model::statistics::Statistic;

use super::Figure;
use super::lines::scale_with_intervals;
use super::marks::{Axis, Bar, Look, Marks, Panel, PlotPoint, Series, Stroke, Target};
use super::scale::{Scale, is_spaced_by_ratio};
use crate::Result;
use crate::report::analysis::Analysis;
use crate::report::defaults::MAX_CATEGORIES;
use crate::report::effects::{AtLevel, Cause, Effects, Term};
use crate::report::words::Wording;

const MAX_BARS: usize = 12;
/// A pair with less would have no bar to speak of.
const MIN_SHARE_OF_PAIR: f64 = 0.005;
const MAX_CURVES: usize = 6;
const GREY: Look = Look::Own(7);

/// One figure of the shares, then one of average effects for each metric.
pub(crate) fn effects(analysis: &Analysis, all: &[Effects]) -> Result<Vec<Figure>> {
    if all.is_empty() {
        return Ok(Vec::new());
    }
    let title = |own: Wording| match &analysis.item.title {
        Some(title) => Wording::new(format!("{title}: {}", own.name), format!("{title}: {}", own.words)),
        None => analysis.title_or(own),
    };
    let bars: Vec<Panel> = all.iter().map(|effects| shares(analysis, effects)).collect();
    analysis
        .note("Whiskers are 95% intervals. Parameters are blue, pairs of them orange, and the rest grey.");
    let mut figures =
        vec![Figure::new(analysis, title(Wording::plain("shares of the variance")), &[], &bars, &[])?];
    for effects in all {
        let (metric, panels) = (effects.metric, average_effects(analysis, effects));
        if !panels.is_empty() {
            analysis.note_unsolved(metric)?;
            analysis.note("Each panel averages over all values of the other parameters.");
            let own = Wording::new(
                format!("effects on {metric}"),
                format!("average effects on {}", analysis.words(metric)),
            );
            figures.push(Figure::new(analysis, title(own), &[metric], &panels, &[])?);
        }
    }
    Ok(figures)
}

fn shares(analysis: &Analysis, effects: &Effects) -> Panel {
    let mut terms = analysis.chosen_terms(effects);
    let all = terms.len();
    terms.retain(|term| !matches!(term.cause, Cause::Pair(..)) || term.share >= MIN_SHARE_OF_PAIR);
    while terms.len() > MAX_BARS {
        let smallest = (0..terms.len()).min_by(|&a, &b| terms[a].share.total_cmp(&terms[b].share));
        terms.remove(smallest.unwrap_or(0));
    }
    if terms.len() < all {
        analysis.note("The smallest terms are in the table alone.");
    }
    terms.reverse();
    let bar = |(place, term): (usize, &Term)| {
        let look = match term.cause {
            Cause::Main(factor) if !effects.factors[factor].is_instance => Look::Own(0),
            Cause::Pair(..) => Look::Own(4),
            Cause::Main(_) | Cause::Block | Cause::Noise | Cause::Other => GREY,
        };
        Bar { y: place as f64, length: term.share, interval: (term.low, term.high), look }
    };
    let labels = terms.iter().map(|term| effects.name(analysis, term.cause).words).collect();
    let words = analysis.words(effects.metric);
    Panel {
        title: if effects.statistic == Statistic::Mean { words } else { format!("{words}, as a logarithm") },
        x: Axis::new("share of the variance", Scale::percent()),
        y: Axis::new("", Scale::categories(labels)),
        marks: Marks::Bars(terms.iter().enumerate().map(bar).collect()),
        target: Target::alike(&[]),
    }
}

/// The parameters that matter most come first. All panels have one scale, so that their heights compare.
fn average_effects(analysis: &Analysis, effects: &Effects) -> Vec<Panel> {
    let mut curves = Vec::new();
    for term in &effects.terms {
        if let Cause::Main(factor) = term.cause {
            let target = Target::alike(&effects.factors[factor].parameters);
            curves.extend(curve(analysis, effects, factor).map(|(x, series)| (x, series, target)));
        }
    }
    if curves.len() > MAX_CURVES {
        analysis.note(format!(
            "These are the {MAX_CURVES} of {} parameters with the largest shares.",
            curves.len()
        ));
        curves.truncate(MAX_CURVES);
    }
    let points: Vec<PlotPoint> =
        curves.iter().flat_map(|(_, series, _)| series.points.iter().copied()).collect();
    if points.is_empty() {
        return Vec::new();
    }
    let is_log = effects.statistic != Statistic::Mean && points.iter().all(|point| point.y > 0.0);
    let y = Axis::new(
        analysis.heading(effects.metric).words,
        scale_with_intervals(analysis, effects.metric, &points, is_log),
    );
    let panel = |(x, series, target)| Panel {
        title: String::new(),
        x,
        y: y.clone(),
        marks: Marks::Series(vec![series]),
        target,
    };
    curves.into_iter().map(panel).collect()
}

/// The horizontal axis and the series. `None` for more words than an axis can hold.
fn curve(analysis: &Analysis, effects: &Effects, index: usize) -> Option<(Axis, Series)> {
    let (factor, averages) = (&effects.factors[index], &effects.curves[index]);
    let level = |average: &AtLevel| factor.levels[average.level];
    let numbers: Option<Vec<f64>> = averages.iter().map(|average| level(average).number).collect();
    let (xs, scale) = match numbers.filter(|_| factor.is_ordered) {
        Some(numbers) => (numbers.clone(), Scale::swept(&numbers, is_spaced_by_ratio(&numbers))),
        None if averages.len() > if factor.is_instance { MAX_CURVES } else { MAX_CATEGORIES } => {
            return None;
        }
        None => {
            let label = |average: &AtLevel| {
                let values =
                    factor.parameters.iter().map(|name| analysis.view.brief(name, level(average).row));
                Vec::from_iter(values.filter(|value| !value.is_empty())).join(", ")
            };
            (
                (0..averages.len()).map(|place| place as f64).collect(),
                Scale::categories(averages.iter().map(label).collect()),
            )
        }
    };
    let restore = |value: f64| effects.statistic.restore(value);
    let measure =
        cutsweep_model::Measure { statistic: effects.statistic, ..analysis.measure(effects.metric) };
    // On drawn points the curve is a model's, and no trials stand behind it.
    let is_of_trials = analysis.view.info.sampling == Sampling::Grid;
    let point = |(x, average @ &AtLevel { mean, margin, .. }): (f64, &AtLevel)| PlotPoint {
        row: is_of_trials.then(|| level(average).row),
        interval: margin
            .filter(|&margin| margin > 0.0)
            .map(|margin| analysis.within_possible(effects.metric, measure.around(mean, margin))),
        ..PlotPoint::at(x, restore(mean))
    };
    let stroke = match averages.len() {
        _ if !factor.is_ordered => Stroke::Dots,
        ..=MAX_CATEGORIES => Stroke::Line,
        _ => Stroke::Curve,
    };
    let words = match factor.parameters[..] {
        [only] => analysis.heading(only).words,
        _ => effects.name(analysis, Cause::Main(index)).words,
    };
    let points = xs.into_iter().zip(averages).map(point).collect();
    Some((Axis::new(words, scale), Series { look: Look::Own(0), stroke, points }))
}
