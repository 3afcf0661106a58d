//! `pipeline: bnb`: the parameters and metrics of the layered search on one 0-1 program.

mod run;

use cglp::{Learning, Oracle, Program, Pruner, RightHandSide, Search, Simplex, Stage};
pub(crate) use run::run;

use crate::declare::{Condition, metric};
use crate::{Kind, Metric, Parameter, Resolved, Type, Values, learning};

/// Makes a pruner; the learned ones take the settings.
type MakePruner = fn(Learning) -> Pruner;

const PRUNERS: &[(&str, MakePruner)] = &[
    ("none", |_| Pruner::None),
    ("strong", |_| Pruner::Strong),
    ("probing", |_| Pruner::Probing),
    ("cglp", |_| Pruner::Cglp),
    ("greedy", Pruner::Greedy),
    ("conservative", Pruner::Conservative),
];

const SIMPLEXES: &[(&str, Simplex)] = &[("dense", Simplex::Dense), ("highs", Simplex::Highs)];
const ORACLES: &[(&str, Oracle)] = &[("fast", Oracle::Fast), ("lp", Oracle::Lp)];
const STAGES: [(&str, Stage); 5] = [
    ("decided_by_probing", Stage::Probing),
    ("decided_by_dive", Stage::Dive),
    ("decided_by_descent", Stage::Descent),
    ("decided_by_interior", Stage::Interior),
    ("decided_by_highs", Stage::Highs),
];

pub(crate) fn parameters() -> Vec<Parameter> {
    let random = Condition::Without("instance");
    let pruned = Condition::Is("pruner", &["strong", "probing", "cglp", "greedy", "conservative"]);
    let learned = Condition::Is("pruner", &["greedy", "conservative"]);
    let trained = Condition::Is("classifier", &["lr", "svm", "rf", "knn", "nn"]);
    let mut parameters = vec![
        Parameter::new("instance", Kind::File, "An MPS or LP file, gzipped or not, or `miplib:NAME`"),
        Parameter::new("n", Kind::Integer(1, 1000), "Variables of the random multi-knapsack")
            .required()
            .when(random),
        Parameter::new("m", Kind::Integer(1, 5000), "Its rows").required().when(random),
        Parameter::new(
            "rhs",
            Kind::Choice(vec!["planted", "uniform"]),
            "Its right-hand sides: around a feasible point, or uniform",
        )
        .default("planted")
        .when(random),
        Parameter::new("slack", Kind::Integer(0, 1_000_000), "The most slack that a row has at that point")
            .default(200)
            .when(Condition::Is("rhs", &["planted"])),
        Parameter::new(
            "pruner",
            Kind::choice(PRUNERS),
            "What closes nodes beyond bounds; all but `greedy` are exact",
        )
        .default("none"),
        Parameter::new("rank", Kind::Integer(1, 10), "Multipliers taken at a time")
            .default(1)
            .when(Condition::Is("pruner", &["strong", "cglp", "greedy", "conservative"])),
        Parameter::new("K", Kind::Limit(0), "The deepest layer that is pruned").when(pruned),
        Parameter::new("L", Kind::Limit(0), "Only this many last variables are multipliers").when(pruned),
        Parameter::new("cutoff", Kind::Cutoff, "Close nodes whose bound is worse than this value")
            .default("none"),
        Parameter::new("objective_row", Kind::Flag, "Let the pruner see the cutoff or incumbent as a row")
            .default(false)
            .when(pruned),
        Parameter::new("node_limit", Kind::Limit(1), "Stop after this many nodes"),
        Parameter::new("verify", Kind::Flag, "Check the answer against HiGHS's MIP solver, off the clock")
            .default(true),
        Parameter::new("audit", Kind::Flag, "Label each classified node exactly too, off the clock")
            .default(false)
            .when(learned),
        Parameter::new(
            "simplex",
            Kind::choice(SIMPLEXES),
            "What solves the node LPs; `dense` leaves to HiGHS what does not suit it",
        )
        .default("dense"),
        Parameter::new("oracle", Kind::choice(ORACLES), "How the CGLP is solved; the answers are the same")
            .default("fast")
            .when(Condition::Either(
                &Condition::Is("pruner", &["cglp", "conservative"]),
                &Condition::On("audit"),
            )),
        learning::classifier_parameter().when(learned),
    ];
    parameters.extend(learning::training_parameters().map(|parameter| parameter.when(trained)));
    parameters.extend(learning::model_parameters());
    parameters
}

pub(crate) const ANSWER_METRICS: &[Metric] = &[
    metric("outcome", Type::Text, "`optimal`, `infeasible`, `heuristic`, `no_solution` or `limit`"),
    metric("objective", Type::Real, "The best solution's value"),
    metric("bound", Type::Real, "No solution is better than this"),
    metric("solution", Type::Text, "The best solution, as a string of 0 and 1"),
    metric("reference_objective", Type::Real, "The optimum according to HiGHS"),
];

