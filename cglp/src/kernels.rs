//! Dense loops, compiled for each instruction set and chosen at run time.
//!
//! Sums run in a fixed order and never fuse a multiplication with an addition,
//! so every instruction set gives the same bits.

use pulp::Arch;

const LANES: usize = 16;

/// A vector that starts at a cache line, so that no vector instruction has to touch two.
pub(crate) type Aligned<T> = aligned_vec::AVec<T, aligned_vec::ConstAlign<64>>;

pub(crate) fn aligned<T: Clone>(value: T, count: usize) -> Aligned<T> {
    Aligned::from_iter(64, std::iter::repeat_n(value, count))
}

/// Runs `work`, which must be `#[inline(always)]`, with these instructions. The `FnOnce`
/// bound matters: any other closure is called through a shim that is compiled without them.
#[inline(always)]
pub(crate) fn vectorized<T>(instructions: Arch, work: impl FnOnce() -> T) -> T {
    instructions.dispatch(work)
}

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    debug_assert_eq!(a.len(), b.len());
    vectorized(
        Arch::new(),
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
    vectorized(
        Arch::new(),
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

/// The sum of `term` over `values`, in lanes that vectorise where this is inlined.
#[inline(always)]
pub(crate) fn sum_of(values: &[f64], term: impl Fn(f64) -> f64) -> f64 {
    let (blocks, rest) = values.as_chunks::<8>();
    let mut sums = [0.0; 8];
    for block in blocks {
        for lane in 0..8 {
            sums[lane] += term(block[lane]);
        }
    }
    sums.iter().sum::<f64>() + rest.iter().map(|&value| term(value)).sum::<f64>()
}
