//! A sweep's `report:` block: a list of tables and figures.

mod check;

use std::num::NonZeroUsize;

pub use check::{SpecError, check_report};
pub(crate) use check::{read, risk_parameters};
use cutsweep_model::{Better, columns};
use indexmap::IndexMap;
use schemars::JsonSchema;
use schemars::generate::SchemaSettings;
use serde::Deserialize;
use serde_json::{Value, json};

use super::combined::SWEEP;
pub(crate) use crate::column::TRIAL_NUMBER;

const COMMON_KEYS: [&str; 8] = ["type", "title", "where", "instances", "average", "sort", "top", "labels"];
const TABLE_KEYS: [&str; 2] = ["columns", "digits"];
const FIGURE_KEYS: [&str; 1] = ["width"];

/// Each type of item, with the keys that it needs and those that it may have.
const TYPES: [(&str, &[&str], &[&str]); 17] = [
    ("table", &[], &["rows", "metrics", "reference", "equal_risk"]),
    ("comparison", &["baseline"], &["rows", "metrics", "reference", "equal_risk"]),
    ("sensitivity", &["baseline"], &["rows", "metrics", "equal_risk"]),
    ("best", &[], &["metrics"]),
    ("gain", &[], &[]),
    ("solvers", &[], &["rows", "metrics"]),
    ("effects", &[], &["metrics", "baseline"]),
    ("lines", &["x", "y"], &["color", "panels", "log", "baseline", "reference"]),
    ("layers", &["y"], &["color", "panels", "log", "reference"]),
    ("steps", &[], &["y", "color", "panels", "log"]),
    ("scatter", &["x", "y"], &["color", "panels", "log"]),
    ("heatmap", &["x", "y", "metrics"], &["panels"]),
    ("profile", &["metrics"], &["panels"]),
    ("cactus", &[], &["metrics", "panels", "log"]),
    ("risk", &["x", "baseline"], &["y", "color", "panels", "log"]),
    ("progress", &[], &["log"]),
    ("pareto", &[], &["log"]),
];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum ItemKind {
    #[default]
    Table,
    Comparison,
    Sensitivity,
    Best,
    Gain,
    Solvers,
    Effects,
    Lines,
    Layers,
    Steps,
    Scatter,
    Heatmap,
    Profile,
    Cactus,
    Risk,
    Progress,
    Pareto,
}

