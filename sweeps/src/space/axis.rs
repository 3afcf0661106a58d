//! The values that one parameter takes: a scalar, a list or a range.

use std::path::Path;
use std::sync::Arc;

use cutsweep_model::Value;
use cutsweep_pipelines::{Accepted, Domain};

use super::range::Range;
use crate::Result;
use crate::error::Place;
use crate::files::glob;
use crate::policy::samplers::Dimension;
use crate::spec::keys;
use crate::yaml::{Content, Node};

#[derive(Clone, Debug)]
pub(crate) struct Axis {
    pub name: Arc<str>,
    pub place: Place,
    /// A `command`'s parameters take any scalar, null, and lists of scalars.
    domain: Option<&'static Domain>,
    values: AxisValues,
    /// Whether the values are the files that a pattern has found.
    pub is_glob: bool,
    /// As written. The [`Space`](super::Space) reads it once it knows all the parameters.
    pub when: Option<Node>,
}

#[derive(Clone, Debug)]
enum AxisValues {
    /// `None` leaves a built-in parameter to its default, and is null for a command's.
    List(Vec<Option<Value>>),
    Range(Range),
}

/// The names of files, with `FILE#*` spelled out. `None` if no name is of that form.
fn with_every_problem(node: &Node, folder: &Path) -> Result<Option<AxisValues>> {
    let mut names = Vec::new();
    let mut has_any = false;
    for item in node.items() {
        let Some(name) = item.as_text() else { return Ok(None) };
        let problems = cutsweep_pipelines::every_problem(folder, name).map_err(|cause| item.error(cause))?;
        has_any |= problems.is_some();
        names.extend(problems.unwrap_or_else(|| vec![name.to_owned()]));
    }
    Ok(has_any.then(|| AxisValues::List(names.iter().map(|name| Some(name.as_str().into())).collect())))
}

impl Axis {
    pub fn read(name: &str, node: &Node, domain: Option<&'static Domain>) -> Result<Self> {
        let scalar = |node: &Node| match &node.content {
            Content::Scalar(value) => node.text(name).map(|_| value.clone()),
            _ => Err(node.expected(name, "a number, text, true or false here")),
        };
        let read_value = |node: &Node| match (domain, &node.content) {
            (_, Content::Null) => Ok(None),
            (Some(domain), _) => node.accepted(name, domain),
            (None, Content::List(items)) => {
                items.iter().map(scalar).collect::<Result<_>>().map(|items| Some(Value::List(items)))
            }
            (None, _) => scalar(node).map(Some),
        };
        let values = match &node.content {
            Content::Map(_) => AxisValues::Range(Range::read(node, name, domain)?),
            Content::List(items) if items.is_empty() => return Err(node.expected(name, "at least one value")),
            _ => AxisValues::List(node.items().iter().map(read_value).collect::<Result<_>>()?),
        };
        Ok(Self { name: name.into(), place: node.place.clone(), domain, values, is_glob: false, when: None })
    }

    pub fn used_when(self, when: Option<Node>) -> Self {
        Self { when, ..self }
    }

    /// One value for this parameter, which may be a list.
    pub fn read_one(&self, node: &Node) -> Result<Option<Value>> {
        let alone = Node::new(Content::List(vec![node.clone()]), node.place.clone());
        Self::read(&self.name, &alone, self.domain)?.value(0)
    }

    /// Whether the parameter is the user's own, and not one that a pipeline declares.
    pub fn is_own(&self) -> bool {
        self.domain.is_none()
    }

