//! A node's features: a few numbers that say how tightly its rows constrain it.

use std::collections::HashSet;
use std::f64::consts::{FRAC_1_SQRT_2, LN_2};
use std::rc::Rc;

use crate::Simplex;
use crate::oracle::Layer;
use crate::program::Rows;
use crate::relaxation::{Answer, Fixing, Relaxation};
use crate::vectors::Entry;

pub(super) const FEATURES: usize = 6;
pub(super) type Features = [f64; FEATURES];

/// Keeps the logarithm of the margin finite.
const SMALL_MARGIN: f64 = 0.003;

/// The activity of a row's free variables when each is 0 or 1 with equal probability.
#[derive(Clone, Copy)]
struct Activity {
    mean: f64,
    deviation: f64,
}

impl Activity {
    fn of(entries: &[Entry], is_free: impl Fn(usize) -> bool) -> Self {
        let free = || entries.iter().filter(|entry| is_free(entry.0 as usize)).map(|entry| entry.1);
        Self {
            mean: free().sum::<f64>() / 2.0,
            deviation: free().map(|value| value * value).sum::<f64>().sqrt() / 2.0,
        }
    }
}

pub(super) struct FeatureExtractor {
    rows: Rc<Rows>,
    simplex: Simplex,
    /// The number of first variables that are fixed, if all nodes have just those fixed.
    layer_depth: Option<usize>,
    /// Each row's in that layer, or else at the root. They and the LP are made when the first node comes.
    activities: Vec<Activity>,
    /// Maximises a last variable `t` subject to `a x + t w <= b`, where `w` is twice the activity's deviation.
    margin_lp: Option<Relaxation>,
    fixings: Vec<Fixing>,
}

impl FeatureExtractor {
    pub fn new(layer: &Layer, layer_depth: Option<usize>) -> Self {
        let (rows, fixings) = (layer.rows.clone(), vec![None; layer.costs.len() + 1]);
        Self { rows, simplex: layer.simplex, layer_depth, activities: Vec::new(), margin_lp: None, fixings }
    }

    fn make_margin_lp(&mut self) -> Relaxation {
        let (variables, depth) = (self.fixings.len() - 1, self.layer_depth.unwrap_or(0));
        let mut margin_rows = Rows::default();
        for ((entries, bound), is_equality) in self.rows.iter().zip(equalities(&self.rows)) {
            let activity = Activity::of(entries, |variable| variable >= depth);
            // An equality has no slack at any node, and would hide the slack of the other rows.
            let weight = if is_equality { 0.0 } else { 2.0 * activity.deviation };
            margin_rows.push(entries.iter().copied().chain([(variables as u32, weight)]), bound);
            self.activities.push(activity);
        }
        let mut costs = vec![0.0; variables];
        costs.push(-1.0);
        Relaxation::new(&margin_rows, &costs, self.simplex)
    }

    /// Solves one LP.
    pub fn describe(&mut self, fixings: &[Fixing]) -> Features {
        let free = fixings.iter().filter(|fixing| fixing.is_none()).count() as f64;
        let (margin, fractionality) = self.margin(fixings, free.max(1.0));
        let log_solutions = self.log_chance(fixings) + free * LN_2;
        // The factors bring the features to like sizes, as they share one penalty.
        [
            1.0,
            free / fixings.len() as f64,
            log_solutions / 5.0,
            margin * 10.0,
            libm::log(margin + SMALL_MARGIN),
            fractionality,
        ]
    }

    /// The logarithm of the chance that a random 0-1 point of the node is feasible, were the rows independent.
    fn log_chance(&self, fixings: &[Fixing]) -> f64 {
        let mut sum = 0.0;
        for ((entries, bound), &of_layer) in self.rows.iter().zip(&self.activities) {
            let is_free = |variable: usize| fixings[variable].is_none();
            let activity = if self.layer_depth.is_some() { of_layer } else { Activity::of(entries, is_free) };
            if activity.deviation > 0.0 {
                let ones = entries.iter().filter(|entry| fixings[entry.0 as usize] == Some(true));
                let remaining = bound - ones.map(|entry| entry.1).sum::<f64>();
                sum += log_normal_distribution((remaining - activity.mean) / activity.deviation);
            }
        }
        sum
    }

