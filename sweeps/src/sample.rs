//! The `sample:` block: points drawn from the axes instead of their crossing.

use std::sync::Arc;

use crate::axis::Axis;
use crate::node::Node;
use crate::{MOST_TRIALS, Result};

pub(crate) const SAMPLE_KEYS: [&str; 3] = ["method", "trials", "seed"];
pub(crate) const METHODS: [(&str, Method); 2] = [("random", Method::Random), ("sobol", Method::Sobol)];
/// The most points and dimensions that the Sobol library offers.
const SOBOL_POINTS: usize = 1 << 16;
pub(crate) const SOBOL_DIMENSIONS: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Method {
    Random,
    Sobol,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Sample {
    pub method: Method,
    pub trials: usize,
    seed: u32,
}

impl Sample {
    pub fn read(node: &Node, key: &str) -> Result<Self> {
        let fields = node.fields(key, &SAMPLE_KEYS)?;
        let method = fields.read("method", |node, key| node.choice(key, &METHODS))?.unwrap_or(Method::Random);
        let most = if method == Method::Sobol { SOBOL_POINTS } else { MOST_TRIALS };
        let trials = fields.read("trials", |node, key| node.integer(key, 1, most))?;
        let seed = fields.read("seed", |node, key| node.integer(key, 0, u32::MAX as usize))?.unwrap_or(0);
        Ok(Self {
            method,
            trials: trials.ok_or_else(|| node.error("`sample` needs `trials`"))?,
            seed: seed as u32,
        })
    }

    /// Depends on the seed, the sample's number and the parameters' names, never on their order.
    pub fn share(self, index: usize, axis: &Axis, axes: &[Arc<Axis>]) -> f64 {
        match self.method {
            Method::Sobol => {
                let dimension = axes.iter().filter(|other| other.varies() && other.name < axis.name).count();
                sobol_burley::sample(index as u32, dimension as u32, self.seed).into()
            }
            Method::Random => {
                let hash = blake3::hash(format!("{} {index} {}", self.seed, axis.name).as_bytes());
                (u64::from_le_bytes(std::array::from_fn(|byte| hash.as_bytes()[byte])) >> 11) as f64
                    / (1_u64 << 53) as f64
            }
        }
    }
}
