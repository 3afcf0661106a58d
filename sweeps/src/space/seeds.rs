//! A sweep's `seeds`: a count, a list, a range, or as many as it takes to pin a metric down.

use std::fmt;

use cutsweep_model::sequences::FEWEST_VALUES;
use cutsweep_model::statistics::{Estimate, are_equal};
use cutsweep_model::{Extent, Measure, Role, Value};
use cutsweep_pipelines::Builtin;

use crate::spec::goal::read_metric;
use crate::spec::keys;
use crate::yaml::{Content, Fields, Node};
use crate::{MAX_TRIALS, Result};

const MAX_SEED: usize = 1 << 53;
const DEFAULT_MIN_SEEDS: usize = 3;

#[derive(Debug)]
pub(crate) enum Seeds {
    Count(usize),
    List(Vec<u64>),
    Range { first: u64, count: usize },
    Until(Precision),
}

/// The sweep's seeds, and each case's own.
#[derive(Debug)]
pub(crate) struct CaseSeeds {
    shared: Seeds,
    own: Vec<Option<Seeds>>,
}

/// When a point has enough seeds.
#[derive(Debug)]
pub(crate) struct Precision {
    pub min: usize,
    pub max: usize,
    pub metric: String,
    role: Role,
    pub within: Tolerance,
}

/// How far the 95% interval may reach to either side of the mean.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Tolerance {
    Absolute(f64),
    Percent(f64),
}

/// What the seeds of a point so far call for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Decision {
    Enough,
    OneMore,
    /// The interval is too wide, but the point has `max` seeds.
    StillWide,
    /// Its seeds all gave the same number, which says nothing of its precision.
    AllEqual,
    /// Most of the point's trials gave no number, and further seeds would do the same.
    MostlyFailing,
}

impl Seeds {
    pub fn read(node: &Node, key: &str, builtin: Option<Builtin>) -> Result<Self> {
        match &node.content {
            Content::List(items) if items.is_empty() => {
                Err(node.expected(key, "a count or at least one seed"))
            }
            Content::List(items) => {
                let seeds = items.iter().map(|item| Ok(item.integer(key, 0, MAX_SEED)? as u64));
                seeds.collect::<Result<_>>().map(Self::List)
            }
            Content::Map(_) if node.child("from").or(node.child("to")).is_some() => Self::read_range(node),
            Content::Map(_) => Precision::read(node, builtin).map(Self::Until),
            _ => node.integer(key, 1, MAX_TRIALS).map(Self::Count),
        }
    }

    fn read_range(node: &Node) -> Result<Self> {
        let fields = node.fields("seeds", &keys::SEED_RANGE.names())?;
        let needs = |key: &str| {
            node.error(format!("a range of seeds needs `{key}`")).help("as in `seeds: {from: 100, to: 109}`")
        };
        let first =
            fields.read("from", |node, key| node.integer(key, 0, MAX_SEED))?.ok_or_else(|| needs("from"))?;
        let highest = MAX_SEED.min(first + MAX_TRIALS - 1);
        let last =
            fields.read("to", |node, key| node.integer(key, first, highest))?.ok_or_else(|| needs("to"))?;
        Ok(Self::Range { first: first as u64, count: last - first + 1 })
    }

    /// The most seeds that a point has.
    pub fn count(&self) -> usize {
        match self {
            Self::Count(count) | Self::Range { count, .. } => *count,
            Self::List(seeds) => seeds.len(),
            Self::Until(precision) => precision.max,
        }
    }

    pub fn get(&self, index: usize) -> u64 {
        match self {
            Self::List(seeds) => seeds[index],
            Self::Range { first, .. } => first + index as u64,
            Self::Count(_) | Self::Until(_) => index as u64,
        }
    }
}

