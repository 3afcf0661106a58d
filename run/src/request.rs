//! What `run` and `plan` are asked for.

use std::path::PathBuf;

use cutsweep_model::Retry;
use cutsweep_pipelines::DataFolder;
use cutsweep_sweeps::{Error, Plan, Sweep};

pub struct Request {
    pub files: Vec<PathBuf>,
    pub folder: PathBuf,
    /// The arguments of `--set`.
    pub settings: Vec<String>,
    pub retry: Retry,
    /// The arguments of `--rerun`.
    pub rerun: Vec<String>,
    /// The arguments of `--assume`, if results are to be carried over the last edit.
    pub carry_over: Option<Vec<String>>,
}

impl Request {
    /// `job_settings` apply like `settings`, but are not stored with the sweeps.
    pub fn plan(&self, job_settings: &[String]) -> Result<Plan, Error> {
        let sweeps = Sweep::read_all(&self.files, &[&self.settings, job_settings].concat())?;
        for sweep in &sweeps {
            check_report(sweep)?;
        }
        Plan::new(sweeps, DataFolder::from_environment(), crate::files::outputs::read(&self.folder))
    }
}

/// Checks the sweep's `report:` block, and points at the place of a mistake in it.
pub fn check_report(sweep: &Sweep) -> Result<(), Error> {
    cutsweep_results::check_report(&sweep.info(&[])).map_err(|error| {
        let unknown = error
            .unknown
            .as_ref()
            .map(|(word, allowed)| (word.as_str(), allowed.iter().map(String::as_str).collect()));
        sweep.report_error(error.item, error.key.as_deref(), &error.message, unknown)
    })
}
