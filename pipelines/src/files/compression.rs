//! Compressed files, recognised by their first bytes.

use std::io::{self, Read};

/// A header can ask for a window of gigabytes. The strongest presets need 2^26 bytes in xz and 2^27 in zstd.
const MAX_WINDOW_LOG: u32 = 27;

/// The bytes of `source`, decompressed if they are gzip, bzip2, xz or zstd. Reading stops just past the limit.
pub(super) fn decompress(source: impl Read, limit: usize) -> io::Result<Vec<u8>> {
    let bytes = read_at_most(source, limit)?;
    let compressed = &bytes[..];
    let (format, decoder): (&str, Box<dyn Read>) = match compressed {
        [0x1f, 0x8b, ..] => ("gzip", Box::new(flate2::read::MultiGzDecoder::new(compressed))),
        [b'B', b'Z', b'h', b'1'..=b'9', 0x31 | 0x17, 0x41 | 0x72, ..] => {
            ("bzip2", Box::new(bzip2::read::MultiBzDecoder::new(compressed)))
        }
        [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => (
            "xz",
            Box::new(lzma_rust2::XzReader::new_mem_limit(compressed, true, 1 << (MAX_WINDOW_LOG - 10))),
        ),
        // pzstd starts with a skippable frame.
        [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => {
            let mut decoder = zstd::Decoder::new(compressed)?;
            decoder.window_log_max(MAX_WINDOW_LOG)?;
            ("zstd", Box::new(decoder))
        }
        [b'P', b'K', 3, 4, ..] => {
            return Err(io::Error::other(
                "this is a zip archive or a workbook; unpack it, or save it as text",
            ));
        }
        _ => return Ok(bytes),
    };
    read_at_most(decoder, limit).map_err(|error| match error.kind() {
        io::ErrorKind::FileTooLarge => io::Error::new(error.kind(), format!("unpacked, {error}")),
        _ => io::Error::other(format!("the {format} data is truncated or damaged ({error})")),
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

#[cfg(test)]
pub(super) mod tests {
    use std::io::Write;

    use super::*;

    pub fn compress_in_every_format(bytes: &[u8]) -> [Vec<u8>; 4] {
        let mut gzip = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        let mut bzip2 = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
        let mut xz = lzma_rust2::XzWriter::new(Vec::new(), lzma_rust2::XzOptions::with_preset(0)).unwrap();
        for encoder in [&mut gzip as &mut dyn Write, &mut bzip2, &mut xz] {
            encoder.write_all(bytes).unwrap();
        }
        [
            gzip.finish().unwrap(),
            bzip2.finish().unwrap(),
            xz.finish().unwrap(),
            zstd::encode_all(bytes, 1).unwrap(),
        ]
    }

    #[test]
    fn joined_archives_are_read_to_their_end() {
        for (first, second) in
            compress_in_every_format(b"NAME\n").into_iter().zip(compress_in_every_format(b"ENDATA\n"))
        {
            assert_eq!(decompress(&[first, second].concat()[..], 1000).unwrap(), b"NAME\nENDATA\n");
        }
    }

    #[test]
    fn a_bomb_and_a_truncated_archive_are_refused() {
        for bomb in compress_in_every_format(&vec![b' '; 3 << 20]) {
            assert!(decompress(&bomb[..], 1 << 20).unwrap_err().to_string().contains("limit of 1 MiB"));
            let error = decompress(&bomb[..bomb.len() - 5], 4 << 20).unwrap_err().to_string();
            assert!(error.contains("truncated"), "{error}");
        }
    }
}
