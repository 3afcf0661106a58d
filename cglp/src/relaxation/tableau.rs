//! A dual simplex on a dense condensed tableau.
//!
//! The variables are the program's `n`, each in a box, then one activity for
//! each row, with an upper bound only. The tableau gives the basic ones as
//! `T` times the `n` non-basic ones. A change of fixings keeps the basis dual
//! feasible, since a boxed variable can always sit at the bound that its reduced
//! cost asks for; so each solve starts where the last one ended.
//!
//! Nothing here is trusted: `dense` checks each answer against the original rows.
//! Sums run in a fixed order with no fused multiply-add, so that every
//! instruction set gives the same bits.

use super::{Fixing, bounds_of};
use crate::kernels::Aligned;

/// Rows are padded to blocks that stay in vector registers during a pivot.
pub(super) const LANES: usize = 8;
pub(super) type Block = [f64; LANES];

const PRIMAL_TOLERANCE: f64 = 1e-9;
const DUAL_TOLERANCE: f64 = 1e-11;
const MIN_PIVOT: f64 = 1e-8;

/// `target += factor * source`
#[inline(always)]
pub(super) fn add_blocks(target: &mut [Block], factor: f64, source: &[Block]) {
    for (target, source) in target.iter_mut().zip(source) {
        // Whole blocks are read before any is written, or possible aliasing keeps the loop from being vectorised.
        let (old, source) = (*target, *source);
        *target = std::array::from_fn(|lane| old[lane] + factor * source[lane]);
    }
}

/// `std::array::from_fn` may not be inlined, and would then lose the instruction set of its caller.
#[inline(always)]
pub(super) fn lanes(of_lane: impl Fn(usize) -> f64) -> Block {
    [of_lane(0), of_lane(1), of_lane(2), of_lane(3), of_lane(4), of_lane(5), of_lane(6), of_lane(7)]
}

/// How a solve ended.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Termination {
    Optimal,
    /// The basic variable of `row` cannot move in the direction `sign` to its bound.
    Infeasible {
        row: usize,
        sign: f64,
    },
    Stalled,
}

#[derive(Clone, Copy)]
enum Position {
    Row(usize),
    Column(usize),
}

#[derive(Clone)]
pub(super) struct Tableau {
    /// Column by column.
    entries: Aligned<Block>,
    /// The variable of each row, and of each column.
    basic: Vec<usize>,
    nonbasic: Vec<usize>,
    positions: Vec<Position>,
    fixings: Vec<Fixing>,
    row_bounds: Vec<f64>,
    // For each row: its variable's value and bounds, and its steepest-edge weight.
    values: Vec<Block>,
    lower: Vec<Block>,
    upper: Vec<Block>,
    weights: Vec<Block>,
    // For each column: its variable's value and reduced cost, and the way it can move: 1, -1 or 0.
    nonbasic_values: Vec<f64>,
    reduced_costs: Vec<f64>,
    directions: Vec<f64>,
    pivot_row: Vec<f64>,
    pivot_column: Vec<Block>,
    /// Pivots since the start, each of which adds rounding errors.
    pub pivots: usize,
}

impl Tableau {
    /// The basis of all activities, with every variable fixed to 0. `columns` is the matrix.
    pub fn new(columns: &[Block], row_bounds: &[f64], costs: &[f64]) -> Self {
        let (rows, variables) = (row_bounds.len(), costs.len());
        let blocks = columns.len() / variables;
        let mut upper = vec![[f64::INFINITY; LANES]; blocks];
        upper.as_flattened_mut()[..rows].copy_from_slice(row_bounds);
        Self {
            entries: Aligned::from_slice(64, columns),
            basic: (variables..variables + rows).collect(),
            nonbasic: (0..variables).collect(),
            positions: (0..variables).map(Position::Column).collect(),
            fixings: vec![Some(false); variables],
            row_bounds: row_bounds.to_vec(),
            values: vec![[0.0; LANES]; blocks],
            lower: vec![[f64::NEG_INFINITY; LANES]; blocks],
            upper,
            weights: vec![[1.0; LANES]; blocks],
            nonbasic_values: vec![0.0; variables],
            reduced_costs: costs.to_vec(),
            directions: vec![0.0; variables],
            pivot_row: vec![0.0; variables],
            pivot_column: vec![[0.0; LANES]; blocks],
            pivots: 0,
        }
    }

