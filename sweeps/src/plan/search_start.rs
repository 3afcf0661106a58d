//! The points with which a search starts: those of `start` and of its earlier runs, and else some that are spread evenly.

use std::collections::{HashMap, HashSet};

use cutsweep_model::{TrialId, Values};
use cutsweep_pipelines::{Resolver, Template};

use super::checker::{Checked, Checker};
use super::id::Ids;
use crate::policy::samplers::{SPREAD_DRAWS, Sampler};
use crate::space::axis::Axis;
use crate::space::draws::{Draw, Stage};
use crate::space::sample::Sample;
use crate::spec::sweep::Work;
use crate::{Result, Sweep};

/// The most values of one parameter that are checked before the search starts.
const MAX_PROBES: usize = 1000;

/// A trial that a search had in an earlier run.
#[derive(Clone, Debug)]
pub struct EarlierTrial {
    /// A different id reveals an edit to the sweep. `None` if the user has asked to keep results across the edit.
    pub id: Option<TrialId>,
    pub parameters: Values,
}

pub(super) struct SearchStart<'a> {
    pub sweep: &'a Sweep,
    pub sample: Sample,
    /// Whether other sweeps come after it, so that the ids of its probes enter theirs.
    pub is_awaited: bool,
    pub checker: &'a mut Checker,
    pub resolver: &'a mut Resolver,
}

/// Where a value is checked.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Extent {
    FirstInstance,
    EveryInstance,
}

/// The points so far, each with its number, and how many draws each case has.
struct Chosen {
    points: Vec<(usize, Checked)>,
    ids: HashSet<TrialId>,
    draws: Vec<usize>,
}

