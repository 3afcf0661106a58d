//! The code that a command runs enters its trials' ids, whether or not `inputs` lists it.

use serde_json::{Value, json};

use super::y_of_run;
use crate::harness::{Sandbox, column, wait_for_lines};

fn sweep(command: Value) -> String {
    json!({"pipeline": "command", "command": command, "parameters": {"x": [1, 2]}}).to_string()
}

const TRAIN: &str = "import json, sys\nfrom model import K\nprint(json.dumps({'y': K * int(sys.argv[1])}))";

/// The last of the `files` holds the factor 10, which is then edited.
#[track_caller]
fn assert_edit_runs_all_again(command: Value, files: &[(&str, &str)]) {
    let sandbox = Sandbox::with_files(files);
    sandbox.write("sweep.yaml", sweep(command));
    let (edited, contents) = files[files.len() - 1];
    sandbox.run("plan sweep.yaml").exits(0).says(edited);
    assert_eq!(y_of_run(&sandbox, ""), json!([10, 20]));
    // Of the same length, and within the same second, so that Python's cache would not tell them apart.
    sandbox.write(edited, contents.replace("10", "30"));
    assert_eq!(y_of_run(&sandbox, "--set x=[1,2,3]"), json!([30, 60, 90]));
    sandbox.write(edited, contents);
    sandbox.run("run sweep.yaml --out out").exits(0).says(" 0 to run");
    assert_eq!(column(&sandbox.rows(), "y"), json!([10, 20]));
}

#[test]
fn an_edit_to_a_script_counts_however_the_command_names_it() {
    let script = TRAIN.replace("from model import K", "K = 10");
    for command in [
        json!(["python3", "train.py", "{x}"]),
        json!(["python3", "./train.py", "{x}"]),
        json!(["python3", "-m", "train", "{x}"]),
        json!(["bash", "-c", "python3 train.py {x} > train.log; cat train.log"]),
    ] {
        assert_edit_runs_all_again(command, &[("train.py", &script)]);
    }
}

#[test]
fn an_edit_to_an_imported_module_counts() {
    let command = || json!(["python3", "train.py", "{x}"]);
    assert_edit_runs_all_again(command(), &[("train.py", TRAIN), ("model.py", "K = 10")]);
    let package = [
        ("train.py", TRAIN),
        ("model/__init__.py", "from .deep.sizes import K"),
        ("model/deep/sizes.py", "K = 10"),
    ];
    assert_edit_runs_all_again(command(), &package);
    let in_package = TRAIN.replace("from model", "from pkg.model");
    let files = [("pkg/train.py", in_package.as_str()), ("pkg/model.py", "K = 10")];
    assert_edit_runs_all_again(json!(["python3", "-m", "pkg.train", "{x}"]), &files);
}

#[test]
fn an_edit_to_a_sourced_file_a_config_or_a_class_that_it_names_counts() {
    let job = r#". ./lib/sizes.sh; echo "{\"y\": $((K * $1))}""#;
    assert_edit_runs_all_again(json!(["sh", "job.sh", "{x}"]), &[("job.sh", job), ("lib/sizes.sh", "K=10")]);
    let train = TRAIN.replace(
        "from model import K",
        "import importlib\nK = importlib.import_module(open('conf/base.yaml').read().split()[1]).K",
    );
    let files = [
        ("train.py", train.as_str()),
        ("conf/base.yaml", "_target_: nets.small"),
        ("nets/small.py", "K = 10"),
    ];
    assert_edit_runs_all_again(json!(["python3", "train.py", "{x}"]), &files);
}

