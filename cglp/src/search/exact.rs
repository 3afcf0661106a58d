//! The exact pruners behind one call.

use super::Counts;
use crate::clock;
use crate::lift::Lifted;
use crate::oracle::{FastCglp, Layer, Node, Prober, solve_lifted};
use crate::relaxation::Feasibility;
use crate::{Oracle, Result, Stage};

enum Solver<'a> {
    Strong(Prober<'a>),
    Probing(Prober<'a>),
    Fast(FastCglp<'a>),
    Lp(Lifted),
}

pub(super) struct ExactPruner<'a> {
    /// `None` for strong branching.
    oracle: Option<Oracle>,
    pub layer: Layer<'a>,
    /// Built on first use: a classifier may leave it nothing to do.
    solver: Option<Solver<'a>>,
}

impl<'a> ExactPruner<'a> {
    pub fn new(oracle: Option<Oracle>, layer: Layer<'a>) -> Self {
        Self { oracle, layer, solver: None }
    }

    pub fn oracle(&self) -> Option<Oracle> {
        self.oracle
    }

    /// Infeasible if the node can be closed.
    pub fn test(&mut self, node: &mut Node, counts: &mut Counts) -> Result<Feasibility> {
        self.layer.deadline.check()?;
        counts.oracle_calls += 1;
        let started = clock::now();
        let found = self.ask(node, counts);
        counts.oracle_time += clock::since(started);
        found
    }

    fn ask(&mut self, node: &mut Node, counts: &mut Counts) -> Result<Feasibility> {
        let layer = &self.layer;
        if let Some(found) = node.inherited_answer(layer.highest_cost) {
            counts.decided[Stage::Probing as usize] +=
                u64::from(self.oracle.is_some_and(Oracle::solves_cglp));
            return Ok(found);
        }
        let solver = match &mut self.solver {
            Some(solver) => solver,
            none => none.insert(match self.oracle {
                None => Solver::Strong(Prober::new(layer)),
                Some(Oracle::Probing) => Solver::Probing(Prober::new(layer)),
                Some(Oracle::Fast) => Solver::Fast(FastCglp::new(layer)),
                Some(Oracle::Lp) => Solver::Lp(layer.lift(&layer.rows.equilibrated())?),
            }),
        };
        let (found, stage, probes) = match solver {
            Solver::Strong(prober) => (prober.branch_strongly(node)?, None, prober.take_solves()),
            Solver::Probing(prober) => (prober.propagate(node)?, None, prober.take_solves()),
            Solver::Fast(fast) => {
                let (found, stage) = fast.decide(node)?;
                (found, Some(stage), fast.prober.take_solves())
            }
            Solver::Lp(lifted) => {
                (solve_lifted(lifted, &node.fixings, layer.deadline)?, Some(Stage::Highs), 0)
            }
        };
        counts.lp_solves += probes + u64::from(stage == Some(Stage::Highs));
        node.findings.kept_under = (found == Feasibility::Feasible).then_some(layer.highest_cost);
        if found == Feasibility::Undecided {
            counts.undecided += 1;
        } else if let Some(stage) = stage {
            counts.decided[stage as usize] += 1;
        }
        Ok(found)
    }
}
