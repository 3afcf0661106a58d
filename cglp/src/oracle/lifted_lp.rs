//! The lifted system as one LP for HiGHS.

use highs::HighsModelStatus as Status;

use crate::deadline::Deadline;
use crate::lift::Lifted;
use crate::relaxation::{Fixing, box_of};
use crate::solver::boxed_model;
use crate::{Error, Result};

/// Whether HiGHS finds `lifted` infeasible with its first columns fixed.
pub(crate) fn is_infeasible(lifted: &Lifted, fixings: &[Fixing], deadline: Deadline) -> Result<bool> {
    // The simplex now and then ends as `Unknown` on these LPs; the interior-point method settles them.
    for solver in ["simplex", "ipm"] {
        let rows = lifted.rows.iter().map(|(entries, bound)| (entries.iter().copied(), bound));
        let (mut model, columns) = boxed_model(vec![0.0; lifted.columns], rows)?;
        for (&column, &fixing) in columns.iter().zip(fixings) {
            let (lower, upper) = box_of(fixing);
            model.change_column_bounds(column, lower..=upper);
        }
        model.set_option("solver", solver);
        model.set_option("time_limit", deadline.seconds_left());
        match model.try_solve().map(|solved| solved.status()) {
            Ok(Status::Optimal) => return Ok(false),
            Ok(Status::Infeasible) => return Ok(true),
            Ok(Status::ReachedTimeLimit) => return Err(Error::OutOfTime),
            _ => {}
        }
    }
    Err(Error::solver("HiGHS could not decide a lifted LP"))
}
