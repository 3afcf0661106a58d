//! How a plan's trials are sent to workers, and how their results are checked.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use cutsweep_coordinator::{InputFile, StaleInputs, Task, Tasks};
use cutsweep_model::{Fingerprints, TrialIndex, Word};
use cutsweep_pipelines::{Command, Pattern, Request};
use cutsweep_proto::assignment::Task as Work;
use cutsweep_proto::{BuiltinTask, CommandTask, File, Variable};
use cutsweep_store::{Generation, SweepFiles, SweepRecord, trial_folder};
use cutsweep_sweeps::{FileSet, Inputs, Pipeline, Plan, Planned, may_be_secret};

use crate::labels::Labels;

/// The plan's sweeps as the store keeps them. `settings` are the `--set` arguments.
pub fn sweep_records(plan: &Plan, settings: &[String]) -> Vec<(SweepRecord, SweepFiles)> {
    let mut records = Vec::new();
    for (index, sweep) in plan.indexed_sweeps() {
        let record = SweepRecord { path: sweep.path.clone(), info: plan.info(index, settings) };
        records.push((record, SweepFiles { inputs: plan.inputs(index), scripts: plan.scripts(index) }));
    }
    records
}

pub struct PlanTasks {
    plan: Arc<Plan>,
    labels: Labels,
    /// Absolute, as trials run in other folders.
    folder: PathBuf,
    /// The sets of files by their keys, and the files by their hashes.
    file_sets: HashMap<[u8; 32], Arc<FileSet>>,
    paths: HashMap<[u8; 32], PathBuf>,
}

impl PlanTasks {
    pub fn new(plan: Arc<Plan>, folder: PathBuf) -> Self {
        let mut file_sets = HashMap::new();
        let mut paths = HashMap::new();
        for set in plan.all_file_sets() {
            file_sets.insert(set.key, set.clone());
            paths.extend(set.files.iter().map(|file| (file.hash, set.folder.join(&file.name))));
        }
        Self { labels: Labels::new(&plan), plan, folder, file_sets, paths }
    }

    fn command_task(&self, command: &Command, trial: &Planned, generation: Generation) -> CommandTask {
        let trial_folder =
            || generation.folder(&trial_folder(&self.folder, &trial.id.to_string())).display().to_string();
        let Some(launch) = self.plan.launch(trial.member) else {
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
            working_folder: self.plan.sweep(trial.member.sweep).folder().display().to_string(),
            trial_folder: launch.needs_folder.then(trial_folder),
            patterns: command.patterns.iter().cloned().map(pattern).collect(),
            metrics_file: launch.metrics_file.map(Into::into),
            ok_exit_codes: command.ok_exit_codes.clone(),
            expects_metrics: self.plan.expects_metrics(trial.member.sweep),
            retry_exit_codes: command.retry_exit_codes.clone(),
            max_attempts: trial.needs.limits.attempts.into(),
            step: command.step.clone().unwrap_or_default(),
            file_sets: self.plan.file_sets(trial.member).iter().map(|set| set.key.to_vec()).collect(),
        }
    }
}

impl Tasks for PlanTasks {
    fn task(&self, index: TrialIndex, generation: Generation) -> Task {
        let planned = &self.plan.trial(index);
        let pipeline = match self.plan.sweep(planned.member.sweep).pipeline() {
            Pipeline::Builtin(pipeline) => pipeline,
            Pipeline::Command(command) => {
                return Task {
                    task: Work::Command(self.command_task(command, planned, generation)),
                    input: None,
                };
            }
        };
        let (seed, trial) = self.plan.describe(planned.member);
        let task = Work::Builtin(BuiltinTask {
            request: Request { pipeline, seed, parameters: trial.parameters }.into_json(),
            input_hash: trial.input.as_ref().map(|input| input.hash.to_vec()).unwrap_or_default(),
        });
        Task { task, input: trial.input.map(|input| InputFile { hash: input.hash, contents: input }) }
    }

    fn files_in(&self, file_set: &[u8]) -> Option<Vec<File>> {
        let set = self.file_sets.get(file_set)?;
        let files = set.files.iter().map(|file| File {
            path: file.name.clone(),
            hash: file.hash.to_vec(),
            size: file.size,
            modified_at_micros: file
                .modified
                .duration_since(SystemTime::UNIX_EPOCH)
                .map_or(0, |time| time.as_micros() as i64),
            is_executable: file.is_executable,
            is_in_id: set.is_in_id,
        });
        Some(files.collect())
    }

    fn path_of(&self, hash: &[u8]) -> Option<PathBuf> {
        self.paths.get(hash).cloned()
    }

    fn label(&self, index: TrialIndex) -> String {
        self.labels.of(&self.plan, self.plan.trial(index).member)
    }

    fn check(&self, index: TrialIndex, started: SystemTime) -> Result<Fingerprints, StaleInputs> {
        let member = self.plan.trial(index).member;
        match self.plan.inputs_since(member, started) {
            Inputs::Unchanged => Ok(self.plan.scripts_since(member.sweep, started)),
            Inputs::Unknown => Err(StaleInputs::Unverifiable),
            Inputs::Changed(path) => Err(StaleInputs::InputChanged(path)),
        }
    }

    fn are_unchanged(&self, inputs: &Fingerprints, since: SystemTime) -> bool {
        inputs.iter().all(|(path, hash)| cutsweep_sweeps::is_unchanged(Path::new(path), hash, since))
    }
}
