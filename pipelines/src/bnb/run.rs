//! One search, checked against HiGHS and turned into metrics.

use std::io::Write;
use std::path::Path;
use std::time::Duration;

use cglp::{Counts, Hooks, Oracle, Order, Outcome, Program, Reference, Report, Search, Sense, clock};
use cutsweep_model::{Values, columns};

use super::metrics::{DEPTH, SHARED_TRAINING, STAGES};
use super::parameters::{CUTOFF, Cutoff, SOLVER, Solver, VERIFY};
use super::progress::{self, ADVICE, Narrator};
use super::pruners::{PrunerName, TrainingData};
use super::reference::{self, Purpose, SolvedBy};
use super::settings::{Settings, random_program};
use super::shared_models::SharedModels;
use crate::dump::DumpFile;
use crate::learning::{CLASSIFIER, ClassifierName};
use crate::own_model::{CommandClassifier, CommandPruner};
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
    let cutoff = CUTOFF.get(parameters)?;

    // HiGHS goes first, so that a search that runs out of time still has its reference.
    let time_left = deadline.map(|deadline| deadline.saturating_duration_since(clock::now()));
    let needs_optimum = cutoff == Cutoff::Optimum;
    let purpose = if needs_optimum {
        Some(Purpose::Cutoff(time_left))
    } else {
        let time = time_left.map_or(VERIFY_TIMEOUT, |left| VERIFY_TIMEOUT.min(left / 4));
        (VERIFY.find(parameters) == Some(true)).then_some(Purpose::Check(time))
    };
    let reference = match purpose {
        Some(purpose) => ask_highs(&program, purpose, surroundings.cache, sink)?,
        None => Reference::Unknown,
    };
    let cutoff = match reference {
        Reference::Optimal(optimum) if needs_optimum => Some(optimum),
        Reference::Unknown if needs_optimum && deadline.is_none_or(|deadline| clock::now() < deadline) => {
            return Err("HiGHS found no optimum to use as the cutoff".into());
        }
        _ => cutoff.value(),
    };
    if SOLVER.get(parameters)? == Solver::Highs {
        return Ok(super::highs::run(&program, parameters, cutoff, deadline, sink)?);
    }

    let mut settings = Settings::read(parameters, seed)?;
    settings.search = Search { cutoff, deadline, ..settings.search };
    let report = match search(&program, &settings, reference, (parameters, seed, surroundings), sink) {
        // The user's model was starting or ending at the deadline.
        Err(cglp::Error::OutOfTime) => return Ok(()),
        report => report?,
    };
    if settings.is_verified && contradicts(&report, &settings.search, &program, reference) {
        let found = report.objective.map_or("no solution".to_owned(), |objective| objective.to_string());
        return Err(format!("the search found {found}, but HiGHS's answer is {reference:?}").into());
    }
    if settings.search.cuts {
        send_cuts(&program, &report, sink);
    }
    Ok(())
}

/// Runs the search with the user's model and the dump, if it has those, and reports as it goes.
fn search(
    program: &Program,
    settings: &Settings,
    reference: Reference,
    (parameters, seed, surroundings): (&Values, u64, Surroundings),
    sink: Sink,
) -> cglp::Result<Report> {
    let has_classifier = CLASSIFIER.find(parameters) == Some(ClassifierName::Command);
    let classifier =
        has_classifier.then(|| CommandClassifier::start(parameters, seed, surroundings)).transpose()?;
    let has_pruner = settings.pruner == PrunerName::Command;
    let mut pruner =
        has_pruner.then(|| CommandPruner::start(program, parameters, seed, surroundings)).transpose()?;
    let model = classifier.as_ref().map(|own| &own.model).or(pruner.as_ref().map(|own| &own.model)).cloned();
    let cache = surroundings.cache.filter(|_| settings.pruner.training_data() == TrainingData::Cones);
    let shared = cache.map(|cache| SharedModels::new(cache, fingerprint(program), surroundings.deadline));

    let (mut sent_layers, mut narrator) = (0, Narrator::new());
    let mut send = |report: &Report| {
        for depth in sent_layers..report.final_layers {
            let mut row = Values::default();
            row.push(DEPTH.name, depth);
            record_counts(&mut row, &report.layers[depth], settings, settings.search.order == Order::Breadth);
            sink(Progress::Layer(row));
        }
        sent_layers = report.final_layers;
        let mut metrics = metrics(report, program, reference, settings);
        model.iter().for_each(|model| model.record_time(&mut metrics));
        metrics.push_some(SHARED_TRAINING.name, shared.as_ref().map(SharedModels::shared_time));
        sink(Progress::Metrics(metrics));
    };
    let mut dump = settings.search.dump.then(|| DumpFile::of_nodes(sink));
    let hooks = Hooks {
        observer: Some(&mut |report| {
            send(report);
            narrator.tell(report, sink);
        }),
        recorder: Some(&mut |node| dump.iter_mut().for_each(|dump| dump.add_node(&node))),
        classifier: classifier.as_ref().map(|own| own as _),
        models: shared.as_ref().map(|shared| shared as _),
        pruner: pruner.as_mut().map(|own| own as _),
    };
    let report = settings.search.run_with(program, hooks)?;
    send(&report);
    progress::log(&report, sink);
    drop(dump);
    shared.iter().for_each(SharedModels::make_room);
    if settings.search.order == Order::Breadth
        && matches!(report.outcome, Outcome::NodeLimit | Outcome::TimeLimit)
    {
        sink(Progress::Log(format!("This search went breadth first. {ADVICE}")));
    }
    if let Some(model) = model.filter(|_| report.outcome != Outcome::TimeLimit) {
        model.finish()?;
    }
    Ok(report)
}

