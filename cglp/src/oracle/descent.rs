//! L-BFGS on the squared violation of the lifted rows.
//!
//! Either the violation vanishes, or the violations themselves become the
//! weights of a proof of infeasibility: their combination is the gradient.

use std::collections::VecDeque;

use super::moments::{System, proven_feasible, proven_infeasible};
use super::shortfall::Shortfall;
use crate::Result;
use crate::deadline::Deadline;
use crate::kernels::{add_scaled, dot};
use crate::relaxation::Feasibility;

const HISTORY: usize = 6;
/// Rows are aimed at with room to spare, so that a feasible point is reached and
/// not only approached. The room shrinks every few steps.
const FIRST_ROOM: f64 = 0.02;
const SHRINK: f64 = 0.75;
const STEPS_PER_ROOM: usize = 10;

#[derive(Clone)]
struct Point {
    moments: Vec<f64>,
    violation: f64,
    /// The negated gradient.
    downhill: Vec<f64>,
    proven: Feasibility,
}

/// A step that was taken, the change of the gradient along it, and their product.
#[derive(Default)]
struct Pair {
    step: Vec<f64>,
    change: Vec<f64>,
    curvature: f64,
}

struct Descent<'a> {
    shortfall: Shortfall<'a>,
    /// For each moment, the size of its steps: one that stands in many rows takes smaller ones.
    rarities: &'a [f64],
    room: f64,
    point: Point,
    trial: Point,
    direction: Vec<f64>,
    /// The newest first.
    history: VecDeque<Pair>,
}

/// What `steps` steps prove, and the point where they end.
pub(super) fn decide(
    system: &mut System,
    steps: usize,
    deadline: Deadline,
) -> Result<(Feasibility, Vec<f64>)> {
    let moments = system.centre();
    let point = Point { violation: 0.0, downhill: moments.clone(), moments, proven: Feasibility::Undecided };
    let mut descent = Descent {
        shortfall: Shortfall::new(system),
        rarities: &system.shape.rarities,
        room: FIRST_ROOM,
        direction: point.moments.clone(),
        trial: point.clone(),
        point,
        history: VecDeque::new(),
    };
    descent.point.evaluate(&mut descent.shortfall, descent.room);
    for step in 1..=steps {
        if descent.point.proven != Feasibility::Undecided {
            break;
        }
        let is_stuck = !descent.step();
        if (is_stuck || step % STEPS_PER_ROOM == 0) && descent.point.proven == Feasibility::Undecided {
            deadline.check()?;
            descent.room *= SHRINK;
            descent.point.evaluate(&mut descent.shortfall, descent.room);
        }
    }
    let Point { moments, proven, .. } = descent.point;
    if proven == Feasibility::Feasible {
        // The single pass would not notice a NaN.
        let mut slacks = vec![0.0; system.slack_count()];
        system.slacks(&moments, &mut slacks);
        if !proven_feasible(&slacks) {
            return Ok((Feasibility::Undecided, system.centre()));
        }
    }
    Ok((proven, moments))
}

impl Point {
    fn evaluate(&mut self, shortfall: &mut Shortfall, room: f64) {
        let totals = shortfall.evaluate(&self.moments, room, &mut self.downhill);
        self.violation = totals.squared_shortfall / 2.0;
        self.proven = if proven_feasible(&[totals.least_slack]) {
            Feasibility::Feasible
        } else if proven_infeasible(&self.downhill, totals.shortfall) {
            Feasibility::Infeasible
        } else {
            Feasibility::Undecided
        };
        self.downhill[0] = 0.0;
    }
}

impl Descent<'_> {
    /// Says whether some step lowered the violation.
    fn step(&mut self) -> bool {
        self.find_direction();
        let slope = dot(&self.direction, &self.point.downhill);
        let mut length = 1.0;
        for _ in 0..12 {
            self.trial.moments.copy_from_slice(&self.point.moments);
            add_scaled(&mut self.trial.moments, length, &self.direction);
            self.trial.evaluate(&mut self.shortfall, self.room);
            let is_lower = self.trial.violation < self.point.violation - 1e-4 * length * slope;
            if is_lower || self.trial.proven != Feasibility::Undecided {
                self.remember_step();
                std::mem::swap(&mut self.point, &mut self.trial);
                return true;
            }
            length *= 0.4;
        }
        self.history.clear();
        false
    }

    fn remember_step(&mut self) {
        let oldest = if self.history.len() == HISTORY { self.history.pop_back() } else { None };
        let mut pair = oldest.unwrap_or_default();
        pair.step.clone_from(&self.trial.moments);
        add_scaled(&mut pair.step, -1.0, &self.point.moments);
        pair.change.clone_from(&self.point.downhill);
        add_scaled(&mut pair.change, -1.0, &self.trial.downhill);
        pair.curvature = dot(&pair.step, &pair.change);
        if pair.curvature > 0.0 {
            self.history.push_front(pair);
        }
    }

    /// The two-loop recursion.
    fn find_direction(&mut self) {
        // The direction's memory first serves to measure a vector by the rarities.
        let (numerator, measured) = match self.history.front() {
            Some(newest) => (newest.curvature, &newest.change),
            None => (self.point.violation, &self.point.downhill),
        };
        for ((weighted, value), rarity) in self.direction.iter_mut().zip(measured).zip(self.rarities) {
            *weighted = value * rarity;
        }
        let scale = numerator / dot(&self.direction, measured);
        let scale = if self.history.is_empty() { scale.min(1.0) } else { scale };

        self.direction.copy_from_slice(&self.point.downhill);
        let mut shares = [0.0; HISTORY];
        for (pair, share) in self.history.iter().zip(&mut shares) {
            *share = dot(&pair.step, &self.direction) / pair.curvature;
            add_scaled(&mut self.direction, -*share, &pair.change);
        }
        for (value, rarity) in self.direction.iter_mut().zip(self.rarities) {
            *value *= scale * rarity;
        }
        for (pair, share) in self.history.iter().zip(shares).rev() {
            let correction = share - dot(&pair.change, &self.direction) / pair.curvature;
            add_scaled(&mut self.direction, correction, &pair.step);
        }
    }
}
