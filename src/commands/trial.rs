//! The child process in which a worker runs a built-in trial.

use std::io::{Write, read_to_string, stdin, stdout};
use std::time::Duration;

use anyhow::Result;
use pipelines::{Progress, Request};
use worker::ChildReport;

use crate::exit::Exit;

fn report(report: ChildReport) {
    // Only a worker that has died does not listen, and then this process is killed too.
    let _ = writeln!(stdout(), "{report}");
}

pub fn trial(request: &str, time_limit_millis: Option<u64>) -> Result<Exit> {
    // `top` would otherwise show `exe`.
    rustix::thread::set_name(c"cutsweep-trial")?;
    let request: Request = serde_json::from_str(request)?;
    let input = request.parameters.get("instance").map(|_| read_to_string(stdin())).transpose()?;
    let outcome =
        request.run(input.as_deref(), time_limit_millis.map(Duration::from_millis), &mut |progress| {
            match progress {
                Progress::Metrics(metrics) => report(ChildReport::Metrics(&metrics.to_json())),
                Progress::Layer(layer) => report(ChildReport::Layer(&layer.to_json())),
                Progress::OutOfTime => report(ChildReport::OutOfTime),
            }
        });
    Ok(outcome.map_or_else(
        |error| {
            report(ChildReport::Error(&error.to_string()));
            Exit::Failure
        },
        |()| Exit::Success,
    ))
}
