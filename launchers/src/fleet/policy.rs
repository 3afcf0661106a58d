//! When to submit and to poll, so that the batch system has as many worker jobs as the waiting trials call for.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use cutsweep_model::{Blame, JobId};

use super::job::{Job, SLOW_START};
use crate::{BatchError, JobPhase, JobStatus, Launcher};

/// Since the fleet started.
type Time = Duration;

/// The most jobs whose worker has not yet connected.
const MAX_PENDING: usize = 4;
/// Polling is quickest after a change, and then slows down.
const MIN_POLL_INTERVAL: Duration = Duration::from_secs(1);
const MAX_POLL_INTERVAL: Duration = Duration::from_secs(30);
/// Submissions pause after this many jobs in a row did no work.
const MAX_UNUSED: u32 = 3;
/// After this many, and none that has ever worked, the fault is in the job's script and will not pass.
const MAX_UNUSED_FROM_THE_START: u32 = 6;
/// A job whose worker is gone is given up once the system has answered this often without it.
const MAX_UNLISTED: u32 = 3;

/// What the coordinator tells the fleet.
#[derive(Clone, Debug, Default)]
pub struct Demand {
    /// The slots that the queued trials would take.
    pub slots: u64,
    /// The jobs whose workers are connected.
    pub connected: BTreeSet<JobId>,
    /// The jobs whose workers have ever had a trial.
    pub used: BTreeSet<JobId>,
    /// The jobs whose workers hold trials now, and those whose workers have lost some.
    pub busy: BTreeSet<JobId>,
    pub interrupted: BTreeSet<JobId>,
    pub broken_nodes: Vec<String>,
    /// How many results workers have brought. That a trial has crashed is none.
    pub results: u64,
    /// The most jobs that one trial may use up before it counts as crashed.
    pub jobs_per_trial: usize,
}

/// What the fleet tells the coordinator.
#[derive(Debug, PartialEq, Eq)]
pub enum FleetEvent {
    Notice(String),
    Ended(JobId, Blame),
    /// No job will ever run.
    Fatal(BatchError),
}

/// What has happened since a trial last had a result.
#[derive(Default)]
struct Progress {
    results: u64,
    jobs_since: usize,
    last_problem: Option<String>,
}

/// It reads no clock, so a simulation can drive it.
pub struct FleetPolicy {
    launcher: Launcher,
    jobs: BTreeMap<JobId, Job>,
    /// False while the system may hold jobs of ours that `jobs` lacks: at the start, and after a submission failed.
    knows_all: bool,
    has_submitted: bool,
    progress: Progress,
    next_poll: Time,
    poll_interval: Duration,
    next_submission: Time,
    /// Failures in a row: of calls to the system, and of jobs.
    refusals: u32,
    unused_jobs: u32,
    last_error: Option<BatchError>,
    /// What went wrong at the last submission, at the last poll, and with the last job that ended.
    submit_problem: Option<String>,
    poll_problem: Option<String>,
    job_problem: Option<String>,
    events: Vec<FleetEvent>,
}

/// Doubles with each failure, up to ten minutes.
fn backoff(first: u64, failures: u32) -> Duration {
    Duration::from_secs((first << failures.min(10)).min(600))
}

impl FleetPolicy {
    pub fn new(launcher: Launcher) -> Self {
        Self {
            launcher,
            jobs: BTreeMap::new(),
            knows_all: false,
            has_submitted: false,
            progress: Progress::default(),
            next_poll: Time::ZERO,
            poll_interval: MIN_POLL_INTERVAL,
            next_submission: Time::ZERO,
            refusals: 0,
            unused_jobs: 0,
            last_error: None,
            submit_problem: None,
            poll_problem: None,
            job_problem: None,
            events: Vec::new(),
        }
    }

    pub fn jobs(&self) -> Vec<JobStatus> {
        self.jobs.values().map(|job| job.status.clone()).collect()
    }

