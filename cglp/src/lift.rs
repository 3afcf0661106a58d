//! The lifted system of the paper's Algorithm 1.
//!
//! Every row and every bound is multiplied by each of the `2^rank` factors of
//! every `rank`-subset of the multipliers. `x^2` becomes `x`, and each product
//! becomes a new variable.

use std::collections::HashMap;
use std::ops::Range;

use crate::error::Limit;
use crate::node_vectors::NodeVectors;
use crate::program::Rows;
use crate::subsets::{binomial, subsets};
use crate::vectors::{Entry, Vectors, entries_of};
use crate::{Cone, Result};

const ADVICE: &str = "Lower the rank or L.";
const ROWS: Limit = Limit { what: "the lifted system", unit: "rows", max: 500_000, advice: ADVICE };
const NONZEROS: Limit =
    Limit { what: "the lifted system", unit: "non-zeros", max: 30_000_000, advice: ADVICE };

/// The rows `M z <= d` over `z >= 0`. The first columns are the program's variables.
pub(crate) struct Lifted {
    pub rows: Rows,
    pub columns: usize,
}

/// Refuses a system that is too large, and otherwise bounds its number of rows.
pub(crate) fn check_size(rows: &Rows, variables: usize, multipliers: usize, rank: usize) -> Result<usize> {
    let terms = 2.0_f64.powf(rank as f64);
    let factors = binomial(multipliers, rank) * terms;
    let bounds =
        factors * (1 + 2 * (variables - multipliers)) as f64 + 2.0 * terms * binomial(multipliers, rank + 1);
    let lifted_rows = factors * rows.len() as f64 + bounds;
    ROWS.check(lifted_rows)?;
    // A factor has 1.5^rank terms on average.
    let entries = factors * (rows.matrix.nonzeros() + rows.len()) as f64 + 1.5 * bounds;
    NONZEROS.check(entries * 1.5_f64.powf(rank as f64))?;
    Ok(lifted_rows as usize)
}

/// Numbers the products of variables. A product is its sorted list of variables.
pub(crate) struct Products(HashMap<Vec<usize>, u32>);

impl Products {
    pub fn new(variables: usize) -> Self {
        Self((0..variables).map(|variable| (vec![variable], variable as u32)).collect())
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// `None` for the empty product, which is the constant 1.
    pub fn column(&mut self, mut product: Vec<usize>) -> Option<u32> {
        product.sort_unstable();
        let next = self.0.len() as u32;
        (!product.is_empty()).then(|| *self.0.entry(product).or_insert(next))
    }
}

/// The members of `subset` whose bits are set in `mask`.
pub(crate) fn members(subset: &[usize], mask: usize) -> Vec<usize> {
    (0..subset.len()).filter(|place| mask >> place & 1 == 1).map(|place| subset[place]).collect()
}

/// The product of `x` over some of a subset and of `1 - x` over the rest, multiplied out.
struct Factor<'a> {
    subset: &'a [usize],
    /// A bit mask of the members that appear as `x`.
    ones: usize,
    /// For each product of members: its column, then the column of its product with each variable outside the subset.
    columns: &'a [(Option<u32>, Vec<Option<u32>>)],
}

impl Factor<'_> {
    /// Adds `(entries . x - bound) * self <= 0`, unless that comes out empty.
    fn multiply(&self, entries: &[Entry], bound: f64, rows: &mut Rows) {
        let mut constant = -bound;
        for &(variable, value) in entries {
            let place = self.subset.iter().position(|&member| member == variable as usize);
            if place.is_some_and(|place| self.ones >> place & 1 == 1) {
                constant += value;
            }
        }
        let (mut lifted, mut lifted_bound) = (Vec::new(), 0.0);
        for (mask, (own, with_variable)) in
            self.columns.iter().enumerate().filter(|(mask, _)| mask & self.ones == self.ones)
        {
            let sign = if (mask ^ self.ones).count_ones().is_multiple_of(2) { 1.0 } else { -1.0 };
            match own {
                Some(column) if constant != 0.0 => lifted.push((*column, sign * constant)),
                Some(_) => {}
                None => lifted_bound -= constant,
            }
            lifted.extend(
                entries
                    .iter()
                    .filter_map(|&(variable, value)| Some((with_variable[variable as usize]?, sign * value))),
            );
        }
        if !lifted.is_empty() {
            rows.push(lifted, lifted_bound);
        }
    }
}

