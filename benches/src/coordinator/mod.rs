//! What the orchestration costs, on the binary that `make build` gives.

pub mod growth;
pub mod overhead;
pub mod page;
mod refresh;
pub mod report;
pub mod rounds;
pub mod scale;
pub mod transfer;

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

/// `CUTSWEEP_BINARY` names another build to measure, such as the last release.
fn cutsweep() -> Command {
    let beside_benchmarks = || Path::new(env!("CARGO_TARGET_TMPDIR")).with_file_name("release/cutsweep");
    let mut command =
        Command::new(std::env::var_os("CUTSWEEP_BINARY").map_or_else(beside_benchmarks, PathBuf::from));
    command.stdout(Stdio::null()).stderr(Stdio::null());
    command
}

/// The command that runs this sweep file in `folder`, into `out`.
fn run_command(folder: &Path, sweep: &str, slots: u32) -> Command {
    std::fs::write(folder.join("sweep.yaml"), sweep).unwrap();
    let mut command = cutsweep();
    command.args(["run", "sweep.yaml", "--out", "out", "--slots", &slots.to_string()]).current_dir(folder);
    command
}

/// On the disk of the build, as a temporary folder may be in memory.
fn scratch() -> tempfile::TempDir {
    tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap()
}

fn seconds(command: &mut Command) -> f64 {
    let started = Instant::now();
    // Cargo's library path would slow the start of every process on both sides, and flatter the ratio.
    assert!(command.env_remove("LD_LIBRARY_PATH").status().unwrap().success());
    started.elapsed().as_secs_f64()
}
