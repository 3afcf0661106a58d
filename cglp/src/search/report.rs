//! What a search found, and what it cost.

use std::time::Duration;

use super::pairs::Pairs;
use crate::{Confusion, Cut, Stage};

/// How a search ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// The solution is optimal.
    Optimal,
    /// No 0-1 point is feasible.
    Infeasible,
    /// A pruner that guesses left this solution, and may have thrown better ones away.
    Heuristic,
    /// Nothing was found, under a cutoff or a pruner that guesses.
    NoSolution,
    /// The node limit was reached.
    NodeLimit,
    /// The deadline passed.
    TimeLimit,
}

/// The work done in one layer, or in all of them.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Counts {
    /// Nodes whose LP was solved.
    pub nodes: u64,
    /// Nodes that the pruner closed.
    pub pruned: u64,
    /// Pruned nodes that were closed with no proof.
    pub guessed: u64,
    /// Guessed nodes that were reopened because the search had found no solution.
    pub reopened: u64,
    /// Times that a node stayed open because rounding defeated every solver, on its own LP or in the pruner.
    pub undecided: u64,
    /// LPs solved, the pruner's included.
    pub lp_solves: u64,
    /// Nodes that were tested exactly.
    pub oracle_calls: u64,
    /// Vectors that classifiers were trained on.
    pub training_vectors: u64,
    /// All the time spent, except on an audit or a dump. For a layer, only a breadth-first search measures it.
    pub solve_time: Duration,
    /// The part of `solve_time` spent on making training sets and on training.
    pub train_time: Duration,
    /// The part of `solve_time` spent in an exact pruner.
    pub oracle_time: Duration,
    /// The classifier's guesses against the exact answers, if they were audited.
    pub audit: Confusion,
    pub(super) pairs: Pairs,
    pub(super) decided: [u64; 5],
}

impl Counts {
    /// The nodes at which `stage` answered the CGLP.
    pub fn decided_by(&self, stage: Stage) -> u64 {
        self.decided[stage as usize]
    }

    /// The chance that a class-1 node outscores a class-0 node of its layer, over all such pairs, with a tie
    /// as half. Nodes from two visits to a layer form no pair, as two models scored them.
    /// `None` without an audit, or if no layer had both classes.
    pub fn auc(&self) -> Option<f64> {
        self.pairs.share_in_order()
    }

    pub(super) fn add(&mut self, other: &Self) {
        self.nodes += other.nodes;
        self.pruned += other.pruned;
        self.guessed += other.guessed;
        self.reopened += other.reopened;
        self.undecided += other.undecided;
        self.lp_solves += other.lp_solves;
        self.oracle_calls += other.oracle_calls;
        self.training_vectors += other.training_vectors;
        self.solve_time += other.solve_time;
        self.train_time += other.train_time;
        self.oracle_time += other.oracle_time;
        self.audit.add(other.audit);
        self.pairs.add(other.pairs);
        for (total, count) in self.decided.iter_mut().zip(other.decided) {
            *total += count;
        }
    }
}

/// The state of a search, at its end or on its way.
#[derive(Clone, Debug, PartialEq)]
pub struct Report {
    /// How the search ended. Before the end, this is [`Outcome::TimeLimit`].
    pub outcome: Outcome,
    /// The objective value of the best solution found.
    pub objective: Option<f64>,
    /// The best solution found.
    pub solution: Option<Vec<bool>>,
    /// No solution is better than this. The bound also covers nodes that were closed on a guess.
    pub bound: Option<f64>,
    /// The sum over the layers.
    pub total: Counts,
    /// Each layer, the root first.
    pub layers: Vec<Counts>,
    /// How many of those layers have their final counts.
    pub final_layers: usize,
    /// The depth of the node that was solved last.
    pub depth: usize,
    /// At the end of a search that was asked for them: a cut for each node that the pruner closed with
    /// a proof, until they have four million terms.
    pub cuts: Vec<Cut>,
}
