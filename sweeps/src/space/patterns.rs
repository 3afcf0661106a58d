//! The entries of `exclude` or `only`, indexed so that a point is not compared with each of them.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use cutsweep_model::{Lookup, Value};

use crate::space::axis::Axis;

/// A point matches if it has one of the values of each axis.
pub(crate) type PointPattern = Vec<Arc<Axis>>;

#[derive(Debug, Default)]
pub(crate) struct PointPatterns {
    all: Vec<PointPattern>,
    /// The numbers of the patterns, each filed under one of its parameters and the values that it lists there.
    by_value: HashMap<Arc<str>, HashMap<IndexKey, Vec<usize>>>,
    /// The numbers of the patterns that have only ranges.
    unindexed: Vec<usize>,
}

/// A value in its canonical form. `None` is null, or no limit.
type IndexKey = Option<Value>;

fn index_key(value: Option<&Value>) -> IndexKey {
    value.map(Value::canonical)
}

fn listed_keys(axis: &Axis) -> HashSet<IndexKey> {
    axis.list().iter().map(|value| index_key(value.as_ref())).collect()
}

impl PointPatterns {
    pub fn new(all: Vec<PointPattern>) -> Self {
        let mut distinct = HashMap::<&str, HashSet<IndexKey>>::new();
        for axis in all.iter().flatten() {
            distinct.entry(&axis.name).or_default().extend(listed_keys(axis));
        }
        let mut patterns = Self::default();
        for (number, pattern) in all.iter().enumerate() {
            // The parameter with the most values leaves the fewest patterns under each.
            let lists = pattern.iter().filter(|axis| !axis.list().is_empty());
            let Some(axis) = lists.max_by_key(|axis| distinct[&*axis.name].len()) else {
                patterns.unindexed.push(number);
                continue;
            };
            let index = patterns.by_value.entry(axis.name.clone()).or_default();
            for key in listed_keys(axis) {
                index.entry(key).or_default().push(number);
            }
        }
        Self { all, ..patterns }
    }

    pub fn all(&self) -> &[PointPattern] {
        &self.all
    }

    /// The patterns that a point matches, each with its number.
    pub fn matching<'a>(
        &self,
        lookup: &impl Fn(&str) -> Lookup<'a>,
    ) -> impl Iterator<Item = (usize, &PointPattern)> {
        let filed =
            self.by_value.iter().filter_map(|(name, index)| index.get(&index_key(lookup(name).value())));
        let candidates = filed.flatten().chain(&self.unindexed).map(|&number| (number, &self.all[number]));
        let matches = |axis: &Arc<Axis>| match lookup(&axis.name) {
            Lookup::Absent => false,
            present => axis.contains(present.value()),
        };
        candidates.filter(move |(_, pattern)| pattern.iter().all(matches))
    }
}
