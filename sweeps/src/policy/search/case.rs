//! The search of one case: its points, and what it does next.

use std::time::Duration;

use cutsweep_model::Standing;

use super::point::{Blocks, Point};
use super::race::{Race, TIES_OF_A_TWIN, Urgency};
use super::scoring::{Reading, Scoring};
use super::tradeoffs;
use crate::policy::samplers::{Crossover, History, SPREAD_DRAWS, Sampler, Spread, Tpe};
use crate::space::Space;
use crate::space::sample::Sample;

pub(super) struct Case {
    sample: Sample,
    pub sampler: Box<dyn Sampler>,
    pub spread: Spread,
    pub blocks: Blocks,
    pub points: Vec<Point>,
    /// How many points the case should have in the end.
    pub wanted: usize,
    pub race: Option<Race>,
    /// Whether some trial has ended, and whether one has given all that the goal needs.
    has_results: bool,
    pub has_numbers: bool,
    /// Whether a result may have changed the standings of other points than its own.
    pub has_stale_standings: bool,
}

/// What the search as a whole allows.
#[derive(Clone, Copy)]
pub(super) struct Pace {
    /// How many trials the workers can run at once.
    pub capacity: usize,
    pub budget: Budget,
    /// The most blocks that the incumbent of any case has run on. The cases' winners have to be comparable.
    pub furthest: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Budget {
    Ample,
    /// What is left is for the points that are still in the race.
    Reserved,
    Spent,
}

pub(super) enum Step {
    /// This point runs on its next block or, without a race, on all.
    Run(usize),
    Draw,
}

impl Case {
    pub fn new(space: &Space, case: usize, sample: Sample, scoring: &Scoring) -> Self {
        let dimensions = space.searched_axes(case).map(|axis| axis.dimension()).collect();
        let stream = format!("{} {case}", sample.seed);
        Self {
            sample,
            sampler: match sample.is_raced {
                true => Box::new(Crossover::new(dimensions, stream)),
                false => Box::new(Tpe::new(dimensions, scoring.goals.list.len(), stream)),
            },
            spread: space.spread(case),
            blocks: Blocks::new(space, case, sample.seed),
            points: Vec::new(),
            wanted: sample.trials.min(space.distinct_draws(case)),
            race: sample.is_raced.then(|| Race::new(scoring)),
            has_results: false,
            has_numbers: false,
            has_stale_standings: false,
        }
    }

    /// Gives the member to propose, if the trial was waiting.
    pub fn ask(&mut self, point: usize, block: usize) -> Option<usize> {
        if let Some(race) = self.race.as_mut().filter(|_| !self.points[point].is_started()) {
            race.on_start(point);
        }
        self.points[point].ask(block)
    }

    /// The members that [`Step::Run`] stands for.
    pub fn run(&mut self, point: usize) -> Vec<usize> {
        let first = self.points[point].asked;
        let end = if self.race.is_some() { first + 1 } else { self.blocks.len() };
        (first..end).filter_map(|block| self.ask(point, block)).collect()
    }

    pub fn set(&mut self, point: usize, block: usize, reading: Reading, scoring: &Scoring) {
        self.has_results = true;
        self.has_numbers |= reading.has_numbers();
        self.points[point].set(block, Some(reading));
        self.points[point].judge(&self.blocks, scoring);
        if let Some(race) = &mut self.race {
            race.on_result(&self.points, point, scoring);
        }
    }

    pub fn is_blind(&self) -> bool {
        self.has_results && !self.has_numbers
    }

    pub fn open_trials(&self) -> usize {
        self.points.iter().map(|point| point.open).sum()
    }

    pub fn time(&self) -> Duration {
        self.points.iter().fold(Duration::ZERO, |sum, point| sum.saturating_add(point.time))
    }

    fn started(&self) -> usize {
        self.points.iter().filter(|point| point.is_started()).count()
    }

    pub fn incumbent(&self) -> Option<&Point> {
        self.points.get(self.race.as_ref()?.incumbent)
    }

    fn judge_all(&mut self, scoring: &Scoring) {
        if !std::mem::take(&mut self.has_stale_standings) {
            return;
        }
        for block in (0..self.blocks.len()).filter(|_| scoring.checks_answers()) {
            scoring.mark_wrong(&mut Vec::from_iter(
                self.points.iter_mut().filter_map(|point| point.reading_mut(block)),
            ));
        }
        self.points.iter_mut().for_each(|point| point.judge(&self.blocks, scoring));
    }

