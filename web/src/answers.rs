//! What the page receives, beside the types of `cutsweep_results`. `page/answers.d.ts` is generated from both.

use std::collections::BTreeMap;

use cutsweep_results::{EmbeddedSweep, Progress, Report, SweepFrames, embedded_trials};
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
    /// Whether the server is about to go, so that the page has to take its last results now.
    pub is_leaving: bool,
    /// Why the run has failed or is out of reach, or the command that resumes it. It may be empty.
    pub note: &'a str,
    pub progress: &'a Progress,
    pub activity: Option<Activity<'a>>,
}

#[derive(Clone, Copy, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum RunState {
    Live,
    /// It takes no more results, and writes its files.
    Finishing,
    Finished,
    /// It has ended in good order, with trials left.
    Stopped,
    Killed,
    Failed,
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
    /// How many trials had ended.
    pub ended: usize,
    pub html: String,
}

/// What a page with no server has, beside its report.
#[derive(Serialize, JsonSchema)]
pub struct Embedded<'a> {
    pub sweeps: Vec<EmbeddedSweep>,
    /// The files of the tables, by their paths within the run's folder.
    pub files: BTreeMap<&'a str, &'a str>,
}

impl<'a> Embedded<'a> {
    /// The smallest files are taken first.
    const MAX_FILE_BYTES: usize = 3 << 20;

    pub fn of(report: &'a Report, sweeps: &[SweepFrames]) -> Self {
        let (mut files, mut bytes) = (Vec::from_iter(report.table_files()), 0);
        files.sort_by_key(|(_, text)| text.len());
        let fitting = files.into_iter().take_while(|(_, text)| {
            bytes += text.len();
            bytes <= Self::MAX_FILE_BYTES
        });
        Self { sweeps: embedded_trials(sweeps), files: fitting.collect() }
    }
}

/// What an open page keeps when its run ends.
#[derive(Serialize, JsonSchema)]
pub struct LastResults<'a> {
    pub report: ReportHtml,
    pub embedded: Embedded<'a>,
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
    /// The limits that it ran under, in words. Empty if it had none, or they are not known.
    pub limits: String,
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
