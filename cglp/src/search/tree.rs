//! The loop over layers.

use std::time::Instant;

use super::frontier::Frontier;
use super::pruning::{Verdicts, judge};
use super::{Counts, Outcome, Pruner, Report, Search};
use crate::deadline::Deadline;
use crate::relaxation::{Fixing, INTEGRALITY, Relaxation};
use crate::{Error, Program, Result};

/// A node stays open only if its bound beats the incumbent by more than this.
const IMPROVEMENT: f64 = 1e-6;

struct Tree<'a> {
    settings: &'a Search,
    program: &'a Program,
    lp: Relaxation,
    cutoff_cost: f64,
    incumbent: Option<(f64, Vec<bool>)>,
    /// The least bound of the nodes that were left without proof: at a limit, or by a guess.
    abandoned: f64,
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
    let mut started = Instant::now();
    let mut tree = Tree {
        settings,
        program,
        lp: Relaxation::new(&program.rows, &program.costs, settings.simplex),
        cutoff_cost: settings.cutoff_cost(program),
        incumbent: None,
        abandoned: f64::INFINITY,
        layers: Vec::new(),
        total: Counts::default(),
    };
    let mut parents = None;
    loop {
        let mut open = Frontier::new(tree.layers.len());
        let mut verdicts = Verdicts::default();
        let ending = tree
            .solve_layer(parents.take(), &mut open, &mut verdicts.counts)
            .and_then(|()| tree.prune_layer(&mut open, &mut verdicts));
        let mut counts = verdicts.counts;
        counts.lp_solves += tree.lp.take_solves();
        counts.solve_time = started.elapsed().saturating_sub(verdicts.audit_time);
        tree.total.add(&counts);
        tree.layers.push(counts);
        match ending {
            Err(Stop::Failure(error)) => return Err(error),
            Err(Stop::Limit(outcome)) => return Ok(tree.report(outcome, &open)),
            Ok(()) if open.len() == 0 => return Ok(tree.report(tree.final_outcome(), &open)),
            Ok(()) => observe(&tree.report(Outcome::TimeLimit, &open)),
        }
        parents = Some(open);
        started = Instant::now();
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
        let mut fixings = vec![None; self.program.variables()];
        let Some(parents) = parents else {
            return self
                .solve_node(&fixings, open, counts)
                .inspect_err(|_| self.abandoned = f64::NEG_INFINITY);
        };
        for parent in 0..parents.len() {
            parents.unpack(parent, &mut fixings);
            for value in [false, true] {
                fixings[parents.depth()] = Some(value);
                self.solve_node(&fixings, open, counts)
                    .inspect_err(|_| self.abandoned = self.abandoned.min(parents.least_bound(parent)))?;
            }
        }
        // The incumbent may have improved since a node was kept.
        open.retain(|_, bound| self.is_promising(bound));
        Ok(())
    }

    fn solve_node(
        &mut self,
        fixings: &[Fixing],
        open: &mut Frontier,
        counts: &mut Counts,
    ) -> Result<(), Stop> {
        Deadline(self.settings.deadline).check()?;
        if self.settings.node_limit.is_some_and(|limit| self.total.nodes + counts.nodes >= limit) {
            return Err(Stop::Limit(Outcome::NodeLimit));
        }
        counts.nodes += 1;
        let Some(bound) = self.lp.solve(fixings)? else { return Ok(()) };
        if !self.takes_integral_point(bound) && open.depth() < fixings.len() && self.is_promising(bound) {
            open.push(fixings, bound);
        }
        Ok(())
    }

    /// Offers the LP's solution as the incumbent, and says whether that settles the node.
    fn takes_integral_point(&mut self, bound: f64) -> bool {
        if self.lp.point().iter().any(|&value| value > INTEGRALITY && value < 1.0 - INTEGRALITY) {
            return false;
        }
        // Rounding can break a row or move the objective when coefficients are large.
        let point: Vec<bool> = self.lp.point().iter().map(|&value| value > 0.5).collect();
        let Some(cost) = self.program.cost_at(&point) else { return false };
        if cost < self.incumbent_cost() && cost <= self.cutoff_cost {
            self.incumbent = Some((cost, point));
        }
        cost - bound <= IMPROVEMENT + 1e-9 * cost.abs()
    }

    fn prune_layer(&mut self, open: &mut Frontier, verdicts: &mut Verdicts) -> Result<(), Stop> {
        let multipliers = self.settings.multipliers_at(open.depth(), self.program);
        let Some(multipliers) = multipliers.filter(|_| open.len() > 0) else { return Ok(()) };
        let highest_cost = self.cutoff_cost.min(self.program.with_tolerance(self.incumbent_cost()));
        let rows = self.settings.pruner_rows(self.program, highest_cost);
        let ending =
            judge(self.settings, &self.settings.layer(self.program, &rows, multipliers), open, verdicts);
        let is_guess = matches!(self.settings.pruner, Pruner::Greedy(_));
        open.retain(|node, bound| {
            let closed = verdicts.closed.get(node) == Some(&true);
            verdicts.counts.pruned += u64::from(closed);
            if closed && is_guess {
                self.abandoned = self.abandoned.min(bound);
            }
            !closed
        });
        Ok(ending?)
    }

    fn incumbent_cost(&self) -> f64 {
        self.incumbent.as_ref().map_or(f64::INFINITY, |incumbent| incumbent.0)
    }

    fn is_promising(&self, bound: f64) -> bool {
        bound < self.incumbent_cost() - IMPROVEMENT && bound <= self.cutoff_cost
    }

    fn final_outcome(&self) -> Outcome {
        match (matches!(self.settings.pruner, Pruner::Greedy(_)), &self.incumbent) {
            (true, Some(_)) => Outcome::Heuristic,
            (false, Some(_)) => Outcome::Optimal,
            (false, None) if self.settings.cutoff.is_none() => Outcome::Infeasible,
            (_, None) => Outcome::NoSolution,
        }
    }

    fn report(&self, outcome: Outcome, open: &Frontier) -> Report {
        let bound = open.least_bound(0).min(self.abandoned).min(self.incumbent_cost()).min(self.cutoff_cost);
        Report {
            outcome,
            objective: self.incumbent.as_ref().map(|incumbent| self.program.objective_of(incumbent.0)),
            solution: self.incumbent.as_ref().map(|incumbent| incumbent.1.clone()),
            bound: bound.is_finite().then(|| self.program.objective_of(bound)),
            total: self.total,
            layers: self.layers.clone(),
        }
    }
}
