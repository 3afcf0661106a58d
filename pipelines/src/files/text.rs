//! The one place where a user's bytes become text.

use std::fs::File;
use std::io;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::compression::unpacked;

/// A file's text with `\n` line ends, whether it is compressed, UTF-8 or UTF-16,
/// with a byte-order mark or without. Bytes of a legacy code page become U+FFFD.
pub fn read_text(path: &Path, limit: usize) -> io::Result<String> {
    decode(&unpacked(File::open(path)?, limit)?)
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
    use super::*;
    use crate::files::compression::tests::packed;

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
        ]
        .into_iter()
        .chain(packed("a: é\nb\n".as_bytes()))
        {
            assert_eq!(decode(&unpacked(&bytes[..], 100).unwrap()).unwrap(), "a: é\nb\n");
        }
    }
}
