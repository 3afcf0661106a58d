//! Which trial a worker gets next.

use cutsweep_model::{Gate, Group, Needs};

use super::queue::{LineId, Placement};
use super::worker::Link;
use super::{Command, Scheduler, State, TrialKey, WorkerId};

impl<R> Scheduler<R> {
    pub fn on_gate(&mut self, group: Group, gate: Gate) {
        self.gates.set(group, gate);
        if gate == Gate::Waiting {
            self.recall(group);
        }
    }

    /// Each set of needs that trials wait with behind an open gate, and how many.
    pub(super) fn startable(&self) -> impl Iterator<Item = (Needs, Placement, usize)> {
        self.queue.waiting().filter(|&(needs, placement, _)| self.gates.let_pass(needs.group, placement))
    }

    /// Hands out what fits, to every worker with a free slot.
    pub fn fill_all(&mut self) {
        if self.startable().next().is_some() {
            let free: Vec<WorkerId> =
                self.workers.iter().filter(|(_, worker)| worker.has_free_slot()).map(|(&id, _)| id).collect();
            for id in free {
                self.fill(id);
            }
        }
    }

    /// Trials are handed out only to slots that are free now, so none waits behind another.
    pub(super) fn fill(&mut self, id: WorkerId) {
        while self.is_handing_out()
            && !self.is_paused(id)
            && !self.awaits_failures(id)
            && let Some(trial) = self.next_for(id)
        {
            self.recalled.remove(&(id, trial));
            self.set_state(trial, State::Running(id));
            self.commands.push_back(Command::Assign(id, trial));
        }
    }

    /// The first trial that fits. If an earlier one would fit once others have ended, the worker keeps room
    /// for it, unless each such trial has another worker that does.
    fn next_for(&mut self, id: WorkerId) -> Option<TrialKey> {
        let worker = self.workers.get(&id).filter(|worker| worker.has_free_slot())?;
        let (trials, gates, now) = (&self.trials, &self.gates, self.now);
        let waits_in = |key: TrialKey, line: LineId| {
            let trial = trials[key.0 as usize];
            trial.state == State::Queued && trial.line == Some(line)
        };
        let is_open = |needs: Needs, placement| gates.let_pass(needs.group, placement);
        let fits = |needs, placement| is_open(needs, placement) && worker.fits(needs, placement, now);
        let will_fit = |needs, placement| {
            placement == Placement::Any && is_open(needs, placement) && worker.suits(needs, now)
        };

        let (_, fitting) = self.queue.first(fits, waits_in)?;
        let (line, earliest) = self
            .queue
            .first(|needs, placement| fits(needs, placement) || will_fit(needs, placement), waits_in)?;
        let others_with_room = || {
            let others =
                self.workers.iter().filter(|&(&other, worker)| other != id && worker.link == Link::Open);
            others.filter(|(_, worker)| worker.keeps_room_for == Some(line)).count()
        };
        let (next, keeps_room_for) = if earliest == fitting || others_with_room() >= self.queue.length(line) {
            (Some(fitting), None)
        } else {
            let waiting = self.queue.needs(line).limits.resources;
            let leaves_room = |needs: Needs, placement| {
                placement != Placement::Alone
                    && fits(needs, placement)
                    && worker.pool.fits_beside(needs.limits.resources, waiting)
            };
            (self.queue.first(leaves_room, waits_in).map(|(_, trial)| trial), Some(line))
        };
        self.workers.get_mut(&id)?.keeps_room_for = keeps_room_for;
        next
    }
}
