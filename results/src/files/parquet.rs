//! The Parquet files.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;

use cutsweep_model::columns::{DEPTH, LEADING};
use cutsweep_model::{SweepInfo, Type};
use indexmap::IndexSet;
use polars_core::prelude::{Column, CompatLevel, DataFrame, PolarsResult, SchemaExt};
use polars_io::prelude::{KeyValueMetadata, ParquetCompression, ParquetReader, ParquetWriter, SerReader};
use polars_parquet::read::FileMetadata;

use super::replace;
use crate::column::{InternalColumn, Schema, column_names, stack, type_of};
use crate::files::import::infer;
use crate::files::tables::{LAYER_KEYS, STEP_KEYS, fixed_schema};
use crate::{Error, Result, Tables};

/// The table of trials, in a run's folder.
pub const RESULTS_FILE: &str = "results.parquet";
const LAYERS_FILE: &str = "layers.parquet";
const STEPS_FILE: &str = "steps.parquet";
/// All the Parquet files that a folder of results may have.
pub const PARQUET_FILES: [&str; 3] = [RESULTS_FILE, LAYERS_FILE, STEPS_FILE];
const FORMAT: u32 = 1;
const FORMAT_KEY: &str = "cutsweep.format";
const SWEEPS_KEY: &str = "cutsweep.sweeps";

/// A table, and the sweeps that its file describes.
struct Stored {
    frame: DataFrame,
    sweeps: Vec<SweepInfo>,
}

fn metadata_value<'a>(metadata: &'a FileMetadata, key: &str) -> Option<&'a str> {
    metadata.key_value_metadata().iter().flatten().find(|pair| pair.key == key)?.value.as_deref()
}

fn read_parquet(path: &Path) -> Result<Stored> {
    let fail = |cause: String| Error::Input(path.to_owned(), cause);
    let unreadable = |error: &dyn std::error::Error| fail(format!("cannot be read as Parquet: {error}"));
    let mut reader = ParquetReader::new(File::open(path).map_err(|error| fail(error.to_string()))?);
    let metadata = reader.get_metadata().map_err(|error| unreadable(&error))?.clone();
    let value = |key: &str| metadata_value(&metadata, key);
    if let Some(format) =
        value(FORMAT_KEY).filter(|format| !format.parse().is_ok_and(|format: u32| format <= FORMAT))
    {
        return Err(fail(format!(
            "has format {format}, from a newer cutsweep; this one reads format {FORMAT}"
        )));
    }
    let sweeps =
        value(SWEEPS_KEY).map_or(Ok(Vec::new()), serde_json::from_str).map_err(|error| unreadable(&error))?;
    // Polars panics on damaged pages, and on types that this build of it lacks.
    let read = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| reader.finish()));
    let frame = read
        .map_err(|_| fail("is damaged, or has a column of a type that results never have".to_owned()))?
        .map_err(|error| unreadable(&error))?;
    // Other tools may have written the file again, with narrower types.
    let mut schema = Schema::new();
    let mut columns = Vec::new();
    for column in frame.columns() {
        let (name, dtype) = (column.name(), column.dtype());
        let unknown = || fail(format!("the column `{name}` has the type {dtype}, which results never have"));
        schema.insert(name.to_string(), type_of(column).ok_or_else(unknown)?);
        columns.push(with_doubles(column));
    }
    Ok(Stored { frame: stack([&DataFrame::new(frame.height(), columns)?], &schema)?, sweeps })
}

/// Widens floats through their text, so that 0.001 equals the 0.001 of other files, and not 0.0010000000474974513.
fn with_doubles(column: &Column) -> Column {
    let Ok(singles) = column.f32() else { return column.clone() };
    let doubles = singles.iter().map(|single| single?.to_string().parse::<f64>().ok());
    Column::new(column.name().clone(), doubles.collect::<Vec<_>>())
}

/// Whether the file starts as Parquet does. One that cannot be read counts, so that its reader says why.
pub fn is_parquet(path: &Path) -> bool {
    let mut start = Vec::new();
    File::open(path).and_then(|file| file.take(4).read_to_end(&mut start)).is_err() || start == b"PAR1"
}

/// Fails if the folder has a Parquet file of results' names that another program wrote.
pub fn check_parquet_is_ours(folder: &Path) -> Result<()> {
    let is_ours = |path: &Path| {
        let mut reader = ParquetReader::new(File::open(path).ok()?);
        metadata_value(reader.get_metadata().ok()?, FORMAT_KEY).map(drop)
    };
    let mut files = PARQUET_FILES.into_iter().map(|name| folder.join(name));
    files
        .find(|file| file.is_file() && is_ours(file).is_none())
        .map_or(Ok(()), |file| Err(Error::NotOurs(file)))
}

impl Tables {
    /// Reads a folder's Parquet files, or one such file. `results.parquet` brings
    /// the layers and steps beside it; a file of layers or of steps gives no trials.
    /// `builtins` describe the built-in pipelines, for a file that has lost its metadata.
    pub fn read(path: &Path, builtins: &[SweepInfo]) -> Result<Self> {
        let path = if path.is_dir() { path.join(RESULTS_FILE) } else { path.to_owned() };
        let Stored { frame, sweeps } = read_parquet(&path)?;
        let mut tables = Self::of_frame(&path, frame, sweeps, builtins)?;
        for (name, frame) in [(LAYERS_FILE, &mut tables.layers), (STEPS_FILE, &mut tables.steps)] {
            let file = path.with_file_name(name);
            if path.ends_with(RESULTS_FILE) && file.exists() {
                *frame = own_columns(&file, read_parquet(&file)?.frame)?;
            }
        }
        Ok(tables)
    }

