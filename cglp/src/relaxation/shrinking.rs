//! A dual simplex for a depth-first search, whose tableau loses a column with each variable that is fixed.
//!
//! The variables are the program's `n`, then each row's slack. A column stands for the distance of a non-basic variable
//! from its bound. So every column can only rise, and every reduced cost is at least 0.
//!
//! Nothing here is trusted: `path` proves each answer on the original rows. Sums run in a fixed order, and
//! `mul_add` is fused on every CPU, so every instruction set gives the same bits.

use pulp::Simd;

use super::dense_rows::{DenseRows, RowWeight};
use super::tableau::{Block, LANES, lanes, larger};
use super::{Fixing, Fractional, INTEGRALITY, choice};
use crate::kernels::{Aligned, aligned};

const PRIMAL_TOLERANCE: f64 = 1e-9;
/// Among columns whose reduced costs are below this, the ratio test takes the largest pivot.
const DUAL_TOLERANCE: f64 = 1e-11;
const MIN_PIVOT: f64 = 1e-8;

/// Before its columns, the tableau has a vector for each of these, with a number for each row.
const VALUES: usize = 0;
const LOWER: usize = 1;
const UPPER: usize = 2;
const WEIGHTS: usize = 3;
const COLUMNS: usize = 4;

/// How a solve ended. After all but `Optimal`, the tableau gives its multipliers and is of no further use.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Ending {
    Optimal,
    PastLimit,
    Infeasible { row: usize },
    Stalled,
}

#[derive(Clone, Copy)]
struct Nonbasic {
    variable: u32,
    /// Whether the variable is at 1, so that it falls as its column rises.
    is_at_one: bool,
}

/// What a pivot works in. All tableaus of a path share it.
pub(super) struct Scratch {
    /// The leaving row, signed so that a positive entry brings it closer to its bound.
    row: Aligned<Block>,
    slopes: Aligned<Block>,
    column: Aligned<Block>,
}

impl Scratch {
    pub fn new(variables: usize, height: usize) -> Self {
        let zeros = |blocks| aligned([0.0; LANES], blocks);
        Self {
            row: zeros(variables.div_ceil(LANES)),
            slopes: zeros(variables.div_ceil(LANES)),
            column: zeros(height),
        }
    }
}

pub(super) struct ShrinkingTableau {
    variables: usize,
    /// The number of blocks in a column.
    height: usize,
    /// It may be longer than what is in use.
    blocks: Aligned<Block>,
    basic: Vec<u32>,
    nonbasic: Vec<Nonbasic>,
    /// Padded with zeros.
    reduced_costs: Vec<Block>,
    /// The cost of the basic solution.
    pub objective: f64,
}

impl ShrinkingTableau {
    /// The basis of all slacks, with each free variable at the bound that its cost asks for.
    pub fn new(rows: &DenseRows, costs: &[f64], fixings: &[Fixing]) -> Self {
        let (variables, height, count) = (costs.len(), rows.height(), rows.bounds.len());
        let free = fixings.iter().filter(|fixing| fixing.is_none()).count();
        let mut tableau = Self {
            variables,
            height,
            blocks: aligned([0.0; LANES], (COLUMNS + free) * height),
            basic: (variables as u32..).take(count).collect(),
            nonbasic: Vec::with_capacity(free),
            reduced_costs: vec![[0.0; LANES]; free.div_ceil(LANES)],
            objective: 0.0,
        };
        tableau.vector_mut(VALUES)[..count].copy_from_slice(&rows.bounds);
        tableau.vector_mut(UPPER).fill(f64::INFINITY);
        tableau.vector_mut(WEIGHTS).fill(1.0);
        for (variable, (&cost, fixing)) in costs.iter().zip(fixings).enumerate() {
            let (entries, is_at_one) = (rows.column(variable).as_flattened(), fixing.unwrap_or(cost < 0.0));
            if is_at_one {
                tableau.objective += cost;
                tableau.vector_mut(VALUES).iter_mut().zip(entries).for_each(|(slack, entry)| *slack -= entry);
            }
            if fixing.is_none() {
                let (column, sign) = (tableau.nonbasic.len(), if is_at_one { 1.0 } else { -1.0 });
                for (own, entry) in tableau.vector_mut(COLUMNS + column).iter_mut().zip(entries) {
                    *own = sign * entry;
                }
                tableau.reduced_costs.as_flattened_mut()[column] = cost.abs();
                tableau.nonbasic.push(Nonbasic { variable: variable as u32, is_at_one });
            }
        }
        tableau
    }

