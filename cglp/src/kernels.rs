//! Dense loops, compiled for each instruction set and chosen at run time.
//!
//! Sums run in a fixed order and never fuse a multiplication with an addition,
//! so every instruction set gives the same bits.

use pulp::Arch;

const LANES: usize = 16;

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    debug_assert_eq!(a.len(), b.len());
    Arch::new().dispatch(
        #[inline(always)]
        || {
            let (a_blocks, a_rest) = a.as_chunks::<LANES>();
            let (b_blocks, b_rest) = b.as_chunks::<LANES>();
            let mut sums = [0.0; LANES];
            for (a, b) in a_blocks.iter().zip(b_blocks) {
                for lane in 0..LANES {
                    sums[lane] += a[lane] * b[lane];
                }
            }
            let rest: f64 = a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum();
            sums.iter().sum::<f64>() + rest
        },
    )
}

/// `target += factor * source`
pub(crate) fn add_scaled(target: &mut [f64], factor: f64, source: &[f64]) {
    Arch::new().dispatch(
        #[inline(always)]
        || {
            for (target, source) in target.iter_mut().zip(source) {
                *target += factor * source;
            }
        },
    );
}

pub(crate) fn norm(vector: &[f64]) -> f64 {
    dot(vector, vector).sqrt()
}

/// Scales to the given length. The zero vector stays as it is.
pub(crate) fn set_length(vector: &mut [f64], length: f64) {
    let norm = norm(vector);
    if norm > 0.0 {
        let factor = length / norm;
        vector.iter_mut().for_each(|value| *value *= factor);
    }
}
