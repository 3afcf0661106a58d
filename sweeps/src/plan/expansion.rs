//! Walks the points of sweeps, and collects their distinct trials.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::path::PathBuf;
use std::sync::Arc;

use cutsweep_model::{Group, Limits, SweepIndex, TrialId, TrialIndex};
use cutsweep_pipelines::DataFolder;

use super::checker::{Checked, Checker};
use super::files::SweepFiles;
use super::growth::Tables;
use super::id::{Earlier, Ids};
use super::search_start::SearchStart;
use super::{Findings, History, Member, Planned};
use crate::files::project::levels_above;
use crate::files::survey::Survey;
use crate::space::selection::OnlyValue;
use crate::{Result, Sweep};

pub(super) struct Expansion<'a> {
    pub tables: Tables,
    pub findings: Vec<Findings>,
    pub groups: Vec<Vec<SweepIndex>>,
    /// Whether each value of `only` has kept a point. One `--set only=...` serves all sweeps, so any of them counts.
    pub matched: BTreeMap<OnlyValue, bool>,
    /// The finished trials that are in the plan although `only` drops them.
    pub beyond_only: HashSet<TrialId>,
    history: &'a History,
    /// By the folder, and the levels above it.
    surveys: HashMap<(PathBuf, usize), Arc<Survey>>,
    group_numbers: HashMap<Vec<SweepIndex>, Group>,
    /// The sweeps that others come after, each with a hash of all its trials' ids once it is added.
    digests: HashMap<String, Option<Earlier>>,
}

pub(super) enum Added {
    Trials,
    /// `only` picks a part of the other sweeps, so the run does without this one.
    Nothing,
}

impl<'a> Expansion<'a> {
    pub fn new(sweeps: &[Sweep], data: DataFolder, history: &'a History) -> Self {
        Self {
            beyond_only: HashSet::new(),
            history,
            surveys: HashMap::new(),
            group_numbers: HashMap::new(),
            digests: sweeps.iter().flat_map(Sweep::after).map(|name| (name.to_owned(), None)).collect(),
            tables: Tables::new(data),
            findings: Vec::new(),
            groups: Vec::new(),
            matched: BTreeMap::new(),
        }
    }

    /// Sweeps must be added in order. `number` counts them, those that add nothing too.
    pub fn add(&mut self, sweep: &Sweep, number: usize, is_last: bool) -> Result<Added> {
        let index = SweepIndex::new(self.findings.len());
        let is_awaited = self.digests.contains_key(&sweep.name);
        let mut checker =
            Checker::new(sweep, self.files_of(sweep)?, self.earlier(sweep), self.group(vec![index]));
        let first_member = self.tables.members.len();
        let digest = match sweep.space.search() {
            Some(sample) => {
                let mut start = SearchStart {
                    sweep,
                    sample,
                    is_awaited,
                    checker: &mut checker,
                    resolver: &mut self.tables.resolver,
                };
                // A search's trials are not known beforehand, so its digest is made of its probes.
                let probes = start.probe()?;
                let earlier_trials = self.history.searches.get(number).map_or(&[][..], Vec::as_slice);
                for (number, trial) in start.first_points(earlier_trials)? {
                    self.record(index, number, trial);
                }
                self.tables.checkers.insert(index, checker.clone());
                Earlier::of_trials(&probes, Some(&sample.trials.to_le_bytes()))
            }
            None => Earlier::of_trials(&self.add_points(sweep, &mut checker, is_awaited)?, None),
        };
        for listed in sweep.space.selection.listed() {
            // A search may come to the value later.
            let is_matched = sweep.is_search() || !checker.unmatched.contains(&listed);
            *self.matched.entry(listed).or_default() |= is_matched;
        }
        if self.tables.members.len() == first_member {
            let is_only_one_left = is_last && self.findings.is_empty();
            if sweep.space.selection.has_only() && !is_only_one_left && !is_awaited {
                self.tables.checkers.remove(&index);
                return Ok(Added::Nothing);
            }
            return Err(sweep.space.selection.emptiness_error(&sweep.place));
        }
        if is_awaited {
            self.digests.insert(sweep.name.clone(), Some(digest));
        }
        if let (Some(files), Some(program)) = (&checker.files, sweep.work.program()) {
            files.decide_keeping(program.command.workdir);
        }
        self.findings.push(Findings {
            trials: self.tables.members.len() - first_member,
            remarks: checker.remarks(sweep),
            instances: checker.instances,
            file_hashes: checker.hashes,
            files: checker.files,
            earlier: checker.earlier,
            unused: checker.unused,
            file_contents: checker.contents,
            limits: checker.limits.into_iter().collect(),
            is_awaited,
        });
        Ok(Added::Trials)
    }

