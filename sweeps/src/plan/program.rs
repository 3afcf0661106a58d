//! A sweep of the user's own program: its trials' ids, and the files that they depend on.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use cutsweep_model::{TrialId, Value, Values, Word};
use cutsweep_pipelines::{Argument, Bindings, Command, Resolved};

use crate::error::Place;
use crate::inputs::scripts::ScriptSearch;
use crate::inputs::snapshot::Snapshot;
use crate::plan::id::{IdBuilder, on_cpus};
use crate::space::{Space, SweepPoint};
use crate::spec::command;
use crate::spec::resources::{PointLimits, SweepLimits};
use crate::yaml::{Fields, Node};
use crate::{Result, Sweep};

/// The variable by which a program learns its devices.
pub(crate) const DEVICES_VARIABLE: &str = "CUDA_VISIBLE_DEVICES";

/// A command, and the places of its parts in the file.
#[derive(Debug)]
pub(crate) struct Program {
    pub command: Command,
    /// False under `metrics: {}`.
    pub expects_metrics: bool,
    program_place: Place,
    input_places: Vec<Place>,
    metrics_file_place: Option<Place>,
}

/// The programs and files that were already checked.
#[derive(Clone, Debug)]
pub(crate) struct CheckedFiles {
    programs: HashSet<String>,
    /// The trial that writes each metrics file outside `{trial_dir}`.
    metrics_files: HashMap<String, TrialId>,
    /// The inputs as the trials name them.
    pub input_names: HashSet<String>,
    pub inputs: Snapshot,
    pub scripts: ScriptSearch,
}

impl CheckedFiles {
    pub fn new(folder: &Path) -> Self {
        Self {
            programs: HashSet::new(),
            metrics_files: HashMap::new(),
            input_names: HashSet::new(),
            inputs: Snapshot::new(folder),
            scripts: ScriptSearch::new(folder),
        }
    }
}

/// A file, folder or pattern that a trial depends on.
pub(crate) struct CommandInput<'a> {
    pub name: String,
    /// Whether the name depends on the point, as an instance's does and a script's does not.
    pub varies: bool,
    place: &'a Place,
}

/// A word as far as it is known before the trial has a folder or a slot.
fn planned(word: Word) -> String {
    word.fill("", "0")
}

pub(crate) fn bindings(trial: &Resolved, seed: u64) -> Bindings<'_> {
    Bindings { parameters: &trial.parameters, seed }
}

impl Program {
    pub fn read(document: &Node, fields: &Fields, space: &Space, resources: &SweepLimits) -> Result<Self> {
        let command = command::read(document, fields, space, resources)?;
        let places = |key| fields.items(key).iter().map(|item| item.place.clone());
        Ok(Self {
            expects_metrics: fields.get("metrics").is_none() || !command.patterns.is_empty(),
            program_place: places("command").next().unwrap_or(document.place.clone()),
            input_places: places("inputs").collect(),
            metrics_file_place: places("metrics_file").next(),
            command,
        })
    }

    /// Also checks that the trial's program and inputs exist. `earlier` is the digest of the sweeps in `after`.
    pub fn trial_id(
        &self,
        sweep: &Sweep,
        (point, trial): (&SweepPoint, &Resolved),
        limits: PointLimits,
        earlier: Option<blake3::Hash>,
        seen: &mut CheckedFiles,
    ) -> Result<TrialId> {
        let bindings = bindings(trial, point.seed);
        self.check_program(bindings, sweep, seen)?;
        let mut id = IdBuilder::new(Command::NAME, Command::REVISION, point.seed);
        id.add_parameters(&trial.parameters, &[]);
        self.add_command(bindings, &mut id);
        // By name, so that the list's order does not matter but swapping two files' contents does.
        let mut inputs = self.inputs(point, trial);
        inputs.sort_by(|a, b| {
            Path::new(&a.name).file_name().cmp(&Path::new(&b.name).file_name()).then(a.name.cmp(&b.name))
        });
        for CommandInput { name, place, .. } in inputs {
            let hash = seen.inputs.add_input(&name).map_err(|cause| {
                let error = place.error(format!("cannot read the input {}: {cause}", sweep.folder().join(&name).display()));
                if earlier.is_none() {
                    return error;
                }
                error.help("leave out a file that a sweep in `after` makes: an edit to that sweep runs these trials again")
            })?;
            id.add(b'h', hash.as_bytes());
            seen.input_names.insert(name);
        }
        if let Some(earlier) = earlier {
            id.add(b'A', earlier.as_bytes());
        }
        let resources = limits.limits.resources;
        if limits.states_gpus {
            if self.command.environment.iter().any(|(name, _)| name == DEVICES_VARIABLE) {
                return Err(sweep
                    .place
                    .error(format!("`gpus` sets {DEVICES_VARIABLE}, so `env` cannot set it too")));
            }
            id.add(b'g', &resources.gpus.to_le_bytes());
        }
        let id = if resources.cpus > 1 { on_cpus(id.finish(), resources.cpus) } else { id.finish() };
        self.check_metrics_file(bindings, id, seen)?;
        Ok(id)
    }

