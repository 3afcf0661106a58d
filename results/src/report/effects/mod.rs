//! How much of a metric's variance each parameter explains, each pair of them, the instance and the noise.
//!
//! Trials that differ only in their seeds make one point. What varies within points is the instance's and the
//! noise's. What varies between them is split exactly on a full grid, and else by a surrogate.

mod boosting;
mod design;
mod findings;
mod grid;
mod marginals;
mod points;
mod surrogate;

use cutsweep_model::statistics::Statistic;
use design::Design;
pub(crate) use design::Factor;
use points::Points;

use super::analysis::Analysis;
use super::analysis::view::{IS_FINISHED, IS_SOLVED};
use super::metrics::effect_metrics;
use super::words::Wording;
use crate::Result;
use crate::query::column;

/// Each pair of factors has a term, so their number is limited.
const MAX_FACTORS: usize = 32;

/// What a share of the variance is put down to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Cause {
    /// One factor, by its index.
    Main(usize),
    /// Two factors, beyond what each does alone.
    Pair(usize, usize),
    /// The random instance that a seed makes.
    Block,
    /// What differs between the seeds of a point, beyond their instances.
    Noise,
    /// Three or more factors together, and what a surrogate misses.
    Other,
}

/// A share of the variance, from 0 to 1, with its 95% interval.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Term {
    pub cause: Cause,
    pub share: f64,
    pub low: f64,
    pub high: f64,
}

/// The metric's average at one level of a factor, over all levels of the others.
#[derive(Clone, Copy, Debug)]
pub(crate) struct AtLevel {
    pub level: usize,
    pub mean: f64,
    /// Half the width of its 95% interval.
    pub margin: Option<f64>,
}

/// The split of the variance, from a grid or from a surrogate.
struct Split {
    terms: Vec<Term>,
    /// One for each factor.
    curves: Vec<Vec<AtLevel>>,
}

/// The effects on one metric.
pub(crate) struct Effects<'a> {
    pub metric: &'a str,
    /// The curves are on this statistic's scale.
    pub statistic: Statistic,
    pub factors: Vec<Factor<'a>>,
    /// The largest first, but for the noise and the rest.
    pub terms: Vec<Term>,
    pub curves: Vec<Vec<AtLevel>>,
}

pub(crate) fn metrics_of<'a>(analysis: &Analysis<'a>) -> Vec<&'a str> {
    analysis.item.metrics.or(effect_metrics(analysis.view))
}

/// The effects on those of an item's metrics for which they can be told, and sentences about all.
pub(crate) fn analyse<'a>(analysis: &Analysis<'a>) -> Result<(Vec<Effects<'a>>, Vec<String>)> {
    let mut all = Vec::new();
    let mut sentences = Vec::new();
    for metric in metrics_of(analysis) {
        let (design, words) = (Design::read(analysis, metric)?, analysis.words(metric));
        if let Some(obstacle) = obstacle(&design) {
            analysis.note(format!("No effects on {words}: {obstacle}."));
            continue;
        }
        let points = Points::of(&design);
        let split = if points.is_full_grid() {
            analysis.note("On a full grid the shares are exact. Their intervals take the noise to be the same at every point.");
            if points.noise.freedom + points.block.freedom == 0.0 {
                analysis.note("With one seed, noise cannot be told from the highest interaction, so the intervals take that for noise.");
            }
            grid::split(&points)
        } else {
            match surrogate::split(&points) {
                Ok((split, fit)) => {
                    analysis.note_surrogate(&words, fit, &points);
                    split
                }
                Err(cause) => {
                    sentences.push(format!("The trials do not show what matters to {words}: {cause}."));
                    continue;
                }
            }
        };
        let Split { mut terms, curves } = split;
        let is_rest = |term: &Term| matches!(term.cause, Cause::Noise | Cause::Other);
        terms.sort_by(|a, b| match (is_rest(a), is_rest(b)) {
            (false, false) => b.share.total_cmp(&a.share),
            (first, second) => first.cmp(&second),
        });
        let effects = Effects { metric, statistic: design.statistic, factors: design.factors, terms, curves };
        analysis.note_unsolved(metric)?;
        if analysis.may_claim(metric, &[]) {
            sentences.extend(findings::sentences(analysis, &effects, (design.values.len(), design.missing)));
        }
        all.push(effects);
    }
    let logs = all.iter().filter(|effects| effects.statistic != Statistic::Mean);
    let logs: Vec<&str> = logs.map(|effects| effects.metric).collect();
    if !logs.is_empty() {
        analysis.note(format!("The variance is that of the logarithm for {}.", analysis.listed(&logs)));
    }
    Ok((all, sentences))
}

fn obstacle(design: &Design) -> Option<String> {
    Some(match design.factors.len() {
        _ if design.values.is_empty() => "no trial has given a number for it".to_owned(),
        _ if design.values.iter().all(|&value| value == design.values[0]) => {
            "it is the same in all trials".to_owned()
        }
        // Their squares would vanish, or overflow.
        _ if design.values.iter().all(|value| value.abs() < 1e-100) => "its values are too small".to_owned(),
        _ if design.values.iter().any(|value| value.abs() > 1e100) => {
            "some of its values are too large".to_owned()
        }
        0 => "no parameter varies".to_owned(),
        count if count > MAX_FACTORS => format!("{count} parameters vary, and the limit is {MAX_FACTORS}"),
        _ => return None,
    })
}

impl Analysis<'_> {
    /// Warns of unsolved trials in a note, as effects have no row that a † could mark.
    pub fn note_unsolved(&self, metric: &str) -> Result<()> {
        let lost = self.count(column(IS_FINISHED).and(column(IS_SOLVED).not()))?;
        if lost > 0 && self.role(metric).is_cost() {
            self.note(format!(
                "Caution: {lost} of these trials lost the optimum or solved nothing, so a lower value need not be a better one."
            ));
        }
        Ok(())
    }

    fn note_surrogate(&self, words: &str, fit: f64, points: &Points) {
        self.note(format!(
            "The {} points are no full grid, so boosted trees stand in for {words}. Their cross-validated R² is {fit:.2}.",
            points.list.len()
        ));
        self.note("What the trees miss counts as other, and widens each interval.");
        if self.view.info.sampling == cutsweep_model::Sampling::Searched {
            self.note("A search gathers its points near the best, so the shares describe that region more than the whole ranges.");
        }
    }
}

impl Effects<'_> {
    /// Such as `a:b`, and `a × b`.
    pub fn name(&self, analysis: &Analysis, cause: Cause) -> Wording {
        let of_factor = |index: usize| {
            let parameters = &self.factors[index].parameters;
            Wording::new(parameters.join("+"), analysis.listed(parameters))
        };
        match cause {
            Cause::Main(factor) => of_factor(factor),
            Cause::Pair(one, other) => {
                let (one, other) = (of_factor(one), of_factor(other));
                Wording::new(
                    format!("{}:{}", one.name, other.name),
                    format!("{} × {}", one.words, other.words),
                )
            }
            Cause::Block if self.factors.iter().any(|factor| factor.parameters == ["instance"]) => {
                Wording::plain("random instance")
            }
            Cause::Block => Wording::plain("instance"),
            Cause::Noise => Wording::plain("noise"),
            Cause::Other => Wording::plain("other"),
        }
    }
}
