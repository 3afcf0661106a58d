//! Each trial runs in a folder of its own that looks like the sweep's.

use serde_json::json;

use super::y_of_run;
use crate::harness::{Sandbox, column, private_sweep, shell_sweep, trial_file};

#[test]
fn trials_that_run_together_do_not_see_each_others_files() {
    let script = r#"echo $1 > model.ckpt; echo $1 > checkpoints/last; echo >> $SANDBOX/starts
                    until test $(wc -l < $SANDBOX/starts) -ge 3; do sleep 0.02; done
                    echo "{\"y\": $(cat model.ckpt)$(cat checkpoints/last)}""#;
    let sandbox =
        Sandbox::with_sweep(&private_sweep(script, &["{x}"], json!({"parameters": {"x": [1, 2, 3]}})));
    sandbox.write("model.ckpt", "by hand");
    sandbox.write("checkpoints/last", "by hand");
    sandbox.run("run sweep.yaml --out out --slots 3").exits(0).says("Files:   out/trials");
    let rows = sandbox.rows();
    assert_eq!(column(&rows, "y"), json!([11, 22, 33]));
    for row in &rows {
        for name in ["model.ckpt", "checkpoints/last"] {
            assert_eq!(sandbox.read(&trial_file(row, name)), format!("{}\n", row["x"]));
            assert_eq!(sandbox.read(name), "by hand");
        }
    }
}

#[test]
fn the_next_trial_of_a_slot_finds_the_folder_as_it_was() {
    let script =
        r#"echo "{\"y\": \"$(find . | sort | xargs) $(cat kept sub/inner) $(stat -c %a kept)\"}"; eval "$1""#;
    let deeds = [
        ":",
        "echo more >> kept",
        "rm kept",
        "mv sub other",
        "rm -r sub; echo file > sub",
        "chmod 700 kept",
        "mkdir -p new/deep; ln -s ../kept new/link",
        "echo same | cmp -s - kept; printf KEPT > kept; touch -r sub/inner kept",
        "python3 -c \"import mmap; file = open('kept', 'r+b'); mmap.mmap(file.fileno(), 0)[0] = 88\"",
        "echo above > ../beside",
        "test ! -e ../beside",
    ];
    let sweep = private_sweep(script, &["{deed}"], json!({"parameters": {"deed": deeds}, "seeds": 2}));
    let sandbox = Sandbox::with_files(&[
        ("study/sweep.yaml", &sweep),
        ("study/kept", "kept"),
        ("study/sub/inner", "inner"),
    ]);
    sandbox.run("run study/sweep.yaml --out out --slots 1").exits(0);
    let seen = column(&sandbox.rows(), "y");
    assert!(seen[0].as_str().unwrap().starts_with(". ./kept ./sub ./sub/inner ./sweep.yaml keptinner "));
    assert!(seen.as_array().unwrap().iter().all(|view| *view == seen[0]), "{seen}");
    assert!(sandbox.read("study/kept") == "kept" && !sandbox.path("beside").exists());
}

#[test]
fn large_files_environments_and_the_folders_above_are_there_as_links() {
    let script = r#"test -L large.bin -a -L .venv && echo "{\"y\": $(cat ../data/n ../../top .venv/lib/n)}""#;
    let sweep = private_sweep(script, &[], json!({}));
    let sandbox = Sandbox::with_files(&[
        ("work/study/sweep.yaml", &sweep),
        ("work/data/n", "1"),
        ("top", "2"),
        ("work/study/.venv/pyvenv.cfg", ""),
        ("work/study/.venv/lib/n", "3"),
    ]);
    sandbox.write("work/study/large.bin", vec![0; 17 << 20]);
    sandbox.run("run work/study/sweep.yaml --out out").exits(0);
    assert_eq!(column(&sandbox.rows(), "y"), json!([123]));
}

#[test]
fn a_trial_that_writes_nothing_leaves_no_folder() {
    let sweep = "{pipeline: command, command: [python3, train.py, '{trial_dir}']}";
    let sandbox =
        Sandbox::with_files(&[("sweep.yaml", sweep), ("train.py", "import model"), ("model.py", "")]);
    assert!(!sandbox.run("run sweep.yaml --out out").exits(0).stdout.contains("Files:"));
    for name in ["out/trials", "out/.scratch", "out/.unfinished", "__pycache__"] {
        assert!(!sandbox.path(name).exists(), "{name}");
    }
}

#[test]
fn a_metrics_file_of_one_name_serves_all_trials_and_an_old_one_serves_none() {
    let script = r#"test $1 = 3 || echo "{\"y\": $1}" > metrics.json"#;
    let rest = json!({"parameters": {"x": [1, 2, 3]}, "metrics_file": "metrics.json"});
    let sandbox = Sandbox::with_sweep(&private_sweep(script, &["{x}"], rest));
    sandbox.write("metrics.json", r#"{"y": 99}"#);
    sandbox.run("run sweep.yaml --out out").exits(1);
    assert_eq!(column(&sandbox.rows(), "y"), json!([1, 2, null]));
}

#[test]
fn an_error_names_the_users_own_paths_in_every_slot() {
    let script = "echo >> $SANDBOX/starts; until test $(wc -l < $SANDBOX/starts) = 2; do sleep 0.02; done; cat $PWD/missing";
    let sandbox =
        Sandbox::with_files(&[("study/sweep.yaml", &private_sweep(script, &[], json!({"seeds": 2})))]);
    let error = format!(
        "2 trials of sweep failed: exit status: 1: cat: {}:",
        sandbox.path("study/missing").display()
    );
    sandbox.run("run study/sweep.yaml --out out --slots 2").exits(1).says(&error);
}

#[test]
fn with_workdir_shared_trials_run_in_the_sweeps_folder_itself() {
    let script = r#"echo >> count; echo "{\"y\": $(wc -l < count)}""#;
    let sandbox = Sandbox::with_sweep(&shell_sweep(script, &[], json!({"seeds": 3})));
    assert_eq!(y_of_run(&sandbox, "--slots 1"), json!([1, 2, 3]));
    assert_eq!(sandbox.read("count"), "\n\n\n");
    sandbox.run("run sweep.yaml --out out").exits(0).says(" 0 to run");
}

#[test]
fn a_part_of_a_sweep_leaves_the_other_finished_trials_in_the_results() {
    let script = r#"echo "{\"y\": $1}""#;
    let sandbox =
        Sandbox::with_sweep(&private_sweep(script, &["{n}"], json!({"parameters": {"n": [1, 2, 3, 4]}})));
    assert_eq!(y_of_run(&sandbox, "--set only={'n':1}"), json!([1]));
    assert_eq!(y_of_run(&sandbox, "--set only={'n':[2,3]}"), json!([1, 2, 3]));
}
