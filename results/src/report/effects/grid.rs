//! The analysis of variance on a full grid.
//!
//! A share is a term's sum of squares over the total (eta squared). Its interval is for the share that endless
//! seeds would give. That comes from simulation: each round draws the noise's variance and each term's true sum of
//! squares from what the data allows, by inverting their chi-squared distributions.

use cutsweep_model::statistics::{mean, student_factor};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::{ChiSquared, StandardNormal};

use super::points::{Component, Points};
use super::{AtLevel, Cause, Split, Term};

const ROUNDS: usize = 2000;

/// The points' means, with the last factor changing fastest.
struct Grid<'a> {
    levels: &'a [usize],
    strides: Vec<usize>,
    cells: Vec<f64>,
}

impl<'a> Grid<'a> {
    fn of(points: &'a Points) -> Self {
        let levels = &points.levels[..];
        let strides: Vec<usize> =
            (0..levels.len()).map(|factor| levels[factor + 1..].iter().product()).collect();
        let mut cells = vec![0.0; levels.iter().product()];
        for point in &points.list {
            let mut places = vec![0];
            for (factor, level) in point.levels.iter().enumerate() {
                let range = level.map_or(0..levels[factor], |level| level as usize..level as usize + 1);
                let stride = strides[factor];
                places = places
                    .iter()
                    .flat_map(|place| range.clone().map(move |level| place + level * stride))
                    .collect();
            }
            for place in places {
                cells[place] = point.mean;
            }
        }
        Self { levels, strides, cells }
    }

    /// The mean for each combination of these factors' levels.
    fn marginal(&self, factors: &[usize]) -> Vec<f64> {
        let mut sums = vec![0.0; factors.iter().map(|&factor| self.levels[factor]).product()];
        let share = sums.len() as f64 / self.cells.len() as f64;
        for (cell, value) in self.cells.iter().enumerate() {
            let level = |factor: usize| cell / self.strides[factor] % self.levels[factor];
            sums[factors.iter().fold(0, |place, &factor| place * self.levels[factor] + level(factor))] +=
                share * value;
        }
        sums
    }
}

pub(super) fn variance(values: &[f64]) -> f64 {
    let centre = mean(values);
    values.iter().map(|value| (value - centre).powi(2)).sum::<f64>() / values.len() as f64
}

pub(super) fn split(points: &Points) -> Split {
    let (grid, factors) = (Grid::of(points), points.levels.len());
    let means: Vec<Vec<f64>> = (0..factors).map(|factor| grid.marginal(&[factor])).collect();
    let mut parts: Vec<(Cause, Component)> = Vec::new();
    for (factor, means) in means.iter().enumerate() {
        parts.push((
            Cause::Main(factor),
            Component { variance: variance(means), freedom: (means.len() - 1) as f64 },
        ));
    }
    for one in 0..factors {
        for other in one + 1..factors {
            let (first, second) = (parts[one].1, parts[other].1);
            let beyond = variance(&grid.marginal(&[one, other])) - first.variance - second.variance;
            parts.push((
                Cause::Pair(one, other),
                Component { variance: beyond.max(0.0), freedom: first.freedom * second.freedom },
            ));
        }
    }
    let other = Component {
        variance: (variance(&grid.cells) - parts.iter().map(|(_, part)| part.variance).sum::<f64>()).max(0.0),
        freedom: (grid.cells.len() - 1) as f64 - parts.iter().map(|(_, part)| part.freedom).sum::<f64>(),
    };
    parts.extend([(Cause::Other, other), (Cause::Block, points.block), (Cause::Noise, points.noise)]);
    parts.retain(|(_, part)| part.freedom > 0.0);

    // The effective sample size: this many trials, spread evenly over the cells, would give equally precise means.
    let spread: f64 = points.list.iter().map(|point| point.cells.powi(2) / point.trials as f64).sum();
    let trials = (grid.cells.len() as f64).powi(2) / spread;
    // The last part is the noise, or else the best bound on it.
    let error = parts[parts.len() - 1].1;
    let error_squares = error.variance * points.trials as f64;
    let curve = |means: &Vec<f64>| {
        let standard_error = (error_squares / error.freedom * means.len() as f64 / trials).sqrt();
        let margin =
            student_factor(error.freedom).map(|factor| factor * standard_error).filter(|_| parts.len() > 1);
        means.iter().enumerate().map(|(level, &mean)| AtLevel { level, mean, margin }).collect()
    };
    let curves = means.iter().map(curve).collect();
    let mut terms = with_intervals(&parts, error_squares, trials);
    terms.sort_by_key(|term| term.cause == Cause::Other);
    Split { terms, curves }
}

/// The last of the `parts` gives the noise, and has `error_squares` as its sum of squares.
fn with_intervals(parts: &[(Cause, Component)], error_squares: f64, trials: f64) -> Vec<Term> {
    let mut random = ChaCha8Rng::seed_from_u64(0);
    let chi_squared = |freedom: f64, random: &mut ChaCha8Rng| {
        ChiSquared::new(freedom).map_or(0.0, |law| random.sample(law))
    };
    let (error_cause, error) = parts[parts.len() - 1];
    let mut shares = vec![Vec::with_capacity(ROUNDS); parts.len()];
    for _ in 0..ROUNDS {
        let noise = error_squares / chi_squared(error.freedom, &mut random).max(f64::MIN_POSITIVE.sqrt());
        // What the noise adds to a part's variance for each degree of freedom.
        let unit = noise / trials;
        let mut variances = Vec::with_capacity(parts.len());
        for (_, part) in &parts[..parts.len() - 1] {
            let along = (part.variance - unit * chi_squared(part.freedom - 1.0, &mut random)).max(0.0).sqrt();
            variances.push((along - unit.sqrt() * random.sample::<f64, _>(StandardNormal)).max(0.0).powi(2));
        }
        variances.push(noise);
        let total: f64 = variances.iter().sum();
        for (shares, variance) in shares.iter_mut().zip(variances) {
            shares.push(variance / total);
        }
    }

    let total: f64 = parts.iter().map(|(_, part)| part.variance).sum();
    let mut terms = Vec::new();
    for (&(cause, part), mut shares) in parts.iter().zip(shares) {
        shares.sort_by(f64::total_cmp);
        let share = part.variance / total;
        let mut low = shares[ROUNDS / 40];
        let mut high = shares[ROUNDS - 1 - ROUNDS / 40];
        // An interaction that stands in for the noise may be all noise, or none.
        if cause == error_cause && matches!(cause, Cause::Main(_) | Cause::Pair(..) | Cause::Other) {
            low = 0.0;
            high = share;
        }
        terms.push(Term { cause, share, low: low.min(share), high: high.max(share) });
    }
    terms
}
