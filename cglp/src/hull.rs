//! Membership in the convex hull of some points (the paper's Remark 1). This module is not part of the public API.
//!
//! A point `q` is in the hull when `(1, q)` is in the cone that the `(1, p)` generate. The paper's training
//! vectors need a cone with the negated unit vectors among its generators. So we take a simplex of the points,
//! and write each point by its barycentric coordinates, negated. That linear map turns the simplex's corners
//! into those unit vectors, and changes no point's class.

use faer::linalg::triangular_solve::solve_upper_triangular_in_place;
use faer::{Col, Mat, Par};
use highs::{HighsModelStatus, RowProblem};

use crate::error::require;
use crate::kernels::dot;
use crate::program::power_of_two_scale;
use crate::{Cone, Error, Result};

/// A point counts as outside if it is further out than this, in units of each coordinate's extent.
const OUTSIDE_TOLERANCE: f64 = 1e-8;
/// The size of a random cone's entries, which the paper's `epsilon` is meant for.
const ENTRY_SIZE: f64 = 100.0;

/// `coefficients . x <= bound`.
#[derive(Clone, Debug, PartialEq)]
pub struct Inequality {
    /// One coefficient for each coordinate.
    pub coefficients: Vec<f64>,
    /// The right-hand side.
    pub bound: f64,
}

/// The convex hull of some points.
pub struct Hull {
    points: Vec<Vec<f64>>,
    /// Subtracting `centre` and multiplying by `scales` brings each coordinate of the points to about `[-1, 1]`.
    centre: Vec<f64>,
    scales: Vec<f64>,
    /// One corner of the simplex, in scaled coordinates.
    corner: Vec<f64>,
    /// The QR factors of the simplex's edges from that corner.
    basis: Mat<f64>,
    edges: Mat<f64>,
}

impl Hull {
    /// Fails unless at least two of the points differ.
    pub fn new(points: Vec<Vec<f64>>) -> Result<Self> {
        let dimension = points.first().map_or(0, Vec::len);
        Cone::check_entries(points.len() as f64 * (dimension + 1) as f64)?;
        for point in &points {
            check_point(point, dimension)?;
        }
        let (mut centre, mut scales) = (Vec::new(), Vec::new());
        for axis in 0..dimension {
            let values = || points.iter().map(|point| point[axis]);
            let (low, high) = (values().fold(f64::MAX, f64::min), values().fold(f64::MIN, f64::max));
            centre.push((low + high) / 2.0);
            scales.push(power_of_two_scale([if high > low { high - low } else { high }].into_iter()));
        }
        let mut hull =
            Self { points, centre, scales, corner: Vec::new(), basis: Mat::new(), edges: Mat::new() };

        // The point furthest from the centre is a vertex, and pivoting picks those furthest from the corners so far.
        let scaled: Vec<Vec<f64>> = hull.points.iter().map(|point| hull.scaled(point)).collect();
        let furthest = scaled.iter().max_by(|a, b| dot(a, a).total_cmp(&dot(b, b)));
        hull.corner = furthest.cloned().unwrap_or_default();
        require(scaled.iter().any(|point| *point != hull.corner), "a hull needs two different points")?;
        let differences =
            Mat::from_fn(dimension, scaled.len(), |axis, index| scaled[index][axis] - hull.corner[axis]);
        let factors = differences.col_piv_qr();
        let rank = factors
            .thin_R()
            .diagonal()
            .column_vector()
            .iter()
            .take_while(|entry| entry.abs() > OUTSIDE_TOLERANCE)
            .count();
        hull.basis = factors.compute_thin_Q().subcols(0, rank).to_owned();
        hull.edges = factors.thin_R().submatrix(0, 0, rank, rank).to_owned();
        Ok(hull)
    }

    /// The cone over which a point's [`vector`](Self::vector) is of class 0 exactly if the point is in the hull.
    pub fn cone(&self) -> Result<Cone> {
        let rows: Vec<Vec<f64>> = self.points.iter().map(|point| self.projected(point).0).collect();
        Cone::new(&rows)
    }

    /// The point's vector over the cone. `None` if the hull is flat and the point is outside its affine span.
    pub fn vector(&self, point: &[f64]) -> Result<Option<Vec<f64>>> {
        check_point(point, self.centre.len())?;
        let (vector, distance) = self.projected(point);
        Ok((distance <= OUTSIDE_TOLERANCE).then_some(vector))
    }

