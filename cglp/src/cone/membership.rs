//! Proofs of a vector's class.

use good_lp::{ProblemVariables, Solution, SolverModel, variable};

use super::{Class, Cone};
use crate::error::require;
use crate::kernels::{add_scaled, dot, norm, set_length};
use crate::program::power_of_two_scale;
use crate::solver::{expression, single_use_model};
use crate::vectors::entries_of;
use crate::{Error, Result};

/// An optimum above this, for a unit objective, is taken to be positive.
const POSITIVE: f64 = 1e-9;
const MAX_PROJECTION_SWEEPS: usize = 200;

impl Cone {
    /// The class of `vector`, from one cold solve of the CGLP.
    pub fn solve_cglp(&self, vector: &[f64]) -> Result<Class> {
        Ok(Class::one_if(self.ray_by_lp(&self.normalized(vector)?)?.is_some()))
    }

    /// A point of the cone that proves `vector` to be of class 1, with 1 as its largest entry.
    pub(crate) fn ray_for(&self, vector: &[f64]) -> Result<Option<Vec<f64>>> {
        let Some(ray) = self.ray(&self.normalized(vector)?)? else { return Ok(None) };
        let largest = ray.iter().copied().fold(0.0, f64::max);
        Ok(Some(ray.iter().map(|value| value.max(0.0) / largest).collect()))
    }

    fn normalized(&self, vector: &[f64]) -> Result<Vec<f64>> {
        require(vector.len() == self.columns(), "the vector's length is not the cone's")?;
        require(vector.iter().all(|value| value.is_finite()), "the vector must be finite")?;
        // The squares of very small or large entries would leave the range of floats.
        let scale = power_of_two_scale(vector.iter().copied());
        let mut unit: Vec<f64> = vector.iter().map(|value| scale * value).collect();
        set_length(&mut unit, 1.0);
        Ok(unit)
    }

    pub(super) fn is_trivial(&self) -> Result<bool> {
        let mut ones = vec![1.0; self.columns()];
        set_length(&mut ones, 1.0);
        Ok(self.ray(&ones)?.is_none())
    }

    /// A point of the cone with a positive product with `unit`, which proves class 1.
    pub(super) fn ray(&self, unit: &[f64]) -> Result<Option<Vec<f64>>> {
        match self.ray_by_projection(unit) {
            Some(ray) => Ok(Some(ray)),
            None => self.ray_by_lp(unit),
        }
    }

    fn ray_by_lp(&self, unit: &[f64]) -> Result<Option<Vec<f64>>> {
        let mut variables = ProblemVariables::new();
        let x = variables.add_vector(variable().min(0).max(1), self.columns());
        let mut model = single_use_model(variables.maximise(expression(entries_of(unit), &x)));
        for mut row in self.generators().take(self.rows) {
            set_length(&mut row, 1.0);
            model.add_constraint(expression(entries_of(&row), &x).leq(0));
        }
        let solution = model.solve().map_err(Error::solver)?;
        let ray: Vec<f64> = x.iter().map(|&x| solution.value(x)).collect();
        Ok((dot(&ray, unit) > POSITIVE).then_some(ray))
    }

    /// Projects onto each violated row in turn, aiming a little inside it. On a
    /// wide cone this finds a ray far sooner than an LP does; the ray is checked.
    fn ray_by_projection(&self, unit: &[f64]) -> Option<Vec<f64>> {
        let scales = self.unit_scales();
        let inside = 0.1 / (self.columns() as f64).sqrt();
        let rows = || self.generators.iter().zip(&scales).take(self.rows);
        let mut x = vec![0.0; self.columns()];
        for _ in 0..MAX_PROJECTION_SWEEPS {
            let shortfall = 1.0 - dot(&x, unit);
            add_scaled(&mut x, shortfall.max(0.0), unit);
            for (row, scale) in rows() {
                let excess = scale * row.dot(&x, 0.0) + inside;
                if excess > 0.0 {
                    row.add_to(-1.5 * excess * scale, &mut x);
                }
            }
            for value in x.iter_mut() {
                *value = value.max(0.0);
            }
            if dot(&x, unit) > 1e-3 * norm(&x) && rows().all(|(row, _)| row.dot(&x, 0.0) <= 0.0) {
                return Some(x);
            }
        }
        None
    }

    /// The largest `t` at which `inside + t (outside - inside)` is still of class 0.
    pub(super) fn crossing(&self, inside: &[f64], outside: &[f64]) -> Result<f64> {
        let mut variables = ProblemVariables::new();
        let weights = variables.add_vector(variable().min(0), self.rows);
        let t = variables.add(variable().min(0).max(1));
        let mut rows: Vec<Vec<f64>> = self.generators().take(self.rows).collect();
        for row in rows.iter_mut() {
            set_length(row, 1.0);
        }
        let mut model = single_use_model(variables.maximise(t));
        for column in 0..self.columns() {
            let combined = expression((0..).zip(rows.iter().map(|row| row[column])), &weights);
            model.add_constraint((combined - t * (outside[column] - inside[column])).geq(inside[column]));
        }
        Ok(model.solve().map_err(Error::solver)?.value(t))
    }
}
