//! The one place where a user's bytes become text.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use flate2::read::MultiGzDecoder;

/// A file's text with `\n` line ends, whether it is gzipped, UTF-8 or UTF-16,
/// with a byte-order mark or without. Bytes of a legacy code page become U+FFFD.
pub fn read_text(path: &Path, limit: usize) -> io::Result<String> {
    decode(&unzipped(File::open(path)?, limit)?)
}

pub(super) fn unzipped(source: impl Read, limit: usize) -> io::Result<Vec<u8>> {
    let bytes = read_at_most(source, limit)?;
    if !bytes.starts_with(&[0x1f, 0x8b]) {
        return Ok(bytes);
    }
    read_at_most(MultiGzDecoder::new(&bytes[..]), limit).map_err(|error| match error.kind() {
        io::ErrorKind::FileTooLarge => error,
        _ => io::Error::other(format!("the gzip data is truncated or damaged ({error})")),
    })
}

fn read_at_most(source: impl Read, limit: usize) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    source.take(limit as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > limit {
        let message = format!("the file is larger than the limit of {} MiB", limit >> 20);
        return Err(io::Error::new(io::ErrorKind::FileTooLarge, message));
    }
    Ok(bytes)
}

fn decode(bytes: &[u8]) -> io::Result<String> {
    let unmarked: &Encoding = match bytes {
        [1..=255, 0, _, 0, ..] => UTF_16LE,
        [0, 1..=255, 0, ..] => UTF_16BE,
        _ => UTF_8,
    };
    // A byte-order mark overrides the guess.
    let text = unmarked.decode(bytes).0;
    if text.contains('\0') {
        return Err(io::Error::other("this is not text in UTF-8 or UTF-16: it holds zero bytes"));
    }
    // Tools add a second mark when they join or save files again; DOS ended files with Ctrl-Z.
    Ok(text
        .trim_end_matches('\x1a')
        .replace('\u{feff}', "")
        .replace("\r\r\n", "\n")
        .replace("\r\n", "\n")
        .replace('\r', "\n"))
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    fn gzip(bytes: &[u8]) -> Vec<u8> {
        let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        encoder.write_all(bytes).unwrap();
        encoder.finish().unwrap()
    }

    #[test]
    fn every_ordinary_form_gives_the_same_text() {
        let units =
            |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect::<Vec<u8>>();
        for bytes in [
            "\u{feff}a: é\r\nb\r\n".into(),
            "a: é\rb\r".into(),
            units("\u{feff}a: é\r\nb\r\n", u16::to_le_bytes),
            units("\u{feff}a: é\nb\n", u16::to_be_bytes),
            units("a: é\nb\n", u16::to_le_bytes),
            gzip("a: é\nb\n".as_bytes()),
        ] {
            assert_eq!(decode(&unzipped(&bytes[..], 100).unwrap()).unwrap(), "a: é\nb\n");
        }
    }

    #[test]
    fn a_gzip_bomb_and_a_truncated_archive_are_refused() {
        let bomb = gzip(&vec![b' '; 3 << 20]);
        assert!(unzipped(&bomb[..], 1 << 20).unwrap_err().to_string().contains("limit of 1 MiB"));
        assert!(unzipped(&bomb[..100], 1 << 20).unwrap_err().to_string().contains("truncated"));
    }
}
