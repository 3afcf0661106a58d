//! `sort` and `top`: groups in the order of a metric or a parameter.

use std::cmp::Ordering;

use cutsweep_model::statistics::Estimate;
use cutsweep_model::{Better, Score, Value};
use polars_core::prelude::PolarsResult;

use super::groups::{Group, Groups};
use super::{Analysis, pairs};
use crate::report::numbers::{interval, rounded};
use crate::report::spec::Sort;
use crate::report::words;

impl Analysis<'_> {
    /// The group's summary of the metric must have been worked out.
    pub fn score(&self, metric: &str, group: &Group) -> Score {
        let summary = group.summary(metric);
        let whole = if self.counts_all { group.counted } else { group.solved };
        let complete = whole.saturating_sub(summary.entered - summary.given) as f64 / group.size as f64;
        Score { complete, average: summary.estimate.map(|estimate| estimate.value) }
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
        let scores = groups.list.iter().map(|group| self.score(name, group)).collect();
        groups.sort_by_keys(scores, |a, b| first.order(*a, *b));
        Ok(())
    }

    /// A sentence on the first of the sorted groups, if all its trials gave a number.
    pub fn leader(&self, sort: &Sort, keys: &[&str], sorted: &[Group]) -> Option<String> {
        let (metric, [first, others @ ..]) = (sort.name.as_str(), sorted) else { return None };
        let is_complete = |group: &&Group| self.score(metric, group).complete == 1.0;
        let estimate =
            first.summary(metric).estimate.filter(|_| is_complete(&first) && !others.is_empty())?;
        let end = words::extreme(self.first_of(sort));
        let among = if others.iter().all(|other| is_complete(&other)) {
            ""
        } else {
            "Of the settings with a result from every trial, "
        };
        let ends = estimate.interval.map(|ends| format!(" {}", interval(ends))).unwrap_or_default();
        let (label, value) = (self.label(keys, first.first), rounded(estimate.value));
        let pooled = self.listed(&self.swept_except(keys));
        let over = if pooled.is_empty() { String::new() } else { format!(" over all values of {pooled}") };
        let mut sentence =
            format!("{among}{label} has the {end} {}{over}, {value}{ends}.", self.words(metric));

        let (statistic, own) = (self.statistic(metric), first.summary(metric));
        let is_close = |other: &&Group| {
            let other = other.summary(metric);
            if self.knows_instances() {
                let level = pairs::parity(statistic);
                let ends = pairs::against(statistic, &other.instances, &own.instances)
                    .and_then(|lead| lead.interval);
                return ends.is_some_and(|(low, high)| (low..=high).contains(&level));
            }
            let margin = |estimate: Estimate| {
                estimate.interval.map_or(0.0, |(_, high)| {
                    statistic.transformed(high) - statistic.transformed(estimate.value)
                })
            };
            let lead = |other: Estimate| {
                (statistic.transformed(other.value) - statistic.transformed(estimate.value)).abs()
            };
            other.estimate.is_some_and(|other| lead(other) <= margin(other).hypot(margin(estimate)))
        };
        match others.iter().filter(is_complete).filter(is_close).count() {
            0 => {}
            1 => sentence += " One other setting may be as good.",
            count => sentence += &format!(" {count} other settings may be as good."),
        }
        Some(sentence)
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
