//! The `sample:` block: points drawn from the axes instead of their crossing.

use std::sync::Arc;

use crate::policy::samplers::{MAX_SOBOL_POINTS, Sequence};
use crate::space::axis::Axis;
use crate::spec::keys;
use crate::yaml::Node;
use crate::{MAX_TRIALS, Result};

pub(crate) const METHODS: [(&str, Method); 3] =
    [("random", Method::Random), ("sobol", Method::Sobol), ("tpe", Method::Tpe)];
/// Choosing a point takes a look at every earlier one.
const MAX_SEARCHED: usize = 10_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Method {
    Random,
    Sobol,
    /// Starts as `Sobol` does, and then chooses its points from the results.
    Tpe,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Sample {
    pub method: Method,
    pub trials: usize,
    pub seed: u32,
    /// How many points of a search are open at once, if the sweep says.
    pub parallel: Option<usize>,
}

impl Sample {
    pub fn read(node: &Node, key: &str) -> Result<Self> {
        let fields = node.fields(key, &keys::SAMPLE.names())?;
        let method = fields.read("method", |node, key| node.choice(key, &METHODS))?.unwrap_or(Method::Random);
        let max = match method {
            Method::Random => MAX_TRIALS,
            Method::Sobol => MAX_SOBOL_POINTS,
            Method::Tpe => MAX_SEARCHED,
        };
        let trials = fields.read("trials", |node, key| node.integer(key, 1, max))?;
        let seed = fields.read("seed", |node, key| node.integer(key, 0, u32::MAX as usize))?.unwrap_or(0);
        Ok(Self {
            method,
            trials: trials.ok_or_else(|| node.error("`sample` needs `trials`"))?,
            seed: seed as u32,
            parallel: fields.read("parallel", |node, key| node.integer(key, 1, MAX_SEARCHED))?,
        })
    }

    /// The sequence for one of a case's `axes`. It depends on the parameters' names, never on their order.
    pub fn sequence(self, axis: &Axis, axes: &[Arc<Axis>]) -> Sequence {
        if self.method == Method::Random {
            return Sequence::Random { seed: self.seed, name: axis.name.clone() };
        }
        let dimension = axes.iter().filter(|other| other.varies() && other.name < axis.name).count();
        Sequence::Sobol { seed: self.seed, dimension: dimension as u32 }
    }
}
