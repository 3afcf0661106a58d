//! How far a point falls short of the lifted rows, and the gradient of that, in one pass.
//!
//! This is what [`System::slacks`] and [`System::combine`] give together. Here no slack is ever
//! stored: each is made, clipped and transformed back while it is in a register.
//!
//! So that every lane does the same work, there are a few more rows than the system has. Each says
//! `0 >= 0`, or that a factor is at least 0, which the bounds imply. So no answer changes.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par};
use pulp::{Arch, Simd, WithSimd};

use super::moments::{Shape, System, UNIT};
use crate::kernels::{Aligned, aligned, dot};

/// Sums over all lifted rows.
#[derive(Clone, Copy)]
pub(super) struct Totals {
    /// The least slack, or 0 if that is less.
    pub least_slack: f64,
    pub shortfall: f64,
    pub squared_shortfall: f64,
}

pub(super) struct Shortfall<'a> {
    shape: &'a Shape,
    /// The program's rows, padded with rows of zeros.
    rows: Mat<f64>,
    /// A column for each product: its moments, and the rows times it.
    moments: Columns,
    multiplied: Columns,
    /// The derivatives with respect to `moments` and `multiplied`.
    by_moments: Columns,
    by_multiplied: Columns,
    /// Two places in `by_moments` for each moment. The spare one is a zero past the end.
    first_places: Vec<[u32; 2]>,
    /// Each further place, with its moment. At rank 1, only the constant has any.
    more_places: Vec<(u32, u32)>,
}

/// A matrix stored by columns, each a whole number of vectors.
struct Columns {
    values: Aligned<f64>,
    height: usize,
    count: usize,
}

impl Columns {
    fn new(height: usize, count: usize) -> Self {
        let height = height.max(1).next_multiple_of(Arch::new().dispatch(Lanes));
        Self { values: aligned(0.0, height * count), height, count }
    }

    fn view(&self) -> MatRef<'_, f64> {
        MatRef::from_column_major_slice(&self.values[..self.height * self.count], self.height, self.count)
    }

    fn view_mut(&mut self) -> MatMut<'_, f64> {
        MatMut::from_column_major_slice_mut(
            &mut self.values[..self.height * self.count],
            self.height,
            self.count,
        )
    }
}

impl<'a> Shortfall<'a> {
    pub fn new(system: &System<'a>) -> Self {
        let shape = system.shape;
        let columns = |height| Columns::new(height, shape.products());
        let multiplied = columns(system.rows.nrows());
        let mut rows = Mat::zeros(multiplied.height, shape.width);
        rows.as_mut().subrows_mut(0, system.rows.nrows()).copy_from(&system.rows);
        let mut by_moments = columns(shape.width);
        let spare = by_moments.values.len() as u32;
        by_moments.values.push(0.0);
        let (mut first_places, mut more_places) = (vec![[spare; 2]; shape.moments], Vec::new());
        for product in 0..shape.products() {
            for (place, &moment) in ((product * by_moments.height) as u32..).zip(shape.moments_of(product)) {
                match first_places[moment as usize].iter_mut().find(|slot| **slot == spare) {
                    Some(slot) => *slot = place,
                    None => more_places.push((place, moment)),
                }
            }
        }
        Self {
            shape,
            rows,
            moments: columns(shape.width),
            by_moments,
            first_places,
            more_places,
            by_multiplied: columns(multiplied.height),
            multiplied,
        }
    }

    /// A row's shortfall is what its slack lacks of `margin`. Writes the rows, added up with their
    /// shortfalls as weights, to `combined`: a coefficient for each moment.
    pub fn evaluate(&mut self, point: &[f64], margin: f64, combined: &mut [f64]) -> Totals {
        let (shape, height) = (self.shape, self.moments.height);
        for (product, column) in self.moments.values.chunks_exact_mut(height).enumerate() {
            for (value, &moment) in column.iter_mut().zip(shape.moments_of(product)) {
                *value = point[moment as usize];
            }
        }
        let moments = self.moments.view().subrows(0, shape.width);
        matmul(self.multiplied.view_mut(), Accum::Replace, &self.rows, moments, 1.0, Par::Seq);
        let (least_slack, shortfall) = Arch::new().dispatch(Pass { shortfall: self, margin });
        let by_moments = self.by_moments.view_mut().subrows_mut(0, shape.width);
        matmul(by_moments, Accum::Add, self.rows.transpose(), self.by_multiplied.view(), 1.0, Par::Seq);
        // Each moment fetches its parts: adding each part to its moment makes the processor wait for memory.
        let parts = &self.by_moments.values[..];
        for (sum, &[first, second]) in combined.iter_mut().zip(&self.first_places) {
            *sum = parts[first as usize] + parts[second as usize];
        }
        for &(place, moment) in &self.more_places {
            combined[moment as usize] += parts[place as usize];
        }
        // Where a shortfall is not 0, it is the margin less the slack.
        Totals { least_slack, shortfall, squared_shortfall: margin * shortfall - dot(combined, point) }
    }

