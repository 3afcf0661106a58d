//! No claim from nothing.

use serde_json::json;

use super::{run, unwrapped};
use crate::harness::{Output, Sandbox};

#[track_caller]
fn assert_names_no_winner(output: Output) {
    assert!(
        !output.stdout.contains(" has the ") && !output.stdout.contains(" explains "),
        "{}",
        output.stdout
    );
}

#[test]
fn seeds_that_were_never_passed_give_no_winner() {
    let rest = json!({"parameters": {"a": [1, 2], "b": [1, 2]}, "seeds": 3, "goal": {"maximize": "acc"}});
    let (sandbox, output) = run(r#"echo '{"acc": 0.{a}{b}}'"#, rest.clone());
    assert_names_no_winner(output.says("All seeds gave the same acc").says("may not get `{seed}`"));
    assert_names_no_winner(unwrapped(sandbox.run("best out").exits(0)).says("All seeds gave the same acc"));
    assert!(
        !run(r#"echo '{"acc": 0.{a}{b}{seed}}'"#, rest)
            .1
            .says(" has the highest")
            .stdout
            .contains("the same")
    );
}

#[test]
fn a_flag_whose_false_was_never_passed_is_no_ablation() {
    let sweep = "{pipeline: command, command: [sh, job.sh, '{args}'], parameters: {augment: [true, false]}, goal: {maximize: acc}}";
    let sandbox = Sandbox::with_files(&[("sweep.yaml", sweep), ("job.sh", r#"echo '{"acc": 0.9}'"#)]);
    let output = unwrapped(sandbox.run("run sweep.yaml --out out").exits(0));
    assert_names_no_winner(
        output.says("Every value of augment gave the same acc. For `false`, `{args}` passes nothing"),
    );
}

#[test]
fn a_winner_is_not_named_by_a_parameter_that_changed_nothing() {
    let rest = json!({"parameters": {"a": [1, 2], "b": [1, 2]}, "goal": {"maximize": "acc"}});
    let output = run(r#"echo '{"acc": 0.{a}}' # {b}"#, rest)
        .1
        .says("Every value of b gave the same acc")
        .says("• a = 2 has the highest");
    assert!(!output.stdout.contains("b explains"));
}

#[test]
fn a_trial_that_ended_at_a_much_earlier_step_is_named_and_does_not_win() {
    let script = r#"test {a} = 1 && last=5 || last=30; echo "{\"epochs\": $last, \"loss\": 0.{a}}""#;
    let output = run(script, json!({"parameters": {"a": [1, 2, 3]}, "goal": {"minimize": "loss"}})).1;
    assert_names_no_winner(output.says("1 ok trial ended long before the usual `epochs` of 30"));
    let asked = run(r#"echo '{"epoch": {length}}'"#, json!({"parameters": {"length": [5, 30]}})).1;
    assert!(!asked.stdout.contains("long before"));
}

#[test]
fn a_pruner_that_closed_no_node_is_said_to_have_done_nothing() {
    let sandbox = Sandbox::with_sweep(
        "{pipeline: bnb, seeds: 3, parameters: {n: 8, m: 1, pruner: [none, probing], K: 1}}",
    );
    let output = unwrapped(sandbox.run("run sweep.yaml --out out").exits(0));
    assert!(sandbox.rows().iter().all(|row| row["pruned"] == 0));
    assert!(!output.says("probing closed no node on any instance").stdout.contains("probing has"));
}

#[test]
fn the_safe_end_of_a_range_of_risks_may_close_no_node() {
    let sweep = "pipeline: bnb\nseeds: 3\n\
                 parameters: {n: 12, m: 14, pruner: [none, greedy], classifier: random, chance: [0, 0.5]}\n";
    let sandbox = Sandbox::with_sweep(sweep);
    unwrapped(sandbox.run("run sweep.yaml --out out").exits(0)).says("chance = 0 closed no node");
    sandbox.write(
        "sweep.yaml",
        format!("{sweep}report: [{{type: risk, x: chance, baseline: {{pruner: none}}}}]"),
    );
    assert!(!unwrapped(sandbox.run("run sweep.yaml --out out").exits(0)).stdout.contains("closed no node"));
    let only_idle = sandbox.run("run sweep.yaml --out idle --set chance=0").exits(0);
    unwrapped(only_idle).says("greedy closed no node");
}

/// All trials are held to one CPU, so that a busy machine changes nothing.
#[test]
fn times_from_an_overloaded_machine_name_no_winner_and_sleep_is_no_overload() {
    let rest =
        json!({"parameters": {"a": [1, 2, 3, 4]}, "goal": {"minimize": "wall_seconds"}, "metrics": {}});
    let program = "import os, time\nos.sched_setaffinity(0, [min(os.sched_getaffinity(0))])\nwhile time.process_time() < 0.6: pass";
    let sandbox = Sandbox::with_files(&[
        ("sweep.yaml", &crate::harness::private_sweep("python3 burn.py {a}", &[], rest.clone())),
        ("burn.py", program),
    ]);
    let output = unwrapped(sandbox.run("run sweep.yaml --out out --slots 4").exits(0));
    assert_names_no_winner(output.says("trials spent much of their time waiting for a CPU"));
    run("sleep 0.{a}", rest).1.says(" has the lowest wall time");
}
