//! The `cutsweep` command: arguments, wiring and terminal output.

mod audit;
mod cli;
mod cluster;
mod commands;
mod cost;
mod exit;
mod folder;
mod frames;
mod hints;
mod keep;
mod labels;
mod live_frames;
mod local_worker;
mod log;
mod output;
mod page;
mod progress;
mod summary;
mod tasks;
mod terminal;

use std::process::ExitCode;

/// The version and a hash of the sources.
const BUILD: &str = env!("CUTSWEEP_BUILD");

fn main() -> ExitCode {
    let exit = exit::conclude(commands::dispatch(cli::Cli::from_arguments()));
    log::flush();
    exit
}