#[test]
fn a_file_that_an_argument_or_a_value_names_enters_only_the_ids_of_its_own_trials() {
    for (command, values) in [
        (json!(["cat", "{f}"]), json!(["a.txt", "b.txt"])),
        (json!(["cat", "{f}.txt"]), json!(["a", "b"])),
        (json!(["sh", "-c", r#"cat "${0#*=}""#, "--data={f}"]), json!(["a.txt", "b.txt"])),
    ] {
        let sweep =
            json!({"pipeline": "command", "command": command, "parameters": {"f": values}}).to_string();
        let sandbox = Sandbox::with_files(&[
            ("sweep.yaml", &sweep),
            ("a.txt", r#"{"y": 1}"#),
            ("b.txt", r#"{"y": 2}"#),
        ]);
        assert_eq!(y_of_run(&sandbox, ""), json!([1, 2]));
        sandbox.write("b.txt", r#"{"y": 3}"#);
        sandbox.run("plan sweep.yaml --out out").exits(0).says("1 new, 1 reused");
        assert_eq!(y_of_run(&sandbox, ""), json!([1, 3]));
    }
}

fn training() -> Sandbox {
    let sweep = sweep(json!(["python3", "train.py", "{x}"]));
    Sandbox::with_files(&[("sweep.yaml", &sweep), ("train.py", TRAIN), ("model.py", "K = 10")])
}

#[test]
fn an_edit_beside_the_code_or_to_what_is_ignored_runs_nothing_again() {
    let sandbox = training();
    sandbox.write("train.py", format!("{TRAIN}\nimport colours"));
    for edition in ["# first", "# second"] {
        for name in ["plot.py", "notes.md", "figures/loss.svg", "nohup.out", "colours.py"] {
            sandbox.write(name, format!("import model {edition}"));
        }
        let to_run = if edition == "# first" { " 2 to run" } else { " 0 to run" };
        sandbox.run("run sweep.yaml --out out --set ignore=colours.py").exits(0).says(to_run);
    }
}

#[test]
fn results_are_kept_over_an_edit_to_found_code_if_that_is_asked_for() {
    let sandbox = training();
    y_of_run(&sandbox, "");
    sandbox.write("model.py", "K = 10  # ten");
    sandbox
        .run("run sweep.yaml --out out --keep-results")
        .exits(0)
        .says("last edit of model.py")
        .says(" 0 to run");
}

#[test]
fn two_folders_share_a_trial_only_if_they_have_the_same_code() {
    let sandbox = Sandbox::with_sweep("");
    for (folder, y) in [("old", 1), ("copy", 1), ("new", 2)] {
        sandbox.write(
            &format!("{folder}/sweep.yaml"),
            format!("{{name: {folder}, pipeline: command, command: [sh, job.sh]}}"),
        );
        sandbox.write(&format!("{folder}/job.sh"), format!(r#"echo '{{"y": {y}}}'"#));
    }
    sandbox.run("run old/sweep.yaml copy/sweep.yaml new/sweep.yaml --out out").exits(0).says("2 to run");
    assert_eq!(column(&sandbox.rows(), "y"), json!([1, 1, 2]));
}

const WAIT: &str = "echo >> $SANDBOX/starts; until test -e $SANDBOX/go; do sleep 0.02; done";

/// Edits `sizes.sh` while the first of two trials runs. `folder` is how the job names that file's folder.
fn edit_during_run(folder: &str) -> (Sandbox, crate::harness::Output) {
    let sandbox = Sandbox::with_files(&[
        ("study/sweep.yaml", &sweep(json!(["sh", "job.sh", "{x}"]))),
        ("study/sizes.sh", "K=10"),
    ]);
    let folder = folder.replace("HOME", sandbox.path("study").to_str().unwrap());
    sandbox.write("study/job.sh", format!(r#"{WAIT}; . {folder}/sizes.sh; echo "{{\"y\": $((K * $1))}}""#));
    let run = sandbox.start("run study/sweep.yaml --out out --slots 1");
    wait_for_lines(&sandbox, "starts", 1);
    sandbox.write("study/sizes.sh", "K=30");
    sandbox.write("go", "");
    let output = run.finish();
    (sandbox, output)
}

#[test]
fn an_edit_during_the_run_reaches_no_trial() {
    let (sandbox, output) = edit_during_run(".");
    output.exits(0);
    assert_eq!(column(&sandbox.rows(), "y"), json!([10, 20]));
}

#[test]
fn an_edit_that_a_trial_can_reach_by_an_absolute_path_stops_the_run() {
    let (sandbox, output) = edit_during_run("HOME");
    output.exits(1).says("sizes.sh changed during the run");
    assert_eq!(column(&sandbox.rows(), "status"), json!(["pending", "pending"]));
}

#[test]
fn an_edit_to_a_package_that_python_imports_from_the_original_stops_the_run() {
    let sandbox = training();
    std::fs::remove_file(sandbox.path("model.py")).unwrap();
    sandbox.write("src/model/__init__.py", "K = 10");
    sandbox.write("pyproject.toml", "");
    sandbox.write("train.py", format!("import os\nos.system('{WAIT}')\n{TRAIN}"));
    let mut command = sandbox.command("run sweep.yaml --out out --slots 1 --set ignore=[starts,go]");
    let run = sandbox.spawn(command.env("PYTHONPATH", sandbox.path("src")));
    wait_for_lines(&sandbox, "starts", 1);
    sandbox.write("src/model/__init__.py", "K = 30");
    sandbox.write("go", "");
    run.finish().exits(1).says("__init__.py changed during the run");
}

#[test]
fn stored_code_is_no_more_readable_than_its_source() {
    use std::os::unix::fs::PermissionsExt;
    let sandbox = training();
    std::fs::set_permissions(sandbox.path("model.py"), PermissionsExt::from_mode(0o600)).unwrap();
    y_of_run(&sandbox, "");
    let stored = sandbox.path("out/.code").read_dir().unwrap().map(|entry| entry.unwrap().path());
    let copies: Vec<_> =
        stored.filter(|path| path.is_file() && std::fs::read(path).unwrap() == b"K = 10").collect();
    assert_eq!((copies.len(), copies[0].metadata().unwrap().permissions().mode() & 0o077), (1, 0));
}
