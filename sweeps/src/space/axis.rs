//! The values that one parameter takes: a scalar, a list or a range.

use std::path::Path;
use std::sync::Arc;

use cutsweep_model::{Type, Value};
use cutsweep_pipelines::Domain;

use crate::Result;
use crate::error::Place;
use crate::inputs::glob;
use crate::policy::samplers::Dimension;
use crate::yaml::{Content, Node};

pub(crate) const RANGE_KEYS: [&str; 5] = ["from", "to", "step", "points", "log"];

#[derive(Clone, Debug)]
pub(crate) struct Axis {
    pub name: Arc<str>,
    pub place: Place,
    /// A `command`'s parameters take any scalar, null, and lists of scalars.
    kind: Option<&'static Domain>,
    values: Values,
    /// Whether its values are the files that a pattern has found.
    pub is_glob: bool,
}

#[derive(Clone, Debug)]
enum Values {
    /// `None` leaves a built-in parameter to its default, and is null for a command's.
    List(Vec<Option<Value>>),
    Range(Range),
}

#[derive(Clone, Copy, Debug)]
struct Range {
    from: f64,
    to: f64,
    spacing: Spacing,
    log: bool,
    whole: bool,
}

#[derive(Clone, Copy, Debug)]
enum Spacing {
    Step {
        step: f64,
        count: usize,
    },
    Points(usize),
    /// Any value in the range can be sampled.
    Continuous,
}

/// Rounds to 14 digits of `size`, which removes what binary arithmetic adds to decimal numbers.
fn tidy(number: f64, size: f64) -> f64 {
    let digits = 13.0 + number.abs().log10().floor() - size.abs().log10().floor();
    if digits >= 0.0 { format!("{number:.*e}", digits as usize).parse().unwrap_or(number) } else { 0.0 }
}

impl Range {
    fn read(node: &Node, name: &str, kind: Option<&Domain>) -> Result<Self> {
        let fields = node.fields(name, &RANGE_KEYS)?;
        let number = |node: &Node, key: &str| {
            node.scalar()
                .and_then(Value::number)
                .filter(|number| number.abs() <= 1e300)
                .ok_or_else(|| node.expected(key, "a number"))
        };
        let (Some(from), Some(to)) = (fields.read("from", number)?, fields.read("to", number)?) else {
            return Err(node.error(format!("the range of `{name}` needs `from` and `to`")));
        };
        if let Some(kind) = kind {
            fields.read("from", |end, _| end.accepted(name, kind))?;
        }
        let log = fields.read("log", Node::flag)?.unwrap_or(false);
        if log && (from <= 0.0 || to <= 0.0) {
            return Err(node.error(format!("the log range of `{name}` needs positive ends")));
        }
        let spacing = match (
            fields.read("step", number)?,
            fields.read("points", |node, key| node.integer(key, 1, 1 << 53))?,
        ) {
            (None, None) => Spacing::Continuous,
            (None, Some(points)) => Spacing::Points(points),
            (Some(step), None) if !log => {
                let steps = (to - from) / step;
                if step == 0.0 || steps < 0.0 {
                    return Err(node.error(format!("a `step` of {step} does not lead from {from} to {to}")));
                }
                Spacing::Step { step, count: ((steps + 1e-9).floor() + 1.0) as usize }
            }
            _ => {
                return Err(
                    node.error(format!("the range of `{name}` takes `points`, or else `step` without `log`"))
                );
            }
        };
        let typed_whole =
            |key| fields.get(key).is_none_or(|node| matches!(node.scalar(), Some(Value::Integer(_))));
        let whole = match (kind, spacing) {
            (Some(kind), Spacing::Points(_) | Spacing::Continuous) => kind.column_type() == Type::Integer,
            (None, Spacing::Points(_) | Spacing::Continuous) => false,
            _ => ["from", "to", "step"].into_iter().all(typed_whole),
        };
        Ok(Self { from, to, spacing, log, whole })
    }

