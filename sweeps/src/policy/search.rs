//! One sweep's search: which of its draws are open, how the others did, and which comes next.
//!
//! A search adds its trials to the plan. A resumed search reads its points back from the stored trials' parameters.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use cutsweep_model::{Ending, Observation, Resources, Score, SweepIndex, TrialId, TrialIndex};

use super::reuse::{Origin, ReusePolicy};
use super::samplers::{Evaluation, Position, SPREAD_DRAWS, Sampler, Spread, Tpe};
use super::scoring::{Reading, Scoring};
use crate::space::sample::Sample;
use crate::{Plan, Planned};

pub(crate) struct Search {
    pub sweep: SweepIndex,
    sample: Sample,
    scoring: Scoring,
    /// Whether a result may have changed the scores of other draws than its own.
    has_stale_scores: bool,
    /// Each case is searched by itself.
    cases: Vec<Case>,
    /// The indices of the sweep's trials.
    taken: HashSet<TrialIndex>,
    slots: HashMap<TrialId, Slot>,
    /// Every result in the folder, as a later draw may turn out to have one.
    results: HashMap<TrialId, TrialResult>,
    /// For each result that may still be withdrawn, how far its case had come before it.
    previews: HashMap<TrialId, Checkpoint>,
    /// How many of the sweep's trials the workers can run at once.
    capacity: usize,
    /// Why the first draw that was not valid was left out.
    first_error: Option<String>,
}

/// Where a trial's result belongs.
struct Slot {
    trial: Planned,
    case: usize,
    draw: usize,
    within: usize,
}

#[derive(Clone)]
struct TrialResult {
    ending: Ending,
    origin: Origin,
    reading: Reading,
}

struct Case {
    tpe: Tpe,
    spread: Spread,
    draws: Vec<TakenDraw>,
    /// How many draws the case should have in the end.
    wanted: usize,
}

/// The state to which a case returns if the draws after it are retracted.
#[derive(Clone)]
struct Checkpoint {
    case: usize,
    draws: usize,
    wanted: usize,
    spread: Spread,
}

struct TakenDraw {
    members: Range<usize>,
    position: Position,
    /// One for each of the draw's trials.
    results: Vec<Option<TrialResult>>,
    /// How many of those trials are on each instance.
    seeds: usize,
    /// `None` until all the results are in.
    score: Option<Score>,
}

impl TakenDraw {
    /// `is_wrong` gets the place of a trial in the draw.
    fn judge(&mut self, scoring: &Scoring, is_wrong: impl Fn(usize) -> bool) {
        let trials = self
            .results
            .iter()
            .enumerate()
            .map(|(within, result)| Some((&result.as_ref()?.reading, is_wrong(within))));
        self.score = trials.collect::<Option<Vec<_>>>().map(|trials| scoring.score(&trials, self.seeds));
    }
}

impl Case {
    fn judge_all(&mut self, scoring: &Scoring) {
        let mut wrong = HashSet::new();
        for within in 0..self.draws.iter().map(|draw| draw.results.len()).max().unwrap_or(0) {
            let given =
                self.draws.iter().enumerate().filter_map(|(number, draw)| {
                    Some((number, &draw.results.get(within)?.as_ref()?.reading))
                });
            let (draws, readings): (Vec<usize>, Vec<&Reading>) = given.unzip();
            wrong.extend(scoring.wrong_among(&readings).into_iter().map(|place| (draws[place], within)));
        }
        for (number, draw) in self.draws.iter_mut().enumerate() {
            draw.judge(scoring, |within| wrong.contains(&(number, within)));
        }
    }
}

