//! L-BFGS on the squared violation of the lifted rows.
//!
//! Either the violation vanishes, or the violations themselves become the
//! weights of a proof of infeasibility: their combination is the gradient.

use std::collections::VecDeque;

use pulp::Arch;

use super::moments::{System, proven_feasible, proven_infeasible};
use crate::deadline::Deadline;
use crate::kernels::{add_scaled, dot, sum_of, vectorized};
use crate::{Class, Result};

const HISTORY: usize = 8;
/// Rows are aimed at with room to spare, so that a feasible point is reached and
/// not only approached. The room shrinks every few steps.
const FIRST_ROOM: f64 = 0.05;
const SHRINK: f64 = 0.5;
const STEPS_PER_ROOM: usize = 25;

struct Point {
    moments: Vec<f64>,
    violation: f64,
    /// The negated gradient.
    downhill: Vec<f64>,
    proven: Option<Class>,
}

/// A step that was taken, the change of the gradient along it, and their product.
struct Pair(Vec<f64>, Vec<f64>, f64);

struct Descent<'a, 'b> {
    system: &'a mut System<'b>,
    slacks: Vec<f64>,
    room: f64,
    history: VecDeque<Pair>,
}

/// `None` if `steps` steps prove nothing.
pub(super) fn decide(system: &mut System, steps: usize, deadline: Deadline) -> Result<Option<Class>> {
    let mut descent = Descent {
        slacks: vec![0.0; system.slack_count()],
        system,
        room: FIRST_ROOM,
        history: VecDeque::new(),
    };
    let mut point = descent.evaluate(descent.system.centre());
    for step in 1..=steps {
        if point.proven.is_some() {
            break;
        }
        let next = descent.step(&point);
        let is_stuck = next.is_none();
        point = next.unwrap_or(point);
        if (is_stuck || step % STEPS_PER_ROOM == 0) && point.proven.is_none() {
            deadline.check()?;
            descent.room *= SHRINK;
            point = descent.evaluate(point.moments);
        }
    }
    Ok(point.proven)
}

impl Descent<'_, '_> {
    fn evaluate(&mut self, moments: Vec<f64>) -> Point {
        self.system.slacks(&moments, &mut self.slacks);
        let feasible = proven_feasible(&self.slacks);
        let (weight, violation) = vectorized(
            Arch::new(),
            #[inline(always)]
            || {
                self.slacks
                    .iter_mut()
                    .for_each(|slack| *slack = if *slack < self.room { self.room - *slack } else { 0.0 });
                (
                    sum_of(&self.slacks, |shortfall| shortfall),
                    sum_of(&self.slacks, |shortfall| shortfall * shortfall) / 2.0,
                )
            },
        );
        let mut downhill = vec![0.0; moments.len()];
        self.system.combine(&mut self.slacks, &mut downhill);
        let proven = feasible.or_else(|| proven_infeasible(&downhill, weight));
        downhill[0] = 0.0;
        Point { moments, violation, downhill, proven }
    }

    /// `None` if no step lowers the violation.
    fn step(&mut self, point: &Point) -> Option<Point> {
        let direction = self.direction(point);
        let slope = dot(&direction, &point.downhill);
        let next = (0..12).map(|tries| 0.4_f64.powi(tries)).find_map(|length| {
            let mut moments = point.moments.clone();
            add_scaled(&mut moments, length, &direction);
            Some(self.evaluate(moments)).filter(|next| {
                next.proven.is_some() || next.violation < point.violation - 1e-4 * length * slope
            })
        });
        let Some(next) = next else {
            self.history.clear();
            return None;
        };
        let (mut step, mut change) = (next.moments.clone(), point.downhill.clone());
        add_scaled(&mut step, -1.0, &point.moments);
        add_scaled(&mut change, -1.0, &next.downhill);
        let curvature = dot(&step, &change);
        if curvature > 0.0 {
            self.history.truncate(HISTORY - 1);
            self.history.push_front(Pair(step, change, curvature));
        }
        Some(next)
    }

    /// The two-loop recursion, newest pair first.
    fn direction(&self, point: &Point) -> Vec<f64> {
        let mut direction = point.downhill.clone();
        let mut shares = [0.0; HISTORY];
        for (Pair(step, change, curvature), share) in self.history.iter().zip(&mut shares) {
            *share = dot(step, &direction) / curvature;
            add_scaled(&mut direction, -*share, change);
        }
        // A moment that stands in many rows takes smaller steps.
        let rarities = &self.system.shape.rarities;
        let squared = |vector: &[f64]| {
            vector.iter().zip(rarities).map(|(value, rarity)| value * value * rarity).sum::<f64>()
        };
        let scale = match self.history.front() {
            Some(Pair(_, change, curvature)) => curvature / squared(change),
            None => (point.violation / squared(&direction)).min(1.0),
        };
        direction.iter_mut().zip(rarities).for_each(|(value, rarity)| *value *= scale * rarity);
        for (Pair(step, change, curvature), share) in self.history.iter().zip(shares).rev() {
            let correction = share - dot(change, &direction) / curvature;
            add_scaled(&mut direction, correction, step);
        }
        direction
    }
}
