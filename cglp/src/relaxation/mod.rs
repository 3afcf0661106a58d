//! The LP relaxation of a program, solved again and again with different variables fixed.

mod columns;
mod dense;
mod dense_rows;
mod primal;
mod tableau;
#[cfg(test)]
mod tests;
mod walk;
mod warm;
mod witnesses;

use dense::DenseSimplex;
pub(crate) use walk::Walk;
use warm::WarmHighs;
pub(crate) use witnesses::{BOUND_TOLERANCE, Witnesses};

use crate::program::{Rows, cost_unit, power_of_two_scale};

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
pub(crate) fn bounds_of(fixing: Fixing) -> (f64, f64) {
    (f64::from(fixing == Some(true)), f64::from(fixing != Some(false)))
}

/// The result of one LP solve.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Answer {
    /// The least cost.
    Optimal(f64),
    Infeasible,
    /// Rounding defeated every solver that was tried.
    Undecided,
}

/// Whether some rows have a solution.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Feasibility {
    Feasible,
    Infeasible,
    /// Rounding defeated every solver that was tried.
    Undecided,
}

pub(crate) struct Relaxation {
    rows: Rows,
    costs: Vec<f64>,
    cost_scale: f64,
    dense: Option<DenseSimplex>,
    highs: WarmHighs,
    point: Vec<f64>,
    solves: u64,
}

impl Relaxation {
    pub fn new(rows: &Rows, costs: &[f64], simplex: Simplex) -> Self {
        let cost_scale = power_of_two_scale([cost_unit(costs)].into_iter());
        let rows = rows.equilibrated();
        let costs: Vec<f64> = costs.iter().map(|cost| cost * cost_scale).collect();
        let dense = if simplex == Simplex::Dense { DenseSimplex::new(&rows, &costs) } else { None };
        let highs = WarmHighs::default();
        let point = vec![0.0; costs.len()];
        Self { rows, costs, cost_scale, dense, highs, point, solves: 0 }
    }

    pub fn solve(&mut self, fixings: &[Fixing]) -> Answer {
        self.solves += 1;
        let mut answer = match &mut self.dense {
            Some(dense) => dense.solve(fixings, &mut self.point),
            None => Answer::Undecided,
        };
        if answer == Answer::Undecided {
            answer = self.highs.solve(&self.rows, &self.costs, fixings, &mut self.point);
        }
        match answer {
            Answer::Optimal(cost) => Answer::Optimal(cost / self.cost_scale),
            Answer::Infeasible | Answer::Undecided => answer,
        }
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
