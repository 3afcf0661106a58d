//! A plan as the source of a run's trials.
//!
//! The plan holds every trial that its sweeps could ask for. Most are proposed at once. Under `seeds.until`
//! a point gains one seed at a time, once all its earlier ones have results. So its seeds follow from
//! those results alone, and not from the number of workers or from when the run was interrupted.
//! Only a search adds trials to the plan, one draw at a time.

use std::collections::{HashMap, HashSet, VecDeque};
use std::ops::Range;
use std::sync::Arc;

use cutsweep_model::{
    Ending, Gate, Group, Observation, Proposal, Resources, Retry, Status, TrialId, TrialSource,
};

use crate::gates::Gates;
use crate::seeds::{Decision, Precision};
use crate::tuning::Search;
use crate::{Member, Plan};

/// The trials of a [`Plan`], in the order in which they become due.
pub struct PlanSource {
    plan: Arc<Plan>,
    standing: Standing,
    /// Whether a trial was proposed. A result that comes after that is this run's, and stands.
    has_begun: bool,
    gates: Option<Gates>,
    /// For the gates: the results of trials that are not yet proposed, each with whether it is this run's.
    early_results: HashMap<TrialId, (Ending, bool)>,
    /// The members that are due and not yet proposed.
    due: VecDeque<Range<usize>>,
    points: Vec<GrowingPoint>,
    /// For each trial of those points, each point that has it and its place there.
    places: HashMap<TrialId, Vec<(usize, usize)>>,
    searches: Vec<Search>,
}

/// Which results stand.
struct Standing {
    plan: Arc<Plan>,
    /// For the results of earlier runs.
    retry: Retry,
    /// The trials whose earlier results do not.
    rerun: HashSet<TrialId>,
}

impl Standing {
    fn stands(&self, member: Member, ending: Ending, is_of_this_run: bool) -> bool {
        let trial = self.plan.trial(member.trial as usize);
        if is_of_this_run {
            return ending.stands(trial.needs.limits, Retry::Never);
        }
        ending.stands(trial.needs.limits, self.retry) && !self.rerun.contains(&trial.id)
    }
}

/// A point of a sweep with `seeds.until`.
struct GrowingPoint {
    /// The index of its first member. The others follow.
    first: usize,
    /// One for each seed that it may have.
    seeds: Vec<Seed>,
    /// How many of them are due.
    tried: usize,
    /// Why it has no more, once that is so.
    decision: Option<Decision>,
}

#[derive(Clone, Copy, PartialEq)]
enum Seed {
    Unfinished,
    /// It failed, hit a limit, or did not give the metric.
    NoValue,
    Value(f64),
}

impl PlanSource {
    /// `retry` says which stored results stand; those of the trials in `rerun` do not.
    pub fn new(plan: Arc<Plan>, retry: Retry, rerun: HashSet<TrialId>) -> Self {
        let (mut due, mut points, mut places) = (VecDeque::new(), Vec::new(), HashMap::<_, Vec<_>>::new());
        let mut first = 0;
        let go_together = |a: &Member, b: &Member| {
            a.sweep == b.sweep && (precision(&plan, *a).is_none() || plan.differ_in_seed_alone(*a, *b))
        };
        for members in plan.members().chunk_by(go_together) {
            let mut tried = members.len();
            if let Some(precision) = precision(&plan, members[0]) {
                for (place, member) in members.iter().enumerate() {
                    places
                        .entry(plan.trials()[member.trial as usize].id)
                        .or_default()
                        .push((points.len(), place));
                }
                tried = tried.min(precision.min);
                points.push(GrowingPoint {
                    first,
                    seeds: vec![Seed::Unfinished; members.len()],
                    tried,
                    decision: None,
                });
            }
            due.push_back(first..first + tried);
            first += members.len();
        }
        Self {
            gates: Gates::new(&plan),
            searches: (0..plan.sweeps().len()).filter_map(|sweep| Search::new(&plan, sweep)).collect(),
            standing: Standing { plan: plan.clone(), retry, rerun },
            plan,
            has_begun: false,
            early_results: HashMap::new(),
            due,
            points,
            places,
        }
    }

    /// What [`propose`](TrialSource::propose) would give, as its index in the plan's members. It makes no draw.
    pub fn next_member(&mut self) -> Option<usize> {
        self.has_begun = true;
        while let Some(range) = self.due.front_mut() {
            if let Some(member) = range.next() {
                return Some(member);
            }
            self.due.pop_front();
        }
        None
    }

    fn next_drawn_member(&mut self) -> Option<usize> {
        let stands = |member, ending, is_new| self.standing.stands(member, ending, is_new);
        let members = self.searches.iter_mut().find_map(|search| search.next_draw(&self.plan, &stands))?;
        self.due.push_back(members);
        self.next_member()
    }
}

fn precision(plan: &Plan, member: Member) -> Option<&Precision> {
    plan.sweeps()[member.sweep as usize].space.precision()
}

