//! `pipeline: bnb`: the parameters and metrics of the layered search on one 0-1 program.

mod pruners;
mod reference;
mod run;

use std::ops::Bound::Included;

use cglp::{
    ExactTest, NodeLearning, Oracle, Program, Pruner, Ranking, RhsDistribution, Search, Simplex, Stage,
};
use cutsweep_model::{Type, Value, Values};
use pruners::{ON_CONES, ON_NODES, PRUNERS, WITH_ANY_ORACLE, exact_test, is_among};
pub(crate) use run::run;

use crate::declare::{Condition, Context, metric};
use crate::{Kind, Metric, Parameter, Problem, Resolved, learning};

const SHARE: Kind = Kind::Real(Included(0.0), Included(1.0));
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
    let pruned = Condition::IsNot("pruner", "none");
    let scored = Condition::Is("pruner", &["greedy", "conservative", "ranked", "learned", "guided"]);
    let trained = Condition::Is("classifier", &["lr", "svm", "rf", "knn", "nn"]);
    let mut parameters = vec![
        Parameter::new("instance", Kind::File, "An MPS or LP file, gzipped or not, or `miplib:NAME`"),
        Parameter::new("n", Kind::Integer(1, 1000), "Variables of the random multi-knapsack")
            .required()
            .when(random),
        Parameter::new("m", Kind::Integer(1, 5000), "Its rows").required().when(random),
        Parameter::new(
            "rhs",
            Kind::Choice(vec!["planted", "uniform", "nonnegative"]),
            "Its right-hand sides: around a feasible point, uniform from -100 to 100, or uniform from 0 to 100",
        )
        .default("planted")
        .when(random),
        Parameter::new("slack", Kind::Integer(0, 1_000_000), "The most slack that a row has at that point")
            .default(200)
            .when(Condition::Is("rhs", &["planted"])),
        Parameter::new(
            "pruner",
            Kind::choice(PRUNERS),
            "What closes nodes beyond bounds; all but `greedy` and `learned` are exact",
        )
        .default("none"),
        Parameter::new("audit", Kind::Flag, "Label each scored node exactly too, off the clock")
            .default(false)
            .when(scored),
        Parameter::new(
            "oracle",
            Kind::Choice(vec!["fast", "lp", "probing"]),
            "What answers exactly: the CGLP, solved in either of two ways; for `ranked`, `learned` and `guided` also probing, which is cheaper and weaker",
        )
        .derived("`fast`; for `learned` and `guided`, `probing`", |context| {
            Some(if is_among(ON_NODES, context.earlier) { "probing" } else { "fast" }.into())
        })
        .when(Condition::Either(
            &Condition::Is("pruner", &["cglp", "conservative", "ranked", "learned", "guided"]),
            &Condition::On("audit"),
        )),
        Parameter::new("rank", Kind::Integer(1, 10), "Multipliers taken at a time").default(1).when(
            Condition::Either(
                &Condition::Is("pruner", &["strong", "greedy", "ranked"]),
                &Condition::Is("oracle", &["fast", "lp"]),
            ),
        ),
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
        Parameter::new(
            "simplex",
            Kind::choice(SIMPLEXES),
            "What solves the node LPs; `dense` leaves to HiGHS what does not suit it",
        )
        .default("dense"),
        Parameter::new("labels", Kind::Integer(1, 1_000_000), "Nodes that the oracle labels in each layer")
            .default(NodeLearning::learned().labels)
            .when(Condition::Is("pruner", ON_NODES)),
        Parameter::new("depth_share", SHARE, "Guesses close nodes down to this share of the full depth")
            .default(NodeLearning::learned().depth_share)
            .when(Condition::Is("pruner", &["learned"])),
        Parameter::new("share", SHARE, "The best-scored share of each layer that goes to the oracle, rounded up")
            .default(Ranking::default().share)
            .when(Condition::Is("pruner", &["ranked"])),
        learning::classifier_or_control_parameter().when(Condition::Is("pruner", ON_CONES)),
    ];
    parameters.extend(learning::training_parameters().map(|parameter| parameter.when(trained)));
    let redundancy =
        learning::redundancy_parameter("The share of the rows of each layer's cone that are redundant");
    parameters.push(redundancy.addition().when(trained));
    let threshold = learning::threshold_parameter()
        .derived("0.6; for `learned`, 0.7", default_threshold)
        .when(Condition::Either(&Condition::Is("classifier", &["lr"]), &Condition::Is("pruner", ON_NODES)))
        .when(Condition::IsNot("pruner", "ranked"));
    parameters.extend(learning::model_parameters(threshold));
    parameters
}

