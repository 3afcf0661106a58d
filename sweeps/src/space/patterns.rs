//! The entries of `exclude` or `only`, indexed so that a point is not compared with each of them.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use cutsweep_model::Value;

use crate::space::axis::Axis;

/// A point matches it if it has one of the values of each axis.
pub(crate) type Pattern = Vec<Arc<Axis>>;

#[derive(Debug, Default)]
pub(crate) struct Patterns {
    all: Vec<Pattern>,
    /// The numbers of the patterns, each filed under one of its parameters and the values that it lists there.
    by_value: HashMap<Arc<str>, HashMap<IndexKey, Vec<usize>>>,
    /// The numbers of those that have only ranges.
    unindexed: Vec<usize>,
}

/// The same for equal values. `None` is null, or no limit.
type IndexKey = Option<String>;

fn index_key(value: Option<&Value>) -> IndexKey {
    value.map(|value| value.canonical().to_string())
}

fn listed_keys(axis: &Axis) -> HashSet<IndexKey> {
    axis.list().iter().map(|value| index_key(value.as_ref())).collect()
}

impl Patterns {
    pub fn new(all: Vec<Pattern>) -> Self {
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

    pub fn all(&self) -> &[Pattern] {
        &self.all
    }

    /// The patterns that a point matches, each with its number. `value_of` gives a parameter's value,
    /// `Some(None)` for no limit, and `None` if the point does not use the parameter.
    pub fn matching<'a>(
        &self,
        seed: u64,
        value_of: &impl Fn(&str) -> Option<Option<&'a Value>>,
    ) -> impl Iterator<Item = (usize, &Pattern)> {
        let value_of = move |name: &str| match name {
            "seed" => Some(Some(Value::from(seed))),
            name => value_of(name).map(Option::<&Value>::cloned),
        };
        let filed = self
            .by_value
            .iter()
            .filter_map(move |(name, index)| index.get(&index_key(value_of(name)?.as_ref())));
        let candidates = filed.flatten().chain(&self.unindexed).map(|&number| (number, &self.all[number]));
        candidates.filter(move |(_, pattern)| {
            pattern.iter().all(|axis| value_of(&axis.name).is_some_and(|value| axis.contains(value.as_ref())))
        })
    }
}
