//! Walks the points of sweeps, and collects their distinct trials.

use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, BTreeSet, HashMap};

use cutsweep_model::{Group, TrialId};
use cutsweep_pipelines::{DataFolder, Resolver};

use super::checker::{Checked, Checker};
use super::inputs::Files;
use super::search_start::{EarlierTrial, SearchStart};
use super::{Findings, Member, Planned};
use crate::space::selection::Listed;
use crate::{Result, Sweep};

pub(super) struct Expansion {
    pub resolver: Resolver,
    pub indices: HashMap<TrialId, u32>,
    pub trials: Vec<Planned>,
    pub members: Vec<Member>,
    pub findings: Vec<Findings>,
    pub groups: Vec<Vec<u32>>,
    /// Those of the searches, by the sweep's index, for the draws to come.
    pub checkers: HashMap<usize, Checker>,
    /// Whether each value of `only` has kept a point. One `--set only=...` serves all sweeps, so any of them counts.
    pub matched: BTreeMap<Listed, bool>,
    group_numbers: HashMap<Vec<u32>, Group>,
    /// The sweeps that others come after, each with a hash of all its trials' ids once it is added.
    digests: HashMap<String, Option<blake3::Hash>>,
}

/// What a sweep added to the expansion.
pub(super) enum Added {
    Trials,
    /// `only` picks a part of the other sweeps, so the run does without this one.
    Nothing,
}

impl Expansion {
    pub fn new(sweeps: &[Sweep], data: DataFolder) -> Self {
        Self {
            group_numbers: HashMap::new(),
            digests: sweeps.iter().flat_map(Sweep::after).map(|name| (name.to_owned(), None)).collect(),
            resolver: Resolver::new(data),
            indices: HashMap::new(),
            trials: Vec::new(),
            members: Vec::new(),
            findings: Vec::new(),
            groups: Vec::new(),
            checkers: HashMap::new(),
            matched: BTreeMap::new(),
        }
    }

    /// The sweeps before it have been added. `earlier_trials` are those that it had in earlier runs, if it is a search.
    pub fn add(&mut self, sweep: &Sweep, earlier_trials: &[EarlierTrial], is_last: bool) -> Result<Added> {
        let (index, first_member) = (self.findings.len(), self.members.len());
        let mut checker = Checker::new(sweep, self.earlier(sweep), self.group(vec![index as u32]));
        // What stands for a search's trials, which are not known beforehand.
        let mut stand_ins = None;
        if let Some(sample) = sweep.space.search() {
            let mut start =
                SearchStart { sweep, sample, checker: &mut checker, resolver: &mut self.resolver };
            stand_ins = Some(start.probe()?);
            for (number, trial) in start.first_points(earlier_trials)? {
                self.record(index, number, trial);
            }
            self.checkers.insert(index, checker.clone());
        } else {
            for number in 0..sweep.space.len() {
                if let Some(trial) = checker.check(sweep, &sweep.space.point(number)?, &mut self.resolver)? {
                    self.record(index, number, trial);
                }
            }
        }
        for listed in sweep.space.selection.listed() {
            // A search may come to the value later.
            let is_matched = sweep.is_search() || !checker.unmatched.contains(&listed);
            *self.matched.entry(listed).or_default() |= is_matched;
        }
        let is_awaited = self.digests.contains_key(&sweep.name);
        if self.members.len() == first_member {
            let is_only_one_left = is_last && index == 0;
            if sweep.space.selection.has_only() && !is_only_one_left && !is_awaited {
                self.checkers.remove(&index);
                return Ok(Added::Nothing);
            }
            return Err(sweep.space.selection.emptiness_error(&sweep.place));
        }
        let ids = self.members[first_member..]
            .iter()
            .map(|member| self.trials[member.trial as usize].id.0.to_vec());
        if let Some(digest) = self.digests.get_mut(&sweep.name) {
            *digest = Some(hash_in_any_order(stand_ins.unwrap_or_else(|| ids.collect())));
        }
        self.findings.push(Findings {
            files: Files::new(checker.instances, checker.seen),
            unused: checker.unused,
            file_contents: checker.contents,
            limits: checker.limits.into_iter().collect(),
            is_awaited,
        });
        Ok(Added::Trials)
    }

    /// Stands for the trials of the sweeps that this one comes after.
    fn earlier(&self, sweep: &Sweep) -> Option<blake3::Hash> {
        let names: BTreeSet<&str> = sweep.after().into_iter().collect();
        let digests: Vec<_> = names
            .into_iter()
            .filter_map(|name| Some(self.digests.get(name)?.as_ref()?.as_bytes().to_vec()))
            .collect();
        (!digests.is_empty()).then(|| hash_in_any_order(digests))
    }

    /// The group of the trials that just these sweeps ask for.
    fn group(&mut self, sweeps: Vec<u32>) -> Group {
        *self.group_numbers.entry(sweeps).or_insert_with_key(|sweeps| {
            self.groups.push(sweeps.clone());
            Group(self.groups.len() as u32 - 1)
        })
    }

    fn record(&mut self, sweep: usize, point: usize, Checked { id, needs, cost }: Checked) {
        let member = Member { sweep: sweep as u32, trial: self.trials.len() as u32, point: point as u32 };
        let mut planned = Planned { id, needs, cost, member };
        match self.indices.entry(planned.id) {
            Entry::Vacant(entry) => {
                entry.insert(planned.member.trial);
                self.trials.push(planned);
            }
            Entry::Occupied(entry) => {
                planned.member.trial = *entry.get();
                let index = planned.member.trial as usize;
                let known = self.trials[index];
                planned.needs.limits = known.needs.limits.larger(planned.needs.limits);
                if known.member.sweep == planned.member.sweep {
                    self.trials[index].needs.limits = planned.needs.limits;
                    return;
                }
                planned.needs.group = self.group(
                    [&self.groups[known.needs.group.0 as usize][..], &[planned.member.sweep]].concat(),
                );
                self.trials[index] = planned;
            }
        }
        self.members.push(planned.member);
    }
}

fn hash_in_any_order(mut parts: Vec<Vec<u8>>) -> blake3::Hash {
    parts.sort_unstable();
    blake3::hash(&parts.concat())
}
