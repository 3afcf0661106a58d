//! Several sweeps as one, for an item with `sweeps`. Each is a method, and they meet on their common instances.

use cutsweep_model::{ColumnInfo, DefaultReport, Notice, Role, RowTest, Rules, Sampling, SweepInfo};
use indexmap::IndexSet;
use polars_core::prelude::PolarsResult;
use polars_lazy::prelude::{IntoLazy, lit};

use super::analysis::view::View;
use super::words::listed;
use crate::files::tables::{TIME_LIMIT, optional_columns, with_own_types};
use crate::query::{ROW, number, numbered, run};
use crate::{Result, SweepFrames, Tables};

/// The fixed column that becomes a parameter.
pub(crate) const SWEEP: &str = "sweep";
/// The one time that all pipelines measure alike.
const WALL_TIME: &str = "wall_seconds";
const MAX_SHARED_METRICS: usize = 3;

/// What the sweeps' descriptions say of their rows together. It has rules only if they share a pipeline.
pub(crate) fn columns_of(members: &[&SweepInfo]) -> SweepInfo {
    let first = members[0];
    let mut info = SweepInfo {
        name: first.name.clone(),
        pipeline: first.pipeline.clone(),
        parameters: vec![ColumnInfo { role: Role::Method, ..ColumnInfo::named(SWEEP) }],
        rules: first.rules.clone().filter(|_| members.iter().all(|member| member.pipeline == first.pipeline)),
        ..SweepInfo::default()
    };
    for column in members.iter().flat_map(|member| &member.parameters) {
        info.parameters.extend(info.column(&column.name).is_none().then(|| column.clone()));
    }
    for column in members.iter().flat_map(|member| &member.metrics) {
        info.metrics.extend(info.column(&column.name).is_none().then(|| column.clone()));
    }
    for member in members {
        if info.layer_metrics.is_empty() {
            info.layer_metrics.clone_from(&member.layer_metrics);
        }
        info.step = info.step.or(member.step.clone());
        info.until = info.until.or(member.until.clone());
        info.held_out = info.held_out.or(member.held_out.clone());
        info.time_limit_millis = info.time_limit_millis.max(member.time_limit_millis);
        info.is_raced |= member.is_raced;
        info.starved_trials += member.starved_trials;
        info.agree =
            IndexSet::<String>::from_iter([info.agree, member.agree.clone()].concat()).into_iter().collect();
        if member.sampling != Sampling::Grid {
            info.sampling = member.sampling;
        }
    }
    if let Some(goals) = first.goals().filter(|_| members.iter().all(|member| member.goal == first.goal)) {
        info.set_goals(goals);
    }
    info
}

/// The rows of all `members`, and what a reader has to know of putting them together.
pub(crate) fn combine(members: &[&SweepFrames]) -> Result<(SweepFrames, Vec<String>)> {
    let mut parts = Vec::from_iter(members.iter().map(|&member| member.clone()));
    for part in &mut parts {
        part.trials = with_own_types(part.trials.clone(), &std::mem::take(&mut part.info.own_types))?;
    }
    let mut notes = Vec::from_iter(keep_time_limits(&mut parts)?);
    let shared_instances = shared_instances(&mut parts)?;
    let mut info = columns_of(&Vec::from_iter(parts.iter().map(|part| &part.info)));

    let (mut instances, mut settings) =
        (IndexSet::<String>::from_iter(shared_instances.clone()), IndexSet::new());
    for part in &parts {
        for name in View::new(part)?.swept {
            (if part.info.is_instance(name) { &mut instances } else { &mut settings })
                .insert(name.to_owned());
        }
    }
    let unshared = Vec::from_iter(instances.iter().filter(|name| !shared_instances.contains(name)));
    if !unshared.is_empty() {
        notes.push(format!(
            "Not all of the sweeps have {}, so they do not meet on the same instances.",
            listed(&unshared)
        ));
    }
    settings.retain(|name| !instances.contains(name) && info.role(name) != Role::Recorded);
    info.axes = instances.iter().cloned().chain([SWEEP.to_owned()]).chain(settings).collect();
    info.instances = Some(instances.into_iter().collect());

    let is_shared = |metric: &ColumnInfo| parts.iter().all(|part| part.has_values(&metric.name));
    info.metrics.sort_by_key(|metric| !is_shared(metric));
    if let Some(builtin) =
        parts.iter().find(|part| part.info.rules.is_some()).filter(|_| info.rules.is_none())
    {
        let shared = info.metrics.iter().filter(|metric| is_shared(metric)).take(MAX_SHARED_METRICS);
        let shown =
            [WALL_TIME.to_owned()].into_iter().chain(shared.map(|metric| metric.name.clone())).collect();
        info.rules = Some(rules_by_pipeline(&parts, shown));
        info.pipeline.clone_from(&builtin.info.pipeline);
    }

    let Tables { mut trials, layers, steps, .. } = Tables::of(&parts)?;
    for (name, internal) in optional_columns(&trials) {
        trials.rename(&name, internal.into())?;
    }
    Ok((SweepFrames { info, trials, layers, steps }, notes))
}