pub(crate) const DEPTH: Metric = metric("depth", Type::Integer, "The number of fixed variables");

pub(crate) const COUNT_METRICS: &[Metric] = &[
    metric("nodes", Type::Integer, "Nodes whose LP was solved"),
    metric("pruned", Type::Integer, "Nodes that the pruner closed"),
    metric("lp_solves", Type::Integer, "LPs solved, the pruner's included"),
    metric("oracle_calls", Type::Integer, "Nodes put to an exact pruner"),
    metric("training_vectors", Type::Integer, "Vectors trained on"),
    metric("solve_seconds", Type::Real, "The search's time, training and pruning included"),
    metric("train_seconds", Type::Real, "The part spent on making training sets and on training"),
    metric("oracle_seconds", Type::Real, "The part spent in an exact pruner"),
    metric(STAGES[0].0, Type::Integer, "CGLPs that probing answered"),
    metric(STAGES[1].0, Type::Integer, "CGLPs that a dive answered"),
    metric(STAGES[2].0, Type::Integer, "CGLPs that L-BFGS answered"),
    metric(STAGES[3].0, Type::Integer, "CGLPs that the interior-point method answered"),
    metric(STAGES[4].0, Type::Integer, "CGLPs that HiGHS answered"),
    metric("tn", Type::Integer, "With `audit`: nodes rightly kept by the classifier"),
    metric("fp", Type::Integer, "With `audit`: nodes it would close that the CGLP keeps"),
    metric("fn", Type::Integer, "With `audit`: nodes it keeps that the CGLP closes"),
    metric("tp", Type::Integer, "With `audit`: nodes it would rightly close"),
];

pub(crate) fn cost(parameters: &Values, rows: f64, variables: f64) -> f64 {
    let per_node = match parameters.text("pruner") {
        Some("none") => 1.0,
        Some("strong" | "probing") => 3.0,
        _ => 30.0,
    };
    let slow = |name, word, factor| if parameters.text(name) == Some(word) { factor } else { 1.0 };
    let per_node = per_node * slow("simplex", "highs", 20.0) * slow("oracle", "lp", 300.0);
    let rank = parameters.real("rank").unwrap_or(1.0);
    1e-8 * per_node * rank * rows * variables * (variables.min(80.0) / 3.0).exp2()
}

fn random_program(parameters: &Values, seed: u64) -> cglp::Result<Program> {
    let count = |name| parameters.count(name).unwrap_or_default();
    let rhs = parameters
        .count("slack")
        .map_or(RightHandSide::Uniform, |slack| RightHandSide::Planted { slack: slack as u32 });
    Program::knapsack(count("n"), count("m"), rhs, seed)
}

fn settings(parameters: &Values, seed: u64) -> Search {
    let mut learning = Learning::default();
    learning.classifier = learning::classifier(parameters);
    learning.trainer = learning::trainer(parameters);
    learning.training = learning::training(parameters);
    learning.audit = parameters.flag("audit");
    learning.seed = seed;
    let mut search = Search::default();
    search.pruner = parameters.choice("pruner", PRUNERS).map(|make| make(learning)).unwrap_or_default();
    search.simplex = parameters.choice("simplex", SIMPLEXES).unwrap_or_default();
    search.oracle = parameters.choice("oracle", ORACLES).unwrap_or_default();
    search.rank = parameters.count("rank").unwrap_or(1);
    search.pruned_layers = parameters.count("K");
    search.multipliers = parameters.count("L");
    search.cutoff = parameters.text("cutoff").and_then(|cutoff| cutoff.parse().ok());
    search.objective_row = parameters.flag("objective_row");
    search.node_limit = parameters.count("node_limit").map(|limit| limit as u64);
    search
}

/// Equal for trials whose lifted systems are equally large.
pub(crate) fn size_key(trial: &Resolved) -> [u64; 7] {
    let count = |name| trial.parameters.count(name).map_or(u64::MAX, |count| count as u64);
    let file = trial
        .input
        .as_ref()
        .map_or(0, |input| u64::from_le_bytes(std::array::from_fn(|byte| input.hash[byte])));
    let pruner = PRUNERS.iter().position(|pruner| trial.parameters.text("pruner") == Some(pruner.0));
    [
        file,
        count("n"),
        count("m"),
        count("rank"),
        count("L"),
        count("K").min(1),
        pruner.unwrap_or_default() as u64,
    ]
}

pub(crate) fn check(trial: &Resolved) -> cglp::Result<()> {
    let search = settings(&trial.parameters, 0);
    match trial.input.as_ref().and_then(|input| input.program.as_ref()) {
        Some(program) => search.check(program),
        None => search.check(&random_program(&trial.parameters, 0)?),
    }
}
