//! What a search reaches for its cost: racing, early stopping and several goals, each beside its strongest peers.
//!
//! The constants of those policies were chosen on other scenarios, tasks, problems and seeds than these.

pub mod fronts;
mod irace;
mod minisat;
mod problems;
pub mod racing;
mod scenario;
mod simulation;
pub mod stopping;
mod synthetic;
