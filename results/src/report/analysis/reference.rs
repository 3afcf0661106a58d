//! Published numbers for the groups of an analysis.

use super::Analysis;
use super::groups::Group;

impl Analysis<'_> {
    /// The reference's values of `metric` for a group, in its order. Null is a run that did not finish.
    pub fn reference_values(&self, metric: &str, group: &Group) -> Vec<Option<f64>> {
        let Some(reference) = &self.item.reference else { return Vec::new() };
        let Some(place) = reference.columns.iter().position(|column| column == metric) else {
            return Vec::new();
        };
        let mut values = Vec::new();
        for row in &reference.rows {
            let agrees = |&key: &usize| self.view.is(&reference.columns[key], group.first, &row[key]);
            if group.reference_keys.iter().all(agrees) {
                if let Some(text) = row[place].as_str() {
                    self.note(format!(
                        "Caution: the reference's `{text}` for {} is no number, and is ignored.",
                        self.words(metric)
                    ));
                }
                values.push(row[place].as_f64());
            }
        }
        values
    }

    pub fn reference_average(&self, metric: &str, group: &Group) -> Option<f64> {
        let values: Vec<f64> = self.reference_values(metric, group).into_iter().flatten().collect();
        self.statistic(metric).value(&values)
    }

    /// Says where the reference comes from, and whether it has none of `metrics`.
    pub(super) fn note_reference(&self, metrics: &[&str]) {
        let Some(reference) = &self.item.reference else { return };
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
        if !reference.source.is_empty() {
            self.note(format!("{}: {}", reference.name, reference.source.trim()));
        }
    }
}
