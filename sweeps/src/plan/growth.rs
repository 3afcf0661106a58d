//! The trials that searches add to a plan while it runs.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use cutsweep_model::{Lookup, SweepIndex, TrialId, TrialIndex};
use cutsweep_pipelines::{DataFolder, Resolver};

use super::checker::{Checked, Checker};
use super::{Member, Plan, Planned};
use crate::Result;
use crate::policy::samplers::Position;
use crate::space::draws::{Draw, Stage};
use crate::spec::sweep::Work;

/// The trials and members that are being added, and what it takes to check more.
/// A plan takes over those of its expansion. Later ones are numbered on from there.
#[derive(Debug)]
pub(super) struct Tables {
    pub resolver: Resolver,
    pub checkers: HashMap<SweepIndex, Checker>,
    /// Each trial's index, by its id. Empty if there is no search.
    pub indices: HashMap<TrialId, TrialIndex>,
    pub trials: Vec<Planned>,
    pub members: Vec<Member>,
}

impl Tables {
    pub fn new(data: DataFolder) -> Self {
        let (checkers, indices, trials, members) = Default::default();
        Self { resolver: Resolver::new(data), checkers, indices, trials, members }
    }
}

impl Plan {
    /// One of [`trials`](Self::trials), or one that a search has added.
    pub fn trial(&self, index: TrialIndex) -> Planned {
        let index = index.get();
        self.trials
            .get(index)
            .copied()
            .unwrap_or_else(|| self.growth.lock().trials[index - self.trials.len()])
    }

    /// One of [`members`](Self::members), or one that a search has added.
    pub fn member(&self, index: usize) -> Member {
        self.members
            .get(index)
            .copied()
            .unwrap_or_else(|| self.growth.lock().members[index - self.members.len()])
    }

    /// The ids of a sweep's trials, with those that a search has added.
    pub fn ids_in(&self, sweep: SweepIndex) -> Vec<TrialId> {
        let mut members = self.members[self.members_of(sweep)].to_vec();
        members.extend(self.growth.lock().members.iter().filter(|member| member.sweep == sweep));
        members.into_iter().map(|member| self.trial(member.trial).id).collect()
    }

    /// Adds the draw's trials, and gives their members. There are none if the draw was tried before, if the
    /// sweep excludes it, or if the indices of its trials are all `taken` by the sweep's other draws.
    pub(crate) fn add_draw(
        &self,
        index: SweepIndex,
        draw: Draw,
        taken: &mut HashSet<TrialIndex>,
    ) -> Result<Range<usize>> {
        let sweep = &self.sweeps[index];
        let growth = &mut *self.growth.lock();
        let first_member = self.members.len() + growth.members.len();
        let Some(checker) = growth.checkers.get_mut(&index).filter(|_| sweep.space.draws.try_once(&draw))
        else {
            return Ok(0..0);
        };
        let trials = checker.check_draw(sweep, &draw, &mut growth.resolver)?;
        let mut number = None;
        for (within, Checked { ids, files, needs, cost }) in trials {
            let id = ids.whole;
            let next = TrialIndex::new(self.trials.len() + growth.trials.len());
            let trial = *growth.indices.entry(id).or_insert(next);
            if !taken.insert(trial) {
                continue;
            }
            let number = *number.get_or_insert_with(|| sweep.space.draws.keep(draw.clone()));
            let member =
                Member { sweep: index, trial, point: (number * sweep.space.stride() + within) as u32, files };
            growth.members.push(member);
            if trial == next {
                growth.trials.push(Planned { id, needs, cost, member });
            }
        }
        Ok(first_member..self.members.len() + growth.members.len())
    }

    /// Lets the draw that this member belongs to be made again.
    pub(crate) fn forget_draw(&self, member: Member) {
        self.sweeps[member.sweep].space.draws.forget(self.draw_of(member));
    }

    /// The number of the draw that a search's member belongs to.
    pub(crate) fn draw_of(&self, member: Member) -> usize {
        member.point as usize / self.sweeps[member.sweep].space.stride()
    }

    pub(crate) fn draw(&self, member: Member) -> Draw {
        self.sweeps[member.sweep].space.draws.get(self.draw_of(member))
    }

    /// The number of a search's member among the instances and seeds of its draw.
    pub(crate) fn number_in_draw(&self, member: Member) -> usize {
        member.point as usize % self.sweeps[member.sweep].space.stride()
    }

    pub(crate) fn is_held_out(&self, member: Member) -> bool {
        self.sweeps[member.sweep].is_search() && self.draw(member).stage == Stage::Holdout
    }

    /// Whether the member has the values of the first point of `start`.
    pub(crate) fn is_default(&self, member: Member) -> bool {
        let space = &self.sweeps[member.sweep].space;
        let draw = || space.draw_of_point(&space.point(member.point as usize).expect(super::PLANNED));
        space
            .starts
            .first()
            .is_some_and(|start| draw().is_ok_and(|draw| draw.canonical() == start.canonical()))
    }

    /// The member's values as two texts: of the parameters that say which data it has, and of the others.
    pub(crate) fn instance_and_setting(&self, member: Member) -> (String, String) {
        let space = &self.sweeps[member.sweep].space;
        space.instance_and_setting(&space.point(member.point as usize).expect(super::PLANNED))
    }

    /// The member's case, and where it lies along that case's searched axes.
    pub(crate) fn position(&self, member: Member) -> (usize, Position) {
        let (sweep, point, trial) = self.point(member);
        let mut position = Vec::new();
        for axis in sweep.space.searched_axes(point.case) {
            let value = point.lookup(&axis.name);
            let is_used = match sweep.work {
                _ if value == Lookup::Absent => false,
                Work::Builtin(builtin, _) => builtin.uses(&axis.name, &trial.parameters),
                Work::Program(_) => true,
            };
            let share = || axis.share_of(value.value());
            position.push(is_used.then(|| axis.dimension().snap(share())));
        }
        (point.case, position)
    }
}
