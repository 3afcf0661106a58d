//! One sweep's search: which of its trials are open, how the others did, and which comes next.
//!
//! A search adds its trials to the plan. A resumed search reads its points back from the stored trials' parameters.

mod blindness;
mod case;
mod holdout;
mod paired;
mod point;
mod race;
mod scoring;
mod tradeoffs;

use std::collections::{HashMap, HashSet, VecDeque};
use std::ops::Range;
use std::time::Duration;

use blindness::Seen;
use case::{Budget, Case, Pace, Step};
use cutsweep_model::{Cap, Ending, Observation, Resources, SweepIndex, TrialId, TrialIndex};
use point::Point;
use scoring::{Reading, Scoring};

use super::reuse::{Origin, ReusePolicy};
use super::samplers::{SPREAD_DRAWS, Sampler, Spread};
use crate::Plan;
use crate::space::sample::Sample;

/// The end of a race's budget is kept for running so many points on all blocks, up to this share of it.
const RESERVED_FOR_POINTS: f64 = 3.0;
const MAX_RESERVE: f64 = 0.2;

pub(crate) struct Search {
    pub sweep: SweepIndex,
    sample: Sample,
    scoring: Scoring,
    /// Each case is searched by itself.
    cases: Vec<Case>,
    phase: Phase,
    /// The members that are due and not yet proposed.
    due: VecDeque<usize>,
    /// The indices of the sweep's trials.
    taken: HashSet<TrialIndex>,
    slots: HashMap<TrialId, Slot>,
    /// Every result in the folder, as a later draw may turn out to have one.
    results: HashMap<TrialId, TrialResult>,
    /// For each result that may still be withdrawn, how far its case had come before it.
    previews: HashMap<TrialId, Checkpoint>,
    /// How many of the sweep's trials the workers can run at once.
    capacity: usize,
    seen: Seen,
    /// Why the first draw that was not valid was left out.
    first_error: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Searching,
    /// No case has more to do, but a result may still be withdrawn.
    Confirming,
    /// The trials of its `holdout` are due or proposed, if it has one.
    Over,
}

/// Whether the caller lets a search choose new points.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Drawing {
    Allowed,
    Forbidden,
}

/// Where a trial's result belongs.
#[derive(Clone, Copy)]
struct Slot {
    trial: TrialIndex,
    case: usize,
    point: usize,
    block: usize,
}

struct TrialResult {
    ending: Ending,
    origin: Origin,
    reading: Reading,
}

/// The state to which a case returns if the points after it are retracted.
#[derive(Clone)]
struct Checkpoint {
    case: usize,
    points: usize,
    wanted: usize,
    spread: Spread,
}

impl Search {
    /// `None` unless the sweep is a search.
    pub fn new(plan: &Plan, sweep: SweepIndex) -> Option<Self> {
        let space = &plan.sweep(sweep).space;
        let sample = space.search()?;
        let scoring = Scoring::of(plan.sweep(sweep).info(&[]))?;
        let own = plan.members_of(sweep);
        let members = &plan.members()[own.clone()];
        let mut search = Self {
            sweep,
            sample,
            cases: (0..space.cases.len()).map(|case| Case::new(space, case, sample, &scoring)).collect(),
            scoring,
            phase: Phase::Searching,
            due: VecDeque::new(),
            taken: members.iter().map(|member| member.trial).collect(),
            slots: HashMap::new(),
            results: HashMap::new(),
            previews: HashMap::new(),
            capacity: 0,
            seen: Seen::default(),
            first_error: None,
        };
        let mut first = own.start;
        for draw in members.chunk_by(|&a, &b| plan.draw_of(a) == plan.draw_of(b)) {
            let (case, point) = search.add(plan, first..first + draw.len());
            // Under a race or a budget, the results decide how many of the first trials run.
            if !plan.sweep(sweep).has_open_size() {
                search.due.extend(search.cases[case].run(point));
            }
            first += draw.len();
        }
        Some(search)
    }

    /// Registers the members of one draw, and gives its case and its number there.
    fn add(&mut self, plan: &Plan, members: Range<usize>) -> (usize, usize) {
        let first = plan.member(members.start);
        let (case, position) = plan.position(first);
        let Case { points, blocks, .. } = &mut self.cases[case];
        let mut runs = Vec::new();
        for index in members {
            let member = plan.member(index);
            let block = blocks.of_trial(plan.number_in_draw(member));
            self.slots.insert(
                plan.trial(member.trial).id,
                Slot { trial: member.trial, case, point: points.len(), block },
            );
            runs.push((block, index));
        }
        points.push(Point::new(position, plan.is_default(first), blocks, &runs));
        (case, points.len() - 1)
    }

