//! Globs, folders and patterns, and workers that do not share them.

use serde_json::json;

use crate::harness::{Misbehaviour, Sandbox, column, shell_sweep, wait_for_lines};

#[test]
fn a_glob_gives_a_trial_for_each_file_whose_contents_enter_its_id() {
    let script = r#"printf '{"bytes": %s}\n' "$(wc -c < "$1")""#;
    for rest in [
        json!({"parameters": {"instance": {"glob": "data/*.cnf"}}}),
        json!({"parameters": {"instance": "data/*.cnf"}, "inputs": ["{instance}"]}),
    ] {
        let sandbox = Sandbox::with_sweep(&shell_sweep(script, &["{instance}"], rest));
        let names = ["data/first one.cnf", "data/second (v2).cnf", "data/third,x.cnf"];
        for (name, size) in
            names.into_iter().chain(["data/.hidden.cnf", "data/a.txt", "data/deep/b.cnf"]).zip(1..)
        {
            sandbox.write(name, "c".repeat(size));
        }
        sandbox.run("run sweep.yaml --out out").exits(0);
        assert_eq!(
            [column(&sandbox.rows(), "instance"), column(&sandbox.rows(), "bytes")],
            [json!(names), json!([1, 2, 3])]
        );
        sandbox.write(names[1], "edited");
        sandbox.write("data/new.cnf", "");
        sandbox.run("plan sweep.yaml --out out").exits(0).says("2 new, 2 reused");
    }
}

#[test]
fn a_built_in_pipeline_takes_a_glob_too() {
    let sandbox = Sandbox::with_sweep("{pipeline: bnb, parameters: {instance: {glob: '**/p*.mps'}}}");
    sandbox.stand_in_for_miplib();
    sandbox.run("run sweep.yaml --out out").exits(0);
    assert_eq!(column(&sandbox.rows(), "instance"), json!(["data/p0033.mps", "data/pipex.mps"]));
}

#[test]
fn the_files_of_a_folder_or_a_pattern_enter_the_id_but_not_what_a_run_leaves_there() {
    let sandbox = Sandbox::with_sweep(&shell_sweep(":", &[], json!({"inputs": ["src", "conf/*.ini"]})));
    sandbox.write("src/deep/a.py", "a");
    sandbox.write("conf/a.ini", "a");
    let new_after = |file: &str| {
        sandbox.write(file, file);
        let plan = sandbox.run("plan sweep.yaml --out src/out --json").exits(0).stdout;
        sandbox.run("run sweep.yaml --out src/out").exits(0);
        plan.contains(r#""new": 1"#)
    };
    assert_eq!(["src/b.py", "src/deep/a.py", "src/.env", "conf/b.ini"].map(new_after), [true; 4]);
    assert_eq!(["src/__pycache__/a.pyc", "src/.git/index", "conf/notes.txt"].map(new_after), [false; 3]);
}

#[test]
fn a_file_that_joins_an_input_folder_during_the_run_stops_it() {
    let sandbox = Sandbox::with_sweep(&shell_sweep("touch data/new", &[], json!({"inputs": "data"})));
    sandbox.write("data/old", "");
    sandbox.run("run sweep.yaml --out out").exits(1).says("data changed during the run");
    assert_eq!(sandbox.rows()[0]["status"], "pending");
}

/// A sweep in `home/study`, which reads a file of each kind.
fn study(script: &str) -> Sandbox {
    let sandbox = Sandbox::with_sweep("");
    let sweep = "{pipeline: command, command: [./job.sh, '{instance}'], inputs: [lib, '../*.txt'], seeds: 3, \
                 parameters: {instance: {glob: 'data/*'}}}";
    for (name, contents) in [
        ("sweep.yaml", sweep),
        ("job.sh", script),
        ("lib/deep/factor", "10"),
        ("../offset.txt", "7"),
        ("data/a", "1"),
        ("data/b", "2"),
    ] {
        sandbox.write(&format!("home/study/{name}"), contents);
    }
    // More than one chunk, and none at all.
    sandbox.write("home/study/lib/large", vec![b'x'; 300_000]);
    sandbox.write("home/study/lib/empty", "");
    sandbox.spawn(std::process::Command::new("chmod").args(["+x", "home/study/job.sh"])).finish().exits(0);
    sandbox
}

const JOB: &str = r#"#!/bin/sh
y=$(($(cat "$1") * $(cat lib/deep/factor) + $(cat ../offset.txt)))
echo "{\"y\": $y, \"size\": $(cat lib/large lib/empty | wc -c)}"
"#;

#[test]
fn files_reach_a_worker_without_the_folder_once_each_and_others_not_at_all() {
    for is_shared in [false, true] {
        let sandbox = study(JOB);
        let coordinator = sandbox.serve_with("home/study/sweep.yaml -v");
        let worker = match is_shared {
            true => sandbox.worker(3),
            false => sandbox.start_with(Misbehaviour::HiddenFolder("home"), "worker --join out --slots 3"),
        };
        worker.finish().exits(0);
        let sent = coordinator.finish().exits(0).stderr.matches("sending a file").count();
        let rows = sandbox.rows();
        assert_eq!(column(&rows, "y"), json!([17, 17, 17, 27, 27, 27]));
        assert!(rows.iter().all(|row| row["size"] == 300_000));
        assert_eq!((sent, sandbox.worker_caches()), (if is_shared { 0 } else { 7 }, 0));
    }
}

/// Makes an input too large to be copied for each trial.
fn enlarge_offset(sandbox: &Sandbox, digit: &str) {
    sandbox.write("home/offset.txt", digit.to_owned() + &"\n".repeat(17 << 20));
}

#[test]
fn a_trial_that_writes_to_a_fetched_file_fails_and_the_next_gets_a_fresh_one() {
    let script =
        format!("{JOB}test $CUTSWEEP_SEED != 0 || {{ chmod u+w ../offset.txt; echo 9 > ../offset.txt; }}");
    let sandbox = study(&script.replace("cat ../offset.txt", "head -1 ../offset.txt"));
    enlarge_offset(&sandbox, "7");
    let coordinator = sandbox.serve_with("home/study/sweep.yaml --set seeds=2");
    sandbox.start_with(Misbehaviour::HiddenFolder("home"), "worker --join out --slots 1").finish().exits(0);
    coordinator.finish().exits(1).says("the program changed its input ../offset.txt");
    assert_eq!(column(&sandbox.rows(), "status"), json!(["failed", "ok", "failed", "ok"]));
    assert_eq!(column(&sandbox.rows(), "y"), json!([17, 17, 27, 27]));
}

#[test]
fn an_input_that_is_edited_before_it_is_sent_arrives_as_it_was_or_gives_no_row() {
    for is_large in [false, true] {
        let sandbox = study(JOB);
        if is_large {
            enlarge_offset(&sandbox, "7");
        }
        let coordinator = sandbox.serve_with("home/study/sweep.yaml");
        wait_for_lines(&sandbox, "out/coordinator.log", 1);
        enlarge_offset(&sandbox, "8");
        let _worker = sandbox.start_with(Misbehaviour::HiddenFolder("home"), "worker --join out --slots 1");
        if is_large {
            coordinator.finish().exits(1).says("offset.txt changed during the run");
            assert!(sandbox.rows().iter().all(|row| row["status"] == "pending"));
        } else {
            coordinator.finish().exits(0);
            assert_eq!(column(&sandbox.rows(), "y"), json!([17, 17, 17, 27, 27, 27]));
        }
    }
}
