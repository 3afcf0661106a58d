//! The paired test of a race: how far a point is behind the incumbent on the blocks that both have run.
//!
//! Most points have too few blocks to show their own noise, so all share one estimate of it.

use cutsweep_model::Better;
use cutsweep_model::roles::suggests_time;
use cutsweep_model::statistics::{Statistic, student_quantile};

use super::point::Point;
use super::scoring::{Outcome, Scoring};

/// The chance of dropping, at one look, a point that is as good as the incumbent. Another is cheap to draw.
const TAIL: f64 = 0.1;
/// The noise of a ratio's logarithm until the race shows it, and for how many observations that guess counts.
const USUAL_DEVIATION: f64 = 0.7;
const USUAL_FREEDOM: f64 = 4.0;
/// Added to each time, so that one of 0 has a ratio.
const SMALLEST_TIME: f64 = 0.001;
/// The differences above this quantile count as if they lay on it. One diverged trial would else hide all others.
const WINSORISED_AT: f64 = 0.9;

/// The scale on which two points' values are compared. A positive lag is worse.
#[derive(Clone, Copy)]
pub(super) enum Scale {
    /// The mean difference, on the statistic's own scale.
    Difference(Statistic, Better),
    /// The logarithm of the ratio of the sums. Mean times differ by factors, and their noise grows with them.
    RatioOfSums,
}

/// A point's results beside the incumbent's.
#[derive(Clone, Copy, Default)]
pub(super) struct Pairs {
    /// The blocks that both have run, and those on which they did not tie.
    pub met: usize,
    pub differing: usize,
    /// On how many more of those the point failed than the incumbent did.
    pub extra_failures: isize,
    pub was_stopped: bool,
    /// The blocks on which both gave a value, and the sums of each one's terms there.
    pub count: usize,
    own: f64,
    incumbent: f64,
}

/// How much the lag on one block varies.
#[derive(Clone, Copy)]
pub(super) struct Noise {
    pub deviation: f64,
    /// By how many standard errors a point has to lag to be dropped. Infinite while nothing is known.
    critical: f64,
}

impl Scale {
    pub fn of(scoring: &Scoring) -> Self {
        let (goal, statistic) = (scoring.goals.first(), scoring.statistic(0));
        if suggests_time(&goal.metric)
            && statistic == Statistic::Mean
            && goal.better == Better::Lower
            && !scoring.has_negative_values()
        {
            return Self::RatioOfSums;
        }
        Self::Difference(statistic, goal.better)
    }

    fn term(self, value: f64) -> f64 {
        match self {
            Self::Difference(statistic, better) => better.loss(statistic.transformed(value)),
            Self::RatioOfSums => value + SMALLEST_TIME,
        }
    }

    fn is_logarithmic(self) -> bool {
        !matches!(self, Self::Difference(Statistic::Mean, _))
    }

    pub fn lag(self, pairs: Pairs) -> f64 {
        match self {
            _ if pairs.count == 0 => 0.0,
            Self::Difference(..) => (pairs.own - pairs.incumbent) / pairs.count as f64,
            Self::RatioOfSums => (pairs.own / pairs.incumbent).ln(),
        }
    }

    /// The value that would give the point this lag, on one more block on which the incumbent has `rival`.
    pub fn value_for_lag(self, pairs: Pairs, rival: f64, lag: f64) -> f64 {
        let incumbent = pairs.incumbent + self.term(rival);
        match self {
            Self::Difference(statistic, better) => {
                statistic.restore(better.loss(lag * (pairs.count + 1) as f64 + incumbent - pairs.own))
            }
            Self::RatioOfSums => lag.exp() * incumbent - pairs.own - SMALLEST_TIME,
        }
    }

    /// Also gives `each` the lag on every block alone.
    pub fn pair(
        self,
        point: &Point,
        incumbent: &Point,
        scoring: &Scoring,
        mut each: impl FnMut(f64),
    ) -> Pairs {
        let mut pairs = Pairs::default();
        for (block, reading) in point.readings() {
            if reading.outcome == Outcome::Stopped {
                pairs.was_stopped = true;
                continue;
            }
            let Some(rival) = incumbent.reading(block) else { continue };
            let values = (scoring.complete_value(reading), scoring.complete_value(rival));
            pairs.met += 1;
            pairs.differing += usize::from(values.0 != values.1);
            pairs.extra_failures += isize::from(values.0.is_none()) - isize::from(values.1.is_none());
            if let (Some(own), Some(rival)) = values {
                let (own, incumbent) = (self.term(own), self.term(rival));
                each(self.lag(Pairs { count: 1, own, incumbent, ..pairs }));
                pairs = Pairs {
                    count: pairs.count + 1,
                    own: pairs.own + own,
                    incumbent: pairs.incumbent + incumbent,
                    ..pairs
                };
            }
        }
        pairs
    }
}

impl Noise {
    pub const UNKNOWN: Self = Self { deviation: 0.0, critical: f64::INFINITY };

    /// `steps` are the differences between a point's lags on neighbouring blocks, in which its own level cancels.
    pub fn of(mut steps: Vec<f64>, scale: Scale) -> Self {
        let mut freedom = steps.len() as f64;
        steps.retain(|&step| step != 0.0);
        steps.iter_mut().for_each(|step| *step = *step * *step / 2.0);
        let place = (WINSORISED_AT * steps.len() as f64) as usize;
        let ceiling =
            if steps.is_empty() { 0.0 } else { *steps.select_nth_unstable_by(place, f64::total_cmp).1 };
        let mut squares: f64 = steps.iter().map(|square| square.min(ceiling)).sum();
        // Only ratios have a usual size. It lets the first slow trials be capped.
        if scale.is_logarithmic() {
            squares += USUAL_FREEDOM * USUAL_DEVIATION.powi(2);
            freedom += USUAL_FREEDOM;
        }
        match student_quantile(freedom, TAIL) {
            Some(critical) => Self { deviation: (squares / freedom).sqrt(), critical },
            None => Self::UNKNOWN,
        }
    }

    /// The lag on `count` blocks beyond which a point is unlikely to win on `all` of them.
    pub fn margin(self, count: usize, all: usize) -> f64 {
        if count >= all {
            return 0.0;
        } else if count == 0 || self.critical.is_infinite() {
            return f64::INFINITY;
        }
        self.critical * self.deviation * (1.0 / count as f64 - 1.0 / all as f64).sqrt()
    }
}
