//! Which results of one source can count for a plan.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::Result;
use cutsweep_model::text::counted;
use cutsweep_model::{Fingerprints, Limits, Outcome, OverSteps, Record, Retry, Status, SweepIndex, TrialId};
use cutsweep_pipelines::Workdir;
use cutsweep_results::SweepFrames;
use cutsweep_store::{Attachments, Imported, Logs, Store};
use cutsweep_sweeps::{KnownFile, Member, Plan, Role, SweepFiles};

use crate::bad_input;
use crate::files::tree::Tree;
use crate::labels::a_few;
use crate::short_ids::Completion;
use crate::source::{Source, folder_of};

#[derive(Default)]
pub(super) struct Offers {
    pub path: PathBuf,
    /// Where the trials' files are.
    pub folder: Option<PathBuf>,
    pub results: BTreeMap<SweepIndex, Vec<Imported>>,
    /// For each sweep that others come after, when each of its results began, offered or not.
    pub awaited_starts: HashMap<SweepIndex, Vec<(TrialId, Option<i64>)>>,
    /// How many results it has that are not offered, for each reason.
    other_trials: usize,
    unfinished: usize,
    without_files: usize,
    without_curves: usize,
    of_other_data: usize,
    /// The data files that differ.
    other_data: BTreeSet<String>,
    /// Whether some result does not say which versions of them it had.
    has_unrecorded_data: bool,
}

/// Finds the sweep that would ask for a result.
struct Demand<'a> {
    plan: &'a Plan,
    members: HashMap<TrialId, Member>,
    /// For a file's name and an earlier fingerprint, whether it is still that.
    verdicts: HashMap<(PathBuf, String), bool>,
}

impl Demand<'_> {
    /// A sweep that chooses its trials as it goes may ask for any that it has had under its name.
    fn sweep_for(&self, record: &Record) -> Option<(SweepIndex, Option<Member>)> {
        if let Some(&member) = self.members.get(&record.id) {
            return Some((member.sweep, Some(member)));
        }
        let mut searches = self
            .plan
            .indexed_sweeps()
            .filter(|(_, sweep)| sweep.is_search() && sweep.pipeline().name() == record.pipeline);
        searches.find(|(_, sweep)| sweep.name == record.sweep).map(|(index, _)| (index, None))
    }

    /// The data files that the trial's code mentions, and that are not as in `then`.
    fn changed_data(
        &mut self,
        sweep: SweepIndex,
        member: Option<Member>,
        then: &Fingerprints,
    ) -> Vec<String> {
        let member = member.or_else(|| self.plan.members()[self.plan.members_of(sweep)].first().copied());
        let Some(files) = member.and_then(|member| self.plan.files_of(member)) else { return Vec::new() };
        let mut is_as_then = |file: &KnownFile| {
            then.get(&file.name()).is_some_and(|then| {
                *self
                    .verdicts
                    .entry((file.path.clone(), then.clone()))
                    .or_insert_with(|| SweepFiles::is_version(file, then))
            })
        };
        files.found(Role::Mentioned).filter(|file| !is_as_then(file)).map(|file| file.name()).collect()
    }
}

impl Offers {
    pub fn read(path: &Path, plan: &Plan) -> Result<Self> {
        let mut offers = Self { path: path.to_owned(), folder: folder_of(path), ..Self::default() };
        let members = plan.trials().iter().map(|trial| (trial.id, trial.member)).collect();
        let mut demand = Demand { plan, members, verdicts: HashMap::new() };
        match Source::open(path)? {
            Source::Store(store) => offers.read_store(&store, &mut demand)?,
            Source::Tables(sweeps, _) if sweeps.is_empty() => {
                return Err(bad_input(format!("{} has no results of trials", path.display())));
            }
            Source::Tables(sweeps, logs) => {
                for sweep in &sweeps {
                    offers.read_table(sweep, logs.as_ref(), &mut demand)?;
                }
            }
        }
        Ok(offers)
    }

    fn read_store(&mut self, store: &Store, demand: &mut Demand) -> Result<()> {
        let completion = Completion::find(demand.plan, store)?;
        let mut listings = HashMap::new();
        for key in HashSet::<_>::from_iter(store.mentioned_by_results()?.into_values()) {
            listings.insert(key, store.fingerprints(key)?);
        }
        // A larger file has its hash only with its sweep, and its time of modification differs on each machine.
        for sweep in store.sweeps()? {
            let (last, hashes) =
                (store.last_mentioned_by(&sweep.info.name)?, sweep.info.mentioned.unwrap_or_default());
            for (name, fingerprint) in
                listings.values_mut().flatten().filter(|(name, own)| last.get(*name) == Some(own))
            {
                *fingerprint = hashes.get(name).unwrap_or(fingerprint).clone();
            }
        }
        Ok(store.visit_whole_results(|mut record, attachments| {
            record.id = completion.whole_ids.get(&record.id).copied().unwrap_or(record.id);
            self.consider(
                record,
                attachments,
                attachments.mentioned.and_then(|key| listings.get(&key)),
                demand,
            );
        })?)
    }

