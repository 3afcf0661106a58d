//! Follows docs/tutorial.md: saves its files, makes its edits, runs its commands, and looks for the output that it shows.

use std::path::Path;
use std::process::Command;

use rustix::process::Signal;

use crate::harness::Sandbox;
use crate::web::Page;

#[derive(PartialEq)]
enum Cluster {
    Absent,
    Running,
}

/// Gives all that the command prints.
fn run(sandbox: &Sandbox, line: &str) -> String {
    let folder = Path::new(env!("CARGO_BIN_EXE_cutsweep")).parent().unwrap();
    let mut shell = Command::new("sh");
    shell.args(["-c", &format!("exec {line}")]);
    let process =
        sandbox.spawn(shell.env("PATH", format!("{}:{}", folder.display(), std::env::var("PATH").unwrap())));
    if line.starts_with("cutsweep web") {
        Page::of(&process).wait_for("finished", 150);
        process.signal(Signal::INT);
        return process.finish().stderr;
    }
    let output = process.finish().exits(i32::from(line.contains("runs/mistake")));
    output.stdout + &output.stderr
}

fn follow(cluster: Cluster) -> Sandbox {
    let page = std::fs::read_to_string(super::in_repository("docs/tutorial.md")).unwrap();
    let sandbox = Sandbox::with_sweep("");
    // `None` after a command that was left out.
    let mut printed = None;
    for block in page.split("```").skip(1).step_by(2) {
        let (language, text) = block.split_once('\n').unwrap();
        let first_line = text.lines().next().unwrap();
        let needs_slurm = text.contains("--slurm") && !text.contains("--dry-run");
        match language {
            "python" | "yaml" => sandbox.write(first_line.strip_prefix("# ").unwrap(), text),
            "diff" => {
                let (old, new) = text[1..].split_once("\n+").unwrap();
                let sweep = sandbox.read("sweep.yaml");
                assert!(sweep.contains(old), "{old}");
                sandbox.write("sweep.yaml", sweep.replace(old, new.trim_end()));
            }
            "sh" if needs_slurm && cluster == Cluster::Absent => printed = None,
            // The test's traffic stays on loopback.
            "sh" if needs_slurm => printed = Some(run(&sandbox, &format!("{first_line} --listen 127.0.0.1"))),
            "sh" => printed = Some(run(&sandbox, text)),
            "text" => assert!(
                printed.as_ref().is_none_or(|all| all.contains(text.trim_end())),
                "{text}\n{printed:?}"
            ),
            other => panic!("a block of `{other}` cannot be followed"),
        }
    }
    sandbox
}

#[test]
#[ignore = "needs Python"]
fn the_tutorial_can_be_followed_up_to_the_cluster() {
    let sandbox = follow(Cluster::Absent);
    assert_eq!(sandbox.read("trials.csv").lines().count(), 1 + 27);
    assert_eq!(sandbox.table("runs/sweep", "results").len(), 150);
}

#[test]
#[ignore = "needs Python and Slurm"]
fn the_tutorial_can_be_followed_to_its_end() {
    let _cluster = crate::clusters::cluster::Cluster::real();
    assert_eq!(follow(Cluster::Running).table("runs/sweep", "results").len(), 180);
}
