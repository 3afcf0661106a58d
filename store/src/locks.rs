//! Asks a file system whether it has locks. SQLite reports their absence as a lock that another holds.
#![allow(unsafe_code)]

use std::fs::File;
use std::os::fd::AsRawFd;
use std::path::Path;

/// The error with which the file system refuses all locks on this file, if it does.
/// The process must hold no lock on the file, as this releases it.
pub(crate) fn refusal(path: &Path) -> Option<std::io::Error> {
    let file = File::open(path).ok()?;
    // SAFETY: flock is plain integers, for which all zeros is a valid value.
    let mut lock: libc::flock = unsafe { std::mem::zeroed() };
    // SQLite locks only bytes past the first gigabyte, so this is in nobody's way.
    (lock.l_type, lock.l_len) = (libc::F_RDLCK as _, 1);
    // SAFETY: the descriptor is open, and F_SETLK only reads the live local.
    let outcome = unsafe { libc::fcntl(file.as_raw_fd(), libc::F_SETLK, &lock) };
    let error = std::io::Error::last_os_error();
    let has_none = matches!(error.raw_os_error(), Some(libc::ENOLCK | libc::ENOSYS | libc::EOPNOTSUPP));
    (outcome != 0 && has_none).then_some(error)
}
