//! Empty trials, against starting the same processes with xargs.

use std::process::Command;

use super::{run_command, scratch, seconds};
use crate::{median, verdict};

/// The medians of five rounds, taken in turn.
pub fn against_xargs() {
    let (mut ours, mut xargs) = (Vec::new(), Vec::new());
    for _ in 0..5 {
        let sweep = "{pipeline: command, command: [/bin/true], seeds: 5000}";
        ours.push(seconds(&mut run_command(scratch().path(), sweep, 2)));
        xargs.push(seconds(Command::new("sh").args(["-c", "seq 5000 | xargs -n1 -P2 /bin/true"])));
    }
    let (ours, xargs) = (median(ours), median(xargs));
    println!(
        "5,000 trials on two slots: {ours:.2} s against {xargs:.2} s for xargs: {:.2} times (target: at most 1.3, {})",
        ours / xargs,
        verdict(ours <= 1.3 * xargs)
    );
}
