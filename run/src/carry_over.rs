//! `--keep-results` and `--assume`: results that outlive an edit, on the user's word that it was harmless.
//!
//! A trial gets the result of the one in the sweep's previous version with the same seed, parameters and CPUs.
//! Files that its parameters choose must be unchanged, as another instance is another trial.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::{Path, PathBuf};

use anyhow::Result;
use cutsweep_model::text::counted;
use cutsweep_model::{Detail, Fingerprints, Status, SweepIndex, TrialId, Value, Values};
use cutsweep_store::{CarriedOver, Store, link_trial_folder};
use cutsweep_sweeps::{EarlierTrial, Member, Pipeline, Plan, Sweep};

use crate::labels::a_few;
use crate::{Request, bad_input};

#[derive(Default)]
pub struct CarryOver {
    pub results: Vec<CarriedOver>,
    /// The names of the inputs that were edited.
    edited: BTreeSet<String>,
    /// The parameters of the commands, now and before the edit.
    parameter_names: BTreeSet<String>,
    /// Whether some trial is like one of the previous version, even if it has a result by now.
    has_match: bool,
    /// The trials that get a result.
    kept: HashSet<TrialId>,
    /// The sweeps that an edit has given other trials, each with that edit. What comes `after` them saw other files.
    edits: HashMap<SweepIndex, Option<i64>>,
}

/// What two trials of a sweep must share for one's result to count for the other.
#[derive(PartialEq, Eq, Hash)]
struct Likeness {
    seed: u64,
    cpus: u32,
    parameters: Values,
}

impl Likeness {
    /// A parameter that is absent has its assumed value, in any spelling. Stored rows may lack their nulls, so those are left out.
    fn of(seed: u64, cpus: u32, parameters: &Values, assumed: &Values) -> Self {
        let all = parameters.or(assumed).sorted();
        let form = |name, value: &Value| {
            if assumed.get(name).is_some() { value.canonical() } else { value.meaning() }
        };
        Self {
            seed,
            cpus,
            parameters: all.iter().map(|(name, value)| (name, Some(form(name, value)))).collect(),
        }
    }
}

/// The values that `--assume` gives. Of two for one key, the last counts.
fn assumed(request: &Request) -> Result<Values> {
    let mut assumed = Values::default();
    for text in request.carry_over.iter().flatten() {
        let malformed = || bad_input(format!("`--assume {text}` is not of the form KEY=VALUE"));
        let (key, value) = cutsweep_sweeps::read_assignment(text).ok_or_else(malformed)?;
        assumed = Values::from_iter([(key, value)]).or(&assumed);
    }
    Ok(assumed)
}

/// The plan in which each search goes on from the points that it has in the store. Points from before an edit
/// count only if their results are carried over. A part keeps the finished trials of the rest of its sweep.
pub fn resume(request: &Request, plan: Plan, store: &Store) -> Result<Plan> {
    let assumed = assumed(request)?;
    let mut earlier = Vec::new();
    for sweep in plan.sweeps() {
        let stored = if sweep.is_search() { store.trials_ever_of(&sweep.name)? } else { Vec::new() };
        let is_carried_over =
            request.carry_over.is_some() && matches!(sweep.pipeline(), Pipeline::Command(_));
        let trial = |(id, parameters): (TrialId, Values)| EarlierTrial {
            id: (!is_carried_over).then_some(id),
            parameters: parameters.or(&assumed),
        };
        earlier.push(stored.into_iter().map(trial).collect());
    }
    let mut endings = HashMap::new();
    if plan.sweeps().iter().any(Sweep::is_part_for_now) {
        store.visit_results(Detail::Endings, |result| _ = endings.insert(result.id, result.ending))?;
    }
    Ok(plan.resumed(earlier, endings, request.retry)?)
}

fn file_name(path: &str) -> String {
    Path::new(path).file_name().unwrap_or_default().display().to_string()
}

/// The stored paths are absolute, and the sweep's folder may have moved since. So each file is listed under every
/// ending of its path, with the depth of that path and its hash. Of two files with one ending, the shallower is meant.
fn by_relative_path(files: &Fingerprints) -> HashMap<PathBuf, (usize, &str)> {
    let mut endings = HashMap::new();
    for (path, hash) in files {
        let parts = Vec::from_iter(Path::new(path).components());
        let file = (parts.len(), hash.as_str());
        for first in 0..parts.len() {
            let known = endings.entry(PathBuf::from_iter(&parts[first..])).or_insert(file);
            *known = file.min(*known);
        }
    }
    endings
}

