use std::collections::HashMap;
use std::io::{Write, stdout};
use std::sync::Arc;

use anyhow::Result;
use console::style;
use cutsweep_coordinator::Store;
use cutsweep_model::{Observation, Retry, TrialSource};
use cutsweep_sweeps::{Member, Plan, PlanSource, Planned, Sweep};

use crate::exit::Exit;
use crate::folder::RunFolder;
use crate::labels::Labels;
use crate::terminal::{self, counted, harmless};
use crate::{audit, cli};

pub async fn plan(arguments: cli::Plan) -> Result<Exit> {
    let (mut plan, folder) = (arguments.sweeps.plan(&[])?, arguments.sweeps.folder());
    for sweep in plan.sweeps() {
        for remark in &sweep.remarks {
            match remark.is_warning {
                true => terminal::warn(&sweep.name, &remark.to_string()),
                false => terminal::say(&harmless(&format!("note: {}: {remark}", sweep.name))),
            }
        }
    }
    let (retry, mut results) = (arguments.sweeps.retry(), Vec::new());
    if folder.join(Store::FILE).exists() {
        let mut run = RunFolder::open(&folder).await?;
        results = run.results(plan.sweeps().iter().any(Sweep::is_adaptive)).await?;
        let cpus = results.iter().map(|result| (result.id, result.ending.limits.resources.cpus));
        plan.keep_stored_ids(&cpus.filter(|&(_, cpus)| cpus > 1).collect());
        if let RunFolder::Stored(store) = &run {
            terminal::warn_all(&audit::of_plan(&plan, store, retry)?);
        }
    }
    let plan = Arc::new(plan);
    let members = due_members(&plan, &results, retry);
    let mut due: Vec<u32> = members.iter().map(|member| member.trial).collect();
    due.sort_unstable();
    due.dedup();
    let endings: HashMap<_, _> = results.into_iter().map(|result| (result.id, result.ending)).collect();
    let is_reused = |&&trial: &&u32| {
        let Planned { id, needs, .. } = &plan.trials()[trial as usize];
        endings.get(id).is_some_and(|ending| ending.stands(needs.limits, retry))
    };
    let (trials, reused) = (due.len(), due.iter().filter(is_reused).count());
    let mut output = stdout().lock();
    if arguments.json {
        writeln!(output, r#"{{"trials": {trials}, "new": {}, "reused": {reused}}}"#, trials - reused)?;
        return Ok(Exit::Success);
    }
    let labels = Labels::new(&plan);
    for (sweep, members) in plan.sweeps().iter().zip(members.chunk_by(|a, b| a.sweep == b.sweep)) {
        let (name, size) = (style(harmless(&sweep.name)).bold(), counted(members.len(), "trial"));
        let so_far = if sweep.is_adaptive() { " so far" } else { "" };
        writeln!(
            output,
            "{name} ({}): {size}{so_far}, {}",
            sweep.pipeline().name(),
            harmless(&sweep.seeds())
        )?;
        let axes = sweep.axes();
        let width = axes.iter().map(|axis| axis.0.chars().count()).max().unwrap_or(0);
        let unused = plan.unused(members[0].sweep as usize);
        for (name, values) in axes {
            let values = harmless(&values.join(", "));
            let remark = if unused.iter().any(|unused| unused == name) { " (no trial uses it)" } else { "" };
            writeln!(output, "  {name:width$}  {}{remark}", console::truncate_str(&values, 200, "…"))?;
        }
        let mut examples = vec![0, members.len() / 2, members.len() - 1];
        examples.dedup();
        writeln!(output, "  for example:")?;
        for member in examples.into_iter().map(|index| members[index]) {
            writeln!(
                output,
                "    {}  {}",
                plan.trials()[member.trial as usize].id.short(),
                labels.of(&plan, member)
            )?;
        }
        writeln!(output)?;
    }
    let shared = members.len() - trials;
    let shared =
        if shared > 0 { format!(" ({shared} more are shared between sweeps)") } else { String::new() };
    writeln!(
        output,
        "{}{shared}: {} new, {reused} reused from {}",
        counted(trials, "trial"),
        trials - reused,
        folder.display()
    )?;
    Ok(Exit::Success)
}

/// What a run would start with, given these results.
fn due_members(plan: &Arc<Plan>, results: &[Observation], retry: Retry) -> Vec<Member> {
    let mut source = PlanSource::new(plan.clone(), retry);
    for result in results {
        source.observe(result);
    }
    let mut due: Vec<usize> = std::iter::from_fn(|| source.next_member()).collect();
    due.sort_unstable();
    due.into_iter().map(|index| plan.members()[index]).collect()
}
