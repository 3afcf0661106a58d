//! Each method beside a baseline, instance by instance.

use std::cmp::Ordering;
use std::collections::HashSet;

use cutsweep_model::statistics::{Estimate, Statistic};
use cutsweep_model::{Better, Role};
use polars_core::prelude::PolarsResult;

use super::entry::{Bound, Entry, Number, Style};
use super::{BLOCK, Table};
use crate::Result;
use crate::query::{column, first_alike, read_counts, run};
use crate::report::analysis::groups::{Group, Groups};
use crate::report::analysis::pairs::InstanceValue;
use crate::report::analysis::solving::Runs;
use crate::report::analysis::view::IS_CUT_SHORT;
use crate::report::analysis::{Analysis, INSTANCE, IS_BASELINE, optimum, pairs};
use crate::report::metrics::time_metric;
use crate::report::spec::{Item, Names};
use crate::report::words::{Wording, better};
use cutsweep_model::numbers::{value_and_interval, with_interval};

/// With more comparisons, some would exclude no difference by chance alone, so none gets a sentence.
pub(super) const MAX_FINDINGS: usize = 12;

const SAVED: &str = "Saved or lost: the mean of the reductions against the baseline, instance by instance.";

/// For each combination of the item's `rows`, each method beside the baseline.
pub(crate) fn comparison(analysis: Analysis) -> Result<Table> {
    let item = analysis.item;
    let open = if item.rows.is_none() { analysis.left_open_by_baseline()? } else { Vec::new() };
    if !open.is_empty() {
        let rows = Some(Names::of(&[&analysis.instance_keys[..], &open].concat()));
        let item = Item { rows, ..item.clone() };
        let by_rows = Analysis::new(analysis.view, &item)?;
        by_rows.note_absent(&item.metrics.list());
        return comparison(by_rows);
    }
    let block_keys = analysis.row_keys(analysis.instance_keys.clone());
    let keys = [block_keys.clone(), analysis.setting_keys()].concat();
    let metrics = analysis.metrics();

    let block = first_alike(&analysis.view.present(&block_keys))?.alias(BLOCK);
    let mut groups = analysis.groups(analysis.rows().with_column(block), &keys)?;
    if let Some(sort) = &item.sort {
        analysis.sort(&mut groups, sort)?;
    }
    let order = groups.read(BLOCK)?.into_iter().zip(groups.read(IS_BASELINE)?);
    groups.sort_by_keys(order.map(|(block, is_baseline)| (block, is_baseline == 0)).collect(), Ord::cmp);
    analysis.limit(&mut groups.list);
    analysis.summarise(&mut groups, &metrics)?;
    analysis.note_uneven_rows(&groups);

    // Each block as the range of its groups, and how many of them match the baseline. Those come first.
    let order: Vec<(usize, usize)> = groups.read(BLOCK)?.into_iter().zip(groups.read(IS_BASELINE)?).collect();
    let mut blocks = Vec::new();
    let mut start = 0;
    for block in order.chunk_by(|a, b| a.0 == b.0) {
        let matching: usize = block.iter().map(|&(_, is_baseline)| is_baseline).sum();
        blocks.push((&groups.list[start..start + block.len()], matching));
        start += block.len();
    }
    let cut_short = run(analysis
        .rows()
        .filter(column(IS_BASELINE).and(column(IS_CUT_SHORT)))
        .select([column(INSTANCE)]))?;
    let cut_short: HashSet<usize> = read_counts(&cut_short, INSTANCE)?.into_iter().collect();

    let mut headings = analysis.leading_headings(&keys);
    let runs = analysis.runs_if_some_gave_up(&groups, &metrics)?;
    if !runs.is_empty() {
        headings.extend([Wording::plain("solved"), Wording::new("par2", "PAR2 (s)")]);
    }
    for metric in &metrics {
        let words = analysis.words(metric);
        // Less of an accuracy is no saving.
        let saved = if better(analysis.view.info, metric) == Some(Better::Higher) { "lost" } else { "saved" };
        headings.extend(analysis.with_reference(analysis.heading(metric)));
        headings.push(analysis.relation_heading(metric));
        headings.extend(
            analysis.with_reference(Wording::new(format!("{metric} saved"), format!("{words} {saved}"))),
        );
    }
    let mut rows = Vec::new();
    let mut findings = Vec::new();
    let mut compared = 0;
    let has_unmatched = blocks.iter().any(|&(_, matching)| matching == 0);
    let left_open = if has_unmatched { analysis.left_open_by_baseline()? } else { Vec::new() };
    for (block, matching) in blocks {
        if matching == 0 && !left_open.is_empty() {
            analysis.note(format!(
                "The baseline's trials differ in {}. Rows that match none of them are compared with nothing; `baseline` can single one out.",
                analysis.listed(&left_open)
            ));
        } else if matching == 0 {
            analysis.note("Where no trial matches the baseline, nothing is compared with it.");
        } else if matching > 1 {
            analysis.note(format!(
                "Where {matching} methods match the baseline, nothing is compared with it. \
                 Name one of them in `baseline`, or tell them apart by `rows` or `where`."
            ));
        }
        for (place, group) in block.iter().enumerate() {
            let mut row = analysis.leading_entries(&keys, group);
            if let Some(runs) = runs.get(rows.len()) {
                row.extend([
                    Entry::styled(runs.solved().len() as f64, Style::Count),
                    Entry::plain(runs.par2()),
                ]);
            }
            let pair = Pair { analysis: &analysis, group, baseline: &block[0], cut_short: &cut_short };
            let mut clauses = Vec::new();
            for metric in &metrics {
                row.extend(analysis.entries(metric, group));
                if matching == 1 && place > 0 && pair.is_comparable(metric) {
                    let relation = pair.relation(metric);
                    compared += usize::from(relation.is_some());
                    let claimed = relation.filter(|_| analysis.may_claim(metric, &[group, &block[0]]));
                    clauses.extend(claimed.and_then(|relation| analysis.clause(metric, relation)));
                    row.push(Entry::of(relation));
                    row.extend(pair.saved(metric, relation));
                } else {
                    row.extend([Entry::BLANK; 3]);
                }
            }
            findings.extend(pair.sentence(&block_keys, &keys[block_keys.len()..], &clauses));
            rows.push(row);
        }
    }
    analysis.explain("Ratios and differences are to the baseline, instance by instance, with 95% intervals.");
    analysis.explain(SAVED);
    let mut table = Table::new(analysis, "Against the baseline", &metrics, (headings, keys.len()), rows)?;
    if !table.headings.iter().any(|heading| heading.name.ends_with(" saved")) {
        table.explanations.retain(|note| note != SAVED);
    }
    Ok(Table { findings: if compared <= MAX_FINDINGS { findings } else { Vec::new() }, ..table })
}

