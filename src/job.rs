//! A plan, as the coordinator sees it.

use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use coordinator::{Job, Store, Task, Wanted};
use pipelines::{Builtin, Command, Request};
use proto::assignment::Task as Work;
use proto::{BuiltinTask, CommandTask, Variable};
use results::Table;
use sweeps::{Pipeline, Plan, Planned};

use crate::labels::Labels;
use crate::progress::Progress;
use crate::record;

/// What a worker has to match.
pub fn pipeline_revisions() -> String {
    let builtins = Builtin::ALL.map(|builtin| format!("{} {}", builtin.name(), builtin.revision()));
    format!("{}, {} {}", builtins.join(", "), Command::NAME, Command::REVISION)
}

pub fn wanted(trial: &Planned) -> Wanted {
    let time_millis = trial.limits.time.map(|time| time.as_millis() as u64);
    let limits =
        proto::Limits { time_millis, memory_bytes: trial.limits.memory, cpus: trial.limits.cpus.into() };
    Wanted { id: trial.id.0, limits, attempts: trial.limits.attempts, cost: trial.cost }
}

pub struct PlannedJob {
    pub plan: Plan,
    labels: Labels,
    store: Store,
    /// Absolute, as trials run in other folders.
    folder: PathBuf,
    pub progress: Progress,
    /// Held while the files are written, so that older results never replace newer ones.
    writing: Mutex<()>,
}

impl PlannedJob {
    pub fn new(plan: Plan, store: Store, folder: PathBuf) -> Self {
        Self {
            labels: Labels::new(&plan),
            plan,
            store,
            folder,
            progress: Progress::new(),
            writing: Mutex::new(()),
        }
    }

    /// Writes everything that derives from the store, and gives each sweep's first table.
    pub fn write_files(&self) -> anyhow::Result<Vec<(String, Table)>> {
        let _writing = self.writing.lock().unwrap_or_else(PoisonError::into_inner);
        let results = record::collect_results(&self.store)?;
        results.write_parquet(&self.folder)?;
        Ok(results.write_report(&self.folder)?)
    }
}

impl Job for PlannedJob {
    fn trials(&self) -> usize {
        self.plan.trials().len()
    }

    fn wanted(&self, index: usize) -> Wanted {
        wanted(&self.plan.trials()[index])
    }

    fn task(&self, index: usize) -> Task<'_> {
        let Planned { id, member, .. } = self.plan.trials()[index];
        let sweep = &self.plan.sweeps()[member.sweep as usize];
        let (seed, trial) = self.plan.describe(member);
        let input = self.plan.input(member, &trial);
        let task = match sweep.pipeline() {
            Pipeline::Builtin(pipeline) => Work::Builtin(BuiltinTask {
                request: Request { pipeline, seed, parameters: trial.parameters }.into_json(),
                input_hash: input.map(|input| input.hash.to_vec()).unwrap_or_default(),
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
        Task { task, input: input.map(|input| (&input.hash, input.text.as_bytes())) }
    }

    fn label(&self, index: usize) -> String {
        self.labels.of(&self.plan, self.plan.trials()[index].member)
    }

    fn check(&self, index: usize) -> Result<(), String> {
        let changed = self.plan.changed_input(self.plan.trials()[index].member);
        changed.map_or(Ok(()), |path| {
            Err(format!(
                "the input {} changed during the run; its new contents make new trials",
                path.display()
            ))
        })
    }

    fn write_results(&self) -> Result<(), String> {
        self.write_files().map(drop).map_err(|error| format!("{error:#}"))
    }

    fn notice(&self, message: &str) {
        self.progress.notice(message);
    }
}
