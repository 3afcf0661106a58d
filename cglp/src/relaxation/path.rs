//! The LPs along the path of a depth-first search. A node starts from its parent's tableau, which is kept for its sibling.
//!
//! A node's bound and its reduced costs are those that its multipliers prove on the original rows. So rounding in a
//! tableau can cost time, but never a solution.

use pulp::{Arch, Simd, WithSimd};

use super::dense_rows::{DenseRows, RowWeight};
use super::proof::Proof;
use super::shrinking::{Ending, Scratch, ShrinkingTableau};
use super::{Answer, Fixing, Fractional, Relaxation, Simplex};
use crate::program::{Rows, power_of_two_scale};

/// The most entries that the tableaus of one path could come to. A larger program gets one LP for all nodes.
const MAX_PATH_ENTRIES: usize = 1 << 26;
/// How far the proven bound may be below the tableau's, for costs of size 1.
const MAX_GAP: f64 = 1e-7;

struct Tableaus {
    rows: DenseRows,
    costs: Vec<f64>,
    cost_scale: f64,
    proof: Proof,
    scratch: Scratch,
    weights: Vec<RowWeight>,
    /// The current node's is at `level`. Those before it are saved, and those after it are spare.
    stack: Vec<ShrinkingTableau>,
    level: usize,
    instructions: Arch,
}

pub(crate) struct Path {
    tableaus: Option<Tableaus>,
    /// Solves what no tableau can prove.
    fallback: Relaxation,
    is_from_fallback: bool,
    fixings: Vec<Fixing>,
    /// The fixed variables, in the order in which they were fixed.
    trail: Vec<usize>,
    /// The length of the trail at each saved node.
    saved: Vec<usize>,
    fractional: Vec<Fractional>,
    fractional_count: usize,
}

impl Path {
    pub fn new(rows: &Rows, costs: &[f64], simplex: Simplex) -> Self {
        let variables = costs.len();
        let is_dense =
            simplex == Simplex::Dense && variables * variables * rows.len().max(8) <= MAX_PATH_ENTRIES;
        let dense = is_dense.then(|| DenseRows::new(&rows.equilibrated(), variables)).flatten();
        Self {
            tableaus: dense.map(|rows| Tableaus::new(rows, costs)),
            fallback: Relaxation::new(rows, costs, simplex),
            is_from_fallback: false,
            fixings: vec![None; variables],
            trail: Vec::new(),
            saved: Vec::new(),
            fractional: vec![Fractional::default(); variables.max(rows.len()) + 1],
            fractional_count: 0,
        }
    }

    pub fn fixings(&self) -> &[Fixing] {
        &self.fixings
    }

    /// Whether an LP is likely to take only microseconds.
    pub fn is_quick(&self) -> bool {
        self.tableaus.is_some()
    }

    /// Keeps the current node, so that [`restore`](Self::restore) can come back to it.
    pub fn save(&mut self) {
        self.saved.push(self.trail.len());
        if let Some(Tableaus { stack, level, .. }) = &mut self.tableaus {
            *level += 1;
            if *level == stack.len() {
                stack.push(stack[0].empty_like());
            }
            let (above, below) = stack.split_at_mut(*level);
            below[0].copy_from(&above[*level - 1]);
        }
    }

    /// Goes back to the node that was saved last, which is then saved no longer.
    pub fn restore(&mut self) {
        let Some(length) = self.saved.pop() else { return };
        for variable in self.trail.drain(length..) {
            self.fixings[variable] = None;
            if let Some(tableaus) = &mut self.tableaus {
                tableaus.proof.set(variable, None);
            }
        }
        if let Some(tableaus) = &mut self.tableaus {
            tableaus.level -= 1;
        }
    }

    /// A variable that is fixed already stays as it is.
    pub fn fix(&mut self, variable: usize, value: bool) {
        if self.fixings[variable].is_some() {
            return;
        }
        self.fixings[variable] = Some(value);
        self.trail.push(variable);
        if let Some(tableaus) = &mut self.tableaus {
            tableaus.proof.set(variable, Some(value));
            tableaus.stack[tableaus.level].fix(variable, value);
        }
    }

    /// Solves the current node's LP. It may stop at any bound above `limit`, and the node then has no point.
    pub fn solve(&mut self, limit: f64) -> Answer {
        let mut answer = self
            .tableaus
            .as_mut()
            .map_or(Answer::Undecided, |tableaus| tableaus.instructions.dispatch(Solve { tableaus, limit }));
        self.is_from_fallback = answer == Answer::Undecided;
        if self.is_from_fallback {
            answer = self.solve_by_fallback();
        } else if let (Answer::Optimal(bound), Some(tableaus)) = (answer, &self.tableaus)
            && bound <= limit
        {
            self.fractional_count = tableaus.stack[tableaus.level].write_fractional(&mut self.fractional);
        }
        answer
    }

    /// The node's children then start from a new tableau.
    #[cold]
    fn solve_by_fallback(&mut self) -> Answer {
        if let Some(tableaus) = &mut self.tableaus {
            tableaus.stack[tableaus.level] =
                ShrinkingTableau::new(&tableaus.rows, &tableaus.costs, &self.fixings);
        }
        let answer = self.fallback.solve(&self.fixings);
        let fractional = if answer == Answer::Undecided { Vec::new() } else { self.fallback.fractional() };
        self.fractional[..fractional.len()].copy_from_slice(&fractional);
        self.fractional_count = fractional.len();
        answer
    }

