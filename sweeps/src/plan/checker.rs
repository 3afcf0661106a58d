//! From one point of a sweep to its trial: checked, and with its id.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::sync::Arc;

use cutsweep_model::{Gpus, Group, Limits, Lookup, Needs, Sampling, TrialId, Value};
use cutsweep_pipelines::{Builtin, FileName, Input, Problem, Resolved, Resolver};

use crate::plan::files::{FilesNumber, SweepFiles};
use crate::plan::id::{Earlier, IdBuilder, Ids};
use crate::plan::program::{Checks, bindings};
use crate::space::SweepPoint;
use crate::space::axis::{Axis, a_few};
use crate::space::draws::{Draw, Stage};
use crate::space::selection::OnlyValue;
use crate::spec::sweep::Work;
use crate::{Remark, Result, Sweep};

/// The scheduler looks at each different set of limits for each trial that it hands out.
const MAX_LIMITS: usize = 1000;

/// Checks the points of one sweep, and remembers what they have shown.
#[derive(Clone, Debug)]
pub(super) struct Checker {
    pub instances: HashMap<String, Arc<Input>>,
    /// A description of each instance file's contents, by the file's name.
    pub contents: BTreeMap<String, String>,
    /// The hash of each of those files.
    pub hashes: cutsweep_model::Fingerprints,
    /// `None` for a built-in pipeline.
    pub files: Option<Arc<SweepFiles>>,
    seen: Checks,
    /// The parameters that the sweep gives and no trial has used.
    pub unused: Vec<String>,
    /// The values of `only` that have kept no point.
    pub unmatched: BTreeSet<OnlyValue>,
    /// The numbers of the entries of `exclude` that have dropped no point.
    idle_exclusions: BTreeSet<usize>,
    pub limits: HashSet<Limits>,
    /// A digest of the trials of the sweeps in `after`.
    pub earlier: Option<Earlier>,
    group: Group,
}

#[derive(Clone, Copy)]
pub(super) struct Checked {
    pub ids: Ids,
    pub files: FilesNumber,
    pub needs: Needs,
    pub cost: f32,
}

pub(super) fn resolve(
    sweep: &Sweep,
    point: &SweepPoint,
    load: impl FnMut(FileName) -> Result<Arc<Input>, Problem>,
) -> Result<Resolved, Problem> {
    if let Work::Builtin(builtin, model) = &sweep.work {
        let mut trial = builtin.resolve(|name| point.lookup(name).value(), load)?;
        if let Some(parameter) = builtin.asks_for_model(&trial.parameters) {
            let message = format!(
                "`{parameter}: command` needs your model's `command`, as in `command: [python3, model.py]`"
            );
            let model = model.as_ref().ok_or(Problem { parameter: Some(parameter), message })?;
            // The model gets what its command names, also if the pipeline has no use for it.
            let named = point
                .values
                .iter()
                .filter(|(axis, _)| axis.is_own() || model.command.has_placeholder(&axis.name));
            trial.parameters =
                trial.parameters.or(&named.map(|(axis, value)| (axis.name.clone(), value.clone())).collect());
        }
        return Ok(trial);
    }
    let parameters = point.values.iter().map(|(axis, value)| (axis.name.clone(), value.clone())).collect();
    Ok(Resolved { parameters, input: None })
}

impl Checker {
    pub fn new(
        sweep: &Sweep,
        files: Option<Arc<SweepFiles>>,
        earlier: Option<Earlier>,
        group: Group,
    ) -> Self {
        let unused = if matches!(sweep.work, Work::Builtin(..)) { sweep.space.names() } else { Vec::new() };
        Self {
            instances: HashMap::new(),
            contents: BTreeMap::new(),
            hashes: BTreeMap::new(),
            files,
            seen: Checks::default(),
            unused: unused.into_iter().map(String::from).collect(),
            unmatched: sweep.space.selection.listed().into_iter().collect(),
            idle_exclusions: (0..sweep.space.selection.exclusions().len()).collect(),
            limits: HashSet::new(),
            earlier,
            group,
        }
    }

    /// `None` if the sweep excludes the point.
    pub fn check(
        &mut self,
        sweep: &Sweep,
        point: &SweepPoint,
        resolver: &mut Resolver,
    ) -> Result<Option<Checked>> {
        let resolved = self.resolve(sweep, point, resolver);
        if !self.keeps(sweep, point, resolved.as_ref().ok()) {
            return Ok(None);
        }
        let trial = resolved.map_err(|problem| error_at_parameter(sweep, point, problem))?;
        self.check_trial(sweep, (point, &trial), resolver).map(Some)
    }