impl Search {
    /// `None` unless the sweep is a search.
    pub fn new(plan: &Plan, sweep: SweepIndex) -> Option<Self> {
        let space = &plan.sweep(sweep).space;
        let sample = space.search()?;
        let scoring = Scoring::of(plan.sweep(sweep).info(&[]))?;
        let mut cases = Vec::new();
        for case in 0..space.cases.len() {
            let dimensions = space.searched_axes(case).map(|axis| axis.dimension()).collect();
            cases.push(Case {
                tpe: Tpe::new(dimensions, scoring.goal.better, format!("{} {case}", sample.seed)),
                spread: space.spread(sample, case),
                draws: Vec::new(),
                wanted: sample.trials.min(space.distinct_draws(case)),
            });
        }
        let mut search = Self {
            sweep,
            sample,
            scoring,
            has_stale_scores: false,
            cases,
            taken: HashSet::new(),
            slots: HashMap::new(),
            results: HashMap::new(),
            previews: HashMap::new(),
            capacity: 0,
            first_error: None,
        };
        let own = plan.members_of(sweep);
        let mut first = own.start;
        let members = &plan.members()[own];
        search.taken.extend(members.iter().map(|member| member.trial));
        for draw in members.chunk_by(|&a, &b| plan.draw_of(a) == plan.draw_of(b)) {
            search.add(plan, first..first + draw.len());
            first += draw.len();
        }
        Some(search)
    }

    /// Registers the members of one draw.
    fn add(&mut self, plan: &Plan, members: Range<usize>) {
        let (case, position) = plan.position(plan.member(members.start));
        let draws = &mut self.cases[case].draws;
        for (within, index) in members.clone().enumerate() {
            let trial = plan.trial(plan.member(index).trial);
            self.slots.insert(trial.id, Slot { trial, case, draw: draws.len(), within });
        }
        let first = plan.member(members.start);
        let seeds =
            members.clone().take_while(|&index| plan.differ_in_seed_alone(first, plan.member(index))).count();
        draws.push(TakenDraw { position, results: vec![None; members.len()], members, seeds, score: None });
    }

    pub fn observe(&mut self, result: &Observation, origin: Origin, reuse: &ReusePolicy) {
        let reading = self.scoring.read(result);
        self.results.insert(result.id, TrialResult { ending: result.ending, origin, reading });
        self.previews.remove(&result.id);
        self.settle(result.id, reuse);
    }

    /// Like [`observe`](Self::observe), for a result that may be withdrawn.
    pub fn preview(&mut self, result: &Observation, reuse: &ReusePolicy) {
        let Some(&Slot { case, .. }) = self.slots.get(&result.id) else { return };
        self.observe(result, Origin::ThisRun, reuse);
        let Case { ref draws, wanted, ref spread, .. } = self.cases[case];
        let checkpoint = Checkpoint { case, draws: draws.len(), wanted, spread: spread.clone() };
        self.previews.insert(result.id, checkpoint);
    }

    /// Forgets a previewed result and the draws that its case has made since. Returns their members.
    pub fn withdraw(&mut self, plan: &Plan, id: TrialId) -> Vec<usize> {
        let Some(checkpoint) = self.previews.remove(&id) else { return Vec::new() };
        let case = &mut self.cases[checkpoint.case];
        self.results.remove(&id);
        if let Some(&Slot { draw, within, .. }) = self.slots.get(&id) {
            case.draws[draw].results[within] = None;
            case.draws[draw].score = None;
        }
        case.wanted = checkpoint.wanted;
        case.spread = checkpoint.spread.clone();
        for later in self.previews.values_mut() {
            if later.case == checkpoint.case && later.draws > checkpoint.draws {
                *later = checkpoint.clone();
            }
        }
        let mut retracted = Vec::new();
        for draw in case.draws.split_off(checkpoint.draws) {
            plan.forget_draw(plan.member(draw.members.start));
            retracted.extend(draw.members);
        }
        for &index in &retracted {
            let trial = plan.member(index).trial;
            let id = plan.trial(trial).id;
            self.taken.remove(&trial);
            self.slots.remove(&id);
            if self.previews.remove(&id).is_some() {
                self.results.remove(&id);
            }
        }
        retracted
    }

    /// Gives a trial's result to its draw, if the trial has both and the result is reusable.
    fn settle(&mut self, id: TrialId, reuse: &ReusePolicy) {
        let (Some(result), Some(slot)) = (self.results.get(&id), self.slots.get(&id)) else { return };
        if !reuse.is_reusable(slot.trial, result.ending, result.origin) {
            return;
        }
        let draw = &mut self.cases[slot.case].draws[slot.draw];
        draw.results[slot.within] = Some(result.clone());
        self.has_stale_scores |= self.scoring.note(&result.reading);
        if draw.results.iter().all(Option::is_some) {
            draw.judge(&self.scoring, |_| false);
        }
    }

