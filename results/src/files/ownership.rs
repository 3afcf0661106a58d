//! Tells the files that cutsweep wrote from the user's own, which it never overwrites.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::{Error, Result};

pub const REPORT_FILE: &str = "report.html";
/// A report's policy and title lie within this many bytes of its start.
const HEAD_BYTES: u64 = 1 << 16;

/// Whether the folder has a `report.html` that cutsweep wrote.
pub(crate) fn has_own_report(folder: &Path) -> bool {
    let mut head = Vec::new();
    let read =
        File::open(folder.join(REPORT_FILE)).and_then(|file| file.take(HEAD_BYTES).read_to_end(&mut head));
    let head = String::from_utf8_lossy(&head);
    read.is_ok()
        && ["<!doctype html>", "default-src 'none'", "cutsweep</title>"]
            .iter()
            .all(|part| head.contains(part))
}

/// Fails if the folder has a `report.html` of the user's.
pub fn check_report_is_ours(folder: &Path) -> Result<()> {
    let report = folder.join(REPORT_FILE);
    if report.is_file() && !has_own_report(folder) { Err(Error::NotOurs(report)) } else { Ok(()) }
}
