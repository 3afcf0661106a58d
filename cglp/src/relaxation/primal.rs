//! A primal simplex on a dense condensed tableau, which moves one variable to a bound.
//!
//! The variables are numbered as in `tableau`: the program's, then each row's activity. Only
//! free variables have a column, so pivots get cheaper with each fixing. Nothing here is
//! trusted, and every instruction set gives the same bits.

use pulp::Simd;

use super::Fixing;
use super::columns::{Basics, add_and_measure};
use super::dense_rows::{DenseRows, RowWeight};
use super::tableau::{Block, LANES, add_blocks};
use crate::kernels::{Aligned, aligned};

/// How far a basic variable may leave its bounds, to allow a larger pivot.
const PRIMAL_TOLERANCE: f64 = 1e-9;
const MIN_PIVOT: f64 = 1e-9;

/// A variable, and the bound that it is to reach.
#[derive(Clone, Copy)]
pub(super) struct Goal {
    pub variable: usize,
    pub value: f64,
    /// 1 if the variable has to rise, -1 if it has to fall.
    pub sign: f64,
}

/// What came of one step towards a goal.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Step {
    /// The variable was at its goal already.
    Reached,
    /// No edge leads any closer.
    Blocked,
    /// The step ended where this variable met a bound.
    Moved { stopped_by: usize },
    /// Rounding left an edge with no end.
    Failed,
}

#[derive(Clone, Copy)]
enum Position {
    Row(usize),
    Column(usize),
    /// Fixed and non-basic, and so without a column.
    Dropped(f64),
}

#[derive(Clone, Copy)]
struct NonbasicColumn {
    variable: usize,
    value: f64,
    /// The way that the variable can move: 1 or -1.
    direction: f64,
    squared_length: f64,
}

pub(super) struct PrimalTableau {
    variables: usize,
    /// Column by column.
    entries: Aligned<Block>,
    columns: Vec<NonbasicColumn>,
    positions: Vec<Position>,
    /// The variable of each row.
    basic: Vec<usize>,
    basics: Basics,
    pivot_column: Aligned<Block>,
}

impl PrimalTableau {
    /// An empty tableau, for columns of `height` blocks.
    pub fn new(variables: usize, height: usize) -> Self {
        Self {
            variables,
            entries: aligned([0.0; LANES], 0),
            columns: Vec::new(),
            positions: Vec::new(),
            basic: Vec::new(),
            basics: Basics::new(height),
            pivot_column: aligned([0.0; LANES], height),
        }
    }

    /// Starts from the basis of all activities, at the corner of the box that is nearest to `near`.
    /// No row is enforced yet.
    #[inline(always)]
    pub fn reset<S: Simd>(&mut self, simd: S, rows: &DenseRows, fixings: &[Fixing], near: &[f64]) {
        self.entries.clear();
        self.columns.clear();
        self.positions.clear();
        self.basic.clear();
        self.basics.values.fill([0.0; LANES]);
        self.basics.lower.fill([f64::NEG_INFINITY; LANES]);
        self.basics.upper.fill([f64::INFINITY; LANES]);
        for (variable, fixing) in fixings.iter().enumerate() {
            let value = f64::from(fixing.unwrap_or(near[variable] > 0.5));
            add_blocks(&mut self.basics.values, value, rows.column(variable));
            if fixing.is_some() {
                self.positions.push(Position::Dropped(value));
            } else {
                self.positions.push(Position::Column(self.columns.len()));
                let start = self.entries.len();
                self.entries.resize(start + rows.height(), [0.0; LANES]);
                let squared_length =
                    add_and_measure(simd, &mut self.entries[start..], 1.0, rows.column(variable));
                self.columns.push(NonbasicColumn {
                    variable,
                    value,
                    direction: 1.0 - 2.0 * value,
                    squared_length,
                });
            }
        }
        self.basic.extend(self.variables..self.variables + rows.bounds.len());
        self.positions.extend((0..rows.bounds.len()).map(Position::Row));
    }

    /// Enforces every row that holds now, and returns the next row to repair: the row of `last` while it is
    /// violated, as switching could cycle, and then the most violated row.
    #[inline(always)]
    pub fn enforce_rows(&mut self, bounds: &[f64], last: Option<Goal>) -> Option<Goal> {
        let mut worst = (0.0, None);
        for (row, &variable) in self.basic.iter().enumerate() {
            if self.basics.upper.as_flattened()[row] < f64::INFINITY {
                continue;
            }
            let bound = bounds[variable - self.variables];
            let excess = self.basics.values.as_flattened()[row] - bound;
            let urgency =
                if last.is_some_and(|last| last.variable == variable) { f64::INFINITY } else { excess };
            if excess <= PRIMAL_TOLERANCE {
                self.basics.lower.as_flattened_mut()[row] = f64::NEG_INFINITY;
                self.basics.upper.as_flattened_mut()[row] = bound;
            } else if urgency > worst.0 {
                worst = (urgency, Some((row, Goal { variable, value: bound, sign: -1.0 })));
            }
        }
        let (row, goal) = worst.1?;
        // The row stops the steps when it comes to hold.
        self.basics.lower.as_flattened_mut()[row] = goal.value;
        Some(goal)
    }

    #[inline(always)]
    pub fn value(&self, variable: usize) -> f64 {
        match self.positions[variable] {
            Position::Row(row) => self.basics.values.as_flattened()[row],
            Position::Column(column) => self.columns[column].value,
            Position::Dropped(value) => value,
        }
    }

