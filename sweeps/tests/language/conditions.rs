//! `when`, `require`, `integer` and `start`, for grids, samples and searches alike.

use std::collections::HashSet;

use cutsweep_model::{SweepIndex, Values};
use serde_json::json;

use crate::cluster::{Behaviour, noise, run};
use crate::{command, ids, plan, plan_files, values};

const SAMPLES: [&str; 3] = ["random", "sobol", "tpe"];

/// The points of a sample of this size, in the order in which they run.
fn drawn(parameters: &str, method: &str, trials: usize, sample: &str) -> Vec<Values> {
    let sweep = format!(
        "{parameters}\ngoal: {{minimize: loss}}\nsample: {{method: {method}, trials: {trials}, {sample}}}"
    );
    let run = run(&sweep, 1, |trial| Behaviour { seconds: 1.0, losses: vec![noise(trial)] });
    run.rows.into_iter().map(|row| row.trial.parameters).collect()
}

fn error(text: &str) -> String {
    plan_files(&[("sweep.yaml", text.as_bytes())], &[]).unwrap_err().to_string()
}

fn remarks(text: &str) -> String {
    Vec::from_iter(plan(text).remarks(SweepIndex::new(0)).map(ToString::to_string)).join("\n")
}

#[test]
fn a_parameter_out_of_use_is_null_and_not_in_the_id() {
    let grid = |child: &str| {
        plan(&command(&format!(
            "parameters: {{a: [x, y], b: {{values: {child}, when: {{a: y}}}}, c: {{values: [5, 6], when: {{b: 2}}}}}}"
        )))
    };
    assert_eq!(values(&grid("[1, 2]"), "b"), json!([null, 1, 2, 2]));
    assert_eq!(values(&grid("[1, 2]"), "c"), json!([null, null, 5, 6]));
    assert_eq!(ids(&grid("[1, 2]"))[0], ids(&grid("[2, 3]"))[0]);
}

#[test]
fn a_conditional_space_is_one_sample_with_as_many_points_as_it_asks_for() {
    let parameters = "parameters:
  restarts: [none, luby, geometric]
  factor: {from: 1.1, to: 3, when: {restarts: geometric}}
  simplify: [true, false]
  rounds: {from: 1, to: 20, step: 1, when: {simplify: true}}";
    for method in SAMPLES {
        let points = drawn(parameters, method, 16, "");
        assert_eq!(HashSet::<String>::from_iter(points.iter().map(Values::to_json)).len(), 16, "{method}");
        for point in points.iter().map(|point| json!(point)) {
            assert_eq!(point["factor"].is_number(), point["restarts"] == "geometric", "{point}");
            assert_eq!(point["rounds"].is_number(), point["simplify"] == true, "{point}");
        }
    }
}

#[test]
fn a_rule_between_parameters_holds_at_every_point() {
    let parameters = "parameters: {low: [1, 2, 3], high: [1, 2, 3]}\nrequire: [low <= high]";
    assert_eq!(values(&plan(&command(parameters)), "high"), json!([1, 2, 3, 2, 3, 3]));
    for method in SAMPLES {
        let points = drawn(parameters, method, 9, "");
        assert!(
            points.len() == 6 && points.iter().all(|point| point.number("low") <= point.number("high")),
            "{method}"
        );
    }
}

#[test]
fn whole_numbers_are_spread_by_ratio() {
    for range in ["integer: true", "step: 1"] {
        let points =
            drawn(&format!("parameters: {{b: {{from: 16, to: 4096, log: true, {range}}}}}"), "sobol", 32, "");
        let batches = Vec::from_iter(points.iter().map(|point| json!(point)["b"].as_i64().unwrap()));
        assert!(batches.iter().all(|batch| (16..=4096).contains(batch)));
        assert!((15..=17).contains(&batches.iter().filter(|&&batch| batch <= 256).count()), "{batches:?}");
    }
}

#[test]
fn the_points_of_start_come_first_and_a_search_learns_from_them() {
    for method in SAMPLES {
        let points = drawn("parameters: {x: {from: 0, to: 10}}", method, 5, "start: [{x: 8}, {x: 1}]");
        assert_eq!((points.len(), points[0].number("x"), points[1].number("x")), (5, Some(8.0), Some(1.0)));
    }
    // Only the start lies in the needle's eye.
    let near = |start: f64| {
        let sweep = format!(
            "parameters: {{x: {{from: 0, to: 10}}}}\ngoal: {{minimize: loss}}\nsample: {{method: tpe, trials: 30, start: [{{x: {start}}}]}}"
        );
        let loss = |x: f64| if x == start { -1.0 } else { 0.0 };
        let run = run(&sweep, 1, |trial| Behaviour {
            seconds: 1.0,
            losses: vec![loss(trial.parameters.number("x").unwrap())],
        });
        run.rows[10..].iter().filter(|row| (row.number("x") - 8.0).abs() < 1.5).count()
    };
    assert!(near(8.0) > 2 * near(1.0), "{} and {}", near(8.0), near(1.0));
}

