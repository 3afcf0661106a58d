//! One HiGHS model that keeps its basis from one solve to the next.

use highs::{Col, HighsModelStatus as Status, Model};

use super::{Fixing, box_of};
use crate::program::Rows;
use crate::solver::boxed_model;
use crate::{Error, Result};

pub(super) struct WarmHighs {
    /// Empty only after a failed solve.
    model: Option<Model>,
    columns: Vec<Col>,
    fixings: Vec<Fixing>,
}

impl WarmHighs {
    pub fn new(rows: &Rows, costs: &[f64]) -> Result<Self> {
        let rows = rows.iter().map(|(entries, bound)| (entries.iter().copied(), bound));
        let (model, columns) = boxed_model(costs.iter().copied(), rows)?;
        Ok(Self { model: Some(model), columns, fixings: vec![None; costs.len()] })
    }

    pub fn solve(&mut self, fixings: &[Fixing], point: &mut [f64]) -> Result<Option<f64>> {
        let mut model = self.model.take().ok_or_else(|| Error::solver("an earlier LP failed"))?;
        for ((&column, current), &wanted) in self.columns.iter().zip(&mut self.fixings).zip(fixings) {
            if std::mem::replace(current, wanted) != wanted {
                let (lower, upper) = box_of(wanted);
                model.change_column_bounds(column, lower..=upper);
            }
        }
        // The interior-point method starts cold, which gets past a basis that the simplex is stuck on.
        for (solver, presolve) in [("simplex", "off"), ("ipm", "on")] {
            model.set_option("solver", solver);
            model.set_option("presolve", presolve);
            let solved = model.try_solve().map_err(Error::solver)?;
            let answer = match solved.status() {
                Status::Optimal => {
                    point.copy_from_slice(solved.get_solution().columns());
                    Some(Some(solved.objective_value()))
                }
                Status::Infeasible => Some(None),
                _ => None,
            };
            model = solved.into();
            if let Some(answer) = answer {
                self.model = Some(model);
                return Ok(answer);
            }
        }
        Err(Error::solver("HiGHS could not decide a node's LP"))
    }
}
