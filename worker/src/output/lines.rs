//! Cuts a stream into lines.

pub(super) const MAX_LINE_BYTES: usize = 1 << 20;
/// The pieces of a longer line overlap by this much, so that no short match falls between two.
const OVERLAP_BYTES: usize = 4096;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Extent {
    #[default]
    Whole,
    /// The first piece of a line that is too long.
    Start,
    /// A later piece of such a line.
    Rest,
}

/// Holds the unfinished line.
#[derive(Default)]
pub(super) struct Lines {
    bytes: Vec<u8>,
    extent: Extent,
}

impl Lines {
    /// Gives each line that these bytes complete, with its line end. A progress bar's carriage return is one too.
    pub fn take(&mut self, bytes: &[u8], mut read: impl FnMut(&[u8], Extent)) {
        for piece in bytes.split_inclusive(|byte| b"\n\r".contains(byte)) {
            self.bytes.extend(piece);
            if self.bytes.len() > MAX_LINE_BYTES {
                read(&self.bytes, if self.extent == Extent::Whole { Extent::Start } else { Extent::Rest });
                self.bytes.drain(..self.bytes.len() - OVERLAP_BYTES);
                self.extent = Extent::Rest;
            }
            if piece.ends_with(b"\n") || piece.ends_with(b"\r") {
                read(&self.bytes, std::mem::take(&mut self.extent));
                self.bytes.clear();
            }
        }
    }

    pub fn unfinished(&self) -> (&[u8], Extent) {
        (&self.bytes, self.extent)
    }
}
