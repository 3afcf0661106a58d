//! A plan, as the coordinator sees it.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::SystemTime;

use cutsweep_coordinator::{Doubt, InputFile, Job, Store, Task, Wanted};
use cutsweep_pipelines::{Builtin, Command, Request};
use cutsweep_proto::assignment::Task as Work;
use cutsweep_proto::{BuiltinTask, CommandTask, Variable};
use cutsweep_results::Table;
use cutsweep_sweeps::{Fingerprints, Inputs, Pipeline, Plan, Planned};

use crate::collect::{Scope, collect_results};
use crate::folder::ALL_RESULTS;
use crate::labels::Labels;
use crate::progress::Progress;
use crate::record;

/// What a worker has to match.
pub fn pipeline_revisions() -> String {
    let builtins = Builtin::ALL.map(|builtin| format!("{} {}", builtin.name(), builtin.revision()));
    format!("{}, {} {}", builtins.join(", "), Command::NAME, Command::REVISION)
}

/// What the files say of the plan's sweeps, each item with its sweep's name.
pub struct Written {
    /// Each sweep's first table.
    pub summaries: Vec<(String, Table)>,
    pub warnings: Vec<(String, String)>,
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

    /// Writes everything that derives from the store.
    pub fn write_files(&self) -> anyhow::Result<Written> {
        let _writing = self.writing.lock().unwrap_or_else(PoisonError::into_inner);
        let results = collect_results(&self.store, Scope::Current)?;
        results.write_parquet(&self.folder)?;
        let mut summaries = results.write_report(&self.folder)?;
        // The folder may hold sweeps of other commands too.
        let is_own = |name: &str| self.plan.sweeps().iter().any(|sweep| sweep.name == name);
        summaries.retain(|summary| is_own(&summary.0));
        let warnings = results.warnings().filter(|pair| is_own(pair.0));
        Ok(Written {
            summaries,
            warnings: warnings.map(|pair| (pair.0.to_owned(), pair.1.to_owned())).collect(),
        })
    }
}

impl Job for PlannedJob {
    fn trials(&self) -> usize {
        self.plan.trials().len()
    }

    fn wanted(&self, index: usize) -> Wanted {
        let Planned { id, limits, cost, .. } = self.plan.trials()[index];
        Wanted { id, limits, cost }
    }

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
            Inputs::Unchanged => {
                Ok(record::listing(&self.plan.scripts_since(member.sweep as usize, started)))
            }
            Inputs::Unknown => Err(Doubt::Unverifiable),
            Inputs::Changed(path) => Err(Doubt::InputChanged(format!(
                "the input {} changed during the run; other contents make other trials",
                path.display()
            ))),
        }
    }

    fn are_unchanged(&self, inputs: &str, since: SystemTime) -> bool {
        let is_unchanged =
            |(path, hash): (String, String)| cutsweep_sweeps::is_unchanged(Path::new(&path), &hash, since);
        serde_json::from_str::<Fingerprints>(inputs).is_ok_and(|inputs| inputs.into_iter().all(is_unchanged))
    }

    fn write_results(&self) -> Result<(), String> {
        self.write_files().map(drop).map_err(|error| format!("{error:#}"))
    }

    fn write_all_results(&self) -> Result<(), String> {
        let _writing = self.writing.lock().unwrap_or_else(PoisonError::into_inner);
        let results =
            collect_results(&self.store, Scope::WithDropped).map_err(|error| format!("{error:#}"))?;
        results.write_parquet(&self.folder.join(ALL_RESULTS)).map_err(|error| error.to_string())
    }

    fn notice(&self, message: &str) {
        self.progress.notice(message);
    }
}
