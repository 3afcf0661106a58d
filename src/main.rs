//! The `cutsweep` command: its arguments, its commands and the terminal.

mod cli;
mod commands;
mod exit;
mod log;
mod progress;
mod summary;
mod terminal;

use std::process::ExitCode;

fn main() -> ExitCode {
    let exit = exit::conclude(commands::dispatch(cli::Cli::from_arguments()));
    log::flush();
    exit
}
