//! Tables of averages.

use cutsweep_model::statistics::{Estimate, Statistic};
use cutsweep_model::{Role, Type};
use indexmap::IndexSet;

use super::entry::{Bound, Entry, Number, Style};
use super::{BLOCK, Table};
use crate::Result;
use crate::query::first_alike;
use crate::report::analysis::groups::{Group, Groups, Summary};
use crate::report::analysis::view::Grain;
use crate::report::analysis::{Analysis, optimum};
use crate::report::metrics::{main_metrics, usual_sort};
use crate::report::spec::Sort;
use crate::report::words::{Wording, better, extreme};

/// Of more distinct words in one entry, only their number is given.
const MAX_WORDS: usize = 3;

/// One row for each combination of the item's `rows`, by default of everything that is swept.
pub(crate) fn averages(analysis: Analysis) -> Result<Table> {
    let item = analysis.item;
    let keys = analysis.row_keys(analysis.swept_except(&[]));
    // The best setting on an easy instance is no better than the best on a hard one.
    let blocks: Vec<&str> = keys.iter().copied().filter(|key| analysis.instance_keys.contains(key)).collect();
    let is_by_block = item.sort.is_none() && !blocks.is_empty();
    let mut rows = analysis.rows();
    if is_by_block {
        rows = rows.with_column(first_alike(&analysis.view.present(&blocks))?.alias(BLOCK));
    }
    let mut groups = analysis.groups(rows, &keys)?;

    let is_usable =
        |sort: &Sort| analysis.view.grain == Grain::Trial && analysis.metrics().contains(&sort.name.as_str());
    let sort = item.sort.clone().or_else(|| usual_sort(analysis.view).filter(is_usable));
    if let Some(sort) = sort.as_ref().filter(|_| groups.list.len() > 1) {
        analysis.sort(&mut groups, sort)?;
        analysis.note_order(sort, &groups);
        if is_by_block {
            groups.sort_by_keys(groups.read(BLOCK)?, Ord::cmp);
        }
    }
    let ranking = sort.filter(|sort| {
        !is_by_block && analysis.view.has(&sort.name) && !analysis.view.is_parameter(&sort.name)
    });
    // With more to the goal, the first row need not be the best.
    let is_whole =
        item.sort.is_none() && item.filter.is_empty() && analysis.view.info.goal_metrics().count() <= 1;
    let is_whole = is_whole && (!analysis.view.is_raced || groups.list.iter().any(|group| group.reach > 0));
    let leader =
        ranking.as_ref().filter(|_| is_whole).and_then(|sort| analysis.crown(sort, &keys, &mut groups.list));
    let (table, _) = tabulate(analysis, "Averages", &keys, groups)?;
    Ok(Table { is_ranked: ranking.is_some(), findings: Vec::from_iter(leader), ..table })
}

pub(super) fn tabulate(
    analysis: Analysis,
    title: &str,
    keys: &[&str],
    mut groups: Groups,
) -> Result<(Table, Vec<Group>)> {
    let (mut metrics, pooled) = (analysis.metrics(), analysis.swept_except(keys));
    let shows_progress =
        analysis.item.metrics.0.is_empty() && groups.list.iter().any(|group| group.has_cut_short);
    if let Some(rules) = analysis.view.rules().filter(|_| shows_progress) {
        metrics.extend(
            rules.report.at_limit.iter().map(String::as_str).filter(|metric| analysis.view.has(metric)),
        );
    }
    analysis.note_uneven_rows(&groups);
    if !pooled.is_empty() && groups.list.iter().all(|group| group.reach == 0) {
        analysis.note(format!("Each row pools all values of {}.", pooled.join(", ")));
    }
    analysis.limit(&mut groups.list);
    analysis.summarise(&mut groups, &metrics)?;
    // At a limit, a time says only what the limit was.
    let is_telling = |role: Role| !role.is_cost() || shows_progress && role == Role::Effort;
    let is_reached = |metric: &&str| {
        is_telling(analysis.role(metric)) && !analysis.includes_cut_short(metric) && !analysis.is_par2(metric)
    };
    analysis.summarise_at_limit(&mut groups, &Vec::from_iter(metrics.iter().copied().filter(is_reached)))?;

    let mut headings = analysis.leading_headings(keys);
    for metric in &metrics {
        let own = analysis.heading(metric);
        let at_limit = Wording::new(format!("{metric} at limit"), format!("{} at the limit", own.words));
        headings.extend(analysis.with_reference(own));
        headings.push(at_limit);
    }
    let mut rows = Vec::new();
    for group in &groups.list {
        let mut row = analysis.leading_entries(keys, group);
        for metric in &metrics {
            row.extend(analysis.entries(metric, group));
            row.push(analysis.entry_at_limit(metric, group.at_limit(metric)));
        }
        rows.push(row);
    }
    Ok((Table::new(analysis, title, &metrics, (headings, keys.len()), rows)?, groups.list))
}

