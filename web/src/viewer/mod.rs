//! Answers the page's questions, and decides how often its results are read anew.
//!
//! The page pulls: it polls for a version, and asks again for what it shows. A [`Viewer`] answers from a snapshot of
//! the frames, and rests in proportion to its work.

mod audience;
mod backend;
mod folder;
mod overview;
mod question;
mod repeat;
mod snapshot;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

pub use audience::Ending;
use cutsweep_model::text::plain_output;
use cutsweep_model::{TrialId, TrialLog};
use cutsweep_results::{Report, SweepFrames, Trial, WritePage};
use cutsweep_run::{LiveRun, Page, ShownFiles, Version};
use cutsweep_store::Logs;
pub use folder::FolderSite;
use parking_lot::Mutex;
use serde::Serialize;

use audience::Audience;
use backend::Backend;
use overview::overview;
use question::{FolderKind, Question};
use repeat::{in_words, limits_of, repeat};
use snapshot::Snapshot;

use crate::answers::{Embedded, Files, Folder, LastResults, Log, ReportHtml};
use crate::document::report_html;
use crate::{Refusal, Site};

/// After work for the page, the snapshot is kept for this multiple of the work's time.
const REST_FACTOR: u32 = 3;
/// The multiple while results pour in, so that the page does not slow the run.
const BUSY_REST_FACTOR: u32 = 40;
const MAX_REST: Duration = Duration::from_secs(30);
/// After this long with no question the snapshot is dropped, as it keeps old rows in memory.
const SNAPSHOT_TIMEOUT: Duration = Duration::from_secs(60);

pub struct Viewer {
    backend: Backend,
    /// The run's folder.
    folder: PathBuf,
    snapshot: Mutex<Option<Arc<Snapshot>>>,
    pace: Mutex<Pace>,
    audience: Audience,
    report: Mutex<Option<(Version, Arc<Report>)>>,
    /// When the next report may be worked out. It is held meanwhile.
    report_due: Mutex<Instant>,
}

#[derive(Default)]
struct Pace {
    last_question: Option<Instant>,
    /// When a live run's results were last read, and for how long they stay as they are.
    read_at: Option<Instant>,
    rest: Duration,
}

impl Pace {
    fn is_due(&self) -> bool {
        self.read_at.is_none_or(|read_at| read_at.elapsed() >= self.rest.min(MAX_REST))
    }
}

fn unavailable(error: impl Into<anyhow::Error>) -> Refusal {
    Refusal::Unavailable(format!("{:#}", error.into()))
}

fn bad_question(error: impl ToString) -> Refusal {
    Refusal::BadQuestion(error.to_string())
}

fn to_json(answer: &impl Serialize) -> Result<Vec<u8>, Refusal> {
    serde_json::to_vec(answer).map_err(unavailable)
}

fn read_question(text: &str) -> Result<Question, Refusal> {
    serde_json::from_str(text).map_err(|error| bad_question(format!("The question cannot be read: {error}.")))
}

fn report_answer(version: Version, report: &Report) -> ReportHtml {
    ReportHtml { version, ended: report.contents.ended(), html: report_html(report) }
}

impl Site for Viewer {
    fn answer(&self, question: &str) -> Result<Vec<u8>, Refusal> {
        let question = read_question(question)?;
        if let Question::Overview { page: Some(page) } | Question::IsLeaving { page: Some(page) } = question {
            self.audience.note_present(page);
        }
        self.reply(question)
    }
}

