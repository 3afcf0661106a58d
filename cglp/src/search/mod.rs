//! Branch and bound, with a pruner for the nodes that their bounds leave open.
//!
//! Each order has its own loop. `tree` has what they share: the incumbent, the counts and the bound. `dispatch` picks the pruner.
//! A pruner can only test a node exactly or guess (`pruning`), so what a guess does to the bound and the outcome is decided in one place.

mod best_first;
mod branching;
mod breadth_first;
mod cone_classifier;
mod cuts;
mod depth_first;
mod dispatch;
mod exact;
mod expansion;
mod features;
mod frontier;
mod hooks;
mod layer_training;
mod learner;
mod own_pruner;
mod pairs;
mod pruner;
mod pruning;
mod reopening;
mod report;
mod tree;

use std::ops::Range;
use std::time::Instant;

use branching::Branch;
pub use branching::Branching;
pub use cuts::Cut;
use dispatch::Dispatcher;
use frontier::{Frontier, Layout};
pub use hooks::{Decision, FEATURE_NAMES, Hooks, LayerModel, ModelStore, OpenNode, OwnPruner, RecordedNode};
pub use pruner::{Learning, NodeLearning, Pruner, Ranking};
pub use report::{Counts, Outcome, Report};
use tree::Tree;

use crate::error::require;
use crate::oracle::Node;
use crate::program::Rows;
use crate::relaxation::{Answer, Relaxation};
use crate::vectors::entries_of;
use crate::{Oracle, Program, Result, Simplex, lift};

const MAX_RANK: usize = 10;

/// Which open node is next.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Order {
    /// One whole layer after another, as in the paper.
    #[default]
    Breadth,
    /// The last node's child that is nearer to its LP's solution. It needs memory only for its path.
    Depth,
    /// The node with the best bound.
    Best,
}

/// A search's settings. Layer `k` holds the nodes that are `k` branchings below the root. The defaults are the paper's.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Search {
    /// Which open node is next.
    pub order: Order,
    /// Which variable it branches on.
    pub branching: Branching,
    /// Whether a node fixes the variables whose reduced costs rule out their other values.
    pub fixing: bool,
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
    /// Whether [`Hooks::recorder`] gets the pruner's nodes, or with no pruner all open nodes, each with the oracle's answer.
    /// That counts against the deadline, but not in the times.
    pub dump: bool,
}

impl Default for Search {
    fn default() -> Self {
        Self {
            order: Order::default(),
            branching: Branching::default(),
            fixing: false,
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
            dump: false,
        }
    }
}

impl Search {
    /// Searches `program`. Reaching a limit is an [`Outcome`], not an error.
    pub fn run(&self, program: &Program) -> Result<Report> {
        self.run_with(program, Hooks::default())
    }

    /// Like [`run`](Self::run), with an observer or a model of your own.
    pub fn run_with<'a>(&'a self, program: &'a Program, hooks: Hooks<'a>) -> Result<Report> {
        self.check(program)?;
        let mut tree = Tree::new(self, program, hooks);
        let ending = match self.order {
            Order::Breadth => breadth_first::search(&mut tree),
            Order::Depth => depth_first::search(&mut tree),
            Order::Best => best_first::search(&mut tree),
        };
        tree.finish(ending)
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
        open.push(&asked, f64::NEG_INFINITY, Branch { variable: node.len(), value: 0.0 });
        Dispatcher::new(self, program, Hooks::default()).prune(None, &mut open, &mut work)?;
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
        require(
            self.branching == Branching::Index || self.pruner.cone_learning().is_none(),
            "this pruner trains a classifier on each layer's cone, and only branching in index order gives a layer one cone",
        )?;
        // The first layer has the most multipliers.
        let Some(mut multipliers) = self.multipliers_at(1, program) else { return Ok(()) };
        if !self.has_uniform_layers() {
            multipliers = self.all_multipliers(program);
        }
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
            Pruner::None if self.dump => self.oracle.or(Some(Oracle::Probing)),
            Pruner::None | Pruner::Strong | Pruner::Probing => self.pruner.default_oracle(),
            _ => self.oracle.or(self.pruner.default_oracle()),
        }
    }

    /// The CGLP needs the lifted system, and so does a classifier that is trained on its cone.
    fn needs_lifted_system(&self) -> bool {
        self.oracle_in_use().is_some_and(Oracle::solves_cglp) || self.pruner.cone_learning().is_some()
    }

    /// Whether each batch of nodes is a whole layer, in which all have the same variables fixed.
    fn has_uniform_layers(&self) -> bool {
        self.order == Order::Breadth && self.branching == Branching::Index && !self.fixing
    }

    /// Whether a pruner or a dump wants to see open nodes.
    fn shows_nodes(&self) -> bool {
        self.pruner != Pruner::None || self.dump
    }

    /// A node's multipliers are those of these variables that are free.
    fn all_multipliers(&self, program: &Program) -> Range<usize> {
        program.variables().saturating_sub(self.multipliers.unwrap_or(usize::MAX))..program.variables()
    }

    /// The variables that can be multipliers in a layer, if it is pruned.
    fn multipliers_at(&self, depth: usize, program: &Program) -> Option<Range<usize>> {
        let mut multipliers = self.all_multipliers(program);
        if self.branching == Branching::Index {
            multipliers.start = multipliers.start.max(depth);
        }
        let needed = if self.needs_lifted_system() || self.pruner == Pruner::Strong { self.rank } else { 1 };
        let is_pruned = self.shows_nodes() && (1..=self.pruned_layers.unwrap_or(usize::MAX)).contains(&depth);
        (is_pruned && multipliers.len() >= needed).then_some(multipliers)
    }

    /// An empty frontier. Its nodes keep findings only if the test is one that probes.
    fn frontier(&self, depth: usize, program: &Program) -> Frontier {
        let has_findings = matches!(self.oracle_in_use(), Some(Oracle::Probing | Oracle::Fast));
        Frontier::new(
            depth,
            Layout { variables: program.variables(), is_prefix: self.has_uniform_layers(), has_findings },
        )
    }

    /// The highest cost that the cutoff allows.
    fn cutoff_cost(&self, program: &Program) -> f64 {
        self.cutoff.map_or(f64::INFINITY, |cutoff| program.with_tolerance(program.cost_of(cutoff)))
    }

    /// The highest cost that the pruner's objective row allows. It is infinite if there is no such row.
    fn objective_row_bound(&self, program: &Program, incumbent_cost: Option<f64>) -> f64 {
        let of_incumbent = incumbent_cost.map_or(f64::INFINITY, |cost| program.with_tolerance(cost));
        if self.objective_row { self.cutoff_cost(program).min(of_incumbent) } else { f64::INFINITY }
    }

    fn pruner_rows(&self, program: &Program, highest_cost: f64) -> Rows {
        let mut rows = program.rows.clone();
        if self.objective_row && highest_cost.is_finite() {
            rows.push(entries_of(&program.costs), highest_cost);
        }
        rows
    }
}