    /// As [`read`](Self::read), but patterns give the files in `folder` that match: those under `glob`, and
    /// plain ones too if the parameter is known to name files.
    pub fn read_with_files(
        name: &str,
        node: &Node,
        domain: Option<&'static Domain>,
        folder: &Path,
        names_files: bool,
    ) -> Result<Self> {
        if matches!(domain, Some(Domain::File))
            && let Some(values) = with_every_problem(node, folder)?
        {
            return Ok(Self {
                name: name.into(),
                place: node.place.clone(),
                domain,
                values,
                is_glob: false,
                when: None,
            });
        }
        let is_pattern = |node: &Node| node.as_text().is_some_and(|text| glob::is_pattern(folder, text));
        let patterns = if node.children().iter().any(|entry| entry.is_one_of(&["glob"])) {
            let patterns = node
                .fields(name, &keys::GLOB.names())?
                .get("glob")
                .filter(|patterns| !patterns.items().is_empty());
            patterns.ok_or_else(|| {
                node.error("`glob` needs a pattern").help(r#"as in `{glob: "instances/*.mps"}`"#)
            })?
        } else if names_files && !node.items().is_empty() && node.items().iter().all(is_pattern) {
            node
        } else {
            return Self::read(name, node, domain);
        };
        if let Some(domain) = domain.filter(|domain| !matches!(domain, Domain::File)) {
            return Err(node.error(format!("`{name}` must be {}, and so takes no `glob`", domain.describe())));
        }
        let mut files = std::collections::BTreeSet::new();
        for pattern in patterns.items() {
            let text = pattern.text("glob")?;
            files.extend(glob::matches(folder, &text).map_err(|cause| {
                let error = pattern.error(format!("cannot use the pattern `{text}`: {cause}"));
                error.help(format!("it is read from {}", folder.display()))
            })?);
        }
        let values = AxisValues::List(files.iter().map(|file| Some(file.as_str().into())).collect());
        Ok(Self { name: name.into(), place: node.place.clone(), domain, values, is_glob: true, when: None })
    }

    /// Whether null is among a command's values.
    pub fn takes_null(&self) -> bool {
        self.domain.is_none() && matches!(&self.values, AxisValues::List(values) if values.contains(&None))
    }

    /// Whether a value of `None` stands for a built-in parameter's default.
    pub fn leaves_default(&self) -> bool {
        self.domain.is_some_and(|domain| !matches!(domain, Domain::Limit(_)))
    }

    /// `None` for a range that can only be sampled.
    pub fn len(&self) -> Option<usize> {
        match &self.values {
            AxisValues::List(values) => Some(values.len()),
            AxisValues::Range(range) => range.len(),
        }
    }

    pub fn varies(&self) -> bool {
        self.len() != Some(1)
    }

    pub fn value(&self, index: usize) -> Result<Option<Value>> {
        match &self.values {
            AxisValues::List(values) => Ok(values[index].clone()),
            AxisValues::Range(range) => self.accept(range, range.number(index)),
        }
    }

    /// The value at `share`, in `[0, 1)`, of the way along the axis.
    pub fn sample(&self, share: f64) -> Result<Option<Value>> {
        match (&self.values, self.len()) {
            (AxisValues::Range(range), None) => self.accept(range, range.sampled(share)),
            (_, count) => self.value((share * count.unwrap_or(1) as f64) as usize),
        }
    }

    /// How a sampler sees the values. Numbers that are listed in order have neighbours; other lists do not.
    pub fn dimension(&self) -> Dimension {
        let values = match &self.values {
            AxisValues::List(values) => values,
            AxisValues::Range(range) => return range.dimension(),
        };
        // For a built-in limit, no value is no limit.
        let size = |value: &Option<Value>| match (value, self.domain) {
            (None, Some(Domain::Limit(_))) => Some(f64::INFINITY),
            (value, _) => value.as_ref()?.number(),
        };
        let sizes: Option<Vec<f64>> = values.iter().map(size).collect();
        match sizes.filter(|sizes| sizes.is_sorted() || sizes.iter().rev().is_sorted()) {
            Some(_) => Dimension::Ordered(values.len()),
            None => Dimension::Categories(values.len()),
        }
    }

    /// The share at which [`sample`](Self::sample) gives this value, which the axis must contain.
    pub fn share_of(&self, value: Option<&Value>) -> f64 {
        match &self.values {
            AxisValues::List(values) => {
                (self.index_of(value).unwrap_or(0) as f64 + 0.5) / values.len() as f64
            }
            AxisValues::Range(range) => range.share_of(value.and_then(Value::number)),
        }
    }

    /// A stored trial's value as the sweep file spells it. The axis must contain the value.
    pub fn restored(&self, stored: Option<&Value>) -> Result<Option<Value>> {
        if self.len().is_some() { self.sample(self.share_of(stored)) } else { Ok(stored.cloned()) }
    }

    fn accept(&self, range: &Range, number: f64) -> Result<Option<Value>> {
        let value = range.value(number, self.domain);
        let Some(domain) = self.domain else { return Ok(Some(value)) };
        domain.accept(&value).map(Accepted::into_value).ok_or_else(|| {
            let allowed = domain.describe();
            self.place.error(format!("`{}` must be {allowed}, but its range holds {value}", self.name))
        })
    }

    pub fn contains(&self, value: Option<&Value>) -> bool {
        match &self.values {
            AxisValues::List(_) => self.index_of(value).is_some(),
            AxisValues::Range(range) => {
                value.and_then(Value::number).is_some_and(|number| range.contains(number))
            }
        }
    }

    /// A value that both have. Of ranges, only some values are tried.
    pub fn common_value(&self, other: &Self) -> Option<Option<Value>> {
        const MAX_TRIED: usize = 1000;
        let some_of = |axis: &Self| {
            let count = axis.len().unwrap_or(2).min(MAX_TRIED.max(axis.list().len()));
            Vec::from_iter((0..count).filter_map(|index| axis.value(index).ok()))
        };
        let mut tried = some_of(self).into_iter().chain(some_of(other));
        tried.find(|value| self.contains(value.as_ref()) && other.contains(value.as_ref()))
    }

    /// `1` finds `1.0`, unless the list has both.
    fn index_of(&self, value: Option<&Value>) -> Option<usize> {
        let find = |form: fn(&Value) -> Value| {
            let wanted = value.map(form);
            self.list().iter().position(|listed| listed.as_ref().map(form) == wanted)
        };
        find(Value::meaning).or_else(|| find(Value::canonical))
    }

    /// Empty for a range.
    pub fn list(&self) -> &[Option<Value>] {
        match &self.values {
            AxisValues::List(values) => values,
            AxisValues::Range(_) => &[],
        }
    }

    /// One value, for people.
    pub fn show(&self, value: Option<&Value>) -> String {
        match (value, self.domain) {
            (Some(value), None) => value.as_typed(),
            (Some(value), Some(_)) => value.to_string(),
            (None, Some(Domain::Limit(_))) => "all".to_owned(),
            (None, None) => "null".to_owned(),
            (None, Some(_)) => "default".to_owned(),
        }
    }

    /// A few of the values, for people.
    pub fn describe(&self) -> Vec<String> {
        let show = |index| self.show(self.value(index).ok().flatten().as_ref());
        match self.len() {
            None => vec![format!("{} to {}", show(0), show(1))],
            Some(count) => a_few(count, show),
        }
    }
}

/// All of `count` values if they are few, and otherwise the first three and the last.
pub(crate) fn a_few(count: usize, show: impl Fn(usize) -> String) -> Vec<String> {
    if count <= 8 {
        return (0..count).map(show).collect();
    }
    vec![format!("{}, {}, {}, ..., {} ({count} values)", show(0), show(1), show(2), show(count - 1))]
}
