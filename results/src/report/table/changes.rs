//! How each metric has changed from one run to another.

use cutsweep_model::statistics::Estimate;

use super::Table;
use super::entry::{Entry, Number, Style};
use crate::report::diff::Change;
use crate::report::words::Wording;

pub(crate) fn changes(changes: &[Change], notes: Vec<String>, findings: Vec<String>) -> Table {
    let estimate = |Estimate { value, interval }| {
        Entry::Number(Number {
            value,
            interval: interval.filter(|(low, high)| low < high),
            ..Number::default()
        })
    };
    let has_ratios = changes.iter().any(|change| change.ratio.is_some());
    let mut headings = Vec::from(["metric", "pairs", "before", "after", "difference"].map(Wording::plain));
    headings.extend(has_ratios.then(|| Wording::plain("ratio")));
    let mut rows = Vec::new();
    for change in changes {
        let mut row =
            vec![Entry::Text(change.metric.clone()), Entry::styled(change.pairs as f64, Style::Count)];
        row.extend(change.means.map(|mean| Entry::plain(Some(mean))));
        row.push(estimate(change.difference));
        row.extend(has_ratios.then(|| change.ratio.map_or(Entry::BLANK, estimate)));
        rows.push(row);
    }
    Table { findings, ..Table::plain(Wording::plain("What has changed"), (headings, 1), rows, notes) }
}