impl Viewer {
    fn reply(&self, question: Question) -> Result<Vec<u8>, Refusal> {
        // Read before the results, so that an ending never comes with results from before it.
        let ending = self.audience.ending();
        if let Question::Farewell { page } = question {
            self.audience.note_gone(page);
        }
        // These must cost the run nothing.
        if matches!(question, Question::IsLeaving { .. } | Question::Farewell { .. }) {
            return to_json(&ending.is_some());
        }
        self.pace.lock().last_question = Some(Instant::now());
        let is_overview = matches!(question, Question::Overview { .. });
        let status = if is_overview { self.backend.status() } else { None };
        if is_overview && status.is_none() {
            // The run has ended, and its last results must not wait.
            self.pace.lock().read_at = None;
        }
        let snapshot = self.snapshot()?;
        match question {
            Question::IsLeaving { .. } | Question::Farewell { .. } => unreachable!("they are answered above"),
            Question::Overview { .. } => {
                self.paced(|| snapshot.progress());
                to_json(&overview(&self.backend, status.as_ref(), ending, &snapshot, &self.folder))
            }
            Question::Report { known } => {
                let report = self.report(&snapshot)?.filter(|(version, _)| Some(*version) != known);
                to_json(&report.map(|(version, report)| report_answer(version, &report)))
            }
            Question::LastResults => {
                let written = self.report.lock().clone().filter(|(version, _)| *version >= snapshot.version);
                let report = match written {
                    Some((_, report)) => report,
                    None => Arc::new(cutsweep_results::make_report(&snapshot.sweeps).map_err(unavailable)?),
                };
                to_json(&LastResults {
                    report: report_answer(snapshot.version, &report),
                    embedded: Embedded::of(&report, &snapshot.sweeps),
                })
            }
            Question::File { name } => {
                let report = self.report.lock().clone();
                let text = report.as_ref().and_then(|(_, report)| report.file(&name));
                to_json(&text.ok_or_else(|| bad_question("The report has no such file."))?)
            }
            Question::Columns { sweep } => to_json(&self.paced(|| snapshot.columns(&sweep))?),
            Question::Trials { sweep, query } => {
                self.paced(|| to_json(&snapshot.sweep(&sweep)?.select(&query).map_err(bad_question)?))
            }
            Question::Csv { sweep, query } => {
                to_json(&snapshot.sweep(&sweep)?.select_as_csv(&query).map_err(bad_question)?)
            }
            Question::Trial { id } => to_json(&self.paced(|| snapshot.trial(&id))?),
            Question::Repeat { id } => {
                let trial = snapshot.trial(&id)?;
                let file = self.backend.path_of(&self.folder, &trial.info.name).map_err(unavailable)?;
                let history = self.backend.history(&self.folder, trial.id).map_err(unavailable)?;
                to_json(&repeat(&trial, limits_of(&trial, history.as_ref()), file.as_deref(), &self.folder))
            }
            Question::Log { id } => to_json(&self.log(&snapshot.trial(&id)?)?),
            Question::Files { id } => {
                let trial = snapshot.trial(&id)?;
                let listed = |shown: ShownFiles| Folder {
                    path: shown.folder.display().to_string(),
                    files: shown.names,
                    is_cut: shown.is_cut,
                };
                let [code, written] =
                    [FolderKind::Code, FolderKind::Written].map(|kind| self.files(&trial, kind).map(listed));
                to_json(&Files { code, written })
            }
            Question::Text { id, folder, name } => {
                let files = self
                    .files(&snapshot.trial(&id)?, folder)
                    .ok_or_else(|| bad_question("There is no such file."))?;
                to_json(&files.text(&name).map_err(bad_question)?)
            }
        }
    }

    pub fn live(run: Arc<LiveRun>, folder: PathBuf) -> Self {
        Self::new(Backend::Live(run), folder)
    }

    fn new(backend: Backend, folder: PathBuf) -> Self {
        Self {
            backend,
            folder,
            snapshot: Mutex::default(),
            pace: Mutex::default(),
            audience: Audience::default(),
            report: Mutex::default(),
            report_due: Mutex::new(Instant::now()),
        }
    }

    /// A viewer whose results never change.
    fn of_sweeps(backend: Backend, folder: PathBuf, sweeps: Vec<SweepFrames>) -> Self {
        let snapshot = Mutex::new(Some(Arc::new(Snapshot::new(Version::now(), sweeps))));
        Self { snapshot, ..Self::new(backend, folder) }
    }

    fn is_busy(&self) -> bool {
        matches!(&self.backend, Backend::Live(run) if run.frames.is_busy())
    }

    /// Does work that each new snapshot brings with it, and puts off the next snapshot accordingly.
    fn paced<T>(&self, work: impl FnOnce() -> T) -> T {
        let started = Instant::now();
        let outcome = work();
        self.pace.lock().rest +=
            started.elapsed() * (1 + if self.is_busy() { BUSY_REST_FACTOR } else { REST_FACTOR });
        outcome
    }

    fn snapshot(&self) -> Result<Arc<Snapshot>, Refusal> {
        let mut slot = self.snapshot.lock();
        if let Backend::Live(run) = &self.backend
            && (slot.is_none() || self.pace.lock().is_due())
        {
            // The run takes in its results whether or not a page is open, so only what follows is paced.
            let renewal = run.frames.refreshed(|version, frames| {
                let mut pace = self.pace.lock();
                pace.read_at = Some(Instant::now());
                pace.rest = Duration::ZERO;
                drop(pace);
                if slot.as_ref().is_none_or(|snapshot| snapshot.version != version) {
                    *slot = Some(Arc::new(Snapshot::new(version, self.paced(|| frames.sweeps())?)));
                }
                Ok(())
            });
            renewal.map_err(unavailable)?;
        }
        slot.clone().ok_or_else(|| Refusal::Unavailable("The results are not read yet.".to_owned()))
    }

