//! The shares of each metric's variance, as a table.

use cutsweep_model::Better;

use super::Table;
use super::entry::{Entry, Style};
use crate::report::analysis::Analysis;
use crate::report::effects::{Effects, Term};
use crate::report::words::Wording;

/// The table has its headings even with no rows, so that a script finds them. `notes` and `findings` are the item's.
pub(crate) fn effects(
    analysis: &Analysis,
    all: &[Effects],
    mut notes: Vec<String>,
    findings: Vec<String>,
) -> Table {
    let mut rows = Vec::new();
    for effects in all {
        for term in analysis.chosen_terms(effects) {
            let metric = Wording::new(effects.metric, analysis.words(effects.metric));
            let mut row = vec![Entry::Worded(metric), Entry::Worded(effects.name(analysis, term.cause))];
            row.extend([term.share, term.low, term.high].map(|share| Entry::styled(share, Style::Share)));
            rows.push(row);
        }
    }
    if let Some(top) =
        analysis.item.top.filter(|top| all.iter().any(|effects| effects.terms.len() > top.get()))
    {
        notes.push(format!("Only the {top} largest terms are shown."));
    }
    let mut headings =
        vec![Wording::plain("metric"), Wording::plain("term"), Wording::new("share", "share of variance")];
    headings.extend([Wording::new("low", "95% interval: from"), Wording::new("high", "to")]);
    let title = analysis.title_or(Wording::plain("Effects"));
    Table { findings, ..Table::plain(title, (headings, 2), rows, notes) }.arranged(analysis.item)
}

impl Analysis<'_> {
    /// The terms by the item's `sort` and `top`.
    pub fn chosen_terms(&self, effects: &Effects) -> Vec<Term> {
        let mut terms = effects.terms.clone();
        match self.item.sort.as_ref().map(|sort| (sort.name.as_str(), sort.first)) {
            Some(("term", first)) => {
                terms.sort_by_key(|term| effects.name(self, term.cause).name);
                if first == Some(Better::Higher) {
                    terms.reverse();
                }
            }
            Some(("share", Some(Better::Lower))) => terms.sort_by(|a, b| a.share.total_cmp(&b.share)),
            Some(("share", _)) => terms.sort_by(|a, b| b.share.total_cmp(&a.share)),
            _ => {}
        }
        // In whatever order they are shown, it is the smallest that go.
        let mut by_size = Vec::from_iter(0..terms.len());
        by_size.sort_by(|&a, &b| terms[b].share.total_cmp(&terms[a].share));
        by_size.truncate(self.item.top.map_or(usize::MAX, usize::from));
        by_size.sort_unstable();
        by_size.into_iter().map(|index| terms[index]).collect()
    }
}
