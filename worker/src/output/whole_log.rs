//! All that a trial prints, as one of its files. A log that the store keeps whole makes no file.

use std::fs::File;
use std::io::{self, Write};
use std::path::PathBuf;

use bytesize::ByteSize;
use cutsweep_model::TrialLog;
use cutsweep_proto::layout::{WHOLE_LOG, create_folder};

use super::Secrets;

const MAX_BYTES: usize = 256 << 20;

#[derive(Default)]
pub(crate) struct WholeLog {
    /// `None` once nothing more is to be written.
    folder: Option<PathBuf>,
    file: Option<File>,
    unwritten: String,
    written: usize,
    failure: Option<io::Error>,
}

impl WholeLog {
    pub fn in_folder(folder: PathBuf) -> Self {
        Self { folder: Some(folder), ..Self::default() }
    }

    pub(super) fn push(&mut self, text: &str, secrets: &Secrets) {
        if self.folder.is_none() {
            return;
        }
        self.unwritten.push_str(text);
        // The end may be the start of a secret.
        let held_back = secrets.longest();
        if self.unwritten.len() > TrialLog::KEPT_BYTES + held_back {
            self.write(secrets, held_back);
        }
    }

    pub(super) fn close(&mut self, secrets: &Secrets) -> io::Result<()> {
        if self.file.is_some() || self.unwritten.len() > TrialLog::KEPT_BYTES {
            self.write(secrets, 0);
        }
        std::mem::take(self).failure.map_or(Ok(()), Err)
    }

    fn write(&mut self, secrets: &Secrets, held_back: usize) {
        let Some(folder) = self.folder.take() else { return };
        let mut text = secrets.hide(std::mem::take(&mut self.unwritten));
        self.unwritten = text.split_off(text.floor_char_boundary(text.len().saturating_sub(held_back)));
        self.written += text.len();
        let is_full = self.written >= MAX_BYTES;
        if is_full {
            text += &format!("\n[this file ends here, at the limit of {}]\n", ByteSize(MAX_BYTES as u64));
        }
        let open = || create_folder(&folder).and_then(|()| File::create(folder.join(WHOLE_LOG)));
        let file = self.file.take().map_or_else(open, Ok);
        match file.and_then(|file| self.file.insert(file).write_all(text.as_bytes())) {
            Ok(()) => self.folder = (!is_full).then_some(folder),
            Err(error) => self.failure = Some(error),
        }
    }
}
