//! A row is what its code and its values made.

mod checkpoints;
mod code;
mod containers;
mod data;
mod earlier_sweeps;
mod outputs;
mod own_folder;
mod projects;
mod transfers;

use serde_json::Value;

use crate::harness::{Sandbox, column};

/// Runs `sweep.yaml` with these further arguments, and gives the metric `y`.
#[track_caller]
fn y_of_run(sandbox: &Sandbox, arguments: &str) -> Value {
    sandbox.run(&format!("run sweep.yaml --out out {arguments}")).exits(0);
    column(&sandbox.rows(), "y")
}
