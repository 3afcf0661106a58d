//! A list of equally long vectors. Most training vectors are a few entries plus a constant, or plus small whole numbers
//! times a step. Stored in those forms, they take a fraction of the memory, and of the time that it takes to read them.

use crate::kernels;

/// A vector is stored densely when more than one entry in this many is set.
const SPARSE_RATIO: usize = 8;

/// An index and the value there.
pub(crate) type Entry = (u32, f64);

#[derive(Clone, Copy, Debug)]
pub(crate) enum Vector<'a> {
    Dense(&'a [f64]),
    /// `constant` in every coordinate, plus `entries`.
    Sparse {
        entries: &'a [Entry],
        constant: f64,
    },
    /// `step` times `draws`, plus `entries`.
    Drawn {
        entries: &'a [Entry],
        step: f64,
        draws: &'a [u16],
    },
}

impl Vector<'_> {
    /// The product with `other`, whose entries add up to `other_sum`.
    pub fn dot(self, other: &[f64], other_sum: f64) -> f64 {
        match self {
            Self::Dense(values) => kernels::dot(values, other),
            Self::Sparse { entries, constant } => sparse_dot(entries, other) + constant * other_sum,
            Self::Drawn { entries, step, draws } => {
                sparse_dot(entries, other) + step * kernels::dot(draws, other)
            }
        }
    }

    /// Adds `factor` times this vector to `target`, except for the constant:
    /// that is returned, so that callers can add many constants in one pass.
    pub fn add_deferred(self, factor: f64, target: &mut [f64]) -> f64 {
        match self {
            Self::Dense(values) => {
                kernels::add_scaled(target, factor, values);
                0.0
            }
            Self::Sparse { entries, constant } => {
                add_entries(target, factor, entries);
                factor * constant
            }
            Self::Drawn { entries, step, draws } => {
                add_entries(target, factor, entries);
                kernels::add_scaled(target, factor * step, draws);
                0.0
            }
        }
    }

    pub fn add_to(self, factor: f64, target: &mut [f64]) {
        let constant = self.add_deferred(factor, target);
        if constant != 0.0 {
            for value in target.iter_mut() {
                *value += constant;
            }
        }
    }

    pub fn write(self, target: &mut [f64]) {
        target.fill(0.0);
        self.add_to(1.0, target);
    }

    pub fn sum(self, dimension: usize) -> f64 {
        match self {
            Self::Dense(values) => values.iter().sum(),
            Self::Sparse { entries, constant } => {
                entries.iter().map(|entry| entry.1).sum::<f64>() + constant * dimension as f64
            }
            Self::Drawn { entries, step, draws } => {
                let drawn: u64 = draws.iter().map(|&draw| u64::from(draw)).sum();
                entries.iter().map(|entry| entry.1).sum::<f64>() + step * drawn as f64
            }
        }
    }

    pub fn squared_norm(self, dimension: usize) -> f64 {
        match self {
            Self::Dense(values) => kernels::dot(values, values),
            Self::Sparse { entries, constant } => {
                entries.iter().map(|entry| (entry.1 + constant).powi(2)).sum::<f64>()
                    + constant * constant * (dimension - entries.len()) as f64
            }
            Self::Drawn { entries, step, draws } => {
                let square = |draw: u16| u64::from(u32::from(draw) * u32::from(draw));
                let mut elsewhere: u64 = draws.iter().map(|&draw| square(draw)).sum();
                let mut at_entries = 0.0;
                for &(index, value) in entries {
                    let draw = draws[index as usize];
                    elsewhere -= square(draw);
                    at_entries += (value + step * f64::from(draw)).powi(2);
                }
                at_entries + step * step * elsewhere as f64
            }
        }
    }
}

fn add_entries(target: &mut [f64], factor: f64, entries: &[Entry]) {
    for &(index, value) in entries {
        target[index as usize] += factor * value;
    }
}

fn sparse_dot(entries: &[Entry], dense: &[f64]) -> f64 {
    entries.iter().map(|&(index, value)| value * dense[index as usize]).sum()
}

#[derive(Clone, Debug)]
enum Slot {
    Dense { start: usize },
    Sparse { range: std::ops::Range<usize>, constant: f64 },
    Drawn { range: std::ops::Range<usize>, step: f64, start: usize },
}

#[derive(Clone, Debug)]
pub(crate) struct Vectors {
    dimension: usize,
    slots: Vec<Slot>,
    dense: Vec<f64>,
    entries: Vec<Entry>,
    draws: Vec<u16>,
}

impl Vectors {
    pub fn new(dimension: usize) -> Self {
        Self { dimension, slots: Vec::new(), dense: Vec::new(), entries: Vec::new(), draws: Vec::new() }
    }

    pub fn dimension(&self) -> usize {
        self.dimension
    }

    pub fn len(&self) -> usize {
        self.slots.len()
    }

    pub fn reserve_dense(&mut self, count: usize) {
        self.dense.reserve_exact(count * self.dimension);
    }

