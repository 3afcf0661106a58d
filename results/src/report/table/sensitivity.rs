//! What changing one parameter does, averaged over the others.

use cutsweep_model::statistics::{Estimate, Statistic};
use indexmap::IndexMap;

use super::comparison::MAX_FINDINGS;
use super::entry::{Entry, Number};
use super::{BLOCK, Table};
use crate::Result;
use crate::query::{column, first_alike};
use crate::report::analysis::groups::Group;
use crate::report::analysis::optimum::LOST_OPTIMUM;
use crate::report::analysis::view::IS_SOLVED;
use crate::report::analysis::{Analysis, IS_BASELINE, IS_COUNTED, pairs};
use crate::report::spec::{Filter, Item};
use crate::report::words::{Wording, alternatives, listed};

/// A parameter is said to leave a metric alone if it moves it by less than this share, interval included.
const SMALL_EFFECT: f64 = 0.05;

/// One parameter at one other value than the baseline's.
struct Change {
    block: usize,
    entries: Vec<Entry>,
    finding: Option<String>,
    /// The parameter's words.
    parameter: String,
    /// For each metric, the most that the change can have moved it, as a share. `None` where that is unknown.
    reaches: Vec<Option<f64>>,
}

/// For each combination of the item's `rows` and each parameter of its `baseline`, a row for each other value.
pub(crate) fn sensitivity(analysis: Analysis) -> Result<Table> {
    let item = analysis.item;
    let block_keys = analysis.row_keys(Vec::new());
    let (metrics, others): (Vec<&str>, Vec<&str>) =
        analysis.metrics().into_iter().partition(|metric| analysis.view.has_numbers(metric));
    for metric in others.iter().filter(|metric| analysis.view.has(metric)) {
        analysis.note(format!("`{metric}` has no numbers to compare."));
    }

    let mut changes = Vec::new();
    for (parameter, value) in &item.baseline {
        let item = Item { baseline: Filter::from([(parameter.clone(), value.clone())]), ..item.clone() };
        let mut of_parameter = Analysis::new(analysis.view, &item)?;
        let Some(baseline) = of_parameter.first_of_baseline()? else {
            analysis.note(format!("No trial has the baseline's value {value} of `{parameter}`."));
            analysis.note_if_filtered();
            continue;
        };
        let found = changes_of(&mut of_parameter, (parameter, baseline), &block_keys, &metrics)?;
        if analysis.instance_keys.contains(&parameter.as_str()) {
            analysis
                .note(format!("`{parameter}` tells instances apart, and a pair has to be on one instance."));
        } else if found.is_empty() && !metrics.is_empty() {
            analysis.note(format!("No finished trial differs from a baseline's in `{parameter}` alone."));
        }
        changes.extend(found);
        for note in of_parameter.finish(&[])? {
            analysis.note(note);
        }
    }
    changes.sort_by_key(|change| change.block);
    analysis.limit(&mut changes);

    let mut headings = analysis.key_headings(&block_keys);
    headings.extend(["parameter", "from", "to"].map(Wording::plain));
    let key_columns = headings.len();
    headings.push(Wording::plain("pairs"));
    headings.extend(metrics.iter().map(|metric| analysis.relation_heading(metric)));
    analysis.explain(
        "A pair is two finished trials on one instance that differ in this parameter alone. Ratios are their \
         geometric means and differences their means, with 95% intervals over the instances or seeds.",
    );
    let mut findings = Vec::new();
    if changes.len() * metrics.len() <= MAX_FINDINGS {
        findings.extend(changes.iter().filter_map(|change| change.finding.clone()));
        if block_keys.is_empty() {
            findings.extend(
                (0..metrics.len())
                    .filter_map(|index| small_effects(&changes, index, analysis.words(metrics[index]))),
            );
        }
    }
    let rows = changes.into_iter().map(|change| change.entries).collect();
    let table = Table::new(analysis, "One parameter at a time", &metrics, (headings, key_columns), rows)?;
    Ok(Table { filter: None, findings, ..table })
}

