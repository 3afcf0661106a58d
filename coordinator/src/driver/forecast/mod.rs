//! The time that a run and each of its sweeps have left.

mod timings;

use std::cmp::Reverse;
use std::collections::{BTreeSet, HashMap, HashSet};
use std::time::Duration;

use cutsweep_model::{Gate, Group, Proposal, RunningTime, SweepIndex};
use indexmap::IndexMap;
use timings::{Size, Timings, size_of_cost};

/// Later seeds are told apart only by their powers of two.
const EXACT_SEEDS: u32 = 16;
/// A trial that has outlasted its forecast is taken to need this share of its time so far again.
const OVERRUN: f64 = 0.25;

/// Trials that start at about the same time and should take equally long. They are ordered as they start.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct Class {
    seed_number: u32,
    size: Reverse<Size>,
    sweep: SweepIndex,
    pipeline: &'static str,
    cpus: u32,
    limit: Option<Duration>,
    group: Group,
}

/// A trial's class. It is small, as a run keeps one for each of millions of trials.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct ClassId(u16);

/// The trials of a sweep that can share models, and the different sets of models that they need.
#[derive(Default)]
struct Demand {
    trials: u64,
    models: HashSet<u64>,
}

impl Demand {
    /// The share of the trials that have to train. Each worker has its own models.
    fn share_that_trains(&self, workers: u64) -> f64 {
        (workers as f64 * self.models.len() as f64 / self.trials as f64).min(1.0)
    }
}

#[derive(Default)]
pub(crate) struct Forecast {
    /// Each class with the number of its trials that have no result yet.
    pending: IndexMap<Class, u64>,
    timings: Timings,
    demands: HashMap<SweepIndex, Demand>,
    gates: HashMap<Group, Gate>,
    /// The further sweeps that wait for trials of a class.
    sharers: HashMap<ClassId, BTreeSet<SweepIndex>>,
}

/// What the workers are doing now.
pub(crate) struct Load {
    /// Each running trial, with its seconds so far.
    pub running: Vec<(ClassId, f64)>,
    /// The slots that trials can fill at once.
    pub slots: u64,
    pub workers: u64,
}

/// Work in the order in which it starts, and when each sweep's last trial ends.
struct Timeline {
    slots: f64,
    slot_seconds: f64,
    ends: Vec<Option<f64>>,
}

impl Timeline {
    fn add(&mut self, sweeps: impl IntoIterator<Item = SweepIndex>, trials: f64, cpus: u32, seconds: f64) {
        self.slot_seconds += trials * f64::from(cpus) * seconds;
        // However many slots there are, one trial takes its time.
        let end = seconds.max(self.slot_seconds / self.slots);
        for sweep in sweeps {
            self.ends[sweep] = Some(self.ends[sweep].map_or(end, |latest| latest.max(end)));
        }
    }
}

impl Forecast {
    pub fn class_of(&mut self, proposal: &Proposal) -> ClassId {
        let (seed_number, limits) = (proposal.seed_number, proposal.needs.limits);
        let class = Class {
            seed_number: if seed_number < EXACT_SEEDS { seed_number } else { 1 << seed_number.ilog2() },
            size: Reverse(size_of_cost(proposal.cost)),
            sweep: proposal.sweep,
            pipeline: proposal.pipeline,
            cpus: limits.resources.cpus,
            limit: limits.time,
            group: proposal.needs.group,
        };
        // Once the ids have run out, further classes count as the last one.
        if self.pending.len() <= usize::from(u16::MAX) {
            self.pending.entry(class).or_default();
        }
        ClassId(self.pending.get_index_of(&class).map_or(u16::MAX, |index| index as u16))
    }

    fn class(&self, id: ClassId) -> &Class {
        self.pending.get_index(id.0.into()).expect("ids come from `class_of`").0
    }

    /// One more trial has to run.
    pub fn open(&mut self, class: ClassId) {
        self.pending[usize::from(class.0)] += 1;
    }

    /// One trial fewer has to run.
    pub fn close(&mut self, class: ClassId) {
        let pending = &mut self.pending[usize::from(class.0)];
        *pending = pending.saturating_sub(1);
    }

    /// Notes how long a trial took, in this run or an earlier one.
    pub fn learn(&mut self, class: ClassId, time: RunningTime) {
        let class = *self.class(class);
        self.timings.add(&class, time);
    }

    /// Notes which models a trial needs that has to run. Those of earlier runs are gone.
    pub fn expect_models(&mut self, proposal: &Proposal) {
        if let Some(models) = proposal.models {
            let demand = self.demands.entry(proposal.sweep).or_default();
            demand.trials += 1;
            demand.models.insert(models);
        }
    }

