//! What both ends of an ssh session agree on.
//!
//! The relay prints [`READY`]. The coordinator then sends one line of JSON, with the contents of `access.json` and that
//! file's path. All that follows, either way, is the worker's TLS connection.

use std::io::{self, Read, Write};

/// The hidden subcommand that runs the relay.
pub const COMMAND: &str = "internal-relay";
/// The line with which the relay says that it has reached its worker.
pub const READY: &str = "cutsweep-relay 1";

const BUFFER_BYTES: usize = 256 << 10;

/// Lets a pipe hold a whole buffer, so that a large file costs fewer switches between processes.
pub fn widen(pipe: impl std::os::fd::AsFd) {
    // It may be no pipe, or past the user's limit.
    let _ = rustix::pipe::fcntl_setpipe_size(pipe, BUFFER_BYTES);
}

/// Copies until the end, and holds nothing back. Gives the number of bytes.
///
/// `io::copy` would splice, which keeps a pipe locked while it waits on a socket.
pub fn pass_on(from: &mut impl Read, to: &mut impl Write) -> io::Result<u64> {
    let (mut buffer, mut total) = (vec![0; BUFFER_BYTES], 0);
    loop {
        let length = match from.read(&mut buffer) {
            Ok(0) => return Ok(total),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            outcome => outcome?,
        };
        to.write_all(&buffer[..length])?;
        to.flush()?;
        total += length as u64;
    }
}
