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
    /// The derivatives with respect to those two.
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

    /// A row's shortfall is what its slack lacks of `room`. Writes the rows, added up with their
    /// shortfalls as weights, to `combined`: a coefficient for each moment.
    pub fn evaluate(&mut self, point: &[f64], room: f64, combined: &mut [f64]) -> Totals {
        let (shape, height) = (self.shape, self.moments.height);
        for (product, column) in self.moments.values.chunks_exact_mut(height).enumerate() {
            for (value, &moment) in column.iter_mut().zip(shape.moments_of(product)) {
                *value = point[moment as usize];
            }
        }
        let moments = self.moments.view().subrows(0, shape.width);
        matmul(self.multiplied.view_mut(), Accum::Replace, &self.rows, moments, 1.0, Par::Seq);
        self.by_moments.values.fill(0.0);
        self.by_multiplied.values.fill(0.0);
        let (least_slack, shortfall) = Arch::new().dispatch(Pass { shortfall: self, room });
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
        // Where a shortfall is not 0, it is the room less the slack.
        Totals { least_slack, shortfall, squared_shortfall: room * shortfall - dot(combined, point) }
    }

    /// Gives the least slack and the sum of the shortfalls. `scratch` has three parts, each with a vector for every factor of a subset.
    #[inline(always)]
    fn pass<S: Simd>(&mut self, simd: S, room: f64, scratch: [&mut [S::f64s]; 3]) -> (f64, f64) {
        let [values, constants, by_constants] = scratch;
        let (zero, unit) = (simd.splat_f64s(0.0), simd.splat_f64s(UNIT));
        let mut sums = Sums { simd, room: simd.splat_f64s(room), least: zero, total: zero };
        for products in self.shape.products_of.chunks_exact(values.len()) {
            let length = self.multiplied.height / S::F64_LANES;
            let source = S::as_simd_f64s(&self.multiplied.values).0;
            let target = S::as_mut_simd_f64s(&mut self.by_multiplied.values).0;
            for place in 0..length {
                for (value, product) in values.iter_mut().zip(products) {
                    *value = source[product * length + place];
                }
                hadamard(simd, values);
                for value in values.iter_mut() {
                    *value = sums.shortfall(*value);
                }
                hadamard(simd, values);
                for (&value, product) in values.iter().zip(products) {
                    target[product * length + place] = simd.add_f64s(target[product * length + place], value);
                }
            }

            // The bounds `1 + s` and `1 - s` need no matrix: a column's first moment is the 1.
            let height = self.moments.height;
            for ((constant, by_constant), product) in
                constants.iter_mut().zip(&mut *by_constants).zip(products)
            {
                (*constant, *by_constant) =
                    (simd.splat_f64s(UNIT * self.moments.values[product * height]), zero);
            }
            hadamard(simd, constants);
            let length = height / S::F64_LANES;
            let source = S::as_simd_f64s(&self.moments.values).0;
            let target = S::as_mut_simd_f64s(&mut self.by_moments.values).0;
            for place in 0..length {
                for (value, product) in values.iter_mut().zip(products) {
                    *value = source[product * length + place];
                }
                hadamard(simd, values);
                for ((value, &constant), by_constant) in
                    values.iter_mut().zip(&*constants).zip(&mut *by_constants)
                {
                    let plus = sums.shortfall(simd.mul_add_e_f64s(unit, *value, constant));
                    let minus = sums.shortfall(simd.negate_mul_add_e_f64s(unit, *value, constant));
                    *by_constant = simd.add_f64s(*by_constant, simd.add_f64s(plus, minus));
                    *value = simd.sub_f64s(plus, minus);
                }
                hadamard(simd, values);
                for (&value, product) in values.iter().zip(products) {
                    target[product * length + place] =
                        simd.mul_add_e_f64s(unit, value, target[product * length + place]);
                }
            }
            hadamard(simd, by_constants);
            for (&by_constant, product) in by_constants.iter().zip(products) {
                self.by_moments.values[product * height] += UNIT * simd.reduce_sum_f64s(by_constant);
            }
        }
        (simd.reduce_min_f64s(sums.least), simd.reduce_sum_f64s(sums.total))
    }
}

/// The least slack and the sum of the shortfalls, lane by lane.
struct Sums<S: Simd> {
    simd: S,
    room: S::f64s,
    least: S::f64s,
    total: S::f64s,
}

impl<S: Simd> Sums<S> {
    #[inline(always)]
    fn shortfall(&mut self, slack: S::f64s) -> S::f64s {
        let simd = self.simd;
        let shortfall = simd.max_f64s(simd.splat_f64s(0.0), simd.sub_f64s(self.room, slack));
        self.least = simd.min_f64s(self.least, slack);
        self.total = simd.add_f64s(self.total, shortfall);
        shortfall
    }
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

/// [`Shortfall::pass`] in the form that pulp compiles for each instruction set.
struct Pass<'a, 'b> {
    shortfall: &'a mut Shortfall<'b>,
    room: f64,
}

impl WithSimd for Pass<'_, '_> {
    type Output = (f64, f64);

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> (f64, f64) {
        let (Self { shortfall, room }, zero) = (self, simd.splat_f64s(0.0));
        // Arrays of a known length stay in registers.
        match shortfall.shape.factors {
            2 => shortfall.pass(simd, room, [&mut [zero; 2], &mut [zero; 2], &mut [zero; 2]]),
            4 => shortfall.pass(simd, room, [&mut [zero; 4], &mut [zero; 4], &mut [zero; 4]]),
            count => shortfall.pass(
                simd,
                room,
                [&mut vec![zero; count], &mut vec![zero; count], &mut vec![zero; count]],
            ),
        }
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