    /// Another sweep asks for a trial of this class too.
    pub fn share(&mut self, class: ClassId, sweep: SweepIndex) {
        self.sharers.entry(class).or_default().insert(sweep);
    }

    fn sweeps_of(&self, id: ClassId) -> impl Iterator<Item = SweepIndex> {
        self.sharers.get(&id).into_iter().flatten().copied().chain([self.class(id).sweep])
    }

    pub fn on_gate(&mut self, group: Group, gate: Gate) {
        self.gates.insert(group, gate);
    }

    /// For each sweep, the seconds until its last trial ends; `None` if it has none to run, or nothing is known yet.
    /// `to_choose` has the number of trials that each sweep's search has yet to choose.
    pub fn seconds_left(&self, load: &Load, to_choose: &[usize]) -> Vec<Option<f64>> {
        let mut timeline =
            Timeline { slots: load.slots as f64, slot_seconds: 0.0, ends: vec![None; to_choose.len()] };
        if load.slots == 0 || self.timings.is_empty() {
            return timeline.ends;
        }
        // Quick trials finish first, so the slow ones that still run have to count too.
        let (mut timings, mut predicted) = (self.timings.clone(), HashMap::new());
        let trainers = |(&sweep, demand): (_, &Demand)| (sweep, demand.share_that_trains(load.workers));
        let trainers = self.demands.iter().map(trainers).collect();
        let of_finished = self.timings.predictor(&trainers);
        let all_train = HashMap::new();
        let if_all_trained = self.timings.predictor(&all_train);
        let mut running = HashMap::<ClassId, u64>::new();
        for &(id, seconds) in &load.running {
            let class = self.class(id);
            let (usual, with_training) = *predicted
                .entry(id)
                .or_insert_with(|| (of_finished.seconds(class), if_all_trained.seconds(class)));
            let limit = class.limit.map_or(f64::INFINITY, |limit| limit.as_secs_f64());
            let expected = if seconds > usual { limit.min(seconds * (1.0 + OVERRUN)) } else { usual };
            // A trial that has to train takes longer than the average, and that is no news.
            if seconds > with_training {
                let own = (usual + expected - with_training) as f32;
                timings.add(class, RunningTime { own, ..RunningTime::default() });
            }
            *running.entry(id).or_default() += 1;
            timeline.add(self.sweeps_of(id), 1.0, class.cpus, (expected - seconds).max(0.0));
        }

        let predictor = timings.predictor(&trainers);
        let mut queued = Vec::new();
        for (id, (class, pending)) in (0..=u16::MAX).map(ClassId).zip(&self.pending) {
            let trials = pending.saturating_sub(running.get(&id).copied().unwrap_or(0));
            let gate = self.gates.get(&class.group).copied().unwrap_or(Gate::Open);
            if trials > 0 && gate != Gate::Stopped {
                queued.push((gate == Gate::Waiting, class, trials, id));
            }
        }
        queued.sort_by_key(|&(waits, class, ..)| (waits, class));
        for (_, class, trials, id) in queued {
            timeline.add(self.sweeps_of(id), trials as f64, class.cpus, predictor.seconds(class));
        }
        for (sweep, &trials) in
            SweepIndex::all(to_choose.len()).zip(to_choose).filter(|&(_, &trials)| trials > 0)
        {
            let cpus = self.pending.keys().rfind(|class| class.sweep == sweep).map_or(1, |class| class.cpus);
            timeline.add([sweep], trials as f64, cpus, predictor.mean(sweep));
        }
        timeline.ends
    }
}

#[cfg(test)]
mod tests {
    use cutsweep_model::{Needs, StartOrder, TrialId, TrialIndex};

    use super::*;

    fn proposal(sweep: usize, cost: f32) -> Proposal {
        Proposal {
            id: TrialId::default(),
            index: TrialIndex(0),
            needs: Needs { group: Group(sweep as u32), ..Needs::default() },
            order: StartOrder::default(),
            seed_number: 0,
            models: None,
            cost,
            sweep: SweepIndex::new(sweep),
            position: 0,
            pipeline: "bnb",
            seed: 0,
            parameters: Default::default(),
        }
    }

    fn queue(forecast: &mut Forecast, proposal: &Proposal, trials: usize) -> ClassId {
        let class = forecast.class_of(proposal);
        for _ in 0..trials {
            forecast.open(class);
        }
        class
    }

    fn took(seconds: f32) -> RunningTime {
        RunningTime { own: seconds, ..RunningTime::default() }
    }

    fn idle(slots: u64) -> Load {
        Load { running: Vec::new(), slots, workers: 1 }
    }