impl SearchStart<'_> {
    /// Checks each listed value and the ends of each range, with the other parameters at their first values.
    /// So mistakes show before anything runs, and the plan knows every file that a draw can name.
    /// Their ids change whenever the search's trials would.
    pub fn probe(&mut self) -> Result<Vec<Ids>> {
        let space = &self.sweep.space;
        let mut ids = Vec::new();
        for case in 0..space.cases.len() {
            let first = space.draw_at(case, vec![Some(0.0); space.cases[case].len()])?;
            self.check_probe(&first, Extent::EveryInstance, &mut ids)?;
            for (index, axis) in space.searched_axes(case).enumerate() {
                let (count, extent) = (axis.len().unwrap_or(2).min(MAX_PROBES), self.extent_for(axis));
                // A number that is only passed on can neither be wrong nor name a file.
                if extent == Extent::FirstInstance && axis.list().is_empty() {
                    continue;
                }
                let mut probe = first.clone();
                space.put_in_use(&mut probe, axis)?;
                for step in usize::from(axis.when.is_none())..count {
                    probe.values[index] =
                        axis.sample((step as f64 / (count - 1) as f64).min(1.0_f64.next_down()))?;
                    self.check_probe(&probe, extent, &mut ids)?;
                }
            }
        }
        Ok(ids)
    }

    /// A value that only `{args}` passes names the same files on every instance. With a thousand parameters, that saves minutes.
    fn extent_for(&self, axis: &Axis) -> Extent {
        let Work::Program(program) = &self.sweep.work else { return Extent::EveryInstance };
        let mut in_inputs = program.command.inputs.iter().flat_map(Template::placeholders);
        let is_placed =
            program.command.has_placeholder(&axis.name) || in_inputs.any(|name| name == &*axis.name);
        if is_placed || self.is_awaited || self.sweep.resources.uses(&axis.name) {
            Extent::EveryInstance
        } else {
            Extent::FirstInstance
        }
    }

    fn check_probe(&mut self, probe: &Draw, extent: Extent, ids: &mut Vec<Ids>) -> Result<()> {
        let space = &self.sweep.space;
        for stage in [Stage::Search].into_iter().chain(space.holdout.as_ref().map(|_| Stage::Holdout)) {
            let probe = Draw { stage, ..probe.clone() };
            let count =
                if extent == Extent::FirstInstance { 1 } else { space.points_in_draw(probe.case, stage) };
            for within in 0..count {
                let point = space.point_of_draw(&probe, within)?;
                match self.checker.check(self.sweep, &point, self.resolver)? {
                    Some(trial) => ids.push(trial.ids),
                    None => self.checker.read_files(self.sweep, &point, self.resolver),
                }
            }
        }
        Ok(())
    }

    /// The trials to start with, each with its point's number.
    pub fn first_points(&mut self, earlier: &[EarlierTrial]) -> Result<Vec<(usize, Checked)>> {
        let space = &self.sweep.space;
        let mut chosen =
            Chosen { points: Vec::new(), ids: HashSet::new(), draws: vec![0; space.cases.len()] };
        for start in space.starts.iter().filter(|start| space.draws.try_once(start)) {
            let trials = self.checker.check_draw(self.sweep, start, self.resolver)?;
            self.choose(&mut chosen, start.clone(), trials);
        }
        // For each draw that was looked at, its trials, until it is chosen.
        let mut looked_at: HashMap<Draw, Vec<(usize, Checked)>> = HashMap::new();
        for trial in earlier {
            for case in 0..space.cases.len() {
                let Some(draw) =
                    self.draw_of(trial, case).filter(|_| chosen.draws[case] < self.sample.trials)
                else {
                    continue;
                };
                // A point is left out if an edit has made it invalid, or has taken it out of the ranges.
                let check = || self.checker.check_draw(self.sweep, &draw, self.resolver).unwrap_or_default();
                let trials = looked_at.entry(draw.canonical()).or_insert_with(check);
                if trials.iter().any(|(_, now)| {
                    trial.id.is_none_or(|then| [now.ids.whole, now.ids.of_settings].contains(&then))
                }) {
                    space.draws.try_once(&draw);
                    self.choose(&mut chosen, draw, std::mem::take(trials));
                }
            }
        }
        for case in 0..space.cases.len() {
            let wanted = SPREAD_DRAWS.min(self.sample.trials).min(space.distinct_draws(case));
            let mut spread = space.spread(case);
            while chosen.draws[case] < wanted
                && let Some(position) = spread.ask()
            {
                let draw = space.draw_at(case, position)?;
                if space.draws.try_once(&draw) {
                    let trials = self.checker.check_draw(self.sweep, &draw, self.resolver)?;
                    self.choose(&mut chosen, draw, trials);
                }
            }
        }
        Ok(chosen.points)
    }

    /// The draw that would give a trial these parameters, if the case has them.
    fn draw_of(&self, trial: &EarlierTrial, case: usize) -> Option<Draw> {
        let mut values = Vec::new();
        for axis in self.sweep.space.searched_axes(case) {
            let stored = trial.parameters.get(&axis.name);
            if axis.contains(stored) {
                values.push(axis.restored(stored).ok()?);
            } else if stored.is_none()
                && (axis.when.is_some() || matches!(self.sweep.work, Work::Builtin(..)))
            {
                // A trial lacks the parameters that it does not use, and any value gives the same trial.
                values.push(axis.value(0).ok()?);
            } else {
                return None;
            }
        }
        // The id tells the cases apart, if there is one.
        let mut fixed = self.sweep.space.cases[case].iter().filter(|axis| !axis.varies());
        let is_of_case = trial.id.is_some()
            || self.sweep.space.cases.len() == 1
            || fixed
                .all(|axis| trial.parameters.get(&axis.name).is_none_or(|value| axis.contains(Some(value))));
        is_of_case.then_some(Draw { case, values, stage: Stage::Search })
    }

    fn choose(&self, chosen: &mut Chosen, draw: Draw, mut trials: Vec<(usize, Checked)>) {
        trials.retain(|(_, trial)| chosen.ids.insert(trial.ids.whole));
        if !trials.is_empty() {
            chosen.draws[draw.case] += 1;
            let first = self.sweep.space.draws.keep(draw) * self.sweep.space.stride();
            chosen.points.extend(trials.into_iter().map(|(within, trial)| (first + within, trial)));
        }
    }
}