/// The metrics of a trial whose time ran out before it had reported any. HiGHS tells its nodes only at its end.
pub(crate) fn metrics_of_no_progress(parameters: &Values) -> Values {
    let mut metrics = Values::default();
    metrics.push("outcome", "limit");
    metrics.push_some("nodes", (SOLVER.find(parameters) != Some(Solver::Highs)).then_some(0));
    metrics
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
    sink(Progress::State("HiGHS is finding the optimum, before the search".to_owned()));
    let started = clock::now();
    let (reference, solved_by) =
        reference::cached_or_solve(file.as_deref(), purpose, |time| program.reference(time))?;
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
    let mut metrics = answer_metrics(program, report.outcome, report.solution.as_deref(), report.bound);
    if let Reference::Optimal(optimum) = reference {
        metrics.push("reference_objective", optimum);
    }
    record_counts(&mut metrics, &report.total, settings, true);
    metrics
}

pub(super) fn answer_metrics(
    program: &Program,
    outcome: Outcome,
    point: Option<&[bool]>,
    bound: Option<f64>,
) -> Values {
    let outcome = match outcome {
        Outcome::Optimal => "optimal",
        Outcome::Infeasible => "infeasible",
        Outcome::Heuristic => "heuristic",
        Outcome::NoSolution => "no_solution",
        Outcome::NodeLimit | Outcome::TimeLimit => "limit",
    };
    let solution: Option<String> =
        point.map(|point| point.iter().map(|&one| if one { '1' } else { '0' }).collect());
    let mut metrics = Values::default();
    metrics.push("outcome", outcome);
    metrics.push_some("objective", point.and_then(|point| program.evaluate(point)));
    metrics.push_some("bound", bound);
    metrics.push_some("solution", solution.as_deref());
    metrics.push_some("ones", point.and_then(|point| ones(program, point)).as_deref());
    metrics
}

/// The names of the variables that are 1, quoted if they have spaces. `None` if the list would not fit into a line of metrics.
fn ones(program: &Program, point: &[bool]) -> Option<String> {
    let quoted = |name: String| if name.contains(char::is_whitespace) { format!("\"{name}\"") } else { name };
    let names: Vec<String> = program.ones(point).into_iter().map(quoted).collect();
    Some(names.join(" ")).filter(|names| names.len() <= MAX_ONES_BYTES)
}

fn record_counts(metrics: &mut Values, counts: &Counts, settings: &Settings, is_timed: bool) {
    metrics.push("nodes", counts.nodes);
    metrics.push("pruned", counts.pruned);
    metrics.push("guessed", counts.guessed);
    metrics.push("reopened", counts.reopened);
    metrics.push("undecided", counts.undecided);
    metrics.push("lp_solves", counts.lp_solves);
    metrics.push("oracle_calls", counts.oracle_calls);
    metrics.push("training_vectors", counts.training_vectors);
    metrics.push_some("solve_seconds", is_timed.then_some(counts.solve_time));
    metrics.push(columns::TRAINING_SECONDS, counts.train_time);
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