    pub fn observe(&mut self, plan: &Plan, result: &Observation, origin: Origin, reuse: &ReusePolicy) {
        let reading = self.scoring.read(result);
        if !reading.has_numbers() && self.slots.contains_key(&result.id) {
            self.seen.note(result);
        }
        self.results.insert(result.id, TrialResult { ending: result.ending, origin, reading });
        self.previews.remove(&result.id);
        self.settle(plan, result.id, reuse);
    }

    /// Like [`observe`](Self::observe), for a result that may be withdrawn.
    pub fn preview(&mut self, plan: &Plan, result: &Observation, reuse: &ReusePolicy) {
        let Some(&Slot { case, .. }) = self.slots.get(&result.id) else { return };
        self.observe(plan, result, Origin::ThisRun, reuse);
        let Case { ref points, wanted, ref spread, .. } = self.cases[case];
        self.previews
            .insert(result.id, Checkpoint { case, points: points.len(), wanted, spread: spread.clone() });
    }

    /// Forgets a previewed result and the points that its case has drawn since. Returns their proposed members.
    pub fn withdraw(&mut self, plan: &Plan, id: TrialId) -> Vec<usize> {
        let Some(checkpoint) = self.previews.remove(&id) else { return Vec::new() };
        let case = &mut self.cases[checkpoint.case];
        self.results.remove(&id);
        if let Some(&Slot { point, block, .. }) = self.slots.get(&id) {
            case.points[point].set(block, None);
        }
        case.wanted = checkpoint.wanted;
        case.spread = checkpoint.spread.clone();
        case.race.iter_mut().for_each(race::Race::forget);
        for later in self.previews.values_mut() {
            if later.case == checkpoint.case && later.points > checkpoint.points {
                *later = checkpoint.clone();
            }
        }
        let mut retracted = Vec::new();
        for point in case.points.split_off(checkpoint.points) {
            plan.forget_draw(plan.member(point.member));
            for (index, is_proposed) in point.members() {
                let trial = plan.member(index).trial;
                let id = plan.trial(trial).id;
                self.taken.remove(&trial);
                self.slots.remove(&id);
                if self.previews.remove(&id).is_some() {
                    self.results.remove(&id);
                }
                retracted.extend(is_proposed.then_some(index));
            }
        }
        case.review(&self.scoring, false);
        retracted
    }

    /// Gives a trial's result to its point, if it has both. Such a trial is due, as its row must not get lost.
    fn settle(&mut self, plan: &Plan, id: TrialId, reuse: &ReusePolicy) {
        let (Some(result), Some(&Slot { trial, case, point, block })) =
            (self.results.get(&id), self.slots.get(&id))
        else {
            return;
        };
        self.due.extend(self.cases[case].ask(point, block));
        if reuse.is_reusable(plan.trial(trial), result.ending, result.origin) {
            if self.scoring.note(&result.reading) {
                self.cases.iter_mut().for_each(|case| case.has_stale_standings = true);
            }
            self.cases[case].set(point, block, result.reading.clone(), &self.scoring);
        }
    }

    pub fn on_workers(&mut self, plan: &Plan, workers: &[Resources]) {
        let needs = plan.largest_limits(self.sweep).resources;
        self.capacity = workers.iter().map(|worker| worker.trials_at_once(needs) as usize).sum();
    }

    fn time(&self) -> Duration {
        self.cases.iter().map(Case::time).fold(Duration::ZERO, Duration::saturating_add)
    }

    fn pace(&self) -> Pace {
        let incumbents = || self.cases.iter().filter_map(Case::incumbent);
        let furthest = incumbents().map(|point| point.asked).max().unwrap_or(0);
        let Some(budget) = self.sample.budget else {
            return Pace { capacity: self.capacity, budget: Budget::Ample, furthest };
        };
        let to_finish = |point: &Point| {
            point.time.as_secs_f64() / point.ended.max(1) as f64 * (point.blocks() - point.ended) as f64
        };
        let reserve = (RESERVED_FOR_POINTS * incumbents().map(to_finish).sum::<f64>())
            .min(MAX_RESERVE * budget.as_secs_f64());
        let budget = match budget.saturating_sub(self.time()).as_secs_f64() {
            0.0 => Budget::Spent,
            left if left <= reserve => Budget::Reserved,
            _ => Budget::Ample,
        };
        Pace { capacity: self.capacity, budget, furthest }
    }

    /// The next step of some case.
    fn step(&mut self, may_end: bool) -> Option<(usize, Step)> {
        self.cases.iter_mut().for_each(|case| case.review(&self.scoring, may_end));
        let pace = self.pace();
        self.cases.iter().enumerate().find_map(|(number, case)| Some((number, case.next(pace)?)))
    }

