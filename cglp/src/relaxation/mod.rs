//! The LP relaxation of a program, solved again and again with different variables fixed.

mod choice;
mod columns;
mod dense;
mod dense_rows;
mod path;
mod primal;
mod proof;
mod shrinking;
mod tableau;
#[cfg(test)]
mod tests;
mod walk;
mod warm;
mod witnesses;

use dense::DenseSimplex;
pub(crate) use path::Path;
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

/// A variable that an LP's solution leaves between 0 and 1.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Fractional {
    pub variable: usize,
    pub value: f64,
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
    is_from_highs: bool,
}

impl Relaxation {
    pub fn new(rows: &Rows, costs: &[f64], simplex: Simplex) -> Self {
        let cost_scale = power_of_two_scale([cost_unit(costs)].into_iter());
        let rows = rows.equilibrated();
        let costs: Vec<f64> = costs.iter().map(|cost| cost * cost_scale).collect();
        let dense = if simplex == Simplex::Dense { DenseSimplex::new(&rows, &costs) } else { None };
        let highs = WarmHighs::default();
        let point = vec![0.0; costs.len()];
        Self { rows, costs, cost_scale, dense, highs, point, is_from_highs: false }
    }

    pub fn solve(&mut self, fixings: &[Fixing]) -> Answer {
        let mut answer = match &mut self.dense {
            Some(dense) => dense.solve(fixings, &mut self.point),
            None => Answer::Undecided,
        };
        self.is_from_highs = answer == Answer::Undecided;
        if self.is_from_highs {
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

    /// The variables that this solution leaves between 0 and 1.
    pub fn fractional(&self) -> Vec<Fractional> {
        let all = self.point.iter().enumerate().map(|(variable, &value)| Fractional { variable, value });
        all.filter(|own| own.value > INTEGRALITY && own.value < 1.0 - INTEGRALITY).collect()
    }

    /// The variables whose other value would raise this solution's cost by more than `room`, each with the value that it has.
    pub fn costly(&self, room: f64) -> Vec<(usize, bool)> {
        let reduced_costs = match &self.dense {
            Some(dense) if !self.is_from_highs => dense.reduced_costs(),
            _ => self.highs.reduced_costs.clone(),
        };
        let mut costly = Vec::new();
        for (variable, (cost, &value)) in reduced_costs.into_iter().zip(&self.point).enumerate() {
            if cost.abs() > room * self.cost_scale && (value - f64::from(cost < 0.0)).abs() <= INTEGRALITY {
                costly.push((variable, cost < 0.0));
            }
        }
        costly
    }
}
