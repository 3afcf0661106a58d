//! Settles which stored results count for a plan, before its run starts.

use std::collections::{HashMap, HashSet};

use anyhow::Result;
use cutsweep_model::TrialId;
use cutsweep_pipelines::Workdir;
use cutsweep_proto::Access;
use cutsweep_store::Store;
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
        store.visit_results(false, |result| _ = statuses.insert(result.id, result.ending.status))?;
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
    // A run writes that file as it starts.
    let killed_runs_start =
        was_killed(store.folder()).then(|| store.folder().join(Access::FILE).metadata()?.modified());
    checkpoints::give_up_doubtful(plan, store, request.retry, killed_runs_start.transpose()?)?;
    Ok(carried_over)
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