    fn between(&self, from: f64, to: f64, share: f64) -> f64 {
        if !self.log {
            return tidy(from + share * (to - from), from.abs().max(to.abs()));
        }
        let number = 10.0_f64.powf(from.log10() + share * (to.log10() - from.log10()));
        tidy(number, 100.0 * number)
    }

    fn number(&self, index: usize) -> f64 {
        match self.spacing {
            _ if index == 0 => self.from,
            Spacing::Step { step, .. } if self.whole => self.from + index as f64 * step,
            Spacing::Step { step, .. } => {
                tidy(self.from + index as f64 * step, self.from.abs().max((index as f64 * step).abs()))
            }
            Spacing::Points(count) if index + 1 < count => {
                self.between(self.from, self.to, index as f64 / (count - 1) as f64)
            }
            _ => self.to,
        }
    }

    fn sampled(&self, share: f64) -> f64 {
        let (low, high) = (self.from.min(self.to), self.from.max(self.to));
        // Each whole number gets the stretch up to the next, so the ends are as likely as the rest.
        if self.whole { self.between(low, high + 1.0, share).floor() } else { self.between(low, high, share) }
            .clamp(low, high)
    }

    /// The share at which [`between`](Self::between) gives this number.
    fn share_between(&self, from: f64, to: f64, number: f64) -> f64 {
        let scaled = |number: f64| if self.log { number.ln() } else { number };
        let share = (scaled(number) - scaled(from)) / (scaled(to) - scaled(from));
        if share.is_finite() { share.clamp(0.0, 1.0) } else { 0.0 }
    }
}

/// The names of files, with `FILE#*` spelled out. `None` if no name is of that form.
fn with_every_problem(node: &Node, folder: &Path) -> Result<Option<Values>> {
    let (mut names, mut has_any) = (Vec::new(), false);
    for item in node.items() {
        let Some(name) = item.scalar().and_then(Value::text) else { return Ok(None) };
        let problems = cutsweep_pipelines::every_problem(folder, name).map_err(|cause| item.error(cause))?;
        has_any |= problems.is_some();
        names.extend(problems.unwrap_or_else(|| vec![name.to_owned()]));
    }
    Ok(has_any.then(|| Values::List(names.iter().map(|name| Some(name.as_str().into())).collect())))
}

impl Axis {
    pub fn read(name: &str, node: &Node, kind: Option<&'static Domain>) -> Result<Self> {
        let scalar = |node: &Node| match &node.content {
            Content::Scalar(value) => node.text(name).map(|_| value.clone()),
            _ => Err(node.expected(name, "a number, text, true or false here")),
        };
        let read_value = |node: &Node| match (kind, &node.content) {
            (_, Content::Null) => Ok(None),
            (Some(kind), _) => node.accepted(name, kind),
            (None, Content::List(items)) => {
                items.iter().map(scalar).collect::<Result<_>>().map(|items| Some(Value::List(items)))
            }
            (None, _) => scalar(node).map(Some),
        };
        let values = match &node.content {
            Content::Map(_) => Values::Range(Range::read(node, name, kind)?),
            Content::List(items) if items.is_empty() => return Err(node.expected(name, "at least one value")),
            _ => Values::List(node.items().iter().map(read_value).collect::<Result<_>>()?),
        };
        Ok(Self { name: name.into(), place: node.place.clone(), kind, values, is_glob: false })
    }

