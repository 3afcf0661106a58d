//! One HiGHS model that keeps its basis from one solve to the next.

use highs::{Col, HighsModelStatus as Status, Model};

use super::{Answer, Fixing, bounds_of};
use crate::program::Rows;
use crate::solver::boxed_model;

struct Loaded {
    model: Model,
    columns: Vec<Col>,
    fixings: Vec<Fixing>,
}

/// The model is made when it is first needed, and again after HiGHS has failed on it.
#[derive(Default)]
pub(super) struct WarmHighs {
    loaded: Option<Loaded>,
    /// Those of the last optimum.
    pub reduced_costs: Vec<f64>,
}

impl WarmHighs {
    pub fn solve(&mut self, rows: &Rows, costs: &[f64], fixings: &[Fixing], point: &mut [f64]) -> Answer {
        // The interior-point method starts cold, which gets past a basis that the simplex is stuck on.
        for (solver, presolve) in [("simplex", "off"), ("ipm", "on")] {
            let Some(mut loaded) = self.loaded.take().or_else(|| Loaded::new(rows, costs)) else { break };
            loaded.fix(fixings);
            loaded.model.set_option("solver", solver);
            loaded.model.set_option("presolve", presolve);
            let Ok(solved) = loaded.model.try_solve() else { continue };
            let answer = match solved.status() {
                Status::Optimal => {
                    let solution = solved.get_solution();
                    point.copy_from_slice(solution.columns());
                    solution.dual_columns().clone_into(&mut self.reduced_costs);
                    Answer::Optimal(solved.objective_value())
                }
                Status::Infeasible => Answer::Infeasible,
                _ => Answer::Undecided,
            };
            self.loaded = Some(Loaded { model: solved.into(), ..loaded });
            if answer != Answer::Undecided {
                return answer;
            }
        }
        Answer::Undecided
    }
}

impl Loaded {
    fn new(rows: &Rows, costs: &[f64]) -> Option<Self> {
        let rows = rows.iter().map(|(entries, bound)| (entries.iter().copied(), bound));
        let (model, columns) = boxed_model(costs.iter().copied(), rows).ok()?;
        Some(Self { model, columns, fixings: vec![None; costs.len()] })
    }

    fn fix(&mut self, fixings: &[Fixing]) {
        for ((&column, current), &wanted) in self.columns.iter().zip(&mut self.fixings).zip(fixings) {
            if std::mem::replace(current, wanted) != wanted {
                let (lower, upper) = bounds_of(wanted);
                self.model.change_column_bounds(column, lower..=upper);
            }
        }
    }
}
