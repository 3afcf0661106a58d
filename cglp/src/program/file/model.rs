//! A program as its file states it, with named variables of any kind.

use std::collections::HashMap;

use super::{SyntaxError, continuous, excerpt};
use crate::error::require;
use crate::program::names::{FileNames, RowName, VariableName};
use crate::program::{Program, Sense, is_usable};
use crate::vectors::Entry;
use crate::{Error, Result};

/// The most rows that a file may have, and the most variables of all kinds.
const MAX_DECLARED: usize = 1_000_000;
/// Solvers write infinity as a number of this size or more.
const INFINITE: f64 = 1e20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum VariableKind {
    Continuous,
    Integer,
    /// Zero, or within its bounds.
    SemiContinuous,
}

#[derive(Debug)]
pub(super) struct ModelColumn<'a> {
    pub name: &'a str,
    pub kind: VariableKind,
    pub lower: f64,
    pub upper: f64,
}

impl ModelColumn<'_> {
    /// Whether the search branches on the variable. A constant of 0 or 1 counts, and keeps its digit in a solution.
    pub fn is_binary(&self) -> bool {
        match self.kind {
            VariableKind::Integer => {
                [self.lower.ceil(), self.upper.floor()].iter().all(|end| (0.0..=1.0).contains(end))
            }
            VariableKind::Continuous => self.lower == self.upper && [0.0, 1.0].contains(&self.lower),
            VariableKind::SemiContinuous => false,
        }
    }

    /// Makes the variable binary, within any bounds that it already has.
    pub fn make_binary(&mut self) {
        self.kind = VariableKind::Integer;
        self.lower = self.lower.max(0.0);
        self.upper = self.upper.min(1.0);
    }
}

/// A sum of terms and a constant. A variable may have several terms.
#[derive(Clone, Debug, Default)]
pub(super) struct Linear {
    pub terms: Vec<Entry>,
    pub constant: f64,
}

/// `lower <= terms <= upper`.
#[derive(Debug)]
pub(super) struct Row<'a> {
    /// Empty if the row has no name.
    pub name: &'a str,
    pub line: usize,
    pub terms: Vec<Entry>,
    pub lower: f64,
    pub upper: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Comparison {
    AtMost,
    AtLeast,
    Equal,
}

impl Comparison {
    /// The comparison with its sides swapped.
    pub fn mirrored(self) -> Self {
        match self {
            Self::AtMost => Self::AtLeast,
            Self::AtLeast => Self::AtMost,
            Self::Equal => Self::Equal,
        }
    }

    /// Sets `lower`, `upper` or both to `value`, as the comparison says.
    pub fn apply(self, value: f64, lower: &mut f64, upper: &mut f64) {
        if self != Self::AtMost {
            *lower = or_infinite(value);
        }
        if self != Self::AtLeast {
            *upper = or_infinite(value);
        }
    }
}

pub(super) fn or_infinite(value: f64) -> f64 {
    if value.abs() < INFINITE { value } else { f64::INFINITY.copysign(value) }
}

/// `a + b`, or 0 if only rounding keeps them from cancelling.
pub(super) fn sum(a: f64, b: f64) -> f64 {
    let sum = a + b;
    if sum.abs() < 4.0 * f64::EPSILON * a.abs().min(b.abs()) { 0.0 } else { sum }
}

/// Leaves each variable one term at most, in the variables' order.
pub(super) fn combine(terms: &mut Vec<Entry>) {
    terms.sort_by_key(|term| term.0);
    terms.dedup_by(|later, kept| {
        if later.0 == kept.0 {
            kept.1 = sum(kept.1, later.1);
        }
        later.0 == kept.0
    });
    terms.retain(|term| term.1 != 0.0);
}

#[derive(Debug)]
pub(super) struct Model<'a> {
    pub sense: Sense,
    pub objective: Linear,
    pub columns: Vec<ModelColumn<'a>>,
    pub rows: Vec<Row<'a>>,
    indices: HashMap<&'a str, u32>,
}

impl<'a> Model<'a> {
    pub fn new() -> Self {
        Self {
            sense: Sense::Minimize,
            objective: Linear::default(),
            columns: Vec::new(),
            rows: Vec::new(),
            indices: HashMap::new(),
        }
    }