    /// As [`read`](Self::read), but patterns give the files in `folder` that match: those under `glob`, and
    /// plain ones too if the parameter is known to name files.
    pub fn read_with_files(
        name: &str,
        node: &Node,
        kind: Option<&'static Domain>,
        folder: &Path,
        names_files: bool,
    ) -> Result<Self> {
        if matches!(kind, Some(Domain::File))
            && let Some(values) = with_every_problem(node, folder)?
        {
            return Ok(Self { name: name.into(), place: node.place.clone(), kind, values, is_glob: false });
        }
        let is_pattern = |node: &Node| {
            node.scalar().and_then(Value::text).is_some_and(|text| glob::is_pattern(folder, text))
        };
        let has_key = node
            .entries("")
            .is_ok_and(|entries| entries.iter().any(|entry| entry.key.eq_ignore_ascii_case("glob")));
        let patterns = if has_key {
            let patterns =
                node.fields(name, &["glob"])?.get("glob").filter(|patterns| !patterns.items().is_empty());
            patterns.ok_or_else(|| {
                node.error("`glob` needs a pattern").help(r#"as in `{glob: "instances/*.mps"}`"#)
            })?
        } else if names_files && !node.items().is_empty() && node.items().iter().all(is_pattern) {
            node
        } else {
            return Self::read(name, node, kind);
        };
        if let Some(kind) = kind.filter(|kind| !matches!(kind, Domain::File)) {
            return Err(node.error(format!("`{name}` must be {}, and so takes no `glob`", kind.describe())));
        }
        let mut files = std::collections::BTreeSet::new();
        for pattern in patterns.items() {
            let text = pattern.text("glob")?;
            files.extend(glob::matches(folder, &text).map_err(|cause| {
                let error = pattern.error(format!("cannot use the pattern `{text}`: {cause}"));
                error.help(format!("it is read from {}", folder.display()))
            })?);
        }
        let values = Values::List(files.iter().map(|file| Some(file.as_str().into())).collect());
        Ok(Self { name: name.into(), place: node.place.clone(), kind, values, is_glob: true })
    }

    /// Whether null is among a command's values.
    pub fn takes_null(&self) -> bool {
        self.kind.is_none() && matches!(&self.values, Values::List(values) if values.contains(&None))
    }

    /// Whether a value of `None` stands for a built-in parameter's default.
    pub fn leaves_default(&self) -> bool {
        self.kind.is_some_and(|kind| !matches!(kind, Domain::Limit(_)))
    }

    /// `None` for a range that can only be sampled.
    pub fn len(&self) -> Option<usize> {
        match &self.values {
            Values::List(values) => Some(values.len()),
            Values::Range(Range {
                spacing: Spacing::Step { count, .. } | Spacing::Points(count), ..
            }) => Some(*count),
            Values::Range(_) => None,
        }
    }

    pub fn varies(&self) -> bool {
        self.len() != Some(1)
    }

    pub fn value(&self, index: usize) -> Result<Option<Value>> {
        match &self.values {
            Values::List(values) => Ok(values[index].clone()),
            Values::Range(range) => self.accept(range, range.number(index)),
        }
    }

    /// The value at `share`, in `[0, 1)`, of the way along the axis.
    pub fn sample(&self, share: f64) -> Result<Option<Value>> {
        match (&self.values, self.len()) {
            (Values::Range(range), None) => self.accept(range, range.sampled(share)),
            (_, count) => self.value((share * count.unwrap_or(1) as f64) as usize),
        }
    }

    /// How a search is to see its values. Numbers that are listed in order have neighbours; other lists do not.
    pub fn dimension(&self) -> Dimension {
        match (&self.values, self.len()) {
            (Values::List(values), _) => {
                // For a built-in limit, no value is no limit.
                let size = |value: &Option<Value>| match (value, self.kind) {
                    (None, Some(Domain::Limit(_))) => Some(f64::INFINITY),
                    (value, _) => value.as_ref()?.number(),
                };
                let sizes: Option<Vec<f64>> = values.iter().map(size).collect();
                match sizes.filter(|sizes| sizes.is_sorted() || sizes.iter().rev().is_sorted()) {
                    Some(_) => Dimension::Ordered(values.len()),
                    None => Dimension::Categories(values.len()),
                }
            }
            (Values::Range(_), Some(count)) => Dimension::Ordered(count),
            (Values::Range(range), None) if range.whole && !range.log => {
                Dimension::Ordered(((range.to - range.from).abs() + 1.0) as usize)
            }
            (Values::Range(_), None) => Dimension::Continuous,
        }
    }

    /// The share at which [`sample`](Self::sample) gives this value, which the axis must contain.
    pub fn share_of(&self, value: Option<&Value>) -> f64 {
        let middle_of = |index: f64| (index + 0.5) / self.len().unwrap_or(1) as f64;
        let range = match &self.values {
            Values::Range(range) => range,
            Values::List(values) => {
                let wanted = value.map(Value::canonical);
                let index = values.iter().position(|value| value.as_ref().map(Value::canonical) == wanted);
                return middle_of(index.unwrap_or(0) as f64);
            }
        };
        let number = value.and_then(Value::number).unwrap_or(range.from);
        let (low, high) = (range.from.min(range.to), range.from.max(range.to));
        match self.len() {
            Some(count) => {
                let share = range.share_between(range.from, range.number(count - 1), number);
                middle_of((share * (count - 1) as f64).round())
            }
            None if range.whole => range.share_between(low, high + 1.0, number + 0.5),
            None => range.share_between(low, high, number),
        }
    }

    /// Its own spelling of a value that a stored trial had, if it contains that value. An absent one is null.
    pub fn restored(&self, stored: Option<&Value>) -> Option<Option<Value>> {
        let value = stored.cloned();
        match self.len() {
            _ if !self.contains(value.as_ref()) => None,
            Some(_) => self.sample(self.share_of(value.as_ref())).ok(),
            None => Some(value),
        }
    }

    fn accept(&self, range: &Range, number: f64) -> Result<Option<Value>> {
        let value = match (range.whole, self.kind, range.spacing) {
            (true, Some(Domain::Even(..)), Spacing::Continuous) => Value::Real(2.0 * (number / 2.0).floor()),
            (true, ..) => Value::Real(number.round()).canonical(),
            (false, ..) => Value::Real(number),
        };
        let Some(kind) = self.kind else { return Ok(Some(value)) };
        kind.accept(&value).ok_or_else(|| {
            self.place.error(format!(
                "`{}` must be {}, but its range holds {value}",
                self.name,
                kind.describe()
            ))
        })
    }

    pub fn contains(&self, value: Option<&Value>) -> bool {
        let wanted = value.map(Value::canonical);
        match (&self.values, value.and_then(Value::number)) {
            (Values::List(values), _) => {
                values.iter().any(|value| value.as_ref().map(Value::canonical) == wanted)
            }
            (Values::Range(range), Some(number)) => match self.len() {
                Some(count) => {
                    // The range is monotonic, so the first value that is not before the number decides.
                    let at = |index| {
                        self.value(index)
                            .ok()
                            .flatten()
                            .and_then(|value| value.number())
                            .unwrap_or(range.number(index))
                    };
                    let (mut low, mut high) = (0, count - 1);
                    while low < high {
                        let middle = low.midpoint(high);
                        let is_before =
                            if range.from <= range.to { at(middle) < number } else { at(middle) > number };
                        (low, high) = if is_before { (middle + 1, high) } else { (low, middle) };
                    }
                    at(low) == number
                }
                None => (range.from.min(range.to)..=range.from.max(range.to)).contains(&number),
            },
            (Values::Range(_), None) => false,
        }
    }

    /// Its values, if they are a list; none if they are a range.
    pub fn list(&self) -> &[Option<Value>] {
        match &self.values {
            Values::List(values) => values,
            Values::Range(_) => &[],
        }
    }

    /// One value, for people.
    pub fn show(&self, value: Option<&Value>) -> String {
        match (value, self.kind) {
            (Some(value), _) => value.to_string(),
            (None, Some(Domain::Limit(_))) => "all".to_owned(),
            (None, None) => "null".to_owned(),
            (None, Some(_)) => "default".to_owned(),
        }
    }

    /// A few of its values, for people.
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
