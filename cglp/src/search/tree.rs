//! The loop over layers.

use super::cuts::Cuts;
use super::dispatch::Dispatcher;
use super::frontier::Frontier;
use super::pruning::{Verdict, Work};
use super::reopening::{GuessedNode, GuessedNodes};
use super::{Counts, Outcome, Pruner, Report, Search};
use crate::clock;
use crate::deadline::Deadline;
use crate::oracle::Node;
use crate::relaxation::{Answer, INTEGRALITY, Relaxation};
use crate::{Error, Program, Result};

struct Tree<'a> {
    settings: &'a Search,
    program: &'a Program,
    lp: Relaxation,
    pruner: Dispatcher<'a>,
    cutoff_cost: f64,
    incumbent: Option<(f64, Vec<bool>)>,
    /// The least bound of the nodes that were left for good without proof: at a limit, or by a guess.
    abandoned_bound: f64,
    guessed_nodes: GuessedNodes,
    cuts: Cuts,
    layers: Vec<Counts>,
    total: Counts,
}

/// Why a layer was not finished.
enum Stop {
    Limit(Outcome),
    Failure(Error),
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        match error {
            Error::OutOfTime => Self::Limit(Outcome::TimeLimit),
            error => Self::Failure(error),
        }
    }
}

pub(super) fn search(
    settings: &Search,
    program: &Program,
    mut observe: impl FnMut(&Report),
) -> Result<Report> {
    let mut started = clock::now();
    let mut tree = Tree {
        settings,
        program,
        lp: Relaxation::new(&program.rows, &program.costs, settings.simplex),
        pruner: Dispatcher::new(settings, program),
        cutoff_cost: settings.cutoff_cost(program),
        incumbent: None,
        abandoned_bound: f64::INFINITY,
        guessed_nodes: GuessedNodes::default(),
        cuts: Cuts::default(),
        layers: Vec::new(),
        total: Counts::default(),
    };
    let mut parents: Option<Frontier> = None;
    loop {
        let depth = parents.as_ref().map_or(0, |parents| parents.depth() + 1);
        let mut open = settings.frontier(depth, program);
        let mut work = Work::default();
        let ending = tree
            .solve_layer(parents.take(), &mut open, &mut work.counts)
            .and_then(|()| tree.prune_layer(&mut open, &mut work));
        work.counts.lp_solves += tree.lp.take_solves();
        tree.record(depth, &work.counts);
        if ending.is_ok() {
            open = tree.with_reopened(open);
        }
        let solve_time = clock::since(started).saturating_sub(work.audit_time);
        tree.record(depth, &Counts { solve_time, ..Counts::default() });
        match ending {
            Err(Stop::Failure(error)) => return Err(error),
            Err(Stop::Limit(outcome)) => return Ok(tree.last_report(outcome, &open)),
            Ok(()) if open.len() == 0 => return Ok(tree.last_report(tree.final_outcome(), &open)),
            Ok(()) => observe(&tree.report(Outcome::TimeLimit, &open)),
        }
        parents = Some(open);
        started = clock::now();
    }
}

