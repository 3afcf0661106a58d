//! `agree`: methods that meet on one instance have to give the same answer.

use crate::Value;

/// Two solvers may round one objective differently.
const TOLERANCE: f64 = 1e-6;

#[derive(Debug, PartialEq, Eq)]
pub enum Vote {
    Unanimous,
    /// Most gave one answer. These are the places of the others.
    Dissenters(Vec<usize>),
    /// No answer was given by more than half.
    Split,
}

fn are_same(one: &Value, other: &Value) -> bool {
    match one.number().zip(other.number()) {
        Some((one, other)) => {
            one == other || (one - other).abs() <= TOLERANCE * one.abs().max(other.abs()).max(1.0)
        }
        None => one == other,
    }
}

pub fn vote(answers: &[Value]) -> Vote {
    // Boyer and Moore's pass finds the only answer that can have a majority.
    let (mut leader, mut lead) = (0, 0);
    for (place, answer) in answers.iter().enumerate() {
        if lead == 0 {
            leader = place;
        }
        lead += if are_same(answer, &answers[leader]) { 1 } else { -1 };
    }
    let dissenters =
        Vec::from_iter((0..answers.len()).filter(|&place| !are_same(&answers[place], &answers[leader])));
    match dissenters.len() {
        0 => Vote::Unanimous,
        count if 2 * count < answers.len() => Vote::Dissenters(dissenters),
        _ => Vote::Split,
    }
}