    /// The trial of a point that `only` has dropped. `None` if `exclude` or `require` drops it too, or if it is not valid.
    pub fn check_beyond_only(
        &mut self,
        sweep: &Sweep,
        point: &SweepPoint,
        resolver: &mut Resolver,
    ) -> Option<Checked> {
        let trial = self.resolve(sweep, point, resolver).ok()?;
        let seed = Value::from(point.seed);
        if sweep.space.selection.excludes(&lookup_in(sweep, point, &seed, Some(&trial)))
            || sweep.space.broken_rule(point).is_some()
        {
            return None;
        }
        self.check_trial(sweep, (point, &trial), resolver).ok()
    }

    /// A point that is dropped need not be a valid one, and so may have no `trial`.
    fn keeps(&mut self, sweep: &Sweep, point: &SweepPoint, trial: Option<&Resolved>) -> bool {
        let selection = &sweep.space.selection;
        let seed = Value::from(point.seed);
        let lookup = lookup_in(sweep, point, &seed, trial);
        if !self.idle_exclusions.is_empty() {
            for entry in selection.excluding(&lookup) {
                self.idle_exclusions.remove(&entry);
            }
        }
        if selection.drops(&lookup) || sweep.space.broken_rule(point).is_some() {
            return false;
        }
        if !self.unmatched.is_empty() {
            for listed in selection.kept_by(&lookup) {
                self.unmatched.remove(&listed);
            }
        }
        true
    }

    /// The trials of a draw that the sweep does not exclude, each with its point's number within the draw.
    pub fn check_draw(
        &mut self,
        sweep: &Sweep,
        draw: &Draw,
        resolver: &mut Resolver,
    ) -> Result<Vec<(usize, Checked)>> {
        let mut trials = Vec::new();
        for within in 0..sweep.space.points_in_draw(draw.case, draw.stage) {
            let point = sweep.space.point_of_draw(draw, within)?;
            trials.extend(self.check(sweep, &point, resolver)?.map(|trial| (within, trial)));
        }
        if draw.stage == Stage::Holdout {
            trials.iter_mut().for_each(|(_, trial)| trial.needs.limits.stop_rule = None);
        }
        Ok(trials)
    }

    /// For the entries of `exclude` that drop nothing, once all points were checked.
    pub fn remarks(&self, sweep: &Sweep) -> Vec<Remark> {
        let space = &sweep.space;
        let is_overridden =
            |wanted: &Arc<Axis>| space.axes_named(&wanted.name).any(|axis| axis.place.source.is_setting());
        let is_idle = |&entry: &usize| match &space.selection.exclusions()[entry] {
            // Another draw may come to it.
            pattern if space.sampling() != Sampling::Grid => {
                pattern.iter().any(|wanted| space.never_has(wanted))
            }
            pattern => !pattern.iter().any(|wanted| is_overridden(wanted) || &*wanted.name == "seed"),
        };
        let idle: Vec<String> = self
            .idle_exclusions
            .iter()
            .copied()
            .filter(is_idle)
            .map(|entry| (entry + 1).to_string())
            .collect();
        let remark = Remark(format!(
            "`exclude` drops no point with its entry {}. An entry lists values; to compare two parameters, write such as `require: [\"low < high\"]`.",
            a_few(idle.len(), |index| idle[index].clone()).join(", ")
        ));
        Vec::from_iter((!idle.is_empty()).then_some(remark))
    }

    /// Reads the files that a command's point names, even if it is excluded or is not valid.
    pub fn read_files(&mut self, sweep: &Sweep, point: &SweepPoint, resolver: &mut Resolver) {
        if let (Some(_), Ok(trial)) = (sweep.work.program(), self.resolve(sweep, point, resolver)) {
            let _ = self.check_trial(sweep, (point, &trial), resolver);
        }
    }

