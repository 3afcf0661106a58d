//! A forest's main effects and interactions of pairs: its functional analysis of variance (Hutter et al. 2014).

use std::collections::BTreeMap;

use super::boosting::{BinRange, Leaf, MAX_BINS};

/// One value for each bin of a factor.
pub(super) type ByBin = [f64; MAX_BINS];

/// Each function has the mean 0 along each of its factors.
pub(super) struct Marginals<'a> {
    /// For each factor, the share of its levels in each bin.
    masses: &'a [ByBin],
    pub mains: Vec<ByBin>,
    /// By the two factors, the lower first. A pair that shares no leaf is absent.
    pairs: BTreeMap<(usize, usize), Vec<ByBin>>,
}

fn average(values: &ByBin, masses: &ByBin) -> f64 {
    values.iter().zip(masses).map(|(value, mass)| value * mass).sum()
}

fn centre(values: &mut ByBin, masses: &ByBin) {
    let mean = average(values, masses);
    for value in values {
        *value -= mean;
    }
}

impl<'a> Marginals<'a> {
    /// A leaf that does not name a factor is constant along it, and so vanishes when the function is centred.
    pub fn of(leaves: &[Leaf], masses: &'a [ByBin]) -> Self {
        let mut mains = vec![[0.0; MAX_BINS]; masses.len()];
        let mut pairs = BTreeMap::new();
        for Leaf { ranges, value } in leaves {
            let mass = |range: &BinRange| masses[range.factor][range.start..range.end].iter().sum::<f64>();
            let own_masses: Vec<(usize, f64)> =
                ranges.iter().map(|range| (range.factor, mass(range))).collect();
            let averaged_beside = |factors: &[usize]| {
                let others = own_masses.iter().filter(|(factor, _)| !factors.contains(factor));
                value * others.map(|(_, mass)| mass).product::<f64>()
            };
            for one in ranges {
                let height = averaged_beside(&[one.factor]);
                for main in &mut mains[one.factor][one.start..one.end] {
                    *main += height;
                }
                for other in ranges.iter().filter(|other| other.factor > one.factor) {
                    let table = pairs
                        .entry((one.factor, other.factor))
                        .or_insert_with(|| vec![[0.0; MAX_BINS]; MAX_BINS]);
                    add_as_steps(table, (one, other), averaged_beside(&[one.factor, other.factor]));
                }
            }
        }
        for (main, masses) in mains.iter_mut().zip(masses) {
            centre(main, masses);
        }
        for (&(one, other), table) in &mut pairs {
            sum_steps_and_centre(table, &masses[one], &masses[other]);
        }
        Self { masses, mains, pairs }
    }

    pub fn main_variance(&self, factor: usize) -> f64 {
        average(&self.mains[factor].map(|value| value * value), &self.masses[factor])
    }

    pub fn pair_variance(&self, one: usize, other: usize) -> f64 {
        let of_row = |(row, mass): (&ByBin, &f64)| {
            mass * average(&row.map(|value| value * value), &self.masses[other])
        };
        self.pairs
            .get(&(one, other))
            .map_or(0.0, |table| table.iter().zip(&self.masses[one]).map(of_row).sum())
    }

    /// The sum of all these functions where each factor is in the bin that `bin_of` gives.
    pub fn at(&self, bin_of: impl Fn(usize) -> usize) -> f64 {
        let mains = self.mains.iter().enumerate().map(|(factor, main)| main[bin_of(factor)]);
        mains.chain(self.pairs.iter().map(|(&(one, other), table)| table[bin_of(one)][bin_of(other)])).sum()
    }
}

/// Adds a rectangle to a table that holds the steps from each row to the next, which spares a pass over its area.
fn add_as_steps(table: &mut [ByBin], (rows, columns): (&BinRange, &BinRange), height: f64) {
    for (row, step) in [(rows.start, height), (rows.end, -height)] {
        for value in table.get_mut(row).map_or(&mut [][..], |row| &mut row[columns.start..columns.end]) {
            *value += step;
        }
    }
}

fn sum_steps_and_centre(table: &mut [ByBin], row_masses: &ByBin, column_masses: &ByBin) {
    let (mut sums, mut means) = ([0.0; MAX_BINS], [0.0; MAX_BINS]);
    for (row, mass) in table.iter_mut().zip(row_masses) {
        sums = std::array::from_fn(|column| sums[column] + row[column]);
        *row = sums;
        centre(row, column_masses);
        means = std::array::from_fn(|column| means[column] + mass * row[column]);
    }
    for row in table {
        *row = std::array::from_fn(|column| row[column] - means[column]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_box_has_the_variances_of_a_product_of_indicators() {
        let masses = [[1.0 / MAX_BINS as f64; MAX_BINS]; 3];
        let range = |factor, start, end| BinRange { factor, start, end };
        // 8 where three independent events hold, whose chances are 1/4, 1/2 and 1/2.
        let leaf = Leaf { ranges: vec![range(2, 32, 64), range(0, 8, 24), range(1, 0, 32)], value: 8.0 };
        let marginals = Marginals::of(&[leaf], &masses);
        // 8² times p(1 - p) for each factor of the term, and p² for each other.
        assert_eq!([0, 1].map(|factor| marginals.main_variance(factor)), [0.75, 0.25]);
        assert_eq!([(0, 1), (1, 2)].map(|(one, other)| marginals.pair_variance(one, other)), [0.75, 0.25]);
    }
}
