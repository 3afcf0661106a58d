//! Projects as people lay them out: the sweep in a subfolder, wrappers, builds, links and large old outputs.

use std::process::Command;

use serde_json::json;

use super::y_of_run;
use crate::harness::{Sandbox, column, private_sweep, trial_file};

fn sweep(command: &str) -> String {
    format!("{{pipeline: command, command: [{command}, '{{x}}'], parameters: {{x: [1, 2]}}}}")
}

fn shell(sandbox: &Sandbox, line: &str) {
    sandbox.spawn(Command::new("sh").args(["-ec", line])).finish().exits(0);
}

fn y_of(sandbox: &Sandbox, sweep: &str) -> serde_json::Value {
    sandbox.run(&format!("run {sweep} --out out --slots 1")).exits(0);
    column(&sandbox.rows(), "y")
}

const RESUMING: &str = r#"import sys
from pathlib import Path
last = Path(__file__).resolve().PARENT / "checkpoints" / "last.pt"
if not last.exists():
    last.write_text(sys.argv[1])
print({"y": int(last.read_text())})"#;

#[test]
fn the_folders_beside_the_sweeps_are_each_trials_own_too() {
    for (script, command, parent) in
        [("train.py", "../train.py", "parent"), ("runs/train.py", "train.py", "parent.parent")]
    {
        let sandbox = Sandbox::with_files(&[("top/runs/sweep.yaml", &sweep(&format!("python3, {command}")))]);
        sandbox.write(&format!("top/{script}"), RESUMING.replace("PARENT", parent));
        shell(&sandbox, "mkdir top/checkpoints");
        assert_eq!(y_of(&sandbox, "top/runs/sweep.yaml"), json!([1, 2]));
        assert_eq!(sandbox.read(&trial_file(&sandbox.rows()[1], "__parent__/checkpoints/last.pt")), "2");
        assert!(!sandbox.path("top/checkpoints/last.pt").exists());
    }
}

#[test]
fn a_script_that_a_wrapper_reaches_by_cd_is_code() {
    let wrapper = r#"cd "$(dirname "$0")/.."; python3 train.py "$@""#;
    let sandbox =
        Sandbox::with_files(&[("top/runs/sweep.yaml", &sweep("sh, run.sh")), ("top/runs/run.sh", wrapper)]);
    for y in [1, 2] {
        sandbox.write("top/train.py", format!("print({{'y': {y}}})"));
        assert_eq!(y_of(&sandbox, "top/runs/sweep.yaml"), json!([y, y]));
    }
}

#[test]
fn git_finds_a_clean_repository_clean() {
    let sweep = private_sweep(r#"echo "{\"y\": \"$(git status --porcelain 2>&1)\"}""#, &[], json!({}));
    let sandbox = Sandbox::with_files(&[
        ("top/runs/sweep.yaml", &sweep),
        ("top/conf/a.txt", ""),
        ("top/.gitignore", "*.pt"),
    ]);
    shell(
        &sandbox,
        "cd top; git init -q; git add .; git -c user.name=a -c user.email=a@example.org commit -qm first",
    );
    assert_eq!(y_of(&sandbox, "top/runs/sweep.yaml"), json!([""]));
}

const SOLVER: &str = r#"#include <stdio.h>
#include "sizes.h"
int main() { int rate; fscanf(fopen("rates.txt", "r"), "%d", &rate); printf("{\"y\": %d}\n", K * rate); }"#;

fn with_solver(command: &str) -> Sandbox {
    Sandbox::with_files(&[
        ("sweep.yaml", &format!("{{pipeline: command, command: [{command}]}}")),
        ("Makefile", "run: solver\n\t./solver\nsolver: solver.c\n\tcc -Iinclude -o $@ $<\n"),
        ("solver.c", SOLVER),
        ("include/sizes.h", "#define K 10"),
        ("rates.txt", "1"),
    ])
}

#[test]
fn what_make_builds_from_is_code() {
    let sandbox = with_solver("make, -s, run");
    assert_eq!(y_of_run(&sandbox, ""), json!([10]));
    sandbox.write("include/sizes.h", "#define K 30");
    sandbox.run("run sweep.yaml --out out").exits(0).says("The code has changed in sizes.h.");
    assert_eq!(column(&sandbox.rows(), "y"), json!([30]));
}

#[test]
fn a_compiled_program_mentions_its_data_but_not_its_sources() {
    let sandbox = with_solver("./solver");
    shell(&sandbox, "make solver");
    assert_eq!(y_of_run(&sandbox, ""), json!([10]));
    sandbox.write("solver.c", "");
    sandbox.run("run sweep.yaml --out out").exits(0).says(" 0 to run");
    sandbox.write("rates.txt", "3");
    sandbox.run("run sweep.yaml --out out").exits(2).says("rates.txt has changed");
}

#[test]
fn a_package_on_the_shells_python_path_is_code() {
    let sandbox = Sandbox::with_files(&[
        ("study/sweep.yaml", &sweep("python3, train.py")),
        ("study/train.py", "import sizes"),
    ]);
    for y in [1, 22] {
        sandbox.write("library/sizes/__init__.py", format!("print({{'y': {y}}})"));
        let mut run = sandbox.command("run study/sweep.yaml --out out");
        sandbox.spawn(run.env("PYTHONPATH", sandbox.path("library"))).finish().exits(0);
        assert_eq!(column(&sandbox.rows(), "y"), json!([y, y]));
    }
}

#[test]
fn a_link_to_a_script_imports_from_beside_the_original() {
    let sandbox = Sandbox::with_files(&[
        ("study/sweep.yaml", &sweep("python3, train.py")),
        ("real/fit.py", "import sizes"),
    ]);
    shell(&sandbox, "ln -s ../real/fit.py study/train.py");
    for y in [1, 22] {
        sandbox.write("real/sizes.py", format!("print({{'y': {y}}})"));
        assert_eq!(y_of(&sandbox, "study/sweep.yaml"), json!([y, y]));
    }
}

#[test]
fn what_a_trial_writes_into_a_linked_folder_or_over_an_ignored_large_file_is_its_own() {
    let job = r#"echo $1 > outputs/model.pt; ln -s $PWD/outputs/model.pt last; echo "{\"y\": $(cat outputs/model.pt)}""#;
    for preparation in [
        "mkdir outputs; cd outputs; seq 6000 | xargs touch",
        "mkdir ../scratch; ln -s ../scratch outputs",
        "mkdir outputs; truncate -s 20M outputs/model.pt",
    ] {
        let sandbox =
            Sandbox::with_files(&[("study/sweep.yaml", &sweep("sh, job.sh")), ("study/job.sh", job)]);
        shell(&sandbox, &format!("cd study; {preparation}"));
        let size = || sandbox.path("study/outputs/model.pt").metadata().ok().map(|file| file.len());
        let before = size();
        let setting = if before.is_some() { " --set ignore=model.pt" } else { "" };
        assert_eq!(y_of(&sandbox, &format!("study/sweep.yaml{setting}")), json!([1, 2]));
        assert_eq!((sandbox.read(&trial_file(&sandbox.rows()[0], "last")).as_str(), size()), ("1\n", before));
    }
}

#[test]
fn the_run_points_out_an_old_checkpoint_that_each_trial_starts_from() {
    let sandbox = Sandbox::with_files(&[
        ("sweep.yaml", &sweep("sh, job.sh")),
        ("job.sh", "cat last.pt; echo $1 > last.pt"),
        ("last.pt", ""),
    ]);
    sandbox
        .run("run sweep.yaml --out out")
        .exits(0)
        .says("a copy of your last.pt, which trials then write anew");
}
