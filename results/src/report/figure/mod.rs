//! Figures: from a sweep's rows to panels.

mod draw;
mod heatmap;
mod lines;
mod profile;
mod scale;

use draw::{COLOURS, Look, Panel};
pub(crate) use heatmap::heatmap;
pub(crate) use lines::lines;
pub(crate) use profile::profile;
use scale::Scale;

use super::analysis::Analysis;
use super::defaults::MOST_CATEGORIES;
use crate::Result;

/// The most combinations of a figure's `panels`.
const MOST_PANELS: usize = 8;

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
    ) -> Self {
        let drawn = (!panels.is_empty()).then(|| draw::svg(panels, metrics.len(), legend));
        let svg = drawn.and_then(|drawn| {
            drawn.inspect_err(|error| analysis.note(format!("The figure cannot be drawn: {error}."))).ok()
        });
        Self { title: analysis.item.title.clone().unwrap_or(title), svg, notes: analysis.finish(metrics) }
    }
}

/// The series of a figure.
struct Legend {
    /// For each of the view's rows, its series.
    series: Vec<Option<usize>>,
    entries: Vec<(Look, String)>,
}

/// A parameter's values as the places 0, 1, ... of an axis.
struct Categories {
    /// For each of the view's rows, its place.
    places: Vec<Option<usize>>,
    scale: Scale,
}

impl<'a> Analysis<'a> {
    /// Drops keys from the end until they make at most `most` groups.
    fn fitting(&self, mut keys: Vec<&'a str>, most: usize) -> Result<Vec<&'a str>> {
        while !keys.is_empty() && self.view.groups(&self.rows, &keys)?.len() > most {
            keys.pop();
        }
        Ok(keys)
    }

    /// The item's `panels`, or else as many of `default` as fit.
    fn panel_keys(&self, default: Vec<&'a str>) -> Result<Vec<&'a str>> {
        self.item.panels.as_ref().map_or_else(|| self.fitting(default, MOST_PANELS), |names| Ok(names.list()))
    }

    fn first_groups(
        &self,
        rows: &[usize],
        keys: &[&str],
        most: usize,
        what: &str,
    ) -> Result<Vec<Vec<usize>>> {
        let mut groups = self.view.groups(rows, keys)?;
        if groups.len() > most {
            self.note(format!("Only the first {most} of {} {what} are drawn.", groups.len()));
            groups.truncate(most);
        }
        Ok(groups)
    }

    fn panels(&self, keys: &[&str]) -> Result<Vec<Vec<usize>>> {
        self.first_groups(&self.rows, keys, MOST_PANELS, "panels")
    }

    fn numbered(&self, groups: &[Vec<usize>]) -> Vec<Option<usize>> {
        let mut numbers = vec![None; self.view.len()];
        groups
            .iter()
            .enumerate()
            .for_each(|(number, group)| group.iter().for_each(|&row| numbers[row] = Some(number)));
        numbers
    }

    /// One series for each combination of `keys` among `rows`, marked as its `metrics` require.
    fn legend(&self, rows: &[usize], keys: &[&str], metrics: &[&str]) -> Result<Legend> {
        let groups = self.first_groups(rows, keys, COLOURS.len(), "series")?;
        let entry = |(number, group): (usize, &Vec<usize>)| {
            let mark = self.worst_mark(metrics, group);
            let label = Some(self.view.label(keys, group[0])).filter(|label| !label.is_empty());
            (Look::Own(number), format!("{}{mark}", label.unwrap_or_else(|| "this run".to_owned())))
        };
        Ok(Legend { series: self.numbered(&groups), entries: groups.iter().enumerate().map(entry).collect() })
    }

    /// Numbers are sorted, with no limit last. Rows that do not use the parameter have no place.
    /// Each label is marked as the metrics in `marked` require.
    fn categories(&self, key: &str, marked: &[&str]) -> Result<Categories> {
        let used: Vec<usize> =
            self.rows.iter().copied().filter(|&row| !self.view.shown(key, row).is_empty()).collect();
        let mut groups = self.first_groups(&used, &[key], MOST_CATEGORIES, &format!("values of {key}"))?;
        let number = |group: &Vec<usize>| self.view.number(key, group[0]).unwrap_or(f64::INFINITY);
        groups.sort_by(|a, b| number(a).total_cmp(&number(b)));
        let label = |group: &Vec<usize>| match self.view.shown(key, group[0]) {
            long if long.len() > 7 && number(group).is_finite() => super::numbers::rounded(number(group)),
            label => label,
        };
        Ok(Categories {
            places: self.numbered(&groups),
            scale: Scale::categories(
                groups.iter().map(|group| label(group) + self.worst_mark(marked, group)).collect(),
            ),
        })
    }

    fn worst_mark(&self, metrics: &[&str], group: &[usize]) -> &'static str {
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

/// `rows`, split by the number that each has, in the order of those numbers.
fn by_number(rows: &[usize], numbers: &[Option<usize>]) -> Vec<(usize, Vec<usize>)> {
    let mut groups = std::collections::BTreeMap::<usize, Vec<usize>>::new();
    rows.iter()
        .filter_map(|&row| Some((numbers[row]?, row)))
        .for_each(|(number, row)| groups.entry(number).or_default().push(row));
    groups.into_iter().collect()
}
