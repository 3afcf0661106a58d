//! The metrics of `bnb`, and how a report is to read them.

use cglp::{Branching, Order, Stage};
use cutsweep_model::{Baseline, Better, DefaultReport, Notice, Ratio, Role, RowTest, Rules, Type, columns};

use super::parameters::{BRANCHING, ORDER, PRUNER, SOLVER, Solver};
use super::progress::ADVICE;
use super::pruners::PrunerName;
use crate::Metric;
use crate::declare::{count, metric, names, seconds};
use crate::key::Choice;

pub(super) const STAGES: [(&str, Stage); 5] = [
    ("decided_by_probing", Stage::Probing),
    ("decided_by_dive", Stage::Dive),
    ("decided_by_descent", Stage::Descent),
    ("decided_by_interior", Stage::Interior),
    ("decided_by_highs", Stage::Highs),
];

pub(crate) const ANSWER_METRICS: &[Metric] = &[
    metric("outcome", Type::Text, "`optimal`, `infeasible`, `heuristic`, `no_solution` or `limit`")
        .role(Role::Answer),
    metric("objective", Type::Real, "The best solution's value").role(Role::Objective),
    metric("bound", Type::Real, "No solution is better than this").role(Role::Answer),
    metric("solution", Type::Text, "The best solution, as a string of 0 and 1"),
    metric("ones", Type::Text, "The names of the variables that are 1 in it, with spaces between them"),
    metric("reference_objective", Type::Real, "The optimum according to HiGHS")
        .role(Role::Optimum)
        .label("optimum"),
];

pub(crate) const DEPTH: Metric = count(columns::DEPTH, "The number of branchings above the layer's nodes");

pub(crate) const SHARED_TRAINING: Metric = seconds(
    columns::SHARED_TRAINING_SECONDS,
    "The part of the training that another trial of the worker had done. It counts in all of this trial's times, `wall_seconds` too",
)
.label("shared training time");

// Counts of how the exact answers were reached are incidental: they differ between builds and CPUs, though the tree does not.
pub(crate) const COUNT_METRICS: &[Metric] = &[
    count("nodes", "Nodes whose LP was solved").role(Role::Effort).better(Better::Lower),
    count("pruned", "Nodes that the pruner closed").label("nodes pruned"),
    count("guessed", "Those of them that it closed with no proof").label("nodes closed by a guess"),
    count("reopened", "Those of the guessed ones that `learned` took up again, for want of a solution")
        .label("nodes reopened"),
    count("undecided", "Times that a node stayed open because rounding defeated every solver").incidental(),
    count("lp_solves", "LPs solved, the pruner's included")
        .role(Role::Effort)
        .better(Better::Lower)
        .label("LPs solved")
        .incidental(),
    count("oracle_calls", "Nodes put to an exact pruner").label("calls of the oracle"),
    count("training_vectors", "Vectors or labelled nodes trained on, added up over the layers")
        .label("training vectors"),
    seconds("solve_seconds", "The search's time, training and pruning included").label("search time"),
    seconds(columns::TRAINING_SECONDS, "The part spent on making training sets and on training").label("training time"),
    seconds("oracle_seconds", "The part spent in an exact pruner").label("time in the oracle"),
    count(STAGES[0].0, "CGLPs that probing answered").incidental(),
    count(STAGES[1].0, "CGLPs that a dive answered").incidental(),
    count(STAGES[2].0, "CGLPs that L-BFGS answered").incidental(),
    count(STAGES[3].0, "CGLPs that the interior-point method answered").incidental(),
    count(STAGES[4].0, "CGLPs that HiGHS answered").incidental(),
    count("tn", "With `audit`: nodes that the model rightly passes over").label("true negatives"),
    count("fp", "With `audit`: nodes that it picks and the oracle keeps").label("false positives"),
    count("fn", "With `audit`: nodes that it passes over and the oracle closes").label("false negatives"),
    count("tp", "With `audit`: nodes that it picks and the oracle closes").label("true positives"),
    metric(
        "auc",
        Type::Real,
        "With `audit`: the chance that a node which the oracle closes outscores one of its layer which it keeps",
    )
    .role(Role::Share)
    .better(Better::Higher)
    .label("AUC"),
];

pub(crate) fn rules() -> Rules {
    let is_null = |metric: &str| RowTest::IsNull(metric.to_owned());
    let is_zero = |metric: &str| RowTest::IsZero(metric.to_owned());
    let baseline = |name: &str, word: &str| Baseline { parameter: name.to_owned(), value: word.to_owned() };
    let counted_guesses = RowTest::All(vec![!is_null("guessed"), !is_zero("guessed")]);
    // `greedy` proves nothing, so whatever it pruned was a guess, even in a row with no `guessed`.
    let is_greedy = RowTest::is(PRUNER.name, PrunerName::Greedy.word());
    let uncounted_guesses = RowTest::All(vec![is_null("guessed"), is_greedy, !is_zero("pruned")]);
    Rules {
        cut_short: RowTest::is("outcome", "limit"),
        proven: RowTest::Any(vec![RowTest::is("outcome", "optimal"), RowTest::is("outcome", "infeasible")]),
        guessed: RowTest::Any(vec![counted_guesses, uncounted_guesses]),
        idle: Some(Notice {
            test: RowTest::All(vec![!RowTest::is(PRUNER.name, PrunerName::None.word()), is_zero("pruned")]),
            words: "closed no node".to_owned(),
        }),
        advice: Some(Notice {
            test: RowTest::All(vec![
                RowTest::is("outcome", "limit"),
                RowTest::is(ORDER.name, Order::Breadth.word()),
            ]),
            words: format!("went breadth first and hit a limit. {ADVICE}"),
        }),
        ratios: vec![Ratio {
            name: "accuracy".to_owned(),
            numerator: names(&["tn", "tp"]),
            denominator: names(&["tn", "fp", "fn", "tp"]),
        }],
        report: DefaultReport {
            tables: names(&["outcome", "objective", "nodes", "solve_seconds"]),
            at_limit: names(&["bound", columns::DEPTH_REACHED]),
            figures: names(&["nodes", "solve_seconds"]),
            layers: names(&["nodes"]),
            baseline: Some(baseline(PRUNER.name, PrunerName::None.word())),
            other_baselines: vec![
                baseline(SOLVER.name, Solver::Own.word()),
                baseline(ORDER.name, Order::Breadth.word()),
                baseline(BRANCHING.name, Branching::Index.word()),
            ],
        },
    }
}
