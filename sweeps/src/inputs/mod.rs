//! The files that a command's trials read.

pub(crate) mod glob;
pub(crate) mod scripts;
pub(crate) mod snapshot;
