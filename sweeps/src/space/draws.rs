//! The points that a search has chosen. Unlike those of a grid, they cannot be computed from their numbers.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use cutsweep_model::{Value, Values};
use parking_lot::Mutex;

use super::axis::Axis;
use super::seeds::Seeds;
use super::{Space, SweepPoint};
use crate::Result;
use crate::policy::samplers::{Dimension, Position, Spread};

/// One setting of the searched parameters. It runs on every instance and seed.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Draw {
    pub case: usize,
    /// One for each searched axis of the case, in order.
    pub values: Vec<Option<Value>>,
    pub stage: Stage,
}

/// Which instances and seeds a draw runs on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Stage {
    Search,
    Holdout,
}

/// The draws of one sweep, numbered from 0. They grow while the run reads them.
#[derive(Debug, Default)]
pub(crate) struct Draws(Mutex<State>);

#[derive(Debug, Default)]
struct State {
    kept: Vec<Draw>,
    /// Every draw that was tried, kept or not, in its canonical form.
    tried: HashSet<Draw>,
}

impl Draw {
    /// The one form of all equal draws.
    pub fn canonical(&self) -> Self {
        let values = self.values.iter().map(|value| value.as_ref().map(Value::meaning));
        Self { values: values.collect(), ..*self }
    }
}

impl Draws {
    /// Notes that the draw is tried, and says whether this is the first time.
    pub fn try_once(&self, draw: &Draw) -> bool {
        self.0.lock().tried.insert(draw.canonical())
    }

    /// Returns the draw's number.
    pub fn keep(&self, draw: Draw) -> usize {
        let mut state = self.0.lock();
        state.kept.push(draw);
        state.kept.len() - 1
    }

    /// The draw of this number no longer counts as tried.
    pub fn forget(&self, number: usize) {
        let mut state = self.0.lock();
        let draw = state.kept[number].canonical();
        state.tried.remove(&draw);
    }

    pub fn get(&self, number: usize) -> Draw {
        self.0.lock().kept[number].clone()
    }
}

impl Space {
    /// A search runs each draw on all instances. Otherwise it would look for the easiest.
    pub(super) fn is_searched(&self, axis: &Axis) -> bool {
        axis.varies() && (axis.len().is_none() || self.instances.iter().all(|name| **name != *axis.name))
    }

    pub fn searched_axes(&self, case: usize) -> impl Iterator<Item = &Axis> {
        self.cases[case].iter().map(Arc::as_ref).filter(|axis| self.is_searched(axis))
    }

    /// At most how many different draws a case can have.
    pub fn distinct_draws(&self, case: usize) -> usize {
        let count = |axis: &Axis| match axis.dimension() {
            Dimension::Continuous => usize::MAX,
            Dimension::Ordered(count) | Dimension::Categories(count) => count,
        };
        self.searched_axes(case).map(count).fold(1, usize::saturating_mul)
    }

    fn axes_and_seeds(&self, case: usize, stage: Stage) -> (&[Arc<Axis>], &Seeds) {
        match self.holdout.as_ref().filter(|_| stage == Stage::Holdout) {
            Some(holdout) => (&holdout.cases[case], holdout.seeds.as_ref().unwrap_or(self.seeds.of(case))),
            None => (&self.cases[case], self.seeds.of(case)),
        }
    }

    /// The points that one draw stands for: its instances times its seeds.
    pub fn points_in_draw(&self, case: usize, stage: Stage) -> usize {
        let (axes, seeds) = self.axes_and_seeds(case, stage);
        let crossed = axes.iter().filter(|axis| !self.is_searched(axis));
        crossed.filter_map(|axis| axis.len()).fold(seeds.count(), usize::saturating_mul)
    }

    /// The points of a search's draw are numbered from this times the draw's number.
    pub fn stride(&self) -> usize {
        let of_case =
            |case| self.points_in_draw(case, Stage::Search).max(self.points_in_draw(case, Stage::Holdout));
        *self.stride.get_or_init(|| (0..self.cases.len()).map(of_case).max().unwrap_or(1))
    }

