//! How a plan's trials are sent to workers, and how their results are checked.

use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use anyhow::Result;
use cutsweep_coordinator::{InputFile, OfferedFile, StaleInputs, Task, Tasks};
use cutsweep_model::containers::ENGINES;
use cutsweep_model::time::moment;
use cutsweep_model::{Fingerprints, FingerprintsKey, TrialIndex, Word};
use cutsweep_pipelines::{Command, KeepFiles, Pattern, Request, Workdir};
use cutsweep_proto::assignment::Task as Work;
use cutsweep_proto::{
    BuiltinTask, CommandTask, InheritedVariable, Origin, Recording, Refusal, TrialResult, Variable,
    path_bytes,
};
use cutsweep_store::{PlannedSweep, Store, SweepRecord};
use cutsweep_sweeps::{Inputs, Pipeline, Plan, Planned, Sweep, may_be_secret, stamp_text};

use crate::files::Offers;
use crate::labels::Labels;
use crate::origins::Origins;

/// The variables that differ between machines or logins for good reasons, by the starts of their names.
const MACHINES_OWN: [&str; 24] = [
    "CONDA",
    "CUDA_",
    "CUTSWEEP_",
    "DISPLAY",
    "HOME",
    "HOST",
    "LANG",
    "LC_",
    "LD_",
    "LOGNAME",
    "LSB_",
    "MAIL",
    "OLDPWD",
    "PATH",
    "PBS_",
    "PWD",
    "SGE_",
    "SHELL",
    "SHLVL",
    "SLURM",
    "SSH_",
    "TERM",
    "TMP",
    "USER",
];

pub struct PlanTasks {
    plan: Arc<Plan>,
    labels: Labels,
    offers: Offers,
    origins: Origins,
    /// One of each for each sweep.
    mentioned: Vec<Option<FingerprintsKey>>,
    inherited: Vec<Vec<InheritedVariable>>,
    names_an_engine: Vec<bool>,
    opened_folders: Vec<Vec<PathBuf>>,
}

impl PlanTasks {
    /// Also gives the plan's sweeps as the store is to keep them.
    pub fn new(
        plan: Arc<Plan>,
        store: &Store,
        request: &crate::Request,
    ) -> Result<(Self, Vec<PlannedSweep>)> {
        let is_part_of_file = !request.sweeps.is_empty() || plan.sweeps().iter().any(Sweep::is_part_for_now);
        let (mut sweeps, mut inherited) = (Vec::new(), Vec::new());
        for (index, sweep) in plan.indexed_sweeps() {
            let files = plan.files(index);
            sweeps.push(PlannedSweep {
                record: SweepRecord { path: sweep.path.clone(), info: plan.info(index, &request.settings) },
                code: files.map(|files| files.code()).unwrap_or_default(),
                watched: files.map(|files| files.watched()).unwrap_or_default(),
                mentioned: files.map(|files| store.add_fingerprints(&files.mentioned())).transpose()?,
                is_part_of_file,
            });
            let names = files.map(|files| files.variables()).unwrap_or_default();
            inherited.push(names.into_iter().filter_map(|name| inherited_variable(sweep, name)).collect());
        }
        let names_an_engine = |(index, _)| {
            plan.files(index)
                .is_some_and(|files| ENGINES.iter().any(|engine| files.has_word(engine.as_ref())))
        };
        let tasks = Self {
            names_an_engine: plan.indexed_sweeps().map(names_an_engine).collect(),
            opened_folders: plan
                .indexed_sweeps()
                .map(|(index, _)| plan.files(index).map(|files| files.opened_folders()).unwrap_or_default())
                .collect(),
            labels: Labels::new(&plan),
            origins: Origins::new(plan.clone(), store.folder())?,
            offers: Offers::new(plan.clone(), store.folder().canonicalize()?),
            mentioned: sweeps.iter().map(|sweep| sweep.mentioned).collect(),
            inherited,
            plan,
        };
        Ok((tasks, sweeps))
    }

    /// Only the code that a search comes upon is new by now. A disk that cannot take it fails the next commit too.
    fn origin_of_command(&self, trial: &Planned) -> Origin {
        self.origins.of_command(trial.member).unwrap_or_default()
    }

