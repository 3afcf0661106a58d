//! Effects from points that are no full grid, through a forest that stands in for the metric.
//!
//! Cross-validation gives one forest for each fold. Their mean gives the shares, their errors on the points that
//! they did not see give the fit, and their spread gives the intervals, as a jackknife.

use cutsweep_model::statistics::{mean, student_factor};
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::boosting::{Forest, Leaf, MAX_BINS};
use super::grid::variance;
use super::marginals::{ByBin, Marginals};
use super::points::{Component, Points};
use super::{AtLevel, Cause, Split, Term};

const MIN_POINTS: usize = 12;
/// More would hardly improve the fit, and a report has to be quick.
const MAX_POINTS: usize = 4096;
/// With fewer points, each fold holds out a tenth and not a fifth, and shallower trees are tried too.
const FEW_POINTS: usize = 300;
const MAX_TREES: usize = 400;
/// Boosting stops after this many trees in a row that do not improve the fit by [`MIN_GAIN`] of the variance.
const MAX_IDLE_TREES: usize = 20;
const MIN_GAIN: f64 = 1e-4;
/// With a lower R², most of the variance could belong to any term.
const MIN_FIT: f64 = 0.5;

/// Why the shares cannot be told.
#[derive(Debug, thiserror::Error)]
pub(super) enum PoorFit {
    #[error("its {0} points are no full grid, and too few for a surrogate")]
    Few(usize),
    #[error("a surrogate fits too poorly (cross-validated R² {0:.2})")]
    Fit(f64),
}

/// The points that the forests see, in a random order.
struct Sample {
    /// For each factor, each point's level.
    levels: Vec<Vec<usize>>,
    targets: Vec<f64>,
    folds: usize,
}

/// How one fold's forest sees the factors.
struct Binning {
    /// For each factor: each level's bin, each point's bin, and each bin's share of the levels.
    of_levels: Vec<Vec<u8>>,
    of_points: Vec<Vec<u8>>,
    masses: Vec<ByBin>,
}

/// For each fold, the leaves of its forest and its predictions for all points.
struct Fitted {
    forests: Vec<(Vec<Leaf>, Vec<f64>)>,
    held_out_squares: f64,
}

impl Sample {
    fn of(points: &Points) -> Self {
        let mut random = ChaCha8Rng::seed_from_u64(0);
        let mut chosen: Vec<_> = points.list.iter().collect();
        chosen.shuffle(&mut random);
        chosen.truncate(MAX_POINTS);
        let mut levels = Vec::new();
        for (factor, &count) in points.levels.iter().enumerate() {
            // A trial that does not use a parameter would have given the same at any of its levels.
            let level = |point: &&super::points::DesignPoint| {
                point.levels[factor].map_or_else(|| random.random_range(0..count), |level| level as usize)
            };
            levels.push(chosen.iter().map(level).collect());
        }
        let folds = if chosen.len() < FEW_POINTS { 10 } else { 5 };
        Self { levels, targets: chosen.iter().map(|point| point.mean).collect(), folds }
    }

    fn binning(&self, points: &Points, fold: usize) -> Binning {
        let mut binning = Binning { of_levels: Vec::new(), of_points: Vec::new(), masses: Vec::new() };
        for (factor, &count) in points.levels.iter().enumerate() {
            let order = if points.is_ordered[factor] {
                (0..count).collect()
            } else {
                self.by_mean(factor, count, fold)
            };
            let (mut bins, mut masses) = (vec![0; count], [0.0; MAX_BINS]);
            for (rank, level) in order.into_iter().enumerate() {
                let bin = rank * count.min(MAX_BINS) / count;
                bins[level] = bin as u8;
                masses[bin] += 1.0 / count as f64;
            }
            binning.of_points.push(self.levels[factor].iter().map(|&level| bins[level]).collect());
            binning.of_levels.push(bins);
            binning.masses.push(masses);
        }
        binning
    }

