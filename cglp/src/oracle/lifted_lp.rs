//! The lifted system as one LP for HiGHS.

use std::time::Instant;

use good_lp::{ProblemVariables, ResolutionError, Solution, SolutionStatus, SolverModel, variable};

use crate::Result;
use crate::deadline::Deadline;
use crate::lift::Lifted;
use crate::relaxation::{Feasibility, Fixing, bounds_of};
use crate::solver::{NO_SOLUTION, expression, single_use_model};

/// Whether HiGHS finds `lifted` feasible with its first columns fixed.
pub(crate) fn solve_lifted(lifted: &Lifted, fixings: &[Fixing], deadline: Deadline) -> Result<Feasibility> {
    // The simplex now and then ends as `Unknown` on these LPs; the interior-point method settles most of them.
    let mut solvers = ["simplex", "ipm"].into_iter().peekable();
    while let Some(&solver) = solvers.peek() {
        let (started, seconds) = (Instant::now(), deadline.seconds_left());
        let mut variables = ProblemVariables::new();
        let mut columns = Vec::with_capacity(lifted.columns);
        for column in 0..lifted.columns {
            let (lower, upper) = fixings.get(column).map_or((0.0, 1.0), |&fixing| bounds_of(fixing));
            columns.push(variables.add(variable().min(lower).max(upper)));
        }
        let mut model =
            single_use_model(variables.minimise(0)).set_option("solver", solver).set_time_limit(seconds);
        for (entries, bound) in lifted.rows.iter() {
            model.add_constraint(expression(entries.iter().copied(), &columns).leq(bound));
        }
        match model.solve().map(|solution| solution.status()) {
            Ok(SolutionStatus::Optimal | SolutionStatus::GapLimit) => return Ok(Feasibility::Feasible),
            Err(ResolutionError::Infeasible) => return Ok(Feasibility::Infeasible),
            // HiGHS's own clock runs on while the process is frozen.
            Ok(SolutionStatus::TimeLimit) => deadline.check()?,
            // good_lp says this both at a limit and where HiGHS's optimum is not feasible after all.
            Err(ResolutionError::Other(NO_SOLUTION)) if started.elapsed().as_secs_f64() >= seconds => {
                deadline.check()?
            }
            _ => drop(solvers.next()),
        }
    }
    Ok(Feasibility::Undecided)
}
