//! `sample.start`: the points that run first. The first of them is the sweep's default.

use cutsweep_model::{Value, Values};
use cutsweep_pipelines::Builtin;

use super::axis::Axis;
use super::draws::{Draw, Stage};
use super::{Space, SweepPoint};
use crate::Result;
use crate::yaml::{Entry, Node};

impl Space {
    /// The point belongs to the first case that has all its values.
    pub(super) fn read_start(&self, node: &Node, builtin: Option<Builtin>) -> Result<Draw> {
        let entries = node.entries("start")?;
        let names = self.names();
        for entry in entries {
            if !names.iter().any(|name| entry.is_named(name, builtin)) {
                return Err(entry
                    .error(format!("the sweep has no parameter `{}`", entry.key))
                    .among(&entry.key, &names));
            }
        }
        let mut draws = (0..self.cases.len()).map(|case| self.start_in(case, entries, builtin));
        let first = draws.next().expect("a sweep has a case");
        let draw = first.or_else(|error| draws.find_map(Result::ok).ok_or(error))?;
        match self.broken_rule(&self.point_of_draw(&draw, 0)?) {
            Some(rule) => Err(rule.error("a point of `start` breaks").help("a parameter that it does not name gets the first value of its list, or the middle of its range")),
            None => Ok(draw),
        }
    }

    fn start_in(&self, case: usize, entries: &[Entry], builtin: Option<Builtin>) -> Result<Draw> {
        let mut given = Vec::new();
        for entry in entries {
            let axis = self.cases[case].iter().find(|axis| entry.is_named(&axis.name, builtin));
            let axis = axis.ok_or_else(|| entry.error("no case has all the values of this point"))?;
            if axis.varies() && !self.is_searched(axis) {
                return Err(entry
                    .error(format!("`{}` is an instance, and a point of `start` runs on all", entry.key)));
            }
            let value = axis.read_one(&entry.value)?;
            if !axis.contains(value.as_ref()) {
                let cause =
                    format!("`{}` is not among the values of `{}`", axis.show(value.as_ref()), axis.name);
                return Err(entry
                    .value
                    .error(cause)
                    .help(format!("they are {}", axis.describe().join(", "))));
            }
            given.push((axis.name.clone(), axis.restored(value.as_ref())?));
        }
        let value_of = |axis: &Axis| match given.iter().find(|(name, _)| *name == axis.name) {
            Some((_, value)) => Ok(value.clone()),
            None if axis.list().is_empty() => axis.sample(0.5),
            None => axis.value(0),
        };
        let values = self.searched_axes(case).map(value_of).collect::<Result<_>>()?;
        self.normalised(Draw { case, values, stage: Stage::Search })
    }

    /// Whether the point is one of `start`, on whatever instance and seed.
    pub fn is_start(&self, point: &SweepPoint) -> bool {
        self.draw_of_point(point)
            .is_ok_and(|draw| self.starts.iter().any(|start| start.canonical() == draw.canonical()))
    }

    /// The first point of `start`, without its instances.
    pub fn default_setting(&self) -> Option<Values> {
        let point = self.point_of_draw(self.starts.first()?, 0).ok()?;
        let settings =
            self.names().into_iter().filter(|name| self.instances.iter().all(|other| other != name));
        Some(settings.map(|name| (name, point.lookup(name).value().map(Value::to_cell))).collect())
    }
}

impl Entry {
    /// A built-in pipeline reads its parameters' names in any letter case.
    pub(super) fn is_named(&self, name: &str, builtin: Option<Builtin>) -> bool {
        self.key == name || builtin.is_some() && self.is_one_of(&[name])
    }
}
