//! The Parquet files.

use std::fs::{File, Permissions};
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use cutsweep_model::columns::{LEADING, is_fixed};
use cutsweep_model::{Column, SweepInfo, Type};
use indexmap::IndexSet;
use polars_core::prelude::{CompatLevel, DataFrame, PolarsResult, SchemaExt};
use polars_io::prelude::{KeyValueMetadata, ParquetCompression, ParquetReader, ParquetWriter, SerReader};
use polars_lazy::prelude::IntoLazy;

use crate::column::{Schema, has_values, stack, type_of, value_at};
use crate::query::{self, ROW};
use crate::tables::{LAYER_KEYS, STEP_KEYS, fixed_schema, later_columns, rows_of_sweep};
use crate::{Error, Result, Tables};

/// The table of trials, in a run's folder.
pub const RESULTS_FILE: &str = "results.parquet";
const LAYERS_FILE: &str = "layers.parquet";
const STEPS_FILE: &str = "steps.parquet";
const FORMAT: u32 = 1;
const FORMAT_KEY: &str = "cutsweep.format";
const SWEEPS_KEY: &str = "cutsweep.sweeps";

/// Replaces `path` at once, so that a reader sees the old file or the new one.
pub(crate) fn replace(
    path: &Path,
    write: impl FnOnce(&mut BufWriter<&File>) -> io::Result<()>,
) -> Result<()> {
    let attempt = || {
        let folder = path.parent().unwrap_or(path);
        std::fs::create_dir_all(folder)?;
        // The umask applies, as for any new file.
        let file = tempfile::Builder::new()
            .prefix(".partial-")
            .permissions(Permissions::from_mode(0o666))
            .tempfile_in(folder)?;
        let mut writer = BufWriter::new(file.as_file());
        write(&mut writer)?;
        writer.flush()?;
        drop(writer);
        file.persist(path).map(drop).map_err(|error| error.error)
    };
    attempt().map_err(|error| Error::Write(path.to_owned(), error))
}

/// A table, and the sweeps that its file describes.
struct Stored {
    frame: DataFrame,
    sweeps: Vec<SweepInfo>,
}

fn read_parquet(path: &Path) -> Result<Stored> {
    let fail = |cause: String| Error::Input(path.to_owned(), cause);
    let unreadable = |error: &dyn std::error::Error| fail(format!("cannot be read as Parquet: {error}"));
    let mut reader = ParquetReader::new(File::open(path).map_err(|error| fail(error.to_string()))?);
    let metadata = reader
        .get_metadata()
        .map_err(|error| unreadable(&error))?
        .key_value_metadata()
        .clone()
        .unwrap_or_default();
    let value = |key: &str| metadata.iter().find(|pair| pair.key == key)?.value.as_deref();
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
    for column in frame.columns() {
        let (name, dtype) = (column.name(), column.dtype());
        if name.starts_with('\0') {
            return Err(fail("has a column whose name starts with a zero byte".to_owned()));
        }
        let unknown = || fail(format!("the column `{name}` has the type {dtype}, which results never have"));
        schema.insert(name.to_string(), type_of(column).ok_or_else(unknown)?);
    }
    if schema.get("trial_id") != Some(&Type::Text) {
        return Err(fail("has no text column `trial_id`, so it does not hold cutsweep's results".to_owned()));
    }
    Ok(Stored { frame: stack([&frame], &schema)?, sweeps })
}

impl Tables {
    /// Reads a folder's Parquet files, or one such file. `results.parquet` brings
    /// the layers and steps beside it; a file of layers gives no trials.
    pub fn read(path: &Path) -> Result<Self> {
        let path = if path.is_dir() { path.join(RESULTS_FILE) } else { path.to_owned() };
        let Stored { frame, mut sweeps } = read_parquet(&path)?;
        let empty = |columns: &[(&str, Type)]| stack([], &fixed_schema(columns));
        let is_text = |name| {
            frame.column(name).is_ok_and(|column| column.dtype().is_string() && column.null_count() == 0)
        };
        if !is_text("sweep") || !is_text("status") {
            if frame.column("depth").is_err() {
                return Err(Error::Input(path, "lacks the text columns `sweep` and `status`".to_owned()));
            }
            return Ok(Self {
                sweeps: Vec::new(),
                trials: empty(&LEADING)?,
                layers: frame,
                steps: empty(&STEP_KEYS)?,
            });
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
                sweeps.push(guess_sweep(name, &frame)?);
            }
        }
        let beside = |name, keys| -> Result<DataFrame> {
            let file = path.with_file_name(name);
            Ok(if path.ends_with(RESULTS_FILE) && file.exists() {
                read_parquet(&file)?.frame
            } else {
                empty(keys)?
            })
        };
        let (layers, steps) = (beside(LAYERS_FILE, &LAYER_KEYS[..])?, beside(STEPS_FILE, &STEP_KEYS[..])?);
        Ok(Self { sweeps, trials: frame, layers, steps })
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

/// Describes a sweep whose file another tool wrote again without its metadata. Parameters
/// come before metrics, so they end where the columns so far tell all its trials apart.
fn guess_sweep(name: &str, trials: &DataFrame) -> Result<SweepInfo> {
    let later = later_columns(trials);
    let rows = rows_of_sweep(trials, name)?;
    let mut columns = Vec::new();
    for column in rows.columns() {
        let name = column.name().as_str();
        if has_values(column) && !is_fixed(name) && later.iter().all(|(later, _)| later != name) {
            columns.push(Column { declared: type_of(column), ..Column::named(name) });
        }
    }
    let rows = query::numbered(rows)?;
    let mut axes = Vec::new();
    for column in &columns {
        let mut keys: Vec<&str> = axes.iter().map(String::as_str).collect();
        keys.extend(rows.column("seed").is_ok().then_some("seed"));
        let is_repeat = query::column(ROW).neq(query::first_alike(&keys)?);
        if query::count(rows.clone().lazy(), is_repeat.sum())? == 0 {
            break;
        }
        axes.push(column.name.clone());
    }
    let pipeline = value_at(&rows, "pipeline", 0).map(|name| name.spelled()).unwrap_or_default();
    Ok(SweepInfo {
        name: name.to_owned(),
        pipeline,
        metrics: columns.split_off(axes.len()),
        parameters: columns,
        axes,
        ..SweepInfo::default()
    })
}
