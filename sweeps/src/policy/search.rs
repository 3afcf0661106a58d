//! One sweep's search: which of its draws are open, how the others did, and which comes next.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use cutsweep_model::statistics::Statistic;
use cutsweep_model::{Ending, Goal, Observation, Resources, RowTest, Score, Status, TrialId};
use rand::SeedableRng;

use super::samplers::tpe::{self, History};
use super::samplers::{Dimension, Position, SPREAD_DRAWS};
use crate::space::draws::Draw;
use crate::space::sample::{SOBOL_POINTS, Sample};
use crate::{Member, Plan, Result};

/// Whether a result stands for a member, given how it ended and whether it is of this run.
pub(crate) type Stands<'a> = &'a dyn Fn(Member, Ending, bool) -> bool;

pub(crate) struct Search {
    /// The sweep's index.
    sweep: usize,
    sample: Sample,
    goal: Goal,
    statistic: Statistic,
    cut_short: RowTest,
    /// Each case is searched by itself.
    cases: Vec<Case>,
    /// The indices of the sweep's trials.
    taken: HashSet<u32>,
    /// For each of them, its member, its case, its draw in that case, and its place in that draw.
    places: HashMap<TrialId, (Member, [usize; 3])>,
    /// Every result in the folder, as a later draw may turn out to have one.
    results: HashMap<TrialId, Seen>,
    /// For each result that may still be withdrawn, how far its case had come before it.
    previews: HashMap<TrialId, Checkpoint>,
    /// How many of the sweep's trials the workers can run at once.
    room: usize,
    /// Why the first draw that was not valid was left out.
    first_error: Option<String>,
}

#[derive(Clone, Copy)]
struct Seen {
    ending: Ending,
    is_of_this_run: bool,
    /// The goal's metric, if the trial ran to its end and gave a finite number.
    value: Option<f64>,
}

struct Case {
    dimensions: Vec<Dimension>,
    draws: Vec<Tried>,
    /// How many draws it is to have.
    wanted: usize,
    /// The next of the evenly spread draws to try.
    spread: usize,
}

/// The state to which a case returns if the draws after it are retracted.
#[derive(Clone, Copy)]
struct Checkpoint {
    case: usize,
    draws: usize,
    wanted: usize,
    spread: usize,
}

struct Tried {
    /// The indices of its members.
    members: Range<usize>,
    position: Position,
    /// One for each of its trials.
    results: Vec<Option<Seen>>,
    /// `None` while it is open.
    score: Option<Score>,
}

impl Search {
    /// `None` unless the sweep is a search.
    pub fn new(plan: &Plan, sweep: usize) -> Option<Self> {
        let space = &plan.sweeps()[sweep].space;
        let (sample, info) = (space.search()?, plan.sweeps()[sweep].info(&[]));
        let goal = info.goal.clone()?;
        let case = |case: usize| Case {
            dimensions: space.searched_axes(case).map(|axis| axis.dimension()).collect(),
            draws: Vec::new(),
            wanted: sample.trials.min(space.distinct_draws(case)),
            spread: 0,
        };
        let mut search = Self {
            sweep,
            sample,
            statistic: Statistic::for_role(info.role(&goal.metric)),
            goal,
            cut_short: info.rules.map(|rules| rules.cut_short).unwrap_or_default(),
            cases: (0..space.cases.len()).map(case).collect(),
            taken: HashSet::new(),
            places: HashMap::new(),
            results: HashMap::new(),
            previews: HashMap::new(),
            room: 0,
            first_error: None,
        };
        let own = plan.members_of(sweep);
        let (members, mut first) = (&plan.members()[own.clone()], own.start);
        search.taken.extend(members.iter().map(|member| member.trial));
        for draw in members.chunk_by(|&a, &b| plan.draw_of(a) == plan.draw_of(b)) {
            search.add(plan, first..first + draw.len());
            first += draw.len();
        }
        Some(search)
    }

    /// Takes in the members of one draw.
    fn add(&mut self, plan: &Plan, members: Range<usize>) {
        let (case, position) = plan.position(plan.member(members.start));
        let draws = &mut self.cases[case].draws;
        for (place, index) in members.clone().enumerate() {
            let member = plan.member(index);
            self.places.insert(plan.trial(member.trial as usize).id, (member, [case, draws.len(), place]));
        }
        draws.push(Tried { position, results: vec![None; members.len()], members, score: None });
    }

