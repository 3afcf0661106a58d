//! `exclude` and `only`: which points of a sweep are dropped.

use std::path::Path;
use std::sync::Arc;

use cutsweep_model::Value;
use cutsweep_pipelines::Builtin;

use crate::Result;
use crate::axis::Axis;
use crate::node::{Fields, Node};
use crate::space::{declared, read_axes};

/// A point matches it if it has one of the values of each axis.
type Pattern = Vec<Arc<Axis>>;

#[derive(Debug, Default)]
pub(crate) struct Selection {
    excluded: Vec<Pattern>,
    /// `None` keeps every point.
    only: Option<Vec<Pattern>>,
}

impl Selection {
    /// `names` are the parameters that the sweep gives.
    pub fn read(fields: &Fields, names: &[&str], builtin: Option<Builtin>, folder: &Path) -> Result<Self> {
        let read_all = |node: &Node, key: &str| -> Result<Vec<Pattern>> {
            node.items().iter().map(|entry| read_pattern(entry, key, names, builtin, folder)).collect()
        };
        Ok(Self {
            excluded: fields.read("exclude", read_all)?.unwrap_or_default(),
            only: fields.read("only", read_all)?,
        })
    }

    /// `value_of` gives a parameter's value, `Some(None)` for no limit, and `None` if it is not in use.
    pub fn drops<'a>(&self, seed: u64, value_of: impl Fn(&str) -> Option<Option<&'a Value>>) -> bool {
        let has_value = |axis: &Arc<Axis>| match &*axis.name {
            "seed" => axis.contains(Some(&seed.into())),
            name => value_of(name).is_some_and(|value| axis.contains(value)),
        };
        let matches_one = |patterns: &[Pattern]| patterns.iter().any(|pattern| pattern.iter().all(has_value));
        matches_one(&self.excluded) || self.only.as_deref().is_some_and(|only| !matches_one(only))
    }

    pub fn has_only(&self) -> bool {
        self.only.is_some()
    }

    /// What to say if it drops all points.
    pub fn why_empty(&self) -> &'static str {
        match (self.only.is_some(), self.excluded.is_empty()) {
            (false, _) => "`exclude` drops every point of the sweep",
            (true, true) => "`only` keeps no point of the sweep",
            (true, false) => "`only` and `exclude` leave no point of the sweep",
        }
    }
}

fn read_pattern(
    node: &Node,
    key: &str,
    names: &[&str],
    builtin: Option<Builtin>,
    folder: &Path,
) -> Result<Pattern> {
    let entries = node.entries(key)?;
    if entries.is_empty() {
        let effect = if key == "only" { "keep" } else { "drop" };
        return Err(node.error(format!("an empty entry of `{key}` would {effect} every point")));
    }
    read_axes(entries, |entry| match builtin {
        _ if entry.key == "seed" => Axis::read("seed", &entry.value, None),
        None if !names.contains(&entry.key.as_str()) => Err(entry
            .key_place
            .error(format!("the sweep has no parameter `{}`", entry.key))
            .among(&entry.key, names)),
        _ => {
            let (name, kind) = declared(entry, builtin)?;
            Axis::read_with_files(name, &entry.value, kind, folder, false)
        }
    })
}
