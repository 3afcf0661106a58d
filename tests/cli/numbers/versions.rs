//! `merge` never pools different things, and never loses any.

use serde_json::json;

use super::{cells, unwrapped};
use crate::harness::{KNAPSACK, Sandbox, column};

const SWEEP: &str =
    "{pipeline: command, command: [sh, job.sh, '{a}', '{seed}'], parameters: {a: 1}, seeds: 2}";

fn run_version(sandbox: &Sandbox, cost: u32, arguments: &str) {
    sandbox.write("job.sh", format!(r#"echo "{{\"cost\": $(({cost} + $2))}}""#));
    sandbox.run(&format!("run sweep.yaml {arguments}")).exits(0);
}

#[test]
fn results_of_other_code_stay_apart_also_where_their_seeds_differ() {
    for (seeds, later) in [("2", "10.5"), ("[2,3]", "12.5")] {
        let sandbox = Sandbox::with_sweep(SWEEP);
        run_version(&sandbox, 100, "--out first");
        run_version(&sandbox, 10, &format!("--out second --set seeds={seeds}"));
        for sources in ["second first", "first second", "out first", "out"] {
            sandbox
                .run(&format!("merge {sources} --out out"))
                .exits(0)
                .says("2 versions of this sweep: job.sh differs");
            assert_eq!(
                [cells(&sandbox, "averages", "sweep_version"), cells(&sandbox, "averages", "cost")],
                [["1", "2"], ["100.5", later]]
            );
        }
        sandbox.write("merged.csv", sandbox.run("export out").exits(0).stdout);
        sandbox.run("merge merged.csv --out out").exits(0);
        assert_eq!(cells(&sandbox, "averages", "cost"), ["100.5", later]);
    }
}

#[test]
fn an_export_of_all_trials_keeps_its_versions_apart() {
    let sandbox = Sandbox::with_sweep(SWEEP);
    run_version(&sandbox, 100, "--out run");
    run_version(&sandbox, 10, "--out run");
    sandbox.write("all.csv", sandbox.run("export run --all").exits(0).stdout);
    sandbox.run("merge all.csv --out out").exits(0);
    assert_eq!(cells(&sandbox, "averages", "cost"), ["100.5", "10.5"]);
}

#[test]
fn two_files_of_one_name_are_two_instances() {
    let sandbox =
        Sandbox::with_sweep("{pipeline: bnb, parameters: {instance: model.mps, pruner: [none, strong]}}");
    for (folder, model) in [
        ("a", KNAPSACK),
        (
            "b",
            "NAME\nROWS\n N cost\n G one\nCOLUMNS\n x cost 1 one 1\nRHS\n rhs one 1\nBOUNDS\n BV bound x\nENDATA\n",
        ),
    ] {
        sandbox.write("model.mps", model);
        sandbox.run(&format!("run sweep.yaml --out {folder}")).exits(0);
    }
    unwrapped(sandbox.run("merge a b --out out").exits(0)).says("model.mps differs");
    assert_eq!(cells(&sandbox, "averages", "optimum_kept"), ["1.0"; 4]);
}

#[test]
fn an_earlier_merge_is_set_aside_if_it_has_results_of_its_own() {
    let sandbox = Sandbox::with_sweep(SWEEP);
    run_version(&sandbox, 10, "--out first");
    run_version(&sandbox, 10, "--out second --set a=2");
    for sources in ["first", "first", "out second"] {
        sandbox.run(&format!("merge {sources} --out out")).exits(0);
    }
    assert!(!sandbox.path("out/earlier-results-1").exists());
    sandbox.run("merge second --out out").exits(0).says("They are now in out/earlier-results-1");
    assert_eq!(column(&sandbox.table("out/earlier-results-1", "results"), "a"), json!([1, 1, 2, 2]));
}

#[test]
fn two_results_of_a_trial_that_differ_in_a_float_are_reported_and_in_a_time_are_not() {
    let sandbox = Sandbox::with_sweep(
        r#"{pipeline: command, command: [sh, -c, 'echo "{\"loss\": $LOSS, \"train_time\": 0.$$}"']}"#,
    );
    for (folder, loss) in [("a", "0.9"), ("b", "0.9"), ("c", "0.1")] {
        sandbox
            .spawn(sandbox.command(&format!("run sweep.yaml --out {folder}")).env("LOSS", loss))
            .finish()
            .exits(0);
    }
    sandbox.run("merge a b --out out").exits(0);
    sandbox.run("merge a c --out out").exits(1).says("has 0.9, and another has 0.1");
}

#[test]
fn a_search_keeps_its_order() {
    let sweep = r#"{pipeline: command, command: [echo, '{"y": {x}}'], parameters: {x: {from: 0.0, to: 1.0}}, goal: {minimize: y}, sample: {method: tpe, trials: 12}}"#;
    let sandbox = Sandbox::with_sweep(sweep);
    sandbox.run("run sweep.yaml --out run").exits(0);
    sandbox.run("merge run --out out").exits(0);
    assert_eq!(column(&sandbox.rows(), "x"), column(&sandbox.table("run", "results"), "x"));
}
