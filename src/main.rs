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
    if let Some(error) = cutsweep_worker::stand_in_for_engine() {
        return exit::conclude(Err(error.into()));
    }
    let exit = exit::conclude(commands::dispatch(cli::Cli::from_arguments()));
    log::flush();
    exit
}
