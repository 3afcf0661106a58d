//! Works out tables of averages, and comparisons with a baseline.

use std::collections::HashMap;

use indexmap::IndexSet;

use super::{Entry, Number, Table};
use crate::Result;
use crate::report::analysis::Analysis;
use crate::report::analysis::statistics::{Statistic, mean_reduction};
use crate::report::analysis::view::{Progress, split};
use crate::report::defaults::main_metrics;

/// A table with more rows is cut: it would be the results themselves.
const MOST_ROWS: usize = 10_000;

impl<'a> Analysis<'a> {
    fn metrics(&self) -> Vec<&'a str> {
        if self.item.metrics.0.is_empty() { main_metrics(self.view) } else { self.item.metrics.list() }
    }

    fn limited(&self, mut groups: Vec<Vec<usize>>) -> Vec<Vec<usize>> {
        if groups.len() > MOST_ROWS {
            self.note(format!("Only the first {MOST_ROWS} of {} rows are worked out.", groups.len()));
            groups.truncate(MOST_ROWS);
        }
        groups
    }

    /// The heading, and that of the reference's column if it has this metric.
    fn headings(&self, metric: &str, heading: &str) -> [String; 2] {
        [
            heading.to_owned(),
            self.item
                .reference
                .as_ref()
                .map_or(metric.to_owned(), |reference| format!("{heading} ({})", reference.name)),
        ]
    }

    fn leading_entries(&self, keys: &[&str], group: &[usize]) -> Vec<Entry> {
        let count = format!("{}/{}", self.counted(group).len(), group.len());
        keys.iter().map(|key| self.view.shown(key, group[0])).chain([count]).map(Entry::Text).collect()
    }

    /// The group's average, then the reference's.
    fn entries(&self, metric: &str, group: &[usize]) -> [Entry; 2] {
        let counted = self.counted_for(metric, group);
        let own = match self.estimate(metric, group) {
            None if let Some((solved, all)) = self.partly_solved(metric, group) => {
                Entry::Text(format!("{solved} of {all} found"))
            }
            Some(estimate) => Entry::Number(Number {
                value: estimate.value,
                margin: estimate
                    .interval
                    .filter(|_| self.statistic(metric) == Statistic::Mean)
                    .map(|(low, high)| (high - low) / 2.0),
                is_lower_bound: self.is_cut_short(group),
                is_percentage: false,
                mark: self.mark(metric, group),
            }),
            None => {
                let words: IndexSet<&str> =
                    counted.iter().filter_map(|&row| self.view.text(metric, row)).collect();
                Entry::Text(if words.len() > 3 {
                    format!("{} values", words.len())
                } else {
                    Vec::from_iter(words).join(", ")
                })
            }
        };
        [own, Entry::plain(self.reference_estimate(metric, group).map(|estimate| estimate.value))]
    }

    fn is_cut_short(&self, group: &[usize]) -> bool {
        let is_cut_short =
            self.counted(group).into_iter().any(|row| self.view.progress[row] == Progress::CutShort);
        if is_cut_short {
            self.note("> the baseline hit its limit on at least one instance, so the true figure is higher.");
        }
        is_cut_short
    }

    /// What a method saves against the baseline, instance by instance; then the same for the reference.
    fn reductions(&self, metric: &str, group: &[usize], baseline: &[usize]) -> [Entry; 2] {
        if group == baseline || self.partly_solved(metric, group).is_some() {
            return [None, None].map(Entry::of);
        }
        let by_instance: HashMap<u32, usize> =
            self.counted(baseline).into_iter().map(|row| (self.instances[row], row)).collect();
        let (partners, own): (Vec<usize>, Vec<usize>) = self
            .counted(group)
            .into_iter()
            .filter_map(|row| Some((*by_instance.get(&self.instances[row])?, row)))
            .unzip();
        let pairs = partners.iter().zip(&own).filter_map(|(&partner, &row)| {
            self.view.number(metric, partner).zip(self.view.number(metric, row))
        });
        let published =
            self.reference_values(metric, baseline).into_iter().zip(self.reference_values(metric, group));
        let percentage = |value| Number { value, is_percentage: true, ..Number::default() };
        let own = mean_reduction(pairs).map(|value| Number {
            is_lower_bound: self.is_cut_short(&partners),
            mark: self.mark(metric, group),
            ..percentage(value)
        });
        [own, mean_reduction(published.filter_map(|pair| pair.0.zip(pair.1))).map(percentage)].map(Entry::of)
    }
}

/// One row for each combination of the item's `rows`, by default of everything that is swept.
pub(crate) fn averages(mut analysis: Analysis) -> Result<Table> {
    let item = analysis.item;
    let keys = item.rows.as_ref().map_or_else(|| analysis.swept_beside(&[]), |names| names.list());
    analysis.keep_common_instances(&keys)?;
    let metrics = analysis.metrics();
    let pooled = analysis.swept_beside(&keys);
    if !pooled.is_empty() {
        analysis.note(format!("Each row pools all values of {}.", pooled.join(", ")));
    }
    let headings = metrics.iter().flat_map(|metric| analysis.headings(metric, metric));
    let header = keys.iter().chain(&["trials"]).map(|&name| name.to_owned()).chain(headings).collect();
    let row = |group: Vec<usize>| {
        analysis
            .leading_entries(&keys, &group)
            .into_iter()
            .chain(metrics.iter().flat_map(|metric| analysis.entries(metric, &group)))
            .collect()
    };
    let rows = analysis.limited(analysis.view.groups(&analysis.rows, &keys)?).into_iter().map(row).collect();
    Ok(Table::new(analysis, "Averages".to_owned(), &metrics, header, rows))
}

/// For each combination of the item's `rows`, each method beside the baseline.
pub(crate) fn comparison(mut analysis: Analysis) -> Result<Table> {
    let (item, view) = (analysis.item, analysis.view);
    let blocks = item.rows.as_ref().map_or_else(|| analysis.instance_keys.clone(), |names| names.list());
    analysis.keep_common_instances(&blocks)?;
    let keys = [blocks.clone(), analysis.swept_beside(&analysis.instance_keys)].concat();
    let metrics = analysis.metrics();
    let headings = metrics.iter().flat_map(|metric| {
        [analysis.headings(metric, metric), analysis.headings(metric, &format!("{metric} saved"))]
    });
    let header =
        keys.iter().chain(&["trials"]).map(|&name| name.to_owned()).chain(headings.flatten()).collect();
    let (methods, mut rows) = (view.group_numbers(&keys)?, Vec::new());
    for block in view.groups(&analysis.rows, &blocks)? {
        let mut groups = split(&block, &methods);
        groups.sort_by_key(|group| !view.matches(&item.baseline, group[0]));
        let baseline = match groups.iter().take_while(|group| view.matches(&item.baseline, group[0])).count()
        {
            1 => groups[0].clone(),
            count => {
                analysis.note(format!("Where {count} methods match the baseline, nothing is saved against it; `rows` or `where` can single one out."));
                Vec::new()
            }
        };
        for group in analysis.limited(groups).into_iter().take(MOST_ROWS - rows.len()) {
            let figures = metrics.iter().flat_map(|metric| {
                [analysis.entries(metric, &group), analysis.reductions(metric, &group, &baseline)]
            });
            rows.push(analysis.leading_entries(&keys, &group).into_iter().chain(figures.flatten()).collect());
        }
    }
    analysis.note("Saved: the mean of the reductions against the baseline, instance by instance.");
    Ok(Table::new(analysis, "Against the baseline".to_owned(), &metrics, header, rows))
}