    /// Records every point that the sweep keeps. Gives the ids of its trials if other sweeps come after it.
    fn add_points(&mut self, sweep: &Sweep, checker: &mut Checker, is_awaited: bool) -> Result<Vec<Ids>> {
        let index = SweepIndex::new(self.findings.len());
        // A part that is run in the folder of other parts leaves their results where they are.
        let keeps_finished = sweep.space.selection.has_passing_only()
            && !sweep.is_adaptive()
            && !is_awaited
            && !self.history.endings.is_empty();
        let mut ids = Vec::new();
        for number in 0..sweep.space.len() {
            let point = sweep.space.point(number)?;
            if let Some(trial) = checker.check(sweep, &point, &mut self.tables.resolver)? {
                self.beyond_only.remove(&trial.ids.whole);
                if self.record(index, number, trial) && is_awaited {
                    ids.push(trial.ids);
                }
            } else if keeps_finished
                && let Some(trial) = checker.check_beyond_only(sweep, &point, &mut self.tables.resolver)
                && self.history.is_finished(trial.ids.whole, trial.needs.limits)
            {
                if !self.tables.indices.contains_key(&trial.ids.whole) {
                    self.beyond_only.insert(trial.ids.whole);
                }
                self.record(index, number, trial);
            }
        }
        Ok(ids)
    }

    /// `None` if the sweep runs nothing of the user's.
    fn files_of(&mut self, sweep: &Sweep) -> Result<Option<Arc<SweepFiles>>> {
        let Some(program) = sweep.work.program() else { return Ok(None) };
        let folder = sweep.folder();
        let key = (folder.to_owned(), levels_above(folder, &sweep.text));
        if !self.surveys.contains_key(&key) {
            let survey = Survey::of(folder, key.1).map_err(|cause| {
                let error =
                    sweep.place.error(format!("cannot give trials a copy of {}: {cause}", folder.display()));
                error.help("put the sweep file or the data into a folder of its own")
            })?;
            self.surveys.insert(key.clone(), Arc::new(survey));
        }
        Ok(Some(Arc::new(program.files(sweep, self.surveys[&key].clone(), self.history.outputs.clone()))))
    }

    /// A digest of the trials of the sweeps in `after`.
    fn earlier(&self, sweep: &Sweep) -> Option<Earlier> {
        let names: BTreeSet<&str> = sweep.after().into_iter().collect();
        let digests: Vec<Earlier> = names.into_iter().filter_map(|name| *self.digests.get(name)?).collect();
        (!digests.is_empty()).then(|| Earlier::of_sweeps(&digests))
    }

    /// The group of the trials that just these sweeps ask for.
    fn group(&mut self, sweeps: Vec<SweepIndex>) -> Group {
        *self.group_numbers.entry(sweeps).or_insert_with_key(|sweeps| {
            self.groups.push(sweeps.clone());
            Group(self.groups.len() as u32 - 1)
        })
    }

    /// Says whether the trial is new to the sweep.
    fn record(&mut self, sweep: SweepIndex, point: usize, checked: Checked) -> bool {
        let Checked { ids: Ids { whole: id, .. }, files, mut needs, cost } = checked;
        let next = TrialIndex::new(self.tables.trials.len());
        let trial = *self.tables.indices.entry(id).or_insert(next);
        let member = Member { sweep, trial, point: point as u32, files };
        if trial == next {
            self.tables.trials.push(Planned { id, needs, cost, member });
        } else {
            let known = &mut self.tables.trials[trial];
            known.needs.limits = known.needs.limits.larger(needs.limits);
            if known.member.sweep == sweep {
                return false;
            }
            // One sweep's reasons to stop the trial are not the other's.
            needs.limits = Limits { stop_rule: None, ..known.needs.limits };
            let owners = [&self.groups[known.needs.group.0 as usize][..], &[sweep]].concat();
            needs.group = self.group(owners);
            self.tables.trials[trial] = Planned { id, needs, cost, member };
        }
        self.tables.members.push(member);
        true
    }
}
