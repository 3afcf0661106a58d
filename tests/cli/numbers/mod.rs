//! Every number and every sentence of a report is true.

mod claims;
mod estimates;
mod goals;
mod metrics;
mod penalties;
mod versions;

use std::collections::HashMap;

use serde_json::Value;

use crate::harness::{Output, Sandbox, private_sweep};

/// A finished run in `out` of trials that run `script`, which may have placeholders. Its output comes on one line.
#[track_caller]
fn run(script: &str, rest: Value) -> (Sandbox, Output) {
    let sandbox = Sandbox::with_sweep(&private_sweep(script, &[], rest));
    let output = unwrapped(sandbox.run("run sweep.yaml --out out").exits(0));
    (sandbox, output)
}

fn unwrapped(output: Output) -> Output {
    Output { stdout: Vec::from_iter(output.stdout.split_whitespace()).join(" "), ..output }
}

/// One column of `tables/sweep-NAME.csv`.
#[track_caller]
fn cells(sandbox: &Sandbox, table: &str, column: &str) -> Vec<String> {
    let text = sandbox.read(&format!("out/tables/sweep-{table}.csv"));
    let mut lines = text.lines().map(|line| Vec::from_iter(line.split(',')));
    let places: HashMap<&str, usize> = lines.next().unwrap().into_iter().zip(0..).collect();
    lines.map(|line| line[places[column]].to_owned()).collect()
}

#[test]
#[ignore = "needs SciPy"]
fn the_reports_of_random_sweeps_agree_with_scipy() {
    let arguments = format!("{} 0 40", env!("CARGO_BIN_EXE_cutsweep"));
    Sandbox::with_sweep("").peer("check_numbers.py", &arguments).exits(0).says("numbers agree");
}