    pub fn find(&self, name: &str) -> Option<u32> {
        self.indices.get(name).copied()
    }

    /// The index of the variable `name`, which is added as continuous and non-negative if it is new.
    pub fn column(&mut self, name: &'a str, line: usize) -> Result<u32, SyntaxError> {
        if let Some(index) = self.find(name) {
            return Ok(index);
        }
        if self.columns.len() == MAX_DECLARED {
            return Err(SyntaxError::at(line, format!("the file has more than {MAX_DECLARED} variables")));
        }
        let index = self.columns.len() as u32;
        self.indices.insert(name, index);
        self.columns.push(ModelColumn {
            name,
            kind: VariableKind::Continuous,
            lower: 0.0,
            upper: f64::INFINITY,
        });
        Ok(index)
    }

    /// Adds a row with no bounds yet.
    pub fn add_row(
        &mut self,
        name: &'a str,
        line: usize,
        terms: Vec<Entry>,
    ) -> Result<&mut Row<'a>, SyntaxError> {
        if self.rows.len() == MAX_DECLARED {
            return Err(SyntaxError::at(line, format!("the file has more than {MAX_DECLARED} rows")));
        }
        Ok(self.rows.push_mut(Row { name, line, terms, lower: f64::NEG_INFINITY, upper: f64::INFINITY }))
    }

    pub fn into_program(mut self) -> Result<Program> {
        self.check_rows()?;
        continuous::substitute(&mut self)?;
        self.check_rows()?;

        let mut names = FileNames::default();
        // For each column, its index among those that are left.
        let mut places = Vec::with_capacity(self.columns.len());
        for column in &self.columns {
            places.push(names.variables.len() as u32);
            if column.is_binary() {
                let is_constant = column.kind == VariableKind::Continuous;
                names.variables.push(VariableName { name: column.name.to_owned(), is_constant });
            } else {
                names.substituted.push(column.name.to_owned());
            }
        }
        require(!names.variables.is_empty(), "the program has no 0-1 variables")?;
        let mut objective = vec![0.0; names.variables.len()];
        for &(column, cost) in &self.objective.terms {
            objective[places[column as usize] as usize] = cost;
        }
        let mut program = Program::new(self.sense, &objective)?;
        require(self.objective.constant.is_finite(), "the objective's constant is not finite")?;
        program.constant = self.objective.constant;

        let mut add = |name: &str, terms: &[Entry], lower: f64, upper: f64| {
            for (sign, bound) in [(1.0, upper), (-1.0, lower)] {
                if bound.is_finite() {
                    let entries =
                        terms.iter().map(|&(column, value)| (places[column as usize], sign * value));
                    program.rows.push(entries, sign * bound);
                    names.rows.push(RowName { name: name.to_owned(), is_negated: sign < 0.0 });
                }
            }
        };
        for row in &self.rows {
            add(row.name, &row.terms, row.lower, row.upper);
        }
        for (index, column) in (0..).zip(&self.columns).filter(|(_, column)| column.is_binary()) {
            let lower = if column.lower > 0.0 { 1.0 } else { f64::NEG_INFINITY };
            add("", &[(index, 1.0)], lower, if column.upper < 1.0 { 0.0 } else { f64::INFINITY });
        }
        program.names = names;
        Ok(program)
    }

    /// Combines the terms everywhere, and refuses numbers that no solver can work with.
    fn check_rows(&mut self) -> Result<(), Error> {
        combine(&mut self.objective.terms);
        for row in &mut self.rows {
            combine(&mut row.terms);
            if let Some(&(column, value)) = row.terms.iter().find(|term| !is_usable(term.1)) {
                let name = excerpt(self.columns[column as usize].name);
                let cause = format!(
                    "the row has the coefficient {value:e} for `{name}`; it must be below 1e15 in size"
                );
                return Err(SyntaxError::at(row.line, cause).into());
            }
            if !(row.lower < f64::INFINITY && row.upper > f64::NEG_INFINITY) {
                return Err(SyntaxError::at(
                    row.line,
                    "the row's right-hand side must be below 1e20 in size",
                )
                .into());
            }
        }
        Ok(())
    }
}
