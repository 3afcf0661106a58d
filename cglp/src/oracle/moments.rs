//! A node's lifted system as an operator, never written out.
//!
//! With `s = 2 x - 1` every square is 1, and the lifted variables are the
//! *moments* `z`: the products of up to `rank` multipliers and one more variable,
//! each in `[-1, 1]`. A row is a unit vector `g` with `g . (1, s) >= 0`. For each
//! product `T` of multipliers, the moments of `T (1, s)` form a column of a matrix
//! `W`. Then `G W` holds every row times every `T`, and the rows times the factors
//! `(1 ± s_i)(1 ± s_j)...` of a subset are a Hadamard transform of its columns.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par};
use pulp::Arch;

use crate::kernels::{set_length, sum_of, vectorized};
use crate::lift::{Products, members};
use crate::program::Rows;
use crate::subsets::subsets;

/// A point may break a row by this much, and a proof of infeasibility needs this much to spare.
const TOLERANCE: f64 = 1e-7;
pub(super) const UNIT: f64 = std::f64::consts::FRAC_1_SQRT_2;

/// What depends only on the numbers of variables and multipliers, and on the rank.
pub(super) struct Shape {
    /// The number of variables, plus 1 for the constant.
    pub width: usize,
    /// The number of factors of one subset.
    pub factors: usize,
    /// For each product of multipliers, the moment of it times each of `(1, s)`. Moment 0 is the constant.
    moment_of: Vec<u32>,
    /// For each subset, the product that each of its masks stands for.
    pub products_of: Vec<usize>,
    /// The multipliers of each subset.
    subsets: Vec<Vec<usize>>,
    pub moments: usize,
    /// For each moment, 1 over the number of its occurrences.
    pub step_scales: Vec<f64>,
}

impl Shape {
    /// The multipliers are the last variables.
    pub fn new(variables: usize, multipliers: usize, rank: usize) -> Self {
        let subsets: Vec<_> = subsets(variables - multipliers..variables, rank).collect();
        let (mut products, mut moments) = (Products::new(0), Products::new(0));
        let (mut moment_of, mut products_of) = (Vec::new(), Vec::new());
        for product in subsets.iter().flat_map(|subset| (0..1 << rank).map(|mask| members(subset, mask))) {
            let number = products.column(product.clone()).map_or(0, |column| column as usize + 1);
            products_of.push(number);
            if number * (variables + 1) == moment_of.len() {
                let times = |variable| match product.contains(&variable) {
                    true => product.iter().copied().filter(|&member| member != variable).collect(),
                    false => [&product[..], &[variable]].concat(),
                };
                let row = std::iter::once(product.clone()).chain((0..variables).map(times));
                moment_of.extend(row.map(|moment| moments.column(moment).map_or(0, |column| column + 1)));
            }
        }
        let (width, moments) = (variables + 1, moments.len() + 1);
        let mut places = vec![0.0; moments];
        for &moment in products_of.iter().flat_map(|product| &moment_of[product * width..][..width]) {
            places[moment as usize] += 1.0;
        }
        let step_scales = places.into_iter().map(f64::recip).collect();
        Self { width, factors: 1 << rank, moment_of, products_of, subsets, moments, step_scales }
    }

    pub fn products(&self) -> usize {
        self.moment_of.len() / self.width
    }

    pub fn moments_of(&self, product: usize) -> &[u32] {
        &self.moment_of[product * self.width..][..self.width]
    }
}

/// The map from moments to the *slacks* of all lifted rows, which should be at least 0.
pub(super) struct System<'a> {
    pub shape: &'a Shape,
    /// The program's rows. The bounds `(1 ± s_i) / sqrt(2)` follow them, and need no matrix.
    pub rows: Mat<f64>,
    /// Slacks such as that of `(1 + s_j)(1 - s_j)`, which are always 0. They are set to 1.
    trivial_slacks: Vec<usize>,
    gathered: Vec<f64>,
    /// Each row and bound times each product.
    multiplied: Vec<f64>,
}