    /// The draw at a sampler's position.
    pub fn draw_at(&self, case: usize, position: Position) -> Result<Draw> {
        let values = self
            .searched_axes(case)
            .zip(position.into_iter().flatten())
            .map(|(axis, share)| axis.sample(share));
        self.normalised(Draw { case, values: values.collect::<Result<_>>()?, stage: Stage::Search })
    }

    /// The one form of the draws that differ only in parameters that they do not use.
    pub(super) fn normalised(&self, draw: Draw) -> Result<Draw> {
        if self.cases[draw.case].iter().all(|axis| axis.when.is_none()) {
            return Ok(draw);
        }
        self.draw_of_point(&self.point_of_draw(&draw, 0)?)
    }

    /// A parameter that the point does not use gets its first value.
    pub fn draw_of_point(&self, point: &SweepPoint) -> Result<Draw> {
        let used: HashMap<&str, _> = point.values.iter().map(|(axis, value)| (&*axis.name, value)).collect();
        let value_of =
            |axis: &Axis| used.get(&*axis.name).map_or_else(|| axis.value(0), |&value| Ok(value.clone()));
        let values = self.searched_axes(point.case).map(value_of).collect::<Result<_>>()?;
        Ok(Draw { case: point.case, values, stage: Stage::Search })
    }

    /// Gives the draw values under which this axis of its case is in use, as far as it has such values.
    pub fn put_in_use(&self, draw: &mut Draw, child: &Axis) -> Result<()> {
        let place = self.cases[draw.case].iter().position(|axis| axis.name == child.name).unwrap_or(0);
        for wanted in self.conditions[draw.case].needed_by(place) {
            let found = self.searched_axes(draw.case).enumerate().find(|(_, axis)| axis.name == wanted.name);
            if let Some((place, parent)) = found
                && let Some(value) = parent.common_value(wanted)
            {
                draw.values[place] = parent.restored(value.as_ref())?;
            }
        }
        Ok(())
    }

    /// The sampler whose draws are spread evenly over the case.
    pub fn spread(&self, case: usize) -> Spread {
        let sequences = self.cases[case].iter().zip(&self.sequences[case]);
        Spread::new(
            sequences.filter(|(axis, _)| self.is_searched(axis)).map(|(_, own)| own.clone()).collect(),
        )
    }

    /// The point's values as two texts: of the parameters that say which data it has, and of the others.
    pub fn instance_and_setting(&self, point: &SweepPoint) -> (String, String) {
        let values = point.values.iter().map(|(axis, value)| (&*axis.name, value.clone()));
        let (instance, setting): (Vec<_>, Vec<_>) =
            values.partition(|(name, _)| self.instances.iter().any(|other| other == name));
        (Values::from_iter(instance).sorted().encode(), Values::from_iter(setting).sorted().encode())
    }

    /// A text for each instance of a draw, which no edit to the other instances changes.
    pub fn instance_names(&self, case: usize) -> Vec<String> {
        let values = self.searched_axes(case).map(|axis| axis.sample(0.0).ok().flatten()).collect();
        let draw = Draw { case, values, stage: Stage::Search };
        let firsts = (0..self.points_in_draw(case, Stage::Search)).step_by(self.seeds.of(case).count());
        let name =
            |within| self.point_of_draw(&draw, within).map(|point| self.instance_and_setting(&point).0);
        firsts.map(|within| name(within).unwrap_or_default()).collect()
    }

    /// The instances change in the file's order, and the seed fastest.
    pub fn point_of_draw(&self, draw: &Draw, within: usize) -> Result<SweepPoint<'_>> {
        let mut drawn = draw.values.iter().rev();
        self.point_in(draw.case, self.axes_and_seeds(draw.case, draw.stage), within, |_, axis| {
            self.is_searched(axis).then(|| Ok(drawn.next().cloned().flatten()))
        })
    }
}
