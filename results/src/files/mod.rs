//! Results as files: Parquet, exports and the way back from them, and merging.

pub(crate) mod dump;
pub(crate) mod export;
mod import;
pub(crate) mod merge;
pub(crate) mod ownership;
pub(crate) mod parquet;
mod records;
pub(crate) mod tables;

use std::fs::{File, Permissions};
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use crate::{Error, Result};

/// Replaces `path` atomically, so that a reader sees the old file or the new one.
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

/// Replaces `path` atomically with this text.
pub fn write_text(path: &Path, text: &str) -> Result<()> {
    replace(path, |file| file.write_all(text.as_bytes()))
}
