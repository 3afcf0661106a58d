//! The settings in the order of a sweep's whole `goal`, and what tuning does to a table.

use cutsweep_model::text::counted;
use cutsweep_model::{Goals, OverSteps, Standing};
use polars_core::prelude::{PolarsResult, polars_err};

use super::groups::{Group, Groups};
use super::view::{Grain, IS_STOPPED};
use super::{Analysis, IS_COUNTED, count_instances};
use crate::query::column;
use crate::report::words::listed;

/// The settings that gave every metric of the goal.
pub(crate) struct Field {
    pub goals: Goals,
    /// From the best. With several goals, the Pareto front comes first.
    pub groups: Groups,
    /// How many of them meet the constraints, and how many of the first are best.
    pub feasible: usize,
    pub best: usize,
    /// How many settings there are, with those that gave no number.
    pub all: usize,
}

impl Field {
    /// Such as `size at most 5`.
    pub fn constraints(&self) -> String {
        listed(&Vec::from_iter(self.goals.constraints.iter().map(ToString::to_string)))
    }
}

impl Analysis<'_> {
    pub fn field(&self) -> PolarsResult<Field> {
        let goals =
            self.view.info.goals().ok_or_else(|| polars_err!(ComputeError: "the sweep has no goal"))?;
        let mut groups = self.groups(self.rows(), &self.setting_keys())?;
        self.summarise(&mut groups, &Vec::from_iter(goals.metrics()))?;
        let all = groups.list.len();
        let standing = |group: &Group| {
            goals.standing(&Vec::from_iter(goals.metrics().map(|metric| self.score(metric, group))))
        };
        groups.list.retain(|group| standing(group).is_some());
        let standings: Vec<Standing> = groups.list.iter().filter_map(standing).collect();
        let feasible = standings.iter().filter(|standing| standing.excess == 0.0).count();
        let mut front = Standing::front(&Vec::from_iter(&standings));
        front.truncate(if goals.list.len() == 1 { 1 } else { usize::MAX }.min(feasible));
        let mut keys: Vec<(bool, Standing)> =
            standings.into_iter().map(|standing| (true, standing)).collect();
        front.iter().for_each(|&place| keys[place].0 = false);
        groups.sort_by_keys(keys, |one, other| one.0.cmp(&other.0).then_with(|| one.1.order(&other.1)));
        Ok(Field { goals, groups, feasible, best: front.len(), all })
    }

    /// Says what the sweep's `goal`, its race and its stopped trials mean for these metrics.
    pub(super) fn note_tuning(&self, metrics: &[&str]) -> PolarsResult<()> {
        let info = self.view.info;
        if metrics.iter().any(|metric| self.is_par2(metric)) {
            self.note_par2();
        }
        if self.view.grain != Grain::Trial {
            return Ok(());
        }
        if let Some((goal, step)) =
            info.goal.as_ref().zip(info.step.as_ref()).filter(|_| info.over_steps == OverSteps::Best)
        {
            self.note(format!(
                "Each trial has its metrics from the {step} with its best {}.",
                self.words(&goal.metric)
            ));
        }
        let stopped = self.count(column(IS_STOPPED).and(column(IS_COUNTED).not()))?;
        if stopped > 0 {
            self.note(format!("Stopped early, and so left out: {}.", counted(stopped, "trial")));
        }
        if self.view.is_raced && !self.item.kind.goes_by_goal() && count_instances(self.rows())? > 1 {
            self.note(
                "The race ran better settings on more instances, so their averages are over different ones.",
            );
        }
        Ok(())
    }
}
