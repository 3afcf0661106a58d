//! What a search has found so far, in whatever order it takes its nodes.

use std::time::{Duration, Instant};

use super::branching::{Branch, Brancher};
use super::cuts::Cuts;
use super::dispatch::Dispatcher;
use super::frontier::Frontier;
use super::pairs::Pairs;
use super::pruning::{Verdict, Work};
use super::reopening::GuessedNodes;
use super::{Counts, Hooks, Order, Outcome, Pruner, Report, Search};
use crate::deadline::Deadline;
use crate::oracle::Node;
use crate::relaxation::{Answer, Fixing};
use crate::{Class, Error, Program, Result, clock};

const REPORT_INTERVAL: Duration = Duration::from_secs(1);
/// Where nodes come one by one, an audit compares the scores of this many in a row at one depth.
const AUDITED_TOGETHER: usize = 1000;

pub(super) struct Tree<'a> {
    pub settings: &'a Search,
    pub program: &'a Program,
    pub brancher: Brancher,
    pruner: Dispatcher<'a>,
    observer: Option<&'a mut dyn FnMut(&Report)>,
    cutoff_cost: f64,
    incumbent: Option<(f64, Vec<bool>)>,
    /// By how much a node's bound has to be below the incumbent's cost.
    least_gain: f64,
    /// The highest bound that leaves a node open.
    pub limit: f64,
    /// The least bound of the nodes that were left for good without proof: at a limit, or by a guess.
    abandoned_bound: f64,
    guessed_nodes: GuessedNodes,
    cuts: Cuts,
    layers: Vec<Counts>,
    total: Counts,
    /// For each depth, the audited nodes that have not yet been compared.
    audited: Vec<Vec<(f64, Class)>>,
    /// The depth of the last node.
    depth: usize,
    /// The time up to here has been counted.
    timed_until: Instant,
    reported_at: Instant,
}

/// Why a search ends before its last node.
pub(super) enum Stop {
    Limit(Outcome),
    Failure(Error),
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        match error {
            Error::OutOfTime => Self::Limit(Outcome::TimeLimit),
            error => Self::Failure(error),
        }
    }
}

/// How a node came from its parent.
#[derive(Clone, Copy)]
pub(super) struct Descent {
    pub parent_bound: f64,
    pub branch: Branch,
    pub side: bool,
}

impl<'a> Tree<'a> {
    pub fn new(settings: &'a Search, program: &'a Program, mut hooks: Hooks<'a>) -> Self {
        // The paper's search makes no use of whole costs.
        let of_whole_costs = program.least_gain().filter(|_| !settings.has_uniform_layers());
        Self {
            settings,
            program,
            brancher: Brancher::new(settings.branching, program.variables()),
            observer: hooks.observer.take(),
            pruner: Dispatcher::new(settings, program, hooks),
            cutoff_cost: settings.cutoff_cost(program),
            incumbent: None,
            least_gain: program.tolerance().max(of_whole_costs.unwrap_or(0.0)),
            limit: settings.cutoff_cost(program),
            abandoned_bound: f64::INFINITY,
            guessed_nodes: GuessedNodes::default(),
            cuts: Cuts::default(),
            layers: vec![Counts::default()],
            total: Counts::default(),
            audited: Vec::new(),
            depth: 0,
            timed_until: clock::now(),
            reported_at: clock::now(),
        }
    }

    /// Fails past the deadline. Otherwise says whether the observer is due a report.
    pub fn check_clock(&self) -> Result<bool, Stop> {
        Deadline(self.settings.deadline).check()?;
        Ok(self.observer.is_some() && clock::since(self.reported_at) >= REPORT_INTERVAL)
    }

    /// Counts a node whose LP is about to be solved, if the limit allows one more.
    pub fn enter_node(&mut self, depth: usize) -> Result<(), Stop> {
        if self.settings.node_limit.is_some_and(|limit| self.total.nodes >= limit) {
            return Err(Stop::Limit(Outcome::NodeLimit));
        }
        if depth == self.layers.len() {
            self.layers.push(Counts::default());
        }
        self.depth = depth;
        for counts in [&mut self.layers[depth], &mut self.total] {
            counts.nodes += 1;
            counts.lp_solves += 1;
        }
        Ok(())
    }

    /// The bound of the node that was entered last, if its LP's answer leaves it open. The root has no `descent`.
    pub fn bound_of(&mut self, answer: Answer, descent: Option<Descent>, fixings: &[Fixing]) -> Option<f64> {
        let bound = match answer {
            Answer::Optimal(bound) => bound,
            Answer::Infeasible => f64::INFINITY,
            Answer::Undecided => return self.leave_undecided(descent, fixings),
        };
        if let Some(Descent { parent_bound, branch, side }) = descent {
            self.brancher.learn(branch, side, bound - parent_bound, self.limit - parent_bound);
        }
        (answer != Answer::Infeasible && self.is_promising(bound)).then_some(bound)
    }

