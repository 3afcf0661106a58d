//! What is best under `over_steps`, `par2`, several goals, `subject_to`, a race and a default.

use serde_json::{Value, json};

use super::{cells, run, unwrapped};
use crate::harness::{Sandbox, best, column, private_sweep};

fn each(settings: &Value, name: &str) -> Value {
    settings.as_array().unwrap().iter().map(|setting| setting[name].clone()).collect()
}

#[test]
fn a_goal_can_be_the_best_value_of_a_curve() {
    let script = r#"case {rate} in 0.1) curve="0.6 0.1 0.5 0.8";; *) curve="0.9 0.7 0.5 0.4";; esac
        for value in $curve; do epoch=$((epoch + 1)); echo "{\"epoch\": $epoch, \"val_loss\": $value}"; done"#;
    let (sandbox, _) = run(
        script,
        json!({"parameters": {"rate": [0.01, 0.1]}, "step": "epoch", "goal": {"minimize": "val_loss"}}),
    );
    assert_eq!(best(&sandbox, "out")[0]["rate"], 0.01);
    let again = sandbox
        .run("run sweep.yaml --out out --set goal={\"minimize\":\"val_loss\",\"over_steps\":\"best\"}");
    unwrapped(again.exits(0)).says("0 to run").says("rate = 0.1 has the lowest val loss, 0.1.");
    let first = &best(&sandbox, "out")[0];
    assert_eq!([&first["rate"], &first["val_loss"], &first["epoch"]], [0.1, 0.1, 2.0]);
    assert_eq!(column(&sandbox.rows(), "epoch"), json!([4, 2]));
}

#[test]
fn par2_as_a_goal_charges_each_unsolved_trial_twice_its_limit() {
    let script = r#"echo "{\"seconds\": {x}, \"solved\": $(test {x}{instance} = 12 && echo false || echo true)}"; test {x}{instance} != 23"#;
    let rest = json!({"parameters": {"x": [1, 2, 30], "instance": [1, 2, 3]}, "goal": {"minimize": "par2"}, "limits": {"time": "100s"}});
    let sandbox = Sandbox::with_sweep(&private_sweep(script, &[], rest));
    sandbox.run("run sweep.yaml --out out").exits(1).says("x = 30 has the lowest PAR2");
    let par2 = Vec::from_iter(
        each(&best(&sandbox, "out"), "par2")
            .as_array()
            .unwrap()
            .iter()
            .map(|value| (3.0 * value.as_f64().unwrap()).round()),
    );
    assert_eq!(par2, [90.0, 202.0, 204.0]);
}

#[test]
fn a_search_on_par2_is_guided() {
    let script = r#"echo "{\"seconds\": $(( ({x} - 70) * ({x} - 70) * {instance} + {instance} ))}""#;
    let parameters = json!({"x": {"from": 0, "to": 300, "step": 1}, "instance": [1, 2]});
    let sample = json!({"method": "tpe", "trials": 30, "parallel": 1});
    let (sandbox, _) =
        run(script, json!({"parameters": parameters, "goal": {"minimize": "par2"}, "sample": sample}));
    // Of random points, one in five would be as near.
    let near =
        sandbox.rows()[30..].iter().filter(|row| (40..100).contains(&row["x"].as_i64().unwrap())).count();
    assert!(near >= 20, "{near} of 30");
}

#[test]
fn several_goals_give_a_front_and_a_bound_picks_from_it() {
    let cases = json!([{"e": 0.1, "s": 9}, {"e": 0.3, "s": 2}, {"e": 0.4, "s": 5}]);
    let (sandbox, output) = run(
        r#"echo '{"error": {e}, "size": {s}}'"#,
        json!({"cases": cases, "goal": {"minimize": ["error", "size"]}}),
    );
    output.says("The Pareto front of error and size has 2 of 3 settings");
    assert_eq!(each(&best(&sandbox, "out"), "size"), json!([9.0, 2.0]));
    assert!(sandbox.read("out/figures/sweep-pareto.svg").contains("Pareto front"));

    let bounded = |most: u32| {
        format!(
            "run sweep.yaml --out out --set goal={}",
            json!({"minimize": "error", "subject_to": {"size": {"to": most}}})
        )
    };
    let output = unwrapped(sandbox.run(&bounded(5)).exits(0))
        .says("2 of 3 settings have size at most 5")
        .says("e = 0.3, s = 2 has the lowest");
    assert!(!output.stdout.contains("e = 0.1"), "{}", output.stdout);
    assert_eq!(each(&best(&sandbox, "out"), "e"), json!([0.3, 0.4]));
    sandbox.run(&bounded(1)).exits(0);
    sandbox.run("best out").exits(1).says("No setting has size at most 1. The nearest has size 2.");
}