    /// Builds the tables from one file's frame, and from the sweeps that the file describes.
    pub(crate) fn of_frame(
        path: &Path,
        frame: DataFrame,
        mut sweeps: Vec<SweepInfo>,
        builtins: &[SweepInfo],
    ) -> Result<Self> {
        let fail = |cause: String| Error::Input(path.to_owned(), cause);
        let empty = |columns: &[(&str, Type)]| stack([], &fixed_schema(columns));
        let trials = empty(&LEADING)?;
        let layers = empty(&LAYER_KEYS)?;
        let steps = empty(&STEP_KEYS)?;
        let mut tables = Self { sweeps: Vec::new(), trials, layers, steps };
        let mut frame = own_columns(path, frame)?;
        let has = |name: &str| frame.column(name).is_ok();
        if !has("sweep") && !has("status") && !has("pipeline") {
            // A curve's step may be called `depth` too, but only layers have a pipeline's usual metrics as well.
            let mut usual =
                builtins.iter().flat_map(|builtin| &builtin.rules).flat_map(|rules| &rules.report.layers);
            let are_layers = has(DEPTH) && usual.any(|metric| has(metric));
            *(if are_layers { &mut tables.layers } else { &mut tables.steps }) = frame;
            return Ok(tables);
        }
        if sweeps.is_empty() {
            infer::conform(&mut frame, builtins).map_err(fail)?;
        }
        let is_text = |name| {
            frame.column(name).is_ok_and(|column| column.dtype().is_string() && column.null_count() == 0)
        };
        if !is_text("sweep") || !is_text("status") {
            return Err(fail("lacks the text columns `sweep` and `status`".to_owned()));
        }
        let mut names = IndexSet::new();
        for name in frame.column("sweep")?.str()?.iter().flatten() {
            // Hashing each of a million names would delay the page.
            if names.last() != Some(&name) {
                names.insert(name);
            }
        }
        sweeps.retain(|sweep| names.contains(sweep.name.as_str()));
        for name in names {
            if !sweeps.iter().any(|sweep| sweep.name == name) {
                sweeps.push(infer::guess_sweep(name, &frame, builtins)?);
            }
        }
        Ok(Self { sweeps, trials: frame, ..tables })
    }

    /// Writes `results.parquet`, `layers.parquet` and, if some sweep has curves, `steps.parquet`.
    pub fn write_parquet(&self, folder: &Path) -> Result<()> {
        let format = (FORMAT_KEY.to_owned(), FORMAT.to_string());
        let sweeps =
            (SWEEPS_KEY.to_owned(), serde_json::to_string(&self.sweeps).expect("a sweep is plain data"));
        let has_steps = self.steps.width() > STEP_KEYS.len() || folder.join(STEPS_FILE).exists();
        let steps = has_steps.then(|| (STEPS_FILE, &self.steps, vec![format.clone()]));
        // The results go last, so that a trial in them always has its layers and its steps.
        for (name, frame, mut metadata) in steps.into_iter().chain([
            (LAYERS_FILE, &self.layers, vec![format.clone()]),
            (RESULTS_FILE, &self.trials, vec![format, sweeps]),
        ]) {
            // Polars would declare text as string views, which much of pyarrow and pandas cannot work with.
            let schema = polars_parquet::write::schema_to_metadata_key(
                &frame.schema().to_arrow(CompatLevel::oldest()),
            );
            metadata.push((schema.key, schema.value.unwrap_or_default()));
            replace(&folder.join(name), |file| {
                write_rows(frame, metadata, &mut *file).map_err(io::Error::other)?;
                file.flush()?;
                file.get_ref().sync_data()
            })?;
        }
        Ok(())
    }
}

/// A row group at a time, as Polars would first copy the whole frame.
fn write_rows(frame: &DataFrame, metadata: Vec<(String, String)>, file: impl Write) -> PolarsResult<()> {
    const ROW_GROUP: usize = 1 << 16;
    let mut writer = ParquetWriter::new(file)
        .with_compression(ParquetCompression::Snappy)
        .with_key_value_metadata(Some(KeyValueMetadata::from_static(metadata)))
        .set_parallel(false)
        .batched(frame.schema())?;
    for start in (0..frame.height()).step_by(ROW_GROUP) {
        writer.write_batch(frame.slice(start as i64, ROW_GROUP).rechunk_mut())?;
    }
    writer.finish().map(drop)
}

/// Drops the index that pandas adds. Fails if the table does not hold results.
fn own_columns(path: &Path, frame: DataFrame) -> Result<DataFrame> {
    let fail = |cause: &str| Err(Error::Input(path.to_owned(), cause.to_owned()));
    let mut names: Vec<&str> = column_names(&frame).collect();
    if names.iter().any(|name| InternalColumn::is_reserved(name)) {
        return fail("has a column whose name starts with a zero byte");
    }
    if frame.column("trial_id").ok().and_then(type_of) != Some(Type::Text) {
        return fail("has no text column `trial_id`, so it does not hold cutsweep's results");
    }
    names.retain(|name| !name.starts_with("__index_level_") && !name.starts_with("Unnamed: "));
    Ok(frame.select(names)?)
}
