//! One trial, from its assignment to its result: [`launch`] prepares it, [`watch`] follows it, and [`attempt`] joins the two.
//! [`supervise`] adds its files.

pub mod attempt;
pub mod child_report;
pub mod containers;
pub mod launch;
pub mod reservation;
pub mod stopwatch;
pub mod supervise;
pub mod usage;
pub mod watch;
