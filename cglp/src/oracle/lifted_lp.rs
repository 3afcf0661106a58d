//! The lifted system as one LP for HiGHS.

use highs::HighsModelStatus as Status;

use crate::Result;
use crate::deadline::Deadline;
use crate::lift::Lifted;
use crate::relaxation::{Feasibility, Fixing, box_of};
use crate::solver::boxed_model;

/// What HiGHS finds of `lifted` with its first columns fixed.
pub(crate) fn solve_lifted(lifted: &Lifted, fixings: &[Fixing], deadline: Deadline) -> Result<Feasibility> {
    // The simplex now and then ends as `Unknown` on these LPs; the interior-point method settles most of them.
    let mut solvers = ["simplex", "ipm"].into_iter().peekable();
    while let Some(&solver) = solvers.peek() {
        let rows = lifted.rows.iter().map(|(entries, bound)| (entries.iter().copied(), bound));
        let Ok((mut model, columns)) = boxed_model(vec![0.0; lifted.columns], rows) else { break };
        for (&column, &fixing) in columns.iter().zip(fixings) {
            let (lower, upper) = box_of(fixing);
            model.change_column_bounds(column, lower..=upper);
        }
        model.set_option("solver", solver);
        model.set_option("time_limit", deadline.seconds_left());
        match model.try_solve().map(|solved| solved.status()) {
            Ok(Status::Optimal) => return Ok(Feasibility::Feasible),
            Ok(Status::Infeasible) => return Ok(Feasibility::Infeasible),
            // HiGHS's own clock runs on while the process is frozen.
            Ok(Status::ReachedTimeLimit) => deadline.check()?,
            _ => drop(solvers.next()),
        }
    }
    Ok(Feasibility::Undecided)
}
