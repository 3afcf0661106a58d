//! The child process in which a worker runs a built-in trial.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::fmt::Display;
use std::io::{Write, read_to_string, stdin, stdout};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use cutsweep_model::{Rows, Values};
use cutsweep_pipelines::{Progress, Request, Surroundings};
use cutsweep_results::Dump;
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
    metrics: Option<Values>,
    has_ended: bool,
    dumps: HashMap<&'static str, Dump>,
}

impl Reported {
    fn dump(&mut self, name: &'static str, rows: &Rows) -> Result<()> {
        let dump = match self.dumps.entry(name) {
            Entry::Occupied(open) => open.into_mut(),
            Entry::Vacant(place) => place.insert(Dump::create(output_folder()?.join(name), rows)?),
        };
        Ok(dump.write(rows)?)
    }

    /// Completes the files, and says so if the trial's time ran out before it had any metrics.
    fn end(&mut self, is_out_of_time: bool, no_progress: &Values) {
        self.has_ended = true;
        for (name, dump) in self.dumps.drain() {
            report_if_lost(name, dump.finish().map_err(Into::into));
        }
        if is_out_of_time && self.metrics.is_none() {
            report(ChildReport::Metrics(&no_progress.to_json()));
        }
    }
}

fn report_if_lost(name: &str, kept: Result<()>) {
    if let Err(error) = kept {
        report(ChildReport::Error(&format!("cannot keep {name}: {error}")));
    }
}

pub fn trial(request: &str, time_limit_millis: Option<u64>, model: &[String]) -> Result<Exit> {
    // `top` would otherwise show `exe`.
    rustix::thread::set_name(c"cutsweep-trial")?;
    report_panics();
    cutsweep_pipelines::replace_clock(unfrozen_clock::now);
    let deadline =
        time_limit_millis.and_then(|millis| unfrozen_clock::now().checked_add(Duration::from_millis(millis)));
    let request = Request::from_json(request)?;
    let reported = Arc::<Mutex<Reported>>::default();
    let no_progress = request.pipeline.metrics_of_no_progress(&request.parameters);
    if let Some(deadline) = deadline {
        let (end, reported, no_progress) =
            (deadline + request.pipeline.time_to_stop(), reported.clone(), no_progress.clone());
        std::thread::Builder::new().spawn(move || end_at(end, &reported, &no_progress))?;
    }
    let input = request.has_input().then(|| read_to_string(stdin())).transpose()?;
    let cache = std::env::var_os(cutsweep_worker::CACHE_VARIABLE).map(PathBuf::from);
    let surroundings = Surroundings { input: input.as_deref(), deadline, cache: cache.as_deref(), model };
    let outcome = request.run(surroundings, &|progress| {
        let mut reported = reported.lock();
        match progress {
            Progress::Metrics(metrics) => {
                report(ChildReport::Metrics(&metrics.to_json()));
                reported.metrics = Some(metrics);
            }
            Progress::Layer(layer) => report(ChildReport::Layer(&layer.to_json())),
            Progress::File(name, contents) => {
                report_if_lost(
                    name,
                    output_folder().and_then(|folder| Ok(std::fs::write(folder.join(name), contents)?)),
                );
            }
            Progress::Rows(name, rows) => report_if_lost(name, reported.dump(name, &rows)),
            Progress::State(state) => report(ChildReport::State(&state)),
            Progress::Log(line) => report(line),
            Progress::OutOfTime => report(ChildReport::OutOfTime),
        }
    });
    reported.lock().end(deadline.is_some_and(|deadline| unfrozen_clock::now() >= deadline), &no_progress);
    Ok(outcome.map_or_else(
        |error| {
            if let Some(metrics) = &reported.lock().metrics {
                report(ChildReport::Metrics(&request.pipeline.metrics_after_failure(metrics).to_json()));
            }
            report(ChildReport::Error(&error.to_string()));
            Exit::Failure
        },
        |()| Exit::Success,
    ))
}

fn output_folder() -> Result<PathBuf> {
    let folder =
        PathBuf::from(std::env::var_os(cutsweep_worker::OUTPUT_VARIABLE).context("the trial has no folder")?);
    cutsweep_proto::layout::create_folder(&folder)?;
    Ok(folder)
}

/// Ends a trial that is out of time in the midst of a step that cannot look at the clock, such as one LP.
fn end_at(end: Instant, reported: &Mutex<Reported>, no_progress: &Values) {
    while unfrozen_clock::now() < end {
        std::thread::sleep(end.saturating_duration_since(unfrozen_clock::now()));
    }
    let mut reported = reported.lock();
    if reported.has_ended {
        return;
    }
    reported.end(true, no_progress);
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