#[test]
fn several_goals_spread_a_search_along_their_front() {
    // The front is where y = 0, and reaches over all x.
    let sweep = "parameters: {x: {from: 0, to: 1}, y: {from: 0, to: 1}}
goal: [{minimize: loss}, {minimize: wall_seconds}]\nsample: {method: tpe, trials: 80}";
    let run = run(sweep, 1, |trial| {
        let [x, y] = ["x", "y"].map(|name| trial.parameters.number(name).unwrap());
        Behaviour { seconds: x + 3.0 * y, losses: vec![1.0 - x + 3.0 * y] }
    });
    let near_front = Vec::from_iter(run.rows.iter().filter(|row| row.number("y") < 0.1));
    assert!(near_front.len() > 24, "{}", near_front.len());
    assert_eq!(HashSet::<u8>::from_iter(near_front.iter().map(|row| (4.0 * row.number("x")) as u8)).len(), 4);
}

#[test]
fn a_bound_draws_a_search_to_its_edge() {
    let sweep = "parameters: {x: {from: 0, to: 10}}
goal: {minimize: loss, subject_to: {wall_seconds: {to: 3}}}\nsample: {method: tpe, trials: 50}";
    let run = run(sweep, 1, |trial| {
        let x = trial.parameters.number("x").unwrap();
        Behaviour { seconds: x, losses: vec![-x] }
    });
    assert!(run.rows.iter().any(|row| (2.95..=3.0).contains(&row.number("x"))));
    assert!(run.rows[20..].iter().filter(|row| (2.0..4.0).contains(&row.number("x"))).count() > 15);
}

#[test]
fn mistakes_are_told_at_plan() {
    let tpe = "parameters: {x: {from: 0, to: 1}, instance: [a, b]}\nsample: {method: tpe, trials: 5";
    for (sweep, cause) in [
        (
            "parameters: {a: {values: [1, 2], when: {b: 1}}, b: {values: [1, 2], when: {a: 1}}}",
            "`when` goes in a circle",
        ),
        ("parameters: {a: [1, 2], b: [3, 4]}\nrequire: [a > b]", "no point meets the rule `a > b`"),
        (
            "parameters: {a: {from: 0, to: 1}}\nrequire: [a > 2]\nsample: {trials: 5}",
            "no point meets the rule `a > 2`",
        ),
        ("parameters: {a: [1, 2]}\nrequire: [a < c]", "no parameter `c`"),
        ("parameters: {a: [1, 2]}\nsample: {start: [{a: 3}]}", "not among the values of `a`"),
        ("parameters: {a: [1, 2]}\nsample: {trials: 2, race: true}", "`race` needs `method: tpe`"),
        ("parameters: {a: [1, 2]}\ngoal: {minimize: loss}\nstop_early: true", "needs curves"),
        (&format!("{tpe}}}\ngoal: {{minimize: y}}\nholdout: {{instance: [b, c]}}"), "so it is not held out"),
        (&format!("{tpe}, race: true}}\ngoal: {{minimize: [y, z]}}"), "`race`"),
    ] {
        assert!(error(&command(sweep)).contains(cause), "{}", error(&command(sweep)));
    }
    let idle = remarks(&command("parameters: {low: [1, 2], high: [1, 2]}\nexclude: [{low: '> high'}]"));
    assert!(idle.contains("`exclude` drops no point") && idle.contains("require"), "{idle}");
}

#[test]
fn another_tool_is_named_with_what_to_write() {
    for (file, tool) in [
        ("program: train.py\nmethod: bayes\nparameters:\n  rate: {min: 0.1, max: 1}\n", "W&B"),
        ("defaults:\n  - override hydra/sweeper: optuna\n", "Hydra"),
        ("ants \"--ants \" i (5, 100)\nq0 \"--q0 \" r (0, 1) | algorithm == \"acs\"\n", "irace"),
        ("parameterFile = \"parameters.txt\"\n", "irace"),
        ("restarts {luby, none} [luby]\nfactor [1.1, 3] [2]l\nfactor | restarts in {luby}\n", "SMAC"),
        ("apiVersion: kubeflow.org/v1beta1\nkind: Experiment\n", "Katib"),
    ] {
        assert!(error(file).contains(tool) && error(file).contains("write"), "{}", error(file));
    }
    assert!(error(&command("parameters: {rate: {min: 0.1, max: 1}}")).contains("{from: 0.1, to: 0.5}"));
    let advice = remarks(
        "pipeline: command\ncommand: [echo, '--rate=${rate}', '{assignments}']
parameters:\n  rate: 0.1\n  batch: choice(32, 64)\n  dropout: interval(0.1, 0.5)\n  timeout: 5,10",
    );
    for spelling in ["write [32, 64]", "write {from: 0.1, to: 0.5}", "write [5, 10]", "write {rate}"] {
        assert!(advice.contains(spelling), "{advice}");
    }
}
