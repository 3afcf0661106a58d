//! HiGHS's MIP solver, as the reference for an optimum and as a method to compare with.

use std::time::{Duration, Instant};

use good_lp::{ProblemVariables, SolverModel, variable};
use highs::{HighsModelStatus as Status, HighsSolutionStatus, SolvedModel};

use super::{Program, power_of_two_scale};
use crate::deadline::Deadline;
use crate::solver::{expression, single_use_model};
use crate::vectors::entries_of;
use crate::{Error, Outcome, Result, clock, highs_nodes};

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

/// HiGHS's own search, on one thread and to a gap of zero. The settings mean what they do for a [`Search`](crate::Search).
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct HighsSearch {
    /// Nothing worse than this objective value is wanted.
    pub cutoff: Option<f64>,
    /// The most nodes to solve.
    pub node_limit: Option<u64>,
    /// When to stop.
    pub deadline: Option<Instant>,
}

/// What a [`HighsSearch`] found.
#[derive(Clone, Debug, PartialEq)]
pub struct HighsReport {
    /// How it ended. It is [`Outcome::NoSolution`] too if HiGHS's point is feasible only within HiGHS's tolerance.
    pub outcome: Outcome,
    /// The objective value of the best solution found.
    pub objective: Option<f64>,
    /// The best solution found, which has been checked on the rows as given.
    pub solution: Option<Vec<bool>>,
    /// No solution is better than this.
    pub bound: Option<f64>,
    /// The nodes that HiGHS counts. Its presolve, cuts and heuristics do much of the work.
    pub nodes: Option<u64>,
    /// All the time spent.
    pub solve_time: Duration,
}

impl HighsSearch {
    /// Reaching a limit is an [`Outcome`], not an error.
    pub fn run(&self, program: &Program) -> Result<HighsReport> {
        // HiGHS's tolerances on the objective are absolute.
        let scale = power_of_two_scale([program.unit].into_iter());
        let cutoff_cost =
            self.cutoff.map_or(f64::INFINITY, |cutoff| program.with_tolerance(program.cost_of(cutoff)));
        let started = clock::now();
        // HiGHS's own clock runs on while the process is frozen. So after a freeze it starts again, with the time that is left.
        let solved = loop {
            let solved = self.solve(program, scale, cutoff_cost)?;
            if solved.status() != Status::ReachedTimeLimit || Deadline(self.deadline).check().is_err() {
                break solved;
            }
        };
        let has_point = solved.primal_solution_status() == HighsSolutionStatus::Feasible;
        let point = has_point
            .then(|| Vec::from_iter(solved.get_solution().columns().iter().map(|&value| value > 0.5)));
        let cost =
            point.as_ref().and_then(|point| program.cost_at(point)).filter(|&cost| cost <= cutoff_cost);
        let (outcome, proven) = match solved.status() {
            Status::Optimal if cost.is_some() => (Outcome::Optimal, cost),
            Status::Infeasible if self.cutoff.is_none() => (Outcome::Infeasible, Some(f64::INFINITY)),
            Status::Infeasible | Status::ObjectiveBound => (Outcome::NoSolution, Some(f64::INFINITY)),
            Status::Optimal => (Outcome::NoSolution, None),
            Status::ReachedTimeLimit => (Outcome::TimeLimit, None),
            Status::ReachedSolutionLimit => (Outcome::NodeLimit, None),
            other => return Err(Error::solver(other)),
        };
        let bound = proven.or_else(|| Some(solved.double_info_value(c"mip_dual_bound").ok()? / scale));
        let bound = bound
            .map(|bound| bound.min(cutoff_cost).min(cost.unwrap_or(bound)))
            .filter(|bound| bound.is_finite());
        Ok(HighsReport {
            outcome,
            objective: cost.map(|cost| program.objective_of(cost)),
            solution: point.filter(|_| cost.is_some()),
            bound: bound.map(|bound| program.objective_of(bound)),
            nodes: highs_nodes::node_count(&solved),
            solve_time: clock::since(started),
        })
    }

    fn solve(&self, program: &Program, scale: f64, cutoff_cost: f64) -> Result<SolvedModel> {
        let mut variables = ProblemVariables::new();
        let x = variables.add_vector(variable().binary(), program.variables());
        let costs = entries_of(&program.costs).map(|(index, cost)| (index, scale * cost));
        let mut problem = single_use_model(variables.minimise(expression(costs, &x)));
        // Small rows are scaled up, lest HiGHS's absolute tolerance swallow them.
        for (entries, bound) in program.rows.scaled(|scale| scale.max(1.0)).iter() {
            problem.add_constraint(expression(entries.iter().copied(), &x).leq(bound));
        }
        // This leaves good_lp's own options behind.
        let mut model = problem.try_into_inner().map_err(Error::solver)?;
        model.set_option("threads", 1);
        model.set_option("mip_rel_gap", 0.0);
        model.set_option("time_limit", Deadline(self.deadline).seconds_left());
        model.set_option("objective_bound", scale * cutoff_cost);
        model.set_option(
            "mip_max_nodes",
            self.node_limit.and_then(|limit| i32::try_from(limit).ok()).unwrap_or(i32::MAX),
        );
        model.try_solve().map_err(Error::solver)
    }
}

impl Program {
    /// Solves the program with HiGHS's MIP solver, to a gap of zero.
    pub fn reference(&self, time_limit: Option<Duration>) -> Result<Reference> {
        let deadline = time_limit.and_then(|limit| clock::now().checked_add(limit));
        let report = HighsSearch { deadline, ..HighsSearch::default() }.run(self)?;
        Ok(match (report.outcome, report.objective) {
            (Outcome::Optimal, Some(optimum)) => Reference::Optimal(optimum),
            (Outcome::Infeasible, _) => Reference::Infeasible,
            _ => Reference::Unknown,
        })
    }
}
