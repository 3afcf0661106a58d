//! A trial's parameters, its metrics, or one row of its curve.

use std::collections::HashSet;
use std::sync::Arc;

use super::Value;
use crate::columns::METRIC_PREFIX;

/// Named values in a fixed order. A name may be null, which is not the same as absent.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Values(Vec<(Arc<str>, Option<Value>)>);

/// What a name stands for in [`Values`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lookup<'a> {
    Absent,
    Null,
    Given(&'a Value),
}

impl<'a> Lookup<'a> {
    /// For a name that is present, with `None` for null.
    pub fn present(value: Option<&'a Value>) -> Self {
        value.map_or(Self::Null, Self::Given)
    }

    /// `None` if the name is null or absent.
    pub fn value(self) -> Option<&'a Value> {
        if let Self::Given(value) = self { Some(value) } else { None }
    }
}

impl Values {
    pub fn lookup(&self, name: &str) -> Lookup<'_> {
        let entry = self.entries().find(|&(other, _)| other == name);
        entry.map_or(Lookup::Absent, |(_, value)| Lookup::present(value))
    }

    /// `None` if the name is null or absent.
    pub fn get(&self, name: &str) -> Option<&Value> {
        self.lookup(name).value()
    }

    /// A metric, by its own name or by that of its column.
    pub fn metric(&self, name: &str) -> Option<Value> {
        let by_own_name = |name| self.get(name).cloned().or_else(|| self.nested().get(name).cloned());
        by_own_name(name).or_else(|| by_own_name(name.strip_prefix(METRIC_PREFIX)?))
    }

    /// The same if it is a finite number. A flag counts as 0 or 1.
    pub fn number(&self, name: &str) -> Option<f64> {
        let value = self.metric(name)?;
        value.number().or(value.flag().map(f64::from)).filter(|number| number.is_finite())
    }

    /// Adds a value whose name is not yet taken.
    pub fn push(&mut self, name: impl Into<Arc<str>>, value: impl Into<Value>) {
        self.0.push((name.into(), Some(value.into())));
    }

    /// Adds the value if there is one, and else leaves the name absent.
    pub fn push_some(&mut self, name: &str, value: Option<impl Into<Value>>) {
        if let Some(value) = value {
            self.push(name, value);
        }
    }

    /// Every name, with `None` for null.
    pub fn entries(&self) -> impl Iterator<Item = (&str, Option<&Value>)> {
        self.0.iter().map(|(name, value)| (&**name, value.as_ref()))
    }

    /// The names that are not null, with their values.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &Value)> {
        self.entries().filter_map(|(name, value)| Some((name, value?)))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// These values, and then those of `defaults` whose names are absent here.
    pub fn or(&self, defaults: &Self) -> Self {
        let missing = defaults.0.iter().filter(|(name, _)| self.lookup(name) == Lookup::Absent);
        self.0.iter().chain(missing).cloned().collect()
    }

    /// Sorted by name, so that equal settings compare equal.
    pub fn sorted(&self) -> Self {
        let mut entries = self.0.clone();
        entries.sort_by(|one, other| one.0.cmp(&other.0));
        Self(entries)
    }

    /// The values within maps, at any depth, under names such as `val.loss`. A name that is taken at the top is left out.
    pub fn nested(&self) -> Self {
        let mut found = Vec::new();
        for (name, value) in self.iter() {
            if let Value::Map(inner) = value {
                inner.collect_leaves(name, &mut found);
            }
        }
        if !found.is_empty() {
            let taken: HashSet<&str> = self.entries().map(|(name, _)| name).collect();
            found.retain(|(name, _)| !taken.contains(&**name));
        }
        Self(found)
    }

    fn collect_leaves(&self, prefix: &str, found: &mut Vec<(Arc<str>, Option<Value>)>) {
        for (name, value) in self.entries() {
            let name = format!("{prefix}.{name}");
            match value {
                Some(Value::Map(inner)) => inner.collect_leaves(&name, found),
                leaf => found.push((name.into(), leaf.cloned())),
            }
        }
    }
}

impl<Name: Into<Arc<str>>> FromIterator<(Name, Option<Value>)> for Values {
    fn from_iter<I: IntoIterator<Item = (Name, Option<Value>)>>(entries: I) -> Self {
        Self(entries.into_iter().map(|(name, value)| (name.into(), value)).collect())
    }
}
