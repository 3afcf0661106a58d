//! Between SQLite's columns and the model's types. What cannot be decoded is damage, and never an empty value.

use std::fmt::Display;
use std::time::Duration;

use cutsweep_model::{Ending, Gpus, Limits, Resources, Status, StopRule, TrialId, Values};
use rusqlite::{Error, Result, Row};
use serde::de::DeserializeOwned;

/// The columns that [`ending`] reads.
pub(crate) const ENDING: &str = "status, attempts, time_limit_millis, memory_limit_bytes, cpus, is_marked_for_rerun, cpu_time_limit_millis, stop_rule";

/// The columns that say how an attempt went.
pub(crate) const RESULT: &str = "status, attempts, time_limit_millis, cpu_time_limit_millis, memory_limit_bytes, cpus, \
    wall_seconds, cpu_seconds, peak_memory_bytes, started_at_micros, accounting, host, cpu_model, version, \
    error, metrics, layers, steps, log";

pub(crate) fn damaged(what: impl Display, cause: impl Display) -> Error {
    Error::FromSqlConversionFailure(0, rusqlite::types::Type::Text, format!("{what}: {cause}").into())
}

/// SQLite's integers are signed.
pub(crate) fn signed(number: u64) -> i64 {
    number.try_into().unwrap_or(i64::MAX)
}

pub(crate) fn unsigned(row: &Row, column: usize) -> Result<Option<u64>> {
    Ok(row.get::<_, Option<i64>>(column)?.map(i64::unsigned_abs))
}

/// Empty for NULL.
pub(crate) fn text<'a>(row: &'a Row, column: usize) -> Result<&'a str> {
    Ok(row.get_ref(column)?.as_str_or_null()?.unwrap_or_default())
}

/// A trial with no result has NULL.
pub(crate) fn status(row: &Row, column: usize) -> Result<Status> {
    match text(row, column)? {
        "" => Ok(Status::Pending),
        word => Status::from_word(word).ok_or_else(|| damaged("a result's status", word)),
    }
}

/// Reads the columns of [`ENDING`], from `first` on.
pub(crate) fn ending(row: &Row, first: usize) -> Result<Ending> {
    let cpus = row.get::<_, Option<u32>>(first + 4)?.unwrap_or(1);
    let resources = Resources { cpus, gpus: Gpus::NONE, memory: unsigned(row, first + 3)? };
    let time = unsigned(row, first + 2)?.map(Duration::from_millis);
    let cpu_time = unsigned(row, first + 6)?.map(Duration::from_millis);
    let stop_rule = row.get::<_, Option<u32>>(first + 7)?.map(StopRule);
    Ok(Ending {
        status: status(row, first)?,
        attempts: row.get(first + 1)?,
        limits: Limits { resources, time, cpu_time, stop_rule, ..Limits::default() },
        is_marked_for_rerun: row.get(first + 5)?,
    })
}

/// `what` is such as "parameters".
pub(crate) fn values(row: &Row, column: usize, what: &str, trial: TrialId) -> Result<Values> {
    Values::decode(text(row, column)?).map_err(|cause| damaged(format!("the {what} of trial {trial}"), cause))
}

pub(crate) fn rows_of_values(row: &Row, column: usize, what: &str, trial: TrialId) -> Result<Vec<Values>> {
    Values::decode_rows(text(row, column)?)
        .map_err(|cause| damaged(format!("the {what} of trial {trial}"), cause))
}

pub(crate) fn json<T: DeserializeOwned>(row: &Row, column: usize, what: impl Display) -> Result<T> {
    serde_json::from_str(text(row, column)?).map_err(|cause| damaged(what, cause))
}
