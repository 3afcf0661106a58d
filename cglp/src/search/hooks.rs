//! What a caller adds to a search: an observer, a recorder of nodes, and models of its own.

use super::Report;
use crate::{Class, OwnClassifier, Result};

/// The names of [`OpenNode::features`].
pub const FEATURE_NAMES: [&str; 5] = ["free_share", "log_solutions", "margin", "log_margin", "fractionality"];

/// A node that its LP has left open.
#[derive(Clone, Debug, PartialEq)]
pub struct OpenNode {
    /// The number of branchings above it.
    pub depth: usize,
    /// For each variable, its value if it is fixed.
    pub fixings: Vec<Option<bool>>,
    /// The objective value of its LP.
    pub bound: f64,
    /// What [`Pruner::Learned`](crate::Pruner::Learned) sees of it.
    pub features: [f64; FEATURE_NAMES.len()],
}

/// What becomes of an open node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Decision {
    /// It stays open.
    Keep,
    /// The oracle decides.
    Test,
    /// It is closed on a guess.
    Close,
}

/// A node for [`Hooks::recorder`].
#[derive(Clone, Debug, PartialEq)]
pub struct RecordedNode {
    /// The node.
    pub node: OpenNode,
    /// The score of the pruner's model, if it gave one.
    pub score: Option<f64>,
    /// What the pruner did.
    pub decision: Decision,
    /// Class 1 if the oracle would close the node. `None` if rounding defeated it.
    pub class: Option<Class>,
}

/// The model of [`Pruner::Own`](crate::Pruner::Own).
pub trait OwnPruner {
    /// One decision for each node, with a score if the model has one. A higher score is more surely class 1.
    /// `incumbent` is the objective value of the best solution so far.
    fn decide(&mut self, nodes: &[OpenNode], incumbent: Option<f64>) -> Result<Vec<(Decision, Option<f64>)>>;

    /// The oracle's answers for those of the last nodes that it has tested.
    fn learn(&mut self, answers: &[(&OpenNode, Class)]) -> Result<()>;
}

/// A layer's linear classifier, cut down to what it takes to score the layer's nodes. It has no threshold yet.
#[derive(Clone, Debug, PartialEq)]
pub struct LayerModel {
    /// A node's vector is the first of these, plus the one of each variable that the node has at 1.
    pub parts: Vec<Vec<f64>>,
    /// The score is this times the node's unit vector, plus `offset`.
    pub normal: Vec<f64>,
    /// The intercept.
    pub offset: f64,
    /// The size of its training set.
    pub training_vectors: u64,
}

/// Lets the searches of one program share their layers' linear classifiers.
pub trait ModelStore {
    /// The model that is stored under `name`, or else that of `train`. On one program, equal names mean equal models.
    /// The time that this call takes counts as training.
    fn get_or_train(&self, name: &str, train: &dyn Fn() -> Result<LayerModel>) -> Result<LayerModel>;
}

/// Each hook is optional, but a search whose settings need one fails without it.
#[derive(Default)]
pub struct Hooks<'a> {
    /// Gets the search's state about once a second, and after each layer of a breadth-first search.
    pub observer: Option<&'a mut dyn FnMut(&Report)>,
    /// With [`Search::dump`](crate::Search::dump), gets each node that the pruner has seen.
    pub recorder: Option<&'a mut dyn FnMut(RecordedNode)>,
    /// For [`Classifier::Own`](crate::Classifier::Own).
    pub classifier: Option<&'a dyn OwnClassifier>,
    /// Keeps the models of `Logistic`, `Svm` and `Network` for further searches.
    pub models: Option<&'a dyn ModelStore>,
    /// For [`Pruner::Own`](crate::Pruner::Own).
    pub pruner: Option<&'a mut dyn OwnPruner>,
}