    /// Becomes a copy of `other`, in the memory that it has.
    #[inline(always)]
    pub fn copy_from(&mut self, other: &Self) {
        let used = (COLUMNS + other.nonbasic.len()) * other.height;
        if self.blocks.len() < used {
            self.blocks = aligned([0.0; LANES], used);
        }
        self.blocks[..used].copy_from_slice(&other.blocks[..used]);
        self.basic.clone_from(&other.basic);
        self.nonbasic.clone_from(&other.nonbasic);
        self.reduced_costs.clone_from(&other.reduced_costs);
        self.objective = other.objective;
    }

    /// A tableau that is good only for [`copy_from`](Self::copy_from).
    pub fn empty_like(&self) -> Self {
        let blocks = aligned([0.0; LANES], 0);
        Self { blocks, basic: Vec::new(), nonbasic: Vec::new(), reduced_costs: Vec::new(), ..*self }
    }

    #[inline(always)]
    fn vector(&self, place: usize) -> &[Block] {
        &self.blocks[place * self.height..][..self.height]
    }

    #[inline(always)]
    fn vector_mut(&mut self, place: usize) -> &mut [f64] {
        self.blocks[place * self.height..][..self.height].as_flattened_mut()
    }

    /// The variable has to be free.
    #[inline(always)]
    pub fn fix(&mut self, variable: usize, value: bool) {
        if let Some(row) = self.basic.iter().position(|&basic| basic as usize == variable) {
            self.vector_mut(LOWER)[row] = f64::from(value);
            self.vector_mut(UPPER)[row] = f64::from(value);
        } else if let Some(column) = self.nonbasic.iter().position(|own| own.variable as usize == variable) {
            if self.nonbasic[column].is_at_one != value {
                self.flip(column);
            }
            self.drop_column(column);
        }
    }

    /// Fixes where it is each variable whose reduced cost is above `room`, if `confirms` agrees. That gets the variable and its value.
    #[inline(always)]
    pub fn fix_costly(&mut self, room: f64, mut confirms: impl FnMut(usize, bool) -> bool) {
        for column in (0..self.nonbasic.len()).rev() {
            let Nonbasic { variable, is_at_one } = self.nonbasic[column];
            let is_costly =
                (self.reduced_costs.as_flattened()[column] > room) & ((variable as usize) < self.variables);
            if is_costly && confirms(variable as usize, is_at_one) {
                self.drop_column(column);
            }
        }
    }

    /// The last column takes its place.
    #[inline(always)]
    fn drop_column(&mut self, column: usize) {
        self.nonbasic.swap_remove(column);
        let (last, height) = (self.nonbasic.len(), self.height);
        for block in 0..height {
            self.blocks[(COLUMNS + column) * height + block] = self.blocks[(COLUMNS + last) * height + block];
        }
        let costs = self.reduced_costs.as_flattened_mut();
        costs[column] = costs[last];
        costs[last] = 0.0;
        self.reduced_costs.truncate(last.div_ceil(LANES));
    }

    /// Moves a non-basic variable of the program to its other bound.
    #[inline(always)]
    fn flip(&mut self, column: usize) {
        let (values, columns) = self.blocks.split_at_mut(COLUMNS * self.height);
        for (values, entries) in values.iter_mut().zip(&mut columns[column * self.height..][..self.height]) {
            let (old, step) = (*values, *entries);
            *values = lanes(|lane| old[lane] + step[lane]);
            *entries = lanes(|lane| -step[lane]);
        }
        let cost = &mut self.reduced_costs.as_flattened_mut()[column];
        self.objective += *cost;
        *cost = -*cost;
        self.nonbasic[column].is_at_one ^= true;
    }