    /// One more member to propose, if one is due.
    pub fn next(&mut self, plan: &Plan, reuse: &ReusePolicy, drawing: Drawing) -> Option<usize> {
        while self.due.is_empty() && self.phase != Phase::Over {
            self.phase = Phase::Searching;
            let is_idle = self.cases.iter().all(|case| case.open_trials() == 0);
            match self.step(false).or_else(|| is_idle.then(|| self.step(true))?) {
                Some((case, Step::Run(point))) => self.due.extend(self.cases[case].run(point)),
                Some((case, Step::Draw)) if drawing == Drawing::Allowed => self.draw(plan, case, reuse),
                None if is_idle && self.previews.is_empty() => {
                    self.phase = Phase::Over;
                    self.add_holdout(plan);
                }
                None if is_idle => {
                    self.phase = Phase::Confirming;
                    break;
                }
                _ => break,
            }
        }
        self.due.pop_front()
    }

    fn draw(&mut self, plan: &Plan, case: usize, reuse: &ReusePolicy) {
        let Some(members) = self.choose(plan, case) else {
            self.cases[case].wanted = self.cases[case].points.len();
            return;
        };
        let (case, point) = self.add(plan, members.clone());
        self.due.extend(self.cases[case].run(point));
        for index in members {
            self.settle(plan, plan.trial(plan.member(index).trial).id, reuse);
        }
    }

    /// The most promising draw that is new, or else the next of the evenly spread ones that is.
    fn choose(&mut self, plan: &Plan, case: usize) -> Option<Range<usize>> {
        self.cases[case].learn(&self.scoring);
        let space = &plan.sweep(self.sweep).space;
        let Case { sampler, spread, .. } = &mut self.cases[case];
        for sampler in [sampler.as_mut(), spread as &mut dyn Sampler] {
            while let Some(position) = sampler.ask() {
                let draw = space.draw_at(case, position);
                match draw.and_then(|draw| plan.add_draw(self.sweep, draw, &mut self.taken)) {
                    Ok(members) if members.is_empty() => {}
                    Ok(members) => return Some(members),
                    Err(error) => _ = self.first_error.get_or_insert_with(|| error.message().to_owned()),
                }
            }
        }
        None
    }

    pub fn has(&self, id: TrialId) -> bool {
        self.slots.contains_key(&id)
    }

    pub fn cap(&self, plan: &Plan, id: TrialId) -> Option<Cap> {
        let &Slot { trial, case, point, block } = self.slots.get(&id)?;
        // Another sweep may need the trial to run to its end.
        plan.trial(trial).needs.limits.stop_rule?;
        let Case { race, points, .. } = &self.cases[case];
        race.as_ref()?.cap(points, point, block, &self.scoring)
    }

    /// The number of trials that are still to be proposed. Under a race or a budget it is a guess, and at least 1.
    pub fn still_to_come(&self, plan: &Plan) -> usize {
        let mut trials = match self.phase {
            Phase::Searching => self.cases.iter().map(Case::still_to_come).sum(),
            Phase::Confirming => 0,
            Phase::Over => return 0,
        };
        if let Some(budget) = self.sample.budget {
            let points = || self.cases.iter().flat_map(|case| &case.points);
            let ended: usize = points().map(|point| point.proposed - point.open).sum();
            let (spent, first_trials) =
                (self.time(), self.cases.iter().map(|case| SPREAD_DRAWS * case.blocks.len()));
            let affordable = ended as f64 * budget.saturating_sub(spent).as_secs_f64() / spent.as_secs_f64();
            if !spent.is_zero() {
                trials = trials.min(affordable as usize);
            } else if let Some(each) = plan.sweep(self.sweep).time_per_trial {
                trials = trials.min(budget.div_duration_f64(each) as usize);
            } else if !self.sample.states_trials {
                trials = trials.min(first_trials.sum());
            }
        }
        trials.max(usize::from(plan.sweep(self.sweep).has_open_size())) + self.size_of_holdout(plan)
    }

    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        let is_exhausted = |case: &&Case| (case.wanted..self.sample.trials).contains(&case.points.len());
        if let Some(case) = self.cases.iter().find(is_exhausted).filter(|_| self.sample.states_trials) {
            warnings.push(format!(
                "`tpe` found no other point after {} of {}{}.",
                case.points.len(),
                self.sample.trials,
                match (self.cases.len(), case.points.len()) {
                    (1, _) => "",
                    (_, 1) => " in one of the cases. To try a point first and learn from it, list it under `sample.start`",
                    _ => " in one of the cases",
                }
            ));
        }
        if let Some(error) = &self.first_error {
            warnings.push(format!("`tpe` passed over points that cannot run: {error}."));
        }
        warnings
    }

    /// Why it has given up.
    pub fn error(&self) -> Option<String> {
        let blind = self.cases.iter().find(|case| case.is_blind() && self.phase == Phase::Over)?;
        let error = self
            .seen
            .error(&self.scoring.goals, blind.points.iter().filter(|point| point.is_started()).count());
        Some(if self.cases.len() > 1 { format!("in one of the cases, {error}") } else { error })
    }
}
