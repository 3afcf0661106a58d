//! Small random programs of the awkward kinds, with their optima by enumeration.

use cglp::{Program, Pruner, Report, RightHandSide, Search, Sense};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

pub fn search(pruner: Pruner) -> Search {
    Search { pruner, ..Search::default() }
}

pub fn knapsack(variables: usize, rows: usize, seed: u64) -> Program {
    Program::knapsack(variables, rows, RightHandSide::Planted { slack: 200 }, seed).unwrap()
}

/// The nodes and the closed nodes of each layer.
pub fn tree(report: &Report) -> Vec<(u64, u64)> {
    report.layers.iter().map(|layer| (layer.nodes, layer.pruned)).collect()
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Family {
    Knapsack,
    /// Right-hand sides at random, so that many are infeasible.
    Tight,
    /// Coefficients of -1, 0 and 1, with many ties.
    Degenerate,
    Equalities,
    /// Rows that differ in size by twelve orders of magnitude.
    BadlyScaled,
    /// Rows with coefficients from 1 up to 1e8, in which one variable switches others on.
    BigM,
}

pub struct Case {
    pub family: Family,
    pub program: Program,
    objective: Vec<f64>,
    /// Before scaling, so that enumeration is exact.
    rows: Vec<(Vec<f64>, f64)>,
}

fn value(coefficients: &[f64], point: &[bool]) -> f64 {
    coefficients.iter().zip(point).filter(|pair| *pair.1).map(|pair| pair.0).sum()
}

impl Case {
    pub fn random(seed: u64, variables: usize) -> Self {
        let families =
            [Family::Knapsack, Family::Tight, Family::Degenerate, Family::Equalities, Family::BadlyScaled];
        let family = families[seed as usize % families.len()];
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let size = if family == Family::Degenerate { 1 } else { 20 };
        let draw = |rng: &mut ChaCha8Rng| -> Vec<f64> {
            (0..variables).map(|_| f64::from(rng.random_range(-size..=size))).collect()
        };
        let objective = draw(rng);
        let planted: Vec<bool> = (0..variables).map(|_| rng.random()).collect();
        let mut rows = Vec::new();
        for number in 0..rng.random_range(variables / 2..=3 * variables / 2) {
            let row = draw(rng);
            let activity = value(&row, &planted);
            let bound = match family {
                Family::Tight => {
                    row.iter().sum::<f64>() / 2.0 + f64::from(rng.random_range(-size..=size / 2))
                }
                Family::Equalities if number < 2 => {
                    rows.push((row.iter().map(|value| -value).collect(), -activity));
                    activity
                }
                _ => activity + f64::from(rng.random_range(0..=size)),
            };
            rows.push((row, bound));
        }
        let mut program =
            Program::new(if rng.random() { Sense::Maximize } else { Sense::Minimize }, &objective).unwrap();
        for (row, bound) in &rows {
            let scale =
                if family == Family::BadlyScaled { 10.0_f64.powi(rng.random_range(-6..=6)) } else { 1.0 };
            program
                .add_row(&row.iter().map(|value| scale * value).collect::<Vec<_>>(), scale * bound)
                .unwrap();
        }
        Self { family, program, objective, rows }
    }

    pub fn big_m(seed: u64, variables: usize) -> Self {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let switches = variables - 2;
        let range = |variable| if variable < switches { 1..=100 } else { -60..=-10 };
        let objective: Vec<f64> =
            (0..variables).map(|variable| f64::from(rng.random_range(range(variable)))).collect();
        let mut rows = Vec::new();
        for _ in 0..2 {
            let row: Vec<f64> = (0..variables).map(|_| f64::from(rng.random_range(1..=40))).collect();
            let bound = (row.iter().sum::<f64>() / 2.0).floor();
            rows.push((row, bound));
        }
        for switch in switches..variables {
            let mut row: Vec<f64> = (0..switches).map(|_| f64::from(rng.random_range(0..=1))).collect();
            row.resize(variables, 0.0);
            row[switch] = -(10.0_f64.powi(rng.random_range(5..=8)));
            rows.push((row, 0.0));
        }
        let mut program = Program::new(Sense::Maximize, &objective).unwrap();
        for (row, bound) in &rows {
            program.add_row(row, *bound).unwrap();
        }
        Self { family: Family::BigM, program, objective, rows }
    }

    pub fn objective_at(&self, point: &[bool]) -> Option<f64> {
        self.rows
            .iter()
            .all(|(row, bound)| value(row, point) <= *bound)
            .then(|| value(&self.objective, point))
    }

    pub fn optimum(&self) -> Option<f64> {
        let variables = self.objective.len();
        let points = (0..1_u32 << variables)
            .map(|bits| (0..variables).map(|bit| bits >> bit & 1 == 1).collect::<Vec<_>>());
        let best = if self.program.sense() == Sense::Maximize { f64::max } else { f64::min };
        points.filter_map(|point| self.objective_at(&point)).reduce(best)
    }
}
