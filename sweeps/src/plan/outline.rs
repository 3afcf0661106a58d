//! A sweep's seeds and values, as `cutsweep plan` lists them.

use std::collections::HashMap;

use cutsweep_model::SweepIndex;
use indexmap::IndexSet;

use super::{PLANNED, Plan};
use crate::space::axis::a_few;

/// What a sweep runs, in words.
#[derive(Debug)]
pub struct Outline<'a> {
    pub seeds: String,
    /// The parameters that the file gives, in its order, each with a few of its values.
    pub axes: Vec<(&'a str, Vec<String>)>,
}

fn a_few_of(texts: &IndexSet<String>) -> Vec<String> {
    a_few(texts.len(), |index| texts[index].clone())
}

impl Plan {
    /// The sweep as its file has it; or, under `only`, the part that is kept.
    pub fn outline(&self, index: SweepIndex) -> Outline<'_> {
        let sweep = &self.sweeps[index];
        if !sweep.is_part() || sweep.is_adaptive() {
            return Outline { seeds: sweep.seeds(), axes: sweep.axes() };
        }
        let mut seeds = IndexSet::new();
        let mut values = HashMap::<&str, IndexSet<String>>::new();
        for member in &self.members[self.members_of(index)] {
            let point = sweep.space.point(member.point as usize).expect(PLANNED);
            seeds.insert(point.seed.to_string());
            for (axis, value) in point.values {
                values.entry(&axis.name).or_default().insert(axis.show(value.as_ref()));
            }
        }
        let word = if seeds.len() == 1 { "seed" } else { "seeds" };
        let kept = |name| Some((name, a_few_of(values.get(name)?)));
        Outline {
            seeds: format!("{word} {}", a_few_of(&seeds).join(", ")),
            axes: sweep.space.names().into_iter().filter_map(kept).collect(),
        }
    }
}
