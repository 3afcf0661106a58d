//! The LP relaxation of a program, solved again and again with different variables fixed.

mod dense;
mod tableau;
#[cfg(test)]
mod tests;
mod warm;

use dense::{DenseSimplex, Proven};
use warm::WarmHighs;

use crate::Result;
use crate::program::{Rows, power_of_two_scale};

/// How far from 0 or 1 a value may be and still count as integral.
pub(crate) const INTEGRALITY: f64 = 1e-6;

/// What solves a node's LP. On degenerate programs the two may find different
/// vertices, and so different trees, but never different optima.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Simplex {
    /// A dual simplex on a dense tableau, whose every answer is checked. What it
    /// cannot prove, and programs too large or sparse for it, go to HiGHS.
    #[default]
    Dense,
    /// HiGHS, kept warm from node to node.
    Highs,
}

/// The value that a variable is fixed to, if any.
pub(crate) type Fixing = Option<bool>;

#[inline(always)]
pub(crate) fn box_of(fixing: Fixing) -> (f64, f64) {
    (f64::from(fixing == Some(true)), f64::from(fixing != Some(false)))
}

pub(crate) struct Relaxation {
    rows: Rows,
    costs: Vec<f64>,
    cost_scale: f64,
    dense: Option<DenseSimplex>,
    /// Made when it is first needed.
    highs: Option<WarmHighs>,
    point: Vec<f64>,
    solves: u64,
}

impl Relaxation {
    pub fn new(rows: &Rows, costs: &[f64], simplex: Simplex) -> Self {
        let cost_scale = power_of_two_scale(costs.iter().copied()).max(1.0);
        let (rows, costs): (_, Vec<f64>) =
            (rows.equilibrated(), costs.iter().map(|cost| cost * cost_scale).collect());
        let dense = if simplex == Simplex::Dense { DenseSimplex::new(&rows, &costs) } else { None };
        Self { point: vec![0.0; costs.len()], rows, costs, cost_scale, dense, highs: None, solves: 0 }
    }

    /// The least cost under `fixings`, or `None` if the LP is infeasible.
    pub fn solve(&mut self, fixings: &[Fixing]) -> Result<Option<f64>> {
        self.solves += 1;
        let cost = match self
            .dense
            .as_mut()
            .map_or(Proven::Nothing, |dense| dense.solve(fixings, &mut self.point))
        {
            Proven::Bound(cost) => Some(cost),
            Proven::Infeasible => None,
            Proven::Nothing => match &mut self.highs {
                Some(highs) => highs,
                none => none.insert(WarmHighs::new(&self.rows, &self.costs)?),
            }
            .solve(fixings, &mut self.point)?,
        };
        Ok(cost.map(|cost| cost / self.cost_scale))
    }

    /// The solution of the last solve, if that was feasible.
    pub fn point(&self) -> &[f64] {
        &self.point
    }

    /// The number of solves since the last call.
    pub fn take_solves(&mut self) -> u64 {
        std::mem::take(&mut self.solves)
    }
}
