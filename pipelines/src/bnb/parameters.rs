//! The parameters of `bnb`.

use std::ops::Bound::Included;

use cglp::{Branching, Classifier, Learning, Logistic, NodeLearning, Oracle, Order, Ranking, Simplex};
use cutsweep_model::{Role, Value};

use super::pruners::{AllowedOracles, PrunerName, TrainingData};
use crate::declare::Context;
use crate::dump::DUMP;
use crate::key::{COLUMNS, Choice, INSTANCE, Key, ROWS, Setting};
use crate::learning::{CLASSIFIER, ClassifierName};
use crate::{Domain, Parameter, dump, learning, own_model};

pub(super) const RHS: Key<Rhs> = Key::new("rhs");
pub(super) const SLACK: Key<usize> = Key::new("slack");
pub(super) const LARGEST_RHS: Key<usize> = Key::new("largest_rhs");
pub(super) const PROGRAM_SEED: Key<usize> = Key::new("program_seed");
pub(super) const SOLVER: Key<Solver> = Key::new("solver");
pub(super) const ORDER: Key<Order> = Key::new("order");
pub(super) const BRANCHING: Key<Branching> = Key::new("branching");
pub(super) const FIXING: Key<bool> = Key::new("fixing");
pub(super) const PRUNER: Key<PrunerName> = Key::new("pruner");
pub(super) const AUDIT: Key<bool> = Key::new("audit");
pub(super) const ORACLE: Key<Oracle> = Key::new("oracle");
pub(super) const RANK: Key<usize> = Key::new("rank");
pub(super) const PRUNED_LAYERS: Key<usize> = Key::new("K");
pub(super) const MULTIPLIERS: Key<usize> = Key::new("L");
pub(super) const CUTOFF: Key<Cutoff> = Key::new("cutoff");
pub(super) const OBJECTIVE_ROW: Key<bool> = Key::new("objective_row");
pub(super) const NODE_LIMIT: Key<usize> = Key::new("node_limit");
pub(super) const VERIFY: Key<bool> = Key::new("verify");
pub(super) const CUTS: Key<bool> = Key::new("cuts");
pub(super) const SIMPLEX: Key<Simplex> = Key::new("simplex");
pub(super) const LABELS: Key<usize> = Key::new("labels");
pub(super) const DEPTH_SHARE: Key<f64> = Key::new("depth_share");
pub(super) const SHARE: Key<f64> = Key::new("share");
pub(super) const CHANCE: Key<f64> = Key::new("chance");

const FROM_0_TO_1: Domain = Domain::Real(Included(0.0), Included(1.0));

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Rhs {
    Planted,
    Uniform,
    Nonnegative,
}

