//! `stop_early`: asynchronous successive halving (Li et al. 2020) that learns how far early steps can be trusted.
//!
//! A trial is compared with those on the same instance whenever its curve passes a *rung*. Plain halving stops all
//! but the best third there, and so loses the settings that start slowly and end well. [`ladder`] says how many go on here.

mod ladder;

use std::collections::HashMap;

use cutsweep_model::numbers::rounded;
use cutsweep_model::{Decision, Goal, Observation, OverSteps, Status, SweepIndex, TrialId, Value, Values};

use ladder::{Curve, Ladder};

use super::reuse::{Origin, ReusePolicy};
use crate::spec::stop_early::StopEarly;
use crate::{Member, Plan};

/// A trial that has come this far, as a share of the longest curve, may as well finish.
const NEARLY_DONE: f64 = 0.75;
/// One setting in so many runs to its end however it starts. Without those, a rung that was trusted by chance would stay so.
const ONE_CONTROL_IN: u8 = 10;

pub(crate) struct Halving {
    pub sweep: SweepIndex,
    rule: StopEarly,
    goal: Goal,
    over_steps: OverSteps,
    step: String,
    /// Of every result in the folder, as a search may turn out to propose its trial, and of each running trial.
    curves: HashMap<TrialId, Curve>,
    /// The sweep's trials that may be compared.
    entrants: HashMap<TrialId, Entrant>,
    /// By their parameters.
    instances: HashMap<String, Ladder>,
    settings: HashMap<String, Setting>,
}

struct Entrant {
    instance: String,
    setting: String,
    may_be_stopped: bool,
}

/// A setting's seeds and instances go on or stop together, as an average of the survivors would flatter it.
#[derive(Default)]
struct Setting {
    /// How many rungs one of its trials was let through.
    passed: usize,
    /// The first of its trials that was stopped, and why.
    stop: Option<(TrialId, String)>,
}

impl Halving {
    /// `None` unless the sweep has `stop_early`.
    pub fn new(plan: &Plan, sweep: SweepIndex) -> Option<Self> {
        let (rule, goals) = (plan.sweep(sweep).stop_early?, plan.sweep(sweep).goals.as_ref()?);
        let (goal, step) = (goals.first().clone(), plan.sweep(sweep).info(&[]).step?);
        let (curves, entrants, instances, settings) = Default::default();
        Some(Self {
            sweep,
            rule,
            goal,
            over_steps: goals.over_steps,
            step,
            curves,
            entrants,
            instances,
            settings,
        })
    }

    fn rung(&self, number: usize) -> f64 {
        self.rule.grace * self.rule.factor.powi(number as i32)
    }

    fn extend(&self, curve: &mut Curve, rows: &[Values]) {
        for row in rows {
            let value = row.metric(&self.goal.metric).as_ref().and_then(Value::number);
            let (Some(step), Some(value)) = (row.number(&self.step), value) else { continue };
            let mut loss = if value.is_finite() { self.goal.better.loss(value) } else { f64::INFINITY };
            if let Some((_, best)) = curve.reached.filter(|_| self.over_steps == OverSteps::Best) {
                loss = loss.min(best);
            }
            curve.reached = Some((step, loss));
            while step >= self.rung(curve.rungs.len()) {
                curve.rungs.push(loss);
            }
        }
    }

    /// One of the sweep's trials is proposed.
    pub fn enter(&mut self, plan: &Plan, member: Member, reuse: &ReusePolicy) {
        let trial = plan.trial(member.trial);
        if plan.is_held_out(member) || self.entrants.contains_key(&trial.id) {
            return;
        }
        let (instance, setting) = plan.instance_and_setting(member);
        let is_control = blake3::hash(setting.as_bytes()).as_bytes()[0].is_multiple_of(ONE_CONTROL_IN);
        // The report compares with the default, and another sweep may need the trial to run to its end.
        let may_be_stopped =
            !is_control && !plan.is_default(member) && trial.needs.limits.stop_rule.is_some();
        self.entrants.insert(trial.id, Entrant { instance, setting, may_be_stopped });
        let is_reusable = |curve: &Curve| {
            curve.ending.is_some_and(|(ending, origin)| reuse.is_reusable(trial, ending, origin))
        };
        if let Some(curve) = self.curves.remove(&trial.id).filter(is_reusable) {
            self.replace(trial.id, curve);
        }
    }

