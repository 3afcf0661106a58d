//! A data file that the code merely mentions may be an input or an old output. Once it has changed, the user has to say which.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::Path;

use anyhow::Result;
use cutsweep_model::text::{counted, strip_control_characters};
use cutsweep_model::{Fingerprints, Retry, SweepIndex, TrialId};
use cutsweep_store::Store;
use cutsweep_sweeps::{Plan, Role};

use crate::Request;
use crate::labels::a_few;

/// The question to the user, if a result that the plan would reuse was made with other data files.
/// The trials in `rerun` are not reused.
pub(crate) fn open_question(
    request: &Request,
    plan: &Plan,
    store: &Store,
    rerun: &HashSet<TrialId>,
) -> Result<Option<String>> {
    // Whoever asks for some trials to run again has often just supplied a file for them. The next plain run asks about it.
    let concern =
        if rerun.is_empty() && request.retry == Retry::Never { Concern::AnyChange } else { Concern::Edits };
    if plan.all_files().next().is_none() {
        return Ok(None);
    }
    let mut made_with = store.mentioned_by_results()?;
    made_with.retain(|trial, _| !rerun.contains(trial));
    let mut listings = HashMap::new();
    for &key in made_with.values().collect::<HashSet<_>>() {
        listings.insert(key, store.fingerprints(key)?);
    }
    for (index, sweep) in plan.indexed_sweeps() {
        let (mut changed, mut results) = (BTreeSet::new(), 0);
        let mut differences = HashMap::new();
        for &member in &plan.members()[plan.members_of(index)] {
            let Some(key) = made_with.get(&plan.trial(member.trial).id) else { continue };
            let difference = differences
                .entry(key)
                .or_insert_with(|| Difference::of(plan, index, &listings[key], concern));
            let Some(files) = plan.files_of(member).filter(|_| !difference.is_empty()) else { continue };
            let own = files
                .found(Role::Mentioned)
                .map(|file| file.name())
                .filter(|name| difference.changed.contains(name));
            let own: Vec<String> = own.chain(difference.removed.iter().cloned()).collect();
            results += usize::from(!own.is_empty());
            // Where a file has come or gone, the code reads its whole folder.
            let folder_if_new = |name: String| match Path::new(&name)
                .parent()
                .filter(|folder| folder.file_name().is_some())
            {
                Some(folder) if !listings[key].contains_key(&name) || difference.removed.contains(&name) => {
                    folder.display().to_string()
                }
                _ => name,
            };
            changed.extend(own.into_iter().map(folder_if_new));
        }
        if results > 0 {
            return Ok(Some(question(&sweep.name, &changed, results)));
        }
    }
    Ok(None)
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Concern {
    Edits,
    /// Also files that are new or gone.
    AnyChange,
}

/// How the files that a sweep mentions differ from an earlier listing.
#[derive(Default)]
struct Difference {
    changed: HashSet<String>,
    removed: Vec<String>,
}

impl Difference {
    fn of(plan: &Plan, sweep: SweepIndex, then: &Fingerprints, concern: Concern) -> Self {
        let Some(files) = plan.files(sweep) else { return Self::default() };
        let is_any = concern == Concern::AnyChange;
        let is_removed = |name: &&String| {
            is_any
                && !files.survey.folder.join(name).exists()
                && files.mentions_it_or_its_folder(Path::new(name))
        };
        let changed = files
            .mentioned()
            .into_iter()
            .filter(|(name, now)| then.get(name).map_or(is_any, |then| then != now));
        Self {
            changed: changed.map(|(name, _)| name).collect(),
            removed: then.keys().filter(is_removed).cloned().collect(),
        }
    }

    fn is_empty(&self) -> bool {
        self.changed.is_empty() && self.removed.is_empty()
    }
}

fn question(sweep: &str, files: &BTreeSet<String>, results: usize) -> String {
    let shown = a_few(files);
    let list = if files.len() > 3 { "FILE, FOLDER or PATTERN" } else { &shown };
    let (verb, pronoun) = if files.len() == 1 { ("has", "it") } else { ("have", "them") };
    strip_control_characters(&format!(
        "{shown} {verb} changed since {} of `{sweep}` {} made, and the code mentions {pronoun}.\n  \
         If the trials read {pronoun}, add `inputs: [{list}]`. They run again, now and after each change.\n  \
         If not, as for an output, add `ignore: [{list}]`.",
        counted(results, "result"),
        if results == 1 { "was" } else { "were" },
    ))
}
