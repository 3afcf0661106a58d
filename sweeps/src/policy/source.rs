//! A plan as the source of a run's trials.
//!
//! The plan holds every trial that its sweeps could ask for. Most are proposed at once, and those of
//! `seeds.until` as results call for them. Only a search adds trials to the plan, one draw at a time.

use std::collections::{HashMap, VecDeque};
use std::ops::Range;
use std::sync::Arc;

use cutsweep_model::{
    Cap, Decision, Detail, Ending, Gate, Group, Observation, Proposal, Resources, Retraction, Retry, Status,
    SweepIndex, TrialId, TrialSource, Values,
};

use crate::policy::gates::Gates;
use crate::policy::halving::Halving;
use crate::policy::reuse::{Origin, ReusePolicy};
use crate::policy::search::{Drawing, Search};
use crate::policy::seeds::{GrowingPoints, precision};
use crate::spec::sweep::Pipeline;
use crate::{Member, Plan};

/// The trials of a [`Plan`], in the order in which they become due.
pub struct PlanSource {
    plan: Arc<Plan>,
    reuse: ReusePolicy,
    /// The origin of the next result. Results belong to this run once a trial was proposed.
    origin: Origin,
    gates: Option<Gates>,
    /// For the gates: the results of trials that are not yet proposed.
    early_results: HashMap<TrialId, (Ending, Origin)>,
    /// The members that are due and not yet proposed.
    due: VecDeque<Range<usize>>,
    points: GrowingPoints,
    searches: Vec<Search>,
    halvings: Vec<Halving>,
}

impl PlanSource {
    /// `retry` says which stored results are reused.
    pub fn new(plan: Arc<Plan>, retry: Retry) -> Self {
        let mut due = VecDeque::new();
        let mut points = GrowingPoints::default();
        let mut first = 0;
        let go_together = |a: &Member, b: &Member| {
            a.sweep == b.sweep && (precision(&plan, *a).is_none() || plan.differ_in_seed_alone(*a, *b))
        };
        for members in plan.members().chunk_by(go_together) {
            let all = first..first + members.len();
            match precision(&plan, members[0]) {
                _ if plan.sweep(members[0].sweep).is_search() => {}
                Some(precision) => due.push_back(points.add(&plan, all, precision)),
                None => due.push_back(all),
            }
            first += members.len();
        }
        Self {
            gates: Gates::new(&plan),
            searches: SweepIndex::all(plan.sweeps().len())
                .filter_map(|sweep| Search::new(&plan, sweep))
                .collect(),
            halvings: SweepIndex::all(plan.sweeps().len())
                .filter_map(|sweep| Halving::new(&plan, sweep))
                .collect(),
            reuse: ReusePolicy { retry },
            plan,
            origin: Origin::EarlierRun,
            early_results: HashMap::new(),
            due,
            points,
        }
    }

    /// What [`propose`](TrialSource::propose) would give, as its index in the plan's members. It makes no draw.
    pub fn next_member(&mut self) -> Option<usize> {
        self.next(Drawing::Forbidden)
    }

    fn next(&mut self, drawing: Drawing) -> Option<usize> {
        self.origin = Origin::ThisRun;
        while let Some(range) = self.due.front_mut() {
            if let Some(member) = range.next() {
                return Some(member);
            }
            self.due.pop_front();
        }
        self.searches.iter_mut().find_map(|search| search.next(&self.plan, &self.reuse, drawing))
    }
}

impl TrialSource for PlanSource {
    fn propose(&mut self) -> Option<Proposal> {
        let position = self.next(Drawing::Allowed)?;
        let member = self.plan.member(position);
        let trial = self.plan.trial(member.trial);
        let (seed, resolved) = self.plan.describe(member);
        if let Some(gates) = &mut self.gates {
            let status = match self.early_results.remove(&trial.id) {
                Some((ending, origin)) if self.reuse.is_reusable(trial, ending, origin) => ending.status,
                _ => Status::Pending,
            };
            gates.on_proposed(trial.id, member.sweep, status);
        }
        for halving in self.halvings.iter_mut().filter(|halving| halving.sweep == member.sweep) {
            halving.enter(&self.plan, member, &self.reuse);
        }
        let pipeline = self.plan.sweep(member.sweep).pipeline();
        let models = match pipeline {
            Pipeline::Builtin(builtin) => builtin.shared_models(&resolved.parameters, seed),
            Pipeline::Command(_) => None,
        };
        Some(Proposal {
            id: trial.id,
            index: member.trial,
            needs: trial.needs,
            order: self.plan.start_order(member),
            seed_number: self.plan.seed_number(member),
            cost: trial.cost,
            models,
            sweep: member.sweep,
            position,
            pipeline: pipeline.name(),
            seed,
            parameters: resolved.parameters,
        })
    }

