//! `--keep-results` and `--assume`: results that outlive an edit, on the user's word that it was harmless.
//!
//! A trial gets the result of the one in the sweep's previous version with the same seed, parameters and CPUs.
//! The word does not cover files that its parameters choose: another instance is another trial.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::path::Path;

use anyhow::Result;
use cutsweep_coordinator::{Kept, Store, trial_folder};
use cutsweep_model::metrics::Object;
use cutsweep_model::{Status, TrialId, Value};
use cutsweep_sweeps::{EarlierTrial, Fingerprints, Member, Pipeline, Plan};

use crate::cli::Sweeps;
use crate::exit::bad_input;
use crate::terminal::{counted, say, strip_control_characters};

/// The results to carry over.
#[derive(Default)]
pub struct Keeping {
    pub kept: Vec<Kept>,
    /// The inputs whose edits they outlive.
    edited: BTreeSet<String>,
    /// Whether some trial is like one of the previous version, even if it has a result by now.
    has_match: bool,
}

/// Spells parameters so that equal ones are the same text. One that is absent has its assumed value.
fn canonical(parameters: &str, assumed: &Object) -> BTreeMap<String, String> {
    let mut all = assumed.clone();
    all.extend(serde_json::from_str::<Object>(parameters).unwrap_or_default());
    let spelled = |(name, value)| Some((name, format!("{:?}", Value::from_json(value)?.canonical())));
    all.into_iter().filter_map(spelled).collect()
}

/// The values that `--assume` gives.
fn assumed(arguments: &Sweeps) -> Result<Object> {
    let mut assumed = Object::new();
    for text in &arguments.assume {
        let malformed = || bad_input(format!("`--assume {text}` is not of the form KEY=VALUE"));
        let (key, value) = cutsweep_sweeps::read_assignment(text).ok_or_else(malformed)?;
        assumed.insert(key.to_owned(), value);
    }
    Ok(assumed)
}

/// The plan in which each search goes on from the points that it has in the store. Those from before an edit
/// count only if their results are to be kept.
pub fn resume_searches(arguments: &Sweeps, plan: Plan, store: &Store) -> Result<Plan> {
    let (assumed, mut earlier) = (assumed(arguments)?, Vec::new());
    for sweep in plan.sweeps() {
        let stored = if sweep.is_search() { store.trials_ever_of(&sweep.name)? } else { Vec::new() };
        let is_kept = arguments.keeps_results() && matches!(sweep.pipeline(), Pipeline::Command(_));
        let trial = |(id, stored): (TrialId, String)| {
            let mut parameters = assumed.clone();
            parameters.extend(serde_json::from_str::<Object>(&stored).unwrap_or_default());
            EarlierTrial { id: (!is_kept).then_some(id), parameters }
        };
        earlier.push(stored.into_iter().map(trial).collect());
    }
    Ok(plan.resumed(&earlier)?)
}

fn file_name(path: &str) -> String {
    Path::new(path).file_name().unwrap_or_default().display().to_string()
}

impl Keeping {
    /// `None` unless it is asked for. `finished` are the trials that have a result.
    pub fn find(
        arguments: &Sweeps,
        plan: &Plan,
        store: &Store,
        finished: &HashMap<TrialId, Status>,
    ) -> Result<Option<Self>> {
        if !arguments.keeps_results() {
            return Ok(None);
        }
        let assumed = assumed(arguments)?;
        let (mut keeping, mut names) = (Self::default(), BTreeSet::new());
        for members in plan.members().chunk_by(|a, b| a.sweep == b.sweep) {
            let sweep = &plan.sweeps()[members[0].sweep as usize];
            if matches!(sweep.pipeline(), Pipeline::Command(_)) {
                names.extend(sweep.axes().into_iter().map(|(name, _)| name.to_owned()));
                keeping.add_sweep(plan, store, members, &assumed, finished, &mut names)?;
            }
        }
        if let Some(unknown) = assumed.keys().find(|key| !names.contains(*key)) {
            return Err(bad_input(format!(
                "--assume names `{unknown}`, which is no parameter of a command, now or before the edit"
            )));
        }
        // Running now would make the results to keep those of the version before last.
        if !assumed.is_empty() && !keeping.has_match {
            return Err(bad_input(format!(
                "with --assume {}, no trial is like a finished one from before the edit",
                arguments.assume.join(" ")
            )));
        }
        // Sweeps may share a trial.
        keeping.kept.sort_unstable_by_key(|kept| kept.to);
        keeping.kept.dedup_by_key(|kept| kept.to);
        Ok(Some(keeping))
    }