    pub fn observe(&mut self, result: &Observation, origin: Origin) {
        let mut curve = Curve { ending: Some((result.ending, origin)), ..Curve::default() };
        self.extend(&mut curve, &result.curve);
        self.replace(result.id, curve);
    }

    fn replace(&mut self, id: TrialId, curve: Curve) {
        if let Some(entrant) = self.entrants.get(&id) {
            let ladder = self.instances.entry(entrant.instance.clone()).or_default();
            self.curves.get(&id).inspect(|earlier| ladder.remove(id, earlier));
            ladder.add(id, &curve, 0);
            let setting = self.settings.entry(entrant.setting.clone()).or_default();
            match curve.ending.map(|(ending, _)| ending.status) {
                Some(Status::Stopped) => _ = setting.stop.get_or_insert((id, String::new())),
                Some(Status::Ok) if setting.stop.is_none() => setting.passed = usize::MAX,
                // It had finished before the order reached it.
                Some(Status::Ok) if setting.stop.as_ref().is_some_and(|stop| stop.0 == id) => {
                    *setting = Setting { passed: usize::MAX, stop: None };
                }
                _ => {}
            }
        }
        self.curves.insert(id, curve);
    }

    /// `None` if the trial is none of its own.
    pub fn on_steps(&mut self, id: TrialId, rows: &[Values], replaces: bool) -> Option<Decision> {
        self.entrants.get(&id)?;
        if replaces || self.curves.get(&id).is_none_or(|curve| curve.ending.is_some()) {
            self.replace(id, Curve::default());
        }
        let mut curve = self.curves.remove(&id).unwrap_or_default();
        let known = curve.rungs.len();
        self.extend(&mut curve, rows);
        let entrant = &self.entrants[&id];
        let ladder = self.instances.entry(entrant.instance.clone()).or_default();
        ladder.add(id, &curve, known);
        let is_early = curve.reached.is_some_and(|(step, _)| step <= NEARLY_DONE * ladder.longest);
        let setting = &self.settings[&entrant.setting];
        let reason = match &setting.stop {
            _ if !is_early || !entrant.may_be_stopped => None,
            Some((first, reason)) if *first == id && !reason.is_empty() => Some(reason.clone()),
            Some((first, _)) => Some(format!("trial {} of the same setting was stopped", first.short())),
            None if curve.rungs.len() > known.max(setting.passed) => self.reason_to_stop(entrant, &curve),
            None => None,
        };
        let setting = self.settings.entry(entrant.setting.clone()).or_default();
        match &reason {
            Some(reason) => _ = setting.stop.get_or_insert((id, reason.clone())),
            None => setting.passed = setting.passed.max(curve.rungs.len()),
        }
        self.curves.insert(id, curve);
        Some(reason.map_or(Decision::Continue, Decision::Stop))
    }

    /// Judges a curve at the last rung that it has passed.
    fn reason_to_stop(&self, entrant: &Entrant, curve: &Curve) -> Option<String> {
        let (rung, ladder) = (curve.rungs.len() - 1, &self.instances[&entrant.instance]);
        let loss = curve.rungs[rung];
        let (better, others) = ladder.place(rung, loss);
        let value =
            if loss.is_finite() { rounded(self.goal.better.loss(loss)) } else { "no number".to_owned() };
        let (step, at, metric) = (&self.step, rounded(self.rung(rung)), &self.goal.metric);
        let reason =
            format!("at {step} {at}, {metric} was {value}: behind {better} of {others} other trials");
        ladder.is_hopeless(rung, loss, self.rule.factor).then_some(reason)
    }
}