    fn resolve(
        &mut self,
        sweep: &Sweep,
        point: &SweepPoint,
        resolver: &mut Resolver,
    ) -> Result<Resolved, Problem> {
        resolve(sweep, point, |file| match (self.instances.get(&file.key()), &sweep.work) {
            (None, &Work::Builtin(builtin, _)) => {
                let input = resolver.load(builtin, sweep.folder(), file)?;
                self.contents.insert(file.name.to_owned(), input.contents.clone());
                self.hashes.insert(file.name.to_owned(), blake3::Hash::from(input.hash).to_string());
                Ok(self.instances.entry(file.key()).or_insert(input).clone())
            }
            _ => Ok(self.instances[&file.key()].clone()),
        })
    }

    fn check_trial(
        &mut self,
        sweep: &Sweep,
        (point, trial): (&SweepPoint, &Resolved),
        resolver: &mut Resolver,
    ) -> Result<Checked> {
        let mut at_point = sweep.resources.at(point)?;
        at_point.limits.stop_rule = sweep.stop_rule;
        let program = sweep.program_of(trial);
        if program.is_none() {
            (at_point.limits.resources.cpus, at_point.limits.resources.gpus) = (1, Gpus::NONE);
        }
        // A search has only a few points open at a time.
        if self.limits.insert(at_point.limits) && self.limits.len() > MAX_LIMITS && !sweep.is_search() {
            return Err(sweep
                .place
                .error(format!("the sweep's trials have more than {MAX_LIMITS} different sets of limits")));
        }
        let (of_builtin, cost) = match sweep.work {
            Work::Builtin(builtin, _) => {
                self.unused.retain(|name| !builtin.uses(name, &trial.parameters));
                let (id, cost) = check_builtin(builtin, trial, point.seed, resolver)
                    .map_err(|problem| error_at_parameter(sweep, point, problem))?;
                (Some(id), cost)
            }
            Work::Program(_) => (None, 0.0),
        };
        let (ids, files) = match (program, of_builtin, &self.files) {
            (Some(program), _, Some(files)) => {
                let (ids, number) =
                    program.ids(sweep, (point, trial), of_builtin, at_point, self.earlier, files)?;
                program.check(
                    sweep,
                    (bindings(trial, point.seed), ids.whole),
                    at_point,
                    files,
                    &mut self.seen,
                )?;
                (ids, number)
            }
            // Other trials of its sweep may have a model, and so files.
            (None, Some(id), files) => (
                id.into(),
                files.as_ref().map(|files| files.find(&[], std::iter::empty()).0).unwrap_or_default(),
            ),
            _ => unreachable!("the checker of a command is made with its files"),
        };
        Ok(Checked { ids, files, needs: Needs { limits: at_point.limits, group: self.group }, cost })
    }
}

/// What `only` and `exclude` see of a point.
fn lookup_in<'a>(
    sweep: &'a Sweep,
    point: &'a SweepPoint,
    seed: &'a Value,
    trial: Option<&'a Resolved>,
) -> impl Fn(&str) -> Lookup<'a> {
    move |name| match (trial, &sweep.work) {
        _ if name == "seed" => Lookup::Given(seed),
        (Some(trial), Work::Builtin(builtin, _)) if !builtin.uses(name, &trial.parameters) => Lookup::Absent,
        (Some(trial), Work::Builtin(..)) => Lookup::present(trial.parameters.get(name)),
        _ => point.lookup(name),
    }
}

fn error_at_parameter(sweep: &Sweep, point: &SweepPoint, problem: Problem) -> crate::Error {
    let axis = point.values.iter().find(|(axis, _)| Some(&*axis.name) == problem.parameter);
    axis.map_or(&sweep.place, |(axis, _)| &axis.place).error(problem)
}

/// Returns the trial's id and its cost.
fn check_builtin(
    builtin: Builtin,
    trial: &Resolved,
    seed: u64,
    resolver: &mut Resolver,
) -> Result<(TrialId, f32), Problem> {
    resolver.check(builtin, trial)?;
    let mut id = IdBuilder::new(builtin.name(), builtin.revision(&trial.parameters), seed);
    id.add_parameters(&trial.parameters, &builtin.outside_id(&trial.parameters));
    if let Some(input) = &trial.input {
        id.add(b'h', &input.hash);
        // No parameter's name is in the hash, and one text may be given as a cone or as points.
        for name in builtin.file_parameters().skip(1).filter(|name| trial.parameters.get(name).is_some()) {
            id.add(b'k', name.as_bytes());
        }
    }
    Ok((id.finish(), builtin.cost(trial)? as f32))
}
