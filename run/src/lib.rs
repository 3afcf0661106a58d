//! A run: its folder, the session that fills it, and its results.
//!
//! This crate joins the others. It turns a plan into the coordinator's tasks, and the store's records into frames.
//! It prints nothing itself, but tells a [`Console`].

// A part of the `cutsweep` binary, with no API for other programs.
#![doc(hidden)]

mod archive;
mod carry_over;
mod collect;
mod cost;
mod files;
mod folder;
mod frames;
mod guard;
mod labels;
mod merged;
mod origins;
mod preview;
mod request;
mod results;
mod reuse;
mod session;
mod short_ids;
mod source;
mod tasks;
#[cfg(test)]
mod tests;

pub use archive::{ArchiveOptions, Archived, archive};
pub use collect::collect;
pub use cost::{CoreHours, Cost};
pub use cutsweep_coordinator::Scope;
use cutsweep_proto::RunStatus;
pub use files::code::code_folder;
pub use files::shown::ShownFiles;
use folder::clear_scratch;
pub use folder::{OutOfReach, RunFolder, refusal, was_killed, workers_left_behind};
pub use frames::{Frames, LiveFrames, Version};
pub use guard::{COORDINATOR_LOG, PAGE_FILE, WORKER_LOG, keep_secrets_from_git};
pub use labels::{Labels, a_few};
pub use merged::{find_merged_trials, keep_logs_and_files};
pub use preview::Preview;
pub use request::{Request, check_reports};
pub use results::{
    Written, before_and_after_last_edit, current_results, current_sweeps, prepare_stored_sweep,
    rewrite_files, set_results_aside, write_files, written_counts, written_sweeps,
};
pub use reuse::Reuse;
pub use session::{
    BatchMode, Finished, HeldFolder, LiveRun, Page, SET_ASIDE_EXIT_CODE, Session, Start, WorkerOptions,
    Workers, launcher,
};
pub use tasks::PlanTasks;

/// The version and a hash of the sources. Only processes of one build talk to each other.
pub const BUILD: &str = env!("CUTSWEEP_BUILD");

/// Whoever watches a command.
pub trait Console: Send + Sync {
    fn say(&self, message: &str);
    fn warn(&self, sweep: &str, warning: &str);
    /// Called a few times a second while a run is live.
    fn show_progress(&self, status: &RunStatus);
}

/// Marks an error as the user's to fix before anything can run.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct BadInput(String);

pub fn bad_input(message: impl ToString) -> anyhow::Error {
    BadInput(message.to_string()).into()
}