    /// Why no more workers have come, each reason on one line.
    pub fn reasons(&self) -> Vec<String> {
        let (system, mut reasons) = (self.launcher.system.name(), Vec::new());
        let mut waiting = BTreeMap::<_, usize>::new();
        for JobStatus { phase, state, detail, .. } in self.jobs.values().map(|job| &job.status) {
            if *phase != JobPhase::Running {
                *waiting.entry((state, detail)).or_default() += 1;
            }
        }
        for ((state, detail), count) in waiting {
            let jobs = if count == 1 { "job is" } else { "jobs are" };
            let cause =
                if ["", "None"].contains(&detail.as_str()) { String::new() } else { format!(": {detail}") };
            reasons.push(format!("{count} {system} {jobs} {state}{cause}"));
        }
        let silence = self.jobs.values().filter(|job| !job.is_connected).find_map(|job| job.silence.clone());
        let problems = [&silence, &self.job_problem, &self.submit_problem, &self.poll_problem];
        reasons.extend(problems.into_iter().flatten().map(|problem| problem.replace('\n', " ")));
        reasons
    }

    /// A whole fleet's worth for each time that a trial may be tried.
    fn most_jobs_without_result(&self, demand: &Demand) -> usize {
        self.launcher.max_jobs.max(MAX_PENDING) * demand.jobs_per_trial.max(1)
    }

    /// Polls and submits, if it is time to.
    pub fn step(&mut self, now: Time, demand: &Demand) -> Vec<FleetEvent> {
        let mut has_changed = false;
        for (id, job) in &mut self.jobs {
            has_changed |=
                std::mem::replace(&mut job.is_connected, demand.connected.contains(id)) != job.is_connected;
            job.has_connected |= job.is_connected || demand.used.contains(id);
            self.job_problem.take_if(|_| job.is_connected && has_changed);
        }
        if has_changed {
            self.poll_soon(now);
        }
        if now >= self.next_poll && !self.jobs.is_empty() {
            self.poll(now, demand);
        }
        if now >= self.next_submission && !self.knows_all {
            self.adopt(now);
        }
        if demand.results != self.progress.results {
            self.progress = Progress { results: demand.results, ..Progress::default() };
        }
        let live = || self.jobs.values().filter(|job| !job.is_given_up);
        let pending = live().filter(|job| !job.has_connected).count();
        // After jobs that did no work, one at a time shows whether that has passed.
        let has_room = live().count() < self.launcher.max_jobs
            && pending < if self.unused_jobs > 0 { 1 } else { MAX_PENDING };
        if self.knows_all
            && has_room
            && demand.slots > pending as u64 * u64::from(self.launcher.resources.cpus)
        {
            let is_hopeless = demand.used.is_empty() && self.unused_jobs >= MAX_UNUSED_FROM_THE_START;
            if is_hopeless || self.progress.jobs_since >= self.most_jobs_without_result(demand) {
                self.hold_back();
            } else if now >= self.next_submission {
                self.submit(now, demand);
            }
        }
        self.events.extend(self.launcher.system.take_notices().into_iter().map(FleetEvent::Notice));
        std::mem::take(&mut self.events)
    }

    pub fn cancel(&mut self) -> Result<(), BatchError> {
        tracing::info!(jobs = self.jobs.len(), "cancelling the run's jobs");
        self.launcher.system.cancel()
    }

    pub fn has_left_the_queue(&mut self) -> bool {
        !self.launcher.system.find().is_ok_and(|jobs| !jobs.is_empty())
    }

    fn poll_soon(&mut self, now: Time) {
        self.poll_interval = MIN_POLL_INTERVAL;
        self.next_poll = self.next_poll.min(now + MIN_POLL_INTERVAL);
    }

    fn add(&mut self, now: Time, status: JobStatus) {
        if self.jobs.is_empty() {
            self.next_poll = Time::MAX;
        }
        if let Entry::Vacant(place) = self.jobs.entry(status.id.clone()) {
            place.insert(Job::new(status));
            self.progress.jobs_since += 1;
        }
        self.has_submitted = true;
        self.poll_soon(now);
    }