    #[inline(always)]
    pub fn solve(&mut self, fixings: &[Fixing]) -> Termination {
        for (variable, &fixing) in fixings.iter().enumerate() {
            if self.fixings[variable] != fixing {
                self.refix(variable, fixing);
            }
        }
        for _ in 0..50 + 4 * (self.basic.len() + self.nonbasic.len()) {
            let Some(row) = self.leaving_row() else { return Termination::Optimal };
            let sign =
                if self.values.as_flattened()[row] < self.lower.as_flattened()[row] { 1.0 } else { -1.0 };
            let Some(column) = self.entering_column(row, sign) else {
                return Termination::Infeasible { row, sign };
            };
            self.pivot(row, column, sign);
        }
        Termination::Stalled
    }

    #[inline(always)]
    pub fn write_point(&self, point: &mut [f64]) {
        for (value, &position) in point.iter_mut().zip(&self.positions) {
            *value = match position {
                Position::Row(row) => self.values.as_flattened()[row],
                Position::Column(column) => self.nonbasic_values[column],
            };
        }
    }

    /// The weights on the original rows that should prove `end`.
    #[inline(always)]
    pub fn write_multipliers(&self, end: Termination, multipliers: &mut Vec<(usize, f64)>) {
        let variables = self.nonbasic.len();
        multipliers.clear();
        for (column, &variable) in self.nonbasic.iter().enumerate() {
            let weight = match end {
                Termination::Infeasible { sign, .. } => sign * self.pivot_row[column],
                _ => -self.reduced_costs[column],
            };
            if variable >= variables && weight > 0.0 {
                multipliers.push((variable - variables, weight));
            }
        }
        if let Termination::Infeasible { row, .. } = end {
            multipliers.extend(self.basic[row].checked_sub(variables).map(|original| (original, 1.0)));
        }
    }

    #[inline(always)]
    fn bounds(&self, variable: usize) -> (f64, f64) {
        match variable.checked_sub(self.fixings.len()) {
            Some(row) => (f64::NEG_INFINITY, self.row_bounds[row]),
            None => bounds_of(self.fixings[variable]),
        }
    }

    #[inline(always)]
    fn refix(&mut self, variable: usize, fixing: Fixing) {
        self.fixings[variable] = fixing;
        match self.positions[variable] {
            Position::Row(row) => {
                (self.lower.as_flattened_mut()[row], self.upper.as_flattened_mut()[row]) = bounds_of(fixing)
            }
            Position::Column(column) => {
                // With no reduced cost either bound will do, and staying put breaks no row.
                let cost = self.reduced_costs[column];
                let value = f64::from(
                    fixing.unwrap_or(cost < 0.0 || cost == 0.0 && self.nonbasic_values[column] == 1.0),
                );
                self.directions[column] = if fixing.is_some() { 0.0 } else { 1.0 - 2.0 * value };
                let step = value - std::mem::replace(&mut self.nonbasic_values[column], value);
                if step != 0.0 {
                    let blocks = self.values.len();
                    add_blocks(&mut self.values, step, &self.entries[column * blocks..][..blocks]);
                }
            }
        }
    }

    /// The row that is furthest outside its bounds, for the length of its edge.
    #[inline(always)]
    fn leaving_row(&mut self) -> Option<usize> {
        let mut best = [0.0; LANES];
        let scores = &mut self.pivot_column;
        for ((((scores, &values), &lower), &upper), &weights) in
            scores.iter_mut().zip(&self.values).zip(&self.lower).zip(&self.upper).zip(&self.weights)
        {
            let excess = lanes(|lane| larger(lower[lane] - values[lane], values[lane] - upper[lane]));
            let excess = lanes(|lane| if excess[lane] > PRIMAL_TOLERANCE { excess[lane] } else { 0.0 });
            let own = lanes(|lane| excess[lane] * excess[lane] / weights[lane]);
            (*scores, best) = (own, lanes(|lane| larger(own[lane], best[lane])));
        }
        let best = best.into_iter().fold(0.0, larger);
        if best > 0.0 {
            scores.as_flattened()[..self.basic.len()].iter().position(|&score| score == best)
        } else {
            None
        }
    }