    /// Pivots until the solution is feasible, or until it costs more than `limit`.
    #[inline(always)]
    pub fn solve<S: Simd>(&mut self, simd: S, limit: f64, scratch: &mut Scratch) -> Ending {
        for _ in 0..50 + 4 * (self.basic.len() + self.nonbasic.len()) {
            if self.objective > limit {
                return Ending::PastLimit;
            }
            let rows = [self.vector(VALUES), self.vector(LOWER), self.vector(UPPER), self.vector(WEIGHTS)];
            let Some(row) = choice::most_violated(simd, rows, PRIMAL_TOLERANCE) else {
                return Ending::Optimal;
            };
            let at_row = |place: usize| rows[place].as_flattened()[row];
            let (value, lower, upper) = (at_row(VALUES), at_row(LOWER), at_row(UPPER));
            let (sign, excess) = if value < lower { (1.0, lower - value) } else { (-1.0, value - upper) };
            let Some((column, step)) = self.entering_column(simd, row, sign, excess, scratch) else {
                return Ending::Infeasible { row };
            };
            let pivot = scratch.row.as_flattened()[column];
            let entering = self.exchange(row, column, sign, step, scratch);
            // The multipliers are all that is wanted of a node that is closed.
            if self.objective <= limit {
                self.update_rows(row, column, entering, (sign, pivot, step), scratch);
            }
        }
        Ending::Stalled
    }

    /// The ratio test, with long steps: a variable that cannot mend the row alone goes to its other bound, and the next is tried.
    /// Gives the column, and how far it has to rise.
    #[inline(always)]
    fn entering_column<S: Simd>(
        &mut self,
        simd: S,
        row: usize,
        sign: f64,
        mut excess: f64,
        scratch: &mut Scratch,
    ) -> Option<(usize, f64)> {
        let (count, width, stride) = (self.nonbasic.len(), self.reduced_costs.len(), self.height * LANES);
        *scratch.row[..width].last_mut()? = [0.0; LANES];
        let columns = self.blocks[COLUMNS * self.height..].as_flattened().chunks_exact(stride);
        for (entry, column) in scratch.row.as_flattened_mut()[..count].iter_mut().zip(columns) {
            *entry = sign * column[row];
        }
        // Reciprocals of the ratios, so that a column that cannot enter needs no branch.
        choice::write_slopes(
            simd,
            &mut scratch.slopes,
            &scratch.row,
            &self.reduced_costs,
            (MIN_PIVOT, DUAL_TOLERANCE),
        );
        loop {
            let column = choice::largest(simd, &scratch.slopes[..width])?;
            let entry = scratch.row.as_flattened()[column];
            if (self.nonbasic[column].variable as usize >= self.variables)
                | (entry >= excess - PRIMAL_TOLERANCE)
            {
                return Some((column, excess / entry));
            }
            self.flip(column);
            excess -= entry;
            scratch.row.as_flattened_mut()[column] = -entry;
            scratch.slopes.as_flattened_mut()[column] = 0.0;
        }
    }

    /// The dual half of a pivot. It turns `scratch.row` into each column's factor, and gives the entering variable.
    #[inline(always)]
    fn exchange(
        &mut self,
        row: usize,
        column: usize,
        sign: f64,
        step: f64,
        scratch: &mut Scratch,
    ) -> Nonbasic {
        let scale = -1.0 / scratch.row.as_flattened()[column];
        let cost = self.reduced_costs.as_flattened()[column];
        self.objective += cost * step;
        for (factors, costs) in scratch.row.iter_mut().zip(&mut self.reduced_costs) {
            let (entries, old) = (*factors, *costs);
            *factors = lanes(|lane| scale * entries[lane]);
            *costs = lanes(|lane| larger(cost.mul_add(scale * entries[lane], old[lane]), 0.0));
        }
        scratch.row.as_flattened_mut()[column] = -scale;
        self.reduced_costs.as_flattened_mut()[column] = -scale * cost;
        let leaving = Nonbasic { variable: self.basic[row], is_at_one: sign < 0.0 };
        let entering = std::mem::replace(&mut self.nonbasic[column], leaving);
        self.basic[row] = entering.variable;
        entering
    }

