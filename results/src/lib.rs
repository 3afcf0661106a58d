//! Records to Polars frames, and frames to Parquet files, exports and reports.
//!
//! A [`Feed`] takes one sweep's records as they are committed, and gives its [`SweepFrames`]. Reports are
//! lazy queries on those. Files and exports have all sweeps together, as [`Tables`].

// A part of the `cutsweep` binary, with no API for other programs.
#![doc(hidden)]

mod column;
mod document;
mod explore;
mod export;
mod feed;
mod files;
mod import;
mod merge;
mod query;
mod report;
mod rewritten;
mod tables;
mod threads;

use std::path::{Path, PathBuf};

use cutsweep_model::SweepInfo;
pub use document::{content_policy, live_document};
pub use explore::{Columns, Progress, Query, QueryError, Selected, Trial};
pub use export::{Format, TableName};
pub use feed::Feed;
pub use files::{PARQUET_FILES, RESULTS_FILE, is_parquet};
pub use merge::{Conflict, merge};
use polars_core::prelude::DataFrame;
pub use report::{
    Best, Report, SpecError, Table, best, check_report, make_report, report_schema, title, write_report,
};
pub use rewritten::Describe;
pub use tables::Tables;

/// The results of one sweep, with the columns and types that it has alone.
#[derive(Clone)]
pub struct SweepFrames {
    /// The sweep, with every metric that its trials gave.
    pub info: SweepInfo,
    /// One row for each trial.
    trials: DataFrame,
    /// One row for each layer of each search.
    layers: DataFrame,
    /// One row for each step of each curve.
    steps: DataFrame,
}

/// Writes the Parquet files and the report.
pub fn write_files(sweeps: &[SweepFrames], folder: &Path) -> Result<Report> {
    // Parquet is written a row group at a time, and so adds little to the report's memory.
    let parquet = || Tables::of(sweeps)?.write_parquet(folder);
    let (written, report) = threads::at_once(parquet, || write_report(sweeps, folder));
    written.and(report)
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