/// If the sweeps' limits differ, gives each row its own, and says so.
fn keep_time_limits(parts: &mut [SweepFrames]) -> PolarsResult<Option<String>> {
    if parts.iter().all(|part| part.info.time_limit_millis == parts[0].info.time_limit_millis) {
        return Ok(None);
    }
    for SweepFrames { info, trials, .. } in parts {
        let rows = numbered(trials.clone())?;
        let longest = number(&rows, WALL_TIME).max();
        let limit = info.time_limit_millis.map_or(longest, |millis| lit(millis as f64 / 1000.0));
        let limits = number(&rows, TIME_LIMIT.name()).fill_null(limit).alias(TIME_LIMIT);
        *trials = run(rows.lazy().with_column(limits))?.drop(ROW.name())?;
    }
    Ok(Some("Caution: the sweeps differ in `limits.time`, so they did not have the same chance.".to_owned()))
}

/// The parameters that name the instances of every sweep. If each has one of its own name, all get that of the first.
fn shared_instances(parts: &mut [SweepFrames]) -> PolarsResult<Vec<String>> {
    let of_part = |part: &SweepFrames| {
        let names = part.info.parameters.iter().map(|column| &column.name);
        Vec::from_iter(names.filter(|name| part.info.is_instance(name) && part.has_values(name)).cloned())
    };
    let own = Vec::from_iter(parts.iter().map(of_part));
    let is_everywhere =
        |name: &&String| parts.iter().all(|part| part.info.column(name).is_some() && part.has_values(name));
    let shared = IndexSet::<String>::from_iter(own.iter().flatten().filter(is_everywhere).cloned());
    if !shared.is_empty() || own.iter().any(|names| names.len() != 1) {
        return Ok(shared.into_iter().collect());
    }
    // A built-in pipeline's rules know the parameter by its name.
    let name = &own[parts.iter().position(|part| part.info.rules.is_some()).unwrap_or(0)][0];
    if parts.iter().zip(&own).any(|(part, own)| own[0] != *name && part.info.column(name).is_some()) {
        return Ok(Vec::new());
    }
    for (SweepFrames { info, trials, .. }, own) in parts.iter_mut().zip(&own) {
        trials.rename(&own[0], name.into())?;
        let names = info.parameters.iter_mut().map(|column| &mut column.name).chain(&mut info.axes);
        for spelled in names.filter(|spelled| **spelled == own[0]) {
            spelled.clone_from(name);
        }
        info.instances = Some(vec![name.clone()]);
    }
    Ok(vec![name.clone()])
}

/// Each built-in pipeline's rules, for its own rows alone. `shown` are the metrics of an item that names none.
fn rules_by_pipeline(parts: &[SweepFrames], shown: Vec<String>) -> Rules {
    let all = Vec::from_iter(
        parts.iter().filter_map(|part| Some((&part.info.pipeline, part.info.rules.as_ref()?))),
    );
    let within =
        |pipeline: &str, test: &RowTest| RowTest::All(vec![RowTest::is("pipeline", pipeline), test.clone()]);
    let joined = |test_of: fn(&Rules) -> &RowTest| {
        let used = all.iter().filter(|(_, rules)| *test_of(rules) != RowTest::default());
        RowTest::Any(used.map(|(pipeline, rules)| within(pipeline, test_of(rules))).collect())
    };
    let (pipeline, first) = all[0];
    Rules {
        cut_short: joined(|rules| &rules.cut_short),
        proven: joined(|rules| &rules.proven),
        guessed: joined(|rules| &rules.guessed),
        idle: first
            .idle
            .as_ref()
            .map(|idle| Notice { test: within(pipeline, &idle.test), words: idle.words.clone() }),
        advice: None,
        ratios: first.ratios.clone(),
        report: DefaultReport { tables: shown.clone(), figures: shown, ..DefaultReport::default() },
    }
}
