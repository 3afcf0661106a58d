//! The fleet against answers that a real batch system cannot be made to give on cue.

use std::path::PathBuf;

use cutsweep_model::{Blame, Gpus, JobId};

use super::*;
use crate::{BatchSystem, JobPhase};

fn job(number: u64) -> JobId {
    JobId(number.to_string())
}

#[derive(Default)]
struct Script {
    /// The jobs that the system lists.
    queue: Vec<JobStatus>,
    submitted: u64,
    polls: usize,
    is_down: bool,
    /// A submission fails this often, yet queues its job each time.
    timeouts: usize,
}

fn timed_out() -> BatchError {
    BatchError::Temporary("Socket timed out".into())
}

impl BatchSystem for Arc<Mutex<Script>> {
    fn name(&self) -> &'static str {
        "the script"
    }

    fn submit(&mut self, _: &[String]) -> Result<JobStatus, BatchError> {
        let script = &mut *self.lock();
        script.submitted += 1;
        let job = JobStatus::submitted(job(script.submitted), script.submitted.to_string());
        script.queue.push(JobStatus { detail: "Priority".into(), ..job.clone() });
        if script.timeouts == 0 {
            return Ok(job);
        }
        script.timeouts -= 1;
        Err(timed_out())
    }

    fn poll(&mut self, _: &[JobId]) -> Result<Vec<JobStatus>, BatchError> {
        self.lock().polls += 1;
        self.find()
    }

    fn find(&mut self) -> Result<Vec<JobStatus>, BatchError> {
        let script = self.lock();
        if script.is_down { Err(timed_out()) } else { Ok(script.queue.clone()) }
    }

    fn cancel(&mut self) -> Result<(), BatchError> {
        self.lock().queue.clear();
        Ok(())
    }

    fn cancel_job(&mut self, job: &JobStatus) -> Result<(), BatchError> {
        self.lock().queue.retain(|own| own.id != job.id);
        Ok(())
    }

    fn output_file(&self, _: &JobId) -> PathBuf {
        PathBuf::new()
    }
}

struct Bench {
    script: Arc<Mutex<Script>>,
    fleet: FleetPolicy,
    demand: Demand,
    now: Duration,
}

impl Bench {
    fn new(max_jobs: usize, slots: u64) -> Self {
        let script = Arc::<Mutex<Script>>::default();
        let resources = Resources { cpus: 4, gpus: Gpus::NONE, memory: None };
        Self {
            fleet: FleetPolicy::new(Launcher {
                system: Box::new(script.clone()),
                resources,
                max_jobs,
                runner: CommandRunner::default(),
            }),
            script,
            demand: Demand { slots, jobs_per_trial: 8, ..Demand::default() },
            now: Duration::ZERO,
        }
    }

    /// Lets time pass, and gives the number of jobs submitted so far with the events.
    fn pass(&mut self, seconds: u32) -> (u64, Vec<FleetEvent>) {
        let step = |_| {
            self.now += STEP;
            self.fleet.step(self.now, &self.demand)
        };
        let events = (0..4 * seconds).flat_map(step).collect();
        (self.script.lock().submitted, events)
    }
}

#[test]
fn jobs_follow_the_demand_with_few_pending_and_polls_stay_gentle() {
    assert_eq!(Bench::new(10, 5).pass(60).0, 2);
    let mut bench = Bench::new(6, 1000);
    assert_eq!(bench.pass(3600).0, 4);
    assert!(bench.script.lock().polls < 135);
    bench.demand.connected = [1, 2, 3, 4].map(job).into();
    assert_eq!(bench.pass(60).0, 6);
}

#[test]
fn an_unknown_job_is_not_a_finished_one() {
    let mut bench = Bench::new(1, 1000);
    bench.pass(5);
    bench.script.lock().is_down = true;
    assert_eq!(
        bench.pass(600),
        (1, vec![FleetEvent::Notice("Socket timed out\nTrying again later.".into())])
    );

    (bench.demand.connected, bench.demand.used) = ([job(1)].into(), [job(1)].into());
    *bench.script.lock() = Script { submitted: 1, ..Script::default() };
    assert_eq!(bench.pass(600), (1, vec![]));
    assert_eq!(bench.fleet.jobs()[0].state, "UNKNOWN");

    bench.demand.connected.clear();
    assert_eq!(bench.pass(10), (2, vec![FleetEvent::Ended(job(1), Blame::Cluster)]));
}

#[test]
fn a_job_that_a_failed_submission_queued_is_not_doubled() {
    let mut bench = Bench::new(2, 1000);
    bench.script.lock().timeouts = 1;
    assert_eq!(bench.pass(1).0, 1);
    assert_eq!((bench.pass(600).0, bench.fleet.jobs().len()), (2, 2));
}

#[test]
fn whatever_keeps_workers_away_is_among_the_reasons_within_a_minute() {
    let mut bench = Bench::new(2, 1000);
    bench.pass(3600);
    assert_eq!(bench.fleet.reasons(), ["2 the script jobs are PENDING: Priority"]);

    bench.script.lock().queue[0].phase = JobPhase::Running;
    bench.pass(60);
    assert!(
        bench.fleet.reasons()[1].contains("job 1 runs, but its worker has not connected. It did not write")
    );
    bench.demand.connected = [job(1)].into();
    bench.script.lock().is_down = true;
    bench.pass(5);
    assert_eq!(bench.fleet.reasons()[1..], ["the jobs' states are not known: Socket timed out"]);
}

#[test]
fn stuck_jobs_after_one_that_has_worked_are_cancelled_and_replaced_after_a_pause() {
    let mut bench = Bench::new(10, 1000);
    bench.demand.used = [job(0)].into();
    assert_eq!(bench.pass(2).0, 4);
    for status in &mut bench.script.lock().queue {
        (status.phase, status.detail) = (JobPhase::NeverStarts, "InvalidQOS".into());
    }
    let (submitted, events) = bench.pass(60);
    assert!(submitted == 4 && bench.script.lock().queue.is_empty());
    assert!(events.contains(&FleetEvent::Notice(
        "the script job 1 will not start, and is cancelled: InvalidQOS".into()
    )));
    assert!(bench.fleet.reasons()[0].ends_with("InvalidQOS"));
    assert_eq!(bench.pass(120).0, 5);
}

#[test]
fn a_run_whose_jobs_all_die_at_once_ends_within_ten_minutes() {
    let mut bench = Bench::new(10, 1000);
    let verdict = (0..600).find_map(|_| {
        for status in &mut bench.script.lock().queue {
            status.phase = JobPhase::Ended(Blame::Worker);
        }
        bench.pass(1).1.into_iter().find(|event| matches!(event, FleetEvent::Fatal(_)))
    });
    assert!(format!("{verdict:?}").contains("before its worker connected"), "{verdict:?}");
}
