//! The LP relaxation of a program, solved again and again with different variables fixed.

mod warm;

use warm::WarmHighs;

use crate::Result;
use crate::program::{Rows, power_of_two_scale};

/// How far from 0 or 1 a value may be and still count as integral.
pub(crate) const INTEGRALITY: f64 = 1e-6;

/// The value that a variable is fixed to, if any.
pub(crate) type Fixing = Option<bool>;

pub(crate) fn box_of(fixing: Fixing) -> (f64, f64) {
    fixing.map_or((0.0, 1.0), |value| (f64::from(value), f64::from(value)))
}

pub(crate) struct Relaxation {
    highs: WarmHighs,
    cost_scale: f64,
    point: Vec<f64>,
    solves: u64,
}

impl Relaxation {
    pub fn new(rows: &Rows, costs: &[f64]) -> Result<Self> {
        let cost_scale = power_of_two_scale(costs.iter().copied()).max(1.0);
        let costs: Vec<f64> = costs.iter().map(|cost| cost * cost_scale).collect();
        Ok(Self {
            highs: WarmHighs::new(&rows.equilibrated(), &costs)?,
            cost_scale,
            point: vec![0.0; costs.len()],
            solves: 0,
        })
    }

    /// The least cost under `fixings`, or `None` if the LP is infeasible.
    pub fn solve(&mut self, fixings: &[Fixing]) -> Result<Option<f64>> {
        self.solves += 1;
        let cost = self.highs.solve(fixings, &mut self.point)?;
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
