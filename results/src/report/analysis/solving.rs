//! Times with the runs that solved nothing counted, as solver competitions count them.

use cutsweep_model::par2::{self, FACTOR as PENALTY};
use cutsweep_model::roles::{seconds_per_unit, suggests_time};
use cutsweep_model::statistics::Statistic;
use cutsweep_model::{Better, Role};
use foldhash::HashMap;
use polars_core::prelude::PolarsResult;
use polars_lazy::prelude::{Expr, lit, when};

use super::groups::{GROUP, Groups};
use super::pairs::{InstanceValue, independent};
use super::view::{Grain, HAS_ENDED, IS_SOLVED, View};
use super::{Analysis, DATA, INSTANCE};
use crate::files::tables::TIME_LIMIT;
use crate::query::{ROW, broadcast, column, count, only_if, read_counts, read_numbers, run, within};
use crate::report::metrics::{main_metrics, time_metric};
use crate::report::spec::Average;
use crate::report::words::better;
use cutsweep_model::numbers::rounded;

/// Each trial's PAR2, as [`par2::penalty`] has it.
pub(super) fn par2_of_each(view: &View) -> Expr {
    let times = par2::TIMES.map(|time| view.numbers(time));
    let time = only_if(column(IS_SOLVED), times.into_iter().reduce(Expr::fill_null).unwrap_or_default());
    let (longest, limit) = (broadcast(time.clone().max()), view.time_limit());
    let is_past_limit = longest.clone().gt(lit(PENALTY) * limit.clone()).fill_null(lit(false));
    let allowance = when(is_past_limit).then(longest.clone()).otherwise(limit).fill_null(longest);
    only_if(column(HAS_ENDED), time.fill_null(lit(PENALTY) * allowance))
}

/// The runs of one method that have ended.
#[derive(Default)]
pub(crate) struct Runs {
    /// Each run's time; infinite if it solved nothing.
    times: Vec<InstanceValue>,
    /// What each was allowed, in the same unit.
    limits: Vec<f64>,
}

impl Runs {
    pub fn len(&self) -> usize {
        self.times.len()
    }

    /// The times of the runs that solved their instances, from the shortest.
    pub fn solved(&self) -> Vec<f64> {
        let mut times: Vec<f64> =
            self.times.iter().map(|run| run.value).filter(|time| time.is_finite()).collect();
        times.sort_by(f64::total_cmp);
        times
    }

    pub fn largest_limit(&self) -> Option<f64> {
        self.limits.iter().copied().reduce(f64::max)
    }

    fn charged(&self, factor: f64) -> impl Iterator<Item = InstanceValue> {
        let charge = move |time: f64, limit: f64| if time.is_finite() { time } else { factor * limit };
        self.times
            .iter()
            .zip(&self.limits)
            .map(move |(run, &limit)| InstanceValue { value: charge(run.value, limit), ..*run })
    }

    /// Each run's time as PAR2 counts it.
    pub fn penalised(&self) -> Vec<InstanceValue> {
        self.charged(PENALTY).collect()
    }

    pub fn par2(&self) -> Option<f64> {
        Statistic::Mean.value(&independent(Statistic::Mean, &self.penalised()))
    }

    /// The usual average of times, in which a run that solved nothing took the limit.
    pub fn geometric_mean(&self) -> Option<f64> {
        let statistic = Statistic::for_role(Role::Time);
        statistic.value(&independent(statistic, &Vec::from_iter(self.charged(1.0))))
    }
}

impl<'a> Analysis<'a> {
    /// Whether `average: par2` applies to the metric: to times, or to all that the item names if none is known as one.
    pub fn is_penalised(&self, metric: &str) -> bool {
        let is_time = |metric: &str| self.role(metric) == Role::Time;
        let named = || self.item.metrics.0.iter().chain(&self.item.y.0);
        self.item.average == Some(Average::Par2)
            && better(self.view.info, metric) != Some(Better::Higher)
            && (is_time(metric) || named().any(|name| name == metric) && !named().any(|name| is_time(name)))
    }

    /// Whether the metric is the PAR2 of the sweep's `goal`.
    pub fn is_par2(&self, metric: &str) -> bool {
        metric == par2::NAME && self.view.derives_par2() && self.view.grain == Grain::Trial
    }

    /// Says what the goal's PAR2 is.
    pub(super) fn note_par2(&self) {
        let times = Vec::from_iter(par2::TIMES[1..].iter().filter(|time| self.view.is_numeric(time)));
        let time = if self.view.info.column(par2::NAME).is_some() {
            par2::NAME
        } else {
            times.first().map_or("time", |time| time)
        };
        let limit = match self.view.info.time_limit_millis {
            Some(_) => "its limit",
            None => "the longest solved run, as the sweep has no `limits.time`",
        };
        self.note(format!("PAR2 is the mean of `{time}`, in which an unsolved run counts as twice {limit}."));
    }

    /// Whether a run that gives up early makes the metric look better.
    pub fn is_flattered_by_giving_up(&self, metric: &str) -> bool {
        (self.role(metric).is_cost() || suggests_time(metric))
            && !self.is_penalised(metric)
            && !self.is_par2(metric)
    }

