//! Records to Polars frames, and frames to Parquet files, exports and reports.
//!
//! A [`Feed`] takes one sweep's records as they are committed, and gives its [`SweepFrames`]. Reports are
//! lazy queries on those. Files and exports have all sweeps together, as [`Tables`].

// A part of the `cutsweep` binary, with no API for other programs.
#![doc(hidden)]

mod column;
mod explore;
mod feed;
mod files;
mod query;
mod report;
mod threads;

use std::path::{Path, PathBuf};

use cutsweep_model::SweepInfo;
pub use explore::{Columns, EmbeddedSweep, Progress, Query, QueryError, Selected, Trial, embedded_trials};
pub use feed::Feed;
pub use files::dump::Dump;
pub use files::export::{Format, TableName};
pub use files::merge::{Conflict, merge};
pub use files::ownership::{REPORT_FILE, check_report_is_ours};
pub use files::parquet::{PARQUET_FILES, RESULTS_FILE, check_parquet_is_ours, is_parquet};
pub use files::tables::Tables;
pub use files::write_text;
use polars_core::prelude::DataFrame;
pub use report::{
    Best, BestTrial, Change, Contents, Difference, Report, SpecError, Table, best, check_report, diff,
    make_report, report_schema, title, write_report,
};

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

/// Writes the page that shows a report of these sweeps into a folder.
pub type WritePage = fn(&Report, &[SweepFrames], &Path) -> Result<()>;

/// Writes the Parquet files and the report.
pub fn write_files(sweeps: &[SweepFrames], folder: &Path, write_page: WritePage) -> Result<Report> {
    // Parquet is written a row group at a time, and so adds little to the report's memory.
    let parquet = || Tables::of(sweeps)?.write_parquet(folder);
    let (written, report) = threads::at_once(parquet, || write_report(sweeps, folder, write_page));
    written.and(report)
}

/// Why results cannot be read, combined or written.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{}: {}", .0.display(), .1)]
    Input(PathBuf, String),
    #[error("cannot write {}: {}", .0.display(), .1)]
    Write(PathBuf, std::io::Error),
    #[error("{} was not written by cutsweep, and would be overwritten; move it, or choose another folder", .0.display())]
    NotOurs(PathBuf),
    #[error("cannot process the results: {0}")]
    Frame(#[from] polars_core::error::PolarsError),
}

pub type Result<T, E = Error> = std::result::Result<T, E>;
