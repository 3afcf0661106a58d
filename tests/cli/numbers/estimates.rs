//! One estimate for tables, findings and `best`, with an interval that means what it says.

use serde_json::json;

use super::{cells, run, unwrapped};
use crate::harness::{Sandbox, best, column, private_sweep, status};

/// SciPy gives 0.4968 for the three means.
#[test]
fn more_seeds_on_the_same_instances_do_not_narrow_an_interval() {
    for seeds in [1, 20] {
        let rest = json!({"parameters": {"method": [0, 1], "instance": [5, 7, 9]}, "seeds": seeds, "goal": {"maximize": "score"}});
        let (sandbox, output) = run(r#"echo '{"score": 0.{instance}{method}0{seed}}'"#, rest);
        output.says("± 0.497");
        let ends = &best(&sandbox, "out")[0]["interval"];
        assert!((ends[1].as_f64().unwrap() - ends[0].as_f64().unwrap() - 2.0 * 0.4968).abs() < 1e-3);
    }
}

#[test]
fn an_estimate_lies_within_its_printed_interval_and_that_within_what_is_possible() {
    let rest = json!({"parameters": {"a": [1, 2]}, "seeds": 3, "goal": {"minimize": "cost"}});
    run(r#"echo '{"cost": {a}0.{seed}}'"#, rest).1.says("the lowest cost, 10.1 (9.85 to 10.35).");
    let script = r#"echo "{\"accuracy\": 0.$((9 - 4 * {seed})), \"restarts\": $((9 * {seed})), \"time_ms\": {seed}.5}""#;
    run(script, json!({"seeds": 2})).1.says("0.7 (0 to 1) 4.5 (0 to 62) 1 (0 to 7.4)");
}

#[test]
fn two_settings_are_compared_on_what_both_finished_whatever_a_third_did() {
    let script = r#"case {setting}{instance} in awful[345]) exit 1;; lucky[12]) n=100;; lucky*) n=90000{instance};; *) n=20{instance};; esac
                    echo "{\"conflicts\": $n}""#;
    let rest = json!({"parameters": {"setting": ["good", "lucky", "awful"], "instance": [1, 2, 3, 4, 5]}, "goal": {"minimize": "conflicts"}});
    let sandbox = Sandbox::with_sweep(&private_sweep(script, &[], rest));
    unwrapped(sandbox.run("run sweep.yaml --out out").exits(1)).says("good has the lowest conflicts");
    assert_eq!(best(&sandbox, "out")[0]["setting"], "good");
    // The means are 203 and 540,042.4.
    assert_eq!(cells(&sandbox, "against-the-baseline", "conflicts difference"), ["", "539839.4", "0.0"]);
}

#[test]
fn best_lists_each_of_a_settings_trials_with_its_files() {
    let rest = json!({"parameters": {"a": [1, 2]}, "seeds": 3, "goal": {"maximize": "acc"}});
    let (sandbox, _) = run(r#"echo {seed} > model; echo '{"acc": 0.{a}{seed}}'"#, rest);
    for (seed, trial) in best(&sandbox, "out")[0]["each_trial"].as_array().unwrap().iter().enumerate() {
        assert_eq!(trial["value"], [0.2, 0.21, 0.22][seed]);
        assert_eq!(
            sandbox.read(&format!("{}/model", trial["trial_dir"].as_str().unwrap())),
            format!("{seed}\n")
        );
    }
    sandbox.run("best out").exits(0).says("seed = 2: 0.22, files in ");
}

#[test]
fn equal_values_are_never_called_precise() {
    let seeds = json!({"max": 12, "until": {"metric": "y", "within": 0.05}});
    let (sandbox, output) =
        run(r#"echo '{"y": {y}}'"#, json!({"parameters": {"y": [1, 0.7]}, "seeds": seeds}));
    output
        .says("At 1 of 2 points, y is not within ±0.05 after 12 seeds")
        .says("At 1 of 2 points, every seed gave the same y");
    assert_eq!(status(&sandbox)["counts"]["ok"], 12 + 8);
}

#[test]
fn the_reference_is_averaged_over_the_instances_that_ran() {
    let rows = json!([
        ["a", "base", 10],
        ["b", "base", 30],
        ["c", "base", 900],
        ["b", "ours", 3],
        ["a", "ours", 5],
        ["c", "ours", 1]
    ]);
    let reference = json!({"name": "paper", "columns": ["instance", "method", "y"], "rows": rows});
    let item = json!({"type": "comparison", "baseline": {"method": "base"}, "rows": [], "metrics": "y", "reference": reference});
    let (sandbox, output) = run(
        r#"echo '{"y": 1}'"#,
        json!({"parameters": {"method": ["base", "ours"], "instance": ["a", "b"]}, "report": [item]}),
    );
    assert_eq!(cells(&sandbox, "against-the-baseline", "y (paper)"), ["20.0", "4.0"]);
    assert_eq!(cells(&sandbox, "against-the-baseline", "y saved (paper)"), ["", "70.0"]);
    output.says("No trial matches 2 of the reference's 6 rows");
}

#[test]
fn a_saving_that_contradicts_its_ratio_says_what_it_is() {
    let script =
        r#"case {method}{instance} in base*) t=10;; mine1) t=200;; *) t=1;; esac; echo "{\"seconds\": $t}""#;
    let item =
        json!({"type": "comparison", "baseline": {"method": "base"}, "rows": [], "metrics": "seconds"});
    let rest = json!({"parameters": {"method": ["base", "mine"], "instance": [1, 2, 3, 4, 5, 6, 7, 8]}, "report": [item]});
    run(script, rest)
        .1
        .says("0.194 (0.041 to 0.93) mean ratio 2.59")
        .says("a few instances outweigh the rest");
}

#[test]
fn null_in_only_keeps_the_points_that_do_not_use_the_parameter() {
    let sandbox =
        Sandbox::with_sweep("{pipeline: bnb, parameters: {n: 8, m: 8, pruner: [none, cglp], L: [3, 5]}}");
    assert!(
        !sandbox
            .run("run sweep.yaml --out out --set only={'L':[5,null]}")
            .exits(0)
            .stderr
            .contains("no point")
    );
    assert_eq!(column(&sandbox.rows(), "L"), json!([null, 5]));
}

#[test]
fn plan_counts_the_seeds_of_cases_that_have_become_one() {
    let sandbox = Sandbox::with_sweep(
        "{pipeline: bnb, parameters: {m: 5}, cases: [{n: 5, seeds: [1, 2]}, {n: 6, seeds: [3, 4]}]}",
    );
    sandbox.write("model.mps", crate::harness::KNAPSACK);
    sandbox.run("plan sweep.yaml").exits(0).says("4 trials, 2 seeds");
    sandbox
        .run("plan sweep.yaml --set instance=model.mps")
        .exits(0)
        .says("4 trials, 4 seeds")
        .says("repeats itself");
}

#[test]
fn labels_that_would_all_read_alike_lose_what_they_share() {
    let names = Vec::from_iter((1..=20).map(|number| format!("train/f{number:02}.cnf")));
    let rest = json!({"parameters": {"instance": names}, "report": [{"type": "scatter", "title": "sizes", "x": "instance", "y": "y"}]});
    let figure = run(r#"echo '{"y": 1}'"#, rest).0.read("out/figures/sweep-sizes.svg");
    assert!((1..=20).all(|number| figure.contains(&format!(">f{number:02}<"))), "{figure}");
}
