//! The files of an archive, and the `.tar.gz` that they become. It has no times, owners or order of the machine's.

use std::collections::BTreeMap;
use std::fs::{File, Permissions};
use std::io::{self, Read};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use flate2::Compression;
use flate2::write::GzEncoder;

/// The time of modification of every file, in seconds since 1970: the start of 2000.
pub(super) const MODIFIED: u64 = 946_684_800;

pub(super) enum Contents {
    File(PathBuf),
    Text(String),
}

/// By their paths within the archive.
pub(super) type Entries = BTreeMap<PathBuf, Contents>;

/// Replaces `out` atomically. All entries go below the folder `top`.
pub(super) fn write(entries: &Entries, top: &str, out: &Path) -> Result<()> {
    let failure = || format!("cannot write {}", out.display());
    let folder = std::path::absolute(out)?.with_file_name("");
    std::fs::create_dir_all(&folder).with_context(failure)?;
    let partial = tempfile::Builder::new()
        .prefix(".partial-")
        .permissions(Permissions::from_mode(0o666))
        .tempfile_in(folder)
        .with_context(failure)?;
    let mut archive = tar::Builder::new(GzEncoder::new(partial.as_file(), Compression::default()));
    for (name, contents) in entries {
        append(&mut archive, &Path::new(top).join(name), contents)
            .with_context(|| format!("cannot put {} into {}", name.display(), out.display()))?;
    }
    archive.into_inner().and_then(GzEncoder::finish).and_then(File::sync_all).with_context(failure)?;
    partial.persist(out).with_context(failure).map(drop)
}

fn append(archive: &mut tar::Builder<impl io::Write>, name: &Path, contents: &Contents) -> io::Result<()> {
    let (reader, size, is_program): (Box<dyn Read>, _, _) = match contents {
        Contents::Text(text) => (Box::new(text.as_bytes()), text.len() as u64, false),
        Contents::File(path) => {
            let (file, metadata) = (File::open(path)?, path.metadata()?);
            (Box::new(file), metadata.len(), metadata.permissions().mode() & 0o100 != 0)
        }
    };
    let mut header = tar::Header::new_gnu();
    header.set_size(size);
    header.set_mode(if is_program { 0o755 } else { 0o644 });
    header.set_mtime(MODIFIED);
    header.set_uid(0);
    header.set_gid(0);
    let mut reader = reader.take(size);
    archive.append_data(&mut header, name, &mut reader)?;
    if reader.limit() > 0 { Err(io::Error::other("it has shrunk while it was read")) } else { Ok(()) }
}