    /// The fractional variables of the last solution.
    pub fn fractional(&self) -> &[Fractional] {
        &self.fractional[..self.fractional_count]
    }

    /// A variable's value in the last solution.
    pub fn value(&self, variable: usize) -> f64 {
        match (self.fixings[variable], self.tableaus.as_ref().filter(|_| !self.is_from_fallback)) {
            (Some(value), _) => f64::from(value),
            (None, Some(tableaus)) => {
                tableaus.stack[tableaus.level].values().find(|own| own.0 == variable).map_or(0.0, |own| own.1)
            }
            (None, None) => self.fallback.point()[variable],
        }
    }

    pub fn rounded_point(&self) -> Vec<bool> {
        (0..self.fixings.len()).map(|variable| self.value(variable) > 0.5).collect()
    }

    /// Fixes each variable whose other value would raise the last bound by more than `room`.
    pub fn fix_costly(&mut self, room: f64) {
        let Some(tableaus) = self.tableaus.as_mut().filter(|_| !self.is_from_fallback) else {
            for (variable, value) in self.fallback.costly(room) {
                self.fix(variable, value);
            }
            return;
        };
        let room = room * tableaus.cost_scale;
        tableaus.stack[tableaus.level].fix_costly(room, |variable, value| {
            let is_proven = tableaus.proof.cost_of_leaving(variable, value) > room;
            if is_proven {
                self.fixings[variable] = Some(value);
                self.trail.push(variable);
                tableaus.proof.set(variable, Some(value));
            }
            is_proven
        });
    }
}

impl Tableaus {
    fn new(rows: DenseRows, costs: &[f64]) -> Self {
        let cost_scale = power_of_two_scale(costs.iter().copied());
        let costs: Vec<f64> = costs.iter().map(|cost| cost * cost_scale).collect();
        Self {
            proof: Proof::new(&costs),
            scratch: Scratch::new(costs.len(), rows.height()),
            weights: vec![(0, 0.0); rows.bounds.len() + 2],
            stack: vec![ShrinkingTableau::new(&rows, &costs, &vec![None; costs.len()])],
            level: 0,
            instructions: Arch::new(),
            rows,
            costs,
            cost_scale,
        }
    }
}

/// One node's LP and its proof, in the form that pulp compiles for each instruction set.
struct Solve<'a> {
    tableaus: &'a mut Tableaus,
    limit: f64,
}

impl WithSimd for Solve<'_> {
    type Output = Answer;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Answer {
        let Tableaus { rows, cost_scale, proof, scratch, weights, stack, level, .. } = self.tableaus;
        let (tableau, limit) = (&mut stack[*level], self.limit * *cost_scale);
        let ending = tableau.solve(simd, limit + MAX_GAP, scratch);
        let weights = tableau.multipliers(ending, scratch, weights);
        match ending {
            Ending::Infeasible { .. } if proof.shows_infeasible(rows, weights) => Answer::Infeasible,
            Ending::Infeasible { .. } | Ending::Stalled => Answer::Undecided,
            Ending::Optimal | Ending::PastLimit => {
                let bound = proof.bound(rows, weights);
                let is_proven =
                    bound > limit || ending == Ending::Optimal && bound >= tableau.objective - MAX_GAP;
                if is_proven { Answer::Optimal(bound / *cost_scale) } else { Answer::Undecided }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::random::{Purpose, stream};
    use crate::{Program, RightHandSide};

    /// Dives at random, and gives each node's fixings and answer. None may need the fallback.
    fn dives(program: &Program, instructions: Arch) -> Vec<(Vec<Fixing>, Answer)> {
        let mut path = Path::new(&program.rows, &program.costs, Simplex::Dense);
        path.tableaus.as_mut().unwrap().instructions = instructions;
        let (rng, mut answers) = (&mut stream(0, Purpose::Test), Vec::new());
        for _ in 0..50 {
            path.save();
            for _ in 0..program.variables() {
                path.fix(rng.random_range(0..program.variables()), rng.random());
                answers.push((path.fixings.clone(), path.solve(f64::INFINITY)));
                assert!(!path.is_from_fallback);
                if answers[answers.len() - 1].1 == Answer::Infeasible {
                    break;
                }
            }
            path.restore();
        }
        answers
    }

    #[test]
    fn the_bounds_are_those_of_highs_and_the_same_bits_on_every_instruction_set() {
        for (variables, rows) in [(40, 50), (70, 5)] {
            let program =
                Program::knapsack(variables, rows, RightHandSide::Planted { slack: 200 }, 0).unwrap();
            let answers = dives(&program, Arch::new());
            assert!(answers.len() > 300, "{}", answers.len());
            assert!(answers == dives(&program, Arch::Scalar));
            let mut highs = Relaxation::new(&program.rows, &program.costs, Simplex::Highs);
            for (fixings, answer) in answers {
                match (answer, highs.solve(&fixings)) {
                    (Answer::Optimal(ours), Answer::Optimal(theirs)) => assert!((ours - theirs).abs() < 1e-6),
                    (ours, theirs) => assert_eq!(ours, theirs),
                }
            }
        }
    }
}
