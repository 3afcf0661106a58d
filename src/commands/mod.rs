//! One module for each command.

mod archive;
mod best;
mod diff;
mod export;
mod init;
mod logs;
mod merge;
mod plan;
mod report;
mod run;
mod shell;
mod status;
mod stop;
mod trial;
mod web;
mod work;

use std::io::{Write, stdout};

use anyhow::Result;

use crate::cli::{Cli, Command};
use crate::exit::Exit;
use crate::log::{self, Echo};

pub fn dispatch(Cli { command, verbose }: Cli) -> Result<Exit> {
    match &command {
        // Their output is their worker's to read.
        Command::Trial { .. } | Command::Janitor | Command::Relay { .. } => {}
        Command::Worker(worker) if worker.local => log::start(verbose, Echo::Never)?,
        _ => log::start(verbose, Echo::IfAsked)?,
    }
    match command {
        Command::Run(arguments) => block_on(run::run(*arguments, verbose)),
        Command::Plan(arguments) => block_on(plan::plan(arguments)),
        Command::Worker(arguments) => block_on(work::work(arguments)),
        Command::Best(arguments) => best::best(arguments),
        Command::Export(arguments) => export::export(arguments),
        Command::Status(arguments) => block_on(status::status(arguments)),
        Command::Web(arguments) => block_on(web::web(arguments)),
        Command::Logs(arguments) => block_on(logs::logs(arguments)),
        Command::Stop(arguments) => block_on(stop::stop(arguments)),
        Command::Merge(arguments) => merge::merge(arguments),
        Command::Diff(arguments) => diff::diff(arguments),
        Command::Archive(arguments) => archive::archive(arguments),
        Command::Report(arguments) => report::report(arguments),
        Command::Init(arguments) => init::init(arguments),
        Command::Schema => {
            print(format!("{:#}\n", cutsweep_sweeps::schema(cutsweep_results::report_schema())).as_bytes())
        }
        Command::Completions { shell } => print(&shell::completions(shell)),
        Command::ManPages { folder } => shell::man_pages(&folder),
        Command::Trial { request, time_limit_millis, model } => {
            trial::trial(&request, time_limit_millis, &model)
        }
        Command::Relay { key, arguments } => {
            cutsweep_worker::run_relay(&key, &arguments)?;
            Ok(Exit::Success)
        }
        Command::Janitor => {
            cutsweep_worker::run_janitor();
            Ok(Exit::Success)
        }
    }
}

fn print(text: &[u8]) -> Result<Exit> {
    stdout().write_all(text)?;
    Ok(Exit::Success)
}

/// One thread serves all connections; whatever blocks gets a thread of its own. That includes
/// Polars' queries, which panic on a thread that drives a runtime such as this.
pub fn block_on<T>(command: impl Future<Output = Result<T>>) -> Result<T> {
    let runtime =
        tokio::runtime::Builder::new_current_thread().enable_all().max_blocking_threads(8192).build()?;
    let outcome = runtime.block_on(command);
    runtime.shutdown_background();
    outcome
}
