//! A delivery on its way to the coordinator, as a stream of pieces.

use std::fs::{File, Permissions};
use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Component, Path, PathBuf};

use cutsweep_model::time::{micros, moment};
use rustix::fs::{Advice, fadvise};

use crate::file_piece::Form;
use crate::layout::{Layout, create_folder, remove};
use crate::{FilePiece, path_bytes, path_of};

/// Small enough for a heartbeat to get through between two pieces.
const PIECE_BYTES: u64 = 256 << 10;
/// The disk starts on a file whenever so much more has come, so that little is left to wait for at its end.
const WRITE_BACK_BYTES: u64 = 16 << 20;

/// Gives `send` the pieces of one entry of the delivery in `folder`, until it says false.
pub fn cut(
    delivery: &str,
    folder: &Path,
    name: &Path,
    mut send: impl FnMut(FilePiece) -> bool,
) -> io::Result<()> {
    let path = folder.join(name);
    let file = path.symlink_metadata()?;
    let piece = |form: Form, data| FilePiece {
        delivery: delivery.to_owned(),
        path: path_bytes(name),
        form: form.into(),
        mode: file.mode(),
        modified_at_micros: file.modified().map_or(0, micros),
        data,
        hash: Vec::new(),
    };
    if file.is_dir() {
        send(piece(Form::Folder, Vec::new()));
    } else if file.is_symlink() {
        send(piece(Form::Link, path_bytes(&path.read_link()?)));
    } else if file.is_file() {
        let (mut contents, mut hasher) = (File::open(&path)?, blake3::Hasher::new());
        loop {
            let mut data = Vec::with_capacity(file.len().min(PIECE_BYTES) as usize + 1);
            let is_last = (&mut contents).take(PIECE_BYTES).read_to_end(&mut data)? < PIECE_BYTES as usize;
            hasher.update(&data);
            let hash = if is_last { hasher.finalize().as_bytes().to_vec() } else { Vec::new() };
            if !send(FilePiece { hash, ..piece(Form::File, data) }) || is_last {
                break;
            }
        }
    }
    Ok(())
}

/// Writes the pieces of one stream. What the sender is at fault for gives [`ErrorKind::InvalidData`].
pub struct Receiver {
    layout: Layout,
    /// The file whose last piece has yet to come.
    open: Option<(PathBuf, File, blake3::Hasher)>,
}

fn invalid(cause: &str) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, cause)
}

impl Receiver {
    pub fn new(layout: Layout) -> Self {
        Self { layout, open: None }
    }

    pub fn take(&mut self, piece: &FilePiece) -> io::Result<()> {
        let (folder, name) = (self.layout.delivery(&piece.delivery)?, path_of(&piece.path));
        let path = folder.join(name);
        match &self.open {
            Some((open, ..)) if *open == path => return self.append(piece),
            Some(_) => return Err(invalid("a file was cut short")),
            None => {}
        }
        create_folder(&folder)?;
        let is_real_folder =
            |above: &Path| folder.join(above).symlink_metadata().is_ok_and(|file| file.is_dir());
        let stays_inside = name.components().all(|part| matches!(part, Component::Normal(_)));
        if name.file_name().is_none() || !stays_inside || !name.ancestors().skip(1).all(is_real_folder) {
            return Err(invalid("a file's name leads out of its folder"));
        }
        if piece.form() == Form::Folder && is_real_folder(name) {
            return Ok(());
        }
        // A stream that broke may have left it.
        remove(&path)?;
        match piece.form() {
            Form::Folder => std::fs::create_dir(&path),
            Form::Link => std::os::unix::fs::symlink(path_of(&piece.data), &path),
            Form::File => {
                self.open = Some((path.clone(), File::create_new(&path)?, blake3::Hasher::new()));
                self.append(piece)
            }
        }
    }

    fn append(&mut self, piece: &FilePiece) -> io::Result<()> {
        let Some((_, file, hasher)) = &mut self.open else { return Ok(()) };
        hasher.update(&piece.data);
        file.write_all(&piece.data)?;
        if piece.hash.is_empty() {
            if hasher.count() % WRITE_BACK_BYTES == 0 {
                // On Linux this starts the writing, and does not wait for it.
                let _ = fadvise(&*file, 0, None, Advice::DontNeed);
            }
            return Ok(());
        } else if hasher.finalize().as_slice() != piece.hash {
            return Err(invalid("a file was damaged on its way"));
        }
        file.set_modified(moment(piece.modified_at_micros))?;
        file.set_permissions(Permissions::from_mode(piece.mode & 0o777 | 0o400))?;
        file.sync_data()?;
        self.open = None;
        Ok(())
    }

    pub fn finish(self) -> io::Result<()> {
        if self.open.is_some() { Err(invalid("a file was cut short")) } else { Ok(()) }
    }
}

/// Half a file must not pass for a checkpoint, or fill the disk.
impl Drop for Receiver {
    fn drop(&mut self) {
        if let Some((path, ..)) = &self.open {
            let _ = std::fs::remove_file(path);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_whole_files_within_the_delivery_are_kept() {
        let run = tempfile::tempdir().unwrap();
        let layout = Layout(run.path().to_owned());
        std::fs::create_dir(layout.scratch()).unwrap();
        let piece = |path: &str, form: Form, data: &[u8], whole: &[u8]| FilePiece {
            delivery: "one".to_owned(),
            path: path.into(),
            form: form.into(),
            data: data.to_vec(),
            hash: blake3::hash(whole).as_bytes().to_vec(),
            ..FilePiece::default()
        };
        let receive =
            |piece: FilePiece| Receiver::new(layout.clone()).take(&piece).map_err(|error| error.kind());
        assert_eq!(receive(piece("up", Form::Link, b"../..", b"")), Ok(()));
        assert_eq!(receive(piece("cuts.lp", Form::File, b"End", b"End")), Ok(()));
        for bad in [
            piece("../../run.db", Form::File, b"", b""),
            piece("up/run.db", Form::File, b"", b""),
            piece(run.path().join("run.db").to_str().unwrap(), Form::File, b"", b""),
            piece("short.lp", Form::File, b"En", b"End"),
            FilePiece { delivery: "../..".to_owned(), ..piece("run.db", Form::File, b"", b"") },
        ] {
            assert_eq!(receive(bad), Err(ErrorKind::InvalidData));
        }
        layout.accept("one", "ab").unwrap();
        let kept = crate::layout::written_files(&run.path().join("trials/ab")).unwrap();
        assert_eq!(Vec::from_iter(kept.iter().map(|file| file.0.to_str().unwrap())), ["cuts.lp"]);
        assert!(!run.path().join("run.db").exists());
    }
}
