//! `seeds.until`: points that gain seeds until a metric is precise enough.
//!
//! A point gains one seed at a time, once all its earlier ones have results. So its seeds follow from
//! those results alone, and not from the number of workers or from when the run was interrupted.

use std::collections::HashMap;
use std::ops::Range;

use cutsweep_model::{Observation, Status, TrialId};

use crate::space::seeds::{Decision, Precision};
use crate::{Member, Plan, Planned};

/// The points of all sweeps that have `seeds.until`.
#[derive(Default)]
pub(crate) struct GrowingPoints {
    points: Vec<GrowingPoint>,
    /// Several sweeps may share a trial, which then has several slots.
    slots: HashMap<TrialId, Vec<SeedSlot>>,
}

struct GrowingPoint {
    /// The index of the point's first member. The other members follow.
    first: usize,
    /// One for each seed that the point may have.
    seeds: Vec<Seed>,
    /// How many seeds are due.
    tried: usize,
    /// Why the point gains no more seeds, once that is decided.
    decision: Option<Decision>,
}

struct SeedSlot {
    point: usize,
    seed: usize,
    /// If the trial's result may still be withdrawn, how many seeds the point had before it.
    tried_before_preview: Option<usize>,
}

#[derive(Clone, Copy, PartialEq)]
enum Seed {
    Unfinished,
    /// The trial failed, hit a limit, or did not give the metric.
    NoValue,
    Value(f64),
}

pub(crate) fn precision(plan: &Plan, member: Member) -> Option<&Precision> {
    plan.sweep(member.sweep).space.precision()
}

impl GrowingPoint {
    /// Adds seeds for as long as the results at hand call for more. Returns the new members.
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

impl GrowingPoints {
    /// Adds the point that has these members of the plan, and gives those that are due at once.
    pub fn add(&mut self, plan: &Plan, members: Range<usize>, precision: &Precision) -> Range<usize> {
        let first = members.start;
        let tried = members.len().min(precision.min);
        for (seed, member) in plan.members()[members.clone()].iter().enumerate() {
            let slot = SeedSlot { point: self.points.len(), seed, tried_before_preview: None };
            self.slots.entry(plan.trial(member.trial).id).or_default().push(slot);
        }
        self.points.push(GrowingPoint {
            first,
            seeds: vec![Seed::Unfinished; members.len()],
            tried,
            decision: None,
        });
        first..first + tried
    }

    /// Takes in a result for the trials that can reuse it, and gives the members that become due.
    pub fn observe(
        &mut self,
        plan: &Plan,
        result: &Observation,
        is_reusable: impl Fn(Planned) -> bool,
    ) -> Vec<Range<usize>> {
        let mut due = Vec::new();
        for slot in self.slots.get_mut(&result.id).into_iter().flatten() {
            let point = &mut self.points[slot.point];
            let member = plan.members()[point.first + slot.seed];
            let trial = plan.trial(member.trial);
            let Some(precision) = precision(plan, member).filter(|_| is_reusable(trial)) else { continue };
            let value = result.number(&precision.metric).filter(|_| result.ending.status == Status::Ok);
            point.seeds[slot.seed] = value.map_or(Seed::NoValue, Seed::Value);
            slot.tried_before_preview = None;
            due.push(point.grow(precision));
        }
        due
    }

    /// Like [`observe`](Self::observe), for a result of this run that may be withdrawn.
    pub fn preview(&mut self, plan: &Plan, result: &Observation) -> Vec<Range<usize>> {
        let due = self.observe(plan, result, |_| true);
        for (slot, gained) in self.slots.get_mut(&result.id).into_iter().flatten().zip(&due) {
            slot.tried_before_preview = Some(gained.start - self.points[slot.point].first);
        }
        due
    }

    /// Forgets a previewed result, and gives the members that its points have gained since.
    pub fn withdraw(&mut self, id: TrialId) -> Vec<usize> {
        let mut retracted = Vec::new();
        for slot in self.slots.get_mut(&id).into_iter().flatten() {
            let Some(tried_before) = slot.tried_before_preview.take() else { continue };
            let point = &mut self.points[slot.point];
            retracted.extend(point.first + tried_before..point.first + point.tried);
            point.seeds[slot.seed] = Seed::Unfinished;
            point.tried = point.tried.min(tried_before);
            point.decision = None;
        }
        retracted
    }

    /// The points that stopped short of their precision, each item with its sweep's name.
    pub fn warnings(&self, plan: &Plan) -> Vec<(String, String)> {
        let mut warnings = Vec::new();
        let sweep_of = |point: &GrowingPoint| plan.members()[point.first].sweep;
        for points in self.points.chunk_by(|a, b| sweep_of(a) == sweep_of(b)) {
            let sweep = plan.sweep(sweep_of(&points[0]));
            let Some(Precision { max, metric, within, .. }) = sweep.space.precision() else { continue };
            let still_wide =
                format!("{metric} is not within {within} after {max} seeds. Raise `seeds.max` to go on");
            let failing = format!("most trials gave no {metric}, so no more seeds were tried");
            let equal = format!(
                "every seed gave the same {metric}, so no more were tried, and its precision is not known"
            );
            for (decision, cause) in [
                (Decision::StillWide, still_wide),
                (Decision::MostlyFailing, failing),
                (Decision::AllEqual, equal),
            ] {
                let count = points.iter().filter(|point| point.decision == Some(decision)).count();
                if count > 0 {
                    let warning = format!("At {count} of {} points, {cause}.", points.len());
                    warnings.push((sweep.name.clone(), warning));
                }
            }
        }
        warnings
    }
}
