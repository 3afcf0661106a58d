//! The choice of a pivot's row and column, in vector instructions that the compiler does not find by itself.

use pulp::Simd;

use super::columns::{vectors, vectors_mut};
use super::tableau::Block;

/// A score carries its place in these bits, so that one pass with no branch finds the best. No dense program has more places.
const PLACE: u64 = (1 << 20) - 1;

struct Best<S: Simd> {
    simd: S,
    scores: S::f64s,
    places: S::u64s,
}

impl<S: Simd> Best<S> {
    #[inline(always)]
    fn new(simd: S) -> Self {
        Self { simd, scores: simd.splat_f64s(0.0), places: S::as_simd_u64s(&[0, 1, 2, 3, 4, 5, 6, 7]).0[0] }
    }

    #[inline(always)]
    fn take(&mut self, scores: S::f64s) {
        let simd = self.simd;
        let upper_bits = simd.and_u64s(simd.transmute_u64s_f64s(scores), simd.splat_u64s(!PLACE));
        self.scores =
            simd.max_f64s(simd.transmute_f64s_u64s(simd.or_u64s(upper_bits, self.places)), self.scores);
        self.places = simd.add_u64s(self.places, simd.splat_u64s(S::F64_LANES as u64));
    }

    /// `None` if no score was positive, or if rounding has left one that is no number.
    #[inline(always)]
    fn place(self) -> Option<usize> {
        let best = self.simd.reduce_max_f64s(self.scores);
        (best >= f64::MIN_POSITIVE && best.is_finite()).then_some((best.to_bits() & PLACE) as usize)
    }
}

/// The row that is furthest outside its bounds, for the squared length of its edge. `None` if all are within `tolerance`.
#[inline(always)]
pub(super) fn most_violated<S: Simd>(
    simd: S,
    [values, lower, upper, weights]: [&[Block]; 4],
    tolerance: f64,
) -> Option<usize> {
    let (tolerance, one) = (simd.splat_f64s(tolerance), simd.splat_u64s(1.0_f64.to_bits()));
    let bounds = vectors::<S>(lower).iter().zip(vectors::<S>(upper));
    let mut best = Best::new(simd);
    for ((&value, &weight), (&lower, &upper)) in
        vectors::<S>(values).iter().zip(vectors::<S>(weights)).zip(bounds)
    {
        let excess = simd.max_f64s(simd.sub_f64s(lower, value), simd.sub_f64s(value, upper));
        // A float's bits are nearly its logarithm. So this is the quotient to within an eighth, and far quicker.
        let square = simd.transmute_u64s_f64s(simd.mul_f64s(excess, excess));
        let score = simd
            .transmute_f64s_u64s(simd.add_u64s(simd.sub_u64s(square, simd.transmute_u64s_f64s(weight)), one));
        best.take(simd.select_f64s(simd.greater_than_f64s(excess, tolerance), score, simd.splat_f64s(0.0)));
    }
    best.place()
}

/// Writes each entry over its cost, with `tolerance` added to that cost; or 0 for an entry up to `least`.
#[inline(always)]
pub(super) fn write_slopes<S: Simd>(
    simd: S,
    slopes: &mut [Block],
    entries: &[Block],
    costs: &[Block],
    (least, tolerance): (f64, f64),
) {
    let (least, tolerance) = (simd.splat_f64s(least), simd.splat_f64s(tolerance));
    for ((slope, &entry), &cost) in
        vectors_mut::<S>(slopes).iter_mut().zip(vectors::<S>(entries)).zip(vectors::<S>(costs))
    {
        let entry = simd.select_f64s(simd.greater_than_f64s(entry, least), entry, simd.splat_f64s(0.0));
        *slope = simd.div_f64s(entry, simd.add_f64s(cost, tolerance));
    }
}

/// The place of the largest positive score.
#[inline(always)]
pub(super) fn largest<S: Simd>(simd: S, scores: &[Block]) -> Option<usize> {
    let mut best = Best::new(simd);
    for &scores in vectors::<S>(scores) {
        best.take(scores);
    }
    best.place()
}
