//! Tables of averages.

use super::{Entry, Number, Table};
use crate::Result;
use crate::report::analysis::Analysis;
use crate::report::analysis::groups::{Group, Groups};
use crate::report::analysis::statistics::Statistic;
use crate::report::defaults::main_metrics;

/// A table with more rows is cut: it would be the results themselves.
const MOST_ROWS: usize = 10_000;
/// Of more distinct words in one entry, only their number is given.
const MOST_WORDS: usize = 3;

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
    let mut groups = analysis.groups(analysis.rows(), &keys)?;
    analysis.limit(&mut groups);
    analysis.summarise(&mut groups, &metrics)?;

    let mut header = leading_headings(&keys);
    for metric in &metrics {
        header.extend(analysis.headings(metric));
    }
    let mut rows = Vec::new();
    for group in &groups.list {
        let mut row = analysis.leading_entries(&keys, group);
        for metric in &metrics {
            row.extend(analysis.entries(metric, group));
        }
        rows.push(row);
    }
    Table::new(analysis, "Averages", &metrics, header, rows)
}

pub(super) fn leading_headings(keys: &[&str]) -> Vec<String> {
    keys.iter().chain(&["trials"]).map(|&name| name.to_owned()).collect()
}

impl<'a> Analysis<'a> {
    pub(super) fn metrics(&self) -> Vec<&'a str> {
        if self.item.metrics.0.is_empty() { main_metrics(self.view) } else { self.item.metrics.list() }
    }

    pub(super) fn limit(&self, groups: &mut Groups) {
        if groups.list.len() > MOST_ROWS {
            self.note(format!("Only the first {MOST_ROWS} of {} rows are worked out.", groups.list.len()));
            groups.list.truncate(MOST_ROWS);
        }
    }

    /// The heading, and that of the reference's column. A column with no entries is dropped later.
    pub(super) fn headings(&self, heading: &str) -> [String; 2] {
        let reference = self.item.reference.as_ref().map_or("", |reference| &reference.name);
        [heading.to_owned(), format!("{heading} ({reference})")]
    }

    pub(super) fn leading_entries(&self, keys: &[&str], group: &Group) -> Vec<Entry> {
        let count = format!("{}/{}", group.counted, group.size);
        keys.iter().map(|key| self.view.shown(key, group.first)).chain([count]).map(Entry::Text).collect()
    }

    /// The group's average, then the reference's.
    pub(super) fn entries(&self, metric: &str, group: &Group) -> [Entry; 2] {
        let word_rows = &group.summary(metric).word_rows;
        let own = match self.estimate(metric, group) {
            Some(estimate) => Entry::Number(Number {
                value: estimate.value,
                margin: estimate
                    .interval
                    .filter(|_| self.statistic(metric) == Statistic::Mean)
                    .map(|(low, high)| (high - low) / 2.0),
                is_lower_bound: self.note_lower_bound(group.counts_cut_short),
                is_percentage: false,
                mark: self.mark(metric, group),
            }),
            None if let Some((solved, all)) = self.partly_solved(metric, group) => {
                Entry::Text(format!("{solved} of {all} found"))
            }
            None if word_rows.len() > MOST_WORDS => Entry::Text(format!("{} values", word_rows.len())),
            None => {
                let words: Vec<String> = word_rows.iter().map(|&row| self.view.shown(metric, row)).collect();
                Entry::Text(words.join(", "))
            }
        };
        [own, Entry::plain(self.reference_average(metric, group))]
    }

    /// Explains the sign of a lower bound, if this is one.
    pub(super) fn note_lower_bound(&self, is_lower_bound: bool) -> bool {
        if is_lower_bound {
            self.note("> the baseline hit its limit on at least one instance, so the true figure is higher.");
        }
        is_lower_bound
    }
}
