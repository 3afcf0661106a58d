//! The sampler of a race: each parameter is drawn near the value of a good point, and each from another.
//!
//! A race drops many fine points for one unlucky run, so `tpe`'s density of the bad points would push it away from
//! the best region. Mixing several good points also averages out the luck of each.

use super::history::Split;
use super::parzen::{Density, Dimension, Position};
use super::{CANDIDATES, History, Sampler};

/// The narrowest kernel in one dimension. With more, each parameter's best value is known less well.
const MIN_WIDTH: f64 = 0.03;
const MAX_MIN_WIDTH: f64 = 0.2;

pub(crate) struct Crossover {
    dimensions: Vec<Dimension>,
    /// Sets this search's random numbers apart from other searches'.
    stream: String,
    candidates: Vec<Position>,
}

impl Crossover {
    pub fn new(dimensions: Vec<Dimension>, stream: String) -> Self {
        Self { dimensions, stream, candidates: Vec::new() }
    }
}

impl Sampler for Crossover {
    fn tell(&mut self, history: &History) {
        self.candidates.clear();
        let Some(Split { good, weights, .. }) = history.split() else { return };
        let narrowest =
            history.narrowest((MIN_WIDTH * (self.dimensions.len() as f64).sqrt()).min(MAX_MIN_WIDTH));
        let mut random = history.random(&self.stream);
        self.candidates.resize(CANDIDATES, Position::new());
        for (index, dimension) in self.dimensions.chunks(1).enumerate() {
            let users = good.iter().zip(&weights).filter(|(point, _)| point[index].is_some());
            let (places, weights): (Vec<Position>, Vec<f64>) =
                users.map(|(point, weight)| (vec![point[index]], weight)).unzip();
            let density = Density::new(dimension, &Vec::from_iter(&places), &weights, narrowest);
            self.candidates.iter_mut().for_each(|candidate| candidate.extend(density.sample(&mut random)));
        }
    }

    fn ask(&mut self) -> Option<Position> {
        self.candidates.pop()
    }
}