impl<'a> Analysis<'a> {
    /// An objective brings the two metrics that stand in for it over different instances.
    pub(super) fn metrics(&self) -> Vec<&'a str> {
        let mut metrics = self.item.metrics.or(main_metrics(self.view));
        if let Some(place) = metrics.iter().position(|metric| self.role(metric) == Role::Objective) {
            let mut derived = optimum::derived_metrics(self.view.info);
            derived.retain(|metric| !metrics.contains(metric));
            metrics.splice(place + 1..place + 1, derived);
        }
        if self.item.equal_risk.is_some() && !metrics.contains(&optimum::OPTIMUM_KEPT) {
            metrics.insert(0, optimum::OPTIMUM_KEPT);
        }
        metrics
    }

    /// An average over the easy instances alone flatters its row.
    pub(super) fn note_uneven_rows(&self, groups: &Groups) {
        let is_partial = |group: &Group| group.gave_up > 0 && (1..group.size).contains(&group.counted);
        if !self.knows_instances() || groups.list.len() <= 1 || !groups.list.iter().any(is_partial) {
            return;
        }
        self.note(match self.view.derives_par2() {
            true => "PAR2 counts every trial that has ended. The other averages are over the finished ones.",
            false => {
                "A row averages the trials that it finished, so rows that lack some are on other instances."
            }
        });
    }

    pub(super) fn note_order(&self, sort: &Sort, groups: &Groups) {
        let has_number = |group: &Group| group.summary(&sort.name).estimate.is_some();
        if !self.view.is_parameter(&sort.name) && sort.name != "seed" && !groups.list.iter().any(has_number) {
            if self.view.has(&sort.name) {
                self.note(format!(
                    "No finished trial has given a number for `{}`, so nothing is sorted by it.",
                    sort.name
                ));
            }
            return;
        }
        let end = extreme(self.first_of(sort));
        if groups.list.iter().any(|group| group.reach > 0) && !self.view.is_parameter(&sort.name) {
            self.note(format!(
                "Sorted by how far each came in the race, and then by {}.",
                self.words(&sort.name)
            ));
            return self
                .note("Only rows with the same number of trials are averages over the same instances.");
        }
        self.note(format!("Sorted by {}, {end} first.", self.words(&sort.name)));
        let is_incomplete = |group: &Group| self.score_so_far(&sort.name, group).complete < 1.0;
        if !self.view.is_parameter(&sort.name) && groups.list.iter().any(is_incomplete) {
            self.note(
                "A row comes after all in which a larger share of the trials solved their instances and gave a number.",
            );
        }
    }

    /// The heading, and that of the reference's column. A column with no entries is dropped later.
    pub(super) fn with_reference(&self, heading: Wording) -> [Wording; 2] {
        let reference = self.item.reference.as_ref().map_or("", |reference| &reference.name);
        let published = Wording::new(
            format!("{} ({reference})", heading.name),
            format!("{}, {reference}", heading.words),
        );
        [heading, published]
    }

    pub(super) fn leading_headings(&self, keys: &[&str]) -> Vec<Wording> {
        let chosen = self.key_headings(&self.item.chosen_parameters());
        [self.key_headings(keys), vec![Wording::plain("trials")], chosen].concat()
    }

    pub(super) fn leading_entries(&self, keys: &[&str], group: &Group) -> Vec<Entry> {
        let mut entries = self.key_entries(keys, group);
        entries.push(Entry::out_of(group.counted, group.size));
        entries.extend(self.item.chosen_parameters().into_iter().map(|name| self.chosen_values(name, group)));
        entries
    }

    /// What `equal_risk` has chosen for the group's instances, such as `0.62 to 0.64`.
    fn chosen_values(&self, parameter: &str, group: &Group) -> Entry {
        let mut rows = group.chosen_rows.clone();
        let number = |row: &usize| self.view.value(parameter, *row).and_then(|value| value.number());
        rows.sort_by(|a, b| {
            number(a).unwrap_or(f64::INFINITY).total_cmp(&number(b).unwrap_or(f64::INFINITY))
        });
        let mut values =
            IndexSet::<String>::from_iter(rows.iter().map(|&row| self.view.brief(parameter, row)));
        values.shift_remove("");
        Entry::Text(match (values.first(), values.last()) {
            (Some(lowest), Some(highest)) if lowest != highest && self.view.is_numeric(parameter) => {
                format!("{lowest} to {highest}")
            }
            _ => Vec::from_iter(values).join(", "),
        })
    }

    fn number(&self, metric: &str, estimate: Estimate, summary: &Summary) -> Number {
        let is_flag = self.view.column_type(metric) == Some(Type::Flag);
        let interval = estimate.interval.filter(|_| self.statistic(metric) == Statistic::Mean);
        let reaches = interval.map(|(low, high)| [estimate.value - low, high - estimate.value]);
        let is_lopsided = reaches.is_some_and(|[down, up]| (down - up).abs() > 1e-6 * up);
        Number {
            value: estimate.value,
            interval: interval.filter(|_| is_lopsided),
            style: if is_flag { Style::Tally(summary.sum as usize, summary.given) } else { Style::Plain },
            margin: reaches.map(|[down, up]| down.max(up)),
            ..Number::default()
        }
    }

    fn may_be_best(&self, metric: &str, group: &Group) -> bool {
        // A share of optima kept, or a gap, counts the very trials that did not solve their instances.
        let is_whole = if self.role(metric).is_cost() {
            self.score(metric, group).complete == 1.0
        } else {
            group.summary(metric).given == group.size
        };
        is_whole && !self.view.is_raced && self.may_claim(metric, &[group])
    }

    /// The group's average, then the reference's.
    pub(super) fn entries(&self, metric: &str, group: &Group) -> [Entry; 2] {
        let summary = group.summary(metric);
        let given = self.partly_given(metric, group);
        let word_rows = &summary.word_rows;
        let own = match self.estimate(metric, group) {
            Some(estimate) => Entry::Number(Number {
                bound: self.note_bound(group.counts_cut_short && !self.is_par2(metric), Bound::Lower),
                // A tally has its own denominator.
                given: given.filter(|_| self.view.column_type(metric) != Some(Type::Flag)),
                marks: [self.mark(metric, group), ""],
                competes: better(self.view.info, metric).filter(|_| self.may_be_best(metric, group)),
                ..self.number(metric, estimate, summary)
            }),
            None if let Some((solved, all)) = self.partly_solved(metric, group) => {
                Entry::Text(format!("{solved} of {all} found"))
            }
            None if matches!(given, Some((0, _))) => {
                Entry::Number(Number { value: f64::NAN, given, ..Number::default() })
            }
            None if word_rows.len() > MAX_WORDS => Entry::Text(format!("{} values", word_rows.len())),
            None => {
                let words: Vec<String> = word_rows.iter().map(|&row| self.view.shown(metric, row)).collect();
                Entry::Text(words.join(", "))
            }
        };
        [own, Entry::plain(self.reference_average(metric, group))]
    }

    fn entry_at_limit(&self, metric: &str, summary: &Summary) -> Entry {
        let Some(estimate) = summary.estimate else { return Entry::BLANK };
        self.note("At the limit: what the trials that hit a limit had reached by then.");
        let given = (summary.given < summary.entered).then_some((summary.given, summary.entered));
        Entry::Number(Number { given, ..self.number(metric, estimate, summary) })
    }

    /// The bound that a figure is if the baseline was cut short, with a note on its sign.
    pub(super) fn note_bound(&self, is_cut_short: bool, bound: Bound) -> Bound {
        if !is_cut_short {
            return Bound::Exact;
        }
        self.note("> and < mark bounds: the baseline hit its limit on at least one instance.");
        bound
    }
}
