//! Breadth-first branch and bound in index order, with a pruner for each layer.

mod exact;
mod frontier;
mod pruning;
mod report;
mod tree;

use std::ops::Range;
use std::time::Instant;

pub use report::{Counts, Outcome, Report};

use crate::deadline::Deadline;
use crate::error::require;
use crate::oracle::Layer;
use crate::program::Rows;
use crate::relaxation::Relaxation;
use crate::vectors::entries_of;
use crate::{Classifier, Logistic, Oracle, Program, Result, Simplex, Trainer, Training, lift};

const HIGHEST_RANK: usize = 10;

/// What closes nodes beyond infeasibility and bounds.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Pruner {
    /// Nothing.
    #[default]
    None,
    /// Some `rank` multipliers have no LP-feasible 0-1 assignment.
    Strong,
    /// Fixing each multiplier that has one LP-feasible value leaves another with none.
    Probing,
    /// The lifted system is infeasible.
    Cglp,
    /// The layer's classifier says so. This can lose the optimum.
    Greedy(Learning),
    /// The layer's classifier says so, and the CGLP agrees.
    Conservative(Learning),
}

/// How each layer's classifier is made.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Learning {
    /// By default logistic regression with the paper's settings for the search.
    pub classifier: Classifier,
    /// Whose code fits it.
    pub trainer: Trainer,
    /// Its training set.
    pub training: Training,
    /// The seed of the training set and of the classifier.
    pub seed: u64,
    /// Whether to label each classified node exactly too, off the clock.
    pub audit: bool,
}

impl Default for Learning {
    fn default() -> Self {
        Self {
            classifier: Classifier::Logistic(Logistic { c: 0.06, threshold: 0.6 }),
            trainer: Trainer::default(),
            training: Training::default(),
            seed: 0,
            audit: false,
        }
    }
}

/// A search's settings. Layer `k` holds the nodes with the first `k` variables fixed.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Search {
    /// What is asked about each node that its bound leaves open.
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
    /// How the CGLP is solved.
    pub oracle: Oracle,
    /// The most nodes to solve.
    pub node_limit: Option<u64>,
    /// When to stop.
    pub deadline: Option<Instant>,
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
            oracle: Oracle::default(),
            node_limit: None,
            deadline: None,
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
    pub fn closes(&self, program: &Program, node: &[bool]) -> Result<Option<bool>> {
        self.check(program)?;
        require(
            node.len() <= program.variables(),
            "the node has more values than the program has variables",
        )?;
        let fixings: Vec<_> = (0..program.variables()).map(|variable| node.get(variable).copied()).collect();
        let rows = self.pruner_rows(program, self.cutoff_cost(program));
        let Some(bound) = Relaxation::new(&rows, &program.costs, self.simplex).solve(&fixings)? else {
            return Ok(None);
        };
        let Some(multipliers) = self.multipliers_at(node.len(), program) else { return Ok(Some(false)) };
        let (mut open, mut verdicts) = (frontier::Frontier::new(node.len()), pruning::Verdicts::default());
        open.push(&fixings, bound);
        pruning::judge(self, &self.layer(program, &rows, multipliers), &open, &mut verdicts)?;
        Ok(verdicts.closed.pop())
    }

    /// Refuses unusable settings, and a lifted system or training set past the
    /// size limits, without building either.
    pub fn check(&self, program: &Program) -> Result<()> {
        require((1..=HIGHEST_RANK).contains(&self.rank), "the rank must be from 1 to 10")?;
        require(self.cutoff.is_none_or(f64::is_finite), "the cutoff must be finite")?;
        // The first layer has the most multipliers.
        let Some(multipliers) = self.multipliers_at(1, program) else { return Ok(()) };
        if matches!(self.pruner, Pruner::Strong | Pruner::Probing) {
            return Ok(());
        }
        let rows = self.pruner_rows(program, 0.0);
        let lifted_rows = lift::check_size(&rows, program.variables(), multipliers.len(), self.rank)?;
        if let Pruner::Greedy(learning) | Pruner::Conservative(learning) = self.pruner {
            learning.training.dense_budget(lifted_rows)?;
        }
        Ok(())
    }

    /// The multipliers of a layer, if it is pruned.
    fn multipliers_at(&self, depth: usize, program: &Program) -> Option<Range<usize>> {
        let variables = program.variables();
        let multipliers =
            depth.max(variables.saturating_sub(self.multipliers.unwrap_or(variables)))..variables;
        let needed = if self.pruner == Pruner::Probing { 1 } else { self.rank };
        let is_pruned =
            self.pruner != Pruner::None && (1..=self.pruned_layers.unwrap_or(variables)).contains(&depth);
        (is_pruned && multipliers.len() >= needed).then_some(multipliers)
    }

    fn layer<'a>(&self, program: &'a Program, rows: &'a Rows, multipliers: Range<usize>) -> Layer<'a> {
        Layer {
            rows,
            costs: &program.costs,
            multipliers,
            rank: self.rank,
            simplex: self.simplex,
            deadline: Deadline(self.deadline),
        }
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