impl GrowingPoint {
    /// Adds seeds for as long as the results at hand call for them. Gives their members.
    fn grow(&mut self, precision: &Precision) -> Range<usize> {
        let before = self.tried;
        self.decision = None;
        while self.decision.is_none() && !self.seeds[..self.tried].contains(&Seed::Unfinished) {
            let value = |seed: &Seed| if let Seed::Value(value) = *seed { Some(value) } else { None };
            let values: Vec<f64> = self.seeds[..self.tried].iter().filter_map(value).collect();
            match precision.decide(&values, self.tried, self.seeds.len()) {
                Decision::OneMore => self.tried += 1,
                last => self.decision = Some(last),
            }
        }
        self.first + before..self.first + self.tried
    }
}

impl TrialSource for PlanSource {
    fn propose(&mut self) -> Option<Proposal> {
        let position = self.next_member().or_else(|| self.next_drawn_member())?;
        let member = self.plan.member(position);
        let trial = self.plan.trial(member.trial as usize);
        let (seed, resolved) = self.plan.describe(member);
        let early = self
            .early_results
            .remove(&trial.id)
            .filter(|&(ending, is_new)| self.standing.stands(member, ending, is_new));
        if let Some(gates) = &mut self.gates {
            gates.on_proposed(
                trial.id,
                member.sweep,
                early.map_or(Status::Pending, |(ending, _)| ending.status),
            );
        }
        Some(Proposal {
            id: trial.id,
            index: member.trial as usize,
            needs: trial.needs,
            order: self.plan.start_order(member),
            cost: trial.cost,
            is_rerun: self.standing.rerun.contains(&trial.id),
            sweep: member.sweep as usize,
            position,
            pipeline: self.plan.sweeps()[member.sweep as usize].pipeline().name(),
            seed,
            parameters: resolved.parameters.to_json(),
        })
    }

    fn is_adaptive(&self) -> bool {
        !self.points.is_empty() || !self.searches.is_empty() || self.gates.is_some()
    }

    fn observe(&mut self, result: &Observation) {
        if self.gates.as_mut().is_some_and(|gates| !gates.on_result(result.id, result.ending.status)) {
            self.early_results.insert(result.id, (result.ending, self.has_begun));
        }
        for search in &mut self.searches {
            search.observe(result, self.has_begun, &|member, ending, is_new| {
                self.standing.stands(member, ending, is_new)
            });
        }
        for &(point, place) in self.places.get(&result.id).into_iter().flatten() {
            let member = self.plan.members()[self.points[point].first + place];
            let Some(precision) = precision(&self.plan, member) else { continue };
            if !self.standing.stands(member, result.ending, self.has_begun) {
                continue;
            }
            let point = &mut self.points[point];
            let value = result.number(&precision.metric).filter(|_| result.ending.status == Status::Ok);
            point.seeds[place] = value.map_or(Seed::NoValue, Seed::Value);
            let gained = point.grow(precision);
            if !gained.is_empty() {
                self.due.push_back(gained);
            }
        }
    }

    fn on_workers(&mut self, workers: &[Resources]) {
        for search in &mut self.searches {
            search.on_workers(&self.plan, workers);
        }
    }

    fn still_to_come(&self, sweep: usize) -> usize {
        let search = self.searches.iter().find(|search| search.sweep() == sweep);
        search.map_or(0, |search| search.still_to_come(&self.plan))
    }

    fn take_gates(&mut self) -> Vec<(Group, Gate)> {
        self.gates.as_mut().map(|gates| gates.take_changes(&self.plan)).unwrap_or_default()
    }

    fn warnings(&self) -> Vec<(String, String)> {
        let mut warnings = self.gates.as_ref().map(|gates| gates.warnings(&self.plan)).unwrap_or_default();
        for search in &self.searches {
            let name = &self.plan.sweeps()[search.sweep()].name;
            warnings.extend(search.warnings().into_iter().map(|warning| (name.clone(), warning)));
        }
        let sweep_of = |point: &GrowingPoint| self.plan.members()[point.first].sweep as usize;
        for points in self.points.chunk_by(|a, b| sweep_of(a) == sweep_of(b)) {
            let sweep = &self.plan.sweeps()[sweep_of(&points[0])];
            let Some(Precision { max, metric, within, .. }) = sweep.space.precision() else { continue };
            for (decision, news) in [
                (
                    Decision::StillWide,
                    format!("{metric} is not within {within} after {max} seeds. Raise `seeds.max` to go on"),
                ),
                (
                    Decision::MostlyFailing,
                    format!("most trials gave no {metric}, so no more seeds were tried"),
                ),
            ] {
                let count = points.iter().filter(|point| point.decision == Some(decision)).count();
                if count > 0 {
                    warnings.push((
                        sweep.name.clone(),
                        format!("At {count} of {} points, {news}.", points.len()),
                    ));
                }
            }
        }
        warnings
    }
}
