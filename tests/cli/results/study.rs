//! A small project whose trials note that they ran, and the tools that its owner would use.

use std::process::Command;

use crate::harness::Sandbox;

pub const SWEEP: &str = "pipeline: command
command: [sh, train.sh, '{x}', '{seed}']
parameters: {x: [1, 2]}
seeds: 3
";

/// `loss` is 10 x + seed.
pub const SCRIPT: &str = r#"echo "$1 $2" >> "$SANDBOX/.starts"
echo "weights of $1" > model.txt
echo "training $1 with $2"
echo "{\"loss\": $((10 * $1 + $2))}"
"#;

/// It lies in `project/`.
pub fn study() -> Sandbox {
    Sandbox::with_files(&[("project/study.yaml", SWEEP), ("project/train.sh", SCRIPT)])
}

/// The `x` and the seed of each trial that has started since the last call, sorted.
pub fn take_starts(sandbox: &Sandbox) -> Vec<String> {
    let mut starts = Vec::from_iter(sandbox.read_so_far(".starts").lines().map(String::from));
    sandbox.write(".starts", "");
    starts.sort();
    starts
}

/// Runs a shell's command line, in which `cutsweep` is the binary, and gives its output.
#[track_caller]
pub fn shell(sandbox: &Sandbox, line: &str) -> String {
    let script = format!("cutsweep() {{ \"$0\" \"$@\"; }}\n{line}");
    let mut shell = Command::new("sh");
    shell.args(["-ec", &script, env!("CARGO_BIN_EXE_cutsweep")]).env("GIT_CONFIG_GLOBAL", "/dev/null");
    for role in ["AUTHOR", "COMMITTER"] {
        shell.env(format!("GIT_{role}_NAME"), "test").env(format!("GIT_{role}_EMAIL"), "test@localhost");
    }
    sandbox.spawn(&mut shell).finish().exits(0).stdout
}

/// Commits the project, and gives the commit.
pub fn commit(sandbox: &Sandbox) -> String {
    shell(sandbox, "cd project; git init -q; git add .; git commit -qm change; git rev-parse HEAD")
        .trim()
        .to_owned()
}
