//! The pruners by name, and their settings from a trial's parameters.

use cglp::{ExactTest, Learning, NodeLearning, Pruner, Ranking};
use cutsweep_model::Values;

use crate::learning;
use crate::learning::set;

/// Makes a pruner from a trial's parameters and seed.
type MakePruner = fn(&Values, u64) -> Pruner;

pub(super) const PRUNERS: &[(&str, MakePruner)] = &[
    ("none", |_, _| Pruner::None),
    ("strong", |_, _| Pruner::Strong),
    ("probing", |_, _| Pruner::Probing),
    ("cglp", |_, _| Pruner::Cglp),
    ("greedy", |parameters, seed| Pruner::Greedy(cone_learning(parameters, seed))),
    ("conservative", |parameters, seed| Pruner::Conservative(cone_learning(parameters, seed))),
    ("ranked", |parameters, seed| Pruner::Ranked(ranking(parameters, seed))),
    ("learned", |parameters, seed| Pruner::Learned(node_learning(NodeLearning::learned(), parameters, seed))),
    ("guided", |parameters, seed| Pruner::Guided(node_learning(NodeLearning::guided(), parameters, seed))),
];

/// Those that train the paper's classifier on each layer's cone.
pub(super) const ON_CONES: &[&str] = &["greedy", "conservative", "ranked"];
/// Those that learn from the search's own nodes.
pub(super) const ON_NODES: &[&str] = &["learned", "guided"];
/// Those whose oracle may be probing. The paper's own are defined by the CGLP.
pub(super) const WITH_ANY_ORACLE: &[&str] = &["ranked", "learned", "guided"];

pub(super) fn is_among(pruners: &[&str], parameters: &Values) -> bool {
    parameters.text("pruner").is_some_and(|pruner| pruners.contains(&pruner))
}

pub(super) fn exact_test(parameters: &Values) -> ExactTest {
    if parameters.text("oracle") == Some("probing") { ExactTest::Probing } else { ExactTest::Cglp }
}

fn cone_learning(parameters: &Values, seed: u64) -> Learning {
    let mut learning = Learning::default();
    learning.classifier = learning::classifier(parameters);
    learning.trainer = learning::trainer(parameters);
    learning.training = learning::training(parameters);
    set(&mut learning.redundancy, parameters.real("redundancy"));
    learning.audit = parameters.flag("audit");
    learning.seed = seed;
    learning
}

fn ranking(parameters: &Values, seed: u64) -> Ranking {
    let mut ranking = Ranking::default();
    ranking.learning = cone_learning(parameters, seed);
    ranking.test = exact_test(parameters);
    set(&mut ranking.share, parameters.real("share"));
    ranking
}

fn node_learning(mut learning: NodeLearning, parameters: &Values, seed: u64) -> NodeLearning {
    learning.test = exact_test(parameters);
    set(&mut learning.labels, parameters.count("labels"));
    set(&mut learning.threshold, parameters.real("threshold"));
    set(&mut learning.depth_share, parameters.real("depth_share"));
    learning.audit = parameters.flag("audit");
    learning.seed = seed;
    learning
}
