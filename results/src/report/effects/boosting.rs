//! A forest of regression trees, each fitted to what the earlier ones miss.
//!
//! It keeps each leaf as a box, from which the forest's averages over any factors follow exactly. The
//! libraries for Rust fit classifiers only, or do not give their leaves.

/// Each factor's levels are put into bins, between which the trees split.
pub(super) const MAX_BINS: usize = 64;
/// The share of its fit that each tree adds.
const LEARNING_RATE: f64 = 0.1;

/// The bins of one factor from `start` up to before `end`.
#[derive(Clone, Copy, Debug)]
pub(super) struct BinRange {
    pub factor: usize,
    pub start: usize,
    pub end: usize,
}

/// What a tree adds within a box. The box has all bins of the factors that it does not name.
#[derive(Clone, Debug)]
pub(super) struct Leaf {
    pub ranges: Vec<BinRange>,
    pub value: f64,
}

pub(super) struct Forest<'a> {
    /// For each factor, each point's bin.
    bins: &'a [Vec<u8>],
    targets: &'a [f64],
    /// The points that it learns from, and those that it only predicts.
    training: Vec<usize>,
    held_out: Vec<usize>,
    min_leaf_size: usize,
    pub leaves: Vec<Leaf>,
    /// One for each point.
    pub predictions: Vec<f64>,
}

impl<'a> Forest<'a> {
    /// A forest with no trees, which predicts the mean of the training points.
    pub fn new(bins: &'a [Vec<u8>], targets: &'a [f64], is_held_out: impl Fn(usize) -> bool) -> Self {
        let (held_out, training): (Vec<usize>, Vec<usize>) =
            (0..targets.len()).partition(|&point| is_held_out(point));
        let mean = training.iter().map(|&point| targets[point]).sum::<f64>() / training.len() as f64;
        let min_leaf_size = (1 + training.len() / 200).min(5);
        Self {
            bins,
            targets,
            training,
            held_out,
            min_leaf_size,
            leaves: Vec::new(),
            predictions: vec![mean; targets.len()],
        }
    }

    /// The sum of squared errors on the points that are held out.
    pub fn held_out_squares(&self) -> f64 {
        self.held_out.iter().map(|&point| self.residual(point).powi(2)).sum()
    }

    fn residual(&self, point: usize) -> f64 {
        self.targets[point] - self.predictions[point]
    }

    pub fn add_tree(&mut self, depth: usize) {
        self.grow(self.training.clone(), self.held_out.clone(), Vec::new(), depth);
    }

    fn grow(&mut self, training: Vec<usize>, held_out: Vec<usize>, ranges: Vec<BinRange>, depth: usize) {
        let residuals: Vec<f64> = training.iter().map(|&point| self.residual(point)).collect();
        let Some((factor, cut)) = (depth > 0).then(|| self.best_cut(&training, &residuals)).flatten() else {
            let value = LEARNING_RATE * residuals.iter().sum::<f64>() / training.len() as f64;
            for &point in training.iter().chain(&held_out) {
                self.predictions[point] += value;
            }
            self.leaves.push(Leaf { ranges, value });
            return;
        };
        let is_below = |point: &usize| usize::from(self.bins[factor][*point]) < cut;
        let training = training.into_iter().partition(is_below);
        let held_out = held_out.into_iter().partition(is_below);
        let mut below = ranges.clone();
        let mut above = ranges;
        range_of(&mut below, factor).end = cut;
        range_of(&mut above, factor).start = cut;
        self.grow(training.0, held_out.0, below, depth - 1);
        self.grow(training.1, held_out.1, above, depth - 1);
    }

    /// The factor, and the first bin above the cut, that take the most off the squared residuals.
    fn best_cut(&self, points: &[usize], residuals: &[f64]) -> Option<(usize, usize)> {
        let total = residuals.iter().sum::<f64>();
        let mut best = None;
        let mut best_gain = 0.0;
        for (factor, bins) in self.bins.iter().enumerate() {
            let (mut sums, mut counts) = ([0.0; MAX_BINS], [0_usize; MAX_BINS]);
            for (&point, residual) in points.iter().zip(residuals) {
                sums[usize::from(bins[point])] += residual;
                counts[usize::from(bins[point])] += 1;
            }
            let mut sum = 0.0;
            let mut count = 0;
            let mut previous = 0;
            for bin in (0..MAX_BINS).filter(|&bin| counts[bin] > 0) {
                let rest = points.len() - count;
                if count.min(rest) >= self.min_leaf_size {
                    let step = sum / count as f64 - (total - sum) / rest as f64;
                    let gain = step * step * (count * rest) as f64;
                    if gain > best_gain {
                        // Halfway across the bins that hold no point.
                        best = Some((factor, (previous + 1_usize).midpoint(bin)));
                        best_gain = gain;
                    }
                }
                sum += sums[bin];
                count += counts[bin];
                previous = bin;
            }
        }
        best
    }
}

fn range_of(ranges: &mut Vec<BinRange>, factor: usize) -> &mut BinRange {
    let place = ranges.iter().position(|range| range.factor == factor).unwrap_or_else(|| {
        ranges.push(BinRange { factor, start: 0, end: MAX_BINS });
        ranges.len() - 1
    });
    &mut ranges[place]
}