impl<'a> System<'a> {
    pub fn new(shape: &'a Shape, rows: &Rows) -> Self {
        let (variables, mut matrix) = (shape.width - 1, Mat::zeros(rows.len(), shape.width));
        for (row, (entries, bound)) in rows.iter().enumerate() {
            let mut values = vec![0.0; shape.width];
            values[0] = 2.0 * bound - entries.iter().map(|entry| entry.1).sum::<f64>();
            for &(variable, value) in entries.iter() {
                values[variable as usize + 1] = -value;
            }
            set_length(&mut values, 1.0);
            for (column, value) in values.into_iter().enumerate() {
                matrix[(row, column)] = value;
            }
        }
        let height = rows.len() + 2 * variables;
        let mut trivial_slacks = Vec::new();
        for (number, subset) in shape.subsets.iter().enumerate() {
            for (factor, (place, variable)) in (0..shape.factors)
                .flat_map(|factor| subset.iter().enumerate().map(move |pair| (factor, pair)))
            {
                // A factor's bit is set where it has `1 - s`; the bounds `1 + s` come first.
                let opposite = if factor >> place & 1 == 1 { 0 } else { variables };
                trivial_slacks
                    .push((number * shape.factors + factor) * height + rows.len() + opposite + variable);
            }
        }
        Self {
            shape,
            rows: matrix,
            trivial_slacks,
            gathered: vec![0.0; shape.moment_of.len()],
            multiplied: vec![0.0; height * shape.products()],
        }
    }

    fn height(&self) -> usize {
        self.rows.nrows() + 2 * (self.shape.width - 1)
    }

    pub fn slack_count(&self) -> usize {
        self.shape.products_of.len() * self.height()
    }

    /// The moments of the box's centre.
    pub fn centre(&self) -> Vec<f64> {
        let mut moments = vec![0.0; self.shape.moments];
        moments[0] = 1.0;
        moments
    }

    /// The slacks at a point, whose moment 0 is 1; or their change along a direction, whose moment 0 is 0.
    pub fn slacks(&mut self, moments: &[f64], slacks: &mut [f64]) {
        let (shape, rows, height) = (self.shape, self.rows.nrows(), self.height());
        for (value, &moment) in self.gathered.iter_mut().zip(&shape.moment_of) {
            *value = moments[moment as usize];
        }
        let gathered = MatRef::from_column_major_slice(&self.gathered, shape.width, shape.products());
        let multiplied = MatMut::from_column_major_slice_mut(&mut self.multiplied, height, shape.products());
        matmul(multiplied.subrows_mut(0, rows), Accum::Replace, &self.rows, gathered, 1.0, Par::Seq);
        vectorized(
            Arch::new(),
            #[inline(always)]
            || {
                for (column, gathered) in
                    self.multiplied.chunks_exact_mut(height).zip(self.gathered.chunks_exact(shape.width))
                {
                    let (plus, minus) = column[rows..].split_at_mut(shape.width - 1);
                    for ((plus, minus), value) in plus.iter_mut().zip(minus).zip(&gathered[1..]) {
                        (*plus, *minus) = (UNIT * (gathered[0] + value), UNIT * (gathered[0] - value));
                    }
                }
                for (block, products) in slacks
                    .chunks_exact_mut(shape.factors * height)
                    .zip(shape.products_of.chunks_exact(shape.factors))
                {
                    for (column, &product) in block.chunks_exact_mut(height).zip(products) {
                        column.copy_from_slice(&self.multiplied[product * height..][..height]);
                    }
                    hadamard(block, height);
                }
            },
        );
        for &slack in self.trivial_slacks.iter() {
            slacks[slack] = moments[0];
        }
    }

