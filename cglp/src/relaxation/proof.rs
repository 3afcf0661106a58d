//! What weights on the original rows prove about the current node of a path.

use super::dense_rows::{DenseRows, MARGIN, RowWeight};
use super::tableau::{Block, LANES, lanes};
use super::{Fixing, bounds_of};
use crate::kernels::{Aligned, aligned};

/// More than rounding can add to a bound, for each variable and each unit of weight. No entry is above 2.
const ROUNDING: f64 = 1e-14;

pub(super) struct Proof {
    variables: usize,
    // One number for each variable, padded with zeros.
    costs: Aligned<Block>,
    lower: Aligned<Block>,
    upper: Aligned<Block>,
    /// The reduced costs under the last weights.
    slopes: Aligned<Block>,
}

impl Proof {
    /// Every variable is free at first.
    pub fn new(costs: &[f64]) -> Self {
        let zeros = || aligned([0.0; LANES], costs.len().div_ceil(LANES));
        let mut proof =
            Self { variables: costs.len(), costs: zeros(), lower: zeros(), upper: zeros(), slopes: zeros() };
        proof.costs.as_flattened_mut()[..costs.len()].copy_from_slice(costs);
        proof.upper.as_flattened_mut()[..costs.len()].fill(1.0);
        proof
    }

    #[inline(always)]
    pub fn set(&mut self, variable: usize, fixing: Fixing) {
        (self.lower.as_flattened_mut()[variable], self.upper.as_flattened_mut()[variable]) =
            bounds_of(fixing);
    }

    /// No feasible point of the node costs less.
    #[inline(always)]
    pub fn bound(&mut self, rows: &DenseRows, weights: &[RowWeight]) -> f64 {
        let (least, total) = self.least_over_box(1.0, rows, weights);
        least - ROUNDING * self.variables as f64 * (1.0 + total)
    }

    /// How far the last [`bound`](Self::bound) rises if a free variable does not have this value.
    #[inline(always)]
    pub fn cost_of_leaving(&self, variable: usize, value: bool) -> f64 {
        let slope = self.slopes.as_flattened()[variable];
        if value { -slope } else { slope }
    }

    /// Whether the rows, added up with these weights, are violated at every point of the node.
    #[inline(always)]
    pub fn shows_infeasible(&mut self, rows: &DenseRows, weights: &[RowWeight]) -> bool {
        let (least, total) = self.least_over_box(0.0, rows, weights);
        least > MARGIN * total
    }

    /// The least value over the node's box of `share c x + y (A x - b)`, and the sum of the weights `y`.
    #[inline(always)]
    fn least_over_box(&mut self, share: f64, rows: &DenseRows, weights: &[RowWeight]) -> (f64, f64) {
        for (slopes, &costs) in self.slopes.iter_mut().zip(self.costs.iter()) {
            *slopes = lanes(|lane| share * costs[lane]);
        }
        let (mut least, mut total) = (0.0, 0.0);
        for &(row, weight) in weights {
            for (slopes, &entries) in self.slopes.iter_mut().zip(rows.row(row)) {
                let old = *slopes;
                *slopes = lanes(|lane| weight.mul_add(entries[lane], old[lane]));
            }
            least -= weight * rows.bounds[row];
            total += weight;
        }
        let mut sums = [0.0; LANES];
        for ((slopes, lower), upper) in self.slopes.iter().zip(self.lower.iter()).zip(self.upper.iter()) {
            for lane in 0..LANES {
                let (at_lower, at_upper) = (slopes[lane] * lower[lane], slopes[lane] * upper[lane]);
                sums[lane] += if at_lower < at_upper { at_lower } else { at_upper };
            }
        }
        let [a, b, c, d, e, f, g, h] = sums;
        (least + (((a + e) + (c + g)) + ((b + f) + (d + h))), total)
    }
}