    pub fn push_dense(&mut self, values: &[f64]) {
        assert_eq!(values.len(), self.dimension);
        self.slots.push(Slot::Dense { start: self.dense.len() });
        self.dense.extend_from_slice(values);
    }

    /// Adds a vector in whichever form suits it. No index may repeat.
    pub fn push_sparse(&mut self, entries: &[Entry], constant: f64) {
        if entries.len() > 1 && entries.len() * SPARSE_RATIO > self.dimension {
            let mut values = vec![0.0; self.dimension];
            Vector::Sparse { entries, constant }.write(&mut values);
            return self.push_dense(&values);
        }
        let start = self.entries.len();
        self.entries.extend_from_slice(entries);
        self.slots.push(Slot::Sparse { range: start..self.entries.len(), constant });
    }

    /// Adds `step` times `draws`, plus `entries`. No index may repeat.
    pub fn push_drawn(&mut self, entries: &[Entry], step: f64, draws: &[u16]) {
        assert_eq!(draws.len(), self.dimension);
        let range = self.entries.len()..self.entries.len() + entries.len();
        self.slots.push(Slot::Drawn { range, step, start: self.draws.len() });
        self.entries.extend_from_slice(entries);
        self.draws.extend_from_slice(draws);
    }

    pub fn push(&mut self, vector: Vector) {
        match vector {
            Vector::Dense(values) => self.push_dense(values),
            Vector::Sparse { entries, constant } => self.push_sparse(entries, constant),
            Vector::Drawn { entries, step, draws } => self.push_drawn(entries, step, draws),
        }
    }

    /// A copy in which the drawn vectors are dense, for a matrix product.
    pub fn with_draws_multiplied_out(&self) -> Self {
        let mut copy = Self::new(self.dimension);
        copy.reserve_dense((self.dense.len() + self.draws.len()) / self.dimension.max(1));
        for (index, vector) in self.iter().enumerate() {
            match vector {
                Vector::Dense(_) | Vector::Sparse { .. } => copy.push(vector),
                Vector::Drawn { .. } => copy.push_dense(&self.to_vec(index)),
            }
        }
        copy
    }

    pub fn get(&self, index: usize) -> Vector<'_> {
        match &self.slots[index] {
            &Slot::Dense { start } => Vector::Dense(&self.dense[start..start + self.dimension]),
            Slot::Sparse { range, constant } => {
                Vector::Sparse { entries: &self.entries[range.clone()], constant: *constant }
            }
            Slot::Drawn { range, step, start } => Vector::Drawn {
                entries: &self.entries[range.clone()],
                step: *step,
                draws: &self.draws[*start..][..self.dimension],
            },
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = Vector<'_>> {
        (0..self.len()).map(|index| self.get(index))
    }

    pub fn to_vec(&self, index: usize) -> Vec<f64> {
        let mut values = vec![0.0; self.dimension];
        self.get(index).add_to(1.0, &mut values);
        values
    }

    /// The densely stored vectors alone, one a row, in their order.
    pub fn dense_block(&self) -> faer::MatRef<'_, f64> {
        faer::MatRef::from_row_major_slice(&self.dense, self.dense.len() / self.dimension, self.dimension)
    }

    /// Every vector, one a row.
    pub fn to_array(&self) -> ndarray::Array2<f64> {
        let mut array = ndarray::Array2::zeros((self.len(), self.dimension));
        let values = array.as_slice_mut().expect("a new array is contiguous");
        for (row, vector) in values.chunks_exact_mut(self.dimension).zip(self.iter()) {
            vector.write(row);
        }
        array
    }
}

/// The non-zero entries of a dense vector.
pub(crate) fn entries_of(values: &[f64]) -> impl Iterator<Item = Entry> {
    (0..).zip(values.iter().copied()).filter(|entry| entry.1 != 0.0)
}

#[cfg(test)]
mod tests {
    use ndarray::Array1;

    use super::*;

    #[test]
    fn a_drawn_vector_computes_as_ndarray_does_on_its_values() {
        let draws: Vec<u16> = (0..37).map(|index| (index * 7919 % 10_001) as u16).collect();
        let vector = Vector::Drawn { entries: &[(3, 2.5), (36, -80.0)], step: -0.01, draws: &draws };
        let mut values = Array1::from_iter(draws.iter().map(|&draw| -0.01 * f64::from(draw)));
        values[3] += 2.5;
        values[36] -= 80.0;
        let other = Array1::linspace(-1.0, 2.0, 37);

        let is_close = |ours: f64, theirs: f64| (ours - theirs).abs() <= 1e-13 * theirs.abs();
        assert!(is_close(vector.dot(other.as_slice().unwrap(), other.sum()), values.dot(&other)));
        assert!(is_close(vector.sum(37), values.sum()));
        assert!(is_close(vector.squared_norm(37), values.dot(&values)));
        let mut sum = other.to_vec();
        vector.add_to(3.0, &mut sum);
        assert!(sum.into_iter().zip(&other + 3.0 * &values).all(|(ours, theirs)| is_close(ours, theirs)));
    }
}
