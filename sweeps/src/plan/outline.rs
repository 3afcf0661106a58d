//! A sweep's seeds and values, as `cutsweep plan` lists them.

use std::collections::{HashMap, HashSet};

use super::{PLANNED, Plan};
use crate::space::axis::a_few;

/// What a sweep runs, in words.
#[derive(Debug)]
pub struct Outline<'a> {
    /// How many seeds it has.
    pub seeds: String,
    /// The parameters that the file gives, in its order, each with a few of its values.
    pub axes: Vec<(&'a str, Vec<String>)>,
}

/// Texts in the order in which they first came.
#[derive(Default)]
struct Distinct {
    seen: HashSet<String>,
    in_order: Vec<String>,
}

impl Distinct {
    fn add(&mut self, text: String) {
        if self.seen.insert(text.clone()) {
            self.in_order.push(text);
        }
    }

    fn a_few(&self) -> Vec<String> {
        a_few(self.in_order.len(), |index| self.in_order[index].clone())
    }
}

impl Plan {
    /// The sweep as its file has it; or, under `only`, the part that is kept.
    pub fn outline(&self, index: usize) -> Outline<'_> {
        let sweep = &self.sweeps[index];
        if !sweep.is_part() || sweep.is_adaptive() {
            return Outline { seeds: sweep.seeds(), axes: sweep.axes() };
        }
        let (mut seeds, mut values) = (Distinct::default(), HashMap::<&str, Distinct>::new());
        for member in &self.members[self.members_of(index)] {
            let point = sweep.space.point(member.point as usize).expect(PLANNED);
            seeds.add(point.seed.to_string());
            for (axis, value) in point.values {
                values.entry(&axis.name).or_default().add(axis.show(value.as_ref()));
            }
        }
        let word = if seeds.in_order.len() == 1 { "seed" } else { "seeds" };
        let kept = |name| Some((name, values.get(name)?.a_few()));
        Outline {
            seeds: format!("{word} {}", seeds.a_few().join(", ")),
            axes: sweep.space.names().into_iter().filter_map(kept).collect(),
        }
    }
}
