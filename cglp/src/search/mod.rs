//! Breadth-first branch and bound in index order, with a pruner for each layer.
//!
//! `tree` owns the nodes, and `dispatch` picks the pruner. A pruner can only test a node exactly, guess, or
//! audit (`pruning`), so what a guess does to the bound and the outcome is decided in one place.

mod cone_classifier;
mod cuts;
mod dispatch;
mod exact;
mod frontier;
mod learner;
mod pairs;
mod pruner;
mod pruning;
mod reopening;
mod report;
mod tree;

use std::ops::Range;
use std::time::Instant;

pub use cuts::Cut;
use dispatch::Dispatcher;
use frontier::Frontier;
pub use pruner::{Learning, NodeLearning, Pruner, Ranking};
pub use report::{Counts, Outcome, Report};

use crate::error::require;
use crate::oracle::Node;
use crate::program::Rows;
use crate::relaxation::{Answer, Relaxation};
use crate::vectors::entries_of;
use crate::{Oracle, Program, Result, Simplex, lift};

const MAX_RANK: usize = 10;

/// A search's settings. Layer `k` holds the nodes with the first `k` variables fixed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Search {
    /// The test for each node that its bound leaves open.
    pub pruner: Pruner,
    /// How many multipliers are taken at a time. Probing always takes one.
    pub rank: usize,
    /// The paper's `K`: the deepest layer that is pruned.
    pub pruned_layers: Option<usize>,
    /// The paper's `L`: only this many last variables are multipliers.
    pub multipliers: Option<usize>,
    /// Nodes whose bound is worse than this objective value are closed.
    pub cutoff: Option<f64>,
    /// Whether the pruner also sees a row that keeps the objective at least as
    /// good as the cutoff and the incumbent.
    pub objective_row: bool,
    /// What solves the LPs.
    pub simplex: Simplex,
    /// The exact test that the pruner asks. `None` means probing for [`Pruner::Learned`] and
    /// [`Pruner::Guided`], and [`Oracle::Fast`] for the other pruners that use the CGLP.
    pub oracle: Option<Oracle>,
    /// The most nodes to solve.
    pub node_limit: Option<u64>,
    /// When to stop.
    pub deadline: Option<Instant>,
    /// Whether to keep the [`Report::cuts`].
    pub cuts: bool,
}

impl Default for Search {
    fn default() -> Self {
        Self {
            pruner: Pruner::None,
            rank: 1,
            pruned_layers: None,
            multipliers: None,
            cutoff: None,
            objective_row: false,
            simplex: Simplex::default(),
            oracle: None,
            node_limit: None,
            deadline: None,
            cuts: false,
        }
    }
}

impl Search {
    /// Searches `program`. Reaching a limit is an [`Outcome`], not an error.
    pub fn run(&self, program: &Program) -> Result<Report> {
        self.run_observed(program, |_| {})
    }

    /// Like [`run`](Self::run), and calls `observe` after each layer.
    pub fn run_observed(&self, program: &Program, observe: impl FnMut(&Report)) -> Result<Report> {
        self.check(program)?;
        tree::search(self, program, observe)
    }

    /// Whether the pruner closes the node whose first variables have these
    /// values, with no incumbent known. `None` if the node's LP is infeasible.
    /// The node is its layer's only one, so a pruner that picks nodes to test picks it.
    pub fn closes(&self, program: &Program, node: &[bool]) -> Result<Option<bool>> {
        self.check(program)?;
        require(
            node.len() <= program.variables(),
            "the node has more values than the program has variables",
        )?;
        let mut asked = Node::root(program.variables());
        for (fixing, &value) in asked.fixings.iter_mut().zip(node) {
            *fixing = Some(value);
        }
        let rows = self.pruner_rows(program, self.cutoff_cost(program));
        if Relaxation::new(&rows, &program.costs, self.simplex).solve(&asked.fixings) == Answer::Infeasible {
            return Ok(None);
        }
        let mut open = self.frontier(node.len(), program);
        let mut work = pruning::Work::default();
        open.push(&asked, f64::NEG_INFINITY);
        Dispatcher::new(self, program).prune(self.cutoff_cost(program), &mut open, &mut work)?;
        Ok(Some(work.verdicts.iter().any(|verdict| verdict.closes())))
    }

    /// Refuses unusable settings, and a lifted system or training set past the
    /// size limits, without building either.
    pub fn check(&self, program: &Program) -> Result<()> {
        require((1..=MAX_RANK).contains(&self.rank), "the rank must be from 1 to 10")?;
        require(self.cutoff.is_none_or(f64::is_finite), "the cutoff must be finite")?;
        self.pruner.check()?;
        if matches!(self.pruner, Pruner::Cglp | Pruner::Greedy(_) | Pruner::Conservative(_)) {
            require(
                self.oracle != Some(Oracle::Probing),
                "this pruner asks the CGLP, so probing cannot be its oracle",
            )?;
        }
        // The first layer has the most multipliers.
        let Some(multipliers) = self.multipliers_at(1, program) else { return Ok(()) };
        if !self.needs_lifted_system() {
            return Ok(());
        }
        let rows = self.pruner_rows(program, 0.0);
        let lifted_rows = lift::check_size(&rows, program.variables(), multipliers.len(), self.rank)?;
        if let Some(learning) = self.pruner.cone_learning() {
            learning.training.dense_budget(lifted_rows)?;
        }
        Ok(())
    }

    /// `None` for no pruner, and for strong branching, which is a test of its own.
    fn oracle_in_use(&self) -> Option<Oracle> {
        match self.pruner {
            Pruner::None | Pruner::Strong | Pruner::Probing => self.pruner.default_oracle(),
            _ => self.oracle.or(self.pruner.default_oracle()),
        }
    }

    /// The CGLP needs the lifted system, and so does a classifier that is trained on its cone.
    fn needs_lifted_system(&self) -> bool {
        self.oracle_in_use().is_some_and(Oracle::solves_cglp) || self.pruner.cone_learning().is_some()
    }

    /// The multipliers of a layer, if it is pruned.
    fn multipliers_at(&self, depth: usize, program: &Program) -> Option<Range<usize>> {
        let variables = program.variables();
        let multipliers =
            depth.max(variables.saturating_sub(self.multipliers.unwrap_or(variables)))..variables;
        let needed = if self.needs_lifted_system() || self.pruner == Pruner::Strong { self.rank } else { 1 };
        let is_pruned =
            self.pruner != Pruner::None && (1..=self.pruned_layers.unwrap_or(variables)).contains(&depth);
        (is_pruned && multipliers.len() >= needed).then_some(multipliers)
    }

    /// An empty layer. Its nodes keep findings only if the test is one that probes.
    fn frontier(&self, depth: usize, program: &Program) -> Frontier {
        let probes = matches!(self.oracle_in_use(), Some(Oracle::Probing | Oracle::Fast));
        if probes { Frontier::with_findings(depth, program.variables()) } else { Frontier::new(depth) }
    }

    /// The highest cost that the cutoff allows.
    fn cutoff_cost(&self, program: &Program) -> f64 {
        self.cutoff.map_or(f64::INFINITY, |cutoff| program.with_tolerance(program.cost_of(cutoff)))
    }

    fn pruner_rows(&self, program: &Program, highest_cost: f64) -> Rows {
        let mut rows = program.rows.clone();
        if self.objective_row && highest_cost.is_finite() {
            rows.push(entries_of(&program.costs), highest_cost);
        }
        rows
    }
}
