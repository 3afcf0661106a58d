//! `race`: which point runs on its next block, which are dropped, and when a running trial has lost.
//!
//! The *incumbent* is the best of the points that have come furthest. Only it goes on to new blocks, and the
//! *contenders* follow until a paired test drops them. All of that follows from the results, so a resumed race
//! comes to the same verdicts.

use std::time::Duration;

use cutsweep_model::numbers::rounded;
use cutsweep_model::{Better, Cap, Role, par2};

use super::paired::{Noise, Pairs, Scale};
use super::point::{Blocks, Point};
use super::scoring::{Outcome, Scoring};

/// A point that ties with the incumbent on so many blocks, and on half of the incumbent's, is taken for its twin.
pub(super) const TIES_OF_A_TWIN: usize = 5;
/// A sampler takes each point to be worse than it seems, by so many standard errors.
const DOUBT: f64 = 2.5;
/// All verdicts are worked out anew once the results have grown by this part, which keeps the cost linear.
const GROWTH_BETWEEN_REVIEWS: usize = 50;

/// Why a trial is asked for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Urgency {
    /// The race cannot go on without it. The incumbent is to run on so many blocks.
    Needed { horizon: usize },
    /// A slot would else be idle.
    Spare,
}

pub(super) struct Race {
    pub incumbent: usize,
    scale: Scale,
    noise: Noise,
    /// One for each point, or fewer if the last have no results.
    pairs: Vec<Pairs>,
    /// The points that are started and not dropped.
    contenders: Vec<usize>,
    results: usize,
    /// How many results the last review has seen. `None` if a new one is due.
    reviewed: Option<usize>,
}

impl Race {
    pub fn new(scoring: &Scoring) -> Self {
        let (pairs, contenders) = Default::default();
        Self {
            incumbent: 0,
            scale: Scale::of(scoring),
            noise: Noise::UNKNOWN,
            pairs,
            contenders,
            results: 0,
            reviewed: None,
        }
    }

    pub fn on_start(&mut self, point: usize) {
        self.contenders.push(point);
    }

    pub fn on_result(&mut self, points: &[Point], point: usize, scoring: &Scoring) {
        self.results += 1;
        let is_recent = |reviewed: &usize| self.results - reviewed <= reviewed / GROWTH_BETWEEN_REVIEWS;
        self.reviewed = self.reviewed.filter(is_recent);
        if self.reviewed.is_none() || points[point].ended >= points[self.incumbent].ended {
            return self.forget();
        }
        self.pairs.resize(points.len(), Pairs::default());
        self.pairs[point] = self.scale.pair(&points[point], &points[self.incumbent], scoring, |_| {});
        if self.is_dropped(points, point) {
            self.contenders.retain(|&contender| contender != point);
        }
    }

    /// Makes a review due.
    pub fn forget(&mut self) {
        self.reviewed = None;
    }

    /// A race may end only on verdicts that rest on all its results.
    pub fn needs_review(&self, may_end: bool) -> bool {
        self.reviewed.is_none_or(|reviewed| may_end && reviewed < self.results)
    }

    pub fn review(&mut self, points: &[Point], blocks: &Blocks, scoring: &Scoring) {
        self.incumbent = choose_incumbent(points, blocks, scoring);
        self.scale = Scale::of(scoring);
        let mut steps = Vec::new();
        self.pairs.clear();
        for (number, point) in points.iter().enumerate() {
            let mut last = None;
            self.pairs.push(self.scale.pair(point, &points[self.incumbent], scoring, |lag| {
                steps.extend(last.replace(lag).filter(|_| number != self.incumbent).map(|last| lag - last));
            }));
        }
        self.noise = Noise::of(steps, self.scale);
        let is_contender = |&point: &usize| points[point].is_started() && !self.is_dropped(points, point);
        self.contenders = (0..points.len()).filter(is_contender).collect();
        self.reviewed = Some(self.results);
    }

    fn pairs_of(&self, point: usize) -> Pairs {
        self.pairs.get(point).copied().unwrap_or_default()
    }

    /// The lag on `count` blocks at which a point is dropped.
    fn margin(&self, points: &[Point], count: usize) -> f64 {
        self.noise.margin(count, points[self.incumbent].blocks())
    }

    fn is_dropped(&self, points: &[Point], point: usize) -> bool {
        let pairs = self.pairs_of(point);
        let is_twin =
            pairs.differing == 0 && pairs.met >= TIES_OF_A_TWIN.max(points[self.incumbent].ended / 2);
        let lags = pairs.extra_failures == 0 && self.scale.lag(pairs) > self.margin(points, pairs.count);
        point != self.incumbent && (pairs.was_stopped || pairs.extra_failures > 0 || is_twin || lags)
    }