    /// What `solvers` and `cactus` time the runs by. A penalty of twice the limit needs a cost that is never negative.
    pub fn timing_metrics(&self) -> Vec<&'a str> {
        let (metrics, others): (Vec<&str>, Vec<&str>) =
            self.item.metrics.list().into_iter().partition(|metric| {
                better(self.view.info, metric) != Some(Better::Higher)
                    && self.view.extent(metric).lowest >= 0.0
            });
        for other in others {
            self.note(format!(
                "`{other}` is no cost, as it can be negative or higher is better. So it is left out."
            ));
        }
        if metrics.is_empty() { vec![time_metric(self.view)] } else { metrics }
    }

    fn if_solved(&self, metric: &str) -> Expr {
        only_if(column(IS_SOLVED), self.view.numbers(metric))
    }

    /// What each run was allowed, in the metric's own unit: its time limit. For a metric that is no time, and for a run
    /// with no limit, it is the largest value of any run.
    fn allowance(&self, metric: &str) -> PolarsResult<Expr> {
        let largest = broadcast(self.view.numbers(metric).max());
        let Some((seconds, _)) = seconds_per_unit(metric) else { return Ok(largest) };
        let limit = self.view.time_limit() / lit(seconds);
        // The CPU time of several threads can be above the limit, and solving must never cost more than giving up.
        let peers = [TIME_LIMIT.name()].into_iter().filter(|name| self.view.has(name));
        let longest = within(self.if_solved(metric).max(), &Vec::from_iter(peers))?;
        let is_past_limit =
            longest.clone().gt(lit(PENALTY) * limit.clone()).and(lit(metric != "wall_seconds"));
        Ok(when(is_past_limit).then(longest).otherwise(limit).fill_null(largest))
    }

    /// The heading of a column in the metric's unit.
    pub fn in_unit_of(&self, metric: &str, heading: &str) -> String {
        seconds_per_unit(metric).map_or(heading.to_owned(), |(_, unit)| format!("{heading} ({unit})"))
    }

    /// Says what PAR2 is.
    pub fn note_penalty(&self, metric: &str) -> PolarsResult<()> {
        let allowances = run(self.rows().select([self.allowance(metric)?.alias("limit")]))?;
        let extent = cutsweep_model::Extent::of(read_numbers(&allowances, "limit")?.into_iter().flatten());
        let (unit, limit) = match (seconds_per_unit(metric), self.view.info.time_limit_millis) {
            (Some((_, unit)), Some(_)) => (format!(" {unit}"), "the limit"),
            (Some((_, unit)), None) => {
                (format!(" {unit}"), "the longest run, as the sweep has no `limits.time`")
            }
            (None, _) => (String::new(), "the largest value, as its name gives no unit of time"),
        };
        let penalty = match extent.lowest == extent.highest {
            true => format!("{}{unit}: twice {limit}", rounded(PENALTY * extent.highest)),
            false => "twice its own limit".to_owned(),
        };
        let subject = if unit.is_empty() { format!("`{metric}`") } else { "time".to_owned() };
        self.note(format!("PAR2 is the mean {subject}, in which an unsolved run counts as {penalty}."));
        Ok(())
    }

    /// For `average: par2`. A run that solved nothing gets the penalty as its time, and loses its other numbers.
    pub(super) fn penalise(&mut self) -> PolarsResult<()> {
        let named = [self.item.metrics.list(), self.item.y.list()].concat();
        let mut rows = self.rows();
        for metric in if named.is_empty() { main_metrics(self.view) } else { named } {
            if !self.view.is_numeric(metric) || self.view.is_parameter(metric) || self.is_par2(metric) {
                continue;
            }
            let mut value = self.if_solved(metric);
            if self.is_penalised(metric) {
                value = value.fill_null(lit(PENALTY) * self.allowance(metric)?);
                self.note_penalty(metric)?;
            }
            rows = rows.with_column(value.alias(metric));
        }
        self.frame = run(rows)?;
        Ok(())
    }

    /// The runs of each listed group, with `metric` as their time.
    pub fn runs(&self, groups: &Groups, metric: &str) -> PolarsResult<Vec<Runs>> {
        let wanted = [
            column(GROUP),
            column(INSTANCE),
            column(DATA),
            self.if_solved(metric).alias("time"),
            column(ROW),
        ];
        let untimed = count(groups.rows(), column(IS_SOLVED).and(self.view.numbers(metric).is_null()).sum())?;
        if untimed > 0 {
            self.note(format!(
                "Runs that finished but gave no {} count as unsolved: {untimed}.",
                self.words(metric)
            ));
        }
        let ended = run(groups.rows().filter(column(HAS_ENDED)).select(wanted))?;
        let instances = read_counts(&ended, INSTANCE)?;
        let data = read_counts(&ended, DATA)?;
        let places = groups.places();
        let times = read_numbers(&ended, "time")?;
        let allowed = run(self.rows().select([column(ROW), self.allowance(metric)?.alias("limit")]))?;
        let limits: HashMap<usize, Option<f64>> =
            read_counts(&allowed, ROW)?.into_iter().zip(read_numbers(&allowed, "limit")?).collect();
        let rows = read_counts(&ended, ROW)?;
        let mut all: Vec<Runs> = groups.list.iter().map(|_| Runs::default()).collect();
        for (row, owner) in read_counts(&ended, GROUP)?.into_iter().enumerate() {
            let value = times[row].unwrap_or(f64::INFINITY);
            let time = InstanceValue { instance: instances[row], data: data[row], value };
            all[places[&owner]].times.push(time);
            all[places[&owner]].limits.push(limits[&rows[row]].unwrap_or(0.0));
        }
        Ok(all)
    }
}