impl Analysis<'_> {
    /// Such as `0.06 times the nodes (0.04 to 0.09)`, if the interval shows a difference and nothing qualifies it.
    pub(super) fn clause(&self, metric: &str, relation: Number) -> Option<String> {
        let (ends, words) = (relation.interval?, self.words(metric));
        let is_ratio = self.statistic(metric) != Statistic::Mean;
        if !relation.is_plain() || (ends.0..=ends.1).contains(&pairs::parity(self.statistic(metric))) {
            return None;
        }
        Some(match relation.value {
            times if is_ratio => value_and_interval(times, ends).join(&format!(" times the {words} ")),
            rise @ 0.0.. => format!("{words} higher by {}", with_interval(rise, Some(ends))),
            fall => format!("{words} lower by {}", with_interval(-fall, Some((-ends.1, -ends.0)))),
        })
    }

    /// Each group's runs, if some run gave up. Averages over the common instances alone would flatter its method.
    fn runs_if_some_gave_up(&self, groups: &Groups, metrics: &[&str]) -> PolarsResult<Vec<Runs>> {
        let has_cost = metrics.iter().any(|metric| self.role(metric).is_cost());
        if !has_cost || groups.list.iter().all(|group| group.gave_up == 0) {
            return Ok(Vec::new());
        }
        let shown_time = metrics.iter().copied().find(|metric| self.role(metric) == Role::Time);
        let time = shown_time.unwrap_or(time_metric(self.view));
        self.note_penalty(time)?;
        self.runs(groups, time)
    }
}

/// A method and its baseline.
struct Pair<'a> {
    analysis: &'a Analysis<'a>,
    group: &'a Group,
    baseline: &'a Group,
    /// The instances on which a baseline hit its limit.
    cut_short: &'a HashSet<usize>,
}