    /// Tells the user the same thing only once in a row.
    fn report_error(&mut self, error: BatchError) {
        tracing::warn!(error = ?error.to_string(), "a call to {} failed", self.launcher.system.name());
        if self.last_error.as_ref() != Some(&error) {
            self.events.push(FleetEvent::Notice(format!("{error}\nTrying again later.")));
        }
        self.last_error = Some(error);
    }

    fn back_off(&mut self, now: Time, error: BatchError) {
        self.next_submission = now + backoff(2, self.refusals);
        self.refusals += 1;
        self.submit_problem = Some(format!("submissions are put off: {error}"));
        self.report_error(error);
    }

    fn adopt(&mut self, now: Time) {
        match self.launcher.system.find() {
            Ok(jobs) => {
                for job in jobs {
                    tracing::info!(job = %job.id, state = ?job.state, "found a job of this run");
                    self.add(now, job);
                }
                self.knows_all = true;
            }
            Err(error @ BatchError::NotInstalled(_)) => self.events.push(FleetEvent::Fatal(error)),
            Err(error) => self.back_off(now, error),
        }
    }

    fn submit(&mut self, now: Time, demand: &Demand) {
        match self.launcher.system.submit(&demand.broken_nodes) {
            Ok(status) => {
                tracing::info!(job = %status.name, slots_wanted = demand.slots, "submitted a job");
                self.add(now, status);
                self.refusals = 0;
                self.submit_problem = None;
            }
            // After one job has been accepted, a refusal may be temporary.
            Err(error @ (BatchError::Refused(_) | BatchError::NotInstalled(_))) if !self.has_submitted => {
                self.events.push(FleetEvent::Fatal(error));
            }
            Err(error) => {
                // Its job may come and go unseen.
                if let BatchError::Unanswered(problem) = &error {
                    self.progress.jobs_since += 1;
                    self.progress.last_problem = Some(problem.clone());
                }
                self.knows_all = false;
                self.back_off(now, error);
            }
        }
    }

    fn poll(&mut self, now: Time, demand: &Demand) {
        self.poll_interval = self.poll_interval.mul_f64(1.5).min(MAX_POLL_INTERVAL);
        self.next_poll = now + self.poll_interval;
        let ids: Vec<JobId> = self.jobs.keys().cloned().collect();
        let system = self.launcher.system.name();
        let mut listed: BTreeMap<JobId, JobStatus> = match self.launcher.system.poll(&ids) {
            Ok(jobs) => jobs.into_iter().map(|job| (job.id.clone(), job)).collect(),
            // A job whose state is unknown has not ended.
            Err(error) => {
                self.poll_problem = Some(format!("the jobs' states are not known: {error}"));
                return self.report_error(error);
            }
        };
        self.poll_problem = None;
        for id in ids {
            let Some(mut job) = self.jobs.remove(&id) else { continue };
            job.unlisted = if listed.contains_key(&id) { 0 } else { job.unlisted + 1 };
            let status = listed.remove(&id).unwrap_or_else(|| JobStatus {
                id: id.clone(),
                name: job.status.name.clone(),
                phase: if job.has_connected { JobPhase::Running } else { JobPhase::Waiting },
                state: "UNKNOWN".to_owned(),
                detail: format!("{system} does not list it"),
            });
            if status != job.status {
                tracing::info!(job = %id, state = ?status.state, detail = ?status.detail, "a job changed its state");
            }
            job.status = status;
            if job.status.phase == JobPhase::NeverStarts && demand.used.is_empty() {
                let JobStatus { name, detail, .. } = &job.status;
                let reason = format!("job {name} can never start; {system}'s reason is {detail}");
                self.events.push(FleetEvent::Fatal(BatchError::Refused(reason)));
            }
            job.watch_silence(now, &*self.launcher.system);
            if job.silent_since == Some(now) {
                self.next_poll = self.next_poll.min(now + SLOW_START);
            }
            if job.status.phase != JobPhase::NeverStarts || !demand.used.is_empty() {
                self.give_up_if_stuck(now, &mut job, demand);
            }
            match job.status.phase {
                JobPhase::Ended(blame) => self.on_ended(now, &job, blame, demand),
                _ if job.unlisted >= MAX_UNLISTED && !job.is_connected => {
                    self.on_ended(now, &job, self.launcher.system.blame_for_unlisted(), demand);
                }
                JobPhase::Waiting | JobPhase::Running | JobPhase::NeverStarts | JobPhase::FailedToStart => {
                    _ = self.jobs.insert(id, job)
                }
            }
        }
        // These are jobs that were requeued, or that an earlier coordinator sent to another cluster.
        for status in listed.into_values().filter(|status| !matches!(status.phase, JobPhase::Ended(_))) {
            self.add(now, status);
        }
    }

