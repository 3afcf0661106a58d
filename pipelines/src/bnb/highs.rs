//! `solver: highs`: HiGHS's own search, with the metrics that it has in common with ours.

use std::time::Instant;

use cglp::{HighsSearch, Outcome, Program};
use cutsweep_model::Values;

use super::parameters::NODE_LIMIT;
use super::run::answer_metrics;
use crate::Progress;
use crate::running::Sink;

pub(super) fn run(
    program: &Program,
    parameters: &Values,
    cutoff: Option<f64>,
    deadline: Option<Instant>,
    sink: Sink,
) -> cglp::Result<()> {
    sink(Progress::State("HiGHS is searching".to_owned()));
    let node_limit = NODE_LIMIT.find(parameters).map(|limit| limit as u64);
    let report = HighsSearch { cutoff, node_limit, deadline }.run(program)?;
    let mut metrics = answer_metrics(program, report.outcome, report.solution.as_deref(), report.bound);
    metrics.push_some("reference_objective", report.objective.filter(|_| report.outcome == Outcome::Optimal));
    metrics.push_some("nodes", report.nodes);
    metrics.push("solve_seconds", report.solve_time);
    sink(Progress::Metrics(metrics));
    Ok(())
}