impl CaseSeeds {
    pub fn read(fields: &Fields, builtin: Option<Builtin>, is_search: bool) -> Result<Self> {
        let shared =
            fields.read("seeds", |node, key| Seeds::read(node, key, builtin))?.unwrap_or(Seeds::Count(1));
        let mut own = Vec::new();
        for case in fields.items("cases") {
            let Some(entry) = case.entries("cases")?.iter().find(|entry| entry.key == "seeds") else {
                own.push(None);
                continue;
            };
            if entry.value.child("until").is_some() {
                return Err(entry.value.expected("seeds", "a count, a list or a range in a case"));
            }
            if is_search || matches!(shared, Seeds::Until(_)) {
                return Err(entry.error("a case has no `seeds` of its own under `tpe` or `seeds.until`"));
            }
            own.push(Some(Seeds::read(&entry.value, "seeds", builtin)?));
        }
        Ok(Self { shared, own })
    }

    pub fn of(&self, case: usize) -> &Seeds {
        self.own.get(case).and_then(Option::as_ref).unwrap_or(&self.shared)
    }

    /// When a point has enough seeds, if their number is not fixed.
    pub fn precision(&self) -> Option<&Precision> {
        if let Seeds::Until(precision) = &self.shared { Some(precision) } else { None }
    }
}

impl fmt::Display for CaseSeeds {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let counts = || (0..self.own.len().max(1)).map(|case| self.of(case).count());
        match counts().min().zip(counts().max()) {
            Some((fewest, most)) if fewest < most => write!(f, "{fewest} to {most} seeds, by the case"),
            _ => self.of(0).fmt(f),
        }
    }
}

impl fmt::Display for Seeds {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Until(Precision { min, max, metric, within, .. }) => {
                write!(f, "{min} to {max} seeds, until {metric} is within {within}")
            }
            Self::Range { first, count: count @ 2.. } => write!(f, "{count} seeds from {first} on"),
            _ if self.count() == 1 => f.write_str("1 seed"),
            _ => write!(f, "{} seeds", self.count()),
        }
    }
}

impl fmt::Display for Tolerance {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Absolute(margin) => write!(f, "±{margin}"),
            Self::Percent(percent) => write!(f, "±{percent}%"),
        }
    }
}

impl Precision {
    fn read(node: &Node, builtin: Option<Builtin>) -> Result<Self> {
        let needs = |node: &Node, within: &str, key: &str| {
            let error = node.error(format!("`{within}` needs `{key}`"));
            error.help("as in `seeds: {min: 3, max: 50, until: {metric: loss, within: 5%}}`")
        };
        let fields = node.fields("seeds", &keys::SEEDS.names())?;
        let min = fields.read("min", |node, key| node.integer(key, 2, MAX_TRIALS))?;
        let max = fields.read("max", |node, key| node.integer(key, min.unwrap_or(2), MAX_TRIALS))?;
        let max = max.ok_or_else(|| needs(node, "seeds", "max"))?;
        let until = fields.get("until").ok_or_else(|| needs(node, "seeds", "until"))?;
        let fields = until.fields("until", &keys::UNTIL.names())?;
        let metric = fields.read("metric", |node, key| read_metric(node, key, builtin))?;
        let metric = metric.ok_or_else(|| needs(until, "until", "metric"))?;
        Ok(Self {
            role: builtin.map_or(Role::by_name(&metric), |builtin| builtin.describe().role(&metric)),
            min: min.unwrap_or(DEFAULT_MIN_SEEDS.min(max)),
            max,
            metric,
            within: fields.read("within", read_tolerance)?.ok_or_else(|| needs(until, "until", "within"))?,
        })
    }

    /// Whether a point can stop before `max`. If not, its number of seeds is as good as fixed.
    pub fn is_sequential(&self) -> bool {
        self.max > self.min.max(FEWEST_VALUES)
    }

    fn estimate(&self, values: &[f64]) -> Option<Estimate> {
        let mut measure = Measure::of(&self.metric, self.role, Extent::of(values.iter().copied()));
        measure.is_sequential = self.is_sequential();
        // Successes alone are a rate too.
        measure.is_rate |= !self.role.is_cost() && values.iter().all(|&value| value == 0.0 || value == 1.0);
        measure.estimate(values)
    }