    /// An optional key adds nothing to the id unless it is used.
    fn add_command(&self, trial: Bindings, id: &mut IdBuilder) {
        let command = &self.command;
        for argument in &command.arguments {
            match argument {
                Argument::Words(words) => {
                    for word in words {
                        id.add(b'a', word.source().as_bytes());
                    }
                }
                Argument::Options => id.add(b'O', Command::OPTIONS.as_bytes()),
                Argument::Assignments => id.add(b'O', Command::ASSIGNMENTS.as_bytes()),
            }
        }
        for (name, value) in &command.environment {
            id.add(b'e', name.as_bytes());
            id.add(b'v', value.source().as_bytes());
        }
        let mut nulls: Vec<&str> =
            trial.parameters.entries().filter(|(_, value)| value.is_none()).map(|(name, _)| name).collect();
        nulls.sort_unstable();
        for name in &nulls {
            id.add(b'n', name.as_bytes());
        }
        // Hash the number of arguments: nulls and `{args}` change it without changing the templates.
        if !nulls.is_empty()
            || command.arguments.iter().any(|argument| !matches!(argument, Argument::Words(_)))
        {
            id.add(b'w', &(command.words(trial).count() as u64).to_le_bytes());
        }
        let mut patterns: Vec<_> = command.patterns.iter().collect();
        patterns.sort_unstable();
        for pattern in patterns {
            id.add(b'M', pattern.metric.as_bytes());
            id.add(if pattern.is_text { b'T' } else { b'R' }, pattern.regex.as_bytes());
        }
        if let Some(file) = &command.metrics_file {
            id.add(b'F', file.source().as_bytes());
        }
        for code in &command.ok_exit_codes {
            id.add(b'X', &code.to_le_bytes());
        }
        if let Some(step) = &command.step {
            id.add(b'S', step.as_bytes());
        }
    }

    fn check_program(&self, trial: Bindings, sweep: &Sweep, seen: &mut CheckedFiles) -> Result<()> {
        let program = self.command.words(trial).next().map(planned);
        let program = program.ok_or_else(|| {
            self.program_place.error("with the values that are null left out, `command` is empty")
        })?;
        if !seen.programs.contains(&program) {
            Command::check_program(&program, sweep.folder())
                .map_err(|cause| self.program_place.error(cause))?;
            seen.programs.insert(program);
        }
        Ok(())
    }

    /// Two trials that run at once would read each other's metrics. Slots are numbered anew on each worker.
    fn check_metrics_file(&self, trial: Bindings, id: TrialId, seen: &mut CheckedFiles) -> Result<()> {
        let Some((file, place)) = self.command.metrics_file.as_ref().zip(self.metrics_file_place.as_ref())
        else {
            return Ok(());
        };
        let name = trial
            .word(file)
            .map(planned)
            .ok_or_else(|| place.error("`metrics_file` has a parameter that is null"))?;
        if file.placeholders().any(|name| name == Command::TRIAL_DIR)
            || *seen.metrics_files.entry(name.clone()).or_insert(id) == id
        {
            return Ok(());
        }
        let error = place.error(format!(
            "several trials would write the `metrics_file` {name}, and read each other's metrics"
        ));
        Err(error.help(r#"give each its own, as in "{trial_dir}/result.json""#))
    }

    /// Notes the scripts among the trial's arguments.
    pub fn find_scripts(&self, trial: &Resolved, search: &mut ScriptSearch) {
        if search.is_over() {
            return;
        }
        // A number names no script, and would make every trial's argument a new one.
        let blanked = |value: &Value| if value.number().is_some() { "".into() } else { value.clone() };
        let texts: Values =
            trial.parameters.entries().map(|(name, value)| (name, value.map(blanked))).collect();
        for argument in self.command.words(Bindings { parameters: &texts, ..bindings(trial, 0) }) {
            search.look_at(&planned(argument));
        }
    }

    /// The entries of `inputs`, and the files that a `glob` has found.
    pub fn inputs<'a>(&'a self, point: &SweepPoint<'a>, trial: &Resolved) -> Vec<CommandInput<'a>> {
        let mut inputs = Vec::new();
        for (template, place) in self.command.inputs.iter().zip(&self.input_places) {
            let varies = template.placeholders().next().is_some();
            let names = bindings(trial, point.seed).words(template).unwrap_or_default();
            inputs.extend(names.into_iter().map(planned).map(|name| CommandInput { name, varies, place }));
        }
        for (axis, value) in point.values.iter().filter(|(axis, _)| axis.is_glob) {
            let name = value.as_ref().map(ToString::to_string).unwrap_or_default();
            if inputs.iter().all(|input| input.name != name) {
                inputs.push(CommandInput { name, varies: true, place: &axis.place });
            }
        }
        inputs
    }
}