    /// The latest report. A busy run makes none for the page, which then shows the one that was written to its folder.
    fn report(&self, snapshot: &Snapshot) -> Result<Option<(Version, Arc<Report>)>, Refusal> {
        let due = self.report_due.try_lock();
        let is_stale = self.report.lock().as_ref().is_none_or(|(version, _)| *version < snapshot.version);
        if let Some(mut due) = due.filter(|due| is_stale && **due <= Instant::now() && !self.is_busy()) {
            let started = Instant::now();
            let report = cutsweep_results::make_report(&snapshot.sweeps);
            *due = Instant::now() + REST_FACTOR * started.elapsed();
            self.offer_report(snapshot.version, Arc::new(report.map_err(unavailable)?));
        }
        Ok(self.report.lock().clone())
    }

    fn files(&self, trial: &Trial, kind: FolderKind) -> Option<ShownFiles> {
        match kind {
            FolderKind::Code => ShownFiles::of_code(&self.folder, trial.code),
            FolderKind::Written => ShownFiles::of_trial(&self.folder, TrialId::from_hex(trial.id)?),
        }
    }

    fn log(&self, trial: &Trial) -> Result<Log, Refusal> {
        let id = TrialId::from_hex(trial.id).unwrap_or_default();
        if matches!(self.backend, Backend::Merged) {
            let stored = Logs::open(&self.folder)
                .and_then(|logs| logs.map_or(Ok(None), |logs| logs.of(id, trial.started_at_micros)));
            let text = stored
                .map_err(unavailable)?
                .map(|stored| plain_output(&TrialLog::from_stored(&stored).since(0)));
            return Ok(Log {
                text,
                running_on: None,
                attempts: Vec::new(),
                limits: in_words(limits_of(trial, None)),
            });
        }
        if let Some(piece) = self.backend.live_log(&id.0) {
            let text = Some(plain_output(&piece.text));
            return Ok(Log {
                text,
                running_on: Some(piece.host),
                attempts: Vec::new(),
                limits: String::new(),
            });
        }
        let history = self.paced(|| self.backend.history(&self.folder, trial.id)).map_err(unavailable)?;
        let text = history.as_ref().map(|history| {
            let stored = history.result.as_ref().map_or("", |result| &result.log);
            plain_output(&TrialLog::from_stored(stored).since(0))
        });
        let attempts = history.iter().flat_map(|history| &history.attempts).map(ToString::to_string);
        Ok(Log {
            text,
            running_on: None,
            attempts: attempts.collect(),
            limits: in_words(limits_of(trial, history.as_ref())),
        })
    }

    fn was_asked_within(&self, time: Duration) -> bool {
        self.pace.lock().last_question.is_some_and(|asked| asked.elapsed() < time)
    }

    /// Tells the open pages how the run has ended, and waits until they have its last results.
    pub async fn see_pages_off(&self, ending: Ending) {
        self.audience.see_off(ending).await;
    }
}

impl Page for Viewer {
    fn report_writer(&self) -> WritePage {
        crate::write_report_page
    }

    fn answer_relayed(&self, question: &str) -> Result<Vec<u8>, cutsweep_proto::Refusal> {
        // Such a page has a server of its own, which outlives the run.
        read_question(question).and_then(|question| self.reply(question)).map_err(|refusal| match refusal {
            Refusal::BadQuestion(reason) => cutsweep_proto::Refusal::invalid_argument(reason),
            Refusal::Unavailable(reason) => cutsweep_proto::Refusal::internal(reason),
        })
    }

    /// Shows this report, unless there is a later one.
    fn offer_report(&self, version: Version, report: Arc<Report>) {
        let mut shown = self.report.lock();
        if shown.as_ref().is_none_or(|(known, _)| *known < version) {
            *shown = Some((version, report));
        }
    }

    /// Frees a live run's snapshot if no page is open.
    fn release_memory(&self) {
        if !self.was_asked_within(SNAPSHOT_TIMEOUT) {
            *self.snapshot.lock() = None;
        }
    }
}
