//! Waiting trials, in one line for each set of needs.

use std::collections::{HashMap, VecDeque};

use super::{Needs, TrialKey};

/// Which line a trial waits in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct LineId(u32);

/// Smaller goes first.
pub(super) type Rank = u32;

#[derive(Default)]
pub(super) struct Queue {
    lines: Vec<Line>,
    ids: HashMap<(Needs, Company), LineId>,
}

/// Which workers a trial may go to, and whether it may share them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Company {
    Any,
    Alone,
    /// Only a worker that is known to work.
    Witness,
}

struct Line {
    needs: Needs,
    company: Company,
    /// Entries whose trial has stopped waiting are dropped when they reach the front.
    trials: VecDeque<(Rank, TrialKey)>,
    waiting: usize,
}

impl Queue {
    pub fn line(&mut self, needs: Needs, company: Company) -> LineId {
        *self.ids.entry((needs, company)).or_insert_with(|| {
            self.lines.push(Line { needs, company, trials: VecDeque::new(), waiting: 0 });
            LineId(self.lines.len() as u32 - 1)
        })
    }

    pub fn needs(&self, line: LineId) -> Needs {
        self.lines[line.0 as usize].needs
    }

    pub fn company(&self, line: LineId) -> Company {
        self.lines[line.0 as usize].company
    }

    pub fn push_back(&mut self, line: LineId, rank: Rank, trial: TrialKey) {
        self.lines[line.0 as usize].trials.push_back((rank, trial));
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

    /// The first trial among the lines that `fits` accepts.
    pub fn first(
        &mut self,
        fits: impl Fn(Needs, Company) -> bool,
        waits_in: impl Fn(TrialKey, LineId) -> bool,
    ) -> Option<TrialKey> {
        let open = (0..)
            .map(LineId)
            .zip(&mut self.lines)
            .filter(|(_, line)| line.waiting > 0 && fits(line.needs, line.company));
        let heads = open.filter_map(|(id, line)| {
            while line.trials.pop_front_if(|entry| !waits_in(entry.1, id)).is_some() {}
            line.trials.front().copied()
        });
        heads.min().map(|entry| entry.1)
    }

    /// Each set of needs that trials are waiting with, and how many.
    pub fn waiting(&self) -> impl Iterator<Item = (Needs, Company, usize)> {
        self.lines.iter().filter(|line| line.waiting > 0).map(|line| (line.needs, line.company, line.waiting))
    }
}
