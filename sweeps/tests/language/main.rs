//! The sweep language, from a file's bytes to its trials.

mod cluster;
mod conditions;
mod errors;
mod expansion;
mod halving;
mod previews;
mod properties;
mod racing;
mod sizes;
mod spellings;

use std::path::Path;

use cutsweep_model::TrialId;
use cutsweep_pipelines::DataFolder;
use cutsweep_sweeps::{Error, Plan, Sweep};
use serde_json::Value;

/// Plans `sweep.yaml` in a folder with these files.
fn plan_files(files: &[(&str, &[u8])], settings: &[&str]) -> Result<Plan, Error> {
    plan_in(tempfile::tempdir().unwrap().path(), files, settings)
}

fn plan_in(folder: &Path, files: &[(&str, &[u8])], settings: &[&str]) -> Result<Plan, Error> {
    for (name, contents) in files.iter() {
        std::fs::write(folder.join(name), contents).unwrap();
    }
    let settings: Vec<String> = settings.iter().map(|&setting| setting.to_owned()).collect();
    Plan::new(
        Sweep::read_all(&[folder.join("sweep.yaml")], &settings)?,
        DataFolder::from_environment(),
        Default::default(),
    )
}

fn plan(text: &str) -> Plan {
    plan_files(&[("sweep.yaml", text.as_bytes())], &[]).unwrap_or_else(|error| panic!("{error}"))
}

/// A sweep of a program that every machine has.
fn command(rest: &str) -> String {
    format!("pipeline: command\ncommand: [sh]\n{rest}")
}

fn ids(plan: &Plan) -> Vec<TrialId> {
    plan.trials().iter().map(|trial| trial.id).collect()
}

/// One parameter's value in each trial.
fn values(plan: &Plan, name: &str) -> Value {
    plan.members()
        .iter()
        .map(|&member| serde_json::to_value(plan.describe(member).1.parameters.get(name)).unwrap())
        .collect()
}