    #[cold]
    fn leave_undecided(&mut self, descent: Option<Descent>, fixings: &[Fixing]) -> Option<f64> {
        // A leaf is one point, which needs no LP.
        if let Some(point) = fixings.iter().copied().collect() {
            self.offer(point);
            return None;
        }
        self.record(self.depth, &Counts { undecided: 1, ..Counts::default() });
        Some(descent.map_or(f64::NEG_INFINITY, |descent| descent.parent_bound))
            .filter(|&bound| self.is_promising(bound))
    }

    /// Offers an LP's integral solution as the incumbent, and says whether that settles its node.
    pub fn settles(&mut self, point: Vec<bool>, bound: f64) -> bool {
        // Rounding can break a row or move the objective when coefficients are large.
        let cost = self.offer(point);
        cost.is_some_and(|cost| cost - bound <= self.program.tolerance() + 1e-9 * cost.abs())
            || !self.is_promising(bound)
    }

    /// Makes the point the incumbent if it is better. Gives its cost, if it is feasible.
    fn offer(&mut self, point: Vec<bool>) -> Option<f64> {
        let cost = self.program.cost_at(&point)?;
        if cost < self.incumbent_cost() && cost <= self.cutoff_cost {
            self.incumbent = Some((cost, point));
            self.limit = self.cutoff_cost.min((cost - self.least_gain).next_down());
        }
        Some(cost)
    }

    pub fn is_promising(&self, bound: f64) -> bool {
        bound <= self.limit
    }

    fn incumbent_cost(&self) -> f64 {
        self.incumbent.as_ref().map_or(f64::INFINITY, |incumbent| incumbent.0)
    }

    /// Leaves nodes with this least bound unexplored.
    pub fn abandon(&mut self, bound: f64) {
        self.abandoned_bound = self.abandoned_bound.min(bound);
    }

    /// Removes the nodes that the pruner closes. Its work counts even if time runs out before its end.
    pub fn prune(&mut self, open: &mut Frontier) -> Result<(), Stop> {
        if open.len() == 0 {
            return Ok(());
        }
        let (incumbent_cost, mut work) =
            (self.incumbent.as_ref().map(|incumbent| incumbent.0), Work::default());
        let ending = self.pruner.prune(incumbent_cost, open, &mut work);
        let highest_cost = self.settings.objective_row_bound(self.program, incumbent_cost);
        let rests_on = highest_cost.is_finite().then(|| self.program.objective_of(highest_cost));
        for (index, &verdict) in work.verdicts.iter().enumerate() {
            work.counts.pruned += u64::from(verdict.closes());
            if let Verdict::Guessed(score) = verdict {
                work.counts.guessed += 1;
                self.set_aside(open, index, score);
            } else if verdict.closes() && self.settings.cuts {
                let mut node = Node::root(self.program.variables());
                open.unpack(index, &mut node);
                self.cuts.add(&node.fixings, rests_on);
            }
        }
        open.retain(|index, _| !work.verdicts.get(index).is_some_and(|verdict| verdict.closes()));
        self.timed_until += work.audit_time;
        self.record(open.depth(), &work.counts);
        if !work.audited.is_empty() {
            self.audited.resize(self.layers.len(), Vec::new());
            self.audited[open.depth()].append(&mut work.audited);
            if self.settings.order == Order::Breadth || self.audited[open.depth()].len() >= AUDITED_TOGETHER {
                self.compare_audited(open.depth());
            }
        }
        Ok(ending?)
    }

    fn compare_audited(&mut self, depth: usize) {
        let pairs = Pairs::among(std::mem::take(&mut self.audited[depth]));
        self.record(depth, &Counts { pairs, ..Counts::default() });
    }

    /// Keeps a node that was closed on a guess if it may be reopened, and otherwise only its bound.
    fn set_aside(&mut self, open: &Frontier, index: usize, score: f64) {
        if matches!(self.settings.pruner, Pruner::Learned(_)) && self.incumbent.is_none() {
            self.guessed_nodes.add(open.only(index), score);
        } else {
            self.abandon(open.bound(index));
        }
    }

    /// For a search that has no open node: the shallowest reopened ones. More are reopened while there is no solution.
    pub fn next_reopened(&mut self) -> Option<Frontier> {
        loop {
            if self.guessed_nodes.next_depth().is_none() && self.incumbent.is_none() {
                for depth in self.guessed_nodes.reopen_quarter() {
                    self.record(depth, &Counts { reopened: 1, ..Counts::default() });
                }
            }
            let open = self.take_reopened(self.guessed_nodes.next_depth()?);
            if open.len() > 0 {
                return Some(open);
            }
        }
    }

