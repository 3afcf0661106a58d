//! The child process in which a worker runs a built-in trial.

use std::fmt::Display;
use std::io::{Write, read_to_string, stdin, stdout};
use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use pipelines::{Progress, Request, Surroundings};
use worker::ChildReport;

use crate::exit::Exit;

fn report(line: impl Display) {
    // Only a worker that has died does not listen, and then this process is killed too.
    let _ = writeln!(stdout(), "{line}");
}

pub fn trial(request: &str, time_limit_millis: Option<u64>) -> Result<Exit> {
    // `top` would otherwise show `exe`.
    rustix::thread::set_name(c"cutsweep-trial")?;
    let request = Request::from_json(request)?;
    let input = request.parameters.get("instance").map(|_| read_to_string(stdin())).transpose()?;
    let cache = std::env::var_os(worker::CACHE_VARIABLE).map(PathBuf::from);
    let surroundings = Surroundings {
        input: input.as_deref(),
        time_limit: time_limit_millis.map(Duration::from_millis),
        cache: cache.as_deref(),
    };
    let outcome = request.run(surroundings, &mut |progress| match progress {
        Progress::Metrics(metrics) => report(ChildReport::Metrics(&metrics.to_json())),
        Progress::Layer(layer) => report(ChildReport::Layer(&layer.to_json())),
        Progress::Log(line) => report(line),
        Progress::OutOfTime => report(ChildReport::OutOfTime),
    });
    Ok(outcome.map_or_else(
        |error| {
            report(ChildReport::Error(&error.to_string()));
            Exit::Failure
        },
        |()| Exit::Success,
    ))
}
