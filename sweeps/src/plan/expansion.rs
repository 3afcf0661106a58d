//! Walks the points of sweeps, and collects their distinct trials.

use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, HashMap};

use cutsweep_model::{Group, TrialId};
use cutsweep_pipelines::{DataFolder, Resolver};

use super::checker::{Checked, Checker};
use super::inputs::Files;
use super::search_start::{EarlierTrial, SearchStart};
use super::{Findings, Member, Planned};
use crate::selection::Listed;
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
}

/// What a sweep added to the expansion.
pub(super) enum Added {
    Trials,
    /// `only` picks a part of the other sweeps, so the run does without this one.
    Nothing,
}

impl Expansion {
    pub fn new(data: DataFolder) -> Self {
        Self {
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
    pub fn add(&mut self, sweeps: &[Sweep], index: usize, earlier_trials: &[EarlierTrial]) -> Result<Added> {
        let (sweep, first_member) = (&sweeps[index], self.members.len());
        let mut checker = Checker::new(sweep, self.earlier(sweeps, sweep), self.group(vec![index as u32]));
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
        let is_awaited = sweeps.iter().any(|other| other.after().contains(&sweep.name.as_str()));
        if self.members.len() == first_member {
            if sweep.space.selection.has_only() && sweeps.len() > 1 && !is_awaited {
                self.checkers.remove(&index);
                return Ok(Added::Nothing);
            }
            return Err(sweep.space.selection.emptiness_error(&sweep.place));
        }
        let ids = self.members[first_member..]
            .iter()
            .map(|member| self.trials[member.trial as usize].id.0.to_vec());
        self.findings.push(Findings {
            files: Files::new(checker.instances, checker.seen),
            unused: checker.unused,
            file_contents: checker.contents,
            limits: checker.limits.into_iter().collect(),
            digest: is_awaited.then(|| hash_in_any_order(stand_ins.unwrap_or_else(|| ids.collect()))),
        });
        Ok(Added::Trials)
    }

    /// Stands for the trials of the sweeps that this one comes after.
    fn earlier(&self, sweeps: &[Sweep], sweep: &Sweep) -> Option<blake3::Hash> {
        let awaited = sweeps
            .iter()
            .zip(&self.findings)
            .filter(|(other, _)| sweep.after().contains(&other.name.as_str()));
        let digests: Vec<_> =
            awaited.filter_map(|(_, findings)| Some(findings.digest?.as_bytes().to_vec())).collect();
        (!digests.is_empty()).then(|| hash_in_any_order(digests))
    }

    /// The group of the trials that just these sweeps ask for.
    fn group(&mut self, sweeps: Vec<u32>) -> Group {
        let known = self.groups.iter().rposition(|group| *group == sweeps);
        if known.is_none() {
            self.groups.push(sweeps);
        }
        Group(known.unwrap_or(self.groups.len() - 1) as u32)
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
