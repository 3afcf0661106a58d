//! What the orchestration costs, on the real binary.
//!
//! Arguments pick parts: `overhead`, `scale`. `make bench` runs both.

mod scale;

use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

fn cutsweep(folder: &Path, sweep: &str, slots: u32) -> Command {
    std::fs::write(folder.join("sweep.yaml"), sweep).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_cutsweep"));
    command.args(["run", "sweep.yaml", "--out", "out", "--slots", &slots.to_string()]);
    command.current_dir(folder).stdout(Stdio::null()).stderr(Stdio::null());
    command
}

/// On the disk of the build, as a temporary folder may be in memory.
fn scratch() -> tempfile::TempDir {
    tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap()
}

fn verdict(is_met: bool) -> &'static str {
    if is_met { "met" } else { "MISSED" }
}

fn seconds(command: &mut Command) -> f64 {
    let started = Instant::now();
    // Cargo's library path would slow the start of every process on both sides, and flatter the ratio.
    assert!(command.env_remove("LD_LIBRARY_PATH").status().unwrap().success());
    started.elapsed().as_secs_f64()
}

/// The medians of five rounds, taken in turn.
fn overhead() {
    let round = |_| {
        let folder = scratch();
        let ours = seconds(&mut cutsweep(
            folder.path(),
            "{pipeline: command, command: [/bin/true], seeds: 5000}",
            2,
        ));
        (ours, seconds(Command::new("sh").args(["-c", "seq 5000 | xargs -n1 -P2 /bin/true"])))
    };
    let [ours, xargs] =
        <[Vec<f64>; 2]>::from((0..5).map(round).unzip::<_, _, Vec<_>, Vec<_>>()).map(|mut times| {
            times.sort_by(f64::total_cmp);
            times[2]
        });
    println!(
        "5,000 trials on two slots: {ours:.2} s against {xargs:.2} s for xargs: {:.2} times (target: at most 2, {})",
        ours / xargs,
        verdict(ours <= 2.0 * xargs)
    );
}

fn main() {
    let chosen: Vec<String> =
        std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    let parts: [(&str, fn()); 2] = [("overhead", overhead), ("scale", scale::scale)];
    parts
        .into_iter()
        .filter(|part| chosen.is_empty() || chosen.iter().any(|name| name == part.0))
        .for_each(|part| part.1());
}
