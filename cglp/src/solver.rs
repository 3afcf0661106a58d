//! Helpers that build HiGHS models, each of which runs on one thread.

use good_lp::solvers::highs::HighsProblem;
use good_lp::variable::UnsolvedProblem;
use good_lp::{Expression, Variable};
use highs::{Col, Model, RowProblem};

use crate::vectors::Entry;
use crate::{Error, Result};

/// good_lp's message for a solve that ends with no feasible point, as when a limit was reached before any.
pub(crate) const NO_SOLUTION: &str = "NoSolutionFound";

pub(crate) fn single_use_model(problem: UnsolvedProblem) -> HighsProblem {
    problem.using(good_lp::highs).set_threads(1)
}

pub(crate) fn expression(entries: impl IntoIterator<Item = Entry>, variables: &[Variable]) -> Expression {
    let mut sum = Expression::default();
    for (index, value) in entries {
        sum.add_mul(value, variables[index as usize]);
    }
    sum
}

/// Minimise `costs` over the unit box and rows of the form `entries <= bound`.
pub(crate) fn boxed_model(
    costs: impl IntoIterator<Item = f64>,
    rows: impl IntoIterator<Item = (impl IntoIterator<Item = Entry>, f64)>,
) -> Result<(Model, Vec<Col>)> {
    let mut problem = RowProblem::default();
    let columns: Vec<Col> = costs.into_iter().map(|cost| problem.add_column(cost, 0.0..=1.0)).collect();
    for (entries, bound) in rows {
        problem.add_row(..=bound, entries.into_iter().map(|(index, value)| (columns[index as usize], value)));
    }
    let mut model = problem.try_optimise(highs::Sense::Minimise).map_err(Error::solver)?;
    model.set_option("threads", 1);
    Ok((model, columns))
}
