//! Walks the points of sweeps, and collects their distinct trials.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use cutsweep_model::{Group, SweepIndex, TrialIndex};
use cutsweep_pipelines::DataFolder;

use super::checker::{Checked, Checker};
use super::growth::Tables;
use super::inputs::Files;
use super::search_start::{EarlierTrial, SearchStart};
use super::{Findings, Member, Planned};
use crate::space::selection::OnlyValue;
use crate::{Result, Sweep};

pub(super) struct Expansion {
    pub tables: Tables,
    pub findings: Vec<Findings>,
    pub groups: Vec<Vec<SweepIndex>>,
    /// Whether each value of `only` has kept a point. One `--set only=...` serves all sweeps, so any of them counts.
    pub matched: BTreeMap<OnlyValue, bool>,
    group_numbers: HashMap<Vec<SweepIndex>, Group>,
    /// The sweeps that others come after, each with a hash of all its trials' ids once it is added.
    digests: HashMap<String, Option<blake3::Hash>>,
}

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
            tables: Tables::new(data),
            findings: Vec::new(),
            groups: Vec::new(),
            matched: BTreeMap::new(),
        }
    }

    /// Sweeps must be added in order. `earlier_trials` are a search's trials from earlier runs.
    pub fn add(&mut self, sweep: &Sweep, earlier_trials: &[EarlierTrial], is_last: bool) -> Result<Added> {
        let index = SweepIndex::new(self.findings.len());
        let first_member = self.tables.members.len();
        let mut checker = Checker::new(sweep, self.earlier(sweep), self.group(vec![index]));
        // A search's trials are not known beforehand, so its digest is made of its probes.
        let mut digest_parts = None;
        if let Some(sample) = sweep.space.search() {
            let mut start =
                SearchStart { sweep, sample, checker: &mut checker, resolver: &mut self.tables.resolver };
            digest_parts = Some(start.probe()?);
            for (number, trial) in start.first_points(earlier_trials)? {
                self.record(index, number, trial);
            }
            self.tables.checkers.insert(index, checker.clone());
        } else {
            for number in 0..sweep.space.len() {
                if let Some(trial) =
                    checker.check(sweep, &sweep.space.point(number)?, &mut self.tables.resolver)?
                {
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
        if self.tables.members.len() == first_member {
            let is_only_one_left = is_last && self.findings.is_empty();
            if sweep.space.selection.has_only() && !is_only_one_left && !is_awaited {
                self.tables.checkers.remove(&index);
                return Ok(Added::Nothing);
            }
            return Err(sweep.space.selection.emptiness_error(&sweep.place));
        }
        if let Some(digest) = self.digests.get_mut(&sweep.name) {
            let Tables { trials, members, .. } = &self.tables;
            let ids = members[first_member..].iter().map(|member| trials[member.trial].id.to_vec());
            *digest = Some(hash_in_any_order(digest_parts.unwrap_or_else(|| ids.collect())));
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

    /// A digest of the trials of the sweeps in `after`.
    fn earlier(&self, sweep: &Sweep) -> Option<blake3::Hash> {
        let names: BTreeSet<&str> = sweep.after().into_iter().collect();
        let digests: Vec<_> = names
            .into_iter()
            .filter_map(|name| Some(self.digests.get(name)?.as_ref()?.as_bytes().to_vec()))
            .collect();
        (!digests.is_empty()).then(|| hash_in_any_order(digests))
    }

    /// The group of the trials that just these sweeps ask for.
    fn group(&mut self, sweeps: Vec<SweepIndex>) -> Group {
        *self.group_numbers.entry(sweeps).or_insert_with_key(|sweeps| {
            self.groups.push(sweeps.clone());
            Group(self.groups.len() as u32 - 1)
        })
    }

    fn record(&mut self, sweep: SweepIndex, point: usize, Checked { id, mut needs, cost }: Checked) {
        let next = TrialIndex::new(self.tables.trials.len());
        let trial = *self.tables.indices.entry(id).or_insert(next);
        let member = Member { sweep, trial, point: point as u32 };
        if trial == next {
            self.tables.trials.push(Planned { id, needs, cost, member });
        } else {
            let known = &mut self.tables.trials[trial];
            known.needs.limits = known.needs.limits.larger(needs.limits);
            if known.member.sweep == sweep {
                return;
            }
            needs.limits = known.needs.limits;
            let owners = [&self.groups[known.needs.group.0 as usize][..], &[sweep]].concat();
            needs.group = self.group(owners);
            self.tables.trials[trial] = Planned { id, needs, cost, member };
        }
        self.tables.members.push(member);
    }
}

fn hash_in_any_order(mut parts: Vec<Vec<u8>>) -> blake3::Hash {
    parts.sort_unstable();
    blake3::hash(&parts.concat())
}
