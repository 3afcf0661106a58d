//! The trials that searches add to a plan while it runs.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use cutsweep_model::TrialId;
use cutsweep_pipelines::Resolver;

use super::checker::{Checked, Checker};
use super::{Member, Plan, Planned};
use crate::Result;
use crate::policy::samplers::Position;
use crate::space::draws::Draw;
use crate::spec::sweep::Work;

/// The added trials and members are numbered on from the plan's first ones.
#[derive(Debug)]
pub(super) struct Growth {
    pub resolver: Resolver,
    /// By the sweep's index. Their view of the files is a copy, so that no draw waits for a look at a slow disk.
    pub checkers: HashMap<usize, Checker>,
    /// Each trial's index, by its id. Empty if there is no search.
    pub indices: HashMap<TrialId, u32>,
    pub trials: Vec<Planned>,
    pub members: Vec<Member>,
}

impl Plan {
    /// One of [`trials`](Self::trials), or one that a search has added.
    pub fn trial(&self, index: usize) -> Planned {
        self.trials
            .get(index)
            .copied()
            .unwrap_or_else(|| self.growth.lock().trials[index - self.trials.len()])
    }

    /// One of [`members`](Self::members), or one that a search has added.
    pub(crate) fn member(&self, index: usize) -> Member {
        self.members
            .get(index)
            .copied()
            .unwrap_or_else(|| self.growth.lock().members[index - self.members.len()])
    }

    /// Adds the draw's trials, and gives their members. There are none if the draw was tried before, if the
    /// sweep excludes it, or if the indices of its trials are all `taken` by the sweep's other draws.
    pub(crate) fn add_draw(
        &self,
        index: usize,
        draw: Draw,
        taken: &mut HashSet<u32>,
    ) -> Result<Range<usize>> {
        let sweep = &self.sweeps[index];
        let growth = &mut *self.growth.lock();
        let first_member = self.members.len() + growth.members.len();
        let Some(checker) = growth.checkers.get_mut(&index).filter(|_| sweep.space.draws.try_once(&draw))
        else {
            return Ok(0..0);
        };
        checker.seen.input_names.clear();
        let trials = checker.check_draw(sweep, &draw, &mut growth.resolver)?;
        // A file that the plan has not read would be neither watched nor sent to workers.
        let planned = &self.findings[index].files;
        let unread = checker.seen.input_names.iter().find(|name| !planned.has_input(name));
        if let Some(name) = unread {
            return Err(sweep
                .place
                .error(format!("the input {name} was not read when the search was planned")));
        }
        let mut number = None;
        for (within, Checked { id, needs, cost }) in trials {
            let next = (self.trials.len() + growth.trials.len()) as u32;
            let trial = *growth.indices.entry(id).or_insert(next);
            if !taken.insert(trial) {
                continue;
            }
            let number = *number.get_or_insert_with(|| sweep.space.draws.keep(draw.clone()));
            let member =
                Member { sweep: index as u32, trial, point: (number * sweep.space.stride() + within) as u32 };
            growth.members.push(member);
            if trial == next {
                growth.trials.push(Planned { id, needs, cost, member });
            }
        }
        Ok(first_member..self.members.len() + growth.members.len())
    }

    /// Lets the draw that this member belongs to be made again.
    pub(crate) fn forget_draw(&self, member: Member) {
        self.sweeps[member.sweep as usize].space.draws.forget(self.draw_of(member));
    }

    /// The number of the draw that a search's member belongs to.
    pub(crate) fn draw_of(&self, member: Member) -> usize {
        member.point as usize / self.sweeps[member.sweep as usize].space.stride()
    }

    /// The member's case, and where it lies along that case's searched axes.
    pub(crate) fn position(&self, member: Member) -> (usize, Position) {
        let (sweep, point, trial) = self.point(member);
        let mut position = Vec::new();
        for axis in sweep.space.searched_axes(point.case) {
            let is_used = match sweep.work {
                Work::Builtin(builtin) => builtin.uses(&axis.name, &trial.parameters),
                Work::Program(_) => true,
            };
            let share = || axis.share_of(point.lookup(&axis.name).value());
            position.push(is_used.then(|| axis.dimension().snap(share())));
        }
        (point.case, position)
    }
}
