//! `sort` and `top`: groups in the order of a metric or a parameter.

use std::cmp::Ordering;

use cutsweep_model::statistics::{Statistic, TAIL};
use cutsweep_model::text::counted;
use cutsweep_model::{Better, Score, Value, differ_from_zero};
use polars_core::prelude::PolarsResult;

use super::groups::{Group, Groups, Summary};
use super::{Analysis, pairs};
use crate::report::spec::Sort;
use crate::report::words;
use cutsweep_model::numbers::with_interval;

/// A sentence names no more parameters.
const MAX_NAMED: usize = 12;

impl Analysis<'_> {
    /// The group's summary of the metric must have been worked out.
    pub fn score(&self, metric: &str, group: &Group) -> Score {
        let summary = group.summary(metric);
        // No penalty is so small that solving nothing could win.
        let is_hopeless = (self.is_penalised(metric) || self.is_par2(metric)) && group.solved == 0;
        let whole = match (self.is_par2(metric), self.counts_all) {
            _ if is_hopeless => 0,
            (true, _) => group.ended,
            (false, true) => group.counted,
            (false, false) => group.solved,
        };
        let complete = whole.saturating_sub(summary.entered - summary.given) as f64 / group.size as f64;
        Score {
            reach: group.reach as f64,
            complete,
            average: summary.estimate.map(|estimate| estimate.value),
        }
    }

    /// For the order of a table's rows. Trials that have yet to run do not count against a row.
    pub fn score_so_far(&self, metric: &str, group: &Group) -> Score {
        let score = self.score(metric, group);
        let whole = (score.complete * group.size as f64).round();
        Score { complete: whole / group.ended.max(1) as f64, ..score }
    }

    /// Which end of the sorted values comes first.
    pub fn first_of(&self, sort: &Sort) -> Better {
        let is_metric = !self.view.is_parameter(&sort.name);
        sort.first
            .or(words::better(self.view.info, &sort.name).filter(|_| is_metric))
            .unwrap_or(Better::Lower)
    }

    /// Groups that tie stay in their order.
    pub fn sort(&self, groups: &mut Groups, sort: &Sort) -> PolarsResult<()> {
        let (name, first) = (sort.name.as_str(), self.first_of(sort));
        if self.view.is_parameter(name) || name == "seed" {
            let values = groups.list.iter().map(|group| self.view.value(name, group.first)).collect();
            groups.sort_by_keys(values, |a, b| match first {
                Better::Lower => ascending(a.as_ref(), b.as_ref()),
                Better::Higher => ascending(b.as_ref(), a.as_ref()),
            });
            return Ok(());
        }
        if !self.view.has(name) {
            self.note(format!("No trial has given `{name}`, so nothing is sorted by it."));
        }
        self.summarise(groups, &[name])?;
        let scores = groups.list.iter().map(|group| self.score_so_far(name, group)).collect();
        groups.sort_by_keys(scores, |a, b| first.order(*a, *b));
        Ok(())
    }

    /// A sentence on the first of the sorted groups, if all its trials gave a number and nothing puts it in doubt.
    /// That group's interval from now on allows for its having been chosen.
    pub fn crown(&self, sort: &Sort, keys: &[&str], sorted: &mut [Group]) -> Option<String> {
        let (metric, [first, others @ ..]) = (sort.name.as_str(), sorted) else { return None };
        let is_complete = |group: &Group| self.score(metric, group).complete == 1.0;
        let own = first.summary(metric);
        let complete: Vec<&Summary> =
            others.iter().filter(|other| is_complete(other)).map(|other| other.summary(metric)).collect();
        let is_tied = |other: &Group| self.score(metric, other) == self.score(metric, first);
        if !is_complete(first) || others.iter().all(is_tied) {
            return None;
        }
        let is_rival = |other: &Summary| !self.tells_apart(metric, [own, other], complete.len());
        let as_far = others.iter().filter(|other| other.reach == first.reach && is_complete(other));
        let rivals_as_far = as_far.filter(|other| first.reach > 0 && is_rival(other.summary(metric))).count();
        let rivals = complete.iter().filter(|other| is_rival(other)).count();
        let (better, measure) = (self.first_of(sort), self.measure_for(metric, own));
        let estimate = measure.estimate_of_best(&own.units, better, rivals + 1)?;
        if Some(estimate) != own.estimate && measure.statistic == Statistic::Mean {
            self.note(format!(
                "The best of {} close settings may just be lucky, so the first row's interval is wider on its worse side.",
                rivals + 1
            ));
        }
        let among = if complete.len() == others.len() {
            ""
        } else if others.iter().any(|other| other.solved < other.counted) {
            "Of the settings that solved every instance, "
        } else {
            "Of the settings with a result from every trial, "
        };
        first.set_estimate(metric, Some(estimate));

        let is_idle = |key: &&str| self.view.doubts.idle_parameters.iter().any(|idle| idle == key);
        let telling: Vec<&str> = keys.iter().copied().filter(|key| !is_idle(key)).collect();
        if !self.may_claim(metric, &[first]) {
            return None;
        }
        let label = self.name_of_first(if telling.is_empty() { keys } else { &telling }, first);
        let pooled = self.listed(&self.swept_except(keys));
        let over = if pooled.is_empty() { String::new() } else { format!(" over all values of {pooled}") };
        let (end, value) = (words::extreme(better), with_interval(estimate.value, estimate.interval));
        let rivals = match if first.reach > 0 { rivals_as_far } else { rivals } {
            0 => String::new(),
            1 => " One other setting may be as good.".to_owned(),
            count => format!(" {count} other settings may be as good."),
        };
        if first.reach > 0 {
            let (words, trials) = (self.words(metric), counted(first.reach, "trial"));
            let is_open = others.iter().any(|other| other.ended + other.stopped < other.size);
            let when = if is_open { " The race is not over." } else { "" };
            let among = format!("Of the settings that came furthest in the race, with {trials}");
            return Some(format!("{among}, {label} has the {end} {words}, {value}.{rivals}{when}"));
        }
        Some(format!("{among}{label} has the {end} {}{over}, {value}.{rivals}", self.words(metric)))
    }

    fn name_of_first(&self, keys: &[&str], first: &Group) -> String {
        let used = keys.iter().filter(|key| self.view.value(key, first.first).is_some()).count();
        if used > MAX_NAMED { "Row 1".to_owned() } else { self.label(keys, first.first) }
    }

    /// Whether two settings differ, in one of so many `comparisons`: pair by pair if they meet on the same instances.
    fn tells_apart(&self, metric: &str, [one, other]: [&Summary; 2], comparisons: usize) -> bool {
        let measure = self.measure_for(metric, one);
        if !self.knows_instances() || measure.is_sequential {
            return measure.tells_apart(&one.units, &other.units, comparisons);
        }
        let of_relations = pairs::measure_of_relations(measure.statistic).statistic;
        let units = pairs::independent(
            of_relations,
            &pairs::relations(measure.statistic, &one.instances, &other.instances),
        );
        // A few wins in a row are common by chance: this is the sign test.
        let are_too_few = 0.5_f64.powi(units.len() as i32) * comparisons as f64 > TAIL;
        !(measure.is_rate && are_too_few)
            && differ_from_zero(&of_relations.all_transformed(&units), comparisons)
    }

    /// Keeps as many as the item's `top` asks for. `what` names them in the plural.
    pub fn keep_top<T>(&self, list: &mut Vec<T>, what: &str) {
        if let Some(top) = self.item.top.filter(|top| top.get() < list.len()) {
            self.note(format!("These are the first {top} of {} {what}.", list.len()));
            list.truncate(top.get());
        }
    }
}

/// Numbers, then words, then no limit.
fn ascending(one: Option<&Value>, other: Option<&Value>) -> Ordering {
    let number = |value: Option<&Value>| value.and_then(Value::number).unwrap_or(f64::INFINITY);
    let by_words = || one.map(Value::spelled).cmp(&other.map(Value::spelled));
    one.is_none().cmp(&other.is_none()).then(number(one).total_cmp(&number(other))).then_with(by_words)
}
