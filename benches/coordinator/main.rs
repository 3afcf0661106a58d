//! What the orchestration costs, on the real binary.
//!
//! Arguments pick parts: `overhead`, `scale`, `report`, `page`. `make bench` runs all.

mod page;
mod refresh;
mod report;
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

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// The medians of five rounds, taken in turn.
fn overhead() {
    let (mut ours, mut xargs) = (Vec::new(), Vec::new());
    for _ in 0..5 {
        let sweep = "{pipeline: command, command: [/bin/true], seeds: 5000}";
        ours.push(seconds(&mut cutsweep(scratch().path(), sweep, 2)));
        xargs.push(seconds(Command::new("sh").args(["-c", "seq 5000 | xargs -n1 -P2 /bin/true"])));
    }
    let (ours, xargs) = (median(ours), median(xargs));
    println!(
        "5,000 trials on two slots: {ours:.2} s against {xargs:.2} s for xargs: {:.2} times (target: at most 1.3, {})",
        ours / xargs,
        verdict(ours <= 1.3 * xargs)
    );
}

fn main() {
    let chosen: Vec<String> =
        std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    let parts: [(&str, fn()); 4] =
        [("overhead", overhead), ("scale", scale::scale), ("report", report::report), ("page", page::cost)];
    for (name, part) in parts {
        if chosen.is_empty() || chosen.iter().any(|chosen| chosen == name) {
            part();
        }
    }
}
