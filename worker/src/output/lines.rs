//! Cuts a stream into lines.

pub(super) const LONGEST_LINE: usize = 1 << 20;

/// Holds the unfinished line, up to just past the longest allowed.
#[derive(Default)]
pub(super) struct Lines(Vec<u8>);

impl Lines {
    /// Gives each line that these bytes complete, with its line end. A progress bar's carriage return is one too.
    pub fn take(&mut self, bytes: &[u8], mut read: impl FnMut(&[u8])) {
        for piece in bytes.split_inclusive(|byte| b"\n\r".contains(byte)) {
            self.0.extend(&piece[..piece.len().min(LONGEST_LINE + 1 - self.0.len())]);
            if piece.ends_with(b"\n") || piece.ends_with(b"\r") {
                read(&self.0);
                self.0.clear();
            }
        }
    }

    pub fn unfinished(&self) -> &[u8] {
        &self.0
    }
}
