//! A sweep or its files change between runs, or during one. No result stands for what it is not, and none vanishes unsaid.

use rustix::process::Signal;
use serde_json::json;

use crate::harness::{Misbehaviour, Row, Sandbox, column, shell_sweep, status, wait_for_lines, wait_until};

fn all_rows(sandbox: &Sandbox) -> Vec<Row> {
    let output = sandbox.run("export out --all --format jsonl").exits(0);
    output.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
fn each_number_of_cpus_is_a_trial_of_its_own() {
    let script = r#"echo >> starts; echo "{\"threads\": $OMP_NUM_THREADS}""#;
    let sweep = |cpus: u32| shell_sweep(script, &[], json!({"name": format!("on {cpus}"), "cpus": cpus}));
    let sandbox = Sandbox::with_sweep(&format!("{}\n---\n{}", sweep(1), sweep(2)));
    sandbox.run("run sweep.yaml --out out --slots 3").exits(0).says("2 to run");
    assert_eq!(column(&sandbox.rows(), "threads"), json!([1, 2]));
    for (cpus, says) in [(3, "1 to run"), (2, "0 to run"), (1, "0 to run")] {
        sandbox.run(&format!("run sweep.yaml --out out --slots 3 --set cpus={cpus}")).exits(0).says(says);
        assert_eq!(column(&sandbox.rows(), "threads"), json!([cpus, cpus]));
    }
    assert_eq!(sandbox.read("starts").len(), 3);
}

#[test]
fn results_past_a_lowered_limit_are_pointed_out() {
    let sandbox = Sandbox::with_sweep(&shell_sweep(
        "sleep 0.2",
        &[],
        json!({"seeds": 2, "limits": {"time": "1h"}, "metrics": {}}),
    ));
    assert!(!sandbox.run("run sweep.yaml --out out").exits(0).stderr.contains("warning"));
    assert!(
        !sandbox.run("run sweep.yaml --out out --set limits.time=30m").exits(0).stderr.contains("warning")
    );
    for command in ["plan", "run"] {
        let output = sandbox.run(&format!("{command} sweep.yaml --out out --set limits.time=0.1s")).exits(0);
        output.says("2 results took more time than the present `limits.time` of 100ms");
    }
    assert!(sandbox.read("out/report.html").contains("2 results took more time"));
}

#[test]
fn finished_trials_that_leave_the_results_are_counted_and_can_be_exported() {
    let script = r#"echo >> starts; test $1 != 4 || sleep 600; echo "{\"square\": $(($1 * $1))}""#;
    let sandbox = Sandbox::with_sweep(&shell_sweep(script, &["{x}"], json!({"parameters": {"x": [1, 2]}})));
    sandbox.run("run sweep.yaml --out out --set name=first").exits(0);
    sandbox
        .run("run sweep.yaml --out out --set x=3")
        .exits(0)
        .says("2 finished trials left the results")
        .says("export out --all");
    assert_eq!(column(&sandbox.rows(), "square"), json!([9]));
    let rows = all_rows(&sandbox);
    assert_eq!(column(&rows, "square"), json!([9, 1, 4]));
    assert_eq!(column(&rows, "sweep"), json!(["sweep", "first", "first"]));
    assert_eq!(column(&rows, "dropped"), json!([false, true, true]));

    let _live = sandbox.start("run sweep.yaml --out out --set x=[2,4]");
    wait_for_lines(&sandbox, "starts", 4);
    let rows = all_rows(&sandbox);
    assert_eq!(
        (column(&rows, "x"), column(&rows, "dropped")),
        (json!([2, 4, 1, 3]), json!([false, false, true, true]))
    );
}

#[test]
fn values_with_commas_on_the_command_line_are_pointed_out() {
    let sandbox = Sandbox::with_sweep(&shell_sweep(":", &["{rev}"], json!({"parameters": {"rev": 1}})));
    sandbox
        .run("plan sweep.yaml --set rev=1,2,3")
        .exits(0)
        .says("gives one value")
        .says("--set 'rev=[1,2,3]'");
    assert_eq!(sandbox.run(r#"plan sweep.yaml --set rev="1,2,3""#).exits(0).stderr, "");
}

/// A trial reads `data` once `go` exists, while no coordinator is there. Gives what the resumed run then holds.
fn after_an_edit_with_no_coordinator(new_data: Option<&str>, setting: &str) -> Vec<Row> {
    let script = "echo >> starts; until test -e go; do sleep 0.02; done; cat data; echo >> ends";
    let sandbox = Sandbox::with_sweep(&shell_sweep(script, &["{seed}"], json!({"inputs": "data"})));
    sandbox.write("data", r#"{"edition": 1}"#);
    let (first, _worker) = (sandbox.serve(), sandbox.worker(1));
    wait_for_lines(&sandbox, "starts", 1);
    first.signal(Signal::KILL);
    first.finish();
    if let Some(new_data) = new_data {
        sandbox.write("data", new_data);
    }
    sandbox.write("go", "");
    wait_for_lines(&sandbox, "ends", 1);
    wait_until("only the worker and its janitor are left", || sandbox.survivors().len() == 2);
    sandbox.run(&format!("run sweep.yaml --out out --slots 0 --set {setting}")).exits(0);
    all_rows(&sandbox)
}

#[test]
fn a_result_that_is_no_longer_planned_is_kept_only_if_its_inputs_are_unchanged() {
    let rows = after_an_edit_with_no_coordinator(Some(r#"{"edition": 2}"#), "seeds=1");
    assert_eq!((column(&rows, "edition"), column(&rows, "dropped")), (json!([2]), json!([false])));
    let rows = after_an_edit_with_no_coordinator(None, "seeds=[1]");
    assert_eq!((column(&rows, "seed"), column(&rows, "dropped")), (json!([1, 0]), json!([false, true])));
}

#[test]
fn an_edit_that_is_undone_before_the_result_arrives_taints_no_row() {
    let script = "echo >> starts; until test -e go; do sleep 0.02; done; cat data; echo >> ends";
    let sandbox = Sandbox::with_sweep(&shell_sweep(script, &[], json!({"inputs": "data"})));
    sandbox.write("data", r#"{"edition": 1}"#);
    let (first, _worker) = (sandbox.serve(), sandbox.worker(1));
    wait_for_lines(&sandbox, "starts", 1);
    first.signal(Signal::KILL);
    first.finish();
    sandbox.write("data", r#"{"edition": 2}"#);
    sandbox.write("go", "");
    wait_for_lines(&sandbox, "ends", 1);
    sandbox.write("data", r#"{"edition": 1}"#);
    sandbox.serve().finish().exits(0);
    assert_eq!(column(&sandbox.rows(), "edition"), json!([1]));
}

#[test]
fn an_edit_that_the_run_has_seen_stops_it_even_once_it_is_undone() {
    let script = "echo >> starts; until test -e go; do sleep 0.02; done";
    let sandbox = Sandbox::with_sweep(&shell_sweep(script, &[], json!({"inputs": ["data", "clock"]})));
    sandbox.write("data", "first");
    sandbox.write("clock", "");
    let run = sandbox.start_with(Misbehaviour::SlowFile("clock"), "run sweep.yaml --out out");
    wait_for_lines(&sandbox, "starts", 1);
    sandbox.write("data", "second");
    // Between three looks at one file lies a whole round over all.
    for _ in 0..3 {
        let _ = std::fs::remove_file(sandbox.path("hanging"));
        sandbox.write("hang", "");
        wait_until("it looks", || sandbox.path("hanging").exists());
        std::fs::remove_file(sandbox.path("hang")).unwrap();
        wait_until("it has looked", || std::fs::remove_file(sandbox.path("hung")).is_ok());
    }
    sandbox.write("data", "first");
    sandbox.write("go", "");
    run.finish().exits(1).says("data changed during the run");
    assert_eq!(column(&sandbox.rows(), "status"), json!(["pending"]));
}

#[test]
fn an_integer_is_not_rounded_for_the_sake_of_another_sweeps_floats() {
    let sandbox =
        Sandbox::with_sweep(&shell_sweep(":", &[], json!({"parameters": {"v": 9007199254740993_i64}})));
    sandbox.write("reals.yaml", shell_sweep(":", &[], json!({"parameters": {"v": 1.5}})));
    for arguments in ["reals.yaml sweep.yaml --out both", "sweep.yaml --out a", "reals.yaml --out b"] {
        sandbox.run(&format!("run {arguments}")).exits(0);
    }
    sandbox.run("merge a b --out merged").exits(0);
    for folder in ["both", "merged"] {
        assert_eq!(column(&sandbox.table(folder, "results"), "v"), json!(["1.5", "9007199254740993"]));
    }
}

#[test]
fn the_run_goes_on_while_the_check_of_an_input_hangs() {
    let sandbox = Sandbox::with_sweep(&shell_sweep(
        "touch hang; echo >> starts",
        &[],
        json!({"seeds": 1, "inputs": "data"}),
    ));
    sandbox.write("data", "");
    let run = sandbox.start_with(Misbehaviour::SlowFile("data"), "run sweep.yaml --out out");
    wait_until("the check hangs", || sandbox.path("hanging").exists());
    assert_eq!(status(&sandbox)["counts"]["pending"], 1);
    std::fs::remove_file(sandbox.path("hang")).unwrap();
    run.finish().exits(0).says("1 ok");
}

#[test]
fn another_sweeps_columns_change_nothing_in_a_sweeps_analysis() {
    let search = "name: search\npipeline: bnb\nseeds: 2\nparameters: {n: [6, 8], m: 4, pruner: [none, greedy]}\n\
                  report: [{type: table, rows: [n, pruner], metrics: [objective, nodes]}]";
    let script = r#"echo '{"objective": "low", "nodes": 0.5, "pruner": 1}'"#;
    let other = shell_sweep(script, &[], json!({"name": "other", "parameters": {"n": "many"}}));
    let sandbox = Sandbox::with_sweep(search);
    sandbox.write("other.yaml", other);
    for arguments in ["sweep.yaml --out alone", "sweep.yaml other.yaml --out both", "other.yaml --out other"]
    {
        sandbox.run(&format!("run {arguments}")).exits(0);
    }
    sandbox.run("merge alone other --out merged").exits(0);
    sandbox.run("merge both alone --out again").exits(0);
    let table = |folder: &str| {
        let names = std::fs::read_dir(sandbox.path(folder).join("tables"))
            .unwrap()
            .flatten()
            .map(|file| file.file_name());
        let name = names
            .map(|name| name.into_string().unwrap())
            .find(|name| name.starts_with("search") && name.ends_with(".csv"));
        let mut lines: Vec<String> =
            sandbox.read(&format!("{folder}/tables/{}", name.unwrap())).lines().map(String::from).collect();
        lines.sort();
        lines
    };
    assert_eq!(table("alone").len(), 5);
    for folder in ["both", "merged", "again"] {
        assert_eq!(table(folder), table("alone"), "{folder}");
    }
}

#[test]
fn exporting_all_trials_of_a_live_run_keeps_no_result_from_its_files() {
    let script = "until test -e go-$1; do sleep 0.01; done";
    let sandbox = Sandbox::with_sweep(&shell_sweep(script, &["{seed}"], json!({"seeds": 4})));
    let (coordinator, _worker) = (sandbox.serve(), sandbox.worker(4));
    sandbox.run("report out").exits(0);
    for seed in 0..3 {
        sandbox.write(&format!("go-{seed}"), "");
        wait_until("it is exported", || all_rows(&sandbox)[seed]["status"] == "ok");
    }
    sandbox.write("go-3", "");
    coordinator.finish().exits(0);
    assert_eq!(
        column(&sandbox.table("out/results.parquet", "results"), "status"),
        json!(["ok", "ok", "ok", "ok"])
    );
}
