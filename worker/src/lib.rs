//! The process that dials a coordinator, fills its slots and supervises each
//! trial as a child process.

// A part of the `cutsweep` binary, with no API for other programs.
#![doc(hidden)]

mod folder;
mod host;
mod os;
mod output;
mod session;
mod trial;

pub use host::devices::{DevicesError, choose_gpus};
pub use host::janitor::run_janitor;
pub use host::machine::default_slots;
pub use host::unfrozen_clock;
pub use os::{exit_at_once, release_free_memory, suspend_self};
pub use session::relay::run_relay;
pub use session::signals::{StopSignal, StopSignals, survive_file_size_limit};
pub use session::{Error, Options, work};
pub use trial::child_report::ChildReport;
pub use trial::containers::stand_in_for_engine;

/// The hidden subcommand of this program that runs a built-in trial. It gets the
/// request, then the time limit in milliseconds if there is one, then `--` and the user's model if there is one.
/// The input file is on its standard input. It prints [`ChildReport`]s.
pub const TRIAL_COMMAND: &str = "internal-trial";
/// The variable that gives a built-in trial a folder which all trials of its worker share, and which goes with the worker.
pub const CACHE_VARIABLE: &str = "CUTSWEEP_WORKER_CACHE";
/// The variable that gives a built-in trial the folder for its files, which it has to create.
pub const OUTPUT_VARIABLE: &str = "CUTSWEEP_WORKER_OUTPUT";
/// The hidden subcommand of this program that calls [`run_janitor`].
pub const JANITOR_COMMAND: &str = "internal-janitor";

/// This very program, even if its file has since been replaced.
const OWN_PROGRAM: &str = "/proc/self/exe";
/// What `ps` shows for it.
const OWN_NAME: &str = "cutsweep";

fn own_program(subcommand: &str, cache: Option<&std::path::Path>) -> std::process::Command {
    use std::os::unix::process::CommandExt;
    let mut command = std::process::Command::new(OWN_PROGRAM);
    command.arg0(OWN_NAME).arg(subcommand);
    match cache {
        Some(folder) => command.env(CACHE_VARIABLE, folder),
        None => command.env_remove(CACHE_VARIABLE),
    };
    command
}
