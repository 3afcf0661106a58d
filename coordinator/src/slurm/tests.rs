//! The fleet against answers that a real Slurm cannot be made to give on cue.

use std::cell::RefCell;
use std::rc::Rc;
use std::time::Duration;

use cutsweep_proto::SlurmJob;

use super::commands::{Refusal, Slurm};
use super::*;

#[derive(Default)]
struct Script {
    /// The jobs that squeue lists.
    queue: Vec<SlurmJob>,
    submitted: u64,
    polls: usize,
    is_squeue_down: bool,
    /// sbatch fails this often, yet takes the job each time.
    timeouts: usize,
}

impl Slurm for Rc<RefCell<Script>> {
    fn submit(&mut self, _: &[String], _: &str) -> Result<u64, Refusal> {
        let script = &mut *self.borrow_mut();
        script.submitted += 1;
        script.queue.push(SlurmJob {
            id: script.submitted,
            state: "PENDING".into(),
            detail: "Priority".into(),
        });
        if script.timeouts == 0 {
            return Ok(script.submitted);
        }
        script.timeouts -= 1;
        Err(Refusal::Passing("Socket timed out".into()))
    }

    fn describe(&mut self, _: &[u64]) -> Result<Vec<SlurmJob>, String> {
        self.borrow_mut().polls += 1;
        self.find("")
    }

    fn find(&mut self, _: &str) -> Result<Vec<SlurmJob>, String> {
        if self.borrow().is_squeue_down {
            Err("Socket timed out".into())
        } else {
            Ok(self.borrow().queue.clone())
        }
    }

    fn cancel(&mut self, _: &str) -> Result<(), String> {
        self.borrow_mut().queue.clear();
        Ok(())
    }
}

struct Bench {
    script: Rc<RefCell<Script>>,
    fleet: Fleet<Rc<RefCell<Script>>>,
    demand: Demand,
    now: Duration,
}

impl Bench {
    fn new(max_jobs: usize, slots: u64) -> Self {
        let options = SlurmOptions {
            partition: None,
            account: None,
            walltime: None,
            cpus: 4,
            memory: None,
            max_jobs,
            setup: Vec::new(),
            arguments: Vec::new(),
            program: "cutsweep".into(),
            folder: "/run".into(),
        };
        let script = Rc::<RefCell<Script>>::default();
        Self {
            fleet: Fleet::new(script.clone(), options),
            script,
            demand: Demand { slots, ..Demand::default() },
            now: Duration::ZERO,
        }
    }

    /// Lets time pass, and gives the number of jobs submitted so far with the news.
    fn pass(&mut self, seconds: u32) -> (u64, Vec<News>) {
        let step = |_| {
            self.now += STEP;
            self.fleet.step(self.now, &self.demand)
        };
        let news = (0..4 * seconds).flat_map(step).collect();
        (self.script.borrow().submitted, news)
    }
}

#[test]
fn jobs_follow_the_demand_with_few_pending_and_polls_stay_gentle() {
    assert_eq!(Bench::new(10, 5).pass(60).0, 2);
    let mut bench = Bench::new(6, 1000);
    assert_eq!(bench.pass(3600).0, 4);
    assert!(bench.script.borrow().polls < 135);
    bench.demand.connected = [1, 2, 3, 4].into();
    assert_eq!(bench.pass(60).0, 6);
}

#[test]
fn an_unknown_job_is_not_a_finished_one() {
    let mut bench = Bench::new(1, 1000);
    bench.pass(5);
    bench.script.borrow_mut().is_squeue_down = true;
    assert_eq!(bench.pass(600), (1, vec![News::Notice("Socket timed out\nTrying again later.".into())]));

    (bench.demand.connected, bench.demand.fruitful) = ([1].into(), [1].into());
    *bench.script.borrow_mut() = Script { submitted: 1, ..Script::default() };
    assert_eq!(bench.pass(600), (1, vec![]));
    assert_eq!(bench.fleet.jobs()[0].state, "UNKNOWN");

    bench.demand.connected.clear();
    assert_eq!(bench.pass(10), (2, vec![News::Ended(1, crate::scheduler::Blame::Cluster)]));
}

#[test]
fn a_job_that_sbatch_took_without_saying_so_is_not_doubled() {
    let mut bench = Bench::new(2, 1000);
    bench.script.borrow_mut().timeouts = 1;
    assert_eq!(bench.pass(1).0, 1);
    assert_eq!((bench.pass(600).0, bench.fleet.jobs().len()), (2, 2));
}
