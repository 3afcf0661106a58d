//! A list of equally long vectors, each stored densely or as a few entries
//! plus a constant. Most class-1 training vectors have the second form.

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
}

impl Vector<'_> {
    /// The product with `other`, whose entries add up to `other_sum`.
    pub fn dot(self, other: &[f64], other_sum: f64) -> f64 {
        match self {
            Self::Dense(values) => kernels::dot(values, other),
            Self::Sparse { entries, constant } => sparse_dot(entries, other) + constant * other_sum,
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
                for &(index, value) in entries {
                    target[index as usize] += factor * value;
                }
                factor * constant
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
        }
    }

    pub fn squared_norm(self, dimension: usize) -> f64 {
        match self {
            Self::Dense(values) => kernels::dot(values, values),
            Self::Sparse { entries, constant } => {
                entries.iter().map(|entry| (entry.1 + constant).powi(2)).sum::<f64>()
                    + constant * constant * (dimension - entries.len()) as f64
            }
        }
    }
}

fn sparse_dot(entries: &[Entry], dense: &[f64]) -> f64 {
    entries.iter().map(|&(index, value)| value * dense[index as usize]).sum()
}

#[derive(Clone, Debug)]
enum Slot {
    Dense { start: usize },
    Sparse { range: std::ops::Range<usize>, constant: f64 },
}

#[derive(Clone, Debug)]
pub(crate) struct Vectors {
    dimension: usize,
    slots: Vec<Slot>,
    dense: Vec<f64>,
    entries: Vec<Entry>,
}

impl Vectors {
    pub fn new(dimension: usize) -> Self {
        Self { dimension, slots: Vec::new(), dense: Vec::new(), entries: Vec::new() }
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

    pub fn get(&self, index: usize) -> Vector<'_> {
        match &self.slots[index] {
            &Slot::Dense { start } => Vector::Dense(&self.dense[start..start + self.dimension]),
            Slot::Sparse { range, constant } => {
                Vector::Sparse { entries: &self.entries[range.clone()], constant: *constant }
            }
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
