//! Empty trials, against starting the same processes with xargs.

use std::process::Command;

use super::{run_command, scratch, seconds};
use crate::{median, verdict};

pub fn against_xargs() {
    compare(0, 1.3);
    compare(2000, 1.5);
}

/// The medians of five rounds, taken in turn, with so many small files in the sweep's folder.
fn compare(files: usize, target: f64) {
    let (mut ours, mut xargs) = (Vec::new(), Vec::new());
    for _ in 0..5 {
        let folder = scratch();
        for file in 0..files {
            let path = folder.path().join(format!("part-{}/{file}.txt", file % 20));
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, [b'x'; 2000]).unwrap();
        }
        let sweep = "{pipeline: command, command: [/bin/true], seeds: 5000}";
        ours.push(seconds(&mut run_command(folder.path(), sweep, 2)));
        xargs.push(seconds(Command::new("sh").args(["-c", "seq 5000 | xargs -n1 -P2 /bin/true"])));
    }
    let (ours, xargs) = (median(ours), median(xargs));
    println!(
        "5,000 trials on two slots, beside {files} files: {ours:.2} s against {xargs:.2} s for xargs: {:.2} times (target: at most {target}, {})",
        ours / xargs,
        verdict(ours <= target * xargs)
    );
}