    #[test]
    fn cheap_trials_are_not_taken_for_the_dear_one_that_finished_first() {
        let mut forecast = Forecast::default();
        let dear = queue(&mut forecast, &proposal(0, 1024.0), 1);
        let cheap = queue(&mut forecast, &proposal(0, 16.0), 100);
        assert_eq!(forecast.seconds_left(&idle(2), &[0]), [None]);
        forecast.close(dear);
        forecast.learn(dear, took(64.0));
        // A 64th of the cost, a hundred times, on two slots.
        assert_eq!(forecast.seconds_left(&idle(2), &[0]), [Some(50.0)]);
        forecast.close(cheap);
        forecast.learn(cheap, took(2.0));
        assert_eq!(forecast.seconds_left(&idle(2), &[0]), [Some(99.0)]);
    }

    #[test]
    fn no_trial_outlasts_its_limit_or_is_shared_out_over_slots() {
        let (mut forecast, mut limited) = (Forecast::default(), proposal(0, 1e6));
        limited.needs.limits.time = Some(Duration::from_secs(30));
        let cheap = forecast.class_of(&proposal(0, 1.0));
        forecast.learn(cheap, took(1.0));
        queue(&mut forecast, &limited, 2);
        assert_eq!(forecast.seconds_left(&idle(100), &[0]), [Some(30.0)]);
    }

    #[test]
    fn a_trial_that_runs_long_raises_the_forecast_of_its_like() {
        let mut forecast = Forecast::default();
        let class = queue(&mut forecast, &proposal(0, 0.0), 11);
        forecast.learn(class, took(2.0));
        let after =
            |seconds| forecast.seconds_left(&Load { running: vec![(class, seconds)], ..idle(1) }, &[0]);
        assert_eq!(after(0.5), [Some(1.5 + 10.0 * 2.0)]);
        assert_eq!(after(8.0), [Some(2.0 + 10.0 * 6.0)]);
    }

    #[test]
    fn many_trials_on_an_easy_program_do_not_outweigh_one_on_a_hard_one() {
        let mut forecast = Forecast::default();
        let [easy, hard, unseen] =
            [0, 1, 2].map(|seed_number| forecast.class_of(&Proposal { seed_number, ..proposal(0, 1.0) }));
        (0..100).for_each(|_| forecast.learn(easy, took(1.0)));
        forecast.learn(hard, took(9.0));
        forecast.open(unseen);
        assert_eq!(forecast.seconds_left(&idle(1), &[0]), [Some(5.0)]);
    }

    #[test]
    fn each_worker_trains_each_set_of_models_once() {
        let mut forecast = Forecast::default();
        let class = queue(&mut forecast, &proposal(0, 1.0), 100);
        for trial in 0..100 {
            forecast.expect_models(&Proposal { models: Some(trial % 5), ..proposal(0, 1.0) });
        }
        forecast.learn(class, RunningTime { own: 1.0, training: 8.0 });
        let on = |workers| forecast.seconds_left(&Load { workers, ..idle(50) }, &[0])[0].unwrap();
        assert!((on(1) - (100.0 + 5.0 * 8.0) / 50.0).abs() < 1e-9);
        assert_eq!(on(50), (100.0 + 100.0 * 8.0) / 50.0);
    }

    #[test]
    fn where_models_are_shared_a_trial_runs_long_only_beyond_the_time_to_train_them() {
        let mut forecast = Forecast::default();
        let class = queue(&mut forecast, &proposal(0, 0.0), 9);
        (0..8).for_each(|_| forecast.expect_models(&Proposal { models: Some(0), ..proposal(0, 0.0) }));
        forecast.learn(class, RunningTime { own: 1.0, training: 8.0 });
        let after =
            |seconds| forecast.seconds_left(&Load { running: vec![(class, seconds)], ..idle(1) }, &[0]);
        assert_eq!(after(8.0), [Some(2.0 + 8.0 * 2.0)]);
        // It will take 20 s, 11 s more than one that trains. The mean of it and the finished one is 5.5 s more.
        assert_eq!(after(16.0), [Some(4.0 + 8.0 * 7.5)]);
    }

    #[test]
    fn a_sweep_that_waits_ends_last_and_one_that_is_stopped_never() {
        let mut forecast = Forecast::default();
        for sweep in 0..3 {
            let class = queue(&mut forecast, &proposal(sweep, 0.0), 10);
            forecast.learn(class, took(1.0 + sweep as f32));
        }
        forecast.on_gate(Group(0), Gate::Waiting);
        forecast.on_gate(Group(2), Gate::Stopped);
        assert_eq!(forecast.seconds_left(&idle(1), &[0, 0, 0]), [Some(30.0), Some(20.0), None]);
        assert_eq!(forecast.seconds_left(&idle(1), &[5, 0, 0])[0], Some(35.0));
        forecast.share(ClassId(1), SweepIndex(2));
        assert_eq!(forecast.seconds_left(&idle(1), &[0, 0, 0])[2], Some(20.0));
    }
}
