//! Rows to Polars frames, and frames to Parquet files, exports and reports.

// A part of the `cutsweep` binary, with no API for other programs. Clippy still asks for its docs.
#![cfg_attr(not(clippy), doc(hidden))]

mod cell;
mod collect;
mod export;
mod files;
mod frames;
mod info;
mod merge;
mod own_types;
mod report;

use std::path::PathBuf;

pub use cell::moment;
pub use collect::Collector;
use cutsweep_model::SweepInfo;
pub use export::{Format, TableName};
pub use merge::Conflict;
use polars_core::prelude::DataFrame;
pub use report::{SpecError, Table, check_report, report_schema};

/// The results of some sweeps.
pub struct Results {
    sweeps: Vec<SweepInfo>,
    /// One row for each trial of each sweep.
    trials: DataFrame,
    /// One row for each layer of each search.
    layers: DataFrame,
}

impl Results {
    /// The warnings about each sweep's results, with its name.
    pub fn warnings(&self) -> impl Iterator<Item = (&str, &str)> {
        self.sweeps.iter().flat_map(|sweep| sweep.warnings.iter().map(|warning| (&*sweep.name, &**warning)))
    }
}

/// Why results cannot be read, combined or written.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// A file that was given cannot be used.
    #[error("{}: {}", .0.display(), .1)]
    Input(PathBuf, String),
    /// A file cannot be written.
    #[error("cannot write {}: {}", .0.display(), .1)]
    Write(PathBuf, std::io::Error),
    /// Polars failed.
    #[error("cannot process the results: {0}")]
    Frame(#[from] polars_core::error::PolarsError),
}

type Result<T, E = Error> = std::result::Result<T, E>;
