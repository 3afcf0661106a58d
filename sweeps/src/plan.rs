//! The distinct trials of a set of sweeps.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::SystemTime;

use cutsweep_model::{Needs, TaskVersion, TrialId, Values};
use cutsweep_pipelines::{Input, MiplibFolder, Problem, Resolved, Resolver};

use crate::files::Snapshot;
use crate::id::{IdBuilder, on_cpus};
use crate::program::Seen;
use crate::space::Point;
use crate::sweep::Work;
use crate::{Error, Fingerprints, MOST_TRIALS, Result, Sweep};

/// A trial as one sweep gives it.
#[derive(Clone, Copy, Debug)]
pub struct Member {
    /// The index of the sweep.
    pub sweep: u32,
    /// The index of the trial.
    pub trial: u32,
    point: u32,
}

/// A trial that one or more sweeps ask for.
#[derive(Clone, Copy, Debug)]
pub struct Planned {
    /// Its id.
    pub id: TrialId,
    /// With the largest limits that any of them gives it.
    pub needs: Needs,
    /// A guess at its running time; 0 where there is none.
    pub cost: f32,
    /// The last of them.
    pub member: Member,
}

/// What became of a trial's input files while it ran.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Inputs {
    /// They had the contents that its id stands for.
    Unchanged,
    /// This one has had other contents since the plan was made.
    Changed(PathBuf),
    /// One was written before the plan was made, and may have had other contents for a while.
    Unknown,
}

/// Every trial that some sweeps can ask for, all checked.
#[derive(Debug)]
pub struct Plan {
    sweeps: Vec<Sweep>,
    trials: Vec<Planned>,
    members: Vec<Member>,
    files: Vec<Files>,
    /// For each sweep, the parameters that it gives and none of its trials uses.
    unused: Vec<Vec<String>>,
    made: SystemTime,
}

/// One sweep's files, by the names that it gives them.
#[derive(Debug)]
struct Files {
    instances: HashMap<String, Arc<Input>>,
    of_command: Mutex<Seen>,
}

impl Plan {
    /// Expands `sweeps` and reads their input files.
    pub fn new(sweeps: Vec<Sweep>, miplib: MiplibFolder) -> Result<Self> {
        let points: usize = sweeps.iter().map(|sweep| sweep.space.len()).sum();
        if points > MOST_TRIALS {
            return Err(Error::new(format!(
                "together the sweeps have {points} trials; the limit is {MOST_TRIALS} (10 million)"
            )));
        }
        let mut expansion = Expansion {
            resolver: Resolver::new(miplib),
            indices: HashMap::new(),
            trials: Vec::new(),
            members: Vec::new(),
            unused: Vec::new(),
        };
        let files =
            (0..).zip(&sweeps).map(|(index, sweep)| expansion.add(index, sweep)).collect::<Result<_>>()?;
        Ok(Self {
            sweeps,
            trials: expansion.trials,
            members: expansion.members,
            files,
            unused: expansion.unused,
            made: SystemTime::now(),
        })
    }

    /// The sweeps, as given.
    pub fn sweeps(&self) -> &[Sweep] {
        &self.sweeps
    }

    /// Each distinct trial.
    pub fn trials(&self) -> &[Planned] {
        &self.trials
    }

    /// Each trial of each sweep, sweep by sweep.
    pub fn members(&self) -> &[Member] {
        &self.members
    }

    /// The parameters that a sweep gives and none of its trials uses, such as `rank` under `pruner: none`.
    pub fn unused(&self, sweep: usize) -> &[String] {
        &self.unused[sweep]
    }

    /// Whether two members of one sweep are the same point but for their seeds.
    pub(crate) fn differ_in_seed_alone(&self, one: Member, other: Member) -> bool {
        let seeds = self.sweeps[one.sweep as usize].space.seeds.count();
        one.point as usize / seeds == other.point as usize / seeds
    }

    /// A trial's seed, parameters and input file.
    pub fn describe(&self, member: Member) -> (u64, Resolved) {
        const PLANNED: &str = "the plan has resolved this point before";
        let (sweep, inputs) =
            (&self.sweeps[member.sweep as usize], &self.files[member.sweep as usize].instances);
        let point = sweep.space.point(member.point as usize).expect(PLANNED);
        (point.seed, resolve(sweep, &point, |name| Ok(inputs[name].clone())).expect(PLANNED))
    }