impl Tree<'_> {
    /// Solves the children of `parents`, or the root, and keeps those that stay open.
    fn solve_layer(
        &mut self,
        parents: Option<Frontier>,
        open: &mut Frontier,
        counts: &mut Counts,
    ) -> Result<(), Stop> {
        let mut node = Node::root(self.program.variables());
        let Some(parents) = parents else {
            return self
                .solve_node(&node, f64::NEG_INFINITY, open, counts)
                .inspect_err(|_| self.abandoned_bound = f64::NEG_INFINITY);
        };
        for parent in 0..parents.len() {
            parents.unpack(parent, &mut node);
            for value in [false, true] {
                node.fixings[parents.depth()] = Some(value);
                self.solve_node(&node, parents.bound(parent), open, counts).inspect_err(|_| {
                    self.abandoned_bound = self.abandoned_bound.min(parents.least_bound(parent))
                })?;
            }
        }
        // The incumbent may have improved since a node was kept.
        open.retain(|_, bound| self.is_promising(bound));
        Ok(())
    }

    fn solve_node(
        &mut self,
        node: &Node,
        parent_bound: f64,
        open: &mut Frontier,
        counts: &mut Counts,
    ) -> Result<(), Stop> {
        Deadline(self.settings.deadline).check()?;
        if self.settings.node_limit.is_some_and(|limit| self.total.nodes + counts.nodes >= limit) {
            return Err(Stop::Limit(Outcome::NodeLimit));
        }
        counts.nodes += 1;
        let is_leaf = open.depth() == node.fixings.len();
        let bound = match self.lp.solve(&node.fixings) {
            Answer::Infeasible => return Ok(()),
            Answer::Optimal(bound) if self.takes_integral_point(bound) => return Ok(()),
            Answer::Optimal(bound) => bound,
            // A leaf is one point, which needs no LP.
            Answer::Undecided if is_leaf => {
                self.offer(node.fixings.iter().map(|&fixing| fixing == Some(true)).collect());
                return Ok(());
            }
            Answer::Undecided => {
                counts.undecided += 1;
                parent_bound
            }
        };
        if !is_leaf && self.is_promising(bound) {
            open.push(node, bound);
        }
        Ok(())
    }

    /// Offers the LP's solution as the incumbent, and says whether that settles the node.
    fn takes_integral_point(&mut self, bound: f64) -> bool {
        if self.lp.point().iter().any(|&value| value > INTEGRALITY && value < 1.0 - INTEGRALITY) {
            return false;
        }
        // Rounding can break a row or move the objective when coefficients are large.
        let cost = self.offer(self.lp.point().iter().map(|&value| value > 0.5).collect());
        cost.is_some_and(|cost| cost - bound <= self.program.tolerance() + 1e-9 * cost.abs())
    }

    /// Makes the point the incumbent if it is better. Gives its cost, if it is feasible.
    fn offer(&mut self, point: Vec<bool>) -> Option<f64> {
        let cost = self.program.cost_at(&point)?;
        if cost < self.incumbent_cost() && cost <= self.cutoff_cost {
            self.incumbent = Some((cost, point));
        }
        Some(cost)
    }

    fn prune_layer(&mut self, open: &mut Frontier, work: &mut Work) -> Result<(), Stop> {
        if open.len() == 0 {
            return Ok(());
        }
        let highest_cost = self.cutoff_cost.min(self.program.with_tolerance(self.incumbent_cost()));
        let ending = self.pruner.prune(highest_cost, open, work);
        let sees_objective = self.settings.objective_row && highest_cost.is_finite();
        let rests_on = sees_objective.then(|| self.program.objective_of(highest_cost));
        for (index, &verdict) in work.verdicts.iter().enumerate() {
            work.counts.pruned += u64::from(verdict.closes());
            if let Verdict::Guessed(score) = verdict {
                work.counts.guessed += 1;
                self.set_aside(open, index, score);
            } else if verdict.closes() && self.settings.cuts {
                self.cuts.add(open, index, rests_on);
            }
        }
        open.retain(|index, _| !work.verdicts.get(index).is_some_and(|verdict| verdict.closes()));
        Ok(ending?)
    }

    /// Keeps a node that was closed on a guess if it may be reopened, and otherwise only its bound.
    fn set_aside(&mut self, open: &Frontier, index: usize, score: f64) {
        let bound = open.bound(index);
        if matches!(self.settings.pruner, Pruner::Learned(_)) && self.incumbent.is_none() {
            let mut node = Node::root(self.program.variables());
            open.unpack(index, &mut node);
            self.guessed_nodes.add(GuessedNode { node, depth: open.depth(), bound, score });
        } else {
            self.abandoned_bound = self.abandoned_bound.min(bound);
        }
    }

    /// The nodes to branch on next: a layer's survivors and the reopened nodes of that depth. If the
    /// search has none of either, the shallowest reopened nodes. More are reopened while there is no solution.
    fn with_reopened(&mut self, mut open: Frontier) -> Frontier {
        loop {
            for GuessedNode { node, bound, .. } in self.guessed_nodes.take_reopened(open.depth()) {
                if self.is_promising(bound) {
                    open.push(&node, bound);
                }
            }
            if open.len() > 0 {
                return open;
            }
            if self.guessed_nodes.next_depth().is_none() && self.incumbent.is_none() {
                for depth in self.guessed_nodes.reopen_quarter() {
                    self.record(depth, &Counts { reopened: 1, ..Counts::default() });
                }
            }
            let Some(depth) = self.guessed_nodes.next_depth() else { return open };
            open = self.settings.frontier(depth, self.program);
        }
    }

    /// Adds to a layer's counts. After reopening, the search comes to a layer more than once.
    fn record(&mut self, depth: usize, counts: &Counts) {
        if depth == self.layers.len() {
            self.layers.push(Counts::default());
        }
        self.layers[depth].add(counts);
        self.total.add(counts);
    }

    fn incumbent_cost(&self) -> f64 {
        self.incumbent.as_ref().map_or(f64::INFINITY, |incumbent| incumbent.0)
    }

    fn is_promising(&self, bound: f64) -> bool {
        bound < self.incumbent_cost() - self.program.tolerance() && bound <= self.cutoff_cost
    }

    fn final_outcome(&self) -> Outcome {
        let is_heuristic = self.total.guessed > 0 || matches!(self.settings.pruner, Pruner::Greedy(_));
        match (is_heuristic, &self.incumbent) {
            (true, Some(_)) => Outcome::Heuristic,
            (false, Some(_)) => Outcome::Optimal,
            (false, None) if self.settings.cutoff.is_none() => Outcome::Infeasible,
            (_, None) => Outcome::NoSolution,
        }
    }

    fn report(&self, outcome: Outcome, open: &Frontier) -> Report {
        let unexplored = open.least_bound(0).min(self.abandoned_bound).min(self.guessed_nodes.least_bound());
        let bound = unexplored.min(self.incumbent_cost()).min(self.cutoff_cost);
        Report {
            outcome,
            objective: self.incumbent.as_ref().map(|incumbent| self.program.objective_of(incumbent.0)),
            solution: self.incumbent.as_ref().map(|incumbent| incumbent.1.clone()),
            bound: bound.is_finite().then(|| self.program.objective_of(bound)),
            total: self.total,
            layers: self.layers.clone(),
            cuts: Vec::new(),
        }
    }

    fn last_report(&mut self, outcome: Outcome, open: &Frontier) -> Report {
        Report { cuts: std::mem::take(&mut self.cuts.kept), ..self.report(outcome, open) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{NodeLearning, Oracle, Sense};

    /// No user can give an infinite coefficient. It stands in for rounding that defeats every solver.
    #[test]
    fn nodes_that_no_solver_decides_stay_open_and_are_counted() {
        let mut program = Program::new(Sense::Maximize, &[5.0, 4.0, 3.0, -1.0]).unwrap();
        program.add_row(&[2.0, 2.0, 2.0, 0.0], 5.0).unwrap();
        program.rows.push([(1, 1.0), (2, 1.0), (3, f64::NEG_INFINITY)], 1.0);
        let guided = Pruner::Guided(NodeLearning::guided());
        for pruner in [Pruner::None, Pruner::Strong, Pruner::Probing, Pruner::Cglp, guided] {
            for oracle in [None, Some(Oracle::Lp)] {
                let report = Search { pruner, oracle, ..Search::default() }.run(&program).unwrap();
                assert_eq!((report.outcome, report.objective), (Outcome::Optimal, Some(9.0)), "{pruner:?}");
                let first = report.layers[1];
                assert_eq!((first.nodes, first.pruned), (2, 0), "{pruner:?}");
                assert_eq!(first.undecided, first.nodes + first.oracle_calls, "{pruner:?}, {oracle:?}");
            }
        }
    }
}
