//! One search, checked against HiGHS and turned into metrics.

use std::io::Write;
use std::path::Path;
use std::time::{Duration, Instant};

use cglp::{Counts, Oracle, Outcome, Program, Pruner, Reference, Report, Search, Sense, clock};
use cutsweep_model::Values;

use super::metrics::{DEPTH, STAGES};
use super::parameters::Cutoff;
use super::reference::{self, Purpose, SolvedBy};
use super::settings::{Settings, random_program};
use crate::problem::Failure;
use crate::running::Sink;
use crate::{Progress, Surroundings, learning};

/// The check against HiGHS gets this long, or a quarter of the trial's time limit if that is less.
const VERIFY_TIMEOUT: Duration = Duration::from_secs(60);
const MAX_ONES_BYTES: usize = 128 << 10;

pub(crate) fn run(
    parameters: &Values,
    seed: u64,
    surroundings: Surroundings,
    sink: Sink,
) -> Result<(), Failure> {
    let deadline = surroundings.deadline;
    let program = match surroundings.input {
        Some(text) => Program::parse(text)?,
        None => random_program(parameters, seed)?,
    };
    let settings = Settings::read(parameters, seed)?;
    let mut search = Search { deadline, ..settings.search };

    // HiGHS goes first, so that a search that runs out of time still has its reference.
    let time_left = deadline.map(|deadline| deadline.saturating_duration_since(clock::now()));
    let needs_optimum = settings.cutoff == Cutoff::Optimum;
    let purpose = if needs_optimum {
        Some(Purpose::Cutoff(time_left))
    } else {
        let time = time_left.map_or(VERIFY_TIMEOUT, |left| VERIFY_TIMEOUT.min(left / 4));
        settings.is_verified.then_some(Purpose::Check(time))
    };
    let reference = match purpose {
        Some(purpose) => ask_highs(&program, purpose, surroundings.cache, sink)?,
        None => Reference::Unknown,
    };
    match reference {
        Reference::Optimal(optimum) if needs_optimum => search.cutoff = Some(optimum),
        Reference::Unknown if needs_optimum && deadline.is_none_or(|deadline| clock::now() < deadline) => {
            return Err("HiGHS found no optimum to use as the cutoff".into());
        }
        _ => {}
    }

    // A search that reopens nodes returns to earlier layers, so their counts are final only when it ends.
    let may_reopen = matches!(search.pruner, Pruner::Learned(_));
    let mut sent_layers = 0;
    let mut send = |report: &Report, final_layers: usize| {
        for depth in sent_layers..final_layers {
            let mut row = Values::default();
            row.push(DEPTH.name, depth);
            record_counts(&mut row, &report.layers[depth], &settings);
            sink(Progress::Layer(row));
        }
        sent_layers = final_layers;
        sink(Progress::Metrics(metrics(report, &program, reference, &settings)));
    };
    let report = search
        .run_observed(&program, |report| send(report, if may_reopen { 0 } else { report.layers.len() }))?;
    send(&report, report.layers.len());
    if settings.is_verified && contradicts(&report, &search, &program, reference) {
        let found = report.objective.map_or("no solution".to_owned(), |objective| objective.to_string());
        return Err(format!("the search found {found}, but HiGHS's answer is {reference:?}").into());
    }
    if search.cuts {
        send_cuts(&program, &report, sink);
    }
    Ok(())
}

fn send_cuts(program: &Program, report: &Report, sink: Sink) {
    let (kept, proven) = (report.cuts.len(), report.total.pruned - report.total.guessed);
    let on_objective = report.cuts.iter().filter(|cut| cut.rests_on.is_some()).count();
    let summary = format!(
        "Cuts for {kept} of the {proven} nodes that were closed with a proof; {on_objective} rest on a cutoff or an incumbent."
    );
    sink(Progress::File("cuts.lp", format!("\\ {summary}\n{}", program.to_lp(&report.cuts))));
    sink(Progress::Log(summary));
}

/// HiGHS's answer, from another trial of this worker if one has had the same program.
fn ask_highs(
    program: &Program,
    purpose: Purpose,
    cache: Option<&Path>,
    sink: Sink,
) -> cglp::Result<Reference> {
    let file = cache.map(|folder| folder.join(fingerprint(program)));
    let started = clock::now();
    let (reference, solved_by) =
        reference::cached_or_solve(file.as_deref(), purpose, |time| solve_despite_freezes(program, time))?;
    let answer = match reference {
        Reference::Optimal(optimum) => format!("the optimum is {optimum}"),
        Reference::Infeasible => "the program is infeasible".to_owned(),
        Reference::Unknown => "no answer".to_owned(),
    };
    let runner = match solved_by {
        SolvedBy::ThisTrial => "this trial",
        SolvedBy::AnotherTrial => "another trial of this worker",
    };
    let seconds = clock::since(started).as_secs_f64();
    sink(Progress::Log(format!("HiGHS, run by {runner}: {answer} (after {seconds:.2} s)")));
    Ok(reference)
}