fn default_threshold(context: &Context) -> Option<Value> {
    let threshold = match context.earlier.text("pruner")? {
        "learned" => NodeLearning::learned().threshold,
        "guided" => NodeLearning::guided().threshold,
        _ => learning::default_logistic(context).threshold,
    };
    Some(threshold.into())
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
    metric("guessed", Type::Integer, "Those of them that it closed with no proof"),
    metric(
        "reopened",
        Type::Integer,
        "Those of the guessed ones that `learned` took up again, for want of a solution",
    ),
    metric(
        "undecided",
        Type::Integer,
        "Times that a node stayed open because rounding defeated every solver",
    ),
    metric("lp_solves", Type::Integer, "LPs solved, the pruner's included"),
    metric("oracle_calls", Type::Integer, "Nodes put to an exact pruner"),
    metric(
        "training_vectors",
        Type::Integer,
        "Vectors or labelled nodes trained on, added up over the layers",
    ),
    metric("solve_seconds", Type::Real, "The search's time, training and pruning included"),
    metric("train_seconds", Type::Real, "The part spent on making training sets and on training"),
    metric("oracle_seconds", Type::Real, "The part spent in an exact pruner"),
    metric(STAGES[0].0, Type::Integer, "CGLPs that probing answered"),
    metric(STAGES[1].0, Type::Integer, "CGLPs that a dive answered"),
    metric(STAGES[2].0, Type::Integer, "CGLPs that L-BFGS answered"),
    metric(STAGES[3].0, Type::Integer, "CGLPs that the interior-point method answered"),
    metric(STAGES[4].0, Type::Integer, "CGLPs that HiGHS answered"),
    metric("tn", Type::Integer, "With `audit`: nodes that the model rightly passes over"),
    metric("fp", Type::Integer, "With `audit`: nodes that it picks and the oracle keeps"),
    metric("fn", Type::Integer, "With `audit`: nodes that it passes over and the oracle closes"),
    metric("tp", Type::Integer, "With `audit`: nodes that it picks and the oracle closes"),
    metric(
        "auc",
        Type::Real,
        "With `audit`: the chance that a node which the oracle closes outscores one of its layer which it keeps",
    ),
];

pub(crate) fn cost(parameters: &Values, rows: f64, variables: f64) -> f64 {
    let per_node = match parameters.text("pruner") {
        Some("none" | "strong") => 1.0,
        Some("probing") => 0.5,
        Some("learned" | "guided") if exact_test(parameters) == ExactTest::Probing => 0.5,
        Some("cglp" | "learned" | "guided") => 3.0,
        _ => 30.0,
    };
    let slow = |name, word, factor| if parameters.text(name) == Some(word) { factor } else { 1.0 };
    let per_node = per_node * slow("simplex", "highs", 20.0) * slow("oracle", "lp", 300.0);
    let rank = parameters.real("rank").unwrap_or(1.0);
    1e-8 * per_node * rank * rows * variables * (variables.min(80.0) / 3.0).exp2()
}

fn random_program(parameters: &Values, seed: u64) -> cglp::Result<Program> {
    let count = |name| parameters.count(name).unwrap_or_default();
    let rhs = match (parameters.count("slack"), parameters.text("rhs")) {
        (Some(slack), _) => RhsDistribution::Planted { slack: slack as u32 },
        (None, Some("nonnegative")) => RhsDistribution::Nonnegative,
        (None, _) => RhsDistribution::Uniform,
    };
    Program::knapsack_with(count("n"), count("m"), rhs, seed)
}

fn settings(parameters: &Values, seed: u64) -> Search {
    let mut search = Search::default();
    search.pruner = parameters.choice("pruner", PRUNERS).map_or(Pruner::None, |make| make(parameters, seed));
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

/// Equal for trials that [`check`] treats alike.
pub(crate) fn size_key(trial: &Resolved) -> [u64; 8] {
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
        exact_test(&trial.parameters) as u64,
    ]
}

/// Refuses an oracle that does not suit the pruner, and a size past the limits.
pub(crate) fn check(trial: &Resolved) -> Result<(), Problem> {
    let parameters = &trial.parameters;
    if exact_test(parameters) == ExactTest::Probing && !is_among(WITH_ANY_ORACLE, parameters) {
        let pruner = parameters.text("pruner").unwrap_or_default();
        return Err(Problem::at(
            "oracle",
            format!(
                "`{pruner}` asks the CGLP, so its oracle is `fast` or `lp`; `probing` is for `{}`. \
                 Give it in `cases` with those, or leave it out: it is the default of `learned` and `guided`",
                WITH_ANY_ORACLE.join("`, `")
            ),
        ));
    }
    let search = settings(parameters, 0);
    let checked = match trial.input.as_ref().and_then(|input| input.program.as_ref()) {
        Some(program) => search.check(program),
        None => random_program(parameters, 0).and_then(|program| search.check(&program)),
    };
    checked.map_err(|error| Problem::at("rank", error))
}
