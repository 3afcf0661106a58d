//! A trial sees what the very trials in its sweep's `after` wrote.

use serde_json::json;

use super::y_of_run;
use crate::harness::{Misbehaviour, Sandbox, column, wait_until};

const STAGES: &str = r#"
name: prepare
pipeline: command
command: [sh, -c, 'mkdir -p made; echo $0 > made/size.txt', '{size}']
parameters: {size: 10}
---
name: train
pipeline: command
after: prepare
command: [sh, train.sh, '{rate}']
parameters: {rate: 1}
"#;
const TRAIN: &str = r#"echo "{\"y\": $(($(cat made/size.txt) * $1))}""#;

#[test]
fn it_gets_the_version_that_its_id_stands_for() {
    for workdir in ["own", "shared"] {
        let sandbox = Sandbox::with_files(&[("sweep.yaml", STAGES), ("train.sh", TRAIN)]);
        let y_with = |setting: &str| y_of_run(&sandbox, &format!("--set workdir={workdir} {setting}"));
        assert_eq!(y_with(""), json!([null, 10]));
        assert_eq!(y_with("--set size=99"), json!([null, 99]));
        assert_eq!(y_with("--set rate=2"), json!([null, 20]), "{workdir}");
    }
}

#[test]
fn it_gets_them_on_a_worker_that_sees_neither_folder() {
    let sandbox = Sandbox::with_files(&[("study/sweep.yaml", STAGES), ("study/train.sh", TRAIN)]);
    let coordinator = sandbox.start("run study/sweep.yaml --out study/out --slots 0");
    wait_until("it listens", || sandbox.path("study/out/access.json").exists());
    sandbox.write("access.json", sandbox.read("study/out/access.json"));
    sandbox.start_with(Misbehaviour::HiddenFolder("study"), "worker --join access.json").finish().exits(0);
    coordinator.finish().exits(0);
    assert_eq!(column(&sandbox.table("study/out", "results"), "y"), json!([null, 10]));
}

#[test]
fn its_result_is_kept_over_an_edit_only_if_the_earlier_trials_are_the_same() {
    let sandbox = Sandbox::with_files(&[("sweep.yaml", STAGES), ("train.sh", TRAIN)]);
    y_of_run(&sandbox, "");
    sandbox.write("train.sh", format!("{TRAIN} # a comment"));
    assert_eq!(y_of_run(&sandbox, "--set size=99 --keep-results"), json!([null, 99]));
}

#[test]
fn a_file_that_several_of_them_wrote_differently_fails_the_trial_that_mentions_it() {
    let sandbox = Sandbox::with_files(&[("sweep.yaml", STAGES), ("train.sh", TRAIN)]);
    let run = sandbox.run("run sweep.yaml --out out --set size=[1,2]").exits(1);
    run.says("several trials of `prepare` wrote different files as made/size.txt");
}

#[test]
fn no_trial_starts_once_those_files_are_gone() {
    let sandbox =
        Sandbox::with_files(&[("sweep.yaml", STAGES), ("train.sh", TRAIN), ("made/size.txt", "777")]);
    assert_eq!(y_of_run(&sandbox, ""), json!([null, 10]));
    std::fs::remove_dir_all(sandbox.path("out/trials")).unwrap();
    sandbox.run("run sweep.yaml --out out").exits(0);
    sandbox
        .run("run sweep.yaml --out out --set rate=2")
        .exits(2)
        .says("the files that `prepare` wrote are gone");
    assert_eq!(y_of_run(&sandbox, "--set rate=2 --rerun sweep=prepare"), json!([null, 20]));
}