/// HiGHS's own clock runs on while the process is frozen. So after a freeze HiGHS is started again, with the time that is left.
fn solve_despite_freezes(program: &Program, time: Option<Duration>) -> cglp::Result<Reference> {
    let started = clock::now();
    loop {
        let left = time.map(|time| time.saturating_sub(clock::since(started)));
        let by_system_clock = Instant::now();
        let reference = program.reference(left)?;
        let has_stopped_at_limit = left.is_some_and(|left| by_system_clock.elapsed() >= left);
        let has_time_left = time.is_some_and(|time| clock::since(started) < time);
        if !(reference == Reference::Unknown && has_stopped_at_limit && has_time_left) {
            return Ok(reference);
        }
    }
}

/// Equal for equal programs, however they were given. `Debug` prints every number so that it reads back the same.
fn fingerprint(program: &Program) -> String {
    let mut hasher = blake3::Hasher::new();
    write!(hasher, "{program:?}").expect("a hasher takes any bytes");
    hasher.finalize().to_string()
}

/// Whether an exact, finished search disagrees with HiGHS.
fn contradicts(report: &Report, search: &Search, program: &Program, reference: Reference) -> bool {
    if report.total.guessed > 0 || matches!(report.outcome, Outcome::NodeLimit | Outcome::TimeLimit) {
        return false;
    }
    match (reference, report.objective) {
        (Reference::Unknown, _) | (Reference::Infeasible, None) => false,
        (Reference::Infeasible, Some(_)) => true,
        (Reference::Optimal(optimum), Some(found)) => {
            (found - optimum).abs() > 2.0 * program.tolerance() + 1e-8 * optimum.abs()
        }
        (Reference::Optimal(optimum), None) => search.cutoff.is_none_or(|cutoff| match program.sense() {
            Sense::Minimize => optimum <= cutoff,
            Sense::Maximize => optimum >= cutoff,
        }),
    }
}

fn metrics(report: &Report, program: &Program, reference: Reference, settings: &Settings) -> Values {
    let outcome = match report.outcome {
        Outcome::Optimal => "optimal",
        Outcome::Infeasible => "infeasible",
        Outcome::Heuristic => "heuristic",
        Outcome::NoSolution => "no_solution",
        Outcome::NodeLimit | Outcome::TimeLimit => "limit",
    };
    let solution: Option<String> =
        report.solution.as_ref().map(|point| point.iter().map(|&one| if one { '1' } else { '0' }).collect());
    let mut metrics = Values::default();
    metrics.push("outcome", outcome);
    metrics.push_some("objective", report.objective);
    metrics.push_some("bound", report.bound);
    metrics.push_some("solution", solution.as_deref());
    metrics.push_some("ones", report.solution.as_ref().and_then(|point| ones(program, point)).as_deref());
    if let Reference::Optimal(optimum) = reference {
        metrics.push("reference_objective", optimum);
    }
    record_counts(&mut metrics, &report.total, settings);
    metrics
}

/// The names of the variables that are 1, quoted if they have spaces. `None` if the list would not fit into a line of metrics.
fn ones(program: &Program, point: &[bool]) -> Option<String> {
    let quoted = |name: String| if name.contains(char::is_whitespace) { format!("\"{name}\"") } else { name };
    let names: Vec<String> = program.ones(point).into_iter().map(quoted).collect();
    Some(names.join(" ")).filter(|names| names.len() <= MAX_ONES_BYTES)
}

fn record_counts(metrics: &mut Values, counts: &Counts, settings: &Settings) {
    metrics.push("nodes", counts.nodes);
    metrics.push("pruned", counts.pruned);
    metrics.push("guessed", counts.guessed);
    metrics.push("reopened", counts.reopened);
    metrics.push("undecided", counts.undecided);
    metrics.push("lp_solves", counts.lp_solves);
    metrics.push("oracle_calls", counts.oracle_calls);
    metrics.push("training_vectors", counts.training_vectors);
    metrics.push("solve_seconds", counts.solve_time);
    metrics.push("train_seconds", counts.train_time);
    metrics.push("oracle_seconds", counts.oracle_time);
    if settings.search.oracle.is_some_and(Oracle::solves_cglp) {
        for (name, stage) in STAGES {
            metrics.push(name, counts.decided_by(stage));
        }
    }
    if settings.is_audited {
        learning::record_confusion(metrics, "", &counts.audit);
        metrics.push_some("auc", counts.auc());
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
        assert!(!contradicts(&solved, &search, &program, Reference::Optimal(7.0)));
        assert!(contradicts(&solved, &search, &program, Reference::Optimal(8.0)));
        assert!(contradicts(&solved, &search, &program, Reference::Infeasible));

        search.cutoff = Some(9.0);
        let empty = search.run(&program).unwrap();
        assert!(!contradicts(&empty, &search, &program, Reference::Optimal(7.0)));
        assert!(contradicts(&empty, &search, &program, Reference::Optimal(10.0)));
    }
}
