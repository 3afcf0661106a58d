//! Figures: from a sweep's rows to panels.

mod draw;
mod heatmap;
mod lines;
mod profile;
mod scale;

use draw::{COLOURS, Look, Panel};
pub(crate) use heatmap::heatmap;
pub(crate) use lines::lines;
use polars_lazy::prelude::LazyFrame;
pub(crate) use profile::profile;
use scale::Scale;

use super::analysis::Analysis;
use super::analysis::groups::{Group, Groups};
use super::defaults::MOST_CATEGORIES;
use crate::Result;
use crate::query::first_rows;

/// The most combinations of a figure's `panels`.
const MOST_PANELS: usize = 8;

/// The places of a row's panel and series among those that are drawn.
const PANEL: &str = "\0panel";
const SERIES: &str = "\0series";

pub(crate) struct Figure {
    pub title: String,
    /// `None` while there is nothing to draw.
    pub svg: Option<String>,
    pub notes: Vec<String>,
}

impl Figure {
    fn new(
        analysis: Analysis,
        title: String,
        metrics: &[&str],
        panels: &[Panel],
        legend: &[(Look, String)],
    ) -> Result<Self> {
        let drawn = (!panels.is_empty()).then(|| draw::svg(panels, metrics.len(), legend));
        let svg = drawn.and_then(|drawn| {
            drawn.inspect_err(|error| analysis.note(format!("The figure cannot be drawn: {error}."))).ok()
        });
        Ok(Self {
            title: analysis.item.title.clone().unwrap_or(title),
            svg,
            notes: analysis.finish(metrics)?,
        })
    }
}

/// The series of a figure.
struct Legend {
    series: Groups,
    entries: Vec<(Look, String)>,
}

/// A parameter's values as the places 0, 1, ... of an axis.
struct Categories {
    values: Groups,
    scale: Scale,
}

impl<'a> Analysis<'a> {
    /// Drops keys from the end until they make at most `most` groups.
    fn fitting(&self, mut keys: Vec<&'a str>, most: usize) -> Result<Vec<&'a str>> {
        while !keys.is_empty() && first_rows(self.rows(), &self.view.present(&keys))?.len() > most {
            keys.pop();
        }
        Ok(keys)
    }

    /// The item's `panels`, or else as many of `default` as fit.
    fn panel_keys(&self, default: Vec<&'a str>) -> Result<Vec<&'a str>> {
        self.item.panels.as_ref().map_or_else(|| self.fitting(default, MOST_PANELS), |names| Ok(names.list()))
    }

    fn first_groups(&self, rows: LazyFrame, keys: &[&str], most: usize, what: &str) -> Result<Groups> {
        let mut groups = self.groups(rows, keys)?;
        if groups.list.len() > most {
            self.note(format!("Only the first {most} of {} {what} are drawn.", groups.list.len()));
            groups.list.truncate(most);
        }
        Ok(groups)
    }

    fn panels(&self, rows: LazyFrame, keys: &[&str]) -> Result<Groups> {
        self.first_groups(rows, keys, MOST_PANELS, "panels")
    }

    /// One series for each combination of `keys` among `rows`, marked as its `metrics` require.
    fn legend(&self, rows: LazyFrame, keys: &[&str], metrics: &[&str]) -> Result<Legend> {
        let series = self.first_groups(rows, keys, COLOURS.len(), "series")?;
        let mut entries = Vec::new();
        for (number, group) in series.list.iter().enumerate() {
            let label = self.view.label(keys, group.first);
            let label = if label.is_empty() { "this run" } else { &label };
            entries.push((Look::Own(number), format!("{label}{}", self.worst_mark(metrics, group))));
        }
        Ok(Legend { series, entries })
    }

    /// Numbers are sorted, with no limit last. Rows that do not use the parameter have no place.
    /// Each label is marked as the metrics in `marked` require.
    fn categories(&self, key: &str, marked: &[&str]) -> Result<Categories> {
        let used = self.rows().filter(self.view.uses(key));
        let mut values = self.first_groups(used, &[key], MOST_CATEGORIES, &format!("values of {key}"))?;
        let number = |group: &Group| {
            let value = self.view.value(key, group.first)?;
            value.number().or(value.flag().map(f64::from))
        };
        let size = |group: &Group| number(group).unwrap_or(f64::INFINITY);
        values.list.sort_by(|a, b| size(a).total_cmp(&size(b)));
        let mut labels = Vec::new();
        for group in &values.list {
            let label = match (self.view.shown(key, group.first), number(group)) {
                (long, Some(number)) if long.len() > 7 => super::numbers::rounded(number),
                (label, _) => label,
            };
            labels.push(label + self.worst_mark(marked, group));
        }
        Ok(Categories { values, scale: Scale::categories(labels) })
    }

    fn worst_mark(&self, metrics: &[&str], group: &Group) -> &'static str {
        metrics
            .iter()
            .map(|metric| self.mark(metric, group))
            .filter(|mark| !mark.is_empty())
            .min()
            .unwrap_or_default()
    }

    fn note_pooled(&self, shown: &[&str]) {
        let pooled = self.swept_beside(shown);
        if !pooled.is_empty() {
            self.note(format!("Each value pools all values of {}.", pooled.join(", ")));
        }
    }
}
