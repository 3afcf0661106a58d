//! `exclude` and `only`: which points of a sweep are dropped.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use cutsweep_model::{Lookup, Value};
use cutsweep_pipelines::Builtin;

use crate::error::Place;
use crate::space::axis::Axis;
use crate::space::patterns::{PointPattern, PointPatterns};
use crate::space::{declared, read_axes};
use crate::yaml::{Content, Fields, Node};
use crate::{Error, Result};

#[derive(Debug, Default)]
pub(crate) struct Selection {
    excluded: PointPatterns,
    /// `None` keeps every point.
    only: Option<PointPatterns>,
    /// The parameters for which `only` lists null. As in a report's `where`, that keeps the points which do not use them.
    nulls: Vec<String>,
    /// The place of `only`, or else of `exclude`.
    place: Option<Place>,
}

/// One value that an entry of `only` lists.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct OnlyValue {
    entry: usize,
    name: Arc<str>,
    value: String,
}

impl fmt::Display for OnlyValue {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "`{}: {}` in entry {}", self.name, self.value, self.entry + 1)
    }
}

impl Selection {
    /// `names` are the parameters that the sweep gives.
    pub fn read(fields: &Fields, names: &[&str], builtin: Option<Builtin>, folder: &Path) -> Result<Self> {
        let read_all = |node: &Node, key: &str| {
            let patterns = node.items().iter().map(|entry| read_pattern(entry, key, names, builtin, folder));
            patterns.collect::<Result<_>>().map(PointPatterns::new)
        };
        let is_null = |item: &Node| matches!(item.content, Content::Null);
        let listed = fields.items("only").iter().flat_map(Node::children);
        let with_null =
            listed.filter(|entry| is_null(&entry.value) || entry.value.items().iter().any(is_null));
        Ok(Self {
            nulls: with_null.map(|entry| entry.key.clone()).collect(),
            excluded: fields.read("exclude", read_all)?.unwrap_or_default(),
            only: fields.read("only", read_all)?,
            place: fields.get("only").or(fields.get("exclude")).map(|node| node.place.clone()),
        })
    }

    /// `lookup` gives a point's `seed` and parameters. A parameter that the point does not use is absent.
    pub fn drops<'a>(&self, lookup: &impl Fn(&str) -> Lookup<'a>) -> bool {
        self.excludes(lookup)
            || self.only.as_ref().is_some_and(|only| only.matching(&self.for_only(lookup)).next().is_none())
    }

    fn for_only<'a>(&self, lookup: &impl Fn(&str) -> Lookup<'a>) -> impl Fn(&str) -> Lookup<'a> {
        move |name| match lookup(name) {
            Lookup::Absent if self.nulls.iter().any(|listed| listed.eq_ignore_ascii_case(name)) => {
                Lookup::Null
            }
            found => found,
        }
    }

    pub fn excludes<'a>(&self, lookup: &impl Fn(&str) -> Lookup<'a>) -> bool {
        self.excluded.matching(lookup).next().is_some()
    }

    /// The numbers of the entries of `exclude` that drop the point.
    pub fn excluding<'a>(&self, lookup: &impl Fn(&str) -> Lookup<'a>) -> impl Iterator<Item = usize> {
        self.excluded.matching(lookup).map(|(entry, _)| entry)
    }

    pub fn exclusions(&self) -> &[PointPattern] {
        self.excluded.all()
    }

    /// Whether `--set` gives an `only`, which then picks what to run of a sweep that stays as it is.
    pub fn has_passing_only(&self) -> bool {
        self.has_only() && self.place.as_ref().is_some_and(|place| place.source.is_setting())
    }

    /// The values that `only` lists one by one, and not by a range or a file pattern.
    pub fn listed(&self) -> Vec<OnlyValue> {
        let mut listed = Vec::new();
        for (entry, pattern) in self.only.iter().flat_map(PointPatterns::all).enumerate() {
            for axis in pattern.iter().filter(|axis| !axis.is_glob) {
                for value in axis.list() {
                    listed.push(OnlyValue::new(entry, axis, value.as_ref()));
                }
            }
        }
        listed
    }

    /// The values by which `only` keeps a point.
    pub fn kept_by<'a>(&self, lookup: &impl Fn(&str) -> Lookup<'a>) -> Vec<OnlyValue> {
        let (mut listed, lookup) = (Vec::new(), &self.for_only(lookup));
        for (entry, pattern) in self.only.iter().flat_map(|only| only.matching(lookup)) {
            for axis in pattern {
                listed.push(OnlyValue::new(entry, axis, lookup(&axis.name).value()));
            }
        }
        listed
    }

    pub fn has_only(&self) -> bool {
        self.only.is_some()
    }

    /// The error for a selection that drops every point.
    pub fn emptiness_error(&self, sweep: &Place) -> Error {
        let message = match (self.only.is_some(), self.excluded.all().is_empty()) {
            (false, _) => "`exclude` drops every point of the sweep",
            (true, true) => "`only` keeps no point of the sweep",
            (true, false) => "`only` and `exclude` leave no point of the sweep",
        };
        self.place.as_ref().unwrap_or(sweep).error(message)
    }
}

impl OnlyValue {
    fn new(entry: usize, axis: &Axis, value: Option<&Value>) -> Self {
        Self { entry, name: axis.name.clone(), value: axis.show(value.map(Value::canonical).as_ref()) }
    }
}

/// One entry of `exclude`, `only` or `when`.
pub(super) fn read_pattern(
    node: &Node,
    key: &str,
    names: &[&str],
    builtin: Option<Builtin>,
    folder: &Path,
) -> Result<PointPattern> {
    let entries = node.entries(key)?;
    if entries.is_empty() {
        let effect = if key == "exclude" { "drop" } else { "keep" };
        return Err(node.error(format!("an empty entry of `{key}` would {effect} every point")));
    }
    read_axes(entries, |entry| match builtin {
        _ if entry.key == "seed" => Axis::read("seed", &entry.value, None),
        None if !names.contains(&entry.key.as_str()) => {
            Err(entry.error(format!("the sweep has no parameter `{}`", entry.key)).among(&entry.key, names))
        }
        _ => {
            let (name, domain) =
                declared(entry, crate::spec::own_model::declarer(entry, builtin, names.iter().copied())?)?;
            Axis::read_with_files(name, &entry.value, domain, folder, false)
        }
    })
}
