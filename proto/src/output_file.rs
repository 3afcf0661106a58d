//! The files that built-in trials leave in their folders, as they travel.

use std::io::{self, Read, Write};

use crate::OutputFile;

impl OutputFile {
    /// The most compressed bytes of one trial's files. With its layers, they fit into one message.
    pub const MAX_PACKED_BYTES: usize = 7 << 20;
    const MAX_UNPACKED_BYTES: u64 = 1 << 30;

    /// The `data` of a file with these contents.
    pub fn pack(contents: &[u8]) -> io::Result<Vec<u8>> {
        let data = zstd::encode_all(contents, 3)?;
        if data.len() > Self::MAX_PACKED_BYTES {
            let limit = Self::MAX_PACKED_BYTES >> 20;
            return Err(io::Error::other(format!("compressed, it is larger than the limit of {limit} MiB")));
        }
        Ok(data)
    }

    /// Whether its name can only mean a file right in the trial's folder.
    pub fn has_plain_name(&self) -> bool {
        let is_plain = |letter: char| letter.is_ascii_alphanumeric() || "._-".contains(letter);
        (1..100).contains(&self.name.len()) && !self.name.starts_with('.') && self.name.chars().all(is_plain)
    }

    /// Writes its contents. Data that is at fault gives [`io::ErrorKind::InvalidData`].
    pub fn unpack(&self, output: &mut impl Write) -> io::Result<()> {
        let invalid = |error| io::Error::new(io::ErrorKind::InvalidData, error);
        let mut contents =
            zstd::Decoder::new(&self.data[..]).map_err(invalid)?.take(Self::MAX_UNPACKED_BYTES);
        let mut buffer = vec![0; 1 << 16];
        loop {
            match contents.read(&mut buffer).map_err(invalid)? {
                0 if contents.limit() == 0 => return Err(invalid(io::ErrorKind::FileTooLarge.into())),
                0 => return Ok(()),
                length => output.write_all(&buffer[..length])?,
            }
        }
    }
}