impl Lifted {
    pub fn new(rows: &Rows, variables: usize, multipliers: Range<usize>, rank: usize) -> Result<Self> {
        check_size(rows, variables, multipliers.len(), rank)?;
        let mut products = Products::new(variables);
        let mut lifted = Rows::default();
        for subset in subsets(multipliers.clone(), rank) {
            let columns: Vec<_> = (0..1 << rank)
                .map(|mask| {
                    let product = members(&subset, mask);
                    let with = |variable| {
                        if subset.contains(&variable) {
                            None
                        } else {
                            products.column([&product[..], &[variable]].concat())
                        }
                    };
                    let with_variable = (0..variables).map(with).collect();
                    (products.column(product), with_variable)
                })
                .collect();
            for ones in 0..1 << rank {
                let factor = Factor { subset: &subset, ones, columns: &columns };
                for (entries, bound) in rows.iter() {
                    factor.multiply(entries, bound, &mut lifted);
                }
                // The members' own bounds all give the factor itself.
                factor.multiply(&[], 1.0, &mut lifted);
                // A product of rank + 1 multipliers arises from several subsets: keep the first.
                let is_new =
                    |variable: &usize| !multipliers.contains(variable) || Some(variable) > subset.last();
                for variable in (0..variables).filter(is_new) {
                    factor.multiply(&[(variable as u32, -1.0)], 0.0, &mut lifted);
                    factor.multiply(&[(variable as u32, 1.0)], 1.0, &mut lifted);
                }
            }
        }
        Ok(Self { rows: lifted, columns: products.len() })
    }

    /// The CGLP's cone when the first `depth` variables are fixed, and each node's vector over it.
    pub fn projection(&self, depth: usize) -> (Cone, NodeVectors) {
        let mut columns = self.rows.matrix.columns(self.columns);
        let mut generators = Vectors::new(self.rows.len());
        for mut column in columns.drain(depth..) {
            for entry in column.iter_mut() {
                entry.1 = -entry.1;
            }
            generators.push_sparse(&column, 0.0);
        }
        let at_zero = entries_of(&self.rows.bounds).map(|(row, bound)| (row, -bound)).collect();
        (Cone::from_rows(generators), NodeVectors::new(at_zero, columns, self.rows.len()))
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::deadline::Deadline;
    use crate::random::{Purpose, stream};
    use crate::relaxation::Feasibility;
    use crate::{Program, RightHandSide};

    fn knapsack(variables: usize, rows: usize, seed: u64) -> Program {
        Program::knapsack(variables, rows, RightHandSide::Planted { slack: 100 }, seed).unwrap()
    }

    /// The sizes come from an independent Python implementation.
    #[test]
    fn has_the_known_size_at_40_by_50() {
        let program = knapsack(40, 50, 0);
        for (multipliers, rank, size) in [(1..40, 1, (7_098, 820)), (30..40, 2, (20_940, 1_855))] {
            assert_eq!(check_size(&program.rows, 40, multipliers.len(), rank).unwrap(), size.0);
            let lifted = Lifted::new(&program.rows, 40, multipliers, rank).unwrap();
            assert_eq!((lifted.rows.len(), lifted.columns), size);
        }
    }

    #[test]
    fn the_cglp_is_unbounded_exactly_when_the_lifted_system_is_infeasible() {
        let mut seen = [0, 0];
        for seed in 0..60 {
            let rng = &mut stream(seed, Purpose::Test);
            let (depth, rank) = (rng.random_range(1..4), rng.random_range(1..3));
            let lifted =
                Lifted::new(&knapsack(7, 6, seed).rows, 7, rng.random_range(depth..5)..7, rank).unwrap();
            let fixings: Vec<_> = (0..7).map(|variable| (variable < depth).then(|| rng.random())).collect();
            let (cone, vectors) = lifted.projection(depth);
            let class = cone.solve_cglp(&vectors.of(&fixings)).unwrap();
            let found = crate::oracle::solve_lifted(&lifted, &fixings, Deadline::default()).unwrap();
            assert_eq!(
                found,
                [Feasibility::Feasible, Feasibility::Infeasible][class as usize],
                "seed {seed}"
            );
            seen[class as usize] += 1;
        }
        assert!(seen[0] >= 10 && seen[1] >= 10, "{seen:?}");
    }
}
