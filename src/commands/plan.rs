use std::collections::{HashMap, HashSet};
use std::io::{Write, stdout};
use std::sync::Arc;

use anyhow::Result;
use console::style;
use cutsweep_coordinator::Store;
use cutsweep_model::{Observation, Retry, TrialId, TrialSource};
use cutsweep_sweeps::{Member, Outline, Plan, PlanSource, Planned, Sweep};

use crate::cost::Cost;
use crate::exit::{Exit, bad_input};
use crate::folder::RunFolder;
use crate::keep::{Keeping, resume_searches};
use crate::labels::Labels;
use crate::terminal::{self, counted, strip_control_characters};
use crate::{audit, cli};

const MAX_FILES_SHOWN: usize = 10;

pub async fn plan(arguments: cli::Plan) -> Result<Exit> {
    let (mut plan, folder) = (arguments.sweeps.plan(&[])?, arguments.sweeps.folder());
    for sweep in plan.sweeps() {
        for remark in &sweep.remarks {
            match remark.is_warning {
                true => terminal::warn(&sweep.name, &remark.to_string()),
                false => terminal::say(&strip_control_characters(&format!("note: {}: {remark}", sweep.name))),
            }
        }
    }
    if let Some(warning) = plan.unmatched_warning() {
        terminal::warn("only", &warning);
    }
    let (retry, mut results) = (arguments.sweeps.retry(), Vec::new());
    if folder.join(Store::FILE).exists() {
        let mut run = RunFolder::open(&folder).await?;
        results = run.results(plan.sweeps().iter().any(Sweep::is_adaptive)).await?;
        match &run {
            RunFolder::Stored(store) => plan = resume_searches(&arguments.sweeps, plan, store)?,
            RunFolder::Live(_) if plan.sweeps().iter().any(Sweep::is_search) => {
                terminal::say("note: the run is live, so the points that `tpe` has chosen count as new here");
            }
            RunFolder::Live(_) => {}
        }
        let cpus = results.iter().map(|result| (result.id, result.ending.limits.resources.cpus));
        plan.keep_stored_ids(&cpus.filter(|&(_, cpus)| cpus > 1).collect());
        match &run {
            RunFolder::Stored(store) => {
                match Keeping::find(&arguments.sweeps, &plan, store, &statuses(&results))? {
                    Some(keeping) => {
                        keeping.tell("A run would keep");
                        let by_id: HashMap<_, _> =
                            results.iter().map(|result| (result.id, result.clone())).collect();
                        let copies = keeping.kept.iter().filter_map(|kept| {
                            Some(Observation { id: kept.to, ..by_id.get(&kept.from)?.clone() })
                        });
                        results.extend(copies);
                    }
                    None => terminal::warn_all(&audit::of_plan(&plan, store, retry)?),
                }
            }
            RunFolder::Live(_) if arguments.sweeps.keeps_results() => {
                return Err(bad_input("which results can be kept is known only once the live run has ended"));
            }
            RunFolder::Live(_) => {}
        }
    }
    let plan = Arc::new(plan);
    let rerun = cutsweep_sweeps::select(&plan, &arguments.sweeps.rerun, &statuses(&results))?;
    let (members, to_choose) = due_members(&plan, &results, retry, rerun.clone());
    let mut due: Vec<u32> = members.iter().map(|member| member.trial).collect();
    due.sort_unstable();
    due.dedup();
    let endings: HashMap<_, _> = results.into_iter().map(|result| (result.id, result.ending)).collect();
    let is_reused = |trial: u32| {
        let Planned { id, needs, .. } = &plan.trials()[trial as usize];
        !rerun.contains(id) && endings.get(id).is_some_and(|ending| ending.stands(needs.limits, retry))
    };
    let (trials, reused) =
        (due.len() + to_choose.iter().sum::<usize>(), due.iter().filter(|&&trial| is_reused(trial)).count());
    let cost = Cost::of_new_trials(&plan, &members, &to_choose, is_reused);
    let mut output = stdout().lock();
    if arguments.json {
        let hours = cost.total().map(|hours| format!(r#", "core_hours": {:?}"#, hours.0)).unwrap_or_default();
        writeln!(output, r#"{{"trials": {trials}, "new": {}, "reused": {reused}{hours}}}"#, trials - reused)?;
        return Ok(Exit::Success);
    }
    let labels = Labels::new(&plan);
    for (sweep, members) in plan.sweeps().iter().zip(members.chunk_by(|a, b| a.sweep == b.sweep)) {
        let to_choose = to_choose[members[0].sweep as usize];
        let (name, size) = (
            style(strip_control_characters(&sweep.name)).bold(),
            counted(members.len() + to_choose, "trial"),
        );
        let so_far = match sweep.is_search() {
            true if to_choose > 0 => format!(" ({to_choose} are yet to be chosen by `tpe`)"),
            false if sweep.is_adaptive() => " so far".to_owned(),
            _ => String::new(),
        };
        let Outline { seeds, axes } = plan.outline(members[0].sweep as usize);
        writeln!(
            output,
            "{name} ({}): {size}{so_far}, {}",
            sweep.pipeline().name(),
            strip_control_characters(&seeds)
        )?;
        if !sweep.after().is_empty() {
            writeln!(output, "  after {}", strip_control_characters(&sweep.after().join(", ")))?;
        }
        if let Some(hours) = cost.of_sweep(members[0].sweep as usize) {
            writeln!(output, "  its new trials take about {hours}, going by its `time_per_trial`")?;
        }
        let width = axes.iter().map(|axis| axis.0.chars().count()).max().unwrap_or(0);
        let unused = plan.unused(members[0].sweep as usize);
        for (name, values) in axes {
            let values = strip_control_characters(&values.join(", "));
            let remark = if unused.iter().any(|unused| unused == name) { " (no trial uses it)" } else { "" };
            writeln!(output, "  {name:width$}  {}{remark}", console::truncate_str(&values, 200, "…"))?;
        }
        let files = plan.file_contents(members[0].sweep as usize);
        for (name, contents) in files.iter().take(MAX_FILES_SHOWN) {
            writeln!(
                output,
                "  {}",
                console::truncate_str(&strip_control_characters(&format!("{name}: {contents}")), 300, "…")
            )?;
        }
        if files.len() > MAX_FILES_SHOWN {
            writeln!(output, "  and {}", counted(files.len() - MAX_FILES_SHOWN, "more file"))?;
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
            if let Some(launch) = plan.launch(member, "TRIAL_DIR", "SLOT") {
                let words: Vec<String> =
                    launch.arguments.iter().map(cutsweep_coordinator::shell_quoted).collect();
                let line = strip_control_characters(&words.join(" ")).replace('\n', " ");
                writeln!(output, "      {}", style(console::truncate_str(&line, 200, "…")).dim())?;
            }
        }
        writeln!(output)?;
    }
    let shared = members.len() - due.len();
    let shared =
        if shared > 0 { format!(" ({shared} more are shared between sweeps)") } else { String::new() };
    writeln!(
        output,
        "{}{shared}: {} new, {reused} reused from {}",
        counted(trials, "trial"),
        trials - reused,
        folder.display()
    )?;
    if let Some(hours) = cost.total().filter(|_| trials > reused) {
        writeln!(output, "The new trials take about {hours}.")?;
    }
    Ok(Exit::Success)
}

/// What a run would start with, given these results; and how many trials each sweep's search would add.
fn due_members(
    plan: &Arc<Plan>,
    results: &[Observation],
    retry: Retry,
    rerun: HashSet<TrialId>,
) -> (Vec<Member>, Vec<usize>) {
    let mut source = PlanSource::new(plan.clone(), retry, rerun);
    for result in results {
        source.observe(result);
    }
    let mut due: Vec<usize> = std::iter::from_fn(|| source.next_member()).collect();
    due.sort_unstable();
    let to_choose = (0..plan.sweeps().len()).map(|sweep| source.still_to_come(sweep)).collect();
    (due.into_iter().map(|index| plan.members()[index]).collect(), to_choose)
}

fn statuses(results: &[Observation]) -> HashMap<TrialId, cutsweep_model::Status> {
    results.iter().map(|result| (result.id, result.ending.status)).collect()
}
