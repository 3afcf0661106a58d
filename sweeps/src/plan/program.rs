//! A sweep of the user's own program: its trials' ids, and the files that they depend on.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use cutsweep_model::containers::{LIMITS_DO_NOT_REACH, starts_container};
use cutsweep_model::{TrialId, Value, Word};
use cutsweep_pipelines::{Argument, Bindings, Command, Resolved, Workdir};
use globset::GlobSet;

use crate::error::Place;
use crate::files::finder::{Finder, Input};
use crate::files::survey::Survey;
use crate::plan::files::{FilesNumber, SweepFiles};
use crate::plan::id::{Earlier, IdBuilder, Ids, on_cpus};
use crate::space::{Space, SweepPoint};
use crate::spec::command;
use crate::spec::files::read_ignored;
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
    ignored: GlobSet,
    program_place: Place,
    input_places: Vec<Place>,
    metrics_file_place: Option<Place>,
}

/// What the checks of a sweep's earlier trials have found.
#[derive(Clone, Debug, Default)]
pub(crate) struct Checks {
    programs: HashSet<String>,
    /// The trial that writes each metrics file that other trials could reach.
    metrics_files: HashMap<String, TrialId>,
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
    word.fill("{trial_dir}", "0")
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
            ignored: read_ignored(fields, command.metrics_file.as_ref())?,
            program_place: places("command").next().unwrap_or(document.place.clone()),
            input_places: places("inputs").collect(),
            metrics_file_place: places("metrics_file").next(),
            command,
        })
    }

    pub fn files(&self, sweep: &Sweep, survey: Arc<Survey>, outputs: Arc<BTreeSet<PathBuf>>) -> SweepFiles {
        let finder =
            Finder::new(&sweep.name, survey.clone(), self.command.workdir, self.ignored.clone(), outputs);
        SweepFiles::new(survey, finder)
    }

    /// Also finds the trial's files, and checks that its inputs exist. For a model, `of_builtin` is the id without it.
    pub fn ids(
        &self,
        sweep: &Sweep,
        (point, trial): (&SweepPoint, &Resolved),
        of_builtin: Option<TrialId>,
        limits: PointLimits,
        earlier: Option<Earlier>,
        files: &SweepFiles,
    ) -> Result<(Ids, FilesNumber)> {
        let (names, inputs) = self.read_inputs(sweep, (point, trial), files)?;
        let mut id = of_builtin.map_or_else(
            || {
                let mut id = IdBuilder::new(Command::NAME, Command::REVISION, point.seed);
                id.add_parameters(&trial.parameters, &[]);
                id
            },
            IdBuilder::refining,
        );
        self.add_command(bindings(trial, point.seed), &mut id);
        for input in &inputs {
            id.add(b'h', input.hash.as_bytes());
        }
        let resources = limits.limits.resources;
        let finish = |mut id: IdBuilder, earlier: Option<blake3::Hash>| {
            if let Some(earlier) = earlier {
                id.add(b'A', earlier.as_bytes());
            }
            if resources.gpus.is_share() {
                id.add(b'g', format!("{} thousandths", resources.gpus.thousandths).as_bytes());
            } else if limits.states_gpus {
                id.add(b'g', &resources.gpus.devices().to_le_bytes());
            }
            if resources.cpus > 1 { on_cpus(id.finish(), resources.cpus) } else { id.finish() }
        };
        let of_settings = earlier.map(|earlier| finish(id.clone(), Some(earlier.of_settings)));
        let before_code = finish(id, earlier.map(|earlier| earlier.whole));

        let texts = self.texts(trial, point.seed).filter(|text| !names.contains(text));
        let (number, found) = files.find(&inputs, texts);
        let mut id = IdBuilder::refining(before_code);
        // A model is given only the values that its command names.
        let is_given = |name: &str| of_builtin.is_none() || self.command.has_placeholder(name);
        let has_spellings = id.add_spellings(trial.parameters.iter().filter(|(name, _)| is_given(name)));
        if let Some(code) = found.digest {
            id.add(b'C', code.as_bytes());
        }
        let whole = if has_spellings || found.digest.is_some() { id.finish() } else { before_code };
        Ok((Ids { whole, of_settings: of_settings.unwrap_or(before_code), has_spellings }, number))
    }

    /// The names of the trial's inputs, and what they hold.
    fn read_inputs(
        &self,
        sweep: &Sweep,
        (point, trial): (&SweepPoint, &Resolved),
        files: &SweepFiles,
    ) -> Result<(Vec<String>, Vec<Input>)> {
        // By name, so that the list's order does not matter but swapping two files' contents does.
        let mut inputs = self.inputs(point, trial);
        inputs.sort_by(|a, b| {
            Path::new(&a.name).file_name().cmp(&Path::new(&b.name).file_name()).then(a.name.cmp(&b.name))
        });
        let read = |CommandInput { name, place, .. }| {
            let input = files.input(&name).map_err(|cause| {
                let error = place.error(format!("cannot read the input {}: {cause}", sweep.folder().join(&name).display()));
                if sweep.after.is_empty() {
                    return error;
                }
                error.help("leave out a file that a sweep in `after` makes: an edit to that sweep runs these trials again")
            })?;
            Ok((name, input))
        };
        inputs.into_iter().map(read).collect()
    }

    /// All that could name a file to the program: its arguments, its variables and its parameters.
    pub fn texts<'a>(&'a self, trial: &'a Resolved, seed: u64) -> impl Iterator<Item = String> {
        let bindings = bindings(trial, seed);
        let variables = self.command.environment.iter().filter_map(move |(_, value)| bindings.word(value));
        let values = trial.parameters.iter().flat_map(|(_, value)| value.items()).filter_map(Value::text);
        self.command.words(bindings).chain(variables).map(planned).chain(values.map(String::from))
    }

    /// Checks that the trial can start, can be held to its limits, and has its metrics to itself.
    pub fn check(
        &self,
        sweep: &Sweep,
        (trial, id): (Bindings, TrialId),
        limits: PointLimits,
        files: &SweepFiles,
        seen: &mut Checks,
    ) -> Result<()> {
        if limits.states_gpus && self.command.environment.iter().any(|(name, _)| name == DEVICES_VARIABLE) {
            return Err(sweep
                .place
                .error(format!("`gpus` sets {DEVICES_VARIABLE}, so `env` cannot set it too")));
        }
        if limits.limits.needs_measuring() {
            let words: Vec<String> = self.command.words(trial).map(planned).collect();
            if starts_container(words.iter().map(String::as_str)) {
                return Err(self.program_place.error(LIMITS_DO_NOT_REACH));
            }
        }
        self.check_program(trial, sweep, seen)?;
        self.check_metrics_file(trial, id, &files.survey, seen)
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
                Argument::JoinedOptions => id.add(b'O', Command::JOINED_OPTIONS.as_bytes()),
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
            id.add(b'w', &(command.length(trial) as u64).to_le_bytes());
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

    fn check_program(&self, trial: Bindings, sweep: &Sweep, seen: &mut Checks) -> Result<()> {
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
    fn check_metrics_file(
        &self,
        trial: Bindings,
        id: TrialId,
        survey: &Survey,
        seen: &mut Checks,
    ) -> Result<()> {
        let Some((file, place)) = self.command.metrics_file.as_ref().zip(self.metrics_file_place.as_ref())
        else {
            return Ok(());
        };
        let name = trial
            .word(file)
            .map(planned)
            .ok_or_else(|| place.error("`metrics_file` has a parameter that is null"))?;
        if file.placeholders().any(|name| name == Command::TRIAL_DIR)
            || self.command.workdir == Workdir::Own && survey.is_private(Path::new(&name))
            || *seen.metrics_files.entry(name.clone()).or_insert(id) == id
        {
            return Ok(());
        }
        let error = place.error(format!(
            "several trials would write the `metrics_file` {name}, and read each other's metrics"
        ));
        Err(error.help(r#"give each its own, as in "{trial_dir}/result.json""#))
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
