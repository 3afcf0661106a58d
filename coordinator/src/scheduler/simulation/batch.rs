//! The real scheduler and the real fleet, on a batch system that kills, holds and hangs at random.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use cutsweep_launchers::{
    BatchError, BatchSystem, CommandRunner, Demand, FleetEvent, FleetPolicy, JobPhase, JobStatus, Launcher,
};
use cutsweep_model::{JobId, Resources, StartOrder};
use parking_lot::Mutex;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::super::*;

const JOB: Resources = Resources { cpus: 2, ..Resources::ONE_CPU };
const MAX_JOBS: usize = 4;
const TRIAL_LENGTH: Duration = Duration::from_secs(30);
/// A job that is to be killed gets this long, which is too short for a trial.
const HIDDEN_LIMIT: Duration = Duration::from_secs(20);
const KILLED: &str = "job killed: walltime exceeded limit";

#[derive(Clone, Copy, Debug, PartialEq)]
enum Fate {
    Works,
    /// Its worker gets a signal, and hands its trials back.
    Warned,
    Killed(Blame),
    DiesAtOnce,
    Held,
    /// It runs, and its worker never connects.
    Hangs,
    /// The command that submits it never ends, though the job is queued. That job is then killed.
    Unanswered,
}

const BAD_FATES: [Fate; 7] = [
    Fate::Warned,
    Fate::Killed(Blame::Cluster),
    Fate::Killed(Blame::Worker),
    Fate::DiesAtOnce,
    Fate::Held,
    Fate::Hangs,
    Fate::Unanswered,
];

struct Job {
    status: JobStatus,
    fate: Fate,
    /// Set while its worker is connected.
    joined: Option<Time>,
}

/// A job's index is its id, and that of its worker.
struct Cluster {
    rng: ChaCha8Rng,
    fates: Vec<Fate>,
    jobs: Vec<Job>,
}

struct System(Arc<Mutex<Cluster>>);

fn job_id(worker: WorkerId) -> JobId {
    JobId(worker.0.to_string())
}

impl BatchSystem for System {
    fn name(&self) -> &'static str {
        "simulated"
    }

    fn submit(&mut self, _: &[String]) -> Result<JobStatus, BatchError> {
        let cluster = &mut *self.0.lock();
        let (fate, id) = (*cluster.fates.choose(&mut cluster.rng).unwrap(), cluster.jobs.len().to_string());
        let status = JobStatus::submitted(JobId(id.clone()), id);
        cluster.jobs.push(Job { status: status.clone(), fate, joined: None });
        if fate == Fate::Unanswered {
            Err(BatchError::Unanswered("submit did not end".into()))
        } else {
            Ok(status)
        }
    }

    fn poll(&mut self, ids: &[JobId]) -> Result<Vec<JobStatus>, BatchError> {
        let cluster = self.0.lock();
        Ok(ids.iter().map(|id| cluster.jobs[id.0.parse::<usize>().unwrap()].status.clone()).collect())
    }

    fn find(&mut self) -> Result<Vec<JobStatus>, BatchError> {
        let cluster = self.0.lock();
        let all = cluster.jobs.iter().map(|job| job.status.clone());
        Ok(all.filter(|status| !matches!(status.phase, JobPhase::Ended(_))).collect())
    }

    fn cancel(&mut self) -> Result<(), BatchError> {
        unreachable!("the simulation ends first")
    }

    fn cancel_job(&mut self, job: &JobStatus) -> Result<(), BatchError> {
        let job = &mut self.0.lock().jobs[job.name.parse::<usize>().unwrap()];
        assert!(matches!(job.fate, Fate::Held | Fate::Hangs), "a job that was not stuck is cancelled");
        job.status.phase = JobPhase::Ended(Blame::Cluster);
        Ok(())
    }

    fn reason_for_end(&self, _: &JobId) -> Option<String> {
        Some(KILLED.to_owned())
    }

    fn output_file(&self, _: &JobId) -> PathBuf {
        PathBuf::new()
    }
}