impl Choice for Rhs {
    const WORDS: &[(&str, Self)] =
        &[("planted", Self::Planted), ("uniform", Self::Uniform), ("nonnegative", Self::Nonnegative)];
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Solver {
    Own,
    Highs,
}

impl Choice for Solver {
    const WORDS: &[(&str, Self)] = &[("own", Self::Own), ("highs", Self::Highs)];
}

impl Choice for Order {
    const WORDS: &[(&str, Self)] =
        &[("breadth", Self::Breadth), ("depth", Self::Depth), ("best", Self::Best)];
}

impl Choice for Branching {
    const WORDS: &[(&str, Self)] =
        &[("index", Self::Index), ("fractional", Self::Fractional), ("pseudocost", Self::Pseudocost)];
}

impl Choice for Simplex {
    const WORDS: &[(&str, Self)] = &[("dense", Self::Dense), ("highs", Self::Highs)];
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Cutoff {
    None,
    /// Whatever HiGHS finds the optimum to be.
    Optimum,
    At(f64),
}

impl Cutoff {
    /// `None` too while the optimum is not known.
    pub fn value(self) -> Option<f64> {
        if let Self::At(value) = self { Some(value) } else { None }
    }
}

impl Setting for Cutoff {
    fn from_value(value: &Value) -> Option<Self> {
        match value.text()? {
            "none" => Some(Self::None),
            "optimum" => Some(Self::Optimum),
            number => number.parse().ok().map(Self::At),
        }
    }
}

pub(crate) fn parameters() -> Vec<Parameter> {
    [program_parameters(), search_parameters(), model_parameters()].concat()
}

fn program_parameters() -> Vec<Parameter> {
    let for_random_program = |parameter: Parameter| parameter.role(Role::Instance).when(INSTANCE.is_absent());
    vec![
        INSTANCE
            .declare(Domain::File, "An MPS, LP, OPB or OR-Library file; `miplib:NAME`; `orlib:NAME#N`; or `paper:knapsack-N`")
            .role(Role::InstanceFile),
        for_random_program(COLUMNS.declare(Domain::Integer(1, 1000), "Variables of the random multi-knapsack").required()),
        for_random_program(ROWS.declare(Domain::Integer(1, 5000), "Its rows").required()),
        for_random_program(RHS.declare_choice(
            Rhs::Planted,
            "Its right-hand sides: around a feasible point, uniform from -100 to 100, or uniform from 0 to `largest_rhs`",
        )),
        SLACK
            .declare(Domain::Integer(0, 1_000_000), "The most slack that a row has at that point")
            .default(200)
            .role(Role::Instance)
            .when(RHS.is(&[Rhs::Planted])),
        LARGEST_RHS
            .declare(Domain::Integer(0, 1_000_000), "The largest right-hand side that is drawn")
            .default(100)
            .omit_default_from_id()
            .role(Role::Instance)
            .when(RHS.is(&[Rhs::Nonnegative])),
        PROGRAM_SEED
            .declare(Domain::Integer(0, 1_000_000_000), "Draws the program from this seed, so that the trial's own seed changes only the training")
            .role(Role::InstanceFile)
            .when(INSTANCE.is_absent()),
    ]
}

fn search_parameters() -> Vec<Parameter> {
    let pruned = || PRUNER.is_not(PrunerName::None);
    let oracles = "What answers exactly: the CGLP, solved in either of two ways; for `ranked`, `learned`, `guided`, \
                   `command` and a dump also probing, which is cheaper and weaker";
    let own = || SOLVER.is(&[Solver::Own]);
    vec![
        SOLVER.declare_choice(Solver::Own, "Our search, or HiGHS's own MIP search on one thread").role(Role::Method).omit_default_from_id(),
        ORDER.declare_choice(Order::Breadth, "Which open node is next").omit_default_from_id().when(own()),
        BRANCHING.declare_choice(Branching::Index, "Which variable a node branches on").omit_default_from_id().when(own()),
        FIXING.declare(Domain::Flag, "Fix variables by their reduced costs").default(false).omit_default_from_id().when(own()),
        PRUNER
            .declare_choice(
                PrunerName::None,
                "What closes nodes beyond bounds; all but `greedy`, `learned` and your own `command` are exact",
            )
            .role(Role::Method)
            .when(own()),
        dump::parameter("Write the open nodes with the oracle's answers as the trial's `nodes.parquet`; that time counts against `limits.time`, but not in `solve_seconds`").when(own()),
        AUDIT
            .declare(Domain::Flag, "Label each scored node exactly too; that time counts against `limits.time`, but not in `solve_seconds`")
            .default(false)
            .when(PRUNER.satisfies(|pruner| pruner.training_data() != TrainingData::None)),
        ORACLE
            .declare_choice(Oracle::Fast, oracles)
            .derived("`fast`; for `learned`, `guided`, `command` and `none`, `probing`", default_oracle)
            .when(PRUNER.satisfies(|pruner| pruner.allowed_oracles() != AllowedOracles::None).or(AUDIT.is_on()).or(DUMP.is_on().and(PRUNER.is(&[PrunerName::None, PrunerName::Greedy])))),
        RANK.declare(Domain::Integer(1, 10), "Multipliers taken at a time").default(1).when(
            PRUNER
                .satisfies(PrunerName::has_own_rank)
                .or(ORACLE.satisfies(Oracle::solves_cglp)),
        ),
        PRUNED_LAYERS.declare(Domain::Limit(0), "The deepest layer that is pruned").when(pruned()),
        MULTIPLIERS.declare(Domain::Limit(0), "Only this many last variables are multipliers").when(pruned()),
        CUTOFF.declare(Domain::Cutoff, "Close nodes whose bound is worse than this value").default("none"),
        OBJECTIVE_ROW
            .declare(Domain::Flag, "Let the pruner see the cutoff or incumbent as a row")
            .default(false)
            .when(pruned()),
        NODE_LIMIT.declare(Domain::Limit(1), "Stop after this many nodes"),
        VERIFY
            .declare(Domain::Flag, "Check the answer against HiGHS's MIP solver; that time counts against `limits.time`, but not in `solve_seconds`")
            .default(true)
            .when(own()),
        CUTS.declare(
            Domain::Flag,
            "Write the program with the cuts that the pruner proved, as the trial's `cuts.lp`",
        )
        .default(false)
        .omit_default_from_id()
        .when(own()),
        SIMPLEX.declare_choice(
            Simplex::Dense,
            "What solves the node LPs; `dense` leaves to HiGHS what does not suit it",
        ).when(own()),
    ]
}

fn model_parameters() -> Vec<Parameter> {
    let learns = |model: TrainingData| PRUNER.satisfies(move |pruner| pruner.training_data() == model);
    let trained = || CLASSIFIER.satisfies(ClassifierName::is_trained);
    let mut parameters = vec![
        LABELS
            .declare(Domain::Integer(1, 1_000_000), "Nodes that the oracle labels in each layer")
            .default(NodeLearning::learned().labels)
            .when(learns(TrainingData::Nodes)),
        DEPTH_SHARE
            .declare(FROM_0_TO_1, "Guesses close nodes down to this share of the full depth")
            .default(NodeLearning::learned().depth_share)
            .when(PRUNER.is(&[PrunerName::Learned])),
        SHARE
            .declare(FROM_0_TO_1, "The best-scored share of each layer that goes to the oracle, rounded up")
            .default(Ranking::default().share)
            .when(PRUNER.is(&[PrunerName::Ranked])),
        learning::classifier_parameter(|_| true, "As in `chm`, or the control: scores by chance")
            .when(learns(TrainingData::Cones)),
        CHANCE
            .declare(FROM_0_TO_1, "The chance that the control puts a node in class 1")
            .default(Learning::default().chance)
            .omit_default_from_id()
            .when(CLASSIFIER.is(&[ClassifierName::Random]))
            .when(PRUNER.is_not(PrunerName::Ranked)),
    ];
    parameters.extend(learning::training_parameters().map(|parameter| parameter.when(trained())));
    let redundancy =
        learning::redundancy_parameter("The share of the rows of each layer's cone that are redundant");
    parameters.push(redundancy.omit_default_from_id().when(trained()));
    let threshold = learning::threshold_parameter()
        .derived("0.6; for `learned`, 0.7", default_threshold)
        .when(CLASSIFIER.is(&[ClassifierName::Logistic]).or(learns(TrainingData::Nodes)))
        .when(PRUNER.is_not(PrunerName::Ranked));
    parameters.extend(learning::model_parameters(threshold, default_logistic()));
    let has_command = PRUNER.is(&[PrunerName::Command]).or(CLASSIFIER.is(&[ClassifierName::Command]));
    parameters.push(own_model::patience_parameter().when(has_command));
    parameters
}

fn default_logistic() -> Logistic {
    match Learning::default().classifier {
        Classifier::Logistic(logistic) => logistic,
        _ => Logistic::default(),
    }
}

fn default_oracle(context: &Context) -> Option<Value> {
    let pruner = PRUNER.find(context.earlier)?;
    let oracle = match pruner.training_data() {
        TrainingData::Nodes | TrainingData::Own => Oracle::Probing,
        TrainingData::None if pruner == PrunerName::None => Oracle::Probing,
        TrainingData::None | TrainingData::Cones => Oracle::Fast,
    };
    Some(oracle.word().into())
}

fn default_threshold(context: &Context) -> Option<Value> {
    let pruner = PRUNER.find(context.earlier)?;
    let threshold = match pruner.training_data() {
        TrainingData::Nodes if pruner == PrunerName::Learned => NodeLearning::learned().threshold,
        TrainingData::Nodes => NodeLearning::guided().threshold,
        TrainingData::None | TrainingData::Cones | TrainingData::Own => default_logistic().threshold,
    };
    Some(threshold.into())
}
