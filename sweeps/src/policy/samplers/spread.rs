//! Points that do not depend on results: Sobol's, which are spread evenly, and random ones.

use std::sync::Arc;

use super::{History, Position, Sampler};

/// The most points and dimensions that the Sobol library offers.
pub(crate) const MAX_SOBOL_POINTS: usize = 1 << 16;
pub(crate) const MAX_SOBOL_DIMENSIONS: usize = 256;

/// Numbers in `[0, 1)` for one dimension. Each is computed from its index, so a plan need not store them.
#[derive(Clone, Debug)]
pub(crate) enum Sequence {
    Sobol { seed: u32, dimension: u32 },
    Random { seed: u32, name: Arc<str> },
}

impl Sequence {
    pub fn at(&self, index: usize) -> f64 {
        match self {
            &Self::Sobol { seed, dimension } => sobol_burley::sample(index as u32, dimension, seed).into(),
            Self::Random { seed, name } => {
                let hash = blake3::hash(format!("{seed} {index} {name}").as_bytes());
                let bits = u64::from_le_bytes(std::array::from_fn(|byte| hash.as_bytes()[byte]));
                (bits >> 11) as f64 / (1_u64 << 53) as f64
            }
        }
    }
}

/// Gives the points of one sequence for each dimension, in order.
#[derive(Clone)]
pub(crate) struct Spread {
    sequences: Arc<[Sequence]>,
    next: usize,
}

impl Spread {
    pub fn new(sequences: Arc<[Sequence]>) -> Self {
        Self { sequences, next: 0 }
    }
}

impl Sampler for Spread {
    fn tell(&mut self, _: &History) {}

    fn ask(&mut self) -> Option<Position> {
        if self.next == MAX_SOBOL_POINTS {
            return None;
        }
        let position = self.sequences.iter().map(|sequence| Some(sequence.at(self.next))).collect();
        self.next += 1;
        Some(position)
    }
}