#[test]
fn a_race_spends_less_than_irace_and_its_winner_ran_on_every_instance() {
    let script =
        r#"awk 'BEGIN { printf "{\"solve_seconds\": %.4f}\n", 10 * {instance} * (0.1 + ({x} - 8) ^ 2) }'"#;
    let parameters = json!({"x": {"from": 0, "to": 10}, "instance": {"from": 1, "to": 20, "step": 1}});
    let sample = json!({"method": "tpe", "trials": 60, "parallel": 1, "race": true});
    let (sandbox, output) = run(
        script,
        json!({"parameters": parameters, "goal": {"minimize": "solve_seconds"}, "sample": sample}),
    );
    output.says("came furthest in the race, with 20 trials");
    // Without capping, irace 4.4.1 spent at least 10,314 s on a tenth of these times.
    let spent: f64 = sandbox.rows().iter().map(|row| row["solve_seconds"].as_f64().unwrap()).sum();
    assert!(spent < 103_140.0, "{spent}");
    let first = &best(&sandbox, "out")[0];
    assert!(first["trials"] == 20 && (first["x"].as_f64().unwrap() - 8.0).abs() < 0.1, "{first}");
    assert!(sandbox.read("out/figures/sweep-solve-seconds-by-setting.svg").contains("lowest so far"));

    // An export has no description of the sweep, and yet a setting that ran on one easy instance must not win.
    sandbox.write("rows.csv", sandbox.run("export out").exits(0).stdout);
    sandbox.run("merge rows.csv --out merged").exits(0);
    assert_eq!(best(&sandbox, "merged --minimize solve_seconds")[0]["x"], first["x"]);
}

#[test]
fn the_gain_over_the_default_is_measured_on_held_out_seeds_alone() {
    // On the search's own seeds, x = 1 is better by 100 more.
    let script = r#"echo "{\"loss\": $(( {x} * ({seed} + 1) - ({seed} < 2 && {x} == 1) * 100 ))}""#;
    let sample = json!({"method": "tpe", "trials": 2, "start": [{"x": 2}]});
    let rest = json!({"seeds": 2, "parameters": {"x": [1, 2]}, "goal": {"minimize": "loss"}, "sample": sample, "holdout": {"seeds": 4}});
    let (sandbox, output) = run(script, rest);
    // SciPy's ttest_rel([6, 8, 10, 12], [3, 4, 5, 6]).confidence_interval() is 2.446 to 6.554.
    output.says("In 4 held-out trials each, the best setting's loss is 4.5 and the default's 9: lower by 4.5 (2.4 to 6.6).");
    assert_eq!(cells(&sandbox, "averages", "loss"), ["-98.5", "3.0"]);
    unwrapped(sandbox.run("best out").exits(0)).says("lower by 4.5 (2.4 to 6.6)");
    sandbox.write("rows.csv", sandbox.run("export out").exits(0).stdout);
    for source in ["out", "rows.csv"] {
        sandbox.run(&format!("merge {source} --out from-{source}")).exits(0);
        assert_eq!(best(&sandbox, &format!("from-{source} --minimize loss"))[0]["loss"], -98.5);
    }
}

#[test]
fn without_a_holdout_the_gain_has_no_interval() {
    let rest = |default: u32| json!({"parameters": {"x": [1, 2, 3]}, "goal": {"maximize": "y"}, "sample": {"start": [{"x": default}]}});
    run(r#"echo '{"y": {x}}'"#, rest(1))
        .1
        .says("The best setting's y is 3 and the default's 1: higher by 2.");
    run(r#"echo '{"y": {x}}'"#, rest(3)).1.says("No setting has beaten the default.");
}

#[test]
fn a_search_with_nothing_to_go_by_stops_and_says_what_it_saw() {
    let rest = json!({"parameters": {"x": {"from": 0, "to": 10}}, "goal": {"minimize": "val_loss"}, "sample": {"method": "tpe", "trials": 60}});
    for (script, instead) in
        [(r#"echo '{"loss": {x}}'"#, "They gave `loss`."), ("exit 3; {x}", "Their trials ended as failed.")]
    {
        let sandbox = Sandbox::with_sweep(&private_sweep(script, &[], rest.clone()));
        for _ in 0..2 {
            sandbox
                .run("run sweep.yaml --out out --slots 2")
                .exits(1)
                .says("first 10 points gave no number for `val_loss`")
                .says(instead);
            assert_eq!(sandbox.rows().len(), 10);
        }
    }
}

#[test]
fn a_thousand_parameters_may_have_the_names_of_real_programs() {
    let mut parameters = serde_json::Map::new();
    parameters.insert("@0:mode".to_owned(), json!(["a", "b"]));
    for number in 1..1000 {
        parameters.insert(
            format!("{number}:weight"),
            json!({"from": 1, "to": 9, "integer": true, "when": {"@0:mode": "a"}}),
        );
    }
    let rest = json!({"parameters": parameters, "goal": {"maximize": "count"}, "sample": {"method": "tpe", "trials": 12}});
    let sandbox = Sandbox::with_sweep(&private_sweep(
        r#"echo "{\"count\": $#, \"first\": \"$1\"}""#,
        &["{args=}"],
        rest,
    ));
    let output = sandbox.run("run sweep.yaml --out out").exits(0).says("12 ok");
    assert!(output.stdout.lines().count() < 100, "{}", output.stdout);
    for row in sandbox.rows() {
        let mode = row["@0:mode"].as_str().unwrap();
        assert_eq!(
            (&row["first"], &row["count"]),
            (&json!(format!("--@0:mode={mode}")), &json!(if mode == "a" { 1000 } else { 1 }))
        );
    }
}
