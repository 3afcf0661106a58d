//! Some slots on a simulated clock, which run a source's trials as a coordinator would.

use std::collections::{HashSet, VecDeque};
use std::sync::Arc;

use cutsweep_model::{
    Decision, Ending, Observation, Proposal, Resources, Retry, Status, TrialSource, Values,
};
use cutsweep_sweeps::{EarlierTrial, PlanSource};

use crate::{command, plan_in};

/// What a trial would do if nothing stopped it.
pub struct Behaviour {
    pub seconds: f64,
    /// Its loss at each epoch from 1.
    pub losses: Vec<f64>,
}

#[derive(Clone)]
pub struct Row {
    pub trial: Proposal,
    pub result: Observation,
    pub reason: String,
}

impl Row {
    pub fn number(&self, parameter: &str) -> f64 {
        self.trial.parameters.number(parameter).unwrap()
    }

    pub fn is_stopped(&self) -> bool {
        self.result.ending.status == Status::Stopped
    }
}

#[derive(Default)]
pub struct Run {
    /// The stored results, in the order in which they came.
    pub rows: Vec<Row>,
    /// How many of them this run has made.
    pub new: usize,
    pub clock: f64,
}

impl Run {
    pub fn seconds(&self) -> f64 {
        self.rows.iter().filter_map(|row| row.result.wall_seconds).sum()
    }
}

fn play(source: &mut PlanSource, trial: Proposal, Behaviour { mut seconds, losses }: Behaviour) -> Row {
    let (mut status, mut reason, mut curve) = (Status::Ok, String::new(), Vec::<Values>::new());
    if let Some(limit) =
        trial.needs.limits.time.map(|limit| limit.as_secs_f64()).filter(|&limit| limit < seconds)
    {
        (status, seconds) = (Status::Timeout, limit);
    }
    if let Some(cap) = source.cap(trial.id).filter(|cap| cap.time.as_secs_f64() < seconds) {
        (status, seconds, reason) = (Status::Stopped, cap.time.as_secs_f64(), cap.reason);
    }
    for (place, &loss) in losses.iter().enumerate() {
        curve.push(
            [("epoch", Some((place as f64 + 1.0).into())), ("loss", Some(loss.into()))].into_iter().collect(),
        );
        if let Decision::Stop(why) = source.on_steps(trial.id, &curve[place..], false) {
            (status, seconds, reason) =
                (Status::Stopped, seconds * curve.len() as f64 / losses.len() as f64, why);
            break;
        }
    }
    let result = Observation {
        id: trial.id,
        ending: Ending { status, attempts: 1, limits: trial.needs.limits, ..Ending::default() },
        metrics: curve.last().cloned().unwrap_or_default(),
        curve: curve.into(),
        wall_seconds: Some(seconds),
        ..Observation::default()
    };
    Row { trial, result, reason }
}

/// Goes on from the `earlier` results, and is killed once it has so many of its own.
pub fn resume(
    sweep: &str,
    slots: u32,
    earlier: &[Row],
    most: usize,
    behave: impl Fn(&Proposal) -> Behaviour,
) -> Run {
    let mut stored = Vec::from_iter(earlier.iter().map(|row| &row.trial));
    stored.sort_by_key(|trial| trial.position);
    let stored =
        stored.iter().map(|trial| EarlierTrial { id: Some(trial.id), parameters: trial.parameters.clone() });
    let folder = tempfile::tempdir().unwrap();
    let plan = plan_in(folder.path(), &[("sweep.yaml", command(sweep).as_bytes())], &[]).unwrap();
    let plan = plan.resumed(vec![stored.collect()], Default::default(), Retry::Never).unwrap();
    let mut source = PlanSource::new(Arc::new(plan), Retry::Never);
    earlier.iter().for_each(|row| source.observe(&row.result));
    source.on_workers(&[Resources { cpus: slots, ..Resources::ONE_CPU }]);
    let (mut run, mut queue, mut running) = (Run::default(), VecDeque::new(), Vec::<(f64, Row)>::new());
    let mut proposed = HashSet::new();
    while run.new < most {
        while let Some(trial) = source.propose() {
            assert!(proposed.insert(trial.id), "a trial is proposed twice");
            let is_reused = |row: &&Row| {
                row.trial.id == trial.id && row.result.ending.is_reusable(trial.needs.limits, Retry::Never)
            };
            match earlier.iter().find(is_reused) {
                Some(row) => run.rows.push(Row { trial, ..row.clone() }),
                None => queue.push_back(trial),
            }
        }
        while running.len() < slots as usize
            && let Some(trial) = queue.pop_front()
        {
            let behaviour = behave(&trial);
            let row = play(&mut source, trial, behaviour);
            running.push((run.clock + row.result.wall_seconds.unwrap(), row));
        }
        running.sort_by(|one, other| other.0.total_cmp(&one.0));
        let Some((end, row)) = running.pop() else {
            assert_eq!(source.still_to_come(cutsweep_model::SweepIndex::new(0)), 0);
            break;
        };
        source.observe(&row.result);
        (run.clock, run.new) = (end, run.new + 1);
        run.rows.push(row);
    }
    run
}

pub fn run(sweep: &str, slots: u32, behave: impl Fn(&Proposal) -> Behaviour) -> Run {
    resume(sweep, slots, &[], usize::MAX, behave)
}

/// From -1 to 1, and the same for each attempt of a trial.
pub fn noise(trial: &Proposal) -> f64 {
    let hash = blake3::hash(format!("{} {}", trial.parameters.to_json(), trial.seed).as_bytes());
    f64::from(hash.as_bytes()[0]) / 127.5 - 1.0
}
