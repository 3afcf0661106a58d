//! Reading a `report:` block, and finding its mistakes.

use std::ops::RangeInclusive;

use cutsweep_model::columns::{DEPTH, is_fixed};
use cutsweep_model::{Status, SweepInfo, par2};
use serde::Deserialize;
use serde_json::{Value, json};

use super::{Item, ItemKind, Names, TRIAL_NUMBER, TYPES, as_list, keys_of};
use crate::explore::Condition;
use crate::report::analysis::optimum;
use crate::report::combined;

const MAX_ITEMS: usize = 50;
const MAX_DIGITS: u8 = 12;
/// In centimetres. A narrower figure has no room for text of 8 pt.
const WIDTHS: RangeInclusive<f64> = 5.0..=100.0;

/// What is wrong with a `report:` block.
#[derive(Debug)]
pub struct SpecError {
    /// The index of the item.
    pub item: usize,
    pub key: Option<String>,
    pub message: String,
    /// The unknown word, and the words that are allowed in its place.
    pub unknown: Option<(String, Vec<String>)>,
}

/// Checks a sweep's `report:` block before anything runs. `all` are the sweeps that it may name.
pub fn check_report(info: &SweepInfo, all: &[&SweepInfo]) -> Result<(), SpecError> {
    let names = Vec::from_iter(all.iter().map(|sweep| sweep.name.as_str()));
    for (item, Item { sweeps, .. }) in read(info, all)?.unwrap_or_default().iter().enumerate() {
        for name in sweeps.list() {
            Reader { info, item }.among("sweeps", name, &names, "a sweep of the files that were given")?;
        }
    }
    Ok(())
}

/// The parameters along which the sweep's report trades savings against risk.
pub(crate) fn risk_parameters(info: &SweepInfo) -> Vec<String> {
    let mut names = Vec::new();
    for item in read(info, &[info]).ok().flatten().unwrap_or_default() {
        let varied = if item.kind == ItemKind::Risk { item.x.list() } else { item.chosen_parameters() };
        names.extend(varied.into_iter().map(str::to_owned));
    }
    names
}