    pub fn observe(&mut self, result: &Observation, is_of_this_run: bool, stands: Stands) {
        let is_cut_short = || self.cut_short.holds(&result.metrics);
        let value = result
            .number(&self.goal.metric)
            .filter(|_| result.ending.status == Status::Ok && !is_cut_short());
        self.results.insert(result.id, Seen { ending: result.ending, is_of_this_run, value });
        self.previews.remove(&result.id);
        self.settle(result.id, stands);
    }

    /// Like [`observe`](Self::observe), for a result that may be withdrawn.
    pub fn preview(&mut self, result: &Observation, stands: Stands) {
        let Some(&(_, [case, ..])) = self.places.get(&result.id) else { return };
        self.observe(result, true, stands);
        let Case { ref draws, wanted, spread, .. } = self.cases[case];
        self.previews.insert(result.id, Checkpoint { case, draws: draws.len(), wanted, spread });
    }

    /// Forgets a previewed result and the draws that its case has made since. Gives their members.
    pub fn withdraw(&mut self, plan: &Plan, id: TrialId) -> Vec<usize> {
        let Some(checkpoint) = self.previews.remove(&id) else { return Vec::new() };
        let case = &mut self.cases[checkpoint.case];
        self.results.remove(&id);
        if let Some(&(_, [_, draw, place])) = self.places.get(&id) {
            case.draws[draw].results[place] = None;
            case.draws[draw].score = None;
        }
        (case.wanted, case.spread) = (checkpoint.wanted, checkpoint.spread);
        for later in self.previews.values_mut() {
            if later.case == checkpoint.case && later.draws > checkpoint.draws {
                *later = checkpoint;
            }
        }
        let mut retracted = Vec::new();
        for draw in case.draws.split_off(checkpoint.draws) {
            plan.forget_draw(plan.member(draw.members.start));
            retracted.extend(draw.members);
        }
        for &index in &retracted {
            let trial = plan.member(index).trial;
            let id = plan.trial(trial as usize).id;
            self.taken.remove(&trial);
            self.places.remove(&id);
            if self.previews.remove(&id).is_some() {
                self.results.remove(&id);
            }
        }
        retracted
    }

    /// Gives a trial's result to its draw, if it has both and the result stands.
    fn settle(&mut self, id: TrialId, stands: Stands) {
        let (Some(&seen), Some(&(member, [case, draw, place]))) =
            (self.results.get(&id), self.places.get(&id))
        else {
            return;
        };
        if !stands(member, seen.ending, seen.is_of_this_run) {
            return;
        }
        let draw = &mut self.cases[case].draws[draw];
        draw.results[place] = Some(seen);
        if draw.results.iter().all(Option::is_some) {
            let values: Vec<f64> = draw.results.iter().filter_map(|seen| seen.as_ref()?.value).collect();
            let complete = values.len() as f64 / draw.results.len() as f64;
            draw.score = Some(Score { complete, average: self.statistic.value(&values) });
        }
    }

    pub fn on_workers(&mut self, plan: &Plan, workers: &[Resources]) {
        let needs = plan.largest_limits(self.sweep).resources;
        let fitting = |worker: &Resources| {
            (worker.cpus / needs.cpus.max(1)).min(worker.gpus.checked_div(needs.gpus).unwrap_or(u32::MAX))
                as usize
        };
        self.room = workers.iter().map(fitting).sum();
    }

    /// Each open draw is chosen without the others' results. So unless the sweep says, only as many are open
    /// as keep the workers busy, and at most a quarter of the search.
    fn wants_draw(&self, case: &Case) -> bool {
        if case.draws.len() >= case.wanted {
            return false;
        }
        let open: Vec<&Tried> = case.draws.iter().filter(|draw| draw.score.is_none()).collect();
        if let Some(parallel) = self.sample.parallel {
            return open.len() < parallel;
        }
        let unfinished = open.iter().flat_map(|draw| &draw.results).filter(|seen| seen.is_none()).count();
        unfinished < self.room.max(1) && open.len() < SPREAD_DRAWS.max(self.sample.trials / 4)
    }

