//! How a plan's trials are sent to workers, and how their results are checked.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use anyhow::Result;
use cutsweep_coordinator::{Doubt, InputFile, SweepFiles, SweepRecord, Task, Tasks};
use cutsweep_pipelines::{Builtin, Command, Request};
use cutsweep_proto::assignment::Task as Work;
use cutsweep_proto::{BuiltinTask, CommandTask, Variable};
use cutsweep_sweeps::{Fingerprints, Inputs, Pipeline, Plan, Planned};

use crate::labels::Labels;

/// What a worker has to match.
pub fn pipeline_revisions() -> String {
    let builtins = Builtin::ALL.map(|builtin| format!("{} {}", builtin.name(), builtin.revision()));
    format!("{}, {} {}", builtins.join(", "), Command::NAME, Command::REVISION)
}

/// How the store keeps a list of files. `None` for no files.
fn listing(files: &Fingerprints) -> Option<String> {
    (!files.is_empty()).then(|| serde_json::json!(files).to_string())
}

/// The plan's sweeps as the store keeps them. `settings` are the `--set` arguments.
pub fn sweep_records(plan: &Plan, settings: &[String]) -> Result<Vec<(SweepRecord, SweepFiles)>> {
    let mut records = Vec::new();
    for (index, sweep) in plan.sweeps().iter().enumerate() {
        let definition = serde_json::to_string(&sweep.info(settings))?;
        let record =
            SweepRecord { name: sweep.name.clone(), path: sweep.path.display().to_string(), definition };
        let inputs = serde_json::to_string(&plan.inputs(index))?;
        records.push((record, SweepFiles { inputs, scripts: listing(&plan.scripts(index)) }));
    }
    Ok(records)
}

pub struct PlanTasks {
    plan: Arc<Plan>,
    labels: Labels,
    /// Absolute, as trials run in other folders.
    folder: PathBuf,
}

impl PlanTasks {
    pub fn new(plan: Arc<Plan>, folder: PathBuf) -> Self {
        Self { labels: Labels::new(&plan), plan, folder }
    }
}

impl Tasks for PlanTasks {
    fn task(&self, index: usize) -> Task {
        let Planned { id, member, .. } = self.plan.trials()[index];
        let sweep = &self.plan.sweeps()[member.sweep as usize];
        let (seed, trial) = self.plan.describe(member);
        let input = trial.input;
        let task = match sweep.pipeline() {
            Pipeline::Builtin(pipeline) => Work::Builtin(BuiltinTask {
                request: Request { pipeline, seed, parameters: trial.parameters }.into_json(),
                input_hash: input.as_ref().map(|input| input.hash.to_vec()).unwrap_or_default(),
            }),
            Pipeline::Command(command) => {
                let trial_folder = format!("{}/trials/{id}", self.folder.display());
                let launch = command.launch(&trial.parameters, seed, &trial_folder);
                Work::Command(CommandTask {
                    arguments: launch.arguments,
                    environment: launch
                        .environment
                        .into_iter()
                        .map(|(name, value)| Variable { name, value })
                        .collect(),
                    working_folder: sweep.folder().display().to_string(),
                    trial_folder: if launch.needs_folder { trial_folder } else { String::new() },
                })
            }
        };
        Task { task, input: input.map(|input| InputFile { hash: input.hash, contents: input }) }
    }

    fn label(&self, index: usize) -> String {
        self.labels.of(&self.plan, self.plan.trials()[index].member)
    }

    fn check(&self, index: usize, started: SystemTime) -> Result<Option<String>, Doubt> {
        let member = self.plan.trials()[index].member;
        match self.plan.inputs_since(member, started) {
            Inputs::Unchanged => Ok(listing(&self.plan.scripts_since(member.sweep as usize, started))),
            Inputs::Unknown => Err(Doubt::Unverifiable),
            Inputs::Changed(path) => Err(Doubt::InputChanged(path)),
        }
    }

    fn are_unchanged(&self, inputs: &str, since: SystemTime) -> bool {
        let is_unchanged =
            |(path, hash): (String, String)| cutsweep_sweeps::is_unchanged(Path::new(&path), &hash, since);
        serde_json::from_str::<Fingerprints>(inputs).is_ok_and(|inputs| inputs.into_iter().all(is_unchanged))
    }
}