struct Run {
    cluster: Arc<Mutex<Cluster>>,
    scheduler: Scheduler<()>,
    fleet: FleetPolicy,
    demand: Demand,
    now: Time,
    crashed: usize,
    notices: Vec<String>,
    failure: Option<String>,
}

impl Run {
    /// Runs until every trial has a result, or the fleet gives up. Checks at each step that its jobs are bounded, and
    /// that it gives a reason within a minute whenever nothing runs.
    fn to_its_end(seed: u64, trials: usize, fates: &[Fate]) -> Self {
        let cluster = Arc::new(Mutex::new(Cluster {
            rng: ChaCha8Rng::seed_from_u64(seed),
            fates: fates.to_vec(),
            jobs: Vec::new(),
        }));
        let launcher = Launcher {
            system: Box::new(System(cluster.clone())),
            resources: JOB,
            max_jobs: MAX_JOBS,
            runner: CommandRunner::default(),
        };
        let start = Start::Wanted { needs: Needs::default(), order: StartOrder([0; 3]), losses: 0 };
        let mut run = Self {
            cluster,
            scheduler: Scheduler::new(vec![start; trials], Past::default(), Duration::ZERO),
            fleet: FleetPolicy::new(launcher),
            demand: Demand::default(),
            now: Time::ZERO,
            crashed: 0,
            notices: Vec::new(),
            failure: None,
        };
        let (mut jobs_by_results, mut understood_at) = (BTreeMap::new(), Time::ZERO);
        while !run.scheduler.is_finished() && run.failure.is_none() {
            // Hours pass while no worker is there, and those need no fine steps.
            run.now += Duration::from_secs(if run.scheduler.workers.is_empty() { 10 } else { 1 });
            assert!(run.now < Duration::from_secs(10 * 86_400), "seed {seed}: the run is stuck");
            run.move_jobs_on();
            run.coordinate();
            let submitted = run.cluster.lock().jobs.len();
            let without_result = submitted - *jobs_by_results.entry(run.demand.results).or_insert(submitted);
            assert!(
                without_result <= MAX_JOBS * 8,
                "seed {seed}: {without_result} jobs have brought no result"
            );
            if !run.demand.busy.is_empty() || !run.fleet.reasons().is_empty() {
                understood_at = run.now;
            }
            assert!(run.now - understood_at <= Duration::from_secs(60), "seed {seed}: no reason is given");
        }
        run.coordinate();
        run
    }

    fn move_jobs_on(&mut self) {
        let cluster = self.cluster.clone();
        let Cluster { rng, jobs, .. } = &mut *cluster.lock();
        for (worker, job) in (0..).map(WorkerId).zip(jobs) {
            match job.joined {
                Some(joined) => self.work(worker, job, self.now - joined),
                None if job.status.phase == JobPhase::Waiting && rng.random_bool(0.3) => {
                    self.start(worker, job)
                }
                None => {}
            }
        }
    }

    fn start(&mut self, worker: WorkerId, job: &mut Job) {
        job.status.phase = match job.fate {
            Fate::DiesAtOnce => JobPhase::Ended(Blame::Worker),
            Fate::Held => JobPhase::FailedToStart,
            _ => JobPhase::Running,
        };
        if job.status.phase == JobPhase::Running && job.fate != Fate::Hangs {
            job.joined = Some(self.now);
            self.demand.connected.insert(job_id(worker));
            self.scheduler.on_join(
                self.now,
                worker,
                Capacity { resources: JOB, ends_at: None },
                &Holdings::default(),
            );
        }
    }