    /// The primal half of a pivot.
    #[inline(always)]
    fn update_rows(
        &mut self,
        row: usize,
        column: usize,
        entering: Nonbasic,
        (sign, pivot, step): (f64, f64, f64),
        scratch: &mut Scratch,
    ) {
        let height = self.height;
        let (values, columns) = self.blocks.split_at_mut(COLUMNS * height);
        for ((source, entries), values) in
            scratch.column.iter_mut().zip(&mut columns[column * height..][..height]).zip(values)
        {
            let (old, taken) = (*values, std::mem::take(entries));
            *source = taken;
            *values = lanes(|lane| step.mul_add(taken[lane], old[lane]));
        }
        // With these two entries, the one update below also gives the pivot's own row and column.
        let direction = if entering.is_at_one { -1.0 } else { 1.0 };
        scratch.column.as_flattened_mut()[row] = direction + sign * pivot;
        self.vector_mut(COLUMNS + column)[row] = -sign;

        let leaves_for_good = self.vector_mut(LOWER)[row] == self.vector_mut(UPPER)[row];
        let is_slack = entering.variable as usize >= self.variables;
        self.vector_mut(VALUES)[row] = f64::from(entering.is_at_one) + direction * step;
        self.vector_mut(LOWER)[row] = 0.0;
        self.vector_mut(UPPER)[row] = if is_slack { f64::INFINITY } else { 1.0 };
        if leaves_for_good {
            self.drop_column(column);
            let factors = scratch.row.as_flattened_mut();
            factors[column] = factors[self.nonbasic.len()];
        }
        self.add_outer_product(&scratch.row.as_flattened()[..self.nonbasic.len()], &scratch.column);
    }

    /// Adds to each column its factor times `source`, and measures each row.
    #[inline(always)]
    fn add_outer_product(&mut self, factors: &[f64], source: &[Block]) {
        let height = self.height;
        let (weights, columns) = self.blocks[WEIGHTS * height..].split_at_mut(height);
        let (pairs, odd) = factors.as_chunks::<2>();
        for (block, (weights, &source)) in weights.iter_mut().zip(source).enumerate() {
            // Two sums, as each addition has to wait for the one before it.
            let mut squares = [[0.5; LANES]; 2];
            for (two, factors) in columns.chunks_exact_mut(2 * height).zip(pairs) {
                add_and_square(&mut two[block], factors[0], source, &mut squares[0]);
                add_and_square(&mut two[height + block], factors[1], source, &mut squares[1]);
            }
            if let [factor] = *odd {
                add_and_square(
                    &mut columns[2 * pairs.len() * height + block],
                    factor,
                    source,
                    &mut squares[0],
                );
            }
            *weights = lanes(|lane| squares[0][lane] + squares[1][lane]);
        }
    }

    /// The weights on the original rows that should prove `ending`. `weights` has room for one more than the rows.
    #[inline(always)]
    pub fn multipliers<'a>(
        &self,
        ending: Ending,
        scratch: &Scratch,
        weights: &'a mut [RowWeight],
    ) -> &'a [RowWeight] {
        let (mut count, mut source, mut sign) = (0, self.reduced_costs.as_flattened(), 1.0);
        if let Ending::Infeasible { row } = ending {
            (source, sign) = (scratch.row.as_flattened(), -1.0);
            if let Some(original) = (self.basic[row] as usize).checked_sub(self.variables) {
                weights[0] = (original, 1.0);
                count = 1;
            }
        }
        // Whether a column is a slack's cannot be predicted, so each is written and then kept or not.
        for (column, &weight) in self.nonbasic.iter().zip(source) {
            weights[count] = ((column.variable as usize).wrapping_sub(self.variables), sign * weight);
            count += usize::from((column.variable as usize >= self.variables) & (sign * weight > 0.0));
        }
        &weights[..count]
    }

    /// Writes the fractional variables, and gives their number. `fractional` has room for one more than the rows.
    #[inline(always)]
    pub fn write_fractional(&self, fractional: &mut [Fractional]) -> usize {
        let mut count = 0;
        for (&variable, &value) in self.basic.iter().zip(self.vector(VALUES).as_flattened()) {
            fractional[count] = Fractional { variable: variable as usize, value };
            count += usize::from(
                ((variable as usize) < self.variables) & ((value - 0.5).abs() < 0.5 - INTEGRALITY),
            );
        }
        count
    }

    /// The value of each variable that has a row or a column.
    pub fn values(&self) -> impl Iterator<Item = (usize, f64)> {
        let basic = self.basic.iter().copied().zip(self.vector(VALUES).as_flattened().iter().copied());
        let nonbasic = self.nonbasic.iter().map(|column| (column.variable, f64::from(column.is_at_one)));
        let all = basic.chain(nonbasic).map(|(variable, value)| (variable as usize, value));
        all.filter(|&(variable, _)| variable < self.variables)
    }
}

#[inline(always)]
fn add_and_square(target: &mut Block, factor: f64, source: Block, squares: &mut Block) {
    let old = *target;
    let sums: Block = lanes(|lane| factor.mul_add(source[lane], old[lane]));
    *target = sums;
    *squares = lanes(|lane| sums[lane].mul_add(sums[lane], squares[lane]));
}
