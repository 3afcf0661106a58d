//! The optimum according to HiGHS's MIP solver.

use std::time::Duration;

use good_lp::{ProblemVariables, ResolutionError, Solution, SolutionStatus, SolverModel, variable};

use super::{Program, power_of_two_scale};
use crate::solver::{NO_SOLUTION, expression, single_use_model};
use crate::vectors::entries_of;
use crate::{Error, Result};

/// What an independent solver found.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reference {
    /// The optimal objective value.
    Optimal(f64),
    /// No 0-1 point is feasible.
    Infeasible,
    /// The solver ran out of time, or its point is feasible only within its tolerance.
    Unknown,
}

impl Program {
    /// Solves the program with HiGHS's MIP solver, to a gap of zero.
    pub fn reference(&self, time_limit: Option<Duration>) -> Result<Reference> {
        let mut variables = ProblemVariables::new();
        let x = variables.add_vector(variable().binary(), self.variables());
        // HiGHS's tolerances on the objective are absolute.
        let scale = power_of_two_scale([self.unit].into_iter());
        let costs = entries_of(&self.costs).map(|(index, cost)| (index, scale * cost));
        let mut model = single_use_model(variables.minimise(expression(costs, &x)))
            .set_option("mip_rel_gap", 0.0)
            .set_time_limit(time_limit.map_or(f64::INFINITY, |limit| limit.as_secs_f64()));
        // Small rows are scaled up, lest HiGHS's absolute tolerance swallow them.
        for (entries, bound) in self.rows.scaled(|scale| scale.max(1.0)).iter() {
            model.add_constraint(expression(entries.iter().copied(), &x).leq(bound));
        }
        match model.solve() {
            Ok(solution) if matches!(solution.status(), SolutionStatus::TimeLimit) => Ok(Reference::Unknown),
            Ok(solution) => {
                let point: Vec<bool> = x.iter().map(|&x| solution.value(x) > 0.5).collect();
                Ok(self.evaluate(&point).map_or(Reference::Unknown, Reference::Optimal))
            }
            Err(ResolutionError::Infeasible) => Ok(Reference::Infeasible),
            Err(ResolutionError::Other(NO_SOLUTION)) => Ok(Reference::Unknown),
            Err(error) => Err(Error::solver(error)),
        }
    }
}
