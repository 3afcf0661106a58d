//! A sweep's `report:` block: a list of tables and figures.

use cutsweep_model::SweepInfo;
use cutsweep_model::columns::is_fixed;
use indexmap::IndexMap;
use schemars::JsonSchema;
use schemars::generate::SchemaSettings;
use serde::Deserialize;
use serde_json::{Value, json};

const MOST_ITEMS: usize = 50;
const COMMON_KEYS: [&str; 5] = ["type", "title", "where", "instances", "average"];
/// Each type of item, with the keys that it needs and those that it may have.
const TYPES: [(&str, &[&str], &[&str]); 6] = [
    ("table", &[], &["rows", "metrics", "reference"]),
    ("comparison", &["baseline"], &["rows", "metrics", "reference"]),
    ("lines", &["x", "y"], &["color", "panels", "log", "reference"]),
    ("layers", &["y"], &["color", "panels", "log", "reference"]),
    ("heatmap", &["x", "y", "metrics"], &["panels"]),
    ("profile", &["metrics"], &["panels"]),
];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Kind {
    #[default]
    Table,
    Comparison,
    Lines,
    Layers,
    Heatmap,
    Profile,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Average {
    Mean,
    Geometric,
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

    pub fn list(&self) -> Vec<&str> {
        self.0.iter().map(String::as_str).collect()
    }
}

pub(crate) fn as_list(value: &Value) -> &[Value] {
    value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice)
}

/// For each parameter, a value or a list of values.
pub(crate) type Filter = IndexMap<String, Value>;

/// Published numbers, to be shown beside the sweep's own.
#[derive(Clone, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Reference {
    pub name: String,
    #[serde(default)]
    pub source: String,
    pub columns: Vec<String>,
    pub rows: Vec<Vec<Value>>,
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct Item {
    #[serde(rename = "type")]
    pub kind: Kind,
    pub title: Option<String>,
    #[serde(rename = "where")]
    pub filter: Filter,
    pub instances: Option<Names>,
    pub average: Option<Average>,
    pub rows: Option<Names>,
    pub metrics: Names,
    pub baseline: Filter,
    pub x: String,
    pub y: Names,
    pub color: Option<Names>,
    pub panels: Option<Names>,
    pub log: Names,
    pub reference: Option<Reference>,
}

/// What is wrong with a `report:` block.
#[derive(Debug)]
pub struct SpecError {
    /// The index of the item.
    pub item: usize,
    /// The key within it.
    pub key: Option<String>,
    /// The fault.
    pub message: String,
    /// The unknown word, and the words that are allowed in its place.
    pub unknown: Option<(String, Vec<String>)>,
}

/// Checks a sweep's `report:` block before anything runs.
pub fn check_report(info: &SweepInfo) -> Result<(), SpecError> {
    read(info).map(drop)
}

/// `None` if the sweep leaves its report to cutsweep.
pub(crate) fn read(info: &SweepInfo) -> Result<Option<Vec<Item>>, SpecError> {
    let read_item = |(item, value)| Reader { info, item }.read(value);
    info.report.as_ref().map(|block| as_list(block).iter().enumerate().map(read_item).collect()).transpose()
}

struct Reader<'a> {
    info: &'a SweepInfo,
    item: usize,
}