    /// Keeps a variable at the bound that it has reached.
    #[inline(always)]
    pub fn fix(&mut self, variable: usize, value: f64) {
        match self.positions[variable] {
            Position::Row(row) => {
                self.basics.lower.as_flattened_mut()[row] = value;
                self.basics.upper.as_flattened_mut()[row] = value;
            }
            Position::Column(column) => self.drop_column(column),
            Position::Dropped(_) => {}
        }
    }

    /// Follows the steepest edge towards the goal, as far as the bounds allow.
    #[inline(always)]
    pub fn step<S: Simd>(&mut self, simd: S, goal: Goal) -> Step {
        if goal.sign * (goal.value - self.value(goal.variable)) <= PRIMAL_TOLERANCE {
            return Step::Reached;
        }
        let entering = match self.positions[goal.variable] {
            Position::Row(row) => self.steepest_column(row, goal.sign),
            Position::Column(column) => Some(column),
            Position::Dropped(_) => None,
        };
        let Some(column) = entering else { return Step::Blocked };
        let NonbasicColumn { variable, value, direction, .. } = self.columns[column];
        let height = self.basics.values.len();
        self.pivot_column.copy_from_slice(&self.entries[column * height..][..height]);
        let own_range = if variable < self.variables { 1.0 } else { f64::INFINITY };
        match self.basics.stopping_row(simd, &self.pivot_column, direction, own_range, PRIMAL_TOLERANCE) {
            Some(row) => Step::Moved { stopped_by: self.pivot(simd, row, column) },
            None if variable < self.variables => {
                add_blocks(&mut self.basics.values, direction, &self.pivot_column);
                (self.columns[column].value, self.columns[column].direction) =
                    (value + direction, -direction);
                Step::Moved { stopped_by: variable }
            }
            None => Step::Failed,
        }
    }

    /// The weights on the original rows that should prove that a blocked goal is out of reach.
    #[inline(always)]
    pub fn write_weights(&self, goal: Goal, weights: &mut Vec<RowWeight>) {
        weights.clear();
        let Position::Row(row) = self.positions[goal.variable] else { return };
        for (column, entries) in self.columns.iter().zip(self.entries.chunks_exact(self.basics.values.len()))
        {
            let weight = goal.sign * entries.as_flattened()[row];
            if column.variable >= self.variables && weight > 0.0 {
                weights.push((column.variable - self.variables, weight));
            }
        }
        if goal.variable >= self.variables {
            weights.push((goal.variable - self.variables, 1.0));
        }
    }

    #[inline(always)]
    fn steepest_column(&self, row: usize, sign: f64) -> Option<usize> {
        let (entries, stride) = (self.entries.as_flattened(), self.basics.values.len() * LANES);
        let (mut steepest, mut best) = (0.0, 0);
        for (index, column) in self.columns.iter().enumerate() {
            let gain = sign * column.direction * entries[index * stride + row];
            // Written with no branch, as the processor could not predict one.
            let slope = gain * (gain.abs() - MIN_PIVOT).max(0.0) / (1.0 + column.squared_length);
            best = std::hint::select_unpredictable(slope > steepest, index, best);
            steepest = if slope > steepest { slope } else { steepest };
        }
        (steepest > 0.0).then_some(best)
    }

    /// Exchanges the row's variable with the column's, and gives the one that left the basis.
    #[inline(always)]
    fn pivot<S: Simd>(&mut self, simd: S, row: usize, column: usize) -> usize {
        let (entering, leaving) = (self.columns[column], self.basic[row]);
        let pivot = self.pivot_column.as_flattened()[row];
        let (lower, upper) = (self.basics.lower.as_flattened()[row], self.basics.upper.as_flattened()[row]);
        let bound = if pivot * entering.direction > 0.0 { upper } else { lower };
        let step = (bound - self.basics.values.as_flattened()[row]) / pivot;
        add_blocks(&mut self.basics.values, step, &self.pivot_column);
        self.basics.values.as_flattened_mut()[row] = entering.value + step;
        // An activity is non-basic only at its row's bound.
        (self.basics.lower.as_flattened_mut()[row], self.basics.upper.as_flattened_mut()[row]) =
            if entering.variable < self.variables { (0.0, 1.0) } else { (f64::NEG_INFINITY, entering.value) };

        // With these starting values, the one update below also gives the pivot's own row and column.
        let height = self.basics.values.len();
        let old_column = &mut self.entries[column * height..][..height];
        old_column.fill([0.0; LANES]);
        old_column.as_flattened_mut()[row] = -1.0;
        self.pivot_column.as_flattened_mut()[row] += 1.0;
        let scale = -1.0 / pivot;
        for (entries, column) in self.entries.chunks_exact_mut(height).zip(&mut self.columns) {
            let factor = scale * entries.as_flattened()[row];
            if factor != 0.0 {
                column.squared_length = add_and_measure(simd, entries, factor, &self.pivot_column);
            }
        }

        let direction = if leaving < self.variables { 1.0 - 2.0 * bound } else { -1.0 };
        self.columns[column] =
            NonbasicColumn { variable: leaving, value: bound, direction, ..self.columns[column] };
        self.basic[row] = entering.variable;
        self.positions[entering.variable] = Position::Row(row);
        self.positions[leaving] = Position::Column(column);
        if lower == upper {
            self.drop_column(column);
        }
        leaving
    }

    #[inline(always)]
    fn drop_column(&mut self, column: usize) {
        let (height, dropped) = (self.basics.values.len(), self.columns.swap_remove(column));
        let last = self.columns.len() * height;
        self.entries.copy_within(last.., column * height);
        self.entries.truncate(last);
        self.positions[dropped.variable] = Position::Dropped(dropped.value);
        if let Some(moved) = self.columns.get(column) {
            self.positions[moved.variable] = Position::Column(column);
        }
    }
}