    fn detail(&self) -> Detail {
        self.plan.detail()
    }

    fn observe(&mut self, result: &Observation) {
        if self.gates.as_mut().is_some_and(|gates| !gates.on_result(result.id, result.ending.status)) {
            self.early_results.insert(result.id, (result.ending, self.origin));
        }
        for search in &mut self.searches {
            search.observe(&self.plan, result, self.origin, &self.reuse);
        }
        for halving in &mut self.halvings {
            halving.observe(result, self.origin);
        }
        let is_reusable = |trial| self.reuse.is_reusable(trial, result.ending, self.origin);
        self.due.extend(self.points.observe(&self.plan, result, is_reusable));
    }

    fn preview(&mut self, result: &Observation) {
        // The scheduler counts the failures that are not yet stored.
        // Later sweeps get the trial's files, which are in place only once its result is stored.
        let opens_gates = result.ending.status == Status::Ok && !result.has_files;
        if let Some(gates) = self.gates.as_mut().filter(|_| opens_gates) {
            gates.on_result(result.id, Status::Ok);
        }
        for search in &mut self.searches {
            search.preview(&self.plan, result, &self.reuse);
        }
        self.due.extend(self.points.preview(&self.plan, result));
    }

    fn withdraw(&mut self, id: TrialId) -> Vec<Retraction> {
        let mut positions = self.points.withdraw(id);
        for search in &mut self.searches {
            positions.extend(search.withdraw(&self.plan, id));
        }
        if let Some(gates) = &mut self.gates {
            gates.on_result(id, Status::Pending);
        }
        let mut retractions = Vec::new();
        for position in positions {
            let member = self.plan.member(position);
            let id = self.plan.trial(member.trial).id;
            if let Some(gates) = &mut self.gates {
                gates.on_retracted(id, member.sweep);
            }
            retractions.push(Retraction { id, position });
        }
        retractions
    }

    /// A trial that several sweeps share is stopped only if each of them wants that.
    fn on_steps(&mut self, id: TrialId, rows: &[Values], replaces: bool) -> Decision {
        let decisions = self.halvings.iter_mut().filter_map(|halving| halving.on_steps(id, rows, replaces));
        let both = |one, other| if other == Decision::Continue { other } else { one };
        decisions.reduce(both).unwrap_or(Decision::Continue)
    }

    fn cap(&self, id: TrialId) -> Option<Cap> {
        let caps: Option<Vec<Cap>> = self
            .searches
            .iter()
            .filter(|search| search.has(id))
            .map(|search| search.cap(&self.plan, id))
            .collect();
        caps?.into_iter().max_by_key(|cap| cap.time)
    }

    fn on_workers(&mut self, workers: &[Resources]) {
        for search in &mut self.searches {
            search.on_workers(&self.plan, workers);
        }
    }

    fn still_to_come(&self, sweep: SweepIndex) -> usize {
        let search = self.searches.iter().find(|search| search.sweep == sweep);
        search.map_or(0, |search| search.still_to_come(&self.plan))
    }

    fn take_gates(&mut self) -> Vec<(Group, Gate)> {
        self.gates.as_mut().map(|gates| gates.take_changes(&self.plan)).unwrap_or_default()
    }

    fn warnings(&self) -> Vec<(String, String)> {
        let mut warnings = self.gates.as_ref().map(|gates| gates.warnings(&self.plan)).unwrap_or_default();
        for search in &self.searches {
            let name = &self.plan.sweep(search.sweep).name;
            warnings.extend(search.warnings().into_iter().map(|warning| (name.clone(), warning)));
        }
        warnings.extend(self.points.warnings(&self.plan));
        warnings
    }

    fn errors(&self) -> Vec<(String, String)> {
        let error = |search: &Search| Some((self.plan.sweep(search.sweep).name.clone(), search.error()?));
        self.searches.iter().filter_map(error).collect()
    }
}
