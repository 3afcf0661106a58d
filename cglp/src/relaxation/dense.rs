//! The dense simplex, with each of its answers proven on the original rows.

use pulp::Arch;

use super::tableau::{Block, End, LANES, Tableau, add_blocks};
use super::{Fixing, box_of};
use crate::kernels::vectorized;
use crate::program::{Rows, power_of_two_scale};

/// The tableau is started afresh after this many pivots, against drift.
const FRESH_START: usize = 4000;
/// How far a point may break a row or its box; HiGHS allows 1e-7.
const VIOLATION: f64 = 1e-8;
/// How far the proven bound may be from the point's cost, for costs of size 1.
const GAP: f64 = 1e-9;
/// How clearly infeasibility must be proven, for each unit of weight.
const MARGIN: f64 = 1e-7;

/// What a solve proved.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Proven {
    /// No point costs less, and the one that was found costs hardly more.
    Bound(f64),
    Infeasible,
    Nothing,
}

pub(super) struct DenseSimplex {
    /// The matrix by columns and by rows, padded with zeros.
    columns: Vec<Block>,
    rows: Vec<Block>,
    row_bounds: Vec<f64>,
    costs: Vec<f64>,
    cost_scale: f64,
    tableau: Tableau,
    multipliers: Vec<(usize, f64)>,
    activities: Vec<Block>,
    combined_row: Vec<Block>,
    pub instructions: Arch,
}

impl DenseSimplex {
    /// `None` if a pivot on the whole tableau would cost more than HiGHS's sparse ones.
    pub fn new(rows: &Rows, costs: &[f64]) -> Option<Self> {
        let entries = rows.len() * costs.len();
        if entries > 40_000 && (entries > 400_000 || 10 * rows.matrix.nonzeros() < entries) {
            return None;
        }
        let (height, width) = (rows.len().div_ceil(LANES).max(1), costs.len().div_ceil(LANES));
        let mut by_columns = vec![[0.0; LANES]; height * costs.len()];
        let mut by_rows = vec![[0.0; LANES]; width * rows.len()];
        for (row, entries) in rows.matrix.iter().enumerate() {
            for &(column, value) in entries {
                by_columns.as_flattened_mut()[column as usize * height * LANES + row] = value;
                by_rows.as_flattened_mut()[row * width * LANES + column as usize] = value;
            }
        }
        let cost_scale = power_of_two_scale(costs.iter().copied());
        let costs: Vec<f64> = costs.iter().map(|cost| cost * cost_scale).collect();
        Some(Self {
            tableau: Tableau::new(&by_columns, &rows.bounds, &costs),
            columns: by_columns,
            rows: by_rows,
            row_bounds: rows.bounds.clone(),
            costs,
            cost_scale,
            multipliers: Vec::new(),
            activities: vec![[0.0; LANES]; height],
            combined_row: vec![[0.0; LANES]; width],
            instructions: Arch::new(),
        })
    }

    pub fn solve(&mut self, fixings: &[Fixing], point: &mut [f64]) -> Proven {
        loop {
            let is_fresh = self.tableau.pivots == 0;
            let proven = vectorized(
                self.instructions,
                #[inline(always)]
                || self.solve_and_prove(fixings, point),
            );
            if proven == Proven::Nothing || self.tableau.pivots > FRESH_START {
                self.tableau = Tableau::new(&self.columns, &self.row_bounds, &self.costs);
            }
            if proven != Proven::Nothing || is_fresh {
                return proven;
            }
        }
    }

    #[inline(always)]
    fn solve_and_prove(&mut self, fixings: &[Fixing], point: &mut [f64]) -> Proven {
        let end = self.tableau.solve(fixings);
        self.tableau.write_multipliers(end, &mut self.multipliers);
        match end {
            End::Stalled => Proven::Nothing,
            End::Infeasible { .. } => {
                let weight: f64 = self.multipliers.iter().map(|pair| pair.1).sum();
                if self.least_over_box(0.0, fixings) > MARGIN * weight {
                    Proven::Infeasible
                } else {
                    Proven::Nothing
                }
            }
            End::Optimal => {
                self.tableau.write_point(point);
                let bound = self.least_over_box(1.0, fixings);
                let cost: f64 = self.costs.iter().zip(&*point).map(|(cost, value)| cost * value).sum();
                if (cost - bound).abs() <= GAP && self.is_feasible(fixings, point) {
                    Proven::Bound(bound / self.cost_scale)
                } else {
                    Proven::Nothing
                }
            }
        }
    }

    /// The least value over the box of `cost_weight c x + y (A x - b)`. Every
    /// feasible point's weighted cost is at least that, for any `y >= 0`.
    #[inline(always)]
    fn least_over_box(&mut self, cost_weight: f64, fixings: &[Fixing]) -> f64 {
        let width = self.combined_row.len();
        self.combined_row.fill([0.0; LANES]);
        let mut least = 0.0;
        for &(row, weight) in &self.multipliers {
            add_blocks(&mut self.combined_row, weight, &self.rows[row * width..][..width]);
            least -= weight * self.row_bounds[row];
        }
        for ((combined, cost), &fixing) in
            self.combined_row.as_flattened().iter().zip(&self.costs).zip(fixings)
        {
            let (slope, (lower, upper)) = (combined + cost_weight * cost, box_of(fixing));
            least += slope * if slope < 0.0 { upper } else { lower };
        }
        least
    }

    /// Written so that a NaN fails.
    #[inline(always)]
    fn is_feasible(&mut self, fixings: &[Fixing], point: &[f64]) -> bool {
        self.activities.fill([0.0; LANES]);
        let mut holds = true;
        for ((&value, column), &fixing) in
            point.iter().zip(self.columns.chunks_exact(self.activities.len())).zip(fixings)
        {
            let (lower, upper) = box_of(fixing);
            holds &= (value >= lower - VIOLATION) & (value <= upper + VIOLATION);
            add_blocks(&mut self.activities, value, column);
        }
        let rows = self.activities.as_flattened().iter().zip(&self.row_bounds);
        rows.fold(holds, |holds, (activity, bound)| holds & (*activity <= bound + VIOLATION))
    }
}