    fn command_task(&self, command: &Command, trial: &Planned) -> CommandTask {
        let sweep = trial.member.sweep;
        let (Some(launch), Some(of_sweep), Some(files)) =
            (self.plan.launch(trial.member), self.plan.files(sweep), self.plan.files_of(trial.member))
        else {
            return CommandTask::default();
        };
        let pattern = |Pattern { metric, regex, is_text }| cutsweep_proto::Pattern { metric, regex, is_text };
        let variable = |(name, value): (String, Word)| {
            let is_secret = command
                .environment
                .iter()
                .any(|(own, template)| *own == name && may_be_secret(template.source()));
            Variable { name, value: Some(value.into()), is_secret }
        };
        CommandTask {
            arguments: launch.arguments.into_iter().map(Into::into).collect(),
            environment: launch.environment.into_iter().map(variable).collect(),
            inherited: self.inherited[sweep].clone(),
            may_start_containers: self.names_an_engine[sweep],
            sweep_folder: path_bytes(&of_sweep.survey.folder),
            opened_folders: self.opened_folders[sweep].iter().map(|name| path_bytes(name)).collect(),
            folder_inode: of_sweep.survey.inode,
            shares_folder: command.workdir == Workdir::Shared,
            needs_trial_folder: launch.needs_folder,
            surroundings: of_sweep.survey.key.to_vec(),
            file_sets: files.sets().map(|set| set.key.to_vec()).collect(),
            earlier_sweeps: self.offers.key_of_earlier_sweeps(sweep),
            mentioned_files: self.mentioned[sweep].map_or(0, |key| key.0),
            patterns: command.patterns.iter().cloned().map(pattern).collect(),
            metrics_file: launch.metrics_file.map(Into::into),
            ok_exit_codes: command.ok_exit_codes.clone(),
            expects_metrics: self.plan.expects_metrics(sweep),
            retry_exit_codes: command.retry_exit_codes.clone(),
            max_attempts: trial.needs.limits.attempts.into(),
            step: command.step.clone().unwrap_or_default(),
            recordings: command
                .records
                .iter()
                .cloned()
                .map(|(name, arguments)| Recording { name, arguments })
                .collect(),
            sweep: sweep.0,
        }
    }
}

/// `None` for a variable that a worker need not share.
fn inherited_variable(sweep: &Sweep, name: String) -> Option<InheritedVariable> {
    let command = sweep.command()?;
    let is_set_anyway =
        command.environment.iter().any(|(own, _)| *own == name) || name.ends_with("_NUM_THREADS");
    if is_set_anyway || name == "_" || MACHINES_OWN.iter().any(|start| name.starts_with(start)) {
        return None;
    }
    let hash = blake3::hash(std::env::var_os(&name)?.as_bytes());
    Some(InheritedVariable { name, hash: hash.as_bytes().to_vec() })
}

/// Whether each file has the stamp that it is listed with.
pub(crate) fn are_unchanged(watched: &Fingerprints) -> bool {
    watched.iter().all(|(path, stamp)| stamp_text(path.as_ref()).as_ref() == Some(stamp))
}

impl Tasks for PlanTasks {
    fn task(&self, index: TrialIndex) -> Task {
        let planned = &self.plan.trial(index);
        let pipeline = match self.plan.sweep(planned.member.sweep).pipeline() {
            Pipeline::Builtin(pipeline) => pipeline,
            Pipeline::Command(command) => {
                // Another sweep that has the trial too may want its files.
                let discards_files =
                    command.keep_files == KeepFiles::None && self.plan.sweeps_of(planned).len() == 1;
                return Task {
                    task: Work::Command(self.command_task(command, planned)),
                    input: None,
                    origin: self.origin_of_command(planned),
                    discards_files,
                };
            }
        };
        let (seed, trial) = self.plan.describe(planned.member);
        let model = self
            .plan
            .sweep(planned.member.sweep)
            .command()
            .filter(|_| pipeline.asks_for_model(&trial.parameters).is_some());
        let origin = match model {
            Some(_) => self.origin_of_command(planned),
            None => self.origins.of_builtin(planned.member.sweep),
        };
        let task = Work::Builtin(BuiltinTask {
            request: Request { pipeline, seed, parameters: trial.parameters }.into_json(),
            input_hash: trial.input.as_ref().map(|input| input.hash.to_vec()).unwrap_or_default(),
            model: model.map(|command| self.command_task(command, planned)),
        });
        let input = trial.input.map(|input| InputFile { hash: input.hash, contents: input });
        Task { task, input, discards_files: false, origin }
    }

    fn files_in(&self, file_set: &[u8]) -> Result<Vec<OfferedFile>, Refusal> {
        self.offers.files_in(file_set)
    }

    fn label(&self, index: TrialIndex) -> String {
        self.labels.of(&self.plan, self.plan.trial(index).member)
    }

    fn check(&self, index: TrialIndex, result: &TrialResult, asked: Instant) -> Result<(), StaleInputs> {
        let trial = self.plan.trial(index);
        if result.has_files {
            self.offers.note_new_files(self.plan.sweeps_of(&trial));
        }
        let Some(files) = self.plan.files_of(trial.member) else { return Ok(()) };
        // A worker of an earlier run may have had other data files.
        let present = self.mentioned[trial.member.sweep];
        let has_present_data = result.mentioned_files.is_none_or(|key| Some(FingerprintsKey(key)) == present);
        match files.since(moment(result.started_at_micros), asked) {
            Inputs::Unchanged if has_present_data => Ok(()),
            Inputs::Unchanged | Inputs::Unknown => Err(StaleInputs::Unverifiable),
            Inputs::Changed(path) => Err(StaleInputs::InputChanged(path)),
        }
    }

    fn are_unchanged(&self, watched: &Fingerprints) -> bool {
        are_unchanged(watched)
    }
}