    fn is_met(&self, values: &[f64]) -> bool {
        let Some(Estimate { value, interval: Some((low, high)) }) = self.estimate(values) else {
            return false;
        };
        let allowed = match self.within {
            Tolerance::Absolute(margin) => margin,
            Tolerance::Percent(percent) => value.abs() * percent / 100.0,
        };
        (value - low).max(high - value) <= allowed
    }

    /// `values` come from the `tried` first seeds of a point, which may have `available` in all.
    pub fn decide(&self, values: &[f64], tried: usize, available: usize) -> Decision {
        let may_stop =
            values.len() >= self.min.min(available) && (self.is_sequential() || tried == available);
        let is_constant = values.len() > 1 && are_equal(values) && ![0.0, 1.0].contains(&values[0]);
        if may_stop && self.is_met(values) {
            Decision::Enough
        } else if may_stop && is_constant && values.len() >= FEWEST_VALUES.min(available) {
            Decision::AllEqual
        } else if 2 * values.len() < tried {
            Decision::MostlyFailing
        } else if tried < available {
            Decision::OneMore
        } else {
            Decision::StillWide
        }
    }
}

fn read_tolerance(node: &Node, key: &str) -> Result<Tolerance> {
    let positive =
        |text: &str| text.trim().parse().ok().filter(|&number: &f64| number > 0.0 && number.is_finite());
    let text = node.scalar().map(Value::spelled).unwrap_or_default();
    let tolerance = match text.trim().strip_suffix('%') {
        Some(percent) => positive(percent).map(Tolerance::Percent),
        None => positive(&text).map(Tolerance::Absolute),
    };
    tolerance.ok_or_else(|| node.expected(key, "a number above 0, or a percentage of the mean such as 5%"))
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;
    use rand_distr::{Exp1, StandardNormal};

    use super::*;

    /// In how many of 1,000 points the interval holds `truth` once the rule has stopped.
    fn coverage(
        name: &str,
        truth: f64,
        (within, max): (f64, usize),
        draw: fn(&mut ChaCha8Rng) -> f64,
    ) -> usize {
        let rule = Precision {
            min: 3,
            max,
            metric: "y".to_owned(),
            role: Role::Plain,
            within: Tolerance::Absolute(within),
        };
        let (mut chance, mut covered, mut seeds) = (ChaCha8Rng::seed_from_u64(2026), 0, 0);
        for _ in 0..1000 {
            let mut values = Vec::from_iter((0..rule.min).map(|_| draw(&mut chance)));
            while rule.decide(&values, values.len(), max) == Decision::OneMore {
                values.push(draw(&mut chance));
            }
            let interval = rule.estimate(&values).unwrap().interval;
            covered += usize::from(interval.is_some_and(|(low, high)| (low..=high).contains(&truth)));
            seeds += values.len();
        }
        println!("{name}, within {within}: {covered} of 1,000, after {} seeds on average", seeds / 1000);
        covered
    }

    #[test]
    fn intervals_cover_though_the_rule_stops_itself() {
        let normal = |chance: &mut ChaCha8Rng| chance.sample(StandardNormal);
        let lognormal = |chance: &mut ChaCha8Rng| chance.sample::<f64, _>(StandardNormal).exp();
        for rule in [(0.75, 50), (0.4, 200)] {
            assert!(coverage("normal", 0.0, rule, normal) >= 930);
            assert!(coverage("exponential", 1.0, rule, |chance| chance.sample(Exp1)) >= 930);
            assert!(coverage("lognormal", 0.5_f64.exp(), (2.0 * rule.0, rule.1), lognormal) >= 930);
        }
        for rule in [(0.05, 30), (0.15, 200)] {
            assert!(coverage("a rate of 0.8", 0.8, rule, |chance| chance.random_bool(0.8).into()) >= 930);
        }
    }
}
