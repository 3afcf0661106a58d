//! The best settings of a sweep, for `cutsweep best`.

use std::collections::HashMap;
use std::num::NonZeroUsize;

use cutsweep_model::{Goals, OverSteps};
use indexmap::IndexSet;
use serde_json::{Map, Value, json};

use super::analysis::Analysis;
use super::analysis::view::View;
use super::metrics::main_metrics;
use super::spec::{Item, ItemKind, Names};
use super::table::{self, Table};
use crate::query::{ROW, first_alike, read_counts, run};
use crate::{Result, SweepFrames};

/// The settings that gave the goal's metrics and meet its constraints, best first. With several goals, the Pareto front.
pub struct Best {
    pub table: Table,
    /// For programs: each setting's parameters, its average of the metric, and the trials behind that.
    pub settings: Vec<Map<String, Value>>,
    /// The best setting's swept parameters with all their digits, as `name=value`.
    pub assignments: Vec<String>,
    /// For each setting, its trials.
    pub trials: Vec<Vec<BestTrial>>,
    /// A sentence on the nearest setting, if some gave numbers and none meets the constraints.
    pub miss: Option<String>,
}

pub struct BestTrial {
    pub id: String,
    /// Its seed and its instance, in words.
    pub label: String,
    pub seed: Value,
    /// The goal's metric.
    pub value: Value,
}

/// At most `top` settings, each averaged over its seeds and instances.
pub fn best(sweep: &SweepFrames, goals: &Goals, top: Option<NonZeroUsize>) -> Result<Best> {
    let mut sweep = sweep.clone();
    // The rows already have the metrics of the steps that the sweep's own goal has chosen.
    let (own, step) =
        (sweep.info.goals(), sweep.info.step.clone().filter(|_| goals.over_steps == OverSteps::Best));
    sweep.info.set_goals(goals.clone());
    let (view, goal) = (View::new(&sweep)?, goals.first());
    let metrics = IndexSet::<&str>::from_iter(main_metrics(&view).into_iter().chain(step.as_deref()));
    let item = Item { metrics: Names::of(&Vec::from_iter(metrics)), top, ..Item::of_kind(ItemKind::Best) };
    let analysis = Analysis::new(&view, &item)?;
    if let Some(own) = own.as_ref().filter(|own| own.over_steps != goals.over_steps) {
        analysis.note(format!(
            "Each trial has its metrics from the step with its best `{}`.",
            own.first().metric
        ));
    }
    let (instances, swept) = (analysis.instance_keys.clone(), analysis.setting_keys());
    let (mut table, groups) = table::best(analysis)?;
    let has_missed = groups.is_empty() && table.findings.len() > view.doubts.sentences.len();
    let miss = table.findings.last().filter(|_| has_missed).cloned();
    if own.as_ref() == Some(goals) && sweep.info.has_gain() {
        let gain = table::gain(&sweep, Analysis::new(&view, &Item::of_kind(ItemKind::Gain))?)?;
        table.findings = IndexSet::<String>::from_iter(table.findings.into_iter().chain(gain.findings))
            .into_iter()
            .collect();
    }

    let mut settings = Vec::new();
    for group in &groups {
        let mut setting = Map::new();
        let summary = group.summary(&goal.metric);
        for name in view.info.axes.iter().filter(|name| !instances.contains(&name.as_str())) {
            setting.insert(name.clone(), json!(view.value(name, group.first)));
        }
        for metric in goals.metrics().chain(step.as_deref()) {
            let average = group.summary(metric).estimate.map(|estimate| estimate.value);
            setting.entry(metric).or_insert(json!(average));
        }
        let interval = summary.estimate.and_then(|estimate| estimate.interval);
        for (name, value) in [
            ("interval", json!(interval)),
            ("trials", json!(group.size)),
            ("finite", json!(summary.given)),
            ("trial_id", json!(view.value("trial_id", group.first))),
        ] {
            // A parameter or the metric keeps its name.
            let mut name = name.to_owned();
            while setting.contains_key(&name) {
                name.insert_str(0, "cutsweep_");
            }
            setting.insert(name, value);
        }
        settings.push(setting);
    }
    let mut assignments = Vec::new();
    for first in groups.iter().take(1) {
        let values = swept.iter().map(|name| (name, view.shown(name, first.first)));
        assignments.extend(
            values.filter(|(_, value)| !value.is_empty()).map(|(name, value)| format!("{name}={value}")),
        );
    }
    let firsts = run(view.rows().with_column(first_alike(&view.present(&swept))?.alias(ROW)))?;
    let places: HashMap<usize, usize> =
        groups.iter().enumerate().map(|(place, group)| (group.first, place)).collect();
    let mut trials: Vec<Vec<BestTrial>> = groups.iter().map(|_| Vec::new()).collect();
    for (row, first) in read_counts(&firsts, ROW)?.into_iter().enumerate() {
        let Some(&place) = places.get(&first) else { continue };
        trials[place].push(BestTrial {
            id: view.shown("trial_id", row),
            label: view.named_values(&[&instances[..], &["seed"]].concat(), row, str::to_owned),
            seed: json!(view.value("seed", row)),
            value: json!(view.value(&goal.metric, row)),
        });
    }
    Ok(Best { table, settings, assignments, trials, miss })
}
