//! Takes out the variables that modelling tools add to a 0-1 program: constants, slacks, and the objective itself.
//!
//! Each step keeps the feasible 0-1 points and the best objective value at each of them.

use super::excerpt;
use super::model::{Linear, Model, ModelColumn, VariableKind, combine, sum};
use crate::{Error, Result};

/// The most terms that may be looked at or added. Substitution can fill a sparse program.
const MAX_STEPS: usize = 20_000_000;

/// Leaves only binary variables in the rows and the objective, or fails with the name of one that cannot be substituted.
pub(super) fn substitute(model: &mut Model) -> Result<()> {
    let objective = match model.objective.terms[..] {
        [(column, _)] => Some(column as usize),
        _ => None,
    };
    let mut remaining = take_out_terms(model);
    let equalities = model.rows.iter().map(|row| row.lower == row.upper).collect();
    let mut state =
        Substitution { non_binary_counts: vec![0; model.rows.len()], equalities, objective, model, steps: 0 };
    for &(row, _) in remaining.iter().flat_map(|variable| &variable.terms) {
        state.non_binary_counts[row] += 1;
    }
    // Removing one variable may leave another alone in its row.
    while !remaining.is_empty() {
        let count = remaining.len();
        remaining.retain_mut(|variable| state.steps > MAX_STEPS || !state.remove(variable));
        if state.steps > MAX_STEPS {
            return Err(Error::Invalid(format!(
                "substituting the continuous variables would take more than the limit of {MAX_STEPS} terms"
            )));
        }
        if remaining.len() == count {
            return Err(refusal(&state.model.columns[remaining[0].column]));
        }
    }
    Ok(())
}

fn refusal(column: &ModelColumn) -> Error {
    let (name, ModelColumn { lower, upper, .. }) = (excerpt(column.name), column);
    let (kind, advice) = match column.kind {
        _ if lower > upper => {
            return Error::Invalid(format!("variable `{name}` must be at least {lower} and at most {upper}"));
        }
        VariableKind::Continuous => {
            ("continuous", ". If it is meant to be binary, check its spelling and declare it so")
        }
        VariableKind::Integer => ("a general integer", ""),
        VariableKind::SemiContinuous => ("semi-continuous", ""),
    };
    Error::Invalid(format!(
        "variable `{name}` is {kind} in [{lower}, {upper}]; only pure 0-1 programs can be searched{advice}"
    ))
}

/// A variable that is not binary.
struct Variable {
    column: usize,
    cost: f64,
    /// The rows that have the variable, each with its coefficient.
    terms: Vec<(usize, f64)>,
    lower: f64,
    upper: f64,
}

/// Moves the terms of the non-binary variables out of the model, and into a `Variable` each.
fn take_out_terms(model: &mut Model) -> Vec<Variable> {
    let mut variables: Vec<Option<Variable>> = Vec::new();
    for (index, column) in model.columns.iter().enumerate() {
        let (lower, upper) = match column.kind {
            VariableKind::Integer => (column.lower.ceil(), column.upper.floor()),
            VariableKind::Continuous | VariableKind::SemiContinuous => (column.lower, column.upper),
        };
        let variable = Variable { column: index, cost: 0.0, terms: Vec::new(), lower, upper };
        variables.push((!column.is_binary()).then_some(variable));
    }
    model.objective.terms.retain(|&(column, cost)| {
        let Some(variable) = &mut variables[column as usize] else { return true };
        variable.cost = cost;
        false
    });
    for (index, row) in model.rows.iter_mut().enumerate() {
        // A row with no bounds constrains nothing.
        if row.lower.is_infinite() && row.upper.is_infinite() {
            row.terms.clear();
        }
        row.terms.retain(|&(column, value)| {
            let Some(variable) = &mut variables[column as usize] else { return true };
            variable.terms.push((index, value));
            false
        });
    }
    variables.into_iter().flatten().collect()
}

/// The least and the greatest value of `factor` times a number from `lower` to `upper`.
fn scaled(factor: f64, lower: f64, upper: f64) -> (f64, f64) {
    if factor > 0.0 { (factor * lower, factor * upper) } else { (factor * upper, factor * lower) }
}

struct Substitution<'m, 'a> {
    model: &'m mut Model<'a>,
    /// For each row, how many variables that are not binary it still has.
    non_binary_counts: Vec<usize>,
    /// For each row, whether the file has it as an equality.
    equalities: Vec<bool>,
    /// The objective's variable, if it has only one.
    objective: Option<usize>,
    steps: usize,
}

