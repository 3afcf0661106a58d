//! For each method: the instances that it solved, and its time with the others counted.

use cutsweep_model::Better;
use cutsweep_model::roles::seconds_per_unit;
use cutsweep_model::statistics::Statistic;

use super::Table;
use super::entry::{Entry, Number, Style};
use crate::Result;
use crate::report::analysis::groups::Group;
use crate::report::analysis::solving::Runs;
use crate::report::analysis::{Analysis, pairs};
use crate::report::words::Wording;
use cutsweep_model::numbers::value_and_interval;

pub(crate) fn solvers(analysis: Analysis) -> Result<Table> {
    let item = analysis.item;
    let metric = analysis.timing_metrics()[0];
    let keys = analysis.row_keys(analysis.setting_keys());
    let mut groups = analysis.groups(analysis.rows(), &keys)?;
    let by_own = own_column(item.sort.as_ref().map_or("par2", |sort| &sort.name));
    if let Some(sort) = item.sort.as_ref().filter(|_| by_own.is_none()) {
        analysis.sort(&mut groups, sort)?;
    }
    let runs = analysis.runs(&groups, metric)?;
    let mut methods: Vec<(Group, Runs)> = groups.list.into_iter().zip(runs).collect();
    if let Some((value, better)) = by_own {
        let first = item.sort.as_ref().and_then(|sort| sort.first).unwrap_or(better);
        let score = |(group, runs): &(Group, Runs)| cutsweep_model::Score {
            reach: group.reach as f64,
            // No limit is so low that solving nothing could win.
            complete: if runs.solved().is_empty() && first == better {
                0.0
            } else {
                runs.len() as f64 / group.size as f64
            },
            average: value(runs),
        };
        methods.sort_by(|a, b| first.order(score(a), score(b)));
    }
    let pending: usize = methods.iter().map(|(group, runs)| group.size - group.stopped - runs.len()).sum();
    let is_even =
        pending == 0 && !analysis.view.is_raced && methods.iter().all(|(group, _)| group.stopped == 0);
    let is_ranked = item.sort.is_none() && keys.iter().all(|key| !analysis.instance_keys.contains(key));
    let findings = Vec::from_iter(lead(&analysis, metric, &keys, &methods).filter(|_| is_ranked && is_even));
    analysis.limit(&mut methods);

    let mut headings = analysis.key_headings(&keys);
    // With several seeds, these are more than the instances.
    headings.extend([Wording::plain("solved"), Wording::new("instances", "runs")]);
    headings.extend(
        [("par2", "PAR2"), ("geometric_mean", "geometric mean")]
            .map(|(name, words)| Wording::new(name, analysis.in_unit_of(metric, words))),
    );
    let mut rows = Vec::new();
    for (group, runs) in &methods {
        let mut row = analysis.key_entries(&keys, group);
        let number = |value: f64, style: Style, better: Option<Better>| {
            let competes = better.filter(|_| is_even && analysis.may_claim(metric, &[group]));
            Number { value, style, competes, ..Number::default() }
        };
        row.push(Entry::Number(number(runs.solved().len() as f64, Style::Count, Some(Better::Higher))));
        row.push(Entry::Number(number(runs.len() as f64, Style::Count, None)));
        for time in [runs.par2(), runs.geometric_mean()] {
            row.push(Entry::of(time.map(|time| number(time, Style::Plain, Some(Better::Lower)))));
        }
        rows.push(row);
    }
    analysis.note(format!("Runs are timed by `{metric}`."));
    analysis.note_penalty(metric)?;
    let average = Statistic::for_role(cutsweep_model::Role::Time).describe();
    analysis.note(format!("In the {average}, it counts as half of that."));
    if pending > 0 {
        analysis.note(format!("Pending trials are not counted: {pending}."));
    }
    analysis.note_if_instances_are_unknown()?;
    let table = Table::new(analysis, "Solvers", &[metric], (headings, keys.len()), rows)?;
    Ok(Table { is_ranked, findings, ..table })
}

type Measure = fn(&Runs) -> Option<f64>;

/// A column that only this table has, and which of its values are the better ones.
fn own_column(name: &str) -> Option<(Measure, Better)> {
    match name {
        "par2" => Some((Runs::par2, Better::Lower)),
        "geometric_mean" => Some((Runs::geometric_mean, Better::Lower)),
        "solved" => Some((|runs| Some(runs.solved().len() as f64), Better::Higher)),
        _ => None,
    }
}

/// The first method's lead over the second, if its interval shows one.
fn lead(analysis: &Analysis, metric: &str, keys: &[&str], methods: &[(Group, Runs)]) -> Option<String> {
    let [(first, first_runs), (second, second_runs), ..] = methods else { return None };
    let lead = pairs::against(Statistic::Mean, &second_runs.penalised(), &first_runs.penalised())?;
    let ends = lead.interval.filter(|&(low, _)| low > 0.0 && analysis.may_claim(metric, &[first, second]))?;
    let [lead, ends] = value_and_interval(lead.value, ends);
    let unit = seconds_per_unit(metric).map(|(_, unit)| format!(" {unit}")).unwrap_or_default();
    Some(format!(
        "{} solves {} of {} and has the lowest PAR2, {lead}{unit} {ends} below that of {}.",
        analysis.label(keys, first.first),
        first_runs.solved().len(),
        first_runs.len(),
        analysis.label(keys, second.first)
    ))
}
