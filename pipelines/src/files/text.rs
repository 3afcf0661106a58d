//! Reading a user's file as text.

use std::fs::File;
use std::io;
use std::path::Path;

use super::compression::decompress;

/// The size limit of a model, cone, point or query file, once it is decompressed.
pub(crate) const MAX_INPUT_BYTES: usize = 64 << 20;

/// Decompresses the file, and decodes it as UTF-8 unless a byte-order mark says UTF-16.
/// Bytes of a legacy code page become U+FFFD.
pub fn read_text(path: &Path, max_bytes: usize) -> io::Result<String> {
    let bytes = decompress(File::open(path)?, max_bytes)?;
    let (text, ..) = encoding_rs::UTF_8.decode(&bytes);
    // The text's hash enters trial ids, which must not depend on the line ends.
    Ok(text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::files::compression::tests::compress_in_every_format;

    #[test]
    fn encodings_line_ends_and_compression_do_not_change_the_text() {
        let utf16 =
            |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect::<Vec<u8>>();
        let mut forms = vec![
            "\u{feff}a: é\r\nb\r\n".into(),
            "a: é\rb\r".into(),
            utf16("\u{feff}a: é\r\nb\r\n", u16::to_le_bytes),
            utf16("\u{feff}a: é\nb\n", u16::to_be_bytes),
        ];
        forms.extend(compress_in_every_format("a: é\nb\n".as_bytes()));
        let file = tempfile::NamedTempFile::new().unwrap();
        for bytes in forms {
            std::fs::write(&file, bytes).unwrap();
            assert_eq!(read_text(file.path(), 100).unwrap(), "a: é\nb\n");
        }
    }
}
