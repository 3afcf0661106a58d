//! Results from before code entered a trial's id. Each counts for the trial with its settings, if what was recorded of
//! its code still holds. What was not recorded is taken on trust, once.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::Path;

use anyhow::Result;
use cutsweep_model::text::counted;
use cutsweep_model::{Fingerprints, TrialId};
use cutsweep_store::Store;
use cutsweep_sweeps::{KnownFile, Plan, Role};

use crate::labels::a_few;

#[derive(Default)]
pub(crate) struct Completion {
    /// The id that each such trial has from now on.
    pub whole_ids: HashMap<TrialId, TrialId>,
    /// The files that were not recorded, and how many trials depend on them.
    trusted: BTreeSet<String>,
    trusting: usize,
}

/// The hash that was recorded for the file, under whatever name the command gave it.
fn recorded<'a>(scripts: &'a Fingerprints, file: &KnownFile) -> Option<&'a String> {
    let is_file =
        |name: &Path| name.strip_prefix(".").unwrap_or(name) == file.entry.name || name == file.path;
    scripts.iter().find(|(name, _)| is_file(Path::new(name))).map(|(_, hash)| hash)
}

impl Completion {
    pub fn find(plan: &Plan, store: &Store) -> Result<Self> {
        let (mut completion, mut short_ids) = (Self::default(), store.short_ids()?);
        if short_ids.is_empty() {
            return Ok(completion);
        }
        let mut known: HashSet<TrialId> = store.trial_ids()?.into_iter().collect();
        let mut listings = HashMap::from([(None, Fingerprints::new())]);
        for key in short_ids.values().flatten().copied().collect::<HashSet<_>>() {
            listings.insert(Some(key), store.fingerprints(key)?);
        }
        for (index, _) in plan.indexed_sweeps() {
            let earlier = plan.prerequisites(index);
            if earlier.into_iter().flat_map(|sweep| plan.ids_in(sweep)).any(|id| !known.contains(&id)) {
                continue;
            }
            for &member in &plan.members()[plan.members_of(index)] {
                let whole = plan.trial(member.trial).id;
                let short =
                    plan.id_of_settings(member).filter(|&short| short == whole || !known.contains(&whole));
                let Some((short, files)) = short.zip(plan.files_of(member)) else { continue };
                let Some(scripts) = short_ids.get(&short).map(|key| &listings[key]) else { continue };
                let is_edited = |file: &KnownFile| {
                    recorded(scripts, file)
                        .is_some_and(|then| file.hash().is_none_or(|now| now.to_hex().as_str() != then))
                };
                if files.found(Role::Code).any(|file| is_edited(file)) {
                    continue;
                }
                let further = files.further_code().chain(files.found(Role::Mentioned));
                let trusted = Vec::from_iter(
                    further.filter(|file| recorded(scripts, file).is_none()).map(|file| file.name()),
                );
                completion.trusting += usize::from(!trusted.is_empty());
                completion.trusted.extend(trusted);
                completion.whole_ids.insert(short, whole);
                short_ids.remove(&short);
                known.insert(whole);
            }
        }
        Ok(completion)
    }

    /// What the user should know, if anything.
    pub fn describe(&self) -> Option<String> {
        (self.trusting > 0).then(|| {
            format!(
                "note: an earlier cutsweep did not record {} for {}. Their results are taken on trust, this once, \
                 to come from the files as they are now. If not, give --rerun all.",
                a_few(&self.trusted),
                counted(self.trusting, "trial")
            )
        })
    }
}
