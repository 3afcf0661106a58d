//! An unfinished trial goes on from what it has written. It starts anew if that may have been made from other files.

use std::collections::{HashMap, HashSet};
use std::ffi::OsString;
use std::path::Path;
use std::time::{Instant, SystemTime};

use anyhow::Result;
use cutsweep_model::{Detail, Fingerprints, Retry};
use cutsweep_proto::layout::{TRIALS, UNFINISHED};
use cutsweep_store::Store;
use cutsweep_sweeps::{Inputs, Plan, Planned, Role};

/// The ids of the trials that have written something. The folders of reruns have endings.
fn trials_with_files(run: &Path) -> HashSet<OsString> {
    let folders = [TRIALS, UNFINISHED].into_iter().filter_map(|name| run.join(name).read_dir().ok());
    folders.flatten().flatten().filter_map(|entry| Some(entry.path().file_stem()?.to_owned())).collect()
}

/// A trial's files are in doubt if a data file that it mentions is not as the store last recorded it, or if a file that it
/// reads in place was written after `unwatched_since`.
pub(crate) fn give_up_doubtful(
    plan: &Plan,
    store: &Store,
    retry: Retry,
    unwatched_since: Option<SystemTime>,
) -> Result<()> {
    let with_files = trials_with_files(store.folder());
    let (mut doubtful, asked) = (HashMap::new(), Instant::now());
    for (index, sweep) in plan.indexed_sweeps().filter(|_| !with_files.is_empty()) {
        let Some(now) = plan.files(index).map(|files| files.mentioned()) else { continue };
        let mut edited: Fingerprints = store.last_mentioned_by(&sweep.name)?;
        edited.retain(|name, then| now.get(name).is_some_and(|now| now != then));
        if edited.is_empty() && unwatched_since.is_none() {
            continue;
        }
        for &member in &plan.members()[plan.members_of(index)] {
            let Planned { id, needs, .. } = plan.trial(member.trial);
            if with_files.contains(&OsString::from(id.to_string()))
                && let Some(files) = plan.files_of(member)
                && (files.found(Role::Mentioned).any(|file| edited.contains_key(&file.name()))
                    || unwatched_since.is_some_and(|since| files.since(since, asked) != Inputs::Unchanged))
            {
                doubtful.insert(id, needs.limits);
            }
        }
    }
    if !doubtful.is_empty() {
        store.visit_results(Detail::Endings, |result| {
            if doubtful.get(&result.id).is_some_and(|&limits| result.ending.is_reusable(limits, retry)) {
                doubtful.remove(&result.id);
            }
        })?;
        store.mark_for_rerun(&doubtful.into_keys().collect())?;
    }
    Ok(())
}
