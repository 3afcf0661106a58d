//! Walks the points of sweeps, checks them, and gives each its trial.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use cutsweep_model::{Group, Needs, TaskVersion, TrialId, Values};
use cutsweep_pipelines::{Builtin, Input, MiplibFolder, Problem, Resolved, Resolver};

use super::inputs::Files;
use super::{Findings, Member, Planned};
use crate::id::IdBuilder;
use crate::program::Seen;
use crate::space::Point;
use crate::sweep::Work;
use crate::{Result, Sweep};

/// The scheduler looks at each different set of limits for each trial that it hands out.
const MOST_LIMITS: usize = 1000;

pub(super) fn resolve(
    sweep: &Sweep,
    point: &Point,
    load: impl FnMut(&str) -> std::result::Result<Arc<Input>, Problem>,
) -> std::result::Result<Resolved, Problem> {
    if let Work::Builtin(builtin) = sweep.work {
        return builtin.resolve(|name| point.entry(name)?.1, load);
    }
    let mut trial = Resolved { parameters: Values::default(), nulls: Vec::new(), input: None };
    for (axis, value) in &point.values {
        match value {
            Some(value) => trial.parameters.push(axis.name.clone(), value.clone()),
            None => trial.nulls.push(axis.name.clone()),
        }
    }
    Ok(trial)
}

pub(super) struct Expansion {
    resolver: Resolver,
    indices: HashMap<TrialId, u32>,
    pub trials: Vec<Planned>,
    pub members: Vec<Member>,
    pub findings: Vec<Findings>,
    pub groups: Vec<Vec<u32>>,
}

impl Expansion {
    pub fn new(miplib: MiplibFolder) -> Self {
        let resolver = Resolver::new(miplib);
        Self {
            resolver,
            indices: HashMap::new(),
            trials: Vec::new(),
            members: Vec::new(),
            findings: Vec::new(),
            groups: Vec::new(),
        }
    }

    /// The sweeps before it have been added.
    pub fn add(&mut self, sweeps: &[Sweep], index: usize) -> Result<()> {
        let sweep = &sweeps[index];
        let (mut instances, mut seen) = (HashMap::<String, Arc<Input>>::new(), Seen::new(sweep.folder()));
        let mut unused =
            if matches!(sweep.work, Work::Builtin(_)) { sweep.space.names() } else { Vec::new() };
        let (first_member, group, earlier) =
            (self.members.len(), self.group(vec![index as u32]), self.earlier(sweeps, sweep));
        let mut all_limits = HashSet::new();
        for number in 0..sweep.space.len() {
            let point = sweep.space.point(number)?;
            let placed = |problem: Problem| {
                let axis = problem.parameter.and_then(|name| point.entry(name));
                axis.map_or(&sweep.place, |(axis, _)| &axis.place).error(problem)
            };
            let load = |name: &str| match (instances.get(name), &sweep.work) {
                (None, &Work::Builtin(builtin)) => {
                    let input = self.resolver.load(builtin, sweep.folder(), name)?;
                    Ok(instances.entry(name.to_owned()).or_insert(input).clone())
                }
                _ => Ok(instances[name].clone()),
            };
            let resolved = resolve(sweep, &point, load);
            if is_excluded(sweep, &point, resolved.as_ref().ok()) {
                continue;
            }
            let (trial, at_point) = (resolved.map_err(placed)?, sweep.resources.at(&point)?);
            if all_limits.insert(at_point.limits) && all_limits.len() > MOST_LIMITS {
                return Err(sweep.place.error(format!(
                    "the sweep's trials have more than {MOST_LIMITS} different sets of limits"
                )));
            }
            let (id, cost, task_version) = match &sweep.work {
                Work::Program(program) => {
                    program.find_scripts(&trial, &mut seen.scripts);
                    let id = program.trial_id(sweep, (&point, &trial), at_point, earlier, &mut seen)?;
                    (id, 0.0, program.command.task_version())
                }
                &Work::Builtin(builtin) => {
                    unused.retain(|name| !builtin.uses(name, &trial.parameters));
                    self.check_builtin(builtin, &trial, point.seed).map_err(placed)?
                }
            };
            let member =
                Member { sweep: index as u32, trial: self.trials.len() as u32, point: number as u32 };
            self.record(Planned {
                id,
                needs: Needs { limits: at_point.limits, task_version, group },
                cost,
                member,
            });
        }
        if self.members.len() == first_member {
            return Err(sweep.place.error("`exclude` drops every point of the sweep"));
        }
        let is_awaited = sweeps.iter().any(|other| other.after().contains(&sweep.name.as_str()));
        let ids = self.members[first_member..]
            .iter()
            .map(|member| self.trials[member.trial as usize].id.0.to_vec());
        self.findings.push(Findings {
            files: Files::new(instances, seen),
            unused: unused.into_iter().map(String::from).collect(),
            limits: all_limits.into_iter().collect(),
            digest: is_awaited.then(|| hash_in_any_order(ids.collect())),
        });
        Ok(())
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

    /// Gives the trial's id, its cost, and the oldest workers that can run it.
    fn check_builtin(
        &mut self,
        builtin: Builtin,
        trial: &Resolved,
        seed: u64,
    ) -> std::result::Result<(TrialId, f32, TaskVersion), Problem> {
        self.resolver.check(builtin, trial)?;
        let mut id = IdBuilder::new(builtin.name(), builtin.revision(), seed);
        id.add_parameters(&trial.parameters, &builtin.outside_id(&trial.parameters));
        if let Some(input) = &trial.input {
            id.add(b'h', &input.hash);
        }
        Ok((id.finish(), builtin.cost(trial)? as f32, builtin.task_version(&trial.parameters)))
    }

    /// The group of the trials that just these sweeps ask for.
    fn group(&mut self, sweeps: Vec<u32>) -> Group {
        let known = self.groups.iter().rposition(|group| *group == sweeps);
        if known.is_none() {
            self.groups.push(sweeps);
        }
        Group(known.unwrap_or(self.groups.len() - 1) as u32)
    }

    fn record(&mut self, mut planned: Planned) {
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

/// An excluded point need not be a valid one, and so may have no `trial`.
fn is_excluded(sweep: &Sweep, point: &Point, trial: Option<&Resolved>) -> bool {
    sweep.space.excludes(point.seed, |name| match (trial, &sweep.work) {
        (Some(trial), Work::Builtin(builtin)) => {
            builtin.uses(name, &trial.parameters).then(|| trial.parameters.get(name))
        }
        _ => point.entry(name).map(|entry| entry.1),
    })
}

fn hash_in_any_order(mut parts: Vec<Vec<u8>>) -> blake3::Hash {
    parts.sort_unstable();
    blake3::hash(&parts.concat())
}
