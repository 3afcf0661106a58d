//! Mehrotra's interior-point method on "minimise the largest violation `t`",
//! stopped at the first proof. In the unknowns, `t` takes the place of moment 0.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::triangular_solve::{solve_lower_triangular_in_place, solve_upper_triangular_in_place};
use faer::{ColMut, Mat, Par};

use super::moments::{System, proven_feasible, proven_infeasible};
use crate::Result;
use crate::deadline::Deadline;
use crate::kernels::{add_scaled, dot};
use crate::relaxation::Feasibility;

/// Enough for 100 variables at rank 1. The matrix then takes 300 MB, so larger systems go to HiGHS,
/// although its simplex is slower by orders of magnitude on a program with equalities.
pub(super) const MAX_MOMENTS: usize = 6000;
const MAX_ITERATIONS: usize = 40;
/// The share of the way to the boundary that a step goes.
const DAMPING: f64 = 0.98;
/// The least gap at the start. A larger one would forget how close the starting point is.
const FIRST_GAP: f64 = 1e-3;

struct Iterate<'a, 'b> {
    system: &'a mut System<'b>,
    /// Each slack plus `t`; positive.
    gaps: Vec<f64>,
    /// The dual weights; positive.
    weights: Vec<f64>,
}

struct Direction {
    moments: Vec<f64>,
    gaps: Vec<f64>,
    weights: Vec<f64>,
}

/// The longest step, up to 1, that keeps `values` non-negative.
fn max_step(values: &[f64], changes: &[f64]) -> f64 {
    values
        .iter()
        .zip(changes)
        .fold(1.0, |steepest: f64, (value, change)| steepest.max(-change / value))
        .recip()
}

/// Starts from `moments`, which should be nearly feasible.
pub(super) fn decide(system: &mut System, mut moments: Vec<f64>, deadline: Deadline) -> Result<Feasibility> {
    let (count, order) = (system.slack_count(), system.shape.moments);
    let mut slacks = vec![0.0; count];
    system.slacks(&moments, &mut slacks);
    let start = FIRST_GAP - slacks.iter().copied().fold(0.0, f64::min);
    let gaps: Vec<f64> = slacks.iter().map(|slack| slack + start).collect();
    let total: f64 = gaps.iter().map(|gap| gap.recip()).sum();
    let mut iterate =
        Iterate { system, weights: gaps.iter().map(|gap| (gap * total).recip()).collect(), gaps };
    let mut normal = Mat::zeros(order, order);
    for _ in 0..MAX_ITERATIONS {
        deadline.check()?;
        let Some(direction) = iterate.direction(&mut normal) else { break };
        let (primal, dual) = (
            DAMPING * max_step(&iterate.gaps, &direction.gaps),
            DAMPING * max_step(&iterate.weights, &direction.weights),
        );
        add_scaled(&mut moments, primal, &direction.moments);
        add_scaled(&mut iterate.gaps, primal, &direction.gaps);
        add_scaled(&mut iterate.weights, dual, &direction.weights);

        iterate.system.slacks(&moments, &mut slacks);
        let weights: Vec<f64> = iterate.weights.iter().map(|weight| weight.max(0.0)).collect();
        let (weight, mut combined) = (weights.iter().sum(), vec![0.0; order]);
        iterate.system.combine(&mut { weights }, &mut combined);
        if proven_feasible(&slacks) {
            return Ok(Feasibility::Feasible);
        }
        if proven_infeasible(&combined, weight) {
            return Ok(Feasibility::Infeasible);
        }
    }
    Ok(Feasibility::Undecided)
}

impl Iterate<'_, '_> {
    /// The transposed matrix of the unknowns, times `values`.
    fn combine(&mut self, mut values: Vec<f64>) -> Vec<f64> {
        let (sum, mut combined) = (values.iter().sum(), vec![0.0; self.system.shape.moments]);
        self.system.combine(&mut values, &mut combined);
        combined[0] = sum;
        combined
    }

    /// A predictor, then a corrector with the same factor.
    fn direction(&mut self, normal: &mut Mat<f64>) -> Option<Direction> {
        let ratios: Vec<f64> =
            self.weights.iter().zip(&self.gaps).map(|(weight, gap)| weight / gap).collect();
        self.system.normal_matrix(&mut ratios.clone(), normal);
        normal.col_as_slice_mut(0).copy_from_slice(&self.combine(ratios));
        for index in 0..normal.nrows() {
            normal[(index, index)] *= 1.0 + 1e-12;
        }
        let mut memory =
            MemBuffer::new(cholesky_in_place_scratch::<f64>(normal.nrows(), Par::Seq, Default::default()));
        cholesky_in_place(
            normal.as_mut(),
            Default::default(),
            Par::Seq,
            MemStack::new(&mut memory),
            Default::default(),
        )
        .ok()?;

        let predictor = self.solve(normal, vec![0.0; self.gaps.len()]);
        let (mut gaps, mut weights) = (self.gaps.clone(), self.weights.clone());
        add_scaled(&mut gaps, max_step(&self.gaps, &predictor.gaps), &predictor.gaps);
        add_scaled(&mut weights, max_step(&self.weights, &predictor.weights), &predictor.weights);
        let now = dot(&self.gaps, &self.weights);
        let target = (dot(&gaps, &weights) / now).powi(2) * now / gaps.len() as f64;
        let targets =
            predictor.gaps.iter().zip(&predictor.weights).map(|(gap, weight)| target - gap * weight);
        Some(self.solve(normal, targets.collect()))
    }

    /// Newton's step towards `gap * weight = target` in every row.
    fn solve(&mut self, factor: &Mat<f64>, mut targets: Vec<f64>) -> Direction {
        for (target, gap) in targets.iter_mut().zip(&self.gaps) {
            *target /= gap;
        }
        let mut moments = self.combine(targets.clone());
        moments[0] -= 1.0;
        solve_lower_triangular_in_place(
            factor.as_ref(),
            ColMut::from_slice_mut(&mut moments).as_mat_mut(),
            Par::Seq,
        );
        solve_upper_triangular_in_place(
            factor.transpose(),
            ColMut::from_slice_mut(&mut moments).as_mat_mut(),
            Par::Seq,
        );
        let (violation, mut gaps) = (std::mem::take(&mut moments[0]), vec![0.0; targets.len()]);
        self.system.slacks(&moments, &mut gaps);
        for (((change, target), gap), weight) in
            gaps.iter_mut().zip(&mut targets).zip(&self.gaps).zip(&self.weights)
        {
            *change += violation;
            *target -= weight + weight / gap * *change;
        }
        Direction { moments, gaps, weights: targets }
    }
}
