//! 0-1 programs: optimise `c x` subject to `A x <= b`.

mod file;
mod knapsack;
mod names;
mod reference;

pub use knapsack::RightHandSide;
use names::{FileNames, VariableName};
pub use reference::{HighsReport, HighsSearch, Reference};

use crate::Result;
use crate::error::{Limit, require};
use crate::sparse_rows::SparseRows;
use crate::vectors::{Entry, entries_of};

const VARIABLES: Limit = Limit {
    what: "the program",
    unit: "variables",
    max: 10_000,
    advice: "This search suits programs with up to a few hundred.",
};

/// The direction of the objective.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sense {
    /// Smaller is better.
    Minimize,
    /// Larger is better.
    Maximize,
}

impl Sense {
    fn sign(self) -> f64 {
        match self {
            Self::Minimize => 1.0,
            Self::Maximize => -1.0,
        }
    }
}

/// The rows `A x <= b`.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Rows {
    pub matrix: SparseRows,
    pub bounds: Vec<f64>,
}

impl Rows {
    pub fn push(&mut self, entries: impl IntoIterator<Item = Entry>, bound: f64) {
        self.matrix.push(entries);
        self.bounds.push(bound);
    }

    pub fn len(&self) -> usize {
        self.bounds.len()
    }

    pub fn iter(&self) -> impl Iterator<Item = (&[Entry], f64)> {
        self.matrix.iter().zip(self.bounds.iter().copied())
    }

    /// The same rows, each with its largest coefficient in `[1, 2)`, so that a
    /// solver's absolute tolerances mean the same for all. Powers of two lose no digit.
    pub fn equilibrated(&self) -> Self {
        self.scaled(|scale| scale)
    }

    fn scaled(&self, adjust: impl Fn(f64) -> f64) -> Self {
        let mut scaled = Self::default();
        for (entries, bound) in self.iter() {
            let scale = adjust(power_of_two_scale(entries.iter().map(|entry| entry.1)));
            // A bound beyond the row's reach says no more than one just beyond it.
            let reach = 1.0 + entries.iter().map(|entry| scale * entry.1.abs()).sum::<f64>();
            scaled.push(
                entries.iter().map(|&(index, value)| (index, scale * value)),
                (scale * bound).clamp(-reach, reach),
            );
        }
        scaled
    }
}

/// The power of two that brings the largest of `values` into `[1, 2)`.
pub(crate) fn power_of_two_scale(values: impl Iterator<Item = f64>) -> f64 {
    let largest = values.fold(0.0, |largest: f64, value| largest.max(value.abs()));
    if largest.is_normal() { 2.0_f64.powi(-(largest.log2().floor() as i32)) } else { 1.0 }
}

/// The size against which differences in cost are measured. It is 1, unless the objective has small coefficients.
pub(crate) fn cost_unit(costs: &[f64]) -> f64 {
    let sizes = || costs.iter().map(|cost| cost.abs()).filter(|size| size.is_normal());
    let largest = sizes().reduce(f64::max).unwrap_or(1.0);
    let smallest = sizes().fold(largest, f64::min);
    // Far enough below the largest, rounding in the LPs hides a coefficient anyway.
    (1e3 * smallest).clamp(1e-6 * largest, largest).min(1.0)
}

/// A pure 0-1 linear program. Objective values are given in its own sense,
/// with its constant.
#[derive(Clone, Debug, PartialEq)]
pub struct Program {
    sense: Sense,
    constant: f64,
    /// The objective to minimise. A *cost* is a value of this objective, without the constant.
    pub(crate) costs: Vec<f64>,
    pub(crate) rows: Rows,
    /// The [`cost_unit`] of the costs.
    unit: f64,
    names: FileNames,
}

impl Program {
    /// A program with this objective and no rows yet.
    pub fn new(sense: Sense, objective: &[f64]) -> Result<Self> {
        require(!objective.is_empty(), "the program has no variables")?;
        VARIABLES.check(objective.len() as f64)?;
        require(
            objective.iter().all(|&value| is_usable(value)),
            "the objective's coefficients must be below 1e15 in size",
        )?;
        let costs = objective.iter().map(|value| sense.sign() * value).collect();
        let rows = Rows::default();
        let unit = cost_unit(objective);
        Ok(Self { sense, constant: 0.0, costs, rows, unit, names: FileNames::default() })
    }