    /// The vector of the point's projection onto the hull's affine span, and the distance to that span.
    fn projected(&self, point: &[f64]) -> (Vec<f64>, f64) {
        let scaled = self.scaled(point);
        let difference = Col::from_fn(scaled.len(), |axis| scaled[axis] - self.corner[axis]);
        let mut weights = self.basis.transpose() * &difference;
        let is_flat = self.basis.ncols() < scaled.len();
        let distance = if is_flat { (&difference - &self.basis * &weights).norm_l2() } else { 0.0 };
        solve_upper_triangular_in_place(self.edges.as_ref(), weights.as_mat_mut(), Par::Seq);
        let barycentric = std::iter::once(1.0 - weights.sum()).chain(weights.iter().copied());
        (barycentric.map(|weight| -ENTRY_SIZE * weight).collect(), distance)
    }

    fn scaled(&self, point: &[f64]) -> Vec<f64> {
        point
            .iter()
            .zip(&self.centre)
            .zip(&self.scales)
            .map(|((value, centre), scale)| (value - centre) * scale)
            .collect()
    }

    /// For each query outside the hull, an inequality that it violates and all the points satisfy.
    pub fn separate(&self, queries: &[Vec<f64>]) -> Result<Vec<Option<Inequality>>> {
        // Maximise `a q - b` subject to `a p <= b` for every point, with `a` in a box.
        let mut problem = RowProblem::default();
        let normal: Vec<_> = self.centre.iter().map(|_| problem.add_column(0.0, -1.0..=1.0)).collect();
        let bound = problem.add_column::<f64, _>(0.0, ..);
        for point in &self.points {
            problem.add_row(..=0.0, normal.iter().copied().zip(self.scaled(point)).chain([(bound, -1.0)]));
        }
        let mut model = problem.try_optimise(highs::Sense::Maximise).map_err(Error::solver)?;
        model.set_option("threads", 1);
        model.set_option("primal_feasibility_tolerance", 1e-9);
        model.set_option("dual_feasibility_tolerance", 1e-9);

        let mut inequalities = Vec::new();
        for query in queries {
            check_point(query, normal.len())?;
            let scaled = self.scaled(query);
            let size = scaled.iter().fold(1.0, |size: f64, value| size.max(value.abs()));
            for (&column, value) in normal.iter().zip(&scaled) {
                model.change_column_cost(column, value / size);
            }
            model.change_column_cost(bound, -1.0 / size);
            let solved = model.try_solve().map_err(Error::solver)?;
            if solved.status() != HighsModelStatus::Optimal {
                return Err(Error::solver(solved.status()));
            }
            inequalities
                .push(self.violated_inequality(&solved.get_solution().columns()[..normal.len()], query));
            model = solved.into();
        }
        Ok(inequalities)
    }

    /// The tightest inequality with this normal, in the points' own units, if it cuts the query off.
    fn violated_inequality(&self, normal: &[f64], query: &[f64]) -> Option<Inequality> {
        let unscaled: Vec<f64> =
            normal.iter().zip(&self.scales).map(|(value, scale)| value * scale).collect();
        let largest = unscaled.iter().fold(f64::MIN_POSITIVE, |largest, value| largest.max(value.abs()));
        let coefficients: Vec<f64> = unscaled.iter().map(|value| value / largest + 0.0).collect();
        let bound = self.points.iter().map(|point| dot(&coefficients, point)).fold(f64::MIN, f64::max);
        // A point far from the origin is known only to its last digits.
        let size: f64 = coefficients.iter().zip(query).map(|(a, b)| (a * b).abs()).sum();
        let margin = OUTSIDE_TOLERANCE / largest + 4.0 * f64::EPSILON * size;
        (dot(&coefficients, query) > bound + margin).then_some(Inequality { coefficients, bound })
    }
}

fn check_point(point: &[f64], dimension: usize) -> Result<()> {
    require(point.len() == dimension, "all points must have the same number of coordinates")?;
    require(point.iter().all(|value| value.abs() < 1e15), "a point's coordinates must be below 1e15 in size")
}

/// The same as [`Hull::separate`] for vectors over a cone, whose generators all satisfy each inequality.
pub fn separate_from_cone(cone: &Cone, vectors: &[Vec<f64>]) -> Result<Vec<Option<Inequality>>> {
    let inequality = |coefficients| Inequality { coefficients, bound: 0.0 };
    vectors.iter().map(|vector| Ok(cone.ray_for(vector)?.map(inequality))).collect()
}
