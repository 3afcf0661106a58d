//! The best settings, each over all its own seeds and instances.

use cutsweep_model::numbers::to_digits;
use cutsweep_model::text::counted;

use super::Table;
use super::averages::tabulate;
use crate::Result;
use crate::query::column;
use crate::report::analysis::Analysis;
use crate::report::analysis::goals::Field;
use crate::report::analysis::groups::Group;
use crate::report::analysis::view::IS_STOPPED;
use crate::report::spec::Sort;
use crate::report::words::listed;

/// The settings that meet the constraints, from the best; with several goals, the Pareto front. Also gives their groups.
pub(crate) fn best(analysis: Analysis) -> Result<(Table, Vec<Group>)> {
    let (keys, mut field) = (analysis.setting_keys(), analysis.field()?);
    let mut findings = analysis.view.doubts.sentences.clone();
    let given = field.groups.list.len();
    if given < field.all {
        let has_stopped = analysis.count(column(IS_STOPPED))? > 0;
        let what =
            if has_stopped { "have a number from a trial that ran to its end" } else { "gave a number" };
        analysis.note(format!("Of {} settings, {given} {what}.", field.all));
    }
    findings.extend(on_constraints(&field));
    let goal = field.goals.first().clone();
    let sort = Sort { name: goal.metric, first: Some(goal.better) };
    let title = if field.goals.list.len() > 1 {
        findings.extend(on_front(&analysis, &field));
        field.groups.list.truncate(field.best);
        "The Pareto front"
    } else {
        field.groups.list.truncate(field.feasible);
        let crown = analysis.crown(&sort, &keys, &mut field.groups.list);
        findings.extend(
            crown.map(|crown| if field.feasible < given { format!("Among those: {crown}") } else { crown }),
        );
        "The best settings"
    };
    if !field.groups.list.is_empty() {
        analysis.note_order(&sort, &field.groups);
    }
    let (table, groups) = tabulate(analysis, title, &keys, field.groups)?;
    Ok((Table { is_ranked: true, findings, ..table }, groups))
}

fn on_constraints(field: &Field) -> Option<String> {
    let (given, constraints) = (field.groups.list.len(), field.constraints());
    if field.goals.constraints.is_empty() || given == 0 {
        return None;
    } else if field.feasible > 0 {
        let verb = if field.feasible == 1 { "has" } else { "have" };
        return Some(format!("{} of {} {verb} {constraints}.", field.feasible, counted(given, "setting")));
    }
    let average = |metric: &str| field.groups.list[0].summary(metric).estimate.map(|estimate| estimate.value);
    let nearest = field.goals.constraints.iter().filter_map(|constraint| {
        Some(format!("{} {}", constraint.metric, to_digits(average(&constraint.metric)?, 6)))
    });
    Some(format!("No setting has {constraints}. The nearest has {}.", listed(&Vec::from_iter(nearest))))
}

fn on_front(analysis: &Analysis, field: &Field) -> Option<String> {
    let metrics = Vec::from_iter(field.goals.list.iter().map(|goal| goal.metric.as_str()));
    let front = Vec::from_iter(&field.groups.list[..field.best]);
    if front.is_empty() || !metrics.iter().all(|metric| analysis.may_claim(metric, &front)) {
        return None;
    }
    let is_complete =
        |group: &Group| metrics.iter().all(|metric| analysis.score(metric, group).complete == 1.0);
    let rivals = match field.groups.list[..field.feasible].iter().all(is_complete) {
        true => "no other",
        false => "no other with as many results",
    };
    Some(format!(
        "The Pareto front of {} has {} of {}: {rivals} is better on average in one without being worse in another.",
        analysis.listed(&metrics),
        field.best,
        counted(field.feasible, "setting")
    ))
}
