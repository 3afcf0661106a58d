//! What `run` and `plan` are asked for.

use std::path::PathBuf;

use cutsweep_model::{Retry, SweepInfo};
use cutsweep_pipelines::DataFolder;
use cutsweep_sweeps::{Error, Plan, Sweep, only_named};

pub struct Request {
    pub files: Vec<PathBuf>,
    pub folder: PathBuf,
    /// The arguments of `--set`.
    pub settings: Vec<String>,
    /// The arguments of `--sweep`. With none, every sweep of the files is meant.
    pub sweeps: Vec<String>,
    /// The arguments of `--reuse`.
    pub reuse: Vec<PathBuf>,
    pub retry: Retry,
    /// The arguments of `--rerun`.
    pub rerun: Vec<String>,
    /// The arguments of `--assume`, if results are to be carried over the last edit.
    pub carry_over: Option<Vec<String>>,
}

impl Request {
    /// `job_settings` apply like `settings`, but are not stored with the sweeps.
    pub fn plan(&self, job_settings: &[String]) -> Result<Plan, Error> {
        let mut sweeps = Sweep::read_all(&self.files, &[&self.settings, job_settings].concat())?;
        check_reports(&sweeps, &[])?;
        if !self.sweeps.is_empty() {
            sweeps = only_named(sweeps, &self.sweeps)?;
        }
        sweeps.iter().try_for_each(Sweep::check_nothing_is_hidden)?;
        // A file that the trials of a reused run have made is no input either.
        let outputs =
            [&self.folder].into_iter().chain(&self.reuse).flat_map(|run| crate::files::outputs::read(run));
        Plan::new(sweeps, DataFolder::from_environment(), outputs.collect())
    }
}

/// Checks the sweeps' `report:` blocks, and points at the place of a mistake. They may name each other, and the `others`.
pub fn check_reports(sweeps: &[Sweep], others: &[&SweepInfo]) -> Result<(), Error> {
    let infos = Vec::from_iter(sweeps.iter().map(|sweep| sweep.info(&[])));
    let all = Vec::from_iter(infos.iter().chain(others.iter().copied()));
    for (sweep, info) in sweeps.iter().zip(&infos) {
        cutsweep_results::check_report(info, &all).map_err(|error| {
            let unknown = error
                .unknown
                .as_ref()
                .map(|(word, allowed)| (word.as_str(), allowed.iter().map(String::as_str).collect()));
            sweep.report_error(error.item, error.key.as_deref(), &error.message, unknown)
        })?;
    }
    Ok(())
}
