//! The primal simplex's loops over a column, in vector instructions that the compiler does not find by itself.
//!
//! Sums run in a fixed order with no fused multiply-add, so every instruction set gives the same bits.

use pulp::Simd;

use super::tableau::{Block, LANES};
use crate::kernels::{Aligned, aligned};

#[inline(always)]
pub(super) fn vectors<S: Simd>(blocks: &[Block]) -> &[S::f64s] {
    S::as_simd_f64s(blocks.as_flattened()).0
}

#[inline(always)]
pub(super) fn vectors_mut<S: Simd>(blocks: &mut [Block]) -> &mut [S::f64s] {
    S::as_mut_simd_f64s(blocks.as_flattened_mut()).0
}

/// `target += factor * source`, and then the squared length of `target`.
#[inline(always)]
pub(super) fn add_and_measure<S: Simd>(simd: S, target: &mut [Block], factor: f64, source: &[Block]) -> f64 {
    let factor = simd.splat_f64s(factor);
    let mut squares = [0.0; LANES];
    for (target, source) in target.iter_mut().zip(source) {
        let (targets, sources) = (S::as_mut_simd_f64s(target).0, S::as_simd_f64s(source).0);
        for ((target, &source), square) in
            targets.iter_mut().zip(sources).zip(S::as_mut_simd_f64s(&mut squares).0)
        {
            let sum = simd.add_f64s(*target, simd.mul_f64s(factor, source));
            *target = sum;
            *square = simd.add_f64s(*square, simd.mul_f64s(sum, sum));
        }
    }
    let [a, b, c, d, e, f, g, h] = squares;
    ((a + e) + (c + g)) + ((b + f) + (d + h))
}

/// The basic variables' values and bounds.
pub(super) struct Basics {
    pub values: Aligned<Block>,
    pub lower: Aligned<Block>,
    pub upper: Aligned<Block>,
    /// Scratch space, with a number for each row.
    pub scratch: Aligned<Block>,
}

impl Basics {
    pub fn new(height: usize) -> Self {
        let zeros = || aligned([0.0; LANES], height);
        Self { values: zeros(), lower: zeros(), upper: zeros(), scratch: zeros() }
    }

    /// Harris's ratio test for a move of up to `range` along `direction` times `column`: among the rows that
    /// come within `tolerance` of stopping it first, the one with the largest entry. `None` if no row stops it.
    #[inline(always)]
    pub fn stopping_row<S: Simd>(
        &mut self,
        simd: S,
        column: &[Block],
        direction: f64,
        range: f64,
        tolerance: f64,
    ) -> Option<usize> {
        let (zero, direction) = (simd.splat_f64s(0.0), simd.splat_f64s(direction));
        let (tolerance, least) = (simd.splat_f64s(tolerance), simd.splat_f64s(tolerance / 16.0));
        let bounds = vectors::<S>(&self.lower).iter().zip(vectors::<S>(&self.upper));
        let rows = vectors::<S>(column).iter().zip(vectors::<S>(&self.values)).zip(bounds);
        // Reciprocals of the ratios, so that a row with no bound in that direction needs no branch.
        let mut steepest = zero;
        for (((&entry, &value), (&lower, &upper)), distance) in rows.zip(vectors_mut::<S>(&mut self.scratch))
        {
            let rises = simd.greater_than_f64s(simd.mul_f64s(direction, entry), zero);
            *distance = simd.select_f64s(rises, simd.sub_f64s(upper, value), simd.sub_f64s(value, lower));
            let allowed = simd.max_f64s(simd.add_f64s(*distance, tolerance), least);
            steepest = simd.max_f64s(steepest, simd.div_f64s(simd.abs_f64s(entry), allowed));
        }
        let steepest = simd.reduce_max_f64s(steepest);
        if steepest <= 1.0 / range {
            return None;
        }
        let (steepest, mut largest) = (simd.splat_f64s(steepest * (1.0 - 1e-14)), zero);
        for (&entry, slot) in vectors::<S>(column).iter().zip(vectors_mut::<S>(&mut self.scratch)) {
            let size = simd.abs_f64s(entry);
            let stops = simd.less_than_or_equal_f64s(simd.mul_f64s(*slot, steepest), size);
            *slot = simd.select_f64s(stops, size, zero);
            largest = simd.max_f64s(largest, *slot);
        }
        let largest = simd.reduce_max_f64s(largest);
        self.scratch.as_flattened().iter().position(|&size| size == largest)
    }
}
