//! Keeps as many worker jobs in Slurm as the waiting trials call for.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{Read, Seek, SeekFrom};
use std::time::Duration;

use cutsweep_proto::SlurmJob;

use super::SlurmOptions;
use super::commands::{Refusal, Slurm};
use super::script::OUTPUT_FOLDER;
use crate::scheduler::{Blame, Time};

/// The most jobs whose worker has not yet connected.
const MOST_PENDING: usize = 4;
/// Polling starts this often after a change, and slows down to the second figure.
const POLLS: [Duration; 2] = [Duration::from_secs(1), Duration::from_secs(30)];
/// Submissions pause after this many jobs in a row did no work.
const MOST_FRUITLESS: u32 = 3;
/// A job whose worker is gone is given up once squeue has answered this often without it.
const MOST_UNLISTED: u32 = 3;
/// The states in which a job has ended, from squeue(1).
const ENDED: [&str; 9] = [
    "BOOT_FAIL",
    "CANCELLED",
    "COMPLETED",
    "DEADLINE",
    "FAILED",
    "NODE_FAIL",
    "OUT_OF_MEMORY",
    "PREEMPTED",
    "TIMEOUT",
];
/// Slurm accepts such a job, and then never starts it.
const HOPELESS: [&str; 5] =
    ["InvalidAccount", "InvalidQOS", "PartitionConfig", "PartitionTimeLimit", "AccountNotAllowed"];

/// What the coordinator knows.
#[derive(Clone, Debug, Default)]
pub(crate) struct Demand {
    /// The slots that the queued trials would take.
    pub slots: u64,
    /// The jobs whose workers are connected.
    pub connected: BTreeSet<u64>,
    /// The jobs whose workers have ever had a trial.
    pub fruitful: BTreeSet<u64>,
    pub broken_nodes: Vec<String>,
}

/// What the coordinator should know.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum News {
    Notice(String),
    Ended(u64, Blame),
    /// No job will ever run.
    Fatal(String),
}

struct Job {
    status: SlurmJob,
    /// Whether its worker was connected at the last step, and ever.
    is_connected: bool,
    has_connected: bool,
    unlisted: u32,
}

pub(super) struct Fleet<S> {
    slurm: S,
    options: SlurmOptions,
    jobs: BTreeMap<u64, Job>,
    /// False while Slurm may hold jobs of ours that `jobs` lacks: at the start, and after sbatch failed.
    knows_all: bool,
    has_submitted: bool,
    next_poll: Time,
    poll_pause: Duration,
    next_submission: Time,
    /// Failures in a row: of sbatch or squeue, and of jobs.
    refusals: u32,
    fruitless: u32,
    last_complaint: String,
    news: Vec<News>,
}

/// Doubles with each failure, up to ten minutes.
fn backoff(first: u64, failures: u32) -> Duration {
    Duration::from_secs((first << failures.min(10)).min(600))
}

impl<S: Slurm> Fleet<S> {
    pub fn new(slurm: S, options: SlurmOptions) -> Self {
        Self {
            slurm,
            options,
            jobs: BTreeMap::new(),
            knows_all: false,
            has_submitted: false,
            next_poll: Time::ZERO,
            poll_pause: POLLS[0],
            next_submission: Time::ZERO,
            refusals: 0,
            fruitless: 0,
            last_complaint: String::new(),
            news: Vec::new(),
        }
    }

    pub fn jobs(&self) -> Vec<SlurmJob> {
        self.jobs.values().map(|job| job.status.clone()).collect()
    }

