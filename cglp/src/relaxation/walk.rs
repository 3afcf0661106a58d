//! A walk over the vertices of a node's LP, which tells whether a variable can reach 0 or 1.
//!
//! Probing asks that of every multiplier. With the primal simplex each vertex on the way is
//! feasible, and so answers other probes for free. Every answer is proven on the original rows.

use pulp::{Arch, Simd, WithSimd};

use super::dense_rows::{DenseRows, RowWeight};
use super::primal::{Goal, PrimalTableau, Step};
use super::{Feasibility, Fixing, Witnesses};
use crate::program::Rows;

pub(crate) struct Walk {
    rows: DenseRows,
    tableau: PrimalTableau,
    fixings: Vec<Fixing>,
    /// The last vertex that was checked. The next node starts near it.
    point: Vec<f64>,
    weights: Vec<RowWeight>,
    pub(super) instructions: Arch,
}

impl Walk {
    /// `None` if the program is too large or sparse for a tableau.
    pub fn new(rows: &Rows, variables: usize) -> Option<Self> {
        let rows = DenseRows::new(&rows.equilibrated(), variables)?;
        Some(Self {
            tableau: PrimalTableau::new(variables, rows.height()),
            rows,
            fixings: vec![None; variables],
            point: vec![0.0; variables],
            weights: Vec::new(),
            instructions: Arch::new(),
        })
    }

    /// Finds a first vertex under these fixings.
    pub fn start(&mut self, fixings: &[Fixing], witnesses: &mut Witnesses) -> Feasibility {
        self.fixings.copy_from_slice(fixings);
        self.instructions.dispatch(Leg { walk: self, witnesses, destination: None })
    }

    /// Walks until a free variable has this value, or can get no closer to it.
    pub fn reach(&mut self, variable: usize, value: bool, witnesses: &mut Witnesses) -> Feasibility {
        self.instructions.dispatch(Leg { walk: self, witnesses, destination: Some((variable, value)) })
    }

    /// Keeps a variable at the value that it has just reached.
    pub fn fix(&mut self, variable: usize, value: bool) {
        self.fixings[variable] = Some(value);
        self.tableau.fix(variable, f64::from(value));
    }

    /// Past this many steps towards one goal, the simplex is taken to be cycling.
    fn max_steps(&self) -> usize {
        50 + 4 * (self.fixings.len() + self.rows.bounds.len())
    }

    #[inline(always)]
    fn find_vertex<S: Simd>(&mut self, simd: S, witnesses: &mut Witnesses) -> Feasibility {
        self.tableau.reset(simd, &self.rows, &self.fixings, &self.point);
        let mut goal = None;
        for _ in 0..self.max_steps() {
            goal = self.tableau.enforce_rows(&self.rows.bounds, goal);
            let Some(goal) = goal else { return self.prove_vertex(witnesses) };
            match self.tableau.step(simd, goal) {
                Step::Blocked => return self.prove_blocked(goal),
                Step::Moved { .. } => {}
                Step::Reached | Step::Failed => break,
            }
        }
        Feasibility::Undecided
    }

    #[inline(always)]
    fn approach<S: Simd>(
        &mut self,
        simd: S,
        variable: usize,
        value: bool,
        witnesses: &mut Witnesses,
    ) -> Feasibility {
        let goal = Goal { variable, value: f64::from(value), sign: if value { 1.0 } else { -1.0 } };
        for _ in 0..self.max_steps() {
            match self.tableau.step(simd, goal) {
                Step::Reached => return self.prove_vertex(witnesses),
                Step::Blocked => {
                    self.fixings[variable] = Some(value);
                    let answer = self.prove_blocked(goal);
                    self.fixings[variable] = None;
                    return answer;
                }
                Step::Moved { stopped_by } => {
                    let answers_another_probe = stopped_by < self.fixings.len()
                        && stopped_by != variable
                        && !witnesses.has_value(stopped_by, self.tableau.value(stopped_by) > 0.5);
                    if answers_another_probe && self.prove_vertex(witnesses) == Feasibility::Undecided {
                        break;
                    }
                }
                Step::Failed => break,
            }
        }
        Feasibility::Undecided
    }

    #[inline(always)]
    fn prove_vertex(&mut self, witnesses: &mut Witnesses) -> Feasibility {
        for (variable, value) in self.point.iter_mut().enumerate() {
            *value = self.tableau.value(variable);
        }
        if !self.rows.is_feasible(&self.fixings, &self.point) {
            return Feasibility::Undecided;
        }
        witnesses.add(&self.point);
        Feasibility::Feasible
    }

    #[inline(always)]
    fn prove_blocked(&mut self, goal: Goal) -> Feasibility {
        self.tableau.write_weights(goal, &mut self.weights);
        if self.rows.proves_infeasible(&self.weights, &self.fixings) {
            Feasibility::Infeasible
        } else {
            Feasibility::Undecided
        }
    }
}

/// One part of a walk, in the form that pulp compiles for each instruction set.
struct Leg<'a> {
    walk: &'a mut Walk,
    witnesses: &'a mut Witnesses,
    /// A variable and its value; `None` for the first vertex.
    destination: Option<(usize, bool)>,
}

impl WithSimd for Leg<'_> {
    type Output = Feasibility;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Feasibility {
        match self.destination {
            None => self.walk.find_vertex(simd, self.witnesses),
            Some((variable, value)) => self.walk.approach(simd, variable, value, self.witnesses),
        }
    }
}