/// The baseline of `analysis` names `parameter` alone, and `baseline` is one of its rows.
fn changes_of(
    analysis: &mut Analysis,
    (parameter, baseline): (&str, usize),
    block_keys: &[&str],
    metrics: &[&str],
) -> Result<Vec<Change>> {
    let view = analysis.view;
    analysis.relate_within(&analysis.used_by_baseline()?, metrics)?;
    let rows = analysis.rows().with_column(first_alike(&view.present(block_keys))?.alias(BLOCK));
    let changed = rows.filter(column(IS_BASELINE).not().and(view.uses(parameter)));
    let mut groups = analysis.groups(changed, &[block_keys, &[parameter]].concat())?;
    analysis.summarise(&mut groups, metrics)?;

    let gave_up = column(IS_COUNTED).and(column(IS_SOLVED).or(column(LOST_OPTIMUM)).not());
    let baseline_has_unsolved = analysis.count(column(IS_BASELINE).and(gave_up))? > 0;

    let value_in = |row| Entry::Worded(Wording::new(view.shown(parameter, row), view.brief(parameter, row)));
    let mut changes = Vec::new();
    for (group, block) in groups.list.iter().zip(groups.read(BLOCK)?) {
        let pairs = metrics.iter().map(|metric| group.summary(metric).given).max().unwrap_or(0);
        if pairs == 0 {
            continue;
        }
        let mut entries = analysis.key_entries(block_keys, group);
        entries.extend([
            Entry::Worded(Wording::new(parameter, analysis.words(parameter))),
            value_in(baseline),
            value_in(group.first),
            Entry::out_of(pairs, group.size),
        ]);
        let (mut clauses, mut reaches) = (Vec::new(), Vec::new());
        let has_unsolved = baseline_has_unsolved || group.gave_up > group.size - group.counted;
        for metric in metrics {
            let given = group.summary(metric).given;
            let relation = relation(analysis, metric, group, has_unsolved)
                .map(|number| Number { given: (given < pairs).then_some((given, pairs)), ..number });
            let is_whole = given == group.size && analysis.may_claim(metric, &[group]);
            let claimed = relation.filter(|_| is_whole);
            clauses.extend(claimed.and_then(|number| analysis.clause(metric, number)));
            reaches.push(claimed.filter(|_| analysis.statistic(metric) != Statistic::Mean).and_then(reach));
            entries.push(Entry::of(relation));
        }
        let finding = (!clauses.is_empty()).then(|| {
            format!(
                "Changing {} from {} to {} gives {}{}.",
                analysis.words(parameter),
                view.brief(parameter, baseline),
                view.brief(parameter, group.first),
                listed(&clauses),
                analysis.place(block_keys, group.first)
            )
        });
        changes.push(Change { block, entries, finding, parameter: analysis.words(parameter), reaches });
    }
    Ok(changes)
}

/// How far from 1 the interval of a ratio goes, if nothing qualifies it.
fn reach(ratio: Number) -> Option<f64> {
    let (low, high) = ratio.interval.filter(|_| ratio.is_plain())?;
    Some((1.0 - low).max(high - 1.0))
}

/// A sentence on the parameters that hardly move the metric with this index, at any of their values.
fn small_effects(changes: &[Change], index: usize, metric: String) -> Option<String> {
    let mut reaches = IndexMap::<&str, f64>::new();
    for change in changes {
        let widest = reaches.entry(&change.parameter).or_default();
        *widest = widest.max(change.reaches[index].unwrap_or(f64::INFINITY));
    }
    reaches.retain(|_, reach| *reach < SMALL_EFFECT);
    let percent = (100.0 * reaches.values().copied().reduce(f64::max)?).floor() + 1.0;
    let names = alternatives(&Vec::from_iter(reaches.keys()));
    Some(format!("Changing {names} moves the {metric} by under {percent}%, interval included."))
}

fn relation(analysis: &Analysis, metric: &str, group: &Group, has_unsolved: bool) -> Option<Number> {
    let Estimate { value, interval } =
        pairs::estimate(analysis.statistic(metric), &group.summary(metric).instances)?;
    let mut marks = [analysis.mark(metric, group), ""];
    if has_unsolved && analysis.is_flattered_by_giving_up(metric) {
        analysis
            .note("§ some of these trials did not solve their instances, and this figure does not show it.");
        marks[1] = "§";
    }
    Some(Number { value, interval, marks, ..Number::default() })
}
