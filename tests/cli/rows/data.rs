//! A data file that the code only mentions may be an input or an old output.

use rustix::process::Signal;
use serde_json::json;

use super::y_of_run;
use crate::harness::{Sandbox, column, private_sweep, wait_for_lines};

/// A finished run whose script reads `path`, which leads to `file`. That has changed since.
fn after_a_change(path: &str, file: &str) -> Sandbox {
    let script = format!(
        "import glob, sys\nname = 'rates'\nprint({{'y': int(open({path}).read()) * int(sys.argv[1])}})"
    );
    let sweep = "{pipeline: command, command: [python3, train.py, '{x}'], parameters: {x: [1, 2]}}";
    let sandbox = Sandbox::with_files(&[("sweep.yaml", sweep), ("train.py", &script), (file, "10")]);
    assert_eq!(y_of_run(&sandbox, ""), json!([10, 20]));
    sandbox.write(file, "30");
    sandbox
}

#[test]
fn once_it_has_changed_a_run_asks_which_it_is_and_changes_nothing() {
    for (path, file) in [
        ("'rates.csv'", "rates.csv"),
        ("f'{name}.csv'", "rates.csv"),
        ("f'data/{name}.csv'", "data/rates.csv"),
        ("glob.glob('data/*')[0]", "data/first"),
    ] {
        let sandbox = after_a_change(path, file);
        sandbox.run("plan sweep.yaml --out out").exits(0).says("a run would not start");
        let run = sandbox.run("run sweep.yaml --out out --set x=[1,2,3]").exits(2);
        run.says(&format!("{file} has changed since 2 results")).says(&format!("`ignore: [{file}]`"));
        assert_eq!(column(&sandbox.rows(), "y"), json!([10, 20]));
    }
}

#[test]
fn a_file_that_joins_or_leaves_a_folder_is_a_change_to_that_folder() {
    let sandbox = after_a_change("glob.glob('data/*')[0]", "data/first");
    std::fs::rename(sandbox.path("data/first"), sandbox.path("data/second")).unwrap();
    sandbox.run("run sweep.yaml --out out").exits(2).says("`inputs: [data]`");
}

#[test]
fn keeping_results_names_it_beside_the_code() {
    let sandbox = after_a_change("'rates.csv'", "rates.csv");
    sandbox.write("train.py", sandbox.read("train.py") + " # a comment");
    sandbox.run("run sweep.yaml --out out --keep-results").exits(0).says("edit of rates.csv, train.py");
}

#[test]
fn each_answer_settles_it() {
    for (answer, values) in
        [("--set inputs=rates.csv", [30, 60]), ("--set ignore='*.csv'", [10, 20]), ("--rerun all", [30, 60])]
    {
        let sandbox = after_a_change("'rates.csv'", "rates.csv");
        assert_eq!(y_of_run(&sandbox, answer), json!(values));
        let lasting = if answer.starts_with("--set") { answer } else { "" };
        sandbox.run(&format!("run sweep.yaml --out out {lasting}")).exits(0).says(" 0 to run");
    }
}

#[test]
fn a_rerun_of_some_trials_leaves_the_question_open_for_the_others() {
    let sandbox = after_a_change("'rates.csv'", "rates.csv");
    sandbox
        .run("run sweep.yaml --out out --rerun x=1")
        .exits(0)
        .says("warning: rates.csv has changed since 1 result");
    sandbox.run("run sweep.yaml --out out").exits(2).says("since 1 result");
    assert_eq!(y_of_run(&sandbox, "--rerun x=2"), json!([30, 60]));
    sandbox.run("run sweep.yaml --out out").exits(0);
}

#[test]
fn a_file_that_trials_write_by_its_absolute_path_is_no_input() {
    let sandbox = Sandbox::with_files(&[("scratch/notes", "")]);
    let output = format!("{}/{{x}}.txt", sandbox.path("scratch").display());
    sandbox.write(
        "study/sweep.yaml",
        private_sweep("date +%N > $1", &[&output], json!({"parameters": {"x": [1, 2]}})),
    );
    for to_run in [" 2 to run", " 0 to run", " 0 to run"] {
        sandbox.run("run study/sweep.yaml --out out").exits(0).says(to_run);
    }
}

/// Its trial reads the end of a file that is too large to be copied, once `go` exists.
fn with_large_file(rest: serde_json::Value) -> Sandbox {
    let script = r#"echo >> $SANDBOX/starts; until test -e $SANDBOX/go; do sleep 0.02; done
                    echo "{\"y\": $(tail -c 1 large.bin)}"; echo >> $SANDBOX/ends"#;
    let sandbox = Sandbox::with_files(&[("study/job.sh", script)]);
    sandbox.write("study/sweep.yaml", private_sweep("sh job.sh", &[], rest));
    write_large(&sandbox, b'1');
    sandbox
}

fn write_large(sandbox: &Sandbox, byte: u8) {
    sandbox.write("study/large.bin", vec![byte; 17 << 20]);
}

#[test]
fn a_change_to_a_large_one_stops_the_run_and_a_growing_log_does_not() {
    for changes_data in [true, false] {
        let sandbox = with_large_file(json!({}));
        sandbox.write("study/nohup.out", vec![b'.'; 17 << 20]);
        let run = sandbox.start("run study/sweep.yaml --out out");
        wait_for_lines(&sandbox, "starts", 1);
        sandbox.write(if changes_data { "study/large.bin" } else { "study/nohup.out" }, "2");
        sandbox.write("go", "");
        match changes_data {
            true => run.finish().exits(1).says("large.bin changed during the run"),
            false => run.finish().exits(0).says("1 ok"),
        };
    }
}

#[test]
fn a_change_that_is_undone_while_the_coordinator_is_frozen_taints_no_row() {
    let sandbox = with_large_file(json!({"inputs": "large.bin"}));
    let run = sandbox.start("run study/sweep.yaml --out out");
    wait_for_lines(&sandbox, "starts", 1);
    run.freeze();
    write_large(&sandbox, b'2');
    sandbox.write("go", "");
    wait_for_lines(&sandbox, "ends", 1);
    write_large(&sandbox, b'1');
    // A shorter pause between two looks at a file is taken for none.
    std::thread::sleep(std::time::Duration::from_millis(2100));
    run.signal(Signal::CONT);
    run.finish().exits(0);
    assert_eq!(column(&sandbox.rows(), "y"), json!([1]));
}
