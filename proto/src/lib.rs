//! The gRPC API of cutsweep, and how to reach a run's coordinator.

// A part of the `cutsweep` binary, with no API for other programs.
#![doc(hidden)]

mod access;
mod convert;
pub mod layout;
pub mod open_files;
mod process;
pub mod relay;
pub mod transfer;

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

pub use access::{Access, AccessError, Client, Route, Token, describe_error};
use cutsweep_model::{Status, text};
pub use process::host_name;
/// gRPC's own status, which says why a call failed.
pub use tonic::Status as Refusal;
pub use v1::*;

#[allow(clippy::all, reason = "generated; coordinator.proto documents it")]
mod v1 {
    tonic::include_proto!("cutsweep.v1");
}

pub const MAX_SLOTS: u32 = 4096;
/// The largest message that either side accepts.
pub const MAX_MESSAGE_BYTES: usize = 16 << 20;
/// The name in every coordinator's certificate, whatever its host is called.
pub const SERVER_NAME: &str = "cutsweep";

impl RunStatus {
    /// The number of trials with each status. Running trials are pending.
    pub fn counts(&self) -> [(Status, u64); Status::ALL.len()] {
        let counts = [
            self.ok,
            self.stopped,
            self.timeout,
            self.out_of_memory,
            self.failed,
            self.crashed,
            self.pending,
        ];
        std::array::from_fn(|index| (Status::ALL[index], counts[index]))
    }

    pub fn count_mut(&mut self, status: Status) -> &mut u64 {
        match status {
            Status::Pending => &mut self.pending,
            Status::Ok => &mut self.ok,
            Status::Timeout => &mut self.timeout,
            Status::OutOfMemory => &mut self.out_of_memory,
            Status::Failed => &mut self.failed,
            Status::Crashed => &mut self.crashed,
            Status::Stopped => &mut self.stopped,
        }
    }

    pub fn total(&self) -> u64 {
        self.counts().iter().map(|pair| pair.1).sum()
    }
}

/// When and where the attempt was lost, and how.
impl std::fmt::Display for Attempt {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "{} on {}: {}", text::timestamp(self.at_micros), self.host, self.ending)
    }
}

impl From<worker_message::Body> for WorkerMessage {
    fn from(body: worker_message::Body) -> Self {
        Self { body: Some(body) }
    }
}

/// A path as a message holds it.
pub fn path_bytes(path: &Path) -> Vec<u8> {
    path.as_os_str().as_bytes().to_vec()
}

pub fn path_of(bytes: &[u8]) -> &Path {
    Path::new(OsStr::from_bytes(bytes))
}

pub fn hex(id: &[u8]) -> String {
    id.iter()
        .flat_map(|byte| [byte >> 4, byte & 15])
        .filter_map(|digit| char::from_digit(digit.into(), 16))
        .collect()
}

/// Enough of a trial id's start to tell it from the others of a run.
pub fn short_id(id: &[u8]) -> String {
    hex(&id[..id.len().min(6)])
}

/// Whether a call failed because the coordinator is ending or has ended.
pub fn is_gone(refusal: &Refusal) -> bool {
    matches!(refusal.code(), tonic::Code::Unavailable | tonic::Code::Unknown | tonic::Code::Cancelled)
}

/// Whether a call failed because of what it asked.
pub fn is_bad_request(refusal: &Refusal) -> bool {
    refusal.code() == tonic::Code::InvalidArgument
}