    /// Harris's ratio test: among the columns that nearly tie, the largest pivot.
    #[inline(always)]
    fn entering_column(&mut self, row: usize, sign: f64) -> Option<usize> {
        let stride = self.values.len() * LANES;
        for (entry, column) in self.pivot_row.iter_mut().zip(self.entries.as_flattened().chunks_exact(stride))
        {
            *entry = column[row];
        }
        let columns = || self.pivot_row.iter().zip(&self.directions).zip(&self.reduced_costs);
        // Reciprocals of the ratios, so that a column that cannot enter needs no branch: its reciprocal is at most 0.
        let mut steepest = [0.0; 4];
        let slope = |entry: f64, direction: f64, cost: f64| {
            let pivot = sign * entry * direction;
            (if pivot > MIN_PIVOT { pivot } else { 0.0 }) / (larger(cost * direction, 0.0) + DUAL_TOLERANCE)
        };
        let quads = self
            .pivot_row
            .as_chunks::<4>()
            .0
            .iter()
            .zip(self.directions.as_chunks::<4>().0)
            .zip(self.reduced_costs.as_chunks::<4>().0);
        for ((entries, directions), costs) in quads {
            for lane in 0..4 {
                steepest[lane] = larger(slope(entries[lane], directions[lane], costs[lane]), steepest[lane]);
            }
        }
        let rest = columns()
            .skip(self.pivot_row.len() / 4 * 4)
            .map(|((&entry, &direction), &cost)| slope(entry, direction, cost));
        let [a, b, c, d] = steepest;
        let steepest = rest.fold(larger(larger(a, b), larger(c, d)), larger);
        let mut best = (MIN_PIVOT, None);
        for (column, ((entry, direction), cost)) in columns().enumerate() {
            let pivot = sign * entry * direction;
            if (pivot > best.0) & (cost * direction * steepest <= pivot * (1.0 + 1e-14)) {
                best = (pivot, Some(column));
            }
        }
        best.1
    }

    #[inline(always)]
    fn pivot(&mut self, row: usize, column: usize, sign: f64) {
        let blocks = self.values.len();
        let (leaving, entering) = (self.basic[row], self.nonbasic[column]);
        let pivot = self.pivot_row[column];
        let old_column = &mut self.entries[column * blocks..][..blocks];
        self.pivot_column.copy_from_slice(old_column);
        // With these starting values, the one update below also gives the pivot's own row and column.
        old_column.fill([0.0; LANES]);
        old_column.as_flattened_mut()[row] = -1.0;
        self.pivot_row[column] = -1.0;

        let (lower, upper) = self.bounds(leaving);
        let target = if sign > 0.0 { lower } else { upper };
        let step = (target - self.values.as_flattened()[row]) / pivot;
        add_blocks(&mut self.values, step, &self.pivot_column);
        self.values.as_flattened_mut()[row] =
            std::mem::replace(&mut self.nonbasic_values[column], target) + step;
        self.pivot_column.as_flattened_mut()[row] += 1.0;

        (self.lower.as_flattened_mut()[row], self.upper.as_flattened_mut()[row]) = self.bounds(entering);
        self.directions[column] = if lower == upper { 0.0 } else { sign };
        (self.basic[row], self.nonbasic[column]) = (entering, leaving);
        for (variable, position) in [(entering, Position::Row(row)), (leaving, Position::Column(column))] {
            if let Some(known) = self.positions.get_mut(variable) {
                *known = position;
            }
        }

        let (entering_cost, scale) = (std::mem::take(&mut self.reduced_costs[column]), -1.0 / pivot);
        for (factor, cost) in self.pivot_row.iter_mut().zip(&mut self.reduced_costs) {
            *factor *= scale;
            *cost += entering_cost * *factor;
        }
        self.update_entries();
        self.pivots += 1;
    }

    /// Adds the pivot column times the scaled pivot row, and measures each row over the columns that can move.
    #[inline(always)]
    fn update_entries(&mut self) {
        let blocks = self.values.len();
        for (block, (weights, &source)) in self.weights.iter_mut().zip(&self.pivot_column).enumerate() {
            let mut squares = [1.0; LANES];
            for ((column, &factor), &direction) in
                self.entries.chunks_exact_mut(blocks).zip(&self.pivot_row).zip(&self.directions)
            {
                let mut entries = column[block];
                for lane in 0..LANES {
                    entries[lane] += factor * source[lane];
                    let moving = direction * entries[lane];
                    squares[lane] += moving * moving;
                }
                column[block] = entries;
            }
            *weights = squares;
        }
    }
}

/// `f64::max` without its care for NaN, which costs several instructions.
#[inline(always)]
pub(super) fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}