    /// Orders a factor's words by their means. The fold's own points are left out, or they would leak into the fit.
    fn by_mean(&self, factor: usize, count: usize, fold: usize) -> Vec<usize> {
        let training: Vec<usize> =
            (0..self.targets.len()).filter(|point| point % self.folds != fold).collect();
        let centre = mean(&Vec::from_iter(training.iter().map(|&point| self.targets[point])));
        let mut sums = vec![(0.0, 0.0_f64); count];
        for point in training {
            let sum = &mut sums[self.levels[factor][point]];
            *sum = (sum.0 + self.targets[point] - centre, sum.1 + 1.0);
        }
        let mut order = Vec::from_iter(0..count);
        let mean_at = |level: usize| sums[level].0 / sums[level].1.max(1.0);
        order.sort_by(|&a, &b| mean_at(a).total_cmp(&mean_at(b)));
        order
    }

    /// All folds grow together, and stop at the number of trees that suits them best together.
    fn fit(&self, binnings: &[Binning], depth: usize) -> Fitted {
        let mut forests: Vec<Forest> = Vec::new();
        for (fold, binning) in binnings.iter().enumerate() {
            forests.push(Forest::new(&binning.of_points, &self.targets, |point| point % self.folds == fold));
        }
        let min_gain = MIN_GAIN * variance(&self.targets) * self.targets.len() as f64;
        let mut best_squares = f64::INFINITY;
        let mut best = Vec::new();
        let mut idle = 0;
        for _ in 0..MAX_TREES {
            for forest in &mut forests {
                forest.add_tree(depth);
            }
            let squares: f64 = forests.iter().map(Forest::held_out_squares).sum();
            idle += 1;
            if best.is_empty() || squares < best_squares - min_gain {
                best =
                    forests.iter().map(|forest| (forest.leaves.len(), forest.predictions.clone())).collect();
                best_squares = squares;
                idle = 0;
            } else if idle == MAX_IDLE_TREES {
                break;
            }
        }
        let cut_back = |(mut forest, (leaves, predictions)): (Forest, (usize, Vec<f64>))| {
            forest.leaves.truncate(leaves);
            (forest.leaves, predictions)
        };
        Fitted {
            forests: forests.into_iter().zip(best).map(cut_back).collect(),
            held_out_squares: best_squares,
        }
    }

    /// The cross-validated R² on the points that pass the test.
    fn fit_on(&self, fitted: &Fitted, is_wanted: impl Fn(usize) -> bool) -> f64 {
        let points: Vec<usize> = (0..self.targets.len()).filter(|&point| is_wanted(point)).collect();
        let square =
            |&point: &usize| (self.targets[point] - fitted.forests[point % self.folds].1[point]).powi(2);
        let targets: Vec<f64> = points.iter().map(|&point| self.targets[point]).collect();
        let fit = 1.0 - mean(&Vec::from_iter(points.iter().map(square))) / variance(&targets);
        if fit > 0.0 { fit } else { 0.0 }
    }
}

/// Half the width of the 95% interval for an estimate of which each of `values` lacks one fold.
fn jackknife_margin(values: &[f64]) -> f64 {
    let freedom = (values.len() - 1) as f64;
    student_factor(freedom).unwrap_or(0.0) * (freedom * variance(values)).sqrt()
}

