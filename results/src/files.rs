//! The Parquet files.

use std::fs::{File, Permissions};
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use indexmap::IndexMap;
use polars::prelude::{
    DataFrame, KeyValueMetadata, ParquetCompression, ParquetReader, ParquetWriter, SerReader,
};

use crate::{Error, Result, Results, SweepInfo, Type, frames};

pub(crate) const RESULTS_FILE: &str = "results.parquet";
pub(crate) const LAYERS_FILE: &str = "layers.parquet";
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
pub(crate) struct Stored {
    pub frame: DataFrame,
    pub sweeps: Vec<SweepInfo>,
}

pub(crate) fn read_parquet(path: &Path) -> Result<Stored> {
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
    let frame = reader.finish().map_err(|error| unreadable(&error))?;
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
    /// Reads the Parquet files in a run's folder.
    pub fn read(folder: &Path) -> Result<Self> {
        let Stored { frame: trials, sweeps } = read_parquet(&folder.join(RESULTS_FILE))?;
        Ok(Self { sweeps, trials, layers: read_parquet(&folder.join(LAYERS_FILE))?.frame })
    }

    /// Writes `results.parquet` and `layers.parquet`.
    pub fn write_parquet(&self, folder: &Path) -> Result<()> {
        let format = (FORMAT_KEY.to_owned(), FORMAT.to_string());
        let sweeps =
            (SWEEPS_KEY.to_owned(), serde_json::to_string(&self.sweeps).expect("a sweep is plain data"));
        // The layers go first, so that a trial in the results always has its layers.
        for (name, frame, metadata) in [
            (LAYERS_FILE, &self.layers, vec![format.clone()]),
            (RESULTS_FILE, &self.trials, vec![format, sweeps]),
        ] {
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
