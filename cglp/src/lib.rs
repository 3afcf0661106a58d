//! Cut-generating LPs (CGLPs), and the classifiers that stand in for them.
//!
//! The method is Rajabalizadeh and Davarnia's, from *Solving a Class of
//! Cut-Generating Linear Programs via Machine Learning*. Everything here is
//! synchronous, runs on one thread and draws its randomness from a seed.
//! Each fast path proves its answer on the original rows. HiGHS is its fallback, and the reference in its tests.
//!
//! Learn which vectors admit a cut over a random cone:
//!
//! ```
//! use cglp::{Classifier, Cone, Logistic, TestSet, Trainer, Training};
//!
//! let cone = Cone::random(20, 80, 7)?;
//! let examples = Training::default().examples(&cone, 7)?;
//! let model = Classifier::Logistic(Logistic::default()).train(&examples, Trainer::Tuned, 7)?;
//! let test = TestSet::Random.examples(&cone, 100, 7)?;
//! assert!(model.score(&test)?.accuracy() > 0.8);
//! # Ok::<(), cglp::Error>(())
//! ```
//!
//! Solve a 0-1 program with and without the CGLP:
//!
//! ```
//! use cglp::{Program, Pruner, RightHandSide, Search};
//!
//! let program = Program::knapsack(14, 30, RightHandSide::Planted { slack: 200 }, 0)?;
//! let mut search = Search::default();
//! let plain = search.run(&program)?;
//! search.pruner = Pruner::Cglp;
//! let pruned = search.run(&program)?;
//! assert_eq!(pruned.objective, plain.objective);
//! assert!(pruned.total.nodes < plain.total.nodes);
//! # Ok::<(), cglp::Error>(())
//! ```
//!
//! [`Order::Depth`], [`Branching::Pseudocost`] and [`Search::fixing`] together give a search as solvers do it,
//! which is far faster than the paper's. [`Hooks`] take a classifier or a pruner of your own.
//!
//! Three pruners are not from the paper. [`Pruner::Learned`] and [`Pruner::Guided`] learn from
//! the search's own nodes, and [`Pruner::Ranked`] measures the paper's classifier in an exact search:
//!
//! ```
//! use cglp::{NodeLearning, Outcome, Program, Pruner, RhsDistribution, Search};
//!
//! let program = Program::knapsack_with(30, 38, RhsDistribution::Planted { slack: 200 }, 2)?;
//! let mut learning = NodeLearning::guided();
//! learning.audit = true;
//! let mut search = Search::default();
//! search.pruner = Pruner::Guided(learning);
//! let report = search.run(&program)?;
//! assert_eq!(report.outcome, Outcome::Optimal);
//! assert!(report.total.auc().is_some_and(|auc| auc > 0.8));
//! # Ok::<(), cglp::Error>(())
//! ```

#![warn(missing_docs)]

mod classify;
#[doc(hidden)]
pub mod clock;
mod cone;
mod deadline;
mod error;
mod highs_nodes;
#[doc(hidden)]
pub mod hull;
mod kernels;
mod lift;
mod node_vectors;
mod oracle;
mod program;
mod random;
mod relaxation;
mod search;
#[doc(hidden)]
pub mod sizes;
mod solver;
mod sparse_rows;
mod subsets;
mod training;
mod vectors;

pub use classify::{
    Classifier, Confusion, Forest, Logistic, Model, Neighbors, Network, OwnClassifier, Svm, Trainer,
};
pub use cone::{Class, Cone, TestSet};
pub use error::{Error, Result};
pub use oracle::{Oracle, Stage};
pub use program::{
    HighsReport, HighsSearch, Program, Reference, RightHandSide, RightHandSide as RhsDistribution, Sense,
};
pub use relaxation::Simplex;
pub use search::{
    Branching, Counts, Cut, Decision, FEATURE_NAMES, Hooks, LayerModel, Learning, ModelStore, NodeLearning,
    OpenNode, Order, Outcome, OwnPruner, Pruner, Ranking, RecordedNode, Report, Search,
};
pub use training::{Examples, Negation, Recipe, Shift, Training};
