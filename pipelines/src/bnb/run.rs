//! One search, checked against HiGHS and turned into metrics.

use std::time::{Duration, Instant};

use cglp::{Counts, Outcome, Program, Pruner, Reference, Report, Search, Sense};

use super::{DEPTH, STAGES, random_program, settings};
use crate::request::{Failure, Sink};
use crate::{Progress, Request, Values, learning};

/// The check against HiGHS gets this long, or a quarter of the trial's time limit if that is less.
const VERIFY_TIME: Duration = Duration::from_secs(60);

pub(crate) fn run(
    request: &Request,
    input: Option<&str>,
    deadline: Option<Instant>,
    sink: Sink,
) -> Result<(), Failure> {
    let parameters = &request.parameters;
    let program = input.map_or_else(|| random_program(parameters, request.seed), Program::parse)?;
    let mut search = settings(parameters, request.seed);
    search.deadline = deadline;

    // HiGHS goes first, so that a search that runs out of time still has its reference.
    let time_left = deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
    let needs_optimum = parameters.text("cutoff") == Some("optimum");
    let reference = if needs_optimum {
        program.reference(time_left)?
    } else if parameters.flag("verify") {
        program.reference(Some(time_left.map_or(VERIFY_TIME, |left| VERIFY_TIME.min(left / 4))))?
    } else {
        Reference::Unknown
    };
    match reference {
        Reference::Optimal(optimum) if needs_optimum => search.cutoff = Some(optimum),
        Reference::Unknown if needs_optimum && deadline.is_none_or(|deadline| Instant::now() < deadline) => {
            return Err("HiGHS found no optimum to use as the cutoff".into());
        }
        _ => {}
    }

    let mut sent_layers = 0;
    let mut send = |report: &Report| {
        for (depth, counts) in report.layers.iter().enumerate().skip(sent_layers) {
            let mut row = Values::default();
            row.push(DEPTH.name, depth);
            record_counts(&mut row, counts, parameters);
            sink(Progress::Layer(row));
        }
        sent_layers = report.layers.len();
        sink(Progress::Metrics(metrics(report, reference, parameters)));
    };
    let report = search.run_observed(&program, &mut send)?;
    send(&report);
    if report.outcome == Outcome::TimeLimit {
        sink(Progress::OutOfTime);
    }
    if parameters.flag("verify") && contradicts(&report, &search, program.sense(), reference) {
        let found = report.objective.map_or("no solution".to_owned(), |objective| objective.to_string());
        return Err(format!("the search found {found}, but HiGHS's answer is {reference:?}").into());
    }
    Ok(())
}

/// Whether an exact, finished search disagrees with HiGHS.
fn contradicts(report: &Report, search: &Search, sense: Sense, reference: Reference) -> bool {
    if matches!(search.pruner, Pruner::Greedy(_))
        || matches!(report.outcome, Outcome::NodeLimit | Outcome::TimeLimit)
    {
        return false;
    }
    match (reference, report.objective) {
        (Reference::Unknown, _) | (Reference::Infeasible, None) => false,
        (Reference::Infeasible, Some(_)) => true,
        (Reference::Optimal(optimum), Some(found)) => (found - optimum).abs() > 2e-6 + 1e-8 * optimum.abs(),
        (Reference::Optimal(optimum), None) => search.cutoff.is_none_or(|cutoff| match sense {
            Sense::Minimize => optimum <= cutoff,
            Sense::Maximize => optimum >= cutoff,
        }),
    }
}

fn metrics(report: &Report, reference: Reference, parameters: &Values) -> Values {
    let outcome = match report.outcome {
        Outcome::Optimal => "optimal",
        Outcome::Infeasible => "infeasible",
        Outcome::Heuristic => "heuristic",
        Outcome::NoSolution => "no_solution",
        _ => "limit",
    };
    let solution: Option<String> =
        report.solution.as_ref().map(|point| point.iter().map(|&one| if one { '1' } else { '0' }).collect());
    let mut metrics = Values::default();
    metrics.push("outcome", outcome);
    metrics.push_some("objective", report.objective);
    metrics.push_some("bound", report.bound);
    metrics.push_some("solution", solution.as_deref());
    if let Reference::Optimal(optimum) = reference {
        metrics.push("reference_objective", optimum);
    }
    record_counts(&mut metrics, &report.total, parameters);
    metrics
}

fn record_counts(metrics: &mut Values, counts: &Counts, parameters: &Values) {
    metrics.push("nodes", counts.nodes);
    metrics.push("pruned", counts.pruned);
    metrics.push("lp_solves", counts.lp_solves);
    metrics.push("oracle_calls", counts.oracle_calls);
    metrics.push("training_vectors", counts.training_vectors);
    metrics.push("solve_seconds", counts.solve_time);
    metrics.push("train_seconds", counts.train_time);
    metrics.push("oracle_seconds", counts.oracle_time);
    if parameters.get("oracle").is_some() {
        STAGES.into_iter().for_each(|(name, stage)| metrics.push(name, counts.decided_by(stage)));
    }
    if parameters.flag("audit") {
        learning::record_confusion(metrics, "", &counts.audit);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_exact_search_that_disagrees_with_highs_is_caught() {
        let program = Program::new(Sense::Maximize, &[3.0, 4.0]).unwrap();
        let mut search = Search::default();
        let solved = search.run(&program).unwrap();
        assert!(!contradicts(&solved, &search, Sense::Maximize, Reference::Optimal(7.0)));
        assert!(contradicts(&solved, &search, Sense::Maximize, Reference::Optimal(8.0)));
        assert!(contradicts(&solved, &search, Sense::Maximize, Reference::Infeasible));

        search.cutoff = Some(9.0);
        let empty = search.run(&program).unwrap();
        assert!(!contradicts(&empty, &search, Sense::Maximize, Reference::Optimal(7.0)));
        assert!(contradicts(&empty, &search, Sense::Maximize, Reference::Optimal(10.0)));
    }
}
