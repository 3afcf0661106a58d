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
/// The descent aims to satisfy each row with a margin, so that a feasible point is reached and
/// not only approached. The margin shrinks every few steps.
const FIRST_MARGIN: f64 = 0.02;
const MARGIN_DECAY: f64 = 0.55;
const STEPS_PER_MARGIN: usize = 20;

#[derive(Clone)]
struct Iterate {
    moments: Aligned<f64>,
    violation: f64,
    /// The negated gradient.
    downhill: Aligned<f64>,
    proven: Feasibility,
}

/// A step that was taken, the change of the gradient along it, and their product.
struct CurvaturePair {
    step: Aligned<f64>,
    change: Aligned<f64>,
    curvature: f64,
}

struct Descent<'a> {
    shortfall: Shortfall<'a>,
    /// A diagonal preconditioner: a moment that occurs in many rows takes smaller steps.
    step_scales: Aligned<f64>,
    margin: f64,
    point: Iterate,
    trial: Iterate,
    direction: Aligned<f64>,
    /// The newest first.
    history: VecDeque<CurvaturePair>,
}

/// Takes up to `steps` steps. Returns what they proved, and the last point.
pub(super) fn decide(
    system: &mut System,
    steps: usize,
    deadline: Deadline,
) -> Result<(Feasibility, Vec<f64>)> {
    let moments = padded(&system.centre());
    let point =
        Iterate { violation: 0.0, downhill: moments.clone(), moments, proven: Feasibility::Undecided };
    let mut descent = Descent {
        shortfall: Shortfall::new(system),
        step_scales: padded(&system.shape.step_scales),
        margin: FIRST_MARGIN,
        direction: point.moments.clone(),
        trial: point.clone(),
        point,
        history: VecDeque::new(),
    };
    descent.point.evaluate(&mut descent.shortfall, descent.margin);
    for step in 1..=steps {
        if descent.point.proven != Feasibility::Undecided {
            break;
        }
        let is_stuck = !descent.step();
        if (is_stuck || step % STEPS_PER_MARGIN == 0) && descent.point.proven == Feasibility::Undecided {
            deadline.check()?;
            descent.margin *= MARGIN_DECAY;
            descent.point.evaluate(&mut descent.shortfall, descent.margin);
        }
    }
    let (moments, proven) = (descent.point.moments[..system.shape.moments].to_vec(), descent.point.proven);
    if proven == Feasibility::Feasible {
        // `Shortfall` would not notice a NaN, so the slacks are checked again.
        let mut slacks = vec![0.0; system.slack_count()];
        system.slacks(&moments, &mut slacks);
        if !proven_feasible(&slacks) {
            return Ok((Feasibility::Undecided, system.centre()));
        }
    }
    Ok((proven, moments))
}

impl Iterate {
    fn evaluate(&mut self, shortfall: &mut Shortfall, margin: f64) {
        let totals = shortfall.evaluate(&self.moments, margin, &mut self.downhill);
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
            self.trial.evaluate(&mut self.shortfall, self.margin);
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
        let mut pair = oldest.unwrap_or_else(|| CurvaturePair {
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
        // `direction` first serves as scratch space for a norm that is weighted by `step_scales`.
        let (numerator, measured) = match self.history.front() {
            Some(newest) => (newest.curvature, &newest.change),
            None => (self.point.violation, &self.point.downhill),
        };
        for ((weighted, value), step_scale) in
            self.direction.iter_mut().zip(measured.iter()).zip(self.step_scales.iter())
        {
            *weighted = value * step_scale;
        }
        let scale = numerator / dot(&self.direction, measured);
        let scale = if self.history.is_empty() { scale.min(1.0) } else { scale };

        // Each update also takes the product that the next one needs. The last update's product is not used.
        self.direction.copy_from_slice(&self.point.downhill);
        let mut shares = [0.0; HISTORY];
        let mut product = self.history.front().map_or(0.0, |pair| dot(&pair.step, &self.direction));
        for (age, pair) in self.history.iter().enumerate() {
            shares[age] = product / pair.curvature;
            let next = self.history.get(age + 1).unwrap_or(pair);
            product = add_scaled_then_dot(&mut self.direction, -shares[age], &pair.change, &next.step);
        }
        for (value, step_scale) in self.direction.iter_mut().zip(self.step_scales.iter()) {
            *value *= scale * step_scale;
        }
        product = self.history.back().map_or(0.0, |pair| dot(&pair.change, &self.direction));
        for (age, pair) in self.history.iter().enumerate().rev() {
            let correction = shares[age] - product / pair.curvature;
            let next = &self.history[age.saturating_sub(1)];
            product = add_scaled_then_dot(&mut self.direction, correction, &pair.step, &next.change);
        }
    }
}