    fn work(&mut self, worker: WorkerId, job: &mut Job, age: Duration) {
        let running = Vec::from_iter(self.scheduler.running_on(worker, self.now));
        self.scheduler.on_heartbeat(
            self.now,
            worker,
            &Holdings { running: running.clone(), finished: Vec::new() },
        );
        for Running { trial, .. } in running.iter().filter(|running| running.time >= TRIAL_LENGTH) {
            self.scheduler.on_ended(self.now, worker, *trial, Verdict::Normal);
            self.scheduler.on_result(self.now, worker, *trial, Verdict::Normal, ());
        }
        self.scheduler.on_managed(worker);
        let blame = match job.fate {
            _ if age < HIDDEN_LIMIT => return,
            Fate::Works => return,
            Fate::Killed(blame) => blame,
            _ => {
                self.scheduler.on_leaving(worker);
                for Running { trial, .. } in Vec::from_iter(self.scheduler.running_on(worker, self.now)) {
                    self.scheduler.on_returned(self.now, worker, trial, Loss::HandedBack);
                }
                Blame::Cluster
            }
        };
        self.scheduler.on_disconnect(self.now, worker);
        self.demand.connected.remove(&job_id(worker));
        (job.joined, job.status.phase) = (None, JobPhase::Ended(blame));
    }

    /// What the driver does between the two.
    fn coordinate(&mut self) {
        self.scheduler.on_tick(self.now);
        while let Some(command) = self.scheduler.poll() {
            match command {
                Command::Enrol(worker) => self.scheduler.on_enrolled(worker),
                Command::Assign(worker, _) => _ = self.demand.used.insert(job_id(worker)),
                Command::RecordLoss { worker, .. } => _ = self.demand.interrupted.insert(job_id(worker)),
                Command::StoreCrash { .. } => self.crashed += 1,
                Command::Store { trial, .. } => {
                    self.scheduler.on_stored(trial);
                    self.demand.results += 1;
                }
                _ => {}
            }
        }
        self.scheduler.check_invariants();
        let busy = self.scheduler.workers.iter().filter(|(_, worker)| !worker.leases.is_empty());
        self.demand.busy = busy.map(|(&worker, _)| job_id(worker)).collect();
        self.demand.slots = self.scheduler.queued_slots(JOB);
        self.demand.jobs_per_trial = self.scheduler.jobs_per_trial();
        for event in self.fleet.step(self.now, &self.demand) {
            match event {
                FleetEvent::Notice(notice) => self.notices.push(notice),
                FleetEvent::Ended(job, blame) => {
                    self.scheduler.on_job_ended(WorkerId(job.0.parse().unwrap()), blame)
                }
                FleetEvent::Fatal(error) => self.failure = Some(error.to_string()),
            }
        }
    }
}

#[test]
fn a_run_that_makes_no_progress_submits_a_bounded_number_of_jobs_and_says_why() {
    let each_alone = BAD_FATES.chunks(1);
    for (seed, fates) in (0..).zip(each_alone.chain([&BAD_FATES[..]; 30])) {
        let failure = Run::to_its_end(seed, 200, fates).failure.expect("the run gives up");
        let has_cause = [KILLED, "will not start", "did not end"].iter().any(|cause| failure.contains(cause));
        assert!(failure.contains("jobs have brought no result") && has_cause, "seed {seed}: {failure}");
    }
}

#[test]
fn a_trial_whose_every_job_is_killed_crashes_and_the_systems_words_are_shown() {
    for fate in [Fate::Warned, Fate::Killed(Blame::Cluster)] {
        let run = Run::to_its_end(0, 1, &[fate]);
        // Five interruptions are free, and then it has three attempts.
        assert_eq!((run.crashed, run.cluster.lock().jobs.len(), run.failure), (1, 8, None));
        assert!(run.notices[0].ends_with(&format!("while trials ran in it. The system says: {KILLED}")));
    }
}

#[test]
fn a_run_gets_through_if_some_of_its_jobs_work() {
    let fates = [&BAD_FATES[..], &[Fate::Works; 4]].concat();
    for seed in 0..50 {
        let run = Run::to_its_end(seed, 30, &fates);
        assert!(run.failure.is_none() && run.demand.results as usize + run.crashed == 30, "seed {seed}");
    }
}