    /// Polls and submits, if it is time to.
    pub fn step(&mut self, now: Time, demand: &Demand) -> Vec<News> {
        let mut has_changed = false;
        for (id, job) in &mut self.jobs {
            has_changed |=
                std::mem::replace(&mut job.is_connected, demand.connected.contains(id)) != job.is_connected;
            job.has_connected |= job.is_connected || demand.fruitful.contains(id);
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
        let pending = self.jobs.values().filter(|job| !job.has_connected).count();
        // After jobs that did no work, one at a time shows whether that has passed.
        let has_room = self.jobs.len() < self.options.max_jobs
            && pending < if self.fruitless > 0 { 1 } else { MOST_PENDING };
        if now >= self.next_submission
            && self.knows_all
            && has_room
            && demand.slots > pending as u64 * u64::from(self.options.cpus)
        {
            self.submit(now, demand);
        }
        std::mem::take(&mut self.news)
    }

    /// Cancels the run's jobs by name, which also reaches any that sbatch took without saying so.
    pub fn cancel(&mut self) -> Result<(), String> {
        self.slurm.cancel(&self.options.job_name())
    }

    pub fn has_left_the_queue(&mut self) -> bool {
        !self.slurm.find(&self.options.job_name()).is_ok_and(|jobs| !jobs.is_empty())
    }

    fn poll_soon(&mut self, now: Time) {
        (self.poll_pause, self.next_poll) = (POLLS[0], self.next_poll.min(now + POLLS[0]));
    }

    fn add(&mut self, now: Time, status: SlurmJob) {
        if self.jobs.is_empty() {
            self.next_poll = Time::MAX;
        }
        self.jobs.entry(status.id).or_insert(Job {
            status,
            is_connected: false,
            has_connected: false,
            unlisted: 0,
        });
        self.has_submitted = true;
        self.poll_soon(now);
    }

    /// Says the same thing only once in a row.
    fn complain(&mut self, message: String) {
        if std::mem::replace(&mut self.last_complaint, message.clone()) != message {
            self.news.push(News::Notice(format!("{message}\nTrying again later.")));
        }
    }

    fn back_off(&mut self, now: Time, message: String) {
        self.next_submission = now + backoff(2, self.refusals);
        self.refusals += 1;
        self.complain(message);
    }

    fn adopt(&mut self, now: Time) {
        match self.slurm.find(&self.options.job_name()) {
            Ok(jobs) => {
                jobs.into_iter().for_each(|job| self.add(now, job));
                self.knows_all = true;
            }
            Err(message) if message.starts_with("cannot run") => self.news.push(News::Fatal(message)),
            Err(message) => self.back_off(now, message),
        }
    }

    fn submit(&mut self, now: Time, demand: &Demand) {
        match self.slurm.submit(&self.options.sbatch_arguments(&demand.broken_nodes), &self.options.script())
        {
            Ok(id) => {
                self.add(now, SlurmJob { id, state: "PENDING".to_owned(), detail: String::new() });
                self.refusals = 0;
            }
            // The same job was accepted before, so whatever changed may change back.
            Err(Refusal::Other(message)) if !self.has_submitted => self.news.push(News::Fatal(message)),
            Err(Refusal::Other(message) | Refusal::Passing(message)) => {
                self.knows_all = false;
                self.back_off(now, message);
            }
        }
    }

    fn poll(&mut self, now: Time, demand: &Demand) {
        self.poll_pause = self.poll_pause.mul_f64(1.5).min(POLLS[1]);
        self.next_poll = now + self.poll_pause;
        let ids: Vec<u64> = self.jobs.keys().copied().collect();
        let mut listed: BTreeMap<u64, SlurmJob> = match self.slurm.describe(&ids) {
            Ok(jobs) => jobs.into_iter().map(|job| (job.id, job)).collect(),
            // Unknown is not finished.
            Err(message) => return self.complain(message),
        };
        for id in ids {
            let Some(mut job) = self.jobs.remove(&id) else { continue };
            let status = listed.remove(&id);
            job.unlisted = if status.is_some() { 0 } else { job.unlisted + 1 };
            job.status = status.unwrap_or(SlurmJob {
                id,
                state: "UNKNOWN".to_owned(),
                detail: "squeue does not list it".to_owned(),
            });
            if job.status.state == "PENDING"
                && HOPELESS.contains(&job.status.detail.as_str())
                && demand.fruitful.is_empty()
            {
                self.news.push(News::Fatal(format!(
                    "job {id} can never start; Slurm's reason is {}",
                    job.status.detail
                )));
            }
            if ENDED.contains(&job.status.state.as_str())
                || job.unlisted >= MOST_UNLISTED && !job.is_connected
            {
                self.bury(now, &job, demand);
            } else {
                self.jobs.insert(id, job);
            }
        }
    }

    fn bury(&mut self, now: Time, job: &Job, demand: &Demand) {
        let SlurmJob { id, state, .. } = &job.status;
        self.news.push(News::Ended(
            *id,
            if ["FAILED", "OUT_OF_MEMORY"].contains(&state.as_str()) {
                Blame::Worker
            } else {
                Blame::Cluster
            },
        ));
        if demand.fruitful.contains(id) {
            self.fruitless = 0;
        } else if demand.slots > 0 {
            self.news.push(News::Notice(if job.has_connected {
                format!("No waiting trial fitted Slurm job {id}. Check its walltime and cpus against the trials' limits.")
            } else {
                format!("Slurm job {id} ended as {state} before its worker connected. {}", self.last_output(*id))
            }));
            self.fruitless += 1;
            if let Some(more) = self.fruitless.checked_sub(MOST_FRUITLESS) {
                let pause = backoff(60, more);
                self.next_submission = now + pause;
                self.news.push(News::Notice(format!(
                    "{} jobs in a row did no work, so submissions pause for {} s.",
                    self.fruitless,
                    pause.as_secs()
                )));
            }
        }
    }

    fn last_output(&self, id: u64) -> String {
        let path = self.options.folder.join(OUTPUT_FOLDER).join(format!("{id}.out"));
        let mut tail = Vec::new();
        let read = std::fs::File::open(&path).and_then(|mut file| {
            file.seek(SeekFrom::Start(file.metadata()?.len().saturating_sub(2000)))?;
            file.take(2000).read_to_end(&mut tail)
        });
        match read {
            Ok(_) => format!("Its output ends:\n{}", String::from_utf8_lossy(&tail).trim_end()),
            Err(_) => format!("It did not write {}; the nodes must see the run's folder.", path.display()),
        }
    }
}