    /// What became of the inputs of a trial that started then and has just ended.
    /// A built-in trial's instance cannot change: the plan holds its contents.
    pub fn inputs_since(&self, member: Member, started: SystemTime) -> Inputs {
        let sweep = &self.sweeps[member.sweep as usize];
        let names = match &sweep.work {
            Work::Program(program) if !program.command.inputs.is_empty() => {
                let (seed, trial) = self.describe(member);
                program.input_names(&trial.parameters, seed)
            }
            _ => return Inputs::Unchanged,
        };
        let inputs = &mut self.seen(member.sweep as usize).inputs;
        if let Some(name) = names.iter().find(|name| inputs.has_changed(name)) {
            return Inputs::Changed(sweep.folder().join(name));
        }
        if names.iter().any(|name| self.is_older(started, inputs, name)) {
            return Inputs::Unknown;
        }
        Inputs::Unchanged
    }

    /// Whether a trial is older than this plan, as a worker of an earlier run may bring one, and the file was written meanwhile.
    fn is_older(&self, started: SystemTime, files: &Snapshot, name: &str) -> bool {
        started < self.made && files.was_written_unseen_after(name, started)
    }

    /// Looks at every input and script. Call it often, as an edit that is undone between two looks goes unseen.
    pub fn look_at_files(&self) {
        for sweep in 0..self.sweeps.len() {
            let mut seen = self.seen(sweep);
            seen.inputs.look_again();
            seen.scripts.found.look_again();
        }
    }

    /// The files in a sweep's `inputs` as they were planned, by their absolute paths.
    pub fn inputs(&self, sweep: usize) -> Fingerprints {
        let absolute = |name: String| self.sweeps[sweep].folder().join(name).display().to_string();
        self.seen(sweep)
            .inputs
            .fingerprints()
            .into_iter()
            .map(|(name, hash)| (absolute(name), hash))
            .collect()
    }

    /// The scripts that a sweep's `command` names and its `inputs` do not, as they were planned.
    pub fn scripts(&self, sweep: usize) -> Fingerprints {
        self.seen(sweep).scripts.found.fingerprints()
    }

    /// The same for a trial that started then and has just ended. A script of which it may have run
    /// another version has an empty hash.
    pub fn scripts_since(&self, sweep: usize, started: SystemTime) -> Fingerprints {
        let scripts = &mut self.seen(sweep).scripts.found;
        let mut fingerprints = scripts.fingerprints();
        for (name, hash) in &mut fingerprints {
            if self.is_older(started, scripts, name) || scripts.has_changed(name) {
                hash.clear();
            }
        }
        fingerprints
    }

    fn seen(&self, sweep: usize) -> MutexGuard<'_, Seen> {
        self.files[sweep].of_command.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Fits the ids to a folder whose results with these ids ran on so many CPUs, each more than one.
    ///
    /// Format 1 left `cpus` out of the id. Such a result keeps its id, for the trial with its `cpus`.
    /// The trial on one CPU, whose id that is elsewhere, then gets another.
    pub fn keep_stored_ids(&mut self, stored: &HashMap<TrialId, u32>) {
        let former: HashMap<TrialId, TrialId> =
            stored.iter().map(|(&id, &cpus)| (on_cpus(id, cpus), id)).collect();
        for trial in &mut self.trials {
            if trial.needs.limits.resources.cpus > 1 {
                trial.id = former.get(&trial.id).copied().unwrap_or(trial.id);
            } else if stored.contains_key(&trial.id) {
                trial.id = on_cpus(trial.id, 1);
            }
        }
    }
}

fn resolve(
    sweep: &Sweep,
    point: &Point,
    load: impl FnMut(&str) -> std::result::Result<Arc<Input>, Problem>,
) -> std::result::Result<Resolved, Problem> {
    if let Work::Builtin(builtin) = sweep.work {
        return builtin.resolve(|name| point.entry(name)?.1, load);
    }
    let mut parameters = Values::default();
    for (axis, value) in &point.values {
        if let Some(value) = value {
            parameters.push(axis.name.clone(), value.clone());
        }
    }
    Ok(Resolved { parameters, input: None })
}

