//! A forest of regression trees, each fitted to what the earlier ones miss.
//!
//! It keeps each leaf as a box, from which the forest's averages over any factors follow exactly. The
//! libraries for Rust fit classifiers only, or do not give their leaves.

/// Each factor's levels are put into at most so many bins, between which the trees split.
pub(super) const MAX_BINS: usize = 64;
/// The share of its fit that each tree adds.
const RATE: f64 = 0.1;

/// The bins of one factor from `start` up to before `end`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Stretch {
    pub factor: usize,
    pub start: usize,
    pub end: usize,
}

/// What a tree adds within a box. The box has all bins of the factors that it does not name.
#[derive(Clone, Debug)]
pub(super) struct Leaf {
    pub stretches: Vec<Stretch>,
    pub value: f64,
}

pub(super) struct Forest<'a> {
    /// For each factor, each point's bin.
    bins: &'a [Vec<u8>],
    targets: &'a [f64],
    /// The points that it learns from, and those that it only predicts.
    training: Vec<usize>,
    held_out: Vec<usize>,
    fewest_in_leaf: usize,
    pub leaves: Vec<Leaf>,
    /// One for each point.
    pub predictions: Vec<f64>,
}

impl<'a> Forest<'a> {
    /// One that predicts the mean of the training points.
    pub fn new(bins: &'a [Vec<u8>], targets: &'a [f64], is_held_out: impl Fn(usize) -> bool) -> Self {
        let (held_out, training): (Vec<usize>, Vec<usize>) =
            (0..targets.len()).partition(|&point| is_held_out(point));
        let mean = training.iter().map(|&point| targets[point]).sum::<f64>() / training.len() as f64;
        let fewest_in_leaf = (1 + training.len() / 200).min(5);
        Self {
            bins,
            targets,
            training,
            held_out,
            fewest_in_leaf,
            leaves: Vec::new(),
            predictions: vec![mean; targets.len()],
        }
    }

    /// The sum of its squared errors on the points that are held out.
    pub fn held_out_squares(&self) -> f64 {
        self.held_out.iter().map(|&point| self.residual(point).powi(2)).sum()
    }

    fn residual(&self, point: usize) -> f64 {
        self.targets[point] - self.predictions[point]
    }

    pub fn add_tree(&mut self, depth: usize) {
        self.grow(self.training.clone(), self.held_out.clone(), Vec::new(), depth);
    }

    fn grow(&mut self, training: Vec<usize>, held_out: Vec<usize>, stretches: Vec<Stretch>, depth: usize) {
        let residuals: Vec<f64> = training.iter().map(|&point| self.residual(point)).collect();
        let Some((factor, cut)) = (depth > 0).then(|| self.best_cut(&training, &residuals)).flatten() else {
            let value = RATE * residuals.iter().sum::<f64>() / training.len() as f64;
            for &point in training.iter().chain(&held_out) {
                self.predictions[point] += value;
            }
            self.leaves.push(Leaf { stretches, value });
            return;
        };
        let is_below = |point: &usize| usize::from(self.bins[factor][*point]) < cut;
        let (training, held_out) =
            (training.into_iter().partition(is_below), held_out.into_iter().partition(is_below));
        let (mut below, mut above) = (stretches.clone(), stretches);
        stretch_of(&mut below, factor).end = cut;
        stretch_of(&mut above, factor).start = cut;
        self.grow(training.0, held_out.0, below, depth - 1);
        self.grow(training.1, held_out.1, above, depth - 1);
    }

    /// The factor, and the first bin above the cut, that take the most off the squared residuals.
    fn best_cut(&self, points: &[usize], residuals: &[f64]) -> Option<(usize, usize)> {
        let (total, mut best, mut best_gain) = (residuals.iter().sum::<f64>(), None, 0.0);
        for (factor, bins) in self.bins.iter().enumerate() {
            let (mut sums, mut counts) = ([0.0; MAX_BINS], [0_usize; MAX_BINS]);
            for (&point, residual) in points.iter().zip(residuals) {
                sums[usize::from(bins[point])] += residual;
                counts[usize::from(bins[point])] += 1;
            }
            let (mut sum, mut count, mut previous) = (0.0, 0, 0);
            for bin in (0..MAX_BINS).filter(|&bin| counts[bin] > 0) {
                let rest = points.len() - count;
                if count.min(rest) >= self.fewest_in_leaf {
                    let step = sum / count as f64 - (total - sum) / rest as f64;
                    let gain = step * step * (count * rest) as f64;
                    if gain > best_gain {
                        // Halfway across the bins that hold no point.
                        (best, best_gain) = (Some((factor, (previous + 1_usize).midpoint(bin))), gain);
                    }
                }
                (sum, count, previous) = (sum + sums[bin], count + counts[bin], bin);
            }
        }
        best
    }
}

fn stretch_of(stretches: &mut Vec<Stretch>, factor: usize) -> &mut Stretch {
    let place = stretches.iter().position(|stretch| stretch.factor == factor).unwrap_or_else(|| {
        stretches.push(Stretch { factor, start: 0, end: MAX_BINS });
        stretches.len() - 1
    });
    &mut stretches[place]
}