impl Reader<'_> {
    fn error(&self, key: Option<&str>, message: impl ToString) -> SpecError {
        SpecError { item: self.item, key: key.map(String::from), message: message.to_string(), unknown: None }
    }

    fn among(&self, key: &str, word: &str, allowed: &[&str], what: &str) -> Result<(), SpecError> {
        if allowed.contains(&word) {
            return Ok(());
        }
        let unknown = Some((word.to_owned(), Names::of(allowed).0));
        Err(SpecError { unknown, ..self.error(Some(key), format!("`{word}` is not {what}")) })
    }

    fn read(&self, value: &Value) -> Result<Item, SpecError> {
        if self.item >= MOST_ITEMS {
            return Err(self.error(None, format!("a report has at most {MOST_ITEMS} items")));
        }
        let object = value
            .as_object()
            .ok_or_else(|| self.error(None, "a report is a list of items such as `{type: table}`"))?;
        let name = object
            .get("type")
            .and_then(Value::as_str)
            .ok_or_else(|| self.error(None, "the item needs a `type`, such as `table`"))?;
        self.among("type", name, &TYPES.map(|entry| entry.0), "a type of table or figure")?;
        let (_, needed, optional) = TYPES.into_iter().find(|entry| entry.0 == name).unwrap_or(TYPES[0]);
        for (key, value) in object {
            self.among(key, key, &[&COMMON_KEYS, needed, optional].concat(), &format!("a key of `{name}`"))?;
            // One key at a time, so that an error has a place.
            Item::deserialize(json!({key: value}))
                .map_err(|error| self.error(Some(key), format!("`{key}`: {error}")))?;
        }
        if let Some(missing) =
            needed.iter().find(|key| object.get(**key).is_none_or(|value| as_list(value).is_empty()))
        {
            return Err(self.error(None, format!("`{name}` needs `{missing}`")));
        }
        let item = Item::deserialize(value).map_err(|error| self.error(None, error))?;
        self.check_names(&item).map(|()| item)
    }

    fn check_names(&self, item: &Item) -> Result<(), SpecError> {
        let own = self.info.parameters.iter().map(|column| column.name.as_str());
        let layered = !self.info.layer_metrics.is_empty();
        let parameters: Vec<&str> = own.chain(["seed"]).chain(layered.then_some("depth")).collect();
        let (grid, plotted) =
            if item.kind == Kind::Heatmap { (item.y.list(), vec![]) } else { (vec![], item.y.list()) };
        let optional = |names: &Option<Names>| names.clone().unwrap_or_default().0;
        for (key, names) in [
            ("where", item.filter.keys().cloned().collect()),
            ("baseline", item.baseline.keys().cloned().collect()),
            ("x", Vec::from_iter((!item.x.is_empty()).then(|| item.x.clone()))),
            ("y", Names::of(&grid).0),
            ("instances", optional(&item.instances)),
            ("rows", optional(&item.rows)),
            ("color", optional(&item.color)),
            ("panels", optional(&item.panels)),
        ] {
            for name in &names {
                self.among(key, name, &parameters, "a parameter of the sweep")?;
            }
        }
        // A program's metrics are known only once it has run.
        if let Some(rules) = &self.info.rules {
            let declared = self.info.metrics.iter().map(|column| column.name.as_str());
            let metrics: Vec<&str> =
                declared.chain(rules.ratios.iter().map(|ratio| ratio.name.as_str())).collect();
            for (key, names) in [("metrics", item.metrics.list()), ("y", plotted)] {
                for name in names.into_iter().filter(|name| !is_fixed(name)) {
                    self.among(key, name, &metrics, "a metric of the sweep")?;
                }
            }
        }
        for axis in &item.log.0 {
            self.among("log", axis, &["x", "y"], "an axis")?;
        }
        match &item.reference {
            _ if item.kind == Kind::Layers && !layered => {
                Err(self.error(Some("type"), format!("the pipeline `{}` has no layers", self.info.pipeline)))
            }
            _ if grid.len() > 1 => Err(self.error(Some("y"), "a heat map has one `y`")),
            Some(reference) if reference.rows.iter().any(|row| row.len() != reference.columns.len()) => {
                Err(self.error(
                    Some("reference"),
                    "each of the reference's rows needs one value for each of its columns",
                ))
            }
            _ => Ok(()),
        }
    }
}

/// The JSON Schema of a `report:` block.
pub fn report_schema() -> Value {
    let settings = SchemaSettings::draft07().with(|settings| settings.inline_subschemas = true);
    let of_any_type = settings.into_generator().into_root_schema_for::<Item>().to_value();
    let mut items = Vec::new();
    for (name, needed, optional) in TYPES {
        let mut properties = json!({});
        for key in [&COMMON_KEYS, needed, optional].concat() {
            properties[key] = of_any_type["properties"][key].clone();
        }
        properties["type"] = json!({"const": name});
        let required = [&["type"], needed].concat();
        items.push(json!({"type": "object", "properties": properties, "required": required, "additionalProperties": false}));
    }
    json!({"type": "array", "items": {"anyOf": items}, "description": "The tables and figures to draw"})
}