/// All keys of a type of item. `own` are those that [`TYPES`] gives it.
fn keys_of(name: &str, own: [&[&'static str]; 2]) -> Vec<&'static str> {
    let kind = ItemKind::deserialize(json!(name)).unwrap_or_default();
    let mut keys = [&COMMON_KEYS, own[0], own[1]].concat();
    keys.extend((!kind.goes_by_goal()).then_some("sweeps"));
    if kind.has_table() {
        keys.extend(TABLE_KEYS);
    }
    if !kind.has_table() || kind == ItemKind::Effects {
        keys.extend(FIGURE_KEYS);
    }
    keys
}

impl ItemKind {
    fn has_table(self) -> bool {
        use ItemKind::{Best, Comparison, Effects, Gain, Sensitivity, Solvers, Table};
        matches!(self, Table | Comparison | Sensitivity | Best | Gain | Solvers | Effects)
    }

    /// Whether it takes the settings in the order of the sweep's `goal`.
    pub fn goes_by_goal(self) -> bool {
        matches!(self, Self::Best | Self::Gain | Self::Progress | Self::Pareto)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Average {
    Mean,
    Geometric,
    // The mean time, in which a run that solved nothing counts as twice the limit.
    Par2,
}

/// The metric or parameter to sort by. A leading `+` puts the lowest first, and a `-` the highest; with neither, the best comes first.
#[derive(Clone, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(from = "String")]
#[schemars(with = "String")]
pub(crate) struct Sort {
    pub name: String,
    pub first: Option<Better>,
}

impl From<String> for Sort {
    fn from(text: String) -> Self {
        let (first, name) = match (text.strip_prefix('+'), text.strip_prefix('-')) {
            (Some(name), _) => (Some(Better::Lower), name),
            (_, Some(name)) => (Some(Better::Higher), name),
            _ => (None, text.as_str()),
        };
        Self { name: name.to_owned(), first }
    }
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(
    untagged,
    expecting = "expected a whole number, or one for each of some columns, as in {accuracy: 3}"
)]
pub(crate) enum Digits {
    All(u8),
    ByColumn(IndexMap<String, u8>),
}

impl Digits {
    pub fn of(&self, column: &str) -> Option<usize> {
        match self {
            Self::All(digits) => Some(usize::from(*digits)),
            Self::ByColumn(digits) => digits.get(column).copied().map(usize::from),
        }
    }

    /// The columns that it names.
    pub fn names(&self) -> Vec<&str> {
        match self {
            Self::All(_) => Vec::new(),
            Self::ByColumn(digits) => digits.keys().map(String::as_str).collect(),
        }
    }

    fn most(&self) -> u8 {
        match self {
            Self::All(digits) => *digits,
            Self::ByColumn(digits) => digits.values().copied().max().unwrap_or(0),
        }
    }
}

/// One name, or a list of them.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(try_from = "Value")]
#[schemars(extend("type" = ["string", "array"], "items" = {"type": "string"}))]
pub(crate) struct Names(pub Vec<String>);

impl TryFrom<Value> for Names {
    type Error = &'static str;

    fn try_from(value: Value) -> Result<Self, Self::Error> {
        let names = as_list(&value).iter().map(|name| name.as_str().map(String::from));
        names.collect::<Option<_>>().map(Self).ok_or("expected a name or a list of names")
    }
}

impl Names {
    pub fn of(names: &[&str]) -> Self {
        Self(names.iter().map(|&name| name.to_owned()).collect())
    }

    /// These names, or `default` if there are none.
    pub fn or<'a>(&'a self, default: Vec<&'a str>) -> Vec<&'a str> {
        if self.0.is_empty() { default } else { self.list() }
    }

    pub fn list(&self) -> Vec<&str> {
        self.0.iter().map(String::as_str).collect()
    }
}

pub(crate) fn as_list(value: &Value) -> &[Value] {
    value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice)
}

/// For each column: a value, a list of values, a range with `from` and `to`, or a pattern with `like`.
pub(crate) type Filter = IndexMap<String, Value>;

/// Published numbers, to be shown beside the sweep's own.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Reference {
    /// What the report calls them, such as `paper`.
    pub name: String,
    /// Where they were published.
    pub source: String,
    /// A CSV file that gives the columns and rows.
    pub file: String,
    /// The parameters and metrics that they are for.
    pub columns: Vec<String>,
    /// One list of values for each published row.
    pub rows: Vec<Vec<Value>>,
}

/// Gives each method the setting that makes it as likely as the others to lose the optimum.
#[derive(Clone, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields, expecting = "a mapping such as {choose: threshold, keep: 0.95}")]
pub(crate) struct EqualRisk {
    /// The parameters that make a method bolder or more careful, such as `threshold`.
    pub choose: Names,
    /// The share of the optima that it has to keep, from 0 to 1.
    pub keep: f64,
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct Item {
    #[serde(rename = "type")]
    pub kind: ItemKind,
    /// Its heading, and the name of its files.
    pub title: Option<String>,
    /// Keeps only the trials with these values.
    #[serde(rename = "where")]
    pub filter: Filter,
    /// The parameters that say which data a trial has, for this item.
    pub instances: Option<Names>,
    /// How trials are averaged.
    pub average: Option<Average>,
    /// The parameters that make the rows of a table.
    pub rows: Option<Names>,
    /// The metrics to show.
    pub metrics: Names,
    /// The values of the parameters that make the method to compare with.
    pub baseline: Filter,
    /// What goes along the horizontal axis.
    pub x: Names,
    /// What goes along the vertical axis.
    pub y: Names,
    /// What gives each series its colour.
    pub color: Option<Names>,
    /// The parameters that give each panel its trials.
    pub panels: Option<Names>,
    /// The logarithmic axes: `x`, `y`, both or none.
    pub log: Option<Names>,
    pub reference: Option<Reference>,
    pub equal_risk: Option<EqualRisk>,
    pub sort: Option<Sort>,
    /// Keeps so many rows or series.
    pub top: Option<NonZeroUsize>,
    /// Words for axes and columns, by the names of the columns.
    pub labels: IndexMap<String, String>,
    /// The sweeps whose trials it takes together. `sweep` is then a parameter.
    pub sweeps: Names,
    /// The columns to show, in this order, by their headings in the CSV file.
    pub columns: Names,
    /// The digits after the point: one number, or one for each column that is named.
    #[schemars(with = "Value", extend("type" = ["integer", "object"], "additionalProperties" = {"type": "integer"}))]
    pub digits: Option<Digits>,
    /// The figure's width in centimetres.
    pub width: Option<f64>,
}

impl Item {
    pub fn of_kind(kind: ItemKind) -> Self {
        Self { kind, ..Self::default() }
    }

    /// A program's metric `error` is the column `metric_error`. In a table, `metrics` may also ask for a fixed column of text.
    fn name_columns_of_metrics(&mut self) {
        let shown = self
            .metrics
            .0
            .iter_mut()
            .filter(|name| !["status", "host", "cpu_model"].contains(&name.as_str()));
        for name in shown.chain(&mut self.y.0).chain(self.sort.iter_mut().map(|sort| &mut sort.name)) {
            if name != "seed" {
                *name = columns::of_metric(name);
            }
        }
    }

    /// Whether the trials that agree in `keys` may be of several sweeps. A page lists those of one at a time.
    pub fn pools_sweeps(&self, keys: &[impl AsRef<str>]) -> bool {
        !self.sweeps.0.is_empty() && !keys.iter().any(|key| key.as_ref() == SWEEP)
    }

    /// The parameters whose values `equal_risk` chooses.
    pub fn chosen_parameters(&self) -> Vec<&str> {
        self.equal_risk.iter().flat_map(|risk| risk.choose.list()).collect()
    }

    /// The item's `x`, for the kinds that have just one.
    pub fn only_x(&self) -> &str {
        self.x.0.first().map_or("", String::as_str)
    }

    /// Whether an axis is logarithmic. `suits` decides unless the item has `log`.
    pub fn is_log(&self, axis: &str, values: &[f64], suits: bool) -> bool {
        let is_wanted = self.log.as_ref().map_or(suits, |axes| axes.list().contains(&axis));
        is_wanted && values.iter().all(|&value| value > 0.0)
    }
}

/// The JSON Schema of a `report:` block.
pub fn report_schema() -> Value {
    let settings = SchemaSettings::draft07().with(|settings| settings.inline_subschemas = true);
    let of_any_type = settings.into_generator().into_root_schema_for::<Item>().to_value();
    let mut items = Vec::new();
    for (name, needed, optional) in TYPES {
        let mut properties = json!({});
        for key in keys_of(name, [needed, optional]) {
            properties[key] = of_any_type["properties"][key].clone();
        }
        properties["type"] = json!({"const": name});
        let required = [&["type"], needed].concat();
        items.push(json!({"type": "object", "properties": properties, "required": required, "additionalProperties": false}));
    }
    json!({"type": "array", "items": {"anyOf": items}, "description": "The tables and figures to draw"})
}