    /// Cancels a job that is stuck, so that another can take its place.
    fn give_up_if_stuck(&mut self, now: Time, job: &mut Job, demand: &Demand) {
        // The scheduler may still be waiting for the trials of a worker that is out of reach.
        if job.is_given_up || job.is_connected || demand.busy.contains(&job.status.id) {
            return;
        }
        let Some(problem) = job.why_stuck(now, &*self.launcher.system) else { return };
        if let Err(error) = self.launcher.system.cancel_job(&job.status) {
            self.poll_problem =
                Some(format!("job {} is stuck, and cannot be cancelled: {error}", job.status.name));
            return self.report_error(error);
        }
        job.is_given_up = true;
        self.note_unused_job(now, problem);
    }

    fn on_ended(&mut self, now: Time, job: &Job, blame: Blame, demand: &Demand) {
        let (JobStatus { id, state, .. }, system) = (&job.status, &*self.launcher.system);
        let title = job.title(system);
        self.events.push(FleetEvent::Ended(id.clone(), blame));
        if job.is_given_up {
            return;
        }
        if demand.used.contains(id) {
            self.unused_jobs = 0;
            if demand.busy.contains(id) || demand.interrupted.contains(id) {
                self.note_problem(format!(
                    "{title} ended as {state} while trials ran in it. {}",
                    job.last_words(system)
                ));
            }
        } else if demand.slots > 0 && job.has_connected {
            self.note_unused_job(
                now,
                format!(
                    "No waiting trial fitted {title}. Check its walltime and cpus against the trials' limits."
                ),
            );
        } else if demand.slots > 0 {
            self.note_unused_job(
                now,
                format!("{title} ended as {state} before its worker connected. {}", job.last_words(system)),
            );
        }
    }

    fn note_problem(&mut self, problem: String) {
        self.events.push(FleetEvent::Notice(problem.clone()));
        self.progress.last_problem = Some(problem.clone());
        self.job_problem = Some(problem);
    }

    fn note_unused_job(&mut self, now: Time, problem: String) {
        self.note_problem(problem);
        self.unused_jobs += 1;
        if let Some(more) = self.unused_jobs.checked_sub(MAX_UNUSED) {
            let pause = backoff(60, more);
            self.next_submission = now + pause;
            let notice = format!(
                "{} jobs in a row did no work, so submissions pause for {} s.",
                self.unused_jobs,
                pause.as_secs()
            );
            self.events.push(FleetEvent::Notice(notice.clone()));
            self.submit_problem = Some(notice);
        }
    }

    /// Submits nothing more until a trial has a result, and ends the run once no job is left that could bring one.
    fn hold_back(&mut self) {
        let verdict = format!(
            "the last {} jobs have brought no result, so no more are submitted",
            self.progress.jobs_since
        );
        if self.jobs.values().all(|job| job.is_given_up) {
            let cause = self.progress.last_problem.clone().unwrap_or_default();
            self.events.push(FleetEvent::Fatal(BatchError::Refused(format!("{verdict}. {cause}"))));
        }
        self.submit_problem = Some(verdict);
    }
}
