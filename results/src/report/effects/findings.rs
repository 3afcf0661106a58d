//! What the effects on a metric allow to be said in a sentence.

use super::{Cause, Effects, Term};
use crate::report::analysis::Analysis;
use crate::report::words::listed;

/// A term is named if its interval lies above this share, and is at most [`MAX_INTERVAL_WIDTH`] wide.
const MIN_NOTABLE_SHARE: f64 = 0.05;
const MAX_INTERVAL_WIDTH: f64 = 0.5;
const MAX_NAMED: usize = 3;

/// Parameters that `cases` tie together are one factor.
fn verb(effects: &Effects, cause: Cause) -> &'static str {
    match cause {
        Cause::Main(factor) if effects.factors[factor].parameters.len() > 1 => "together explain",
        _ => "explains",
    }
}

/// `given` counts the trials that gave the metric, and `missing` those that ended without it.
pub(super) fn sentences(
    analysis: &Analysis,
    effects: &Effects,
    (given, missing): (usize, usize),
) -> Vec<String> {
    let mut metric = analysis.words(effects.metric);
    if missing > 0 {
        metric += &format!(" among the {given} of {} trials that gave it", given + missing);
    }
    let mut notable: Vec<&Term> = effects
        .terms
        .iter()
        .filter(|term| term.low >= MIN_NOTABLE_SHARE && term.high - term.low <= MAX_INTERVAL_WIDTH)
        .collect();
    notable.sort_by(|a, b| b.share.total_cmp(&a.share));
    let mut clauses = Vec::new();
    for term in notable.into_iter().take(MAX_NAMED) {
        let (subject, share) = (subject(analysis, effects, term.cause), percent(term));
        clauses.push(match clauses.len() {
            0 => format!(
                "{} {} {share} of the variance in {metric}",
                opening(effects, term.cause, subject),
                verb(effects, term.cause)
            ),
            _ => format!("{subject} {share}"),
        });
    }
    let mut sentences = Vec::from_iter((!clauses.is_empty()).then(|| format!("{}.", clauses.join("; "))));

    // An upper bound on the share of all terms that involve a factor.
    let reach = |factor: usize| {
        let involves = |term: &&Term| match term.cause {
            Cause::Main(own) => own == factor,
            Cause::Pair(one, other) => one == factor || other == factor,
            Cause::Other => true,
            Cause::Block | Cause::Noise => false,
        };
        effects.terms.iter().filter(involves).map(|term| term.high).sum::<f64>()
    };
    // A parameter that the program may never have got has a sentence of its own.
    let is_in_doubt = |factor: usize| {
        effects.factors[factor]
            .parameters
            .iter()
            .any(|name| analysis.view.doubts.idle_parameters.iter().any(|idle| idle == name))
    };
    let idle: Vec<usize> = (0..effects.factors.len())
        .filter(|&factor| reach(factor) < MIN_NOTABLE_SHARE && !is_in_doubt(factor))
        .collect();
    if let Some(largest) = idle.iter().map(|&factor| reach(factor)).reduce(f64::max) {
        let names: Vec<String> =
            idle.iter().map(|&factor| effects.name(analysis, Cause::Main(factor)).words).collect();
        let verb = if names.len() == 1 { verb(effects, Cause::Main(idle[0])) } else { "each explain" };
        let bound = (100.0 * largest).floor() + 1.0;
        sentences.push(format!(
            "{} {verb} under {bound}% of the variance in {metric}, interactions included.",
            listed(&names)
        ));
    }
    sentences
}

fn subject(analysis: &Analysis, effects: &Effects, cause: Cause) -> String {
    let words = |factor| effects.name(analysis, Cause::Main(factor)).words;
    match cause {
        Cause::Main(factor) if effects.factors[factor].parameters.len() > 1 => {
            format!("the choice of {}", words(factor))
        }
        Cause::Main(factor) => words(factor),
        Cause::Pair(one, other) => format!("the interaction of {} with {}", words(one), words(other)),
        Cause::Block => "the instance".to_owned(),
        Cause::Noise => "noise between seeds".to_owned(),
        Cause::Other => "the interaction of three or more parameters".to_owned(),
    }
}

/// The subject at the start of a sentence. A parameter's name keeps its letter case.
fn opening(effects: &Effects, cause: Cause, mut subject: String) -> String {
    if !matches!(cause, Cause::Main(factor) if effects.factors[factor].parameters.len() == 1) {
        subject[..1].make_ascii_uppercase();
    }
    subject
}

/// Such as `71% (64 to 77)`.
fn percent(term: &Term) -> String {
    let [share, low, high] = [term.share, term.low, term.high].map(|share| (100.0 * share).round());
    if low == high { format!("{share}%") } else { format!("{share}% ({low} to {high})") }
}
