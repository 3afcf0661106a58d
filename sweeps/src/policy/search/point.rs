//! One point of a search, and how far its trials have come.
//!
//! A *block* is one instance with one seed. All the points of a case meet the blocks in the same order.

use std::time::Duration;

use cutsweep_model::Standing;

use super::scoring::{Outcome, Reading, Scoring};
use crate::policy::samplers::Position;
use crate::space::Space;
use crate::space::draws::Stage;

/// The order of a case's blocks.
pub(super) struct Blocks {
    /// For each trial of a draw, its block.
    of_trials: Vec<usize>,
    /// For each block, the number of its instance.
    instances: Vec<usize>,
}

impl Blocks {
    /// A race shuffles the instances, as files are often sorted by their kind or size. It has each instance once
    /// before it has any a second time. An instance's place among the others outlasts an edit to their list.
    pub fn new(space: &Space, case: usize, seed: u32) -> Self {
        let (count, seeds) = (space.points_in_draw(case, Stage::Search), space.seeds.of(case).count());
        let mut order = Vec::from_iter(0..count);
        if space.is_raced() {
            let names = space.instance_names(case);
            let hashes =
                Vec::from_iter(names.iter().map(|name| blake3::hash(format!("{seed} {name}").as_bytes())));
            order
                .sort_by_key(|&trial| (trial % seeds, hashes.get(trial / seeds).map(blake3::Hash::as_bytes)));
        }
        let mut of_trials = vec![0; count];
        for (block, &trial) in order.iter().enumerate() {
            of_trials[trial] = block;
        }
        Self { of_trials, instances: order.iter().map(|trial| trial / seeds).collect() }
    }

    pub fn len(&self) -> usize {
        self.instances.len()
    }

    pub fn of_trial(&self, number_in_draw: usize) -> usize {
        self.of_trials[number_in_draw]
    }
}

/// A point's trial on one block. Each number is that of a member of the plan.
#[derive(Clone)]
enum Run {
    /// The sweep excludes it.
    Absent,
    Waiting(usize),
    /// It was proposed, and has no result.
    Open(usize),
    Ended(usize, Box<Reading>),
}

pub(super) struct Point {
    pub position: Position,
    /// Whether it is the first point of `start`.
    pub is_default: bool,
    /// A member of the plan that belongs to it.
    pub member: usize,
    runs: Vec<Run>,
    /// How many of the first blocks have no trial that is waiting, and how many have none that lacks a result.
    pub asked: usize,
    pub ended: usize,
    /// How many of its trials were proposed, and how many of those have no result.
    pub proposed: usize,
    pub open: usize,
    /// What its trials have taken together.
    pub time: Duration,
    /// As of the last [`judge`](Self::judge).
    pub standing: Option<Standing>,
}

impl Point {
    /// `members` has at least one, each after its block.
    pub fn new(position: Position, is_default: bool, blocks: &Blocks, members: &[(usize, usize)]) -> Self {
        let mut runs = vec![Run::Absent; blocks.len()];
        for &(block, member) in members {
            runs[block] = Run::Waiting(member);
        }
        let (member, time) = (members[0].1, Duration::ZERO);
        let mut point = Self {
            position,
            is_default,
            member,
            runs,
            asked: 0,
            ended: 0,
            proposed: 0,
            open: 0,
            time,
            standing: None,
        };
        point.advance();
        point
    }

    fn advance(&mut self) {
        while self.runs.get(self.asked).is_some_and(|run| !matches!(run, Run::Waiting(_))) {
            self.asked += 1;
        }
        while matches!(self.runs.get(self.ended), Some(Run::Absent | Run::Ended(..))) {
            self.ended += 1;
        }
    }

    pub fn blocks(&self) -> usize {
        self.runs.len()
    }

    pub fn is_started(&self) -> bool {
        self.proposed > 0
    }

    pub fn is_over(&self) -> bool {
        self.ended == self.runs.len()
    }

    /// Gives the member to propose, if the block's trial was waiting.
    pub fn ask(&mut self, block: usize) -> Option<usize> {
        let Some(&Run::Waiting(member)) = self.runs.get(block) else { return None };
        self.runs[block] = Run::Open(member);
        self.proposed += 1;
        self.open += 1;
        self.advance();
        Some(member)
    }

    /// Sets or forgets the result of a trial that was proposed.
    pub fn set(&mut self, block: usize, reading: Option<Reading>) {
        let member = match &self.runs[block] {
            Run::Absent | Run::Waiting(_) => return,
            Run::Open(member) => {
                self.open -= 1;
                *member
            }
            Run::Ended(member, earlier) => {
                self.time = self.time.saturating_sub(earlier.time);
                *member
            }
        };
        if let Some(reading) = reading {
            self.time = self.time.saturating_add(reading.time);
            self.runs[block] = Run::Ended(member, Box::new(reading));
            self.advance();
        } else {
            self.runs[block] = Run::Open(member);
            self.open += 1;
            self.ended = self.ended.min(block);
            self.standing = None;
        }
    }

    pub fn reading(&self, block: usize) -> Option<&Reading> {
        if let Run::Ended(_, reading) = &self.runs[block] { Some(reading) } else { None }
    }

    pub fn reading_mut(&mut self, block: usize) -> Option<&mut Reading> {
        if let Run::Ended(_, reading) = &mut self.runs[block] { Some(reading) } else { None }
    }

    /// The results so far, each after its block.
    pub fn readings(&self) -> impl Iterator<Item = (usize, &Reading)> {
        (0..self.asked).filter_map(|block| Some((block, self.reading(block)?)))
    }

    pub fn was_stopped(&self) -> bool {
        self.readings().any(|(_, reading)| reading.outcome == Outcome::Stopped)
    }

    /// Its standing on the first blocks, as far as they have all ended.
    pub fn standing_so_far(&self, blocks: &Blocks, scoring: &Scoring) -> Option<Standing> {
        let ended = self.readings().take_while(|&(block, _)| block < self.ended);
        scoring.standing(&Vec::from_iter(ended.map(|(block, reading)| (blocks.instances[block], reading))))
    }

    pub fn judge(&mut self, blocks: &Blocks, scoring: &Scoring) {
        self.standing = if self.is_over() { self.standing_so_far(blocks, scoring) } else { None };
    }

    /// Each of its members, with whether it was proposed.
    pub fn members(&self) -> impl Iterator<Item = (usize, bool)> {
        self.runs.iter().filter_map(|run| match *run {
            Run::Absent => None,
            Run::Waiting(member) => Some((member, false)),
            Run::Open(member) | Run::Ended(member, _) => Some((member, true)),
        })
    }
}
