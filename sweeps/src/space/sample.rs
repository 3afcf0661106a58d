//! The `sample:` block: points drawn from the axes instead of their crossing.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Duration;

use super::axis::Axis;
use super::draws::Draw;
use super::{Space, SweepPoint};
use crate::policy::samplers::{MAX_SOBOL_DIMENSIONS, MAX_SOBOL_POINTS, Sequence};
use crate::spec::keys;
use crate::spec::limits::read_time;
use crate::yaml::Node;
use crate::{MAX_TRIALS, Result};

pub(crate) const METHODS: [(&str, Method); 3] =
    [("random", Method::Random), ("sobol", Method::Sobol), ("tpe", Method::Tpe)];
/// Choosing a point takes a look at every earlier one.
const MAX_SEARCHED: usize = 10_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Method {
    Random,
    Sobol,
    /// Starts as `Sobol` does, and then chooses its points from the results.
    Tpe,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Sample {
    pub method: Method,
    /// The most points of a case.
    pub trials: usize,
    /// Whether the sweep says so. If not, its budget is meant to end the search.
    pub states_trials: bool,
    pub seed: u32,
    /// How many points of a search are open at once, if the sweep says.
    pub parallel: Option<usize>,
    /// The running time that a search's trials may take together.
    pub budget: Option<Duration>,
    pub is_raced: bool,
}

impl Sample {
    /// Also gives the points of `start`. With nothing but those, the sweep stays a grid.
    pub fn read<'a>(node: &'a Node, key: &str) -> Result<(Option<Self>, &'a [Node])> {
        let fields = node.fields(key, &keys::SAMPLE.names())?;
        let starts = fields.items("start");
        if !starts.is_empty() && node.children().len() == 1 {
            return Ok((None, starts));
        }
        let method = fields.read("method", |node, key| node.choice(key, &METHODS))?.unwrap_or(Method::Random);
        let max = match method {
            Method::Random => MAX_TRIALS,
            Method::Sobol => MAX_SOBOL_POINTS,
            Method::Tpe => MAX_SEARCHED,
        };
        let trials = fields.read("trials", |node, key| node.integer(key, starts.len().clamp(1, max), max))?;
        let seed = fields.read("seed", |node, key| node.integer(key, 0, u32::MAX as usize))?.unwrap_or(0);
        let budget = fields.read("budget", read_time)?.flatten();
        let is_raced = fields.read("race", Node::flag)? == Some(true);
        for (key, is_given) in [("budget", budget.is_some()), ("race", is_raced)] {
            if let Some(node) = fields.get(key).filter(|_| is_given && method != Method::Tpe) {
                return Err(node.error(format!("`{key}` needs `method: tpe`")));
            }
        }
        let needed = if method == Method::Tpe { "`trials` or `budget`" } else { "`trials`" };
        let sample = Self {
            method,
            trials: trials
                .or(budget.map(|_| max))
                .ok_or_else(|| node.error(format!("`sample` needs {needed}")))?,
            states_trials: trials.is_some(),
            seed: seed as u32,
            parallel: fields.read("parallel", |node, key| node.integer(key, 1, MAX_SEARCHED))?,
            budget,
            is_raced,
        };
        Ok((Some(sample), starts))
    }

    /// One for each of a case's `axes`. They depend on the parameters' names, never on their order.
    fn sequences(self, axes: &[Arc<Axis>]) -> Vec<Sequence> {
        let mut varying: Vec<&str> =
            axes.iter().filter(|axis| axis.varies()).map(|axis| &*axis.name).collect();
        varying.sort_unstable();
        let sequence = |axis: &Arc<Axis>| match varying.partition_point(|name| **name < *axis.name) {
            dimension @ ..MAX_SOBOL_DIMENSIONS if self.method != Method::Random => {
                Sequence::Sobol { seed: self.seed, dimension: dimension as u32 }
            }
            _ => Sequence::Random { seed: self.seed, name: axis.name.clone() },
        };
        axes.iter().map(sequence).collect()
    }
}

impl Space {
    /// Finds different points that meet the rules, so that a sample has as many as it asks for. Under `when`,
    /// many draws differ only in parameters that they do not use.
    pub(super) fn prepare_sample(&mut self) -> Result<()> {
        let Some(mut sample) = self.sample else { return Ok(()) };
        if !sample.states_trials {
            // That leaves room for other sweeps.
            sample.trials = sample.trials.min(MAX_TRIALS / 2 / self.cases.len() / self.stride()).max(1);
            self.sample = Some(sample);
        }
        self.sequences = self.cases.iter().map(|axes| sample.sequences(axes)).collect();
        if self.rules.is_empty() && self.cases.iter().flatten().all(|axis| axis.when.is_none()) {
            return Ok(());
        }
        let cases = 0..self.cases.len();
        let first_places =
            (0..MAX_SOBOL_POINTS).flat_map(|place| cases.clone().map(move |case| (case, place)));
        self.check_rules(
            first_places
                .take(MAX_SOBOL_POINTS.max(cases.len()))
                .map(|(case, place)| self.drawn_point(case, place, 0)),
        )?;
        if sample.method != Method::Tpe {
            self.picks = cases.map(|case| self.find_picks(sample, case)).collect::<Result<_>>()?;
        }
        Ok(())
    }

    fn find_picks(&self, sample: Sample, case: usize) -> Result<Vec<u32>> {
        let most =
            if sample.method == Method::Sobol { 0 } else { (100 * sample.trials).min(10 * MAX_TRIALS) };
        let (wanted, mut picks) =
            (sample.trials - self.starts_in(case).count().min(sample.trials), Vec::new());
        let key =
            |point: &SweepPoint| blake3::hash(format!("{:?}", self.instance_and_setting(point)).as_bytes());
        let mut seen = HashSet::new();
        for start in self.starts_in(case) {
            seen.insert(key(&self.point_of_draw(start, 0)?));
        }
        let mut last_new = 0;
        for place in 0..most.max(MAX_SOBOL_POINTS) {
            // A small space may have fewer points than the sample asks for.
            if picks.len() == wanted || place - last_new > MAX_SOBOL_POINTS {
                break;
            }
            let point = self.drawn_point(case, place, 0)?;
            if self.broken_rule(&point).is_none() && seen.insert(key(&point)) {
                picks.push(place as u32);
                last_new = place;
            }
        }
        Ok(picks)
    }

    pub fn starts_in(&self, case: usize) -> impl Iterator<Item = &Draw> {
        self.starts.iter().filter(move |start| start.case == case)
    }

    /// The point with this number in its case. Those of `start` come first, on the first instance.
    pub(super) fn point_of_sample(&self, case: usize, within: usize) -> Result<SweepPoint<'_>> {
        let seeds = self.seeds.of(case).count();
        let (number, seed) = (within / seeds, within % seeds);
        if let Some(start) = self.starts_in(case).nth(number) {
            return self.point_of_draw(start, seed);
        }
        let drawn = number - self.starts_in(case).count();
        self.drawn_point(case, self.picks.get(case).map_or(drawn, |picks| picks[drawn] as usize), seed)
    }

    /// The point at this place of the case's sequences, with the seed of this index.
    fn drawn_point(&self, case: usize, place: usize, seed: usize) -> Result<SweepPoint<'_>> {
        self.point_in(case, (&self.cases[case], self.seeds.of(case)), seed, |index, axis| {
            axis.varies().then(|| axis.sample(self.sequences[case][index].at(place)))
        })
    }
}
