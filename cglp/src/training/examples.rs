use crate::error::Limit;
use crate::kernels::set_length;
use crate::vectors::{Entry, Vector, Vectors};
use crate::{Class, Result};

const SIZE: Limit = Limit {
    what: "the set of vectors",
    unit: "entries",
    max: 1 << 27,
    advice: "Use a smaller cone or fewer vectors.",
};

/// Labelled unit vectors.
#[derive(Clone, Debug)]
pub struct Examples {
    pub(crate) vectors: Vectors,
    pub(crate) classes: Vec<Class>,
    /// How many vectors of the full set each one stands for.
    pub(crate) weights: Vec<f64>,
}

impl Examples {
    /// The number of vectors.
    pub fn len(&self) -> usize {
        self.classes.len()
    }

    /// Whether there are no vectors.
    pub fn is_empty(&self) -> bool {
        self.classes.is_empty()
    }

    /// Each vector with its label.
    pub fn iter(&self) -> impl Iterator<Item = (Vec<f64>, Class)> {
        self.classes.iter().enumerate().map(|(index, &class)| (self.vectors.to_vec(index), class))
    }

    /// How many vectors each one stands for. These are 1, unless the set is a sample of a larger one.
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    pub(crate) fn new(dimension: usize) -> Self {
        Self { vectors: Vectors::new(dimension), classes: Vec::new(), weights: Vec::new() }
    }

    pub(crate) fn check_size(vectors: f64, dimension: usize) -> Result<()> {
        SIZE.check(vectors * dimension as f64)
    }

    /// The length of each vector.
    pub fn dimension(&self) -> usize {
        self.vectors.dimension()
    }

    pub(crate) fn push_dense(&mut self, values: &mut [f64], class: Class, weight: f64) {
        set_length(values, 1.0);
        self.vectors.push_dense(values);
        self.classes.push(class);
        self.weights.push(weight);
    }

    pub(crate) fn push_sparse(&mut self, entries: &mut [Entry], constant: f64, class: Class, weight: f64) {
        let scale = self.unit_scale(Vector::Sparse { entries, constant });
        scale_entries(entries, scale);
        self.vectors.push_sparse(entries, constant * scale);
        self.classes.push(class);
        self.weights.push(weight);
    }

    pub(crate) fn push_drawn(
        &mut self,
        entries: &mut [Entry],
        step: f64,
        draws: &[u16],
        class: Class,
        weight: f64,
    ) {
        let scale = self.unit_scale(Vector::Drawn { entries, step, draws });
        scale_entries(entries, scale);
        self.vectors.push_drawn(entries, step * scale, draws);
        self.classes.push(class);
        self.weights.push(weight);
    }

    /// The factor that gives a vector unit length. The zero vector stays as it is.
    fn unit_scale(&self, vector: Vector) -> f64 {
        let length = vector.squared_norm(self.dimension()).sqrt();
        if length > 0.0 { length.recip() } else { 1.0 }
    }
}

pub(super) fn scale_entries(entries: &mut [Entry], factor: f64) {
    for entry in entries {
        entry.1 *= factor;
    }
}
