//! Sweeps of the built-in pipelines, from the file to the table.

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::harness::{KNAPSACK, Sandbox, column};

const TREES: &str = "pipeline: bnb\nparameters: {instance: k.mps, pruner: [none, cglp]}";

fn plan(sandbox: &Sandbox) -> Value {
    serde_json::from_str(&sandbox.run("plan sweep.yaml --out out --json").exits(0).stdout).unwrap()
}

#[test]
fn a_search_gives_the_known_trees_and_their_layers() {
    let sandbox = Sandbox::with_sweep(TREES);
    sandbox.write("k.mps", KNAPSACK);
    sandbox.run("run sweep.yaml --out out").exits(0).says("2 ok").says("235");
    let rows = sandbox.rows();
    assert_eq!(column(&rows, "nodes"), json!([235, 109]));
    assert_eq!(column(&rows, "objective"), json!([-44.0, -44.0]));
    assert_eq!(column(&rows, "reference_objective"), json!([-44.0, -44.0]));
    assert_eq!(column(&rows, "rank"), json!([null, 1]));
    assert_eq!(column(&rows, "instance"), json!(["k.mps", "k.mps"]));
    let layers = sandbox.table("out", "layers");
    let own = layers.iter().filter(|layer| layer["trial_id"] == rows[1]["trial_id"]);
    assert_eq!(own.map(|layer| layer["nodes"].as_u64().unwrap()).sum::<u64>(), 109);
    sandbox.assert_no_process_is_left();
}

#[test]
fn running_again_computes_only_what_is_missing() {
    let sweep =
        |epsilons| format!("pipeline: chm\nseeds: 2\nparameters: {{m: 5, n: 20, epsilon: {epsilons}}}");
    let sandbox = Sandbox::with_sweep(&sweep("0.001"));
    sandbox.run("run sweep.yaml --out out").exits(0);
    let first = sandbox.rows();

    sandbox.write("sweep.yaml", sweep("[1e-3, 0.01]"));
    assert_eq!(plan(&sandbox), json!({"trials": 4, "new": 2, "reused": 2}));
    sandbox.run("run sweep.yaml --out out").exits(0).says("2 to run, 2 reused");
    assert_eq!(sandbox.rows()[..2], first);

    sandbox.write("sweep.yaml", sweep("0.01"));
    sandbox.run("run sweep.yaml --out out").exits(0).says("0 to run");
    assert_eq!(column(&sandbox.rows(), "epsilon"), json!([0.01, 0.01]));

    sandbox.write("sweep.yaml", sweep(".001"));
    sandbox.run("run sweep.yaml --out out").exits(0).says("0 to run");
    assert_eq!(sandbox.rows(), first);
}

#[test]
fn sweeps_share_their_common_trials() {
    let sandbox = Sandbox::with_sweep(&format!(
        "name: a\n{TREES}\n---\nname: b\npipeline: bnb\nparameters: {{instance: copy/same.mps}}"
    ));
    sandbox.write("k.mps", KNAPSACK);
    sandbox.write("copy/same.mps", KNAPSACK.replace('\n', "\r\n"));
    sandbox.run("run sweep.yaml --out out").exits(0).says("2 trials");
    let rows = sandbox.rows();
    assert_eq!(column(&rows, "sweep"), json!(["a", "a", "b"]));
    assert_eq!(
        (&rows[0]["trial_id"], &rows[0]["started_at"]),
        (&rows[2]["trial_id"], &rows[2]["started_at"])
    );
    assert_eq!(rows[2]["instance"], "copy/same.mps");
}

#[test]
fn a_run_prints_its_own_sweeps_and_the_report_keeps_the_folders_others() {
    let sweep = "pipeline: bnb\nparameters: {n: 8, m: 8}";
    let sandbox = Sandbox::with_sweep(&format!("name: earlier\n{sweep}"));
    sandbox.write("later.yaml", sweep);
    sandbox.run("run sweep.yaml --out out").exits(0).says("earlier: Averages");
    let output = sandbox.run("run later.yaml --out out").exits(0).says("later: Averages");
    assert!(
        !output.stdout.contains("earlier") && sandbox.read("out/report.html").contains("<h2>earlier</h2>")
    );
}

#[test]
fn workers_get_the_instance_from_the_coordinator() {
    let sandbox = Sandbox::with_sweep(TREES);
    sandbox.write("k.mps", KNAPSACK);
    let coordinator = sandbox.serve();
    std::fs::remove_file(sandbox.path("k.mps")).unwrap();
    let workers = [sandbox.worker(1), sandbox.worker(1)];
    coordinator.finish().exits(0);
    for worker in workers {
        worker.finish().exits(0);
    }
    assert_eq!(column(&sandbox.rows(), "nodes"), json!([235, 109]));
}

#[test]
fn a_live_run_can_be_exported_and_planned() {
    let sandbox = Sandbox::with_sweep("pipeline: chm\nseeds: 2\nparameters: {m: 5, n: 20}");
    let coordinator = sandbox.serve();
    assert_eq!(column(&sandbox.rows(), "status"), json!(["pending", "pending"]));
    assert_eq!(plan(&sandbox), json!({"trials": 2, "new": 2, "reused": 0}));
    coordinator.signal(Signal::INT);
    coordinator.finish().exits(130).says("Resume with");
}

#[test]
fn a_bad_file_exits_2_and_runs_nothing() {
    let sandbox = Sandbox::with_sweep("pipeline: chm\nparameters:\n  m: 5\n  n: 20\n  epsilom: 0.1\n");
    sandbox.run("run sweep.yaml --out out").exits(2).says("sweep.yaml:5:3").says("did you mean `epsilon`?");
    assert!(!sandbox.path("out").exists());
}

#[test]
fn a_trial_that_fails_says_why_and_exits_1() {
    let sandbox = Sandbox::with_sweep("pipeline: chm\nparameters: {m: 60, n: 3}");
    sandbox.run("run sweep.yaml --out out").exits(1).says("1 failed");
    assert!(sandbox.rows()[0]["error"].as_str().unwrap().contains("held only the origin"));
}

/// An undeclared metric would appear as one more column.
#[test]
fn the_pipelines_give_exactly_the_metrics_that_they_declare() {
    for (pipeline, parameters) in [
        (cutsweep_pipelines::Builtin::Chm, "{m: 5, n: 20}"),
        (cutsweep_pipelines::Builtin::Bnb, "{n: 10, m: 16, pruner: conservative, audit: true}"),
    ] {
        let sandbox =
            Sandbox::with_sweep(&format!("pipeline: {}\nparameters: {parameters}", pipeline.name()));
        sandbox.run("run sweep.yaml --out out").exits(0);
        let row = sandbox.rows().remove(0);
        assert_eq!(row.len(), 17 + pipeline.parameters().len() + pipeline.metrics().len());
        // Only a trial with the user's own model has that time.
        for metric in pipeline.metrics().iter().filter(|metric| metric.name != "model_seconds") {
            let value = &row[metric.name];
            let is_right = match metric.column_type {
                cutsweep_model::Type::Integer => value.is_i64(),
                cutsweep_model::Type::Real => value.is_f64(),
                cutsweep_model::Type::Text | cutsweep_model::Type::Time => value.is_string(),
                cutsweep_model::Type::Flag => value.is_boolean(),
            };
            assert!(is_right, "{}: {value}", metric.name);
        }
    }
}