struct Expansion {
    resolver: Resolver,
    indices: HashMap<TrialId, u32>,
    trials: Vec<Planned>,
    members: Vec<Member>,
    unused: Vec<Vec<String>>,
}

impl Expansion {
    fn add(&mut self, index: u32, sweep: &Sweep) -> Result<Files> {
        let mut inputs: HashMap<String, Arc<Input>> = HashMap::new();
        let mut seen = Seen::new(sweep.folder());
        let mut unused =
            if matches!(sweep.work, Work::Builtin(_)) { sweep.space.names() } else { Vec::new() };
        let members_before = self.members.len();
        for number in 0..sweep.space.len() {
            let point = sweep.space.point(number)?;
            let placed = |problem: Problem| {
                let axis = problem.parameter.and_then(|name| point.entry(name));
                axis.map_or(&sweep.place, |(axis, _)| &axis.place).error(problem)
            };
            let load = |name: &str| match (inputs.get(name), &sweep.work) {
                (None, &Work::Builtin(builtin)) => {
                    let input = self.resolver.load(builtin, sweep.folder(), name)?;
                    Ok(inputs.entry(name.to_owned()).or_insert(input).clone())
                }
                _ => Ok(inputs[name].clone()),
            };
            let resolved = resolve(sweep, &point, load);
            let value_of = |name: &str| match (&resolved, &sweep.work) {
                (Ok(trial), Work::Builtin(builtin)) => {
                    builtin.uses(name, &trial.parameters).then(|| trial.parameters.get(name))
                }
                // An excluded point need not be a valid one.
                _ => point.entry(name).map(|entry| entry.1),
            };
            if sweep.space.excludes(point.seed, value_of) {
                continue;
            }
            let trial = resolved.map_err(placed)?;
            let (id, cost, task_version) = match &sweep.work {
                Work::Program(program) => {
                    let id = program.trial_id(&trial.parameters, point.seed, sweep.folder(), &mut seen)?;
                    program.find_scripts(&trial.parameters, &mut seen.scripts);
                    let cpus = sweep.limits.resources.cpus;
                    (if cpus > 1 { on_cpus(id, cpus) } else { id }, 0.0, TaskVersion::FIRST)
                }
                &Work::Builtin(builtin) => {
                    self.resolver.check(builtin, &trial).map_err(placed)?;
                    unused.retain(|name| !builtin.uses(name, &trial.parameters));
                    let mut id = IdBuilder::new(builtin.name(), builtin.revision(), point.seed);
                    id.add_parameters(&trial.parameters, &builtin.outside_id(&trial.parameters));
                    if let Some(input) = &trial.input {
                        id.add(b'h', &input.hash);
                    }
                    (
                        id.finish(),
                        builtin.cost(&trial).map_err(placed)? as f32,
                        builtin.task_version(&trial.parameters),
                    )
                }
            };
            let member = Member { sweep: index, trial: self.trials.len() as u32, point: number as u32 };
            self.record(Planned { id, needs: Needs { limits: sweep.limits, task_version }, cost, member });
        }
        if self.members.len() == members_before {
            return Err(sweep.place.error("`exclude` drops every point of the sweep"));
        }
        seen.scripts.found.remove_those_in(&seen.inputs);
        self.unused.push(unused.into_iter().map(String::from).collect());
        Ok(Files { instances: inputs, of_command: Mutex::new(seen) })
    }

    fn record(&mut self, mut planned: Planned) {
        match self.indices.entry(planned.id) {
            Entry::Vacant(entry) => {
                entry.insert(planned.member.trial);
                self.trials.push(planned);
            }
            Entry::Occupied(entry) => {
                let known = &mut self.trials[*entry.get() as usize];
                if known.member.sweep == planned.member.sweep {
                    return;
                }
                planned.member.trial = *entry.get();
                planned.needs.limits = known.needs.limits.larger(planned.needs.limits);
                *known = planned;
            }
        }
        self.members.push(planned.member);
    }
}
