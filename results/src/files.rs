//! The Parquet files.

use std::fs::{File, Permissions};
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use crate::info::PolarsType;
use polars_io::prelude::{KeyValueMetadata, ParquetCompression, ParquetReader, ParquetWriter, SerReader};
use cutsweep_model::columns::{LEADING, is_fixed};
use cutsweep_model::{Column, SweepInfo, Type};
use indexmap::{IndexMap, IndexSet};
use polars_core::prelude::{CompatLevel, DataFrame, SchemaExt};

use crate::cell::Cell;
use crate::frames::{group_numbers, rows_of_sweep};
use crate::info::{ACCOUNTING, GIVING_WAY};
use crate::{Error, Result, Results, frames};

const RESULTS_FILE: &str = "results.parquet";
const LAYERS_FILE: &str = "layers.parquet";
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
    let typed = frame.columns().iter().map(|column| {
        let unknown = || {
            fail(format!(
                "the column `{}` has the type {}, which results never have",
                column.name(),
                column.dtype()
            ))
        };
        Ok((column.name().to_string(), Type::of(column.dtype()).ok_or_else(unknown)?))
    });
    let schema: IndexMap<String, Type> = typed.collect::<Result<_>>()?;
    if schema.get("trial_id") != Some(&Type::Text) {
        return Err(fail("has no text column `trial_id`, so it does not hold cutsweep's results".to_owned()));
    }
    Ok(Stored { frame: frames::stack([frame], &schema)?, sweeps })
}

impl Results {
    /// Reads a folder's Parquet files, or one such file. `results.parquet` brings
    /// the `layers.parquet` beside it; a file of layers gives no trials.
    pub fn read(path: &Path) -> Result<Self> {
        let path = if path.is_dir() { path.join(RESULTS_FILE) } else { path.to_owned() };
        let Stored { frame, mut sweeps } = read_parquet(&path)?;
        let empty = |columns: &[(&str, Type)]| {
            frames::stack([], &columns.iter().map(|column| (column.0.to_owned(), column.1)).collect())
        };
        let is_text = |name| {
            frame.column(name).is_ok_and(|column| column.dtype().is_string() && column.null_count() == 0)
        };
        if !is_text("sweep") || !is_text("status") {
            if frame.column("depth").is_err() {
                return Err(Error::Input(path, "lacks the text columns `sweep` and `status`".to_owned()));
            }
            return Ok(Self { sweeps: Vec::new(), trials: empty(&LEADING)?, layers: frame });
        }
        let names: IndexSet<&str> = frame.column("sweep")?.str()?.iter().flatten().collect();
        sweeps.retain(|sweep| names.contains(sweep.name.as_str()));
        for name in names {
            if !sweeps.iter().any(|sweep| sweep.name == name) {
                sweeps.push(guess_sweep(name, &frame)?);
            }
        }
        let beside = Some(path.with_file_name(LAYERS_FILE))
            .filter(|beside| path.ends_with(RESULTS_FILE) && beside.exists());
        let layers = match beside {
            Some(beside) => read_parquet(&beside)?.frame,
            None => empty(&[("trial_id", Type::Text), ("depth", Type::Integer)])?,
        };
        Ok(Self { sweeps, trials: frame, layers })
    }

    /// Writes `results.parquet` and `layers.parquet`.
    pub fn write_parquet(&self, folder: &Path) -> Result<()> {
        let format = (FORMAT_KEY.to_owned(), FORMAT.to_string());
        let sweeps =
            (SWEEPS_KEY.to_owned(), serde_json::to_string(&self.sweeps).expect("a sweep is plain data"));
        // The layers go first, so that a trial in the results always has its layers.
        for (name, frame, mut metadata) in [
            (LAYERS_FILE, &self.layers, vec![format.clone()]),
            (RESULTS_FILE, &self.trials, vec![format, sweeps]),
        ] {
            // Polars would declare text as string views, which much of pyarrow and pandas cannot work with.
            let schema = polars_parquet::write::schema_to_metadata_key(
                &frame.schema().to_arrow(CompatLevel::oldest()),
            );
            metadata.push((schema.key, schema.value.unwrap_or_default()));
            replace(&folder.join(name), |file| {
                ParquetWriter::new(&mut *file)
                    .with_compression(ParquetCompression::Snappy)
                    .with_row_group_size(Some(1 << 16))
                    .with_key_value_metadata(Some(KeyValueMetadata::from_static(metadata)))
                    .set_parallel(false)
                    .finish(&mut frame.clone())
                    .map_err(io::Error::other)?;
                file.flush()?;
                file.get_ref().sync_data()
            })?;
        }
        Ok(())
    }
}

/// Describes a sweep whose file another tool wrote again without its metadata. Parameters
/// come before metrics, so they end where the columns so far tell all its trials apart.
fn guess_sweep(name: &str, trials: &DataFrame) -> Result<SweepInfo> {
    let rows = rows_of_sweep(trials, name)?;
    let is_later_column = |name: &str| {
        name.trim_start_matches(GIVING_WAY) == ACCOUNTING
            && rows.get_column_index(name) > rows.get_column_index("version")
    };
    let own = rows
        .columns()
        .iter()
        .filter(|column| !is_fixed(column.name()) && !is_later_column(column.name()))
        .filter(|column| column.null_count() < column.len());
    let mut columns: Vec<Column> = own
        .map(|column| Column { name: column.name().to_string(), declared: Type::of(column.dtype()) })
        .collect();
    let mut keys = vec!["seed"];
    for column in &columns {
        if group_numbers(&rows, &keys)?.last().is_none_or(|&last| last as usize + 1 == rows.height()) {
            break;
        }
        keys.push(&column.name);
    }
    let axes: Vec<String> = keys[1..].iter().map(|&key| key.to_owned()).collect();
    let pipeline = rows.column("pipeline").map(|column| Cell::at(column, 0).to_string()).unwrap_or_default();
    Ok(SweepInfo {
        name: name.to_owned(),
        pipeline,
        metrics: columns.split_off(axes.len()),
        parameters: columns,
        axes,
        ..SweepInfo::default()
    })
}
