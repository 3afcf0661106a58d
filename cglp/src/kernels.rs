//! Dense loops, compiled for each instruction set and chosen at run time.
//!
//! Sums run in a fixed order and never fuse a multiplication with an addition,
//! so every instruction set gives the same bits.

use pulp::{Arch, Simd, WithSimd};

const LANES: usize = 16;

/// A vector that starts at a cache line, so that no vector instruction straddles two lines.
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

pub(crate) fn dot<T: Copy + Into<f64>>(a: &[T], b: &[f64]) -> f64 {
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
                    sums[lane] += a[lane].into() * b[lane];
                }
            }
            let rest: f64 = a_rest.iter().zip(b_rest).map(|(&a, b)| a.into() * b).sum();
            sums.iter().sum::<f64>() + rest
        },
    )
}

/// `target += factor * source`
pub(crate) fn add_scaled<T: Copy + Into<f64>>(target: &mut [f64], factor: f64, source: &[T]) {
    vectorized(
        Arch::new(),
        #[inline(always)]
        || {
            for (target, &source) in target.iter_mut().zip(source) {
                *target += factor * source.into();
            }
        },
    );
}

/// A copy with zeros appended, so that the loops here have no remainder.
pub(crate) fn padded(values: &[f64]) -> Aligned<f64> {
    let mut padded = aligned(0.0, values.len().next_multiple_of(LANES));
    padded[..values.len()].copy_from_slice(values);
    padded
}

/// `target += factor * source`, and then the product of `target` and `other`. All are [`padded`].
pub(crate) fn add_scaled_then_dot(target: &mut [f64], factor: f64, source: &[f64], other: &[f64]) -> f64 {
    struct Work<'a>(&'a mut [f64], f64, &'a [f64], &'a [f64]);

    impl WithSimd for Work<'_> {
        type Output = f64;

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) -> f64 {
            let Self(target, factor, source, other) = self;
            let (factor, mut sums) = (simd.splat_f64s(factor), [0.0; LANES]);
            let blocks = source.as_chunks::<LANES>().0.iter().zip(other.as_chunks::<LANES>().0);
            for (target, (source, other)) in target.as_chunks_mut::<LANES>().0.iter_mut().zip(blocks) {
                let inputs = S::as_simd_f64s(source).0.iter().zip(S::as_simd_f64s(other).0);
                let outputs = S::as_mut_simd_f64s(target).0.iter_mut().zip(S::as_mut_simd_f64s(&mut sums).0);
                for ((target, sum), (&source, &other)) in outputs.zip(inputs) {
                    let updated = simd.add_f64s(*target, simd.mul_f64s(factor, source));
                    (*target, *sum) = (updated, simd.add_f64s(*sum, simd.mul_f64s(updated, other)));
                }
            }
            for half in [8, 4, 2, 1] {
                for lane in 0..half {
                    sums[lane] += sums[lane + half];
                }
            }
            sums[0]
        }
    }

    debug_assert!(target.len().is_multiple_of(LANES));
    Arch::new().dispatch(Work(target, factor, source, other))
}

pub(crate) fn norm(vector: &[f64]) -> f64 {
    dot(vector, vector).sqrt()
}

/// Scales to the given length. The zero vector stays as it is.
pub(crate) fn set_length(vector: &mut [f64], length: f64) {
    let norm = norm(vector);
    if norm > 0.0 {
        let factor = length / norm;
        for value in vector.iter_mut() {
            *value *= factor;
        }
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