    /// The members of one more draw, if one is due.
    pub fn next_draw(&mut self, plan: &Plan, stands: Stands) -> Option<Range<usize>> {
        loop {
            let case = self.cases.iter().position(|case| self.wants_draw(case))?;
            let Some(indices) = self.choose(plan, case) else {
                self.cases[case].wanted = self.cases[case].draws.len();
                continue;
            };
            self.add(plan, indices.clone());
            for index in indices.clone() {
                self.settle(plan.trial(plan.member(index).trial as usize).id, stands);
            }
            return Some(indices);
        }
    }

    /// The most promising draw that is new, or else the next of the evenly spread ones that is.
    fn choose(&mut self, plan: &Plan, case: usize) -> Option<Range<usize>> {
        let space = &plan.sweeps()[self.sweep].space;
        for position in self.candidates(case) {
            if let Some(members) = self.try_draw(plan, space.draw_at(case, position.into_iter().flatten())) {
                return Some(members);
            }
        }
        while self.cases[case].spread < SOBOL_POINTS {
            self.cases[case].spread += 1;
            if let Some(members) =
                self.try_draw(plan, space.spread_draw(self.sample, case, self.cases[case].spread - 1))
            {
                return Some(members);
            }
        }
        None
    }

    /// None until half of the first draws have ended, and one has a value.
    fn candidates(&self, case: usize) -> Vec<Position> {
        let Case { dimensions, draws, .. } = &self.cases[case];
        let (mut scored, mut history) = (Vec::new(), History::default());
        for draw in draws {
            match draw.score.filter(|score| score.average.is_some()) {
                Some(score) => scored.push((score, &draw.position)),
                None => history.without_value.push(&draw.position),
            }
        }
        if scored.is_empty() || 2 * draws.iter().filter(|draw| draw.score.is_some()).count() < SPREAD_DRAWS {
            return Vec::new();
        }
        scored.sort_by(|a, b| self.goal.better.order(a.0, b.0));
        history.ranked = scored.into_iter().map(|(_, position)| position).collect();
        // Seeded anew for each draw, so that a resumed search goes on as it would have.
        let seed = blake3::hash(format!("{} {case} {}", self.sample.seed, draws.len()).as_bytes());
        tpe::candidates(dimensions, &history, &mut rand_chacha::ChaCha8Rng::from_seed(seed.into()))
    }

    fn try_draw(&mut self, plan: &Plan, draw: Result<Draw>) -> Option<Range<usize>> {
        match draw.and_then(|draw| plan.add_draw(self.sweep, draw, &mut self.taken)) {
            Ok(members) => (!members.is_empty()).then_some(members),
            Err(error) => {
                self.first_error.get_or_insert_with(|| error.message().to_owned());
                None
            }
        }
    }

    /// The trials of the draws that it has yet to make.
    pub fn still_to_come(&self, plan: &Plan) -> usize {
        let space = &plan.sweeps()[self.sweep].space;
        let of_case = |(index, case): (usize, &Case)| {
            case.wanted.saturating_sub(case.draws.len()) * space.points_in_draw(index)
        };
        self.cases.iter().enumerate().map(of_case).sum()
    }

    /// The sweep's index.
    pub fn sweep(&self) -> usize {
        self.sweep
    }

    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        let scores: Vec<Score> =
            self.cases.iter().flat_map(|case| &case.draws).filter_map(|draw| draw.score).collect();
        if !scores.is_empty() && scores.iter().all(|score| score.average.is_none()) {
            warnings.push(format!(
                "No trial ran to its end and gave a number for `{}`, so `tpe` had nothing to go by.",
                self.goal.metric
            ));
        }
        let is_exhausted = |case: &&Case| (case.wanted..self.sample.trials).contains(&case.draws.len());
        if let Some(case) = self.cases.iter().find(is_exhausted) {
            warnings.push(format!(
                "`tpe` found no other point after {} of {}{}.",
                case.draws.len(),
                self.sample.trials,
                if self.cases.len() > 1 { " in one of the cases" } else { "" }
            ));
        }
        warnings.extend(
            self.first_error
                .iter()
                .map(|error| format!("`tpe` passed over points that cannot run: {error}.")),
        );
        warnings
    }
}
