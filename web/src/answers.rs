//! What the page receives, beside the types of `cutsweep_results`. `page/answers.d.ts` is generated from both.

use cutsweep_results::Progress;
use cutsweep_run::Version;
use schemars::JsonSchema;
use serde::Serialize;

/// The answer that the page polls for.
#[derive(Serialize, JsonSchema)]
pub struct Overview<'a> {
    pub build: &'a str,
    /// Changes whenever the results do.
    #[schemars(with = "u64")]
    pub version: Version,
    pub title: String,
    /// Quoted for a shell.
    pub folder: String,
    pub state: RunState,
    /// Why the coordinator is out of reach.
    pub note: &'a str,
    pub progress: &'a Progress,
    pub activity: Option<Activity<'a>>,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum RunState {
    Live,
    Ended,
    Stored,
    Merged,
    OutOfReach,
}

/// What a live run is doing. A long list is cut, and its count is that of the whole.
#[derive(Serialize, JsonSchema)]
pub struct Activity<'a> {
    pub seconds_left: Option<f64>,
    pub sweeps: Vec<SweepActivity<'a>>,
    pub waiting: &'a [String],
    pub slots: u64,
    pub workers: Vec<Worker<'a>>,
    pub worker_count: usize,
    pub running: Vec<RunningTrial<'a>>,
    pub running_count: usize,
    pub jobs: Vec<Job<'a>>,
    pub job_count: usize,
}

#[derive(Serialize, JsonSchema)]
pub struct SweepActivity<'a> {
    pub name: &'a str,
    pub seconds_left: Option<f64>,
    /// The trials that its search has yet to choose.
    pub to_choose: u64,
}

#[derive(Serialize, JsonSchema)]
pub struct Worker<'a> {
    pub host: &'a str,
    pub slots: u32,
    pub gpus: u32,
    pub running: usize,
    pub job: &'a str,
}

#[derive(Serialize, JsonSchema)]
pub struct RunningTrial<'a> {
    pub id: String,
    pub label: &'a str,
    pub host: &'a str,
    pub seconds: f64,
    /// What it says that it is doing; or empty.
    pub state: &'a str,
}

#[derive(Serialize, JsonSchema)]
pub struct Job<'a> {
    pub id: &'a str,
    pub state: &'a str,
    pub detail: &'a str,
}

#[derive(Serialize, JsonSchema)]
pub struct ReportHtml {
    #[schemars(with = "u64")]
    pub version: Version,
    pub html: String,
}

/// The command lines that repeat a trial.
#[derive(Serialize, JsonSchema)]
pub struct Repeat {
    /// Runs the trial by itself, and leaves the results as they are.
    pub alone: Option<String>,
    /// Replaces its result. Merged results do not say where their sweep files are.
    pub in_place: Option<String>,
}

#[derive(Serialize, JsonSchema)]
pub struct Log {
    /// Null where there is no store to keep it.
    pub text: Option<String>,
    /// The host, while the trial runs.
    pub running_on: Option<String>,
    pub attempts: Vec<String>,
}

/// What the run's folder has of a trial. Either is null if there is no such folder.
#[derive(Serialize, JsonSchema)]
pub struct Files {
    pub code: Option<Folder>,
    pub written: Option<Folder>,
}

#[derive(Serialize, JsonSchema)]
pub struct Folder {
    pub path: String,
    /// Each file's name and size.
    pub files: Vec<(String, u64)>,
    /// Whether it has more.
    pub is_cut: bool,
}