impl Pair<'_> {
    /// Objectives are compared through their gaps, and those are shown for each method as they are.
    fn is_comparable(&self, metric: &str) -> bool {
        let is_answer = matches!(self.analysis.role(metric), Role::Objective | Role::Optimum | Role::Answer);
        (!is_answer || self.analysis.estimate(metric, self.group).is_some())
            && !optimum::is_derived(self.analysis.view.info, metric)
    }

    fn marks(&self, metric: &str) -> [&'static str; 2] {
        let (analysis, group) = (self.analysis, self.group);
        let optimum = analysis.mark(metric, group);
        let (fewer, more) = match group.gave_up.cmp(&self.baseline.gave_up) {
            Ordering::Greater => ("method", "baseline"),
            Ordering::Less if !self.is_bound(metric) => ("baseline", "method"),
            Ordering::Less | Ordering::Equal => return [optimum, ""],
        };
        if !analysis.is_flattered_by_giving_up(metric) {
            return [optimum, ""];
        }
        analysis.note(format!(
            "§ the {fewer} solved fewer instances than the {more}, and this figure does not show it."
        ));
        [optimum, "§"]
    }

    fn paired(&self, metric: &str) -> Vec<(InstanceValue, f64)> {
        pairs::paired(&self.group.summary(metric).instances, &self.baseline.summary(metric).instances)
    }

    /// Whether the baseline hit its limit on one of the instances that both have a number for.
    fn is_bound(&self, metric: &str) -> bool {
        !self.analysis.is_par2(metric)
            && self.paired(metric).iter().any(|(own, _)| self.cut_short.contains(&own.instance))
    }

    /// The method's ratio or difference to the baseline.
    fn relation(&self, metric: &str) -> Option<Number> {
        let [own, baseline] = [self.group, self.baseline].map(|group| &group.summary(metric).instances);
        let Estimate { value, interval } = pairs::against(self.analysis.statistic(metric), own, baseline)?;
        Some(Number {
            value,
            interval,
            bound: self.analysis.note_bound(self.is_bound(metric), Bound::Upper),
            given: self.analysis.partly_given(metric, self.group),
            marks: self.marks(metric),
            ..Number::default()
        })
    }

    fn sentence(&self, block_keys: &[&str], method_keys: &[&str], clauses: &[String]) -> Option<String> {
        let label = |keys: &[&str], group: &Group| self.analysis.label(keys, group.first);
        let method = label(method_keys, self.group);
        let baseline = label(method_keys, self.baseline);
        let place = self.analysis.place(block_keys, self.group.first);
        let clauses = crate::report::words::listed(clauses);
        let is_partial = self.group.gave_up + self.baseline.gave_up > 0;
        let part = match (is_partial, self.analysis.view.derives_par2()) {
            (false, _) => "",
            (true, false) => ", where both finished",
            (true, true) => "; all but PAR2 where both finished",
        };
        (!clauses.is_empty()).then(|| format!("{method} has {clauses}, against {baseline}{place}{part}."))
    }

    /// What the method saves, then what the reference says that it does.
    fn saved(&self, metric: &str, relation: Option<Number>) -> [Entry; 2] {
        let analysis = self.analysis;
        let group = self.group;
        let baseline = self.baseline;
        let percentage = |value| Number { value, style: Style::Saving, ..Number::default() };
        let saved = |(own, baseline): (InstanceValue, f64)| {
            (baseline > 0.0).then(|| InstanceValue { value: percent_saved(own.value, baseline), ..own })
        };
        let savings: Vec<InstanceValue> = self.paired(metric).into_iter().filter_map(saved).collect();
        let own =
            Statistic::Mean.value(&pairs::independent(Statistic::Mean, &savings)).map(|saving| Number {
                bound: analysis.note_bound(self.is_bound(metric), Bound::Lower),
                marks: self.marks(metric),
                ..percentage(saving)
            });
        let parity = pairs::parity(analysis.statistic(metric));
        if own.zip(relation).is_some_and(|(saved, relation)| saved.value * (parity - relation.value) < 0.0) {
            analysis.note("Where the saving points the other way than the ratio or difference, a few instances outweigh the rest in one of them.");
        }
        let mut published = Vec::new();
        let [of_baseline, of_method] =
            [baseline, group].map(|group| analysis.reference_values(metric, group));
        for (subject, of_method) in of_method {
            if let (Some(&Some(baseline)), Some(method)) = (of_baseline.get(&subject), of_method)
                && baseline > 0.0
            {
                published.push(percent_saved(method, baseline));
            }
        }
        [own, Statistic::Mean.value(&published).map(percentage)].map(Entry::of)
    }
}

fn percent_saved(method: f64, baseline: f64) -> f64 {
    100.0 * (1.0 - method / baseline)
}
