//! A sweep's seeds and values, as `cutsweep plan` lists them.

use std::collections::HashMap;

use cutsweep_model::SweepIndex;
use cutsweep_model::text::counted;
use indexmap::IndexSet;

use super::{Member, PLANNED, Plan};
use crate::space::axis::a_few;
use crate::space::draws::Stage;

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
    /// Cases with seeds of their own can be one point, if `--set` overrides what tells them apart. `None` if none are.
    fn seeds_of_merged_cases(&self, index: SweepIndex) -> Option<String> {
        let space = &self.sweeps[index].space;
        if space.cases.len() < 2 || space.precision().is_some() {
            return None;
        }
        let points = self.members[self.members_of(index)]
            .chunk_by(|&one, &other| self.differ_in_seed_alone(one, other));
        let (mut seeds, mut count) = (HashMap::<String, usize>::new(), 0);
        for members in points {
            *seeds.entry(self.describe(members[0]).1.parameters.encode()).or_default() += members.len();
            count += 1;
        }
        let (fewest, most) = (seeds.values().min()?, seeds.values().max()?);
        (seeds.len() < count).then(|| {
            if fewest < most { format!("{fewest} to {most} seeds") } else { format!("{most} seeds") }
        })
    }

    /// A line for its default, and one for its `holdout`.
    pub fn tuning_in_words(&self, index: SweepIndex) -> Vec<String> {
        let space = &self.sweeps[index].space;
        let default = space.default_setting().map(|values| {
            format!(
                "default: {}",
                Vec::from_iter(values.iter().map(|(name, value)| format!("{name}={value}"))).join(" ")
            )
        });
        let trials = || counted(space.points_in_draw(0, Stage::Holdout), "held-out trial");
        let holdout =
            space.holdout.as_ref().map(|_| format!("then {} for each of the best points", trials()));
        default.into_iter().chain(holdout).collect()
    }

    /// Whether a built-in pipeline has several seeds on one file, whose data no seed changes.
    pub fn repeats_a_file(&self, index: SweepIndex) -> bool {
        let members = &self.members[self.members_of(index)];
        let seed =
            |member: &Member| self.sweeps[index].space.point(member.point as usize).expect(PLANNED).seed;
        let [first, others @ ..] = members else { return false };
        !self.findings[index].instances.is_empty()
            && others
                .iter()
                .any(|other| seed(other) != seed(first) && self.describe(*other).1.input.is_some())
    }

    /// The sweep as its file has it; or, under `only`, the part that is kept.
    pub fn outline(&self, index: SweepIndex) -> Outline<'_> {
        let sweep = &self.sweeps[index];
        if !sweep.is_part() || sweep.is_adaptive() {
            return Outline {
                seeds: self.seeds_of_merged_cases(index).unwrap_or_else(|| sweep.seeds()),
                axes: sweep.axes(),
            };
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