    fn read_table(&mut self, sweep: &SweepFrames, logs: Option<&Logs>, demand: &mut Demand) -> Result<()> {
        let (info, plan) = (&sweep.info, demand.plan);
        let target = plan
            .sweeps()
            .iter()
            .find(|own| own.name == info.name)
            .or(plan.sweeps().first())
            .map(|own| own.info(&[]))
            .unwrap_or_default();
        let parameters = Vec::from_iter(target.given_parameters().map(|column| column.name.as_str()));
        let needs_curves =
            target.step.is_some() && [info.over_steps, target.over_steps].contains(&OverSteps::Best);
        let mut failure = None;
        sweep.visit_records(&parameters, |mut record| {
            let Some(outcome) = record.outcome.as_mut() else { return };
            if needs_curves && !sweep.has_steps() {
                return self.without_curves += 1;
            }
            keep_proven_limit(outcome);
            let log = logs.map_or(Ok(None), |logs| logs.of(record.id, outcome.started_at_micros));
            let log = log.map_err(|error| failure = Some(error)).ok().flatten();
            // A merged folder has the files of each result whose log it has.
            let has_files = log.is_none()
                && demand.members.get(&record.id).is_some_and(|member| plan.is_awaited(member.sweep))
                || self.has_folder_of(record.id);
            let attachments =
                Attachments { log: log.as_deref().unwrap_or_default(), has_files, mentioned: None };
            self.consider(record, attachments, info.mentioned.as_ref(), demand);
        })?;
        failure.map_or(Ok(()), |error| Err(error.into()))
    }

    fn has_folder_of(&self, trial: TrialId) -> bool {
        self.folder.as_ref().is_some_and(|folder| Tree::of_trial(folder, trial).is_some())
    }

    /// `data` has the files that its code mentioned, if those were recorded.
    fn consider(
        &mut self,
        record: Record,
        attachments: Attachments,
        data: Option<&Fingerprints>,
        demand: &mut Demand,
    ) {
        let (plan, Some(outcome)) = (demand.plan, &record.outcome) else { return };
        let Some((index, member)) = demand.sweep_for(&record) else { return self.other_trials += 1 };
        if plan.is_awaited(index) {
            self.awaited_starts.entry(index).or_default().push((record.id, outcome.started_at_micros));
        }
        let limits =
            member.map_or_else(|| plan.largest_limits(index), |member| plan.trial(member.trial).needs.limits);
        if matches!(outcome.ending.status, Status::Failed | Status::Crashed)
            || !outcome.ending.is_reusable(limits, Retry::Failed)
        {
            return self.unfinished += 1;
        }
        let sweep = plan.sweep(index);
        let lacks_files = || {
            attachments.has_files && !self.has_folder_of(record.id)
                || sweep.command().is_some_and(|command| command.workdir == Workdir::Shared)
        };
        if plan.is_awaited(index) && lacks_files() {
            return self.without_files += 1;
        }
        let changed = demand.changed_data(index, member, data.unwrap_or(&Fingerprints::default()));
        if !changed.is_empty() {
            self.other_data.extend(changed);
            self.has_unrecorded_data |= data.is_none();
            return self.of_other_data += 1;
        }
        let mut result = Imported::new(&record, outcome, attachments);
        result.sweep.clone_from(&sweep.name);
        result.ending.limits.resources.cpus = limits.resources.cpus;
        self.results.entry(index).or_default().push(result);
    }

    /// Why it has given no more. `known` of its results were no news, and `orphans` came after results that do not count.
    pub fn explanation(&self, known: usize, orphans: usize) -> String {
        let which = if self.has_unrecorded_data { "an unrecorded version of" } else { "another" };
        let data = format!(
            "made with {which} {}; `ignore` names a file that trials do not read",
            a_few(&self.other_data)
        );
        let reasons = [
            (known, "here already"),
            (self.other_trials, "of other parameters, seeds, code or `env`"),
            (self.unfinished, "failed, or cut short by another limit"),
            (self.without_files, "without the files that later sweeps need"),
            (self.without_curves, "without the curves that `over_steps` needs"),
            (self.of_other_data, &data),
            (orphans, "made after other results of the sweeps in `after` than the run has"),
        ];
        let given = reasons.iter().filter(|(count, _)| *count > 0);
        given.map(|(count, reason)| format!("\n  Left {}: {reason}.", counted(*count, "result"))).collect()
    }
}

/// A table does not say which limit ended a trial. One that ran for its whole time has shown that it needs more.
fn keep_proven_limit(Outcome { ending, wall_seconds, .. }: &mut Outcome) {
    match ending.status {
        Status::Timeout => {
            let ran = wall_seconds
                .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
                .unwrap_or_default();
            ending.limits = Limits {
                time: Some(ending.limits.time.map_or(ran, |limit| limit.min(ran))),
                ..ending.limits
            };
        }
        Status::Stopped | Status::OutOfMemory => ending.is_marked_for_rerun = true,
        _ => {}
    }
}
