//! A program's rows as a dense matrix, on which the simplex methods' answers are checked.

use super::tableau::{Block, LANES, add_blocks};
use super::{Fixing, bounds_of};
use crate::program::Rows;

/// How far a point may violate a row or a bound; HiGHS allows 1e-7.
const MAX_VIOLATION: f64 = 1e-8;
/// How clearly infeasibility must be proven, for each unit of weight.
pub(super) const MARGIN: f64 = 1e-7;

/// A row's index, and its weight in a proof.
pub(super) type RowWeight = (usize, f64);

pub(super) struct DenseRows {
    /// The matrix by columns, padded with zeros.
    pub columns: Vec<Block>,
    /// The matrix by rows, padded with zeros.
    rows: Vec<Block>,
    pub bounds: Vec<f64>,
    activities: Vec<Block>,
    /// The rows as they were last added up.
    pub combined_row: Vec<Block>,
}

impl DenseRows {
    /// `None` if a pivot on the whole tableau would cost more than HiGHS's sparse ones.
    pub fn new(rows: &Rows, variables: usize) -> Option<Self> {
        let entries = rows.len() * variables;
        if entries > 40_000 && (entries > 400_000 || 10 * rows.matrix.nonzeros() < entries) {
            return None;
        }
        let (height, width) = (rows.len().div_ceil(LANES).max(1), variables.div_ceil(LANES));
        let mut by_columns = vec![[0.0; LANES]; height * variables];
        let mut by_rows = vec![[0.0; LANES]; width * rows.len()];
        for (row, entries) in rows.matrix.iter().enumerate() {
            for &(column, value) in entries {
                by_columns.as_flattened_mut()[column as usize * height * LANES + row] = value;
                by_rows.as_flattened_mut()[row * width * LANES + column as usize] = value;
            }
        }
        Some(Self {
            columns: by_columns,
            rows: by_rows,
            bounds: rows.bounds.clone(),
            activities: vec![[0.0; LANES]; height],
            combined_row: vec![[0.0; LANES]; width],
        })
    }

    /// The number of blocks in a column.
    #[inline(always)]
    pub fn height(&self) -> usize {
        self.activities.len()
    }

    #[inline(always)]
    pub fn column(&self, variable: usize) -> &[Block] {
        &self.columns[variable * self.height()..][..self.height()]
    }

    #[inline(always)]
    pub fn row(&self, row: usize) -> &[Block] {
        &self.rows[row * self.combined_row.len()..][..self.combined_row.len()]
    }

    /// The least value over the box of `c x + y (A x - b)`. Every feasible point
    /// costs at least that, for any weights `y >= 0`.
    #[inline(always)]
    pub fn least_over_box(
        &mut self,
        costs: impl IntoIterator<Item = f64>,
        weights: &[RowWeight],
        fixings: &[Fixing],
    ) -> f64 {
        let width = self.combined_row.len();
        self.combined_row.fill([0.0; LANES]);
        let mut least = 0.0;
        for &(row, weight) in weights {
            add_blocks(&mut self.combined_row, weight, &self.rows[row * width..][..width]);
            least -= weight * self.bounds[row];
        }
        for ((combined, cost), &fixing) in self.combined_row.as_flattened().iter().zip(costs).zip(fixings) {
            let (slope, (lower, upper)) = (combined + cost, bounds_of(fixing));
            least += slope * if slope < 0.0 { upper } else { lower };
        }
        least
    }

    /// Whether the rows, added up with these weights, are violated at every point of the box.
    #[inline(always)]
    pub fn proves_infeasible(&mut self, weights: &[RowWeight], fixings: &[Fixing]) -> bool {
        let total: f64 = weights.iter().map(|pair| pair.1).sum();
        self.least_over_box(std::iter::repeat(0.0), weights, fixings) > MARGIN * total
    }

    /// Written so that a NaN fails.
    #[inline(always)]
    pub fn is_feasible(&mut self, fixings: &[Fixing], point: &[f64]) -> bool {
        self.activities.fill([0.0; LANES]);
        let mut holds = true;
        for ((&value, column), &fixing) in
            point.iter().zip(self.columns.chunks_exact(self.activities.len())).zip(fixings)
        {
            let (lower, upper) = bounds_of(fixing);
            holds &= (value >= lower - MAX_VIOLATION) & (value <= upper + MAX_VIOLATION);
            add_blocks(&mut self.activities, value, column);
        }
        let rows = self.activities.as_flattened().iter().zip(&self.bounds);
        rows.fold(holds, |holds, (activity, bound)| holds & (*activity <= bound + MAX_VIOLATION))
    }
}