    /// The margin `t`, up to 1, and how fractional the point is that attains it: 0 at a corner, 1 at the centre.
    fn margin(&mut self, fixings: &[Fixing], free: f64) -> (f64, f64) {
        let variables = fixings.len();
        self.fixings[..variables].copy_from_slice(fixings);
        let lp = self.margin_lp.take().unwrap_or_else(|| self.make_margin_lp());
        let lp = self.margin_lp.insert(lp);
        // The node's own LP is feasible, so without an answer it is at best barely so.
        let Answer::Optimal(_) = lp.solve(&self.fixings) else { return (0.0, 0.0) };
        let values = lp.point().iter().zip(fixings).filter(|(_, fixing)| fixing.is_none());
        let distances: f64 = values.map(|(value, _)| value.min(1.0 - value)).sum();
        // The root's lengths stand in for the node's, which shrink with the root of the number of free variables.
        let scale = if self.layer_depth.is_some() { 1.0 } else { (variables as f64 / free).sqrt() };
        ((scale * lp.point()[variables]).max(0.0), 2.0 * distances / free)
    }
}

fn log_normal_distribution(z: f64) -> f64 {
    // Much further out, the distribution function is 0 in floats.
    libm::log(libm::erfc(-z.max(-30.0) * FRAC_1_SQRT_2) / 2.0)
}

/// For each row, whether its negation is a row too.
fn equalities(rows: &Rows) -> Vec<bool> {
    let key = |entries: &[Entry], bound: f64, sign: f64| {
        // Adding zero turns -0 into 0.
        let bits = |value: f64| (sign * value + 0.0).to_bits();
        (entries.iter().map(|&(variable, value)| (variable, bits(value))).collect::<Vec<_>>(), bits(bound))
    };
    let present: HashSet<_> = rows.iter().map(|(entries, bound)| key(entries, bound, 1.0)).collect();
    rows.iter().map(|(entries, bound)| present.contains(&key(entries, bound, -1.0))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::deadline::Deadline;
    use crate::{Program, Sense};

    /// At the node `x0 = 1` the rows leave `x1 + x2 <= 1.5`, `x1 + x2 >= 0.5` and `x1 = x2`.
    #[test]
    fn a_small_node_has_the_features_worked_out_by_hand() {
        let mut program = Program::new(Sense::Minimize, &[1.0; 3]).unwrap();
        let rows = [
            ([2.0, 1.0, 1.0], 3.5),
            ([0.0, -1.0, -1.0], -0.5),
            ([0.0, 1.0, -1.0], 0.0),
            ([0.0, -1.0, 1.0], 0.0),
        ];
        for (row, bound) in rows {
            program.add_row(&row, bound).unwrap();
        }
        let layer = Layer {
            rows: program.rows.clone().into(),
            costs: &program.costs,
            highest_cost: f64::INFINITY,
            multipliers: 1..3,
            rank: 1,
            simplex: Simplex::Dense,
            deadline: Deadline::default(),
        };
        let features = FeatureExtractor::new(&layer, Some(1)).describe(&[Some(true), None, None]);
        // Each inequality holds with the chance Phi(1 / sqrt 2) = 0.76024994, and each half of the equality with 1/2.
        let solutions = 0.760_249_94_f64.powi(2) * 0.25 * 4.0;
        // The centre is half a unit of activity from both inequalities, whose free parts have the length sqrt 2.
        let margin = 0.5 / 2.0_f64.sqrt();
        let expected = [1.0, 2.0 / 3.0, solutions.ln() / 5.0, 10.0 * margin, (margin + 0.003).ln(), 1.0];
        assert!(
            features.iter().zip(expected).all(|(ours, theirs)| (ours - theirs).abs() < 1e-7),
            "{features:?}"
        );
    }
}
