//! One trial, from its assignment to its result: [`launch`] prepares it, [`watch`] follows it, and [`supervise`] joins the two.

pub mod child_report;
pub mod files;
pub mod launch;
pub mod reservation;
pub mod stopwatch;
pub mod supervise;
pub mod usage;
pub mod watch;
