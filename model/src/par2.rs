//! PAR2: the mean time when each run that solved nothing counts as twice its limit.

use crate::Observation;

/// The metric that a `goal` names for it.
pub const NAME: &str = "par2";

/// A run that solved its instance counts as the first of these that it has.
pub const TIMES: [&str; 4] = [NAME, "solve_seconds", "seconds", "wall_seconds"];

/// A run that solved nothing is charged this multiple of the limit.
pub const FACTOR: f64 = 2.0;

/// What a run counts as if it has solved its instance.
pub fn time_of(result: &Observation) -> Option<f64> {
    TIMES.iter().find_map(|time| result.number(time))
}

/// `longest` is the most that a run which solved its instance has taken. Solving must never cost more than giving up.
pub fn penalty(limit: Option<f64>, longest: f64) -> f64 {
    FACTOR * limit.filter(|limit| longest <= FACTOR * limit).unwrap_or(longest)
}
