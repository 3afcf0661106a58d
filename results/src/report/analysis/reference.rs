//! Published numbers for the groups of an analysis.

use cutsweep_model::columns::DEPTH;
use indexmap::IndexMap;
use polars_core::prelude::PolarsResult;
use serde_json::Value;

use super::Analysis;
use super::groups::Group;
use crate::query::first_rows;
use crate::report::spec::Reference;

/// What a published row is about: its instance, and which of the rows on that instance it is.
pub(crate) type Subject = (String, usize);

impl<'a> Analysis<'a> {
    fn is_key(&self, name: &str) -> bool {
        name == DEPTH || self.view.is_parameter(name)
    }

    /// The reference's columns by which its rows are matched to trials.
    pub(super) fn reference_parameters(&self) -> Vec<&'a str> {
        let columns = self.item.reference.iter().flat_map(|reference| &reference.columns);
        columns.map(String::as_str).filter(|name| self.is_key(name)).collect()
    }

    fn is_about(&self, reference: &Reference, published: &[Value], row: usize) -> bool {
        reference
            .columns
            .iter()
            .zip(published)
            .all(|(name, value)| !self.is_key(name) || self.view.is(name, row, value))
    }

    /// The reference's values of `metric` for the points that a group's own average has. Null is a run that did not finish.
    pub fn reference_values(&self, metric: &str, group: &Group) -> IndexMap<Subject, Option<f64>> {
        let mut values = IndexMap::new();
        let Some(reference) = &self.item.reference else { return values };
        let Some(place) = reference.columns.iter().position(|column| column == metric) else { return values };
        let mut lacks_points = false;
        for &row in &group.reference_rows {
            let instance = self
                .instance_keys
                .iter()
                .filter(|name| reference.columns.iter().any(|column| column == *name));
            let instance = Vec::from_iter(instance.map(|name| self.view.shown(name, row))).join("\0");
            let before = values.len();
            for published in
                reference.rows.iter().filter(|published| self.is_about(reference, published, row))
            {
                if let Some(text) = published[place].as_str() {
                    self.note(format!(
                        "Caution: the reference's `{text}` for {} is no number, and is ignored.",
                        self.words(metric)
                    ));
                }
                let earlier = values.keys().filter(|(known, _)| *known == instance).count();
                values.insert((instance.clone(), earlier), published[place].as_f64());
            }
            lacks_points |= values[before..].values().all(Option::is_none);
        }
        if lacks_points && values.values().any(Option::is_some) {
            self.note(format!("Caution: some averages of {} are over fewer points than ours, as it has no number for the others.", reference.name));
        }
        values
    }

    pub fn reference_average(&self, metric: &str, group: &Group) -> Option<f64> {
        let values: Vec<f64> = self.reference_values(metric, group).into_values().flatten().collect();
        self.statistic(metric).value(&values)
    }

    /// Says where the reference comes from, and what of it is not used.
    pub(super) fn note_reference(&self, metrics: &[&str]) -> PolarsResult<()> {
        let Some(reference) = &self.item.reference else { return Ok(()) };
        for name in &reference.columns {
            if !self.view.has(name) && self.view.info.column(name).is_none() {
                self.note(format!("Caution: the reference's column `{name}` is no parameter or metric of the sweep, and is ignored."));
            }
        }
        if !reference.columns.iter().any(|column| metrics.contains(&column.as_str())) {
            let (name, columns) = (&reference.name, reference.columns.join(", "));
            self.note(format!(
                "The reference `{name}` has none of these metrics. Its columns are {columns}."
            ));
        }
        let points = first_rows(self.view.rows(), &self.view.present(&self.reference_parameters()))?;
        let is_unused =
            |published: &&Vec<Value>| !points.iter().any(|&row| self.is_about(reference, published, row));
        let unused: Vec<&Vec<Value>> = reference.rows.iter().filter(is_unused).collect();
        if let Some(first) = unused.first() {
            let keys = reference
                .columns
                .iter()
                .zip(*first)
                .filter(|(name, value)| self.is_key(name) && !value.is_null());
            let point = Vec::from_iter(keys.map(|(name, value)| format!("{name} = {value}"))).join(", ");
            self.note(format!(
                "No trial matches {} of the reference's {} rows, such as that for {point}.",
                unused.len(),
                reference.rows.len()
            ));
        }
        if !reference.source.is_empty() {
            self.note(format!("{}: {}", reference.name, reference.source.trim()));
        }
        Ok(())
    }
}
