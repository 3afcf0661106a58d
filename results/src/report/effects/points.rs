//! The mean at each point of a design, and the variance within points.

use foldhash::{HashMap, HashSet};

use super::design::Design;

/// A larger grid is not laid out in memory.
const MAX_CELLS: f64 = 1e7;

pub(super) struct Points {
    /// Each factor's number of levels, and whether they are in order.
    pub levels: Vec<usize>,
    pub is_ordered: Vec<bool>,
    pub list: Vec<DesignPoint>,
    /// The variance due to the random instance that a seed makes, and the rest of the variance within points.
    pub block: Component,
    pub noise: Component,
    pub trials: usize,
}

pub(super) struct DesignPoint {
    /// One for each factor. `None` stands for all its levels.
    pub levels: Vec<Option<u32>>,
    pub mean: f64,
    pub trials: usize,
    /// The number of the grid's cells that the point stands for.
    pub cells: f64,
}

/// A part of the variance over the trials, with its degrees of freedom.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Component {
    pub variance: f64,
    pub freedom: f64,
}

impl Points {
    pub fn of(design: &Design) -> Self {
        let levels: Vec<usize> = design.factors.iter().map(|factor| factor.levels.len()).collect();
        let (mut known, mut list, mut owners) =
            (HashMap::<Vec<Option<u32>>, usize>::default(), Vec::<DesignPoint>::new(), Vec::new());
        let mut key = Vec::new();
        for (row, value) in design.values.iter().enumerate() {
            key.clear();
            key.extend(design.factors.iter().map(|factor| factor.of_rows[row]));
            let owner = known.get(&key).copied().unwrap_or(list.len());
            if owner == list.len() {
                known.insert(key.clone(), owner);
                let unused = key.iter().zip(&levels).filter(|(level, _)| level.is_none());
                let cells = unused.map(|(_, &count)| count as f64).product();
                list.push(DesignPoint { levels: key.clone(), mean: 0.0, trials: 0, cells });
            }
            // A running mean of equal values stays equal to them, so a deterministic program has no noise.
            list[owner].trials += 1;
            list[owner].mean += (value - list[owner].mean) / list[owner].trials as f64;
            owners.push(owner);
        }
        let is_ordered = design.factors.iter().map(|factor| factor.is_ordered).collect();
        let mut points = Self {
            levels,
            is_ordered,
            list,
            block: Component::default(),
            noise: Component::default(),
            trials: owners.len(),
        };
        points.split_within(design, &owners);
        points
    }

    /// Whether every combination of levels has a point.
    pub fn is_full_grid(&self) -> bool {
        let cells: f64 = self.levels.iter().map(|&count| count as f64).product();
        cells <= MAX_CELLS && self.list.iter().map(|point| point.cells).sum::<f64>() == cells
    }

    /// Each cell of a grid weighs the same, however many seeds it has. `owners` are the points of the design's values.
    fn split_within(&mut self, design: &Design, owners: &[usize]) {
        let is_grid = self.is_full_grid();
        let weight = |point: &DesignPoint| if is_grid { point.cells } else { 1.0 };
        let whole: f64 = self.list.iter().map(weight).sum();
        let deviation = |row: usize| {
            let point = &self.list[owners[row]];
            (design.values[row] - point.mean, weight(point) / point.trials as f64 / whole)
        };
        // For each set of data, the weighted sum of its deviations and the sum of their weights.
        let mut blocks = HashMap::<usize, (f64, f64)>::default();
        for (row, &data) in design.data.iter().enumerate() {
            let ((deviation, weight), block) = (deviation(row), blocks.entry(data).or_default());
            *block = (block.0 + weight * deviation, block.1 + weight);
        }
        // Where parameters alone tell the sets apart, the factors have their variance.
        let of_instance = |point: &DesignPoint| {
            let levels = point.levels.iter().zip(&design.factors).filter(|(_, factor)| factor.is_instance);
            levels.map(|(level, _)| *level).collect::<Vec<_>>()
        };
        let by_parameters = self.list.iter().map(of_instance).collect::<HashSet<_>>().len();
        let within = self.trials - self.list.len();
        let block_freedom = blocks.len().saturating_sub(by_parameters).min(within);

        let mut block = 0.0;
        let mut noise = 0.0;
        for (row, data) in design.data.iter().enumerate() {
            let ((deviation, weight), (sum, weights)) = (deviation(row), blocks[data]);
            let level = if block_freedom > 0 { sum / weights } else { 0.0 };
            block += weight * level * level;
            noise += weight * (deviation - level).powi(2);
        }
        self.block = Component { variance: block, freedom: block_freedom as f64 };
        self.noise = Component { variance: noise, freedom: (within - block_freedom) as f64 };
    }
}
