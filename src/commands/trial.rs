//! The child process in which a worker runs a built-in trial.

use std::fmt::Display;
use std::io::{Write, read_to_string, stdin, stdout};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use cutsweep_pipelines::{Builtin, Progress, Request, Surroundings};
use cutsweep_worker::{ChildReport, unfrozen_clock};
use parking_lot::Mutex;

use crate::exit::Exit;

fn report(line: impl Display) {
    // Only a worker that has died does not listen, and then this process is killed too.
    let _ = writeln!(stdout(), "{line}");
}

/// What the trial has told its worker. Whoever holds the lock is the only one to write.
#[derive(Default)]
struct Reported {
    has_metrics: bool,
    has_ended: bool,
}

pub fn trial(request: &str, time_limit_millis: Option<u64>) -> Result<Exit> {
    // `top` would otherwise show `exe`.
    rustix::thread::set_name(c"cutsweep-trial")?;
    report_panics();
    cutsweep_pipelines::replace_clock(unfrozen_clock::now);
    let deadline =
        time_limit_millis.and_then(|millis| unfrozen_clock::now().checked_add(Duration::from_millis(millis)));
    let request = Request::from_json(request)?;
    let reported = Arc::<Mutex<Reported>>::default();
    if let Some(deadline) = deadline {
        let (pipeline, reported) = (request.pipeline, reported.clone());
        std::thread::Builder::new().spawn(move || end_at(deadline, pipeline, &reported))?;
    }
    let input = request.has_input().then(|| read_to_string(stdin())).transpose()?;
    let cache = std::env::var_os(cutsweep_worker::CACHE_VARIABLE).map(PathBuf::from);
    let surroundings = Surroundings { input: input.as_deref(), deadline, cache: cache.as_deref() };
    let outcome = request.run(surroundings, &mut |progress| {
        let mut reported = reported.lock();
        reported.has_metrics |= matches!(progress, Progress::Metrics(_));
        match progress {
            Progress::Metrics(metrics) => report(ChildReport::Metrics(&metrics.to_json())),
            Progress::Layer(layer) => report(ChildReport::Layer(&layer.to_json())),
            Progress::File(name, contents) => {
                if let Err(error) = keep_file(name, &contents) {
                    report(ChildReport::Error(&format!("cannot keep {name}: {error}")));
                }
            }
            Progress::Log(line) => report(line),
            Progress::OutOfTime => report(ChildReport::OutOfTime),
        }
    });
    reported.lock().has_ended = true;
    Ok(outcome.map_or_else(
        |error| {
            report(ChildReport::Error(&error.to_string()));
            Exit::Failure
        },
        |()| Exit::Success,
    ))
}

fn keep_file(name: &str, contents: &str) -> std::io::Result<()> {
    let Some(folder) = std::env::var_os(cutsweep_worker::OUTPUT_VARIABLE).map(PathBuf::from) else {
        return Ok(());
    };
    cutsweep_proto::layout::create_folder(&folder)?;
    std::fs::write(folder.join(name), contents)
}

/// Ends a trial that is out of time in the midst of a step that cannot look at the clock, such as one LP.
fn end_at(deadline: Instant, pipeline: Builtin, reported: &Mutex<Reported>) {
    let end = deadline + pipeline.time_to_stop();
    while unfrozen_clock::now() < end {
        std::thread::sleep(end.saturating_duration_since(unfrozen_clock::now()));
    }
    let reported = reported.lock();
    if reported.has_ended {
        return;
    }
    if !reported.has_metrics {
        report(ChildReport::Metrics(&pipeline.metrics_of_no_progress().to_json()));
    }
    report(ChildReport::OutOfTime);
    cutsweep_worker::exit_at_once();
}

/// The last line of a panic's own output is a note about backtraces, which would become the trial's error.
fn report_panics() {
    let print_in_full = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        print_in_full(panic);
        let place = panic.location().map(|place| format!(" at {place}")).unwrap_or_default();
        let message = panic.payload_as_str().unwrap_or("no message");
        report(ChildReport::Error(&format!("panicked{place}: {message}")));
    }));
}

#[cfg(test)]
mod tests {
    /// No input is known to make a trial panic, so the test runs itself as a child that does.
    #[test]
    fn a_panic_is_reported_with_its_message() {
        if std::env::var_os("PANIC_NOW").is_some() {
            super::report_panics();
            panic!("row {} is\nempty", 3);
        }
        let mut child = std::process::Command::new(std::env::current_exe().unwrap());
        let output =
            child.args(["a_panic_is_reported", "--nocapture"]).env("PANIC_NOW", "1").output().unwrap();
        let printed = String::from_utf8(output.stdout).unwrap();
        let error = printed.lines().find_map(|line| line.split_once("@error ")).unwrap().1;
        assert!(
            error.starts_with("panicked at src/commands/trial.rs:") && error.ends_with(": row 3 is empty"),
            "{error}"
        );
    }
}
