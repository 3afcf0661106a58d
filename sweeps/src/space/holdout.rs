//! `holdout`: the instances or seeds that a search sees only once it has chosen its best points.

use std::sync::Arc;

use cutsweep_model::HeldOut;
use cutsweep_pipelines::Builtin;

use super::Space;
use super::axis::Axis;
use super::seeds::Seeds;
use crate::Result;
use crate::yaml::{Entry, Node};

const MAX_VALUES: usize = 100_000;

#[derive(Debug)]
pub(crate) struct Holdout {
    /// Each case's axes, with the held-out values in the place of the search's.
    pub cases: Vec<Vec<Arc<Axis>>>,
    /// `None` for the search's own.
    pub seeds: Option<Seeds>,
    pub described: HeldOut,
}

impl Holdout {
    pub fn read(
        node: &Node,
        space: &Space,
        builtin: Option<Builtin>,
        read_axis: impl Fn(&Entry) -> Result<Axis>,
    ) -> Result<Self> {
        let example = r#"as in `holdout: {instance: {glob: "test/*.cnf"}}` or `holdout: {seeds: 5}`"#;
        if node.children().is_empty() {
            return Err(node.expected("holdout", "a mapping").help(example));
        } else if space.search().is_none() {
            let error = node.error("`holdout` needs `sample: {method: tpe}`");
            return Err(error.help("with enough `trials`, that tries every point of a grid too"));
        }
        let mut holdout = Self { cases: space.cases.clone(), seeds: None, described: HeldOut::default() };
        for entry in node.children() {
            if entry.is_one_of(&["seeds"]) {
                holdout.hold_out_seeds(&entry.value, space.seeds.of(0))?;
            } else if space.names().into_iter().any(|name| entry.is_named(name, builtin)) {
                holdout.hold_out_values(read_axis(entry)?, space)?;
            } else {
                let error = entry.error(format!("the sweep has no parameter `{}`", entry.key));
                return Err(error.suggest(&entry.key, space.names()).help(example));
            }
        }
        Ok(holdout)
    }

    /// A count takes the seeds that follow the search's own.
    fn hold_out_seeds(&mut self, node: &Node, searched: &Seeds) -> Result<()> {
        let searched: std::collections::BTreeSet<u64> =
            (0..searched.count()).map(|index| searched.get(index)).collect();
        let seeds = match Seeds::read(node, "seeds", None)? {
            Seeds::Count(count) => (searched.last().map_or(0, |last| last + 1)..).take(count).collect(),
            Seeds::List(seeds) => seeds,
            Seeds::Range { first, count } => (first..).take(count).collect(),
            Seeds::Until(_) => return Err(node.expected("seeds", "a count, a list or a range here")),
        };
        if let Some(seed) = seeds.iter().find(|seed| searched.contains(seed)) {
            return Err(node.error(format!("the search runs on the seed {seed} too, so it is not held out")));
        }
        self.described.seeds = seeds.iter().copied().collect();
        self.seeds = Some(Seeds::List(seeds));
        Ok(())
    }

    fn hold_out_values(&mut self, axis: Axis, space: &Space) -> Result<()> {
        let name = axis.name.clone();
        if !space.instances.iter().any(|instance| **instance == *name)
            || space.axes_named(&name).any(|own| own.len().is_none())
        {
            let error = axis.place.error(format!("`{name}` does not list the sweep's instances"));
            return Err(error.help(format!("if it says which data a trial has, add `instances: [{name}]`")));
        }
        let count = axis.len().filter(|&count| count <= MAX_VALUES);
        let count = count.ok_or_else(|| {
            axis.place.error(format!("`holdout` takes a list of at most {MAX_VALUES} values"))
        })?;
        let mut shown = std::collections::BTreeSet::new();
        for index in 0..count {
            let value = axis.value(index)?.ok_or_else(|| axis.place.error("null cannot be held out"))?;
            if space.axes_named(&name).any(|searched| searched.contains(Some(&value))) {
                return Err(axis
                    .place
                    .error(format!("the search runs on `{name}: {value}` too, so it is not held out")));
            }
            shown.insert(value.to_string());
        }
        self.described.values.insert(name.to_string(), shown);
        let axis = Arc::new(axis);
        for own in self.cases.iter_mut().flatten().filter(|own| own.name == name) {
            *own = axis.clone();
        }
        Ok(())
    }
}