impl CarryOver {
    /// `None` unless the request asks for it. `finished` are the trials that have a result.
    pub fn find(
        request: &Request,
        plan: &Plan,
        store: &Store,
        finished: &HashMap<TrialId, Status>,
    ) -> Result<Option<Self>> {
        let Some(assumptions) = &request.carry_over else { return Ok(None) };
        let assumed = assumed(request)?;
        let mut carry_over = Self::default();
        for members in plan.members().chunk_by(|a, b| a.sweep == b.sweep) {
            if matches!(plan.sweep(members[0].sweep).pipeline(), Pipeline::Command(_)) {
                carry_over.add_sweep(plan, store, members, &assumed, finished)?;
            }
        }
        if let Some((unknown, _)) =
            assumed.entries().find(|(key, _)| !carry_over.parameter_names.contains(*key))
        {
            return Err(bad_input(format!(
                "--assume names `{unknown}`, which is no parameter of a command, now or before the edit"
            )));
        }
        // Running now would make the results to keep those of the version before last.
        if !assumed.is_empty() && !carry_over.has_match {
            return Err(bad_input(format!(
                "with --assume {}, no trial is like a finished one from before the edit",
                assumptions.join(" ")
            )));
        }
        // Sweeps may share a trial.
        carry_over.results.sort_unstable_by_key(|result| result.to);
        carry_over.results.dedup_by_key(|result| result.to);
        Ok(Some(carry_over))
    }

    fn add_sweep(
        &mut self,
        plan: &Plan,
        store: &Store,
        members: &[Member],
        assumed: &Values,
        finished: &HashMap<TrialId, Status>,
    ) -> Result<()> {
        let index = members[0].sweep;
        let sweep = plan.sweep(index);
        self.parameter_names.extend(sweep.axes().into_iter().map(|(name, _)| name.to_owned()));
        let present = members.iter().map(|member| plan.trial(member.trial).id).collect();
        let before = store.version_before(&sweep.name, &present)?;
        let mut former = HashMap::new();
        for trial in &before.trials {
            self.parameter_names.extend(trial.parameters.entries().map(|(name, _)| name.to_owned()));
            if matches!(trial.status, Status::Ok | Status::Timeout | Status::OutOfMemory) {
                former.insert(Likeness::of(trial.seed, trial.cpus, &trial.parameters, assumed), trial.id);
            }
        }
        let files = before.code.as_ref().map(by_relative_path);
        let is_as_before = |path: &Path, hash: &str| {
            let path = path.strip_prefix(sweep.folder()).or(path.strip_prefix(".")).unwrap_or(path);
            files.as_ref().is_none_or(|files| files.get(path).is_some_and(|&(_, before)| before == hash))
        };

        let mut varying = HashSet::new();
        let is_like_earlier_sweeps = plan.prerequisites(index).iter().all(|earlier| {
            self.edits.get(earlier).is_none_or(|edit| *edit != before.edit)
                && plan.ids_in(*earlier).iter().all(|id| finished.contains_key(id) || self.kept.contains(id))
        });
        let mut is_as_it_was = before.trials.len() <= members.len();
        for &member in members {
            let trial = plan.trial(member.trial);
            let (seed, resolved) = plan.describe(member);
            let chosen = plan.chosen_files(member);
            varying.extend(chosen.iter().map(|file| file_name(&file.name())));
            let likeness =
                Likeness::of(seed, trial.needs.limits.resources.cpus, &resolved.parameters, assumed);
            let from = former.get(&likeness).copied();
            self.has_match |= from.is_some();
            let has_same_files = || {
                chosen
                    .iter()
                    .all(|file| file.hash().is_some_and(|hash| is_as_before(&file.path, &hash.to_hex())))
            };
            match from.filter(|_| is_like_earlier_sweeps && has_same_files()) {
                Some(_) if finished.contains_key(&trial.id) => {}
                Some(from) => {
                    self.kept.insert(trial.id);
                    self.results.push(CarriedOver { from, to: trial.id, parameters: resolved.parameters });
                }
                None => is_as_it_was = false,
            }
        }
        if !is_as_it_was && !before.trials.is_empty() {
            self.edits.insert(index, before.edit);
        }
        let code = plan.files(index).map(|files| files.code()).unwrap_or_default();
        let edited = code.into_iter().filter(|(path, hash)| !is_as_before(Path::new(path), hash));
        self.edited.extend(edited.map(|(path, _)| file_name(&path)).filter(|name| !varying.contains(name)));
        let (then, now) =
            (store.last_mentioned_by(&sweep.name)?, plan.files(index).map(|files| files.mentioned()));
        let is_edited = |(name, now): &(String, String)| then.get(name).is_some_and(|then| then != now);
        self.edited.extend(now.into_iter().flatten().filter(is_edited).map(|(name, _)| name));
        Ok(())
    }

    /// Such as "3 results from before the last edit of train.py".
    pub fn describe(&self) -> String {
        let of_files =
            if self.edited.is_empty() { String::new() } else { format!(" of {}", a_few(&self.edited)) };
        format!("{} from before the last edit{of_files}", counted(self.results.len(), "result"))
    }

    pub fn apply(&self, plan: &Plan, store: &Store) -> Result<()> {
        for result in &self.results {
            link_trial_folder(store.folder(), result.from, result.to);
        }
        Ok(store.carry_over(&self.results, &plan.trials().iter().map(|trial| trial.id).collect())?)
    }
}