    /// The program's rows at rank 1, where each subset's products are the constant and one multiplier.
    /// So a row's value at the constant can stay in a register.
    #[inline(always)]
    fn rows_at_rank_one<S: Simd>(&mut self, simd: S, sums: &mut Sums<S>) {
        let (zero, length) = (simd.splat_f64s(0.0), self.multiplied.height / S::F64_LANES);
        let (constants, values) = S::as_simd_f64s(&self.multiplied.values).0.split_at(length);
        let (by_constants, by_values) =
            S::as_mut_simd_f64s(&mut self.by_multiplied.values).0.split_at_mut(length);
        for (place, (&constant, by_constant)) in constants.iter().zip(by_constants).enumerate() {
            let lack = simd.sub_f64s(sums.margin, constant);
            let (mut total, mut largest) = (zero, zero);
            for (values, by_values) in values.chunks_exact(length).zip(by_values.chunks_exact_mut(length)) {
                let plus = simd.max_f64s(zero, simd.sub_f64s(lack, values[place]));
                let minus = simd.max_f64s(zero, simd.add_f64s(lack, values[place]));
                by_values[place] = simd.sub_f64s(plus, minus);
                total = simd.add_f64s(total, simd.add_f64s(plus, minus));
                largest = simd.max_f64s(largest, simd.abs_f64s(values[place]));
            }
            *by_constant = total;
            sums.total = simd.add_f64s(sums.total, total);
            sums.least = simd.min_f64s(sums.least, simd.sub_f64s(constant, largest));
        }
    }

    /// The program's rows at any rank. `values` has a vector for each factor of a subset.
    #[inline(always)]
    fn rows<S: Simd>(&mut self, simd: S, sums: &mut Sums<S>, values: &mut [S::f64s]) {
        self.by_multiplied.values.fill(0.0);
        let length = self.multiplied.height / S::F64_LANES;
        let source = S::as_simd_f64s(&self.multiplied.values).0;
        let target = S::as_mut_simd_f64s(&mut self.by_multiplied.values).0;
        for products in self.shape.products_of.chunks_exact(values.len()) {
            for place in 0..length {
                for (value, product) in values.iter_mut().zip(products) {
                    *value = source[product * length + place];
                }
                hadamard(simd, values);
                for value in values.iter_mut() {
                    sums.least = simd.min_f64s(sums.least, *value);
                    *value = simd.max_f64s(simd.splat_f64s(0.0), simd.sub_f64s(sums.margin, *value));
                }
                hadamard(simd, values);
                // The transform's first value is the sum of all.
                sums.total = simd.add_f64s(sums.total, values[0]);
                for (&value, product) in values.iter().zip(products) {
                    target[product * length + place] = simd.add_f64s(target[product * length + place], value);
                }
            }
        }
    }