/// `None` if the sweep leaves its report to cutsweep. An item that names a sweep beyond `all` is not checked.
pub(crate) fn read(info: &SweepInfo, all: &[&SweepInfo]) -> Result<Option<Vec<Item>>, SpecError> {
    let read_item = |(index, value)| {
        let own = Reader { info, item: index };
        let item = own.read(value)?;
        if item.sweeps.0.is_empty() {
            return own.complete(item);
        }
        let members = item.sweeps.0.iter().map(|name| all.iter().copied().find(|sweep| sweep.name == *name));
        match members.collect::<Option<Vec<_>>>() {
            Some(members) => Reader { info: &combined::columns_of(&members), ..own }.complete(item),
            None => Ok(item),
        }
    };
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
        if self.item >= MAX_ITEMS {
            return Err(self.error(None, format!("a report has at most {MAX_ITEMS} items")));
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
            self.among(key, key, &keys_of(name, [needed, optional]), &format!("a key of `{name}`"))?;
            // One key at a time, so that an error has a place.
            Item::deserialize(json!({key: value}))
                .map_err(|error| self.error(Some(key), format!("`{key}`: {error}")))?;
        }
        if let Some(missing) =
            needed.iter().find(|key| object.get(**key).is_none_or(|value| as_list(value).is_empty()))
        {
            return Err(self.error(None, format!("`{name}` needs `{missing}`")));
        }
        Item::deserialize(value).map_err(|error| self.error(None, error))
    }

    /// Checks the item against the sweep's columns, and spells them as the sweep does.
    fn complete(&self, mut item: Item) -> Result<Item, SpecError> {
        // Where `step` is set, a line against it is a curve.
        if item.kind == ItemKind::Lines && self.info.step.as_deref() == Some(item.only_x()) {
            item = Item { kind: ItemKind::Steps, x: Names::default(), ..item };
        }
        if self.info.rules.is_none() {
            item.name_columns_of_metrics();
        }
        self.check_shape(&item)?;
        self.check_risk(&item)?;
        self.check_names(&item)?;
        self.spell_reference(&mut item);
        Ok(item)
    }

    fn check_shape(&self, item: &Item) -> Result<(), SpecError> {
        for axis in item.log.iter().flat_map(|axes| &axes.0) {
            self.among("log", axis, &["x", "y"], "an axis")?;
        }
        for status in item.filter.get("status").map_or(&[][..], as_list) {
            let word = status.as_str().map_or_else(|| status.to_string(), String::from);
            self.among("where", &word, &Status::ALL.map(Status::word), "a status")?;
        }
        for (name, wanted) in &item.filter {
            Condition::read(wanted)
                .map_err(|error| self.error(Some("where"), format!("`{name}`: {error}")))?;
        }
        if item.width.is_some_and(|width| !WIDTHS.contains(&width)) {
            let (narrowest, widest) = WIDTHS.into_inner();
            return Err(
                self.error(Some("width"), format!("`width` is in centimetres, from {narrowest} to {widest}"))
            );
        } else if item.digits.as_ref().is_some_and(|digits| digits.most() > MAX_DIGITS) {
            return Err(self.error(
                Some("digits"),
                format!("`digits` is at most {MAX_DIGITS}; the CSV file has every digit"),
            ));
        }
        let no_layers = format!("the pipeline `{}` has no layers", self.info.pipeline);
        let (key, fault) = match (item.kind, &item.reference) {
            (kind, _) if kind.goes_by_goal() && self.info.goal.is_none() => {
                ("type", "this item needs the sweep's `goal`")
            }
            (kind, _) if kind.goes_by_goal() && item.sort.is_some() => {
                ("sort", "this item goes by the sweep's `goal`")
            }
            (ItemKind::Gain, _) if !self.info.has_gain() => {
                ("type", "`gain` needs `sample.start`, whose first point is the default, or `holdout`")
            }
            (ItemKind::Pareto, _) if self.info.goals().is_some_and(|goals| goals.is_single()) => {
                ("type", "`pareto` needs several goals, or `subject_to`")
            }
            (ItemKind::Layers, _) if self.info.layer_metrics.is_empty() => ("type", no_layers.as_str()),
            (ItemKind::Steps, _) if self.info.step.is_none() => (
                "type",
                "the sweep keeps no curves; a command's sweep does so with `step`, as in `step: epoch`",
            ),
            (ItemKind::Heatmap, _) if item.y.0.len() > 1 => ("y", "a heat map has one `y`"),
            (ItemKind::Heatmap | ItemKind::Lines, _) if item.x.0.len() > 1 => {
                ("x", "only a scatter plot takes several `x`")
            }
            (ItemKind::Sensitivity, _)
                if item.baseline.values().any(|value| value.is_array() || value.is_object()) =>
            {
                (
                    "baseline",
                    "`sensitivity` changes each parameter from one value, not from a list or a range",
                )
            }
            (ItemKind::Sensitivity, _) if item.sort.is_some() => {
                ("sort", "`sensitivity` has its rows in the order of `baseline`")
            }
            (ItemKind::Solvers, _) if item.metrics.0.len() > 1 => {
                ("metrics", "`solvers` takes one metric, a time")
            }
            (ItemKind::Scatter, _) if item.color.as_ref().is_some_and(|names| names.0.len() > 1) => {
                ("color", "a scatter plot has one `color`")
            }
            (_, Some(reference)) if reference.columns.is_empty() || reference.name.is_empty() => {
                ("reference", "a reference needs a `file`, or else `name`, `columns` and `rows`")
            }
            (_, Some(reference)) if reference.rows.iter().any(|row| row.len() != reference.columns.len()) => {
                ("reference", "each of the reference's rows needs one value for each of its columns")
            }
            _ => return Ok(()),
        };
        Err(self.error(Some(key), fault))
    }

    fn check_risk(&self, item: &Item) -> Result<(), SpecError> {
        let key = match (item.kind, &item.equal_risk) {
            (ItemKind::Risk, _) => "type",
            (_, Some(_)) => "equal_risk",
            (_, None) => return Ok(()),
        };
        let chosen = item.chosen_parameters();
        let rows = item.rows.iter().flat_map(Names::list);
        let mut named = rows.chain(item.baseline.keys().map(String::as_str));
        let is_by_layer = named.clone().chain(item.x.list()).any(|name| name == DEPTH);
        let fault = match &item.equal_risk {
            _ if optimum::derived_metrics(self.info).is_empty() => {
                format!(
                    "only the searches of `bnb` can lose an optimum, and this is `{}`",
                    self.info.pipeline
                )
            }
            _ if is_by_layer => {
                "a layer has no optimum to lose, so this item is for whole searches".to_owned()
            }
            Some(_) if chosen.is_empty() => "`choose` needs a parameter, such as `threshold`".to_owned(),
            Some(risk) if !(0.0..=1.0).contains(&risk.keep) => {
                "`keep` is a share from 0 to 1, such as 0.95".to_owned()
            }
            _ => match named.find(|name| chosen.contains(name)) {
                Some(name) => {
                    format!("`{name}` is chosen for each method, so it cannot be in `rows` or `baseline`")
                }
                None => return Ok(()),
            },
        };
        Err(self.error(Some(key), fault))
    }

    /// `None` for a program, whose metrics are known only once it has run.
    fn metrics(&self) -> Option<Vec<&str>> {
        let ratios = self.info.rules.as_ref()?.ratios.iter().map(|ratio| ratio.name.as_str());
        let declared = self.info.metrics.iter().map(|column| column.name.as_str());
        let par2 = self.info.goal_metrics().filter(|&metric| metric == par2::NAME);
        Some(declared.chain(ratios).chain(optimum::derived_metrics(self.info)).chain(par2).collect())
    }

    fn check_names(&self, item: &Item) -> Result<(), SpecError> {
        let own = self.info.parameters.iter().map(|column| column.name.as_str());
        let depth = (!self.info.layer_metrics.is_empty()).then_some(DEPTH);
        let parameters: Vec<&str> = own.chain(["seed"]).chain(depth).collect();
        let metrics = self.metrics();
        let listed = |names: &Option<Names>| names.clone().unwrap_or_default().0;
        let filtered = ("where", item.filter.keys().filter(|name| *name != "status").cloned().collect());
        let x = ("x", item.x.0.clone());
        let y = ("y", item.y.0.clone());
        let color = ("color", listed(&item.color));
        let mut need_parameters = vec![
            ("baseline", item.baseline.keys().cloned().collect()),
            ("instances", listed(&item.instances)),
            ("equal_risk", Names::of(&item.chosen_parameters()).0),
            ("rows", listed(&item.rows)),
            ("panels", listed(&item.panels)),
        ];
        let mut need_metrics = vec![("metrics", item.metrics.0.clone())];
        let mut need_either = vec![("sort", Vec::from_iter(item.sort.iter().map(|sort| sort.name.clone())))];
        match item.kind {
            // An average over the trials that were picked by their results would mislead.
            ItemKind::Scatter => need_either.extend([filtered, x, y, color]),
            ItemKind::Heatmap => need_parameters.extend([filtered, x, y]),
            _ => {
                need_parameters.extend([filtered, x, color]);
                need_metrics.push(y);
            }
        }

        for (key, names) in need_parameters {
            for name in &names {
                let mut what = "a parameter of the sweep".to_owned();
                if key == "x" && item.kind == ItemKind::Lines && metrics.is_none() && self.info.step.is_none()
                {
                    what += &format!(
                        "; if the program prints a line for each {name}, add `step: {name}` to the sweep"
                    );
                }
                self.among(key, name, &parameters, &what)?;
            }
        }
        let Some(metrics) = metrics else { return Ok(()) };
        let further: &[&str] = match item.kind {
            ItemKind::Scatter => &[TRIAL_NUMBER],
            ItemKind::Solvers => &["solved", "par2", "geometric_mean"],
            ItemKind::Effects => &["share", "term"],
            _ => &[],
        };
        let either = [&parameters, &metrics, further].concat();
        for (needs, allowed, what) in [
            (need_metrics, &metrics, "a metric of the sweep"),
            (need_either, &either, "a parameter or metric of the sweep"),
        ] {
            for (key, names) in needs {
                for name in names.iter().filter(|name| !is_fixed(name)) {
                    self.among(key, name, allowed, what)?;
                }
            }
        }
        Ok(())
    }

    /// A file's headings may be in another letter case than the sweep's names.
    fn spell_reference(&self, item: &mut Item) {
        let own = self.info.columns().map(|column| column.name.as_str());
        let names: Vec<&str> = own.chain(item.metrics.list()).chain(item.y.list()).collect();
        for column in item.reference.iter_mut().flat_map(|reference| &mut reference.columns) {
            if !names.contains(&column.as_str())
                && let Some(name) = names.iter().find(|name| name.eq_ignore_ascii_case(column))
            {
                *column = (*name).to_owned();
            }
        }
    }
}