impl Substitution<'_, '_> {
    /// Whether the variable could be taken out.
    fn remove(&mut self, variable: &mut Variable) -> bool {
        self.steps += 1 + variable.terms.len();
        let kind = self.model.columns[variable.column].kind;
        if kind == VariableKind::Continuous {
            self.take_rows_as_bounds(variable);
        }
        if kind != VariableKind::SemiContinuous && variable.lower == variable.upper {
            return self.fix(variable, variable.lower);
        }
        if kind != VariableKind::Continuous || variable.lower > variable.upper {
            return false;
        }
        let defines = |&(row, _): &(usize, f64)| {
            self.non_binary_counts[row] == 1 && self.model.rows[row].lower == self.model.rows[row].upper
        };
        if let Some(position) = variable.terms.iter().position(defines) {
            let (row, coefficient) = variable.terms.swap_remove(position);
            self.define(variable, row, coefficient);
            return true;
        }
        // In any other place, a continuous variable is likelier to be a misspelt binary one.
        match variable.terms[..] {
            [] => variable.cost == 0.0,
            [(row, coefficient)] if variable.cost == 0.0 && self.equalities[row] => {
                self.widen(row, coefficient, variable);
                true
            }
            [(row, coefficient)]
                if self.non_binary_counts[row] == 1 && self.objective == Some(variable.column) =>
            {
                self.remove_objective(variable, row, coefficient)
            }
            _ => false,
        }
    }

    /// The objective pushes its variable until the row is tight, unless the variable's own bound can come first.
    fn remove_objective(&mut self, variable: &mut Variable, row: usize, coefficient: f64) -> bool {
        let is_pushed_down = self.model.sense.sign() * variable.cost > 0.0;
        let limits = &self.model.rows[row];
        let side = if is_pushed_down == (coefficient > 0.0) { limits.lower } else { limits.upper };
        let (least, most) = range(&self.solved_for(row, coefficient, side));
        let is_tight =
            side.is_finite() && if is_pushed_down { least >= variable.lower } else { most <= variable.upper };
        if is_tight {
            (self.model.rows[row].lower, self.model.rows[row].upper) = (side, side);
            variable.terms.clear();
            self.define(variable, row, coefficient);
        }
        is_tight
    }

    /// A row with no other variable is only a bound.
    fn take_rows_as_bounds(&mut self, variable: &mut Variable) {
        let Variable { terms, lower, upper, .. } = variable;
        terms.retain(|&(index, coefficient)| {
            let row = &mut self.model.rows[index];
            let (least, most) = scaled(coefficient.signum(), row.lower, row.upper);
            let (least, most) = (lower.max(least / coefficient.abs()), upper.min(most / coefficient.abs()));
            // A row that contradicts the bounds stays, and makes the program infeasible.
            if self.non_binary_counts[index] > 1 || !row.terms.is_empty() || least > most {
                return true;
            }
            *lower = least;
            *upper = most;
            row.lower = f64::NEG_INFINITY;
            row.upper = f64::INFINITY;
            false
        });
    }

    /// Returns false, and does nothing, if the value is infinite.
    fn fix(&mut self, variable: &Variable, value: f64) -> bool {
        if value.is_finite() {
            self.replace(variable, &Linear { terms: Vec::new(), constant: value });
        }
        value.is_finite()
    }

    /// Replaces the variable by what an equality says it is. That row then enforces the variable's bounds.
    fn define(&mut self, variable: &Variable, row: usize, coefficient: f64) {
        let value = self.solved_for(row, coefficient, self.model.rows[row].lower);
        self.replace(variable, &value);
        self.widen(row, coefficient, variable);
    }

    /// The value of the row's one variable that is not binary, if the row equals `side`.
    fn solved_for(&mut self, row: usize, coefficient: f64, side: f64) -> Linear {
        let terms = &mut self.model.rows[row].terms;
        self.steps += terms.len();
        combine(terms);
        let terms = terms.iter().map(|&(column, value)| (column, -value / coefficient)).collect();
        Linear { terms, constant: side / coefficient }
    }

    /// Drops the variable from a row, which then holds wherever some value of it would make it hold.
    fn widen(&mut self, index: usize, coefficient: f64, variable: &Variable) {
        let (least, most) = scaled(coefficient, variable.lower, variable.upper);
        let row = &mut self.model.rows[index];
        (row.lower, row.upper) = (sum(row.lower, -most), sum(row.upper, -least));
        self.non_binary_counts[index] -= 1;
    }

    fn replace(&mut self, variable: &Variable, value: &Linear) {
        let times = |factor: f64| value.terms.iter().map(move |&(column, value)| (column, factor * value));
        self.model.objective.terms.extend(times(variable.cost));
        self.model.objective.constant = sum(self.model.objective.constant, variable.cost * value.constant);
        for &(index, coefficient) in &variable.terms {
            self.steps += value.terms.len();
            if self.steps > MAX_STEPS {
                return;
            }
            let (row, shift) = (&mut self.model.rows[index], -coefficient * value.constant);
            row.terms.extend(times(coefficient));
            (row.lower, row.upper) = (sum(row.lower, shift), sum(row.upper, shift));
            self.non_binary_counts[index] -= 1;
        }
    }
}

/// The least and the greatest value over all 0-1 points.
fn range(value: &Linear) -> (f64, f64) {
    let (mut least, mut most) = (value.constant, value.constant);
    for &(_, coefficient) in &value.terms {
        least += coefficient.min(0.0);
        most += coefficient.max(0.0);
    }
    (least, most)
}