    /// The bounds `1 + s` and `1 - s`, which need no matrix: a column's first moment is the 1.
    /// Each part of `scratch` has a vector for each factor of a subset.
    #[inline(always)]
    fn bounds<S: Simd>(&mut self, simd: S, sums: &mut Sums<S>, scratch: [&mut [S::f64s]; 3]) {
        let [values, lacks, by_constants] = scratch;
        let (zero, unit) = (simd.splat_f64s(0.0), simd.splat_f64s(UNIT));
        let (height, length) = (self.moments.height, self.moments.height / S::F64_LANES);
        let source = S::as_simd_f64s(&self.moments.values).0;
        self.by_moments.values.fill(0.0);
        let mut largest = zero;
        for products in self.shape.products_of.chunks_exact(values.len()) {
            for (constant, product) in lacks.iter_mut().zip(products) {
                *constant = simd.splat_f64s(UNIT * self.moments.values[product * height]);
            }
            hadamard(simd, lacks);
            for (lack, by_constant) in lacks.iter_mut().zip(&mut *by_constants) {
                (*lack, *by_constant) = (simd.sub_f64s(sums.margin, *lack), zero);
            }
            let target = S::as_mut_simd_f64s(&mut self.by_moments.values).0;
            for place in 0..length {
                for (value, product) in values.iter_mut().zip(products) {
                    *value = source[product * length + place];
                }
                hadamard(simd, values);
                for ((value, &lack), by_constant) in values.iter_mut().zip(&*lacks).zip(&mut *by_constants) {
                    let plus = simd.max_f64s(zero, simd.negate_mul_add_e_f64s(unit, *value, lack));
                    let minus = simd.max_f64s(zero, simd.mul_add_e_f64s(unit, *value, lack));
                    largest = simd.max_f64s(largest, simd.max_f64s(plus, minus));
                    *by_constant = simd.add_f64s(*by_constant, simd.add_f64s(plus, minus));
                    *value = simd.sub_f64s(plus, minus);
                }
                hadamard(simd, values);
                for (&value, product) in values.iter().zip(products) {
                    let sum = &mut target[product * length + place];
                    *sum = simd.mul_add_e_f64s(unit, value, *sum);
                }
            }
            hadamard(simd, by_constants);
            sums.total = simd.add_f64s(sums.total, by_constants[0]);
            for (&by_constant, product) in by_constants.iter().zip(products) {
                self.by_moments.values[product * height] += UNIT * simd.reduce_sum_f64s(by_constant);
            }
        }
        sums.least = simd.min_f64s(sums.least, simd.sub_f64s(sums.margin, largest));
    }
}

/// The least slack and the sum of the shortfalls, lane by lane.
struct Sums<S: Simd> {
    margin: S::f64s,
    least: S::f64s,
    total: S::f64s,
}

/// Turns the values of a subset's products into those of its factors, or back up to a constant.
#[inline(always)]
fn hadamard<S: Simd>(simd: S, values: &mut [S::f64s]) {
    for level in 0..values.len().trailing_zeros() {
        for low in 0..values.len() {
            let high = low | 1 << level;
            if high != low {
                let (a, b) = (values[low], values[high]);
                (values[low], values[high]) = (simd.add_f64s(a, b), simd.sub_f64s(a, b));
            }
        }
    }
}

/// The pass over rows and bounds, in the form that pulp compiles for each instruction set.
struct Pass<'a, 'b> {
    shortfall: &'a mut Shortfall<'b>,
    margin: f64,
}

impl WithSimd for Pass<'_, '_> {
    type Output = (f64, f64);

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> (f64, f64) {
        let (Self { shortfall, margin }, zero) = (self, simd.splat_f64s(0.0));
        let sums = &mut Sums::<S> { margin: simd.splat_f64s(margin), least: zero, total: zero };
        // Arrays of a known length stay in registers.
        match shortfall.shape.factors {
            2 => {
                shortfall.rows_at_rank_one(simd, sums);
                shortfall.bounds(simd, sums, [&mut [zero; 2], &mut [zero; 2], &mut [zero; 2]]);
            }
            4 => {
                shortfall.rows(simd, sums, &mut [zero; 4]);
                shortfall.bounds(simd, sums, [&mut [zero; 4], &mut [zero; 4], &mut [zero; 4]]);
            }
            count => {
                let scratch = || vec![zero; count];
                shortfall.rows(simd, sums, &mut scratch());
                shortfall.bounds(simd, sums, [&mut scratch(), &mut scratch(), &mut scratch()]);
            }
        }
        (simd.reduce_min_f64s(sums.least), simd.reduce_sum_f64s(sums.total))
    }
}

/// The number of floats in a vector.
struct Lanes;

impl WithSimd for Lanes {
    type Output = usize;

    fn with_simd<S: Simd>(self, _: S) -> usize {
        S::F64_LANES
    }
}
