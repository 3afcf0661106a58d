//! What the effects on a metric allow to be said in a sentence.

use super::{Effects, Source, Term};
use crate::report::analysis::Analysis;
use crate::report::words::listed;

/// A term is named if its interval lies above this share, and is no wider than that.
const NOTABLE: f64 = 0.05;
const WIDEST: f64 = 0.5;
const MAX_NAMED: usize = 3;

/// So many trials have `given` the metric, and so many that have ended are `missing`.
pub(super) fn sentences(
    analysis: &Analysis,
    effects: &Effects,
    (given, missing): (usize, usize),
) -> Vec<String> {
    let mut metric = analysis.words(effects.metric);
    if missing > 0 {
        metric += &format!(" among the {given} of {} trials that gave it", given + missing);
    }
    let mut notable: Vec<&Term> =
        effects.terms.iter().filter(|term| term.low >= NOTABLE && term.high - term.low <= WIDEST).collect();
    notable.sort_by(|a, b| b.share.total_cmp(&a.share));
    let mut clauses = Vec::new();
    for term in notable.into_iter().take(MAX_NAMED) {
        let (subject, share) = (subject(analysis, effects, term.source), percent(term));
        clauses.push(match clauses.len() {
            0 => format!(
                "{} explains {share} of the variance in {metric}",
                opening(effects, term.source, subject)
            ),
            _ => format!("{subject} {share}"),
        });
    }
    let mut sentences = Vec::from_iter((!clauses.is_empty()).then(|| format!("{}.", clauses.join("; "))));

    // The most that a factor can have a hand in.
    let reach = |factor: usize| {
        let involves = |term: &&Term| match term.source {
            Source::Main(own) => own == factor,
            Source::Pair(one, other) => one == factor || other == factor,
            Source::Other => true,
            Source::Block | Source::Noise => false,
        };
        effects.terms.iter().filter(involves).map(|term| term.high).sum::<f64>()
    };
    let idle: Vec<usize> = (0..effects.factors.len()).filter(|&factor| reach(factor) < NOTABLE).collect();
    if let Some(most) = idle.iter().map(|&factor| reach(factor)).reduce(f64::max) {
        let names: Vec<String> =
            idle.iter().map(|&factor| effects.name(analysis, Source::Main(factor)).words).collect();
        let (verb, bound) =
            (if names.len() == 1 { "explains" } else { "each explain" }, (100.0 * most).floor() + 1.0);
        sentences.push(format!(
            "{} {verb} under {bound}% of the variance in {metric}, interactions included.",
            listed(&names)
        ));
    }
    sentences
}

fn subject(analysis: &Analysis, effects: &Effects, source: Source) -> String {
    let words = |factor| effects.name(analysis, Source::Main(factor)).words;
    match source {
        Source::Main(factor) if effects.factors[factor].parameters.len() > 1 => {
            format!("the choice of {}", words(factor))
        }
        Source::Main(factor) => words(factor),
        Source::Pair(one, other) => format!("the interaction of {} with {}", words(one), words(other)),
        Source::Block => "the instance".to_owned(),
        Source::Noise => "noise between seeds".to_owned(),
        Source::Other => "the interaction of three or more parameters".to_owned(),
    }
}

/// The subject at the start of a sentence. A parameter's name keeps its letter case.
fn opening(effects: &Effects, source: Source, mut subject: String) -> String {
    if !matches!(source, Source::Main(factor) if effects.factors[factor].parameters.len() == 1) {
        subject[..1].make_ascii_uppercase();
    }
    subject
}

/// Such as `71% (64 to 77)`.
fn percent(term: &Term) -> String {
    let [share, low, high] = [term.share, term.low, term.high].map(|share| (100.0 * share).round());
    if low == high { format!("{share}%") } else { format!("{share}% ({low} to {high})") }
}
