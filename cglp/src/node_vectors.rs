//! The vector of each node of a layer, whose class over the layer's cone says whether the CGLP closes the node.

use crate::kernels::{add_scaled, dot, norm, set_length};
use crate::vectors::{Entry, Vector, entries_of};

/// `M_I v - d` for the fixed values `v`.
pub(crate) struct NodeVectors {
    /// `-d`, and then the column of each fixed variable.
    parts: Vec<Vec<Entry>>,
    pub dimension: usize,
}

impl NodeVectors {
    /// `at_zero` is the vector of the node whose fixed values are all 0.
    pub fn new(at_zero: Vec<Entry>, mut fixed_columns: Vec<Vec<Entry>>, dimension: usize) -> Self {
        fixed_columns.insert(0, at_zero);
        Self { parts: fixed_columns, dimension }
    }

    /// Vectors that are just the fixed values, with no lifting.
    pub fn unlifted(depth: usize) -> Self {
        Self::new(Vec::new(), (0..depth as u32).map(|variable| vec![(variable, 1.0)]).collect(), depth)
    }

    /// From the first of what [`condensed`](Self::condensed) gives.
    pub fn from_coordinates(parts: &[Vec<f64>]) -> Self {
        Self { parts: parts.iter().map(|part| entries_of(part).collect()).collect(), dimension: parts.len() }
    }

    pub fn of(&self, fixings: &[Option<bool>]) -> Vec<f64> {
        let mut vector = vec![0.0; self.dimension];
        for (part, fixing) in self.parts.iter().zip([Some(true)].iter().chain(fixings)) {
            if *fixing == Some(true) {
                Vector::Sparse { entries: part, constant: 0.0 }.add_to(1.0, &mut vector);
            }
        }
        vector
    }

    /// The parts, and then `normal`, in an orthonormal basis of the space that the parts span. There each node's vector
    /// has the same length and the same product with `normal`, but only one entry for each part.
    ///
    /// This is the modified Gram-Schmidt process. The parts' products with each other would lose a big-M row to rounding.
    pub fn condensed(&self, normal: Vec<f64>) -> (Vec<Vec<f64>>, Vec<f64>) {
        let mut basis: Vec<Vec<f64>> = Vec::new();
        let mut parts = Vec::new();
        for entries in &self.parts {
            let mut rest = vec![0.0; self.dimension];
            Vector::Sparse { entries, constant: 0.0 }.write(&mut rest);
            let mut coordinates = take_out(&basis, &mut rest);
            coordinates.push(norm(&rest));
            set_length(&mut rest, 1.0);
            basis.push(rest);
            parts.push(coordinates);
        }
        (parts, take_out(&basis, &mut { normal }))
    }
}

/// Subtracts from `vector` its share of each unit vector in turn, and gives those shares.
fn take_out(basis: &[Vec<f64>], vector: &mut [f64]) -> Vec<f64> {
    let mut shares = Vec::with_capacity(basis.len() + 1);
    for unit in basis {
        let share = dot(unit, vector);
        add_scaled(vector, -share, unit);
        shares.push(share);
    }
    shares
}

#[cfg(test)]
mod tests {
    use ndarray::Array1;

    use super::*;
    use crate::lift::Lifted;
    use crate::{Program, RightHandSide, Sense};

    #[test]
    fn condensed_vectors_have_the_same_lengths_and_products() {
        let knapsack = Program::knapsack(10, 12, RightHandSide::Planted { slack: 200 }, 0).unwrap();
        // The first variable cancels a huge bound, and the next two are the same.
        let mut big_m = Program::new(Sense::Maximize, &[1.0; 10]).unwrap();
        big_m.add_row(&[1e8, 3.0, 3.0, 0.0, 1.0, 2.0, 1.0, 1.0, 2.0, 1.0], 1e8 + 4.0).unwrap();
        for (program, rank) in [(&knapsack, 1), (&knapsack, 2), (&big_m, 1)] {
            let vectors = Lifted::new(&program.rows, 10, 6..10, rank).unwrap().projection(5).1;
            let normal = Array1::linspace(-1.0, 2.0, vectors.dimension);
            let (parts, short_normal) = vectors.condensed(normal.to_vec());
            let short_vectors = NodeVectors::from_coordinates(&parts);
            for bits in 0..32 {
                let fixings = Vec::from_iter((0..5).map(|bit| Some(bits >> bit & 1 == 1)));
                let (long, short) = (Array1::from(vectors.of(&fixings)), short_vectors.of(&fixings));
                let length = long.dot(&long).sqrt();
                assert_eq!(short.len(), 6);
                assert!((norm(&short) / length - 1.0).abs() < 1e-6, "{bits}");
                assert!((dot(&short, &short_normal) - long.dot(&normal)).abs() < 1e-6 * length, "{bits}");
            }
        }
    }
}
