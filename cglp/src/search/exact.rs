//! The exact pruners behind one call.

use super::pruning::timed;
use super::{Counts, Pruner, Search};
use crate::lift::Lifted;
use crate::oracle::{FastCglp, Layer, Prober, is_infeasible};
use crate::relaxation::Fixing;
use crate::{Class, Oracle, Result, Stage};

enum Solver<'a> {
    Strong(Prober<'a>),
    Probing(Prober<'a>),
    Fast(FastCglp<'a>),
    Lp(Lifted),
}

/// The search's exact pruner; for a learned one, the CGLP.
pub(super) struct ExactPruner<'a> {
    pub settings: &'a Search,
    layer: &'a Layer<'a>,
    /// Built on first use: a conservative layer may never need one.
    solver: Option<Solver<'a>>,
}

impl<'a> ExactPruner<'a> {
    pub fn new(settings: &'a Search, layer: &'a Layer<'a>) -> Self {
        Self { settings, layer, solver: None }
    }

    pub fn closes(&mut self, node: &[Fixing], counts: &mut Counts) -> Result<bool> {
        self.layer.deadline.check()?;
        counts.oracle_calls += 1;
        let mut time = counts.oracle_time;
        let closes = timed(&mut time, || self.ask(node, counts));
        counts.oracle_time = time;
        closes
    }

    fn ask(&mut self, node: &[Fixing], counts: &mut Counts) -> Result<bool> {
        let layer = self.layer;
        let solver = match &mut self.solver {
            Some(solver) => solver,
            none => none.insert(match (self.settings.pruner, self.settings.oracle) {
                (Pruner::Strong, _) => Solver::Strong(Prober::new(layer)),
                (Pruner::Probing, _) => Solver::Probing(Prober::new(layer)),
                (_, Oracle::Fast) => Solver::Fast(FastCglp::new(layer)),
                (_, Oracle::Lp) => Solver::Lp(layer.lift(&layer.rows.equilibrated())?),
            }),
        };
        let (closes, stage, prober) = match solver {
            Solver::Strong(prober) => (prober.strong_closes(node)?, None, Some(prober)),
            Solver::Probing(prober) => (prober.propagate(node)?.is_none(), None, Some(prober)),
            Solver::Fast(fast) => {
                let (class, stage) = fast.decide(node)?;
                (class == Class::One, Some(stage), Some(&mut fast.prober))
            }
            Solver::Lp(lifted) => (is_infeasible(lifted, node, layer.deadline)?, Some(Stage::Highs), None),
        };
        counts.lp_solves +=
            prober.map_or(0, |prober| prober.lp.take_solves()) + u64::from(stage == Some(Stage::Highs));
        stage.into_iter().for_each(|stage| counts.decided[stage as usize] += 1);
        Ok(closes)
    }
}
