//! The `cutsweep` command: arguments, wiring and terminal output.

mod audit;
mod cli;
mod cluster;
mod collect;
mod commands;
mod exit;
mod folder;
mod job;
mod labels;
mod local_worker;
mod progress;
mod record;
mod terminal;

use std::process::ExitCode;

use clap::Parser;

fn main() -> ExitCode {
    exit::conclude(commands::dispatch(cli::Cli::parse().command))
}