    /// The rows added up with these weights, as a coefficient for each moment. `weights` is overwritten.
    pub fn combine(&mut self, weights: &mut [f64], combined: &mut [f64]) {
        let (shape, rows, height) = (self.shape, self.rows.nrows(), self.height());
        combined.fill(0.0);
        combined[0] = self.trivial_slacks.iter().map(|&slack| std::mem::take(&mut weights[slack])).sum();
        self.multiplied.fill(0.0);
        vectorized(
            Arch::new(),
            #[inline(always)]
            || {
                for (block, products) in weights
                    .chunks_exact_mut(shape.factors * height)
                    .zip(shape.products_of.chunks_exact(shape.factors))
                {
                    hadamard(block, height);
                    for (column, &product) in block.chunks_exact(height).zip(products) {
                        for (sum, value) in
                            self.multiplied[product * height..][..height].iter_mut().zip(column)
                        {
                            *sum += value;
                        }
                    }
                }
                for (column, gathered) in
                    self.multiplied.chunks_exact(height).zip(self.gathered.chunks_exact_mut(shape.width))
                {
                    let (plus, minus) = column[rows..].split_at(shape.width - 1);
                    gathered[0] = UNIT * sum_of(&column[rows..], |value| value);
                    for (value, (plus, minus)) in gathered[1..].iter_mut().zip(plus.iter().zip(minus)) {
                        *value = UNIT * (plus - minus);
                    }
                }
            },
        );
        let multiplied =
            MatRef::from_column_major_slice(&self.multiplied, height, shape.products()).subrows(0, rows);
        let gathered = MatMut::from_column_major_slice_mut(&mut self.gathered, shape.width, shape.products());
        matmul(gathered, Accum::Add, self.rows.transpose(), multiplied, 1.0, Par::Seq);
        for (value, &moment) in self.gathered.iter().zip(&shape.moment_of) {
            combined[moment as usize] += value;
        }
    }

    /// `A' D A` for the system's matrix `A` and the diagonal `weights`, which is overwritten.
    /// Row and column 0, the constant's, are meaningless.
    pub fn normal_matrix(&self, weights: &mut [f64], normal: &mut Mat<f64>) {
        let (shape, rows, height) = (self.shape, self.rows.nrows(), self.height());
        for column in 0..normal.ncols() {
            normal.col_as_slice_mut(column).fill(0.0);
        }
        for &slack in self.trivial_slacks.iter() {
            weights[slack] = 0.0;
        }
        let (mut gram, mut weighted) = (Mat::zeros(shape.width, shape.width), Mat::zeros(rows, shape.width));
        for (block, products) in weights
            .chunks_exact_mut(shape.factors * height)
            .zip(shape.products_of.chunks_exact(shape.factors))
        {
            // Two products' signs in a factor multiply to the sign of their symmetric difference.
            hadamard(block, height);
            for (difference, weights) in block.chunks_exact(height).enumerate() {
                for column in 0..shape.width {
                    let entries = self.rows.col_as_slice(column).iter().zip(weights);
                    for (weighted, (entry, weight)) in
                        weighted.col_as_slice_mut(column).iter_mut().zip(entries)
                    {
                        *weighted = entry * weight;
                    }
                }
                matmul(&mut gram, Accum::Replace, self.rows.transpose(), &weighted, 1.0, Par::Seq);
                for (variable, (plus, minus)) in
                    (1..shape.width).zip(weights[rows..].iter().zip(&weights[rows + shape.width - 1..]))
                {
                    gram[(0, 0)] += (plus + minus) / 2.0;
                    gram[(variable, variable)] += (plus + minus) / 2.0;
                    gram[(0, variable)] += (plus - minus) / 2.0;
                    gram[(variable, 0)] += (plus - minus) / 2.0;
                }
                for mask in 0..shape.factors {
                    let targets = shape.moments_of(products[mask ^ difference]);
                    for (column, &moment) in shape.moments_of(products[mask]).iter().enumerate() {
                        let normal = normal.col_as_slice_mut(moment as usize);
                        for (&target, value) in targets.iter().zip(gram.col_as_slice(column)) {
                            normal[target as usize] += value;
                        }
                    }
                }
            }
        }
    }
}

/// Turns the columns of products into those of factors, or back up to a constant.
#[inline(always)]
fn hadamard(block: &mut [f64], height: usize) {
    let mut half = height;
    while half < block.len() {
        for pair in block.chunks_exact_mut(2 * half) {
            let (low, high) = pair.split_at_mut(half);
            for (low, high) in low.iter_mut().zip(high) {
                (*low, *high) = (*low + *high, *low - *high);
            }
        }
        half *= 2;
    }
}

/// Whether a point's slacks are all within the tolerance.
pub(super) fn proven_feasible(slacks: &[f64]) -> bool {
    slacks.iter().all(|&slack| slack >= -TOLERANCE)
}

/// Whether rows `combined` with non-negative weights that add up to `weight`
/// are negative over the whole box. Without the margin, rounding on the two rows
/// of an equality could close a node that holds the optimum.
pub(super) fn proven_infeasible(combined: &[f64], weight: f64) -> bool {
    let highest = combined[0] + sum_of(&combined[1..], f64::abs);
    highest < -TOLERANCE * weight
}