/// Also gives the cross-validated R².
pub(super) fn split(points: &Points) -> Result<(Split, f64), PoorFit> {
    if points.list.len() < MIN_POINTS {
        return Err(PoorFit::Few(points.list.len()));
    }
    let sample = Sample::of(points);
    let binnings: Vec<Binning> = (0..sample.folds).map(|fold| sample.binning(points, fold)).collect();
    let depths: &[usize] = if sample.targets.len() < FEW_POINTS { &[1, 2, 4] } else { &[2, 5] };
    let mut fitted = sample.fit(&binnings, depths[0]);
    for &depth in &depths[1..] {
        let deeper = sample.fit(&binnings, depth);
        if deeper.held_out_squares < fitted.held_out_squares {
            fitted = deeper;
        }
    }
    let fit = sample.fit_on(&fitted, |_| true);
    if fit < MIN_FIT {
        return Err(PoorFit::Fit(fit));
    }

    let factors = points.levels.len();
    let pairs = (0..factors).flat_map(|one| (one + 1..factors).map(move |other| Cause::Pair(one, other)));
    let causes: Vec<Cause> = (0..factors).map(Cause::Main).chain(pairs).collect();
    // For each source, its share of the variance between points in each fold.
    let (mut shares, mut mains) = (vec![Vec::new(); causes.len()], Vec::new());
    for (fold, (binning, (leaves, predictions))) in binnings.iter().zip(&fitted.forests).enumerate() {
        let marginals = Marginals::of(leaves, &binning.masses);
        let variance_of = |cause: &Cause| match *cause {
            Cause::Main(factor) => marginals.main_variance(factor),
            Cause::Pair(one, other) => marginals.pair_variance(one, other),
            Cause::Block | Cause::Noise | Cause::Other => 0.0,
        };
        let variances: Vec<f64> = causes.iter().map(variance_of).collect();
        let beyond_pairs = |point: usize| {
            predictions[point] - marginals.at(|factor| binning.of_points[factor][point].into())
        };
        let higher =
            variance(&Vec::from_iter((fold..predictions.len()).step_by(sample.folds).map(beyond_pairs)));
        let whole = (variances.iter().sum::<f64>() + higher).max(f64::MIN_POSITIVE);
        let explained = sample.fit_on(&fitted, |point| point % sample.folds != fold);
        for (shares, variance) in shares.iter_mut().zip(variances) {
            shares.push(explained * variance / whole);
        }
        mains.push(marginals.mains);
    }
    let between = variance(&Vec::from_iter(points.list.iter().map(|point| point.mean)));
    let terms = terms(points, between, fit, causes.into_iter().zip(shares).collect());
    let curve = |factor| curve(factor, mean(&sample.targets), &binnings, &mains);
    Ok((Split { terms, curves: (0..factors).map(curve).collect() }, fit))
}

/// `shares` are of the variance `between` the points, one for each fold.
fn terms(points: &Points, between: f64, fit: f64, shares: Vec<(Cause, Vec<f64>)>) -> Vec<Term> {
    let total = between + points.block.variance + points.noise.variance;
    let term = |cause, share: f64, below: f64, above: f64| Term {
        cause,
        share,
        low: (share - below).max(0.0),
        high: (share + above).min(1.0),
    };
    // The points' means hold some noise too, which no forest can explain.
    let in_means = points.noise.variance * points.list.len() as f64 / points.noise.freedom.max(1.0);
    let noise =
        Component { variance: points.noise.variance + in_means.min((1.0 - fit) * between), ..points.noise };
    let missed = ((1.0 - fit) * between - in_means).max(0.0) / total;
    // Some of the forest's error is structure that is not there, which makes terms too large.
    let invented = (1.0 - fit) * between / total / 4.0;
    // The variance between points is itself an estimate, which matters as far as there is any within them.
    let margin_within = |share: f64, freedom: f64| {
        2.0 * share * (1.0 - share) * (2.0 / freedom + 2.0 / points.list.len() as f64).sqrt()
    };

    let mut terms = Vec::new();
    let mut shift = 0.0;
    for (cause, part) in [(Cause::Block, points.block), (Cause::Noise, noise)] {
        if part.freedom > 0.0 {
            let margin = margin_within(part.variance / total, part.freedom);
            terms.push(term(cause, part.variance / total, margin, margin));
            shift += margin;
        }
    }
    for (cause, shares) in shares {
        let margin = (jackknife_margin(&shares) * between / total).hypot(shift * mean(&shares));
        terms.push(term(cause, mean(&shares) * between / total, margin + invented, margin + missed));
    }
    let other = (1.0 - terms.iter().map(|term| term.share).sum::<f64>()).max(0.0);
    let widest = terms.iter().map(|term| term.share - term.low).fold(0.0, f64::max);
    terms.push(term(Cause::Other, other, other, widest));
    terms
}

/// One factor's main effect at a level in the middle of each bin. `mains` has those of each fold.
fn curve(factor: usize, centre: f64, binnings: &[Binning], mains: &[Vec<ByBin>]) -> Vec<AtLevel> {
    let count = binnings[0].of_levels[factor].len();
    let bins = count.min(MAX_BINS);
    let at_level = |level: usize| {
        let of_fold = |(binning, mains): (&Binning, &Vec<ByBin>)| {
            mains[factor][usize::from(binning.of_levels[factor][level])]
        };
        let values: Vec<f64> = binnings.iter().zip(mains).map(of_fold).collect();
        AtLevel { level, mean: centre + mean(&values), margin: Some(jackknife_margin(&values)) }
    };
    (0..bins).map(|bin| at_level((2 * bin + 1) * count / (2 * bins))).collect()
}
