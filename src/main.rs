//! The `cutsweep` command: arguments, wiring and terminal output.

mod audit;
mod cli;
mod cluster;
mod commands;
mod exit;
mod folder;
mod frames;
mod hints;
mod keep;
mod labels;
mod local_worker;
mod log;
mod output;
mod progress;
mod summary;
mod tasks;
mod terminal;

use std::process::ExitCode;

use clap::Parser;

fn main() -> ExitCode {
    let exit = exit::conclude(commands::dispatch(cli::Cli::parse()));
    log::flush();
    exit
}
