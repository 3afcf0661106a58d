//! What ten times the cases, or ten times the sweeps, cost.

use std::fmt::Write;
use std::path::Path;

use super::{cutsweep, run_command, scratch, seconds};
use crate::{median, verdict};

/// With an entry of `exclude` for every tenth case.
fn cases(count: usize) -> String {
    let mut text = "pipeline: command\ncommand: [echo, '{a}']\ncases:\n".to_owned();
    for case in 0..count {
        writeln!(text, "- {{a: {case}}}").unwrap();
    }
    text.push_str("exclude:\n");
    for case in (0..count).step_by(10) {
        writeln!(text, "- {{a: {case}}}").unwrap();
    }
    text
}

fn sweeps(count: usize) -> String {
    let sweep = |number: usize| {
        format!(
            "name: s{number}\npipeline: command\ncommand: [echo, '{{\"y\": {{a}}, \"k\": {number}}}']\n\
             parameters: {{a: [1, 2, 3]}}\n"
        )
    };
    Vec::from_iter((0..count).map(sweep)).join("---\n")
}

fn bytes_in(folder: &Path) -> u64 {
    let size = |path: &Path| if path.is_dir() { bytes_in(path) } else { path.metadata().unwrap().len() };
    folder.read_dir().unwrap().map(|entry| size(&entry.unwrap().path())).sum()
}

fn seconds_to_plan(sweep: &str) -> f64 {
    let folder = scratch();
    std::fs::write(folder.path().join("sweep.yaml"), sweep).unwrap();
    median((0..3).map(|_| seconds(cutsweep().args(["plan", "sweep.yaml"]).current_dir(folder.path()))))
}

/// The seconds of a run, and the megabytes of its folder.
fn cost_to_run(sweep: &str) -> (f64, f64) {
    let folder = scratch();
    let time = seconds(&mut run_command(folder.path(), sweep, 2));
    (time, bytes_in(&folder.path().join("out")) as f64 / 1e6)
}

fn compare(what: &str, unit: &str, small: f64, large: f64) {
    println!(
        "{what}: {small:.3} and {large:.3} {unit}: {:.1} times (target: at most 15, {})",
        large / small,
        verdict(large <= 15.0 * small)
    );
}

pub fn tenfold() {
    compare(
        "Planning 3,000 and 30,000 cases",
        "s",
        seconds_to_plan(&cases(3000)),
        seconds_to_plan(&cases(30_000)),
    );
    compare(
        "Planning 300 and 3,000 sweeps",
        "s",
        seconds_to_plan(&sweeps(300)),
        seconds_to_plan(&sweeps(3000)),
    );
    for (what, small, large) in [
        ("Running 3,000 and 30,000 cases", cases(3000), cases(30_000)),
        ("Running 300 and 3,000 sweeps", sweeps(300), sweeps(3000)),
    ] {
        let (small, large) = (cost_to_run(&small), cost_to_run(&large));
        compare(what, "s", small.0, large.0);
        compare("  Their folders", "MB", small.1, large.1);
    }
}