    /// Adds the names of the previous version's parameters to `names`.
    fn add_sweep(
        &mut self,
        plan: &Plan,
        store: &Store,
        members: &[Member],
        assumed: &Object,
        finished: &HashMap<TrialId, Status>,
        names: &mut BTreeSet<String>,
    ) -> Result<()> {
        let (index, trial_of) =
            (members[0].sweep as usize, |member: &Member| plan.trials()[member.trial as usize]);
        let present = members.iter().map(|member| trial_of(member).id).collect();
        let before = store.version_before(&plan.sweeps()[index].name, &present)?;
        let mut former = HashMap::new();
        for trial in &before.trials {
            names.extend(canonical(&trial.parameters, &Object::new()).into_keys());
            if matches!(trial.status, Status::Ok | Status::Timeout | Status::OutOfMemory) {
                former.insert((trial.seed, trial.cpus, canonical(&trial.parameters, assumed)), trial.id);
            }
        }
        // By name and not by path, as the whole folder may have moved.
        let listing: Option<Fingerprints> =
            before.inputs.and_then(|listing| serde_json::from_str(&listing).ok());
        let files: Option<HashSet<_>> =
            listing.map(|listing| listing.into_iter().map(|(path, hash)| (file_name(&path), hash)).collect());
        let is_as_before = |path: &str, hash: String| {
            files.as_ref().is_none_or(|files| files.contains(&(file_name(path), hash)))
        };

        let mut varying = HashSet::new();
        for &member in members {
            let (trial, (seed, resolved)) = (trial_of(&member), plan.describe(member));
            let chosen = || plan.varying_inputs(member).into_iter().flat_map(|set| &set.files);
            varying.extend(chosen().map(|file| file_name(&file.name)));
            let (parameters, mut assumed) = (resolved.parameters.to_json(), assumed.clone());
            // A null is absent from the JSON, but is not the assumed value.
            assumed.retain(|name, _| resolved.nulls.iter().all(|null| **null != **name));
            let from =
                former.get(&(seed, trial.needs.limits.resources.cpus, canonical(&parameters, &assumed)));
            self.has_match |= from.is_some();
            if let Some(&from) = from
                && !finished.contains_key(&trial.id)
                && chosen().all(|file| is_as_before(&file.name, cutsweep_proto::hex(&file.hash)))
            {
                self.kept.push(Kept { from, to: trial.id, parameters });
            }
        }
        let edited = plan.inputs(index).into_iter().filter(|(path, hash)| !is_as_before(path, hash.clone()));
        self.edited.extend(edited.map(|(path, _)| file_name(&path)).filter(|name| !varying.contains(name)));
        Ok(())
    }

    /// `verb` is as in "Kept".
    pub fn tell(&self, verb: &str) {
        let mut edited: Vec<&str> = self.edited.iter().map(String::as_str).take(5).collect();
        edited.extend((self.edited.len() > edited.len()).then_some("…"));
        let of_files = if edited.is_empty() { String::new() } else { format!(" of {}", edited.join(", ")) };
        say(&strip_control_characters(&format!(
            "{verb} {} from before the last edit{of_files}.",
            counted(self.kept.len(), "result")
        )));
    }

    /// Also links each new trial's folder to the old one's.
    pub fn carry_out(&self, plan: &Plan, store: &Store, folder: &Path) -> Result<()> {
        for Kept { from, to, .. } in &self.kept {
            if trial_folder(folder, &from.to_string()).exists() {
                // The new trial may have begun once, and so have a folder of its own.
                let _ = std::os::unix::fs::symlink(from.to_string(), trial_folder(folder, &to.to_string()));
            }
        }
        store.keep_results(&self.kept, &plan.trials().iter().map(|trial| trial.id).collect())?;
        self.tell("Kept");
        Ok(())
    }
}
