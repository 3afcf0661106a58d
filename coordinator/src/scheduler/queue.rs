//! Waiting trials, in one line for each set of needs.

use std::collections::{HashMap, VecDeque};

use cutsweep_model::Needs;

use super::TrialKey;

/// Which line a trial waits in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct LineId(u32);

/// Smaller goes first.
type Rank = u32;

#[derive(Default)]
pub(super) struct Queue {
    lines: Vec<Line>,
    ids: HashMap<(Needs, Placement), LineId>,
    last_rank: Rank,
}

/// Which workers a trial may go to, and whether it may share them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Placement {
    Any,
    Alone,
    /// Only a worker that is known to work.
    ProvenWorker,
}

struct Line {
    needs: Needs,
    placement: Placement,
    /// Entries whose trial has stopped waiting are dropped when they reach the front.
    trials: VecDeque<(Rank, TrialKey)>,
    waiting: usize,
}

impl Queue {
    pub fn line(&mut self, needs: Needs, placement: Placement) -> LineId {
        *self.ids.entry((needs, placement)).or_insert_with(|| {
            self.lines.push(Line { needs, placement, trials: VecDeque::new(), waiting: 0 });
            LineId(self.lines.len() as u32 - 1)
        })
    }

    pub fn needs(&self, line: LineId) -> Needs {
        self.lines[line.0 as usize].needs
    }

    pub fn placement(&self, line: LineId) -> Placement {
        self.lines[line.0 as usize].placement
    }

    pub fn push_back(&mut self, line: LineId, trial: TrialKey) {
        self.last_rank += 1;
        self.lines[line.0 as usize].trials.push_back((self.last_rank, trial));
        self.lines[line.0 as usize].waiting += 1;
    }

    pub fn push_front(&mut self, line: LineId, trial: TrialKey) {
        self.lines[line.0 as usize].trials.push_front((0, trial));
        self.lines[line.0 as usize].waiting += 1;
    }

    /// Notes that one of the line's trials no longer waits.
    pub fn leave(&mut self, line: LineId) {
        self.lines[line.0 as usize].waiting -= 1;
    }

    pub fn length(&self, line: LineId) -> usize {
        self.lines[line.0 as usize].waiting
    }

    /// The first trial among the lines that `fits` accepts, with its line.
    pub fn first(
        &mut self,
        fits: impl Fn(Needs, Placement) -> bool,
        waits_in: impl Fn(TrialKey, LineId) -> bool,
    ) -> Option<(LineId, TrialKey)> {
        let open = (0..)
            .map(LineId)
            .zip(&mut self.lines)
            .filter(|(_, line)| line.waiting > 0 && fits(line.needs, line.placement));
        let heads = open.filter_map(|(id, line)| {
            while line.trials.pop_front_if(|entry| !waits_in(entry.1, id)).is_some() {}
            Some((*line.trials.front()?, id))
        });
        heads.min_by_key(|&(entry, _)| entry).map(|((_, trial), line)| (line, trial))
    }

    /// Each set of needs that trials are waiting with, and how many.
    pub fn waiting(&self) -> impl Iterator<Item = (Needs, Placement, usize)> {
        self.lines
            .iter()
            .filter(|line| line.waiting > 0)
            .map(|line| (line.needs, line.placement, line.waiting))
    }
}