    /// The reopened nodes of this depth that are still promising.
    pub fn take_reopened(&mut self, depth: usize) -> Frontier {
        let mut open = self.settings.frontier(depth, self.program);
        self.guessed_nodes.take_reopened(depth).for_each(|node| open.append(&node));
        open.retain(|_, bound| self.is_promising(bound));
        open
    }

    fn record(&mut self, depth: usize, counts: &Counts) {
        self.layers[depth].add(counts);
        self.total.add(counts);
    }

    /// Counts the time since the last call. Only a breadth-first search knows which layer it was for.
    fn count_time(&mut self) {
        let now = clock::now();
        let time = now.saturating_duration_since(std::mem::replace(&mut self.timed_until, now));
        self.total.solve_time += time;
        if self.settings.order == Order::Breadth {
            self.layers[self.depth].solve_time += time;
        }
    }

    /// Tells the observer how the search stands. The counts of the first `final_layers` will not change.
    pub fn observe(&mut self, open_bound: f64, final_layers: usize) {
        self.count_time();
        let report = self.report(Outcome::TimeLimit, open_bound, final_layers);
        if let Some(observer) = &mut self.observer {
            observer(&report);
        }
        self.timed_until = clock::now();
        self.reported_at = self.timed_until;
    }

    /// The open nodes of a search that was stopped have to be [abandoned](Self::abandon) first.
    pub fn finish(mut self, ending: Result<(), Stop>) -> Result<Report> {
        self.count_time();
        for depth in 0..self.audited.len() {
            self.compare_audited(depth);
        }
        let outcome = match ending {
            Err(Stop::Failure(error)) => return Err(error),
            Err(Stop::Limit(outcome)) => outcome,
            Ok(()) => self.final_outcome(),
        };
        let report = self.report(outcome, f64::INFINITY, self.layers.len());
        Ok(Report { cuts: self.cuts.kept, ..report })
    }

    fn final_outcome(&self) -> Outcome {
        let is_heuristic = self.total.guessed > 0 || matches!(self.settings.pruner, Pruner::Greedy(_));
        match (is_heuristic, &self.incumbent) {
            (true, Some(_)) => Outcome::Heuristic,
            (false, Some(_)) => Outcome::Optimal,
            (false, None) if self.settings.cutoff.is_none() => Outcome::Infeasible,
            (_, None) => Outcome::NoSolution,
        }
    }

    fn report(&self, outcome: Outcome, open_bound: f64, final_layers: usize) -> Report {
        let unexplored = open_bound.min(self.abandoned_bound).min(self.guessed_nodes.least_bound());
        let bound = unexplored.min(self.incumbent_cost()).min(self.cutoff_cost);
        Report {
            outcome,
            objective: self.incumbent.as_ref().map(|incumbent| self.program.objective_of(incumbent.0)),
            solution: self.incumbent.as_ref().map(|incumbent| incumbent.1.clone()),
            bound: bound.is_finite().then(|| self.program.objective_of(bound)),
            total: self.total,
            layers: self.layers.clone(),
            final_layers,
            depth: self.depth,
            cuts: Vec::new(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{NodeLearning, Oracle, Sense};

    /// No user can give an infinite coefficient. It stands in for rounding that defeats every solver.
    #[test]
    fn nodes_that_no_solver_decides_stay_open_and_are_counted() {
        let mut program = Program::new(Sense::Maximize, &[5.0, 4.0, 3.0, -1.0]).unwrap();
        program.add_row(&[2.0, 2.0, 2.0, 0.0], 5.0).unwrap();
        program.rows.push([(1, 1.0), (2, 1.0), (3, f64::NEG_INFINITY)], 1.0);
        let guided = Pruner::Guided(NodeLearning::guided());
        for pruner in [Pruner::None, Pruner::Strong, Pruner::Probing, Pruner::Cglp, guided] {
            for oracle in [None, Some(Oracle::Lp)] {
                let report = Search { pruner, oracle, ..Search::default() }.run(&program).unwrap();
                assert_eq!((report.outcome, report.objective), (Outcome::Optimal, Some(9.0)), "{pruner:?}");
                let first = report.layers[1];
                assert_eq!((first.nodes, first.pruned), (2, 0), "{pruner:?}");
                assert_eq!(first.undecided, first.nodes + first.oracle_calls, "{pruner:?}, {oracle:?}");
            }
        }
    }
}
