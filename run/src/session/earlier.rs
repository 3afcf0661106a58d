//! Settles which stored results count for a plan, before its run starts.

use std::collections::{HashMap, HashSet};

use anyhow::Result;
use cutsweep_model::{Detail, Status, TrialId};
use cutsweep_pipelines::Workdir;
use cutsweep_proto::Access;
use cutsweep_proto::layout::TRIALS;
use cutsweep_store::{Store, trial_folder};
use cutsweep_sweeps::{Pipeline, Plan};

use crate::carry_over::CarryOver;
use crate::files::{checkpoints, data};
use crate::short_ids::Completion;
use crate::{Console, Request, bad_input, was_killed};

/// Gives how many results were carried over an edit.
pub(super) fn settle(request: &Request, plan: &Plan, store: &Store, console: &dyn Console) -> Result<usize> {
    let completion = Completion::find(plan, store)?;
    if !completion.whole_ids.is_empty() {
        store.complete_ids(&completion.whole_ids)?;
    }
    if let Some(note) = completion.describe() {
        console.say(&note);
    }
    let mut statuses = HashMap::new();
    if request.carry_over.is_some() || !request.rerun.is_empty() {
        store
            .visit_results(Detail::Endings, |result| _ = statuses.insert(result.id, result.ending.status))?;
    }
    let mut rerun = cutsweep_sweeps::select(plan, &request.rerun, &statuses)?;
    let mut carried_over = 0;
    if let Some(carry_over) = CarryOver::find(request, plan, store, &statuses)? {
        carry_over.apply(plan, store)?;
        console.say(&format!("Kept {}.", carry_over.describe()));
        carried_over = carry_over.results.len();
    } else {
        match data::open_question(request, plan, store, &rerun)? {
            Some(question) if request.rerun.is_empty() => return Err(bad_input(question)),
            // The user has said which trials the change concerns. The question stays open for the others.
            Some(question) => console.say(&format!("warning: {question}")),
            None => {}
        }
        rerun.extend(overwritten_in_shared_folders(plan, store)?);
    }
    if !rerun.is_empty() {
        store.mark_for_rerun(&rerun)?;
    }
    check_earlier_files(plan, store)?;
    // A run writes that file as it starts.
    let killed_runs_start =
        was_killed(store.folder()).then(|| store.folder().join(Access::FILE).metadata()?.modified());
    checkpoints::give_up_doubtful(plan, store, request.retry, killed_runs_start.transpose()?)?;
    Ok(carried_over)
}

/// Fails if a trial has to run that would miss what a sweep in its `after` wrote. It might read an old file instead.
fn check_earlier_files(plan: &Plan, store: &Store) -> Result<()> {
    let awaited = Vec::from_iter(plan.indexed_sweeps().filter(|(index, _)| plan.is_awaited(*index)));
    let with_files = if awaited.is_empty() { HashSet::new() } else { store.trials_with_files()? };
    let is_gone =
        |id: &TrialId| with_files.contains(id) && !trial_folder(store.folder(), &id.to_string()).exists();
    for (earlier, sweep) in awaited.into_iter().filter(|(index, _)| plan.ids_in(*index).iter().any(is_gone)) {
        let later = plan.indexed_sweeps().filter(|(index, _)| {
            plan.files(*index).is_some() && plan.prerequisites(*index).contains(&earlier)
        });
        let mut to_run: HashSet<TrialId> = later.flat_map(|(index, _)| plan.ids_in(index)).collect();
        store.visit_results(Detail::Endings, |result| {
            if result.ending.status == Status::Ok && !result.ending.is_marked_for_rerun {
                to_run.remove(&result.id);
            }
        })?;
        if !to_run.is_empty() {
            return Err(bad_input(format!(
                "the files that `{0}` wrote are gone from {1}, and the sweeps after it need them. Put them back, or give --rerun sweep={0}",
                sweep.name,
                store.folder().join(TRIALS).display()
            )));
        }
    }
    Ok(())
}

/// The trials that prepare files for others in the sweep's folder itself, if another version of their sweep has run since.
fn overwritten_in_shared_folders(plan: &Plan, store: &Store) -> Result<Vec<TrialId>> {
    let mut trials = Vec::new();
    for (index, sweep) in plan.indexed_sweeps().filter(|(index, _)| plan.is_awaited(*index)) {
        if matches!(sweep.pipeline(), Pipeline::Command(command) if command.workdir == Workdir::Shared) {
            let present: HashSet<TrialId> = plan.ids_in(index).into_iter().collect();
            let before = store.version_before(&sweep.name, &present)?;
            if before.edit.is_none() && !before.trials.is_empty() {
                trials.extend(present);
            }
        }
    }
    Ok(trials)
}
