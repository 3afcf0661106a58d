//! Times with the runs that solved nothing counted, as solver competitions count them.

use cutsweep_model::Role;
use cutsweep_model::statistics::{Statistic, mean};
use polars_core::prelude::PolarsResult;
use polars_lazy::prelude::{Expr, lit};

use super::groups::{GROUP, Groups};
use super::pairs::InstanceValue;
use super::view::{HAS_ENDED, IS_SOLVED};
use super::{Analysis, DATA, INSTANCE};
use crate::query::{column, count, only_if, read_counts, read_numbers, run};
use crate::report::metrics::main_metrics;
use crate::report::numbers::rounded;
use crate::report::spec::Average;

/// PAR2 charges a run that solved nothing this multiple of the limit.
const PENALTY: f64 = 2.0;

/// The runs of one method that have ended.
pub(crate) struct Runs {
    /// Each run's time; infinite if it solved nothing.
    times: Vec<InstanceValue>,
    pub limit: f64,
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

    fn charged(&self, factor: f64) -> impl Iterator<Item = InstanceValue> {
        let charge = move |time: f64| if time.is_finite() { time } else { factor * self.limit };
        self.times.iter().map(move |run| InstanceValue { value: charge(run.value), ..*run })
    }

    /// Each run's time as PAR2 counts it.
    pub fn penalised(&self) -> Vec<InstanceValue> {
        self.charged(PENALTY).collect()
    }

    pub fn par2(&self) -> Option<f64> {
        (self.len() > 0).then(|| mean(&Vec::from_iter(self.charged(PENALTY).map(|run| run.value))))
    }

    /// The usual average of times, in which a run that solved nothing took the limit.
    pub fn geometric_mean(&self) -> Option<f64> {
        Statistic::for_role(Role::Time).value(&Vec::from_iter(self.charged(1.0).map(|run| run.value)))
    }
}

impl Analysis<'_> {
    /// Whether `average: par2` applies to the metric: to times, or to all that the item names if none is known as one.
    pub fn is_penalised(&self, metric: &str) -> bool {
        let is_time = |metric: &str| self.role(metric) == Role::Time;
        let named = || self.item.metrics.0.iter().chain(&self.item.y.0);
        self.item.average == Some(Average::Par2)
            && (is_time(metric) || named().any(|name| name == metric) && !named().any(|name| is_time(name)))
    }

    fn if_solved(&self, metric: &str) -> Expr {
        only_if(column(IS_SOLVED), self.view.numbers(metric))
    }

    /// The sweep's limit on time; with none, the longest time that any run took.
    fn time_limit(&self, metric: &str) -> PolarsResult<f64> {
        if let Some(millis) = self.view.info.time_limit_millis {
            return Ok(millis as f64 / 1000.0);
        }
        let longest = run(self.rows().select([self.view.numbers(metric).max().alias("longest")]))?;
        Ok(read_numbers(&longest, "longest")?.into_iter().flatten().next().unwrap_or(0.0))
    }

    /// Says what PAR2 is.
    pub fn note_penalty(&self, metric: &str) -> PolarsResult<()> {
        let limit = match self.view.info.time_limit_millis {
            Some(_) => "the limit",
            None => "the longest run, as the sweep has no `limits.time`",
        };
        let penalty = rounded(PENALTY * self.time_limit(metric)?);
        self.note(format!(
            "PAR2 is the mean time, in which an unsolved run counts as {penalty} s: twice {limit}."
        ));
        Ok(())
    }

    /// For `average: par2`. A run that solved nothing gets the penalty as its time, and loses its other numbers.
    pub(super) fn penalise(&mut self) -> PolarsResult<()> {
        let named = [self.item.metrics.list(), self.item.y.list()].concat();
        let mut rows = self.rows();
        for metric in if named.is_empty() { main_metrics(self.view) } else { named } {
            if !self.view.is_numeric(metric) || self.view.is_parameter(metric) {
                continue;
            }
            let mut value = self.if_solved(metric);
            if self.is_penalised(metric) {
                value = value.fill_null(lit(PENALTY * self.time_limit(metric)?));
                self.note_penalty(metric)?;
            }
            rows = rows.with_column(value.alias(metric));
        }
        self.frame = run(rows)?;
        Ok(())
    }

    /// The runs of each listed group, with `metric` as their time.
    pub fn runs(&self, groups: &Groups, metric: &str) -> PolarsResult<Vec<Runs>> {
        let wanted = [column(GROUP), column(INSTANCE), column(DATA), self.if_solved(metric).alias("time")];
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
        let limit = self.time_limit(metric)?;
        let mut all: Vec<Runs> = groups.list.iter().map(|_| Runs { times: Vec::new(), limit }).collect();
        for (row, owner) in read_counts(&ended, GROUP)?.into_iter().enumerate() {
            let value = times[row].unwrap_or(f64::INFINITY);
            let time = InstanceValue { instance: instances[row], data: data[row], value };
            all[places[&owner]].times.push(time);
        }
        Ok(all)
    }
}
