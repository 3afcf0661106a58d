//! Exact answers to the question whether a node can be closed.

mod lifted_lp;
mod probing;

use std::ops::Range;

pub(crate) use lifted_lp::is_infeasible;
pub(crate) use probing::Prober;

use crate::Result;
use crate::deadline::Deadline;
use crate::lift::Lifted;
use crate::program::Rows;
use crate::relaxation::Fixing;

/// What is the same for all nodes of a layer.
#[derive(Clone)]
pub(crate) struct Layer<'a> {
    pub rows: &'a Rows,
    pub costs: &'a [f64],
    /// They end with the last variable.
    pub multipliers: Range<usize>,
    pub rank: usize,
    pub deadline: Deadline,
}

impl Layer<'_> {
    pub fn lift(&self, rows: &Rows) -> Result<Lifted> {
        Lifted::new(rows, self.costs.len(), self.multipliers.clone(), self.rank)
    }
}

/// Decides the CGLP at the nodes of one layer.
pub(crate) struct Cglp<'a> {
    layer: Layer<'a>,
    lifted: Lifted,
    solves: u64,
}

impl<'a> Cglp<'a> {
    pub fn new(layer: &Layer<'a>) -> Result<Self> {
        Ok(Self { layer: layer.clone(), lifted: layer.lift(&layer.rows.equilibrated())?, solves: 0 })
    }

    /// Whether the lifted system is infeasible under `fixings`.
    pub fn closes(&mut self, fixings: &[Fixing]) -> Result<bool> {
        self.solves += 1;
        is_infeasible(&self.lifted, fixings, self.layer.deadline)
    }

    pub fn take_solves(&mut self) -> u64 {
        std::mem::take(&mut self.solves)
    }
}

#[cfg(test)]
mod tests;