    /// Adds the row `coefficients . x <= bound`.
    pub fn add_row(&mut self, coefficients: &[f64], bound: f64) -> Result<()> {
        require(coefficients.len() == self.variables(), "a row needs one coefficient for each variable")?;
        require(
            coefficients.iter().chain([&bound]).all(|&value| is_usable(value)),
            "a row's numbers must be below 1e15 in size",
        )?;
        self.rows.push(entries_of(coefficients), bound);
        Ok(())
    }

    /// The direction of the objective.
    pub fn sense(&self) -> Sense {
        self.sense
    }

    /// The number of variables.
    pub fn variables(&self) -> usize {
        self.costs.len()
    }

    /// The number of rows. An equality or a range counts as two.
    pub fn rows(&self) -> usize {
        self.rows.len()
    }

    /// The objective's coefficients, and its constant.
    pub fn objective(&self) -> (Vec<f64>, f64) {
        (self.costs.iter().map(|cost| self.sense.sign() * cost + 0.0).collect(), self.constant)
    }

    /// Each row as its variables with their coefficients, and the bound that their sum may not exceed.
    pub fn inequalities(&self) -> impl Iterator<Item = (&[(u32, f64)], f64)> {
        self.rows.iter()
    }

    /// The objective's value at `point`, if that is feasible.
    pub fn evaluate(&self, point: &[bool]) -> Option<f64> {
        self.cost_at(point).map(|cost| self.objective_of(cost))
    }

    /// The names of the variables that are 1 at `point`: the file's, or else `x1`, `x2` and so on.
    /// A continuous variable that stands for a constant is left out.
    pub fn ones(&self, point: &[bool]) -> Vec<String> {
        let is_constant = |index| {
            self.names.variables.get(index).is_some_and(|variable: &VariableName| variable.is_constant)
        };
        let ones = (0..point.len()).filter(|&index| point[index] && !is_constant(index));
        ones.map(|index| self.names.variable(index)).collect()
    }

    /// The variables of the program's file that were not binary, and were substituted out.
    pub fn substituted(&self) -> &[String] {
        &self.names.substituted
    }

    /// A search treats objective values as equal if they differ by less than this tolerance. It is a millionth, or less
    /// if the objective has small coefficients.
    pub fn tolerance(&self) -> f64 {
        1e-6 * self.unit
    }

    /// By how much a solution that is better than another has to be so, if the costs are whole numbers.
    /// This is a little less than their greatest common divisor, as the LPs' bounds are rounded.
    pub(crate) fn least_gain(&self) -> Option<f64> {
        let mut divisor = 0.0;
        for cost in &self.costs {
            let mut other = Some(cost.abs()).filter(|size| size.fract() == 0.0)?;
            while other > 0.0 {
                (divisor, other) = (other, divisor % other);
            }
        }
        Some(0.999 * divisor - 1e-8 * self.costs.iter().map(|cost| cost.abs()).sum::<f64>())
    }

    pub(crate) fn cost_at(&self, point: &[bool]) -> Option<f64> {
        let holds = |(entries, bound): (&[Entry], f64)| {
            let activity: f64 =
                entries.iter().filter(|entry| point[entry.0 as usize]).map(|entry| entry.1).sum();
            let largest = entries.iter().fold(0.0, |largest: f64, entry| largest.max(entry.1.abs()));
            activity <= bound + 1e-7 * largest.min(1.0) + 1e-14 * largest
        };
        (point.len() == self.variables() && self.rows.iter().all(holds))
            .then(|| self.costs.iter().zip(point).filter(|pair| *pair.1).map(|pair| pair.0).sum())
    }

    pub(crate) fn objective_of(&self, cost: f64) -> f64 {
        // Adding zero turns -0 into 0.
        self.sense.sign() * cost + self.constant + 0.0
    }

    /// A little more than `cost`, for comparing with a cutoff.
    pub(crate) fn with_tolerance(&self, cost: f64) -> f64 {
        cost + 1e-6 * self.objective_of(cost).abs().max(self.unit)
    }

    pub(crate) fn cost_of(&self, objective: f64) -> f64 {
        self.sense.sign() * (objective - self.constant)
    }
}

/// HiGHS refuses larger coefficients.
fn is_usable(value: f64) -> bool {
    value.abs() < 1e15
}
