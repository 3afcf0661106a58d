//! The dense dual simplex, with each of its answers proven on the original rows.

use pulp::Arch;

use super::dense_rows::{DenseRows, RowWeight};
use super::tableau::{Tableau, Termination};
use super::{Answer, Fixing};
use crate::kernels::vectorized;
use crate::program::{Rows, power_of_two_scale};

/// The tableau is rebuilt after this many pivots, before rounding errors add up.
const MAX_PIVOTS_BEFORE_RESTART: usize = 4000;
/// How far the proven bound may be from the point's cost, for costs of size 1.
const MAX_GAP: f64 = 1e-9;

pub(super) struct DenseSimplex {
    rows: DenseRows,
    costs: Vec<f64>,
    cost_scale: f64,
    tableau: Tableau,
    weights: Vec<RowWeight>,
    pub instructions: Arch,
}

impl DenseSimplex {
    /// `None` if the program is too large or sparse for a tableau.
    pub fn new(rows: &Rows, costs: &[f64]) -> Option<Self> {
        let rows = DenseRows::new(rows, costs.len())?;
        let cost_scale = power_of_two_scale(costs.iter().copied());
        let costs: Vec<f64> = costs.iter().map(|cost| cost * cost_scale).collect();
        Some(Self {
            tableau: Tableau::new(&rows.columns, &rows.bounds, &costs),
            rows,
            costs,
            cost_scale,
            weights: Vec::new(),
            instructions: Arch::new(),
        })
    }

    pub fn solve(&mut self, fixings: &[Fixing], point: &mut [f64]) -> Answer {
        loop {
            let is_fresh = self.tableau.pivots == 0;
            let answer = vectorized(
                self.instructions,
                #[inline(always)]
                || self.solve_and_prove(fixings, point),
            );
            if answer == Answer::Undecided || self.tableau.pivots > MAX_PIVOTS_BEFORE_RESTART {
                self.tableau = Tableau::new(&self.rows.columns, &self.rows.bounds, &self.costs);
            }
            if answer != Answer::Undecided || is_fresh {
                return answer;
            }
        }
    }

    /// Those that the proof of the last optimum rests on.
    pub fn reduced_costs(&self) -> Vec<f64> {
        let of_rows = self.rows.combined_row.as_flattened();
        self.costs.iter().zip(of_rows).map(|(cost, combined)| (cost + combined) / self.cost_scale).collect()
    }

    #[inline(always)]
    fn solve_and_prove(&mut self, fixings: &[Fixing], point: &mut [f64]) -> Answer {
        let end = self.tableau.solve(fixings);
        self.tableau.write_multipliers(end, &mut self.weights);
        match end {
            Termination::Infeasible { .. } if self.rows.proves_infeasible(&self.weights, fixings) => {
                Answer::Infeasible
            }
            Termination::Infeasible { .. } | Termination::Stalled => Answer::Undecided,
            Termination::Optimal => {
                self.tableau.write_point(point);
                let bound = self.rows.least_over_box(self.costs.iter().copied(), &self.weights, fixings);
                let cost: f64 = self.costs.iter().zip(&*point).map(|(cost, value)| cost * value).sum();
                if (cost - bound).abs() <= MAX_GAP && self.rows.is_feasible(fixings, point) {
                    Answer::Optimal(bound / self.cost_scale)
                } else {
                    Answer::Undecided
                }
            }
        }
    }
}
