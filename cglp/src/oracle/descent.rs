//! L-BFGS on the squared violation of the lifted rows.
//!
//! Either the violation vanishes, or the violations themselves become the
//! weights of a proof of infeasibility: their combination is the gradient.

use std::collections::VecDeque;

use super::moments::{System, proven_feasible, proven_infeasible};
use super::shortfall::Shortfall;
use crate::Result;
use crate::deadline::Deadline;
use crate::kernels::{Aligned, add_scaled, add_scaled_then_dot, dot, padded};
use crate::relaxation::Feasibility;

const HISTORY: usize = 6;
/// Rows are aimed at with room to spare, so that a feasible point is reached and
/// not only approached. The room shrinks every few steps.
const FIRST_ROOM: f64 = 0.02;
const SHRINK: f64 = 0.55;
const STEPS_PER_ROOM: usize = 20;

#[derive(Clone)]
struct Point {
    moments: Aligned<f64>,
    violation: f64,
    /// The negated gradient.
    downhill: Aligned<f64>,
    proven: Feasibility,
}

/// A step that was taken, the change of the gradient along it, and their product.
struct Pair {
    step: Aligned<f64>,
    change: Aligned<f64>,
    curvature: f64,
}

struct Descent<'a> {
    shortfall: Shortfall<'a>,
    /// For each moment, the size of its steps: one that stands in many rows takes smaller ones.
    rarities: Aligned<f64>,
    room: f64,
    point: Point,
    trial: Point,
    direction: Aligned<f64>,
    /// The newest first.
    history: VecDeque<Pair>,
}

/// What `steps` steps prove, and the point where they end.
pub(super) fn decide(
    system: &mut System,
    steps: usize,
    deadline: Deadline,
) -> Result<(Feasibility, Vec<f64>)> {
    let moments = padded(&system.centre());
    let point = Point { violation: 0.0, downhill: moments.clone(), moments, proven: Feasibility::Undecided };
    let mut descent = Descent {
        shortfall: Shortfall::new(system),
        rarities: padded(&system.shape.rarities),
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
    let (moments, proven) = (descent.point.moments[..system.shape.moments].to_vec(), descent.point.proven);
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
        let mut pair = oldest.unwrap_or_else(|| Pair {
            step: self.direction.clone(),
            change: self.direction.clone(),
            curvature: 0.0,
        });
        pair.step.copy_from_slice(&self.trial.moments);
        add_scaled(&mut pair.step, -1.0, &self.point.moments);
        pair.change.copy_from_slice(&self.point.downhill);
        pair.curvature = add_scaled_then_dot(&mut pair.change, -1.0, &self.trial.downhill, &pair.step);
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
        for ((weighted, value), rarity) in
            self.direction.iter_mut().zip(measured.iter()).zip(self.rarities.iter())
        {
            *weighted = value * rarity;
        }
        let scale = numerator / dot(&self.direction, measured);
        let scale = if self.history.is_empty() { scale.min(1.0) } else { scale };

        // Each update also takes the product that the next one needs. The last has no next, and takes any.
        self.direction.copy_from_slice(&self.point.downhill);
        let mut shares = [0.0; HISTORY];
        let mut product = self.history.front().map_or(0.0, |pair| dot(&pair.step, &self.direction));
        for (age, pair) in self.history.iter().enumerate() {
            shares[age] = product / pair.curvature;
            let next = self.history.get(age + 1).unwrap_or(pair);
            product = add_scaled_then_dot(&mut self.direction, -shares[age], &pair.change, &next.step);
        }
        for (value, rarity) in self.direction.iter_mut().zip(self.rarities.iter()) {
            *value *= scale * rarity;
        }
        product = self.history.back().map_or(0.0, |pair| dot(&pair.change, &self.direction));
        for (age, pair) in self.history.iter().enumerate().rev() {
            let correction = shares[age] - product / pair.curvature;
            let next = &self.history[age.saturating_sub(1)];
            product = add_scaled_then_dot(&mut self.direction, correction, &pair.step, &next.change);
        }
    }
}