    /// The point that should run on its next block. A point may have as many trials open as have ended, so that
    /// many workers stay busy and a poor point wastes little.
    pub fn next(&self, points: &[Point], urgency: Urgency) -> Option<usize> {
        let incumbent = points.get(self.incumbent)?;
        let has_room = |point: &Point| urgency == Urgency::Spare || point.open < point.ended.max(1);
        let behind =
            || self.contenders.iter().copied().filter(|&point| points[point].ended < incumbent.ended);
        let may_follow = |&point: &usize| points[point].asked < incumbent.ended && has_room(&points[point]);
        if let Some(follower) = behind().filter(may_follow).min_by_key(|&point| points[point].open) {
            return Some(follower);
        }
        // A contender that is ahead in value could never catch up with an incumbent that kept moving on.
        let is_ahead = |point: usize| {
            2 * points[point].ended >= incumbent.ended && self.scale.lag(self.pairs_of(point)) < 0.0
        };
        let horizon = if let Urgency::Needed { horizon } = urgency { horizon } else { usize::MAX };
        let may_lead = incumbent.asked < horizon.min(incumbent.blocks()) && has_room(incumbent);
        (may_lead && !behind().any(is_ahead)).then_some(self.incumbent)
    }

    /// The points that have a value, from the most promising. A lead on few blocks counts for less.
    pub fn ranking(&self, points: &[Point]) -> Vec<usize> {
        let key = |point: usize| {
            let pairs = self.pairs_of(point);
            let count = pairs.count + usize::from(pairs.was_stopped);
            let lag = self.scale.lag(pairs);
            let lag = if pairs.was_stopped { lag.max(self.margin(points, count)) } else { lag };
            let doubt = DOUBT * self.noise.deviation / (count as f64).sqrt();
            let failures = pairs.extra_failures.max(0) as f64 / pairs.met.max(1) as f64;
            (count > 0).then_some((point != self.incumbent, failures, lag + doubt, point))
        };
        let mut keys: Vec<_> = (0..points.len()).filter_map(key).collect();
        keys.sort_by(|one, other| {
            one.0.cmp(&other.0).then(one.1.total_cmp(&other.1)).then(one.2.total_cmp(&other.2))
        });
        keys.into_iter().map(|key| key.3).collect()
    }

    /// The running time at which the test would drop the point, if the goal is a time in seconds.
    pub fn cap(&self, points: &[Point], point: usize, block: usize, scoring: &Scoring) -> Option<Cap> {
        let (goal, pairs, incumbent) =
            (scoring.goals.first(), self.pairs_of(point), points.get(self.incumbent)?);
        let is_time = goal.metric == par2::NAME || Role::by_name(&goal.metric) == Role::Time;
        let is_spared = point == self.incumbent || points[point].is_default || pairs.extra_failures < 0;
        if !is_time || goal.better == Better::Higher || is_spared {
            return None;
        }
        let rival = scoring.complete_value(incumbent.reading(block)?)?;
        let allowed = self.scale.value_for_lag(pairs, rival, self.margin(points, pairs.count + 1)).max(rival);
        // A program may time only a part of its work, and leave out such as the reading of its instance.
        let solved = incumbent
            .readings()
            .chain(points[point].readings())
            .filter(|run| run.1.outcome == Outcome::Solved);
        let untimed =
            solved.filter_map(|(_, run)| Some(run.time.as_secs_f64() - run.own_value()?)).fold(0.0, f64::max);
        let time = Duration::try_from_secs_f64(allowed + 2.0 * untimed).ok()?;
        Some(Cap {
            time,
            reason: format!(
                "capped at {} s: its setting could no longer beat the best so far",
                rounded(time.as_secs_f64())
            ),
        })
    }
}

/// Of equal points, the first.
fn choose_incumbent(points: &[Point], blocks: &Blocks, scoring: &Scoring) -> usize {
    let reaches =
        Vec::from_iter(points.iter().map(|point| (point.is_started() && !point.was_stopped(), point.ended)));
    let furthest = reaches.iter().max();
    let rivals = (0..points.len()).filter(|&point| Some(&reaches[point]) == furthest);
    let standings = rivals.map(|point| (point, points[point].standing_so_far(blocks, scoring)));
    let best = standings.min_by(|(_, one), (_, other)| match (one, other) {
        (Some(one), Some(other)) => one.order(other),
        _ => one.is_none().cmp(&other.is_none()),
    });
    best.map_or(0, |(point, _)| point)
}