    pub fn on_workers(&mut self, plan: &Plan, workers: &[Resources]) {
        let needs = plan.largest_limits(self.sweep).resources;
        let fitting = |worker: &Resources| {
            (worker.cpus / needs.cpus.max(1)).min(worker.gpus.checked_div(needs.gpus).unwrap_or(u32::MAX))
                as usize
        };
        self.capacity = workers.iter().map(fitting).sum();
    }

    /// Each open draw is chosen without the others' results. So unless the sweep says, only as many are open
    /// as keep the workers busy, and at most a quarter of the search.
    fn wants_draw(&self, case: &Case) -> bool {
        if case.draws.len() >= case.wanted {
            return false;
        }
        let open: Vec<&TakenDraw> = case.draws.iter().filter(|draw| draw.score.is_none()).collect();
        if let Some(parallel) = self.sample.parallel {
            return open.len() < parallel;
        }
        let unfinished = open.iter().flat_map(|draw| &draw.results).filter(|result| result.is_none()).count();
        unfinished < self.capacity.max(1) && open.len() < SPREAD_DRAWS.max(self.sample.trials / 4)
    }

    /// The members of one more draw, if one is due.
    pub fn next_draw(&mut self, plan: &Plan, reuse: &ReusePolicy) -> Option<Range<usize>> {
        loop {
            let case = self.cases.iter().position(|case| self.wants_draw(case))?;
            let Some(indices) = self.choose(plan, case) else {
                self.cases[case].wanted = self.cases[case].draws.len();
                continue;
            };
            self.add(plan, indices.clone());
            for index in indices.clone() {
                self.settle(plan.trial(plan.member(index).trial).id, reuse);
            }
            return Some(indices);
        }
    }

    /// The most promising draw that is new, or else the next of the evenly spread ones that is.
    fn choose(&mut self, plan: &Plan, case: usize) -> Option<Range<usize>> {
        if std::mem::take(&mut self.has_stale_scores) {
            self.cases.iter_mut().for_each(|case| case.judge_all(&self.scoring));
        }
        let space = &plan.sweep(self.sweep).space;
        let Case { tpe, spread, draws, .. } = &mut self.cases[case];
        let history: Vec<Evaluation> =
            draws.iter().map(|draw| Evaluation { position: &draw.position, score: draw.score }).collect();
        for sampler in [tpe as &mut dyn Sampler, spread] {
            sampler.tell(&history);
            while let Some(position) = sampler.ask() {
                let draw = space.draw_at(case, position);
                match draw.and_then(|draw| plan.add_draw(self.sweep, draw, &mut self.taken)) {
                    Ok(members) if members.is_empty() => {}
                    Ok(members) => return Some(members),
                    Err(error) => _ = self.first_error.get_or_insert_with(|| error.message().to_owned()),
                }
            }
        }
        None
    }

    /// The number of trials in the draws that are still to be made.
    pub fn still_to_come(&self, plan: &Plan) -> usize {
        let space = &plan.sweep(self.sweep).space;
        let of_case = |(index, case): (usize, &Case)| {
            case.wanted.saturating_sub(case.draws.len()) * space.points_in_draw(index)
        };
        self.cases.iter().enumerate().map(of_case).sum()
    }

    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        let scores: Vec<Score> =
            self.cases.iter().flat_map(|case| &case.draws).filter_map(|draw| draw.score).collect();
        if !scores.is_empty() && scores.iter().all(|score| score.average.is_none()) {
            warnings.push(format!(
                "No trial ran to its end and gave a number for `{}`, so `tpe` had nothing to go by.",
                self.scoring.goal.metric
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
        if let Some(error) = &self.first_error {
            warnings.push(format!("`tpe` passed over points that cannot run: {error}."));
        }
        warnings
    }
}