    /// Brings the race's verdicts up to date, if that is due.
    pub fn review(&mut self, scoring: &Scoring, may_end: bool) {
        if self.race.as_ref().is_some_and(|race| race.needs_review(may_end)) {
            self.judge_all(scoring);
            self.race.iter_mut().for_each(|race| race.review(&self.points, &self.blocks, scoring));
        }
    }

    pub fn next(&self, pace: Pace) -> Option<Step> {
        let (started, open_trials) = (self.started(), self.open_trials());
        let open_points = self.points.iter().filter(|point| point.open > 0).count();
        let wants_points = started < self.wanted && pace.budget == Budget::Ample;
        // A goal that no trial gives is most likely misspelled.
        let is_held = self.is_blind() && started >= SPREAD_DRAWS.min(self.wanted);
        let start = || {
            let waiting = self.points.iter().position(|point| !point.is_started());
            (wants_points && !is_held).then(|| waiting.map_or(Step::Draw, Step::Run))
        };
        // Each open point was chosen without the others' results, so at most a quarter of the search is open.
        let has_room = open_points < SPREAD_DRAWS.max(self.sample.trials / 4);
        let Some(race) = &self.race else {
            let is_busy = open_trials >= pace.capacity.max(1) || !has_room;
            return start()
                .filter(|_| self.sample.parallel.map_or(!is_busy, |parallel| open_points < parallel));
        };
        if open_trials >= self.sample.parallel.unwrap_or(pace.capacity.max(1)) {
            return None;
        } else if pace.budget == Budget::Spent {
            let is_behind = self.incumbent()?.asked < pace.furthest.min(self.blocks.len());
            return (is_behind && self.has_numbers).then_some(Step::Run(race.incumbent));
        }
        let horizon = match (is_held, wants_points) {
            // The first instances may be too hard for all.
            (true, _) => TIES_OF_A_TWIN,
            // The incumbent's blocks grow more slowly than the points, as early incumbents are poor and slow.
            (false, true) => ((started as f64).powf(2.0 / 3.0) / 2.0).ceil() as usize,
            (false, false) => usize::MAX,
        };
        let spare =
            || race.next(&self.points, Urgency::Spare).filter(|_| open_trials > 0 && !self.is_blind());
        let needed = race.next(&self.points, Urgency::Needed { horizon });
        needed.map(Step::Run).or_else(|| start().filter(|_| has_room)).or_else(|| spare().map(Step::Run))
    }

    /// The points that have a value, from the most promising, and the number of points that have ended.
    fn ranking(&mut self, scoring: &Scoring) -> (Vec<usize>, usize) {
        if let Some(race) = &self.race {
            return (race.ranking(&self.points), self.points.iter().filter(|point| point.ended > 0).count());
        }
        self.judge_all(scoring);
        let judged = self
            .points
            .iter()
            .enumerate()
            .filter_map(|(place, point)| Some((place, point.standing.as_ref()?)));
        let (places, standings): (Vec<usize>, Vec<&Standing>) = judged.unzip();
        let ranking = tradeoffs::ranking(&standings, self.points.len(), self.sample.seed);
        (
            ranking.into_iter().map(|place| places[place]).collect(),
            self.points.iter().filter(|point| point.is_over()).count(),
        )
    }

    /// Tells the sampler how the points have done.
    pub fn learn(&mut self, scoring: &Scoring) {
        let (ranking, ended) = self.ranking(scoring);
        let positions = self.points.iter().map(|point| &point.position).collect();
        self.sampler.tell(&History { positions, ranking, ended });
    }

    /// The points that ran to their ends and gave numbers, each as one of its members, with its standing.
    pub fn finishers(&mut self, scoring: &Scoring) -> Vec<(usize, Standing)> {
        self.judge_all(scoring);
        let standing = |point: &Point| {
            let reach = if self.race.is_some() { point.proposed as f64 } else { 1.0 };
            Some((point.member, Standing { reach, ..point.standing_so_far(&self.blocks, scoring)? }))
        };
        self.points.iter().filter(|point| !point.was_stopped()).filter_map(standing).collect()
    }

    /// A guess at the trials that it will yet propose, if no budget ends it. Without a race it is exact.
    pub fn still_to_come(&self) -> usize {
        let (started, blocks) = (self.started(), self.blocks.len());
        let points = self.wanted.saturating_sub(started);
        let Some(incumbent) = self.incumbent() else { return points * blocks };
        // As if a few points had already run, on three blocks each.
        let proposed: usize = self.points.iter().map(|point| point.proposed).sum();
        let usual = (proposed + SPREAD_DRAWS * blocks.min(3)) as f64 / (started + SPREAD_DRAWS) as f64;
        (points as f64 * usual) as usize + blocks - incumbent.asked
    }
}
