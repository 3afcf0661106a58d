//! Instant trials that each wait for the one before, against as many that are all known at the start.

use serde_json::{Value, json};

use super::{cutsweep, run_command, scratch, seconds};
use crate::{median, verdict};

const TRIALS: usize = 100;

/// A sweep whose trials print `loss`, with these further keys.
fn sweep(loss: &str, keys: Value) -> String {
    let mut sweep = json!({"pipeline": "command", "command": ["echo", format!(r#"{{"loss": {loss}}}"#)]});
    sweep.as_object_mut().unwrap().extend(keys.as_object().unwrap().clone());
    sweep.to_string()
}

fn sampled(sample: Value) -> String {
    sweep(
        "{x}",
        json!({"parameters": {"x": {"from": 0, "to": 1}}, "goal": {"minimize": "loss"}, "sample": sample}),
    )
}

/// Sweeps of one trial each.
fn stages(are_chained: bool) -> String {
    let stage = |number: usize| {
        let after = (are_chained && number > 0).then(|| format!("s{}", number - 1));
        sweep(&number.to_string(), json!({"name": format!("s{number}"), "after": after}))
    };
    Vec::from_iter((0..TRIALS).map(stage)).join("\n---\n")
}

fn time_on_one_slot(sweep: &str) -> f64 {
    let folder = scratch();
    let time = seconds(&mut run_command(folder.path(), sweep, 1));
    let mut status = cutsweep();
    status.args(["status", "out", "--json"]).current_dir(folder.path()).stdout(std::process::Stdio::piped());
    let status: Value = serde_json::from_slice(&status.output().unwrap().stdout).unwrap();
    assert_eq!(status["counts"]["ok"], TRIALS);
    time
}

/// The medians of five rounds, taken in turn.
pub fn against_one_round() {
    let until = json!({"min": 2, "max": TRIALS, "until": {"metric": "loss", "within": 0.001}});
    let pairs = [
        (
            "A serial search",
            sampled(json!({"method": "tpe", "trials": TRIALS, "parallel": 1})),
            "a Sobol sample",
            sampled(json!({"method": "sobol", "trials": TRIALS})),
        ),
        (
            "`seeds.until`",
            sweep("{seed}", json!({"seeds": until})),
            "a fixed count",
            sweep("{seed}", json!({"seeds": TRIALS})),
        ),
        ("A chain of `after`", stages(true), "independent sweeps", stages(false)),
    ];
    for (name, serial, peer_name, peer) in pairs {
        let (serial, peer): (Vec<f64>, Vec<f64>) =
            (0..5).map(|_| (time_on_one_slot(&serial), time_on_one_slot(&peer))).unzip();
        let (serial, peer) = (median(serial), median(peer));
        println!(
            "{name} of {TRIALS} instant trials: {serial:.2} s against {peer:.2} s for {peer_name}: {:.2} times \
             (target: at most 3, {})",
            serial / peer,
            verdict(serial <= 3.0 * peer)
        );
    }
}
