//! From a plan into the store.

use std::path::Path;

use anyhow::Result;
use cutsweep_coordinator::{MemberRecord, Store, SweepFiles, SweepRecord};
use cutsweep_model::{Column, SweepInfo, Type};
use cutsweep_pipelines::Builtin;
use cutsweep_sweeps::{Fingerprints, Pipeline, Plan, Sweep};

/// How the store keeps a list of files. `None` for no files.
pub fn listing(files: &Fingerprints) -> Option<String> {
    (!files.is_empty()).then(|| serde_json::json!(files).to_string())
}

/// The `cpus` of a sweep that a store of format 1 recorded.
pub fn former_cpus(sweep: &SweepRecord) -> u32 {
    let info: SweepInfo = serde_json::from_str(&sweep.definition).unwrap_or_default();
    Sweep::cpus_in(Path::new(&sweep.path), &info.text, &info.settings, &sweep.name).unwrap_or(1)
}

/// Gives the number of finished trials that leave the results by this.
pub fn store_sweeps(store: &Store, plan: &Plan, settings: &[String]) -> Result<usize> {
    let mut records = Vec::new();
    for (index, sweep) in plan.sweeps().iter().enumerate() {
        let definition = serde_json::to_string(&info(sweep, settings))?;
        let record =
            SweepRecord { name: sweep.name.clone(), path: sweep.path.display().to_string(), definition };
        let inputs = serde_json::to_string(&plan.inputs(index))?;
        records.push((record, SweepFiles { inputs, scripts: listing(&plan.scripts(index)) }));
    }
    let members = plan.members().iter().map(|&member| {
        let (seed, trial) = plan.describe(member);
        MemberRecord {
            sweep: member.sweep as usize,
            id: plan.trials()[member.trial as usize].id,
            pipeline: plan.sweeps()[member.sweep as usize].pipeline().name(),
            seed,
            parameters: trial.parameters.to_json(),
        }
    });
    Ok(store.replace_sweeps(&records, members)?)
}

pub fn check_report(sweep: &Sweep) -> Result<(), cutsweep_sweeps::Error> {
    cutsweep_results::check_report(&info(sweep, &[])).map_err(|error| {
        let unknown = error
            .unknown
            .as_ref()
            .map(|(word, allowed)| (word.as_str(), allowed.iter().map(String::as_str).collect()));
        sweep.report_error(error.item, error.key.as_deref(), &error.message, unknown)
    })
}

fn info(sweep: &Sweep, settings: &[String]) -> SweepInfo {
    let mut info = SweepInfo {
        name: sweep.name.clone(),
        description: sweep.description.clone(),
        pipeline: sweep.pipeline().name().to_owned(),
        text: sweep.text().to_owned(),
        settings: settings.to_vec(),
        axes: sweep.axes().into_iter().map(|axis| axis.0.to_owned()).collect(),
        report: sweep.report(),
        time_limit_millis: sweep.limits.time_millis(),
        memory_limit_bytes: sweep.limits.resources.memory,
        ..SweepInfo::default()
    };
    match sweep.pipeline() {
        Pipeline::Builtin(builtin) => declare_columns(&mut info, builtin),
        Pipeline::Command(_) => {
            info.parameters =
                info.axes.iter().map(|name| Column { name: name.clone(), declared: None }).collect()
        }
    }
    info
}

pub fn declare_columns(info: &mut SweepInfo, builtin: Builtin) {
    let metric = |metric: cutsweep_pipelines::Metric| column(metric.name, metric.column_type);
    info.parameters = builtin
        .parameters()
        .iter()
        .map(|parameter| column(parameter.name, parameter.kind.column_type()))
        .collect();
    info.metrics = builtin.metrics().into_iter().map(metric).collect();
    info.layer_metrics = builtin.layer_metrics().into_iter().map(metric).collect();
}

fn column(name: &str, declared: Type) -> Column {
    Column { name: name.to_owned(), declared: Some(declared) }
}
