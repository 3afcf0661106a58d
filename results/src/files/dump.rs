//! A Parquet file that a trial writes a batch of rows at a time.

use std::fs::File;
use std::io::Seek;
use std::path::PathBuf;

use cutsweep_model::Rows;
use polars_core::prelude::{DataFrame, PolarsResult};
use polars_io::parquet::write::BatchedWriter;
use polars_io::prelude::{KeyValueMetadata, ParquetCompression, ParquetWriter};

use crate::column::build;

const FORMAT_KEY: &str = "cutsweep.dump";
const FORMAT: u32 = 1;

/// The file has no name until it is whole, so a trial that is killed leaves none.
pub struct Dump {
    path: PathBuf,
    unnamed: File,
    writer: BatchedWriter<File>,
}

fn frame(rows: &Rows) -> PolarsResult<DataFrame> {
    let columns = rows.columns().map(|(name, column_type, cells)| build(name, column_type, cells));
    DataFrame::new(rows.height(), columns.collect::<PolarsResult<_>>()?)
}

impl Dump {
    /// An empty file with the columns of `rows`.
    pub fn create(path: PathBuf, rows: &Rows) -> PolarsResult<Self> {
        let unnamed = tempfile::tempfile_in(path.with_file_name(""))?;
        let version = KeyValueMetadata::from_static(vec![(FORMAT_KEY.to_owned(), FORMAT.to_string())]);
        let writer = ParquetWriter::new(unnamed.try_clone()?)
            .with_compression(ParquetCompression::Snappy)
            .with_key_value_metadata(Some(version))
            .set_parallel(false)
            .batched(frame(rows)?.schema())?;
        Ok(Self { path, unnamed, writer })
    }

    pub fn write(&mut self, rows: &Rows) -> PolarsResult<()> {
        self.writer.write_batch(&frame(rows)?)
    }

    pub fn finish(mut self) -> PolarsResult<()> {
        self.writer.finish()?;
        self.unnamed.rewind()?;
        std::io::copy(&mut self.unnamed, &mut File::create(self.path)?)?;
        Ok(())
    }
}
