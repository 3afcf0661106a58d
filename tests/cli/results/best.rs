//! `goal`, `cutsweep best`, and what a run prints.

use serde_json::{Value, json};

use crate::harness::{Sandbox, best, shell_sweep};

/// Rate 1 diverges on three seeds of four, and has the lowest loss on the other.
fn diverging(goal: Option<Value>) -> Sandbox {
    let script =
        r#"loss=$(($1 * 10 + $2)); test $1 = 1 -a $2 != 0 && loss=Infinity; echo "{\"loss\": $loss}""#;
    let mut rest = json!({"seeds": 4, "parameters": {"rate": [3, 1, 2]}});
    if let Some(goal) = goal {
        rest["goal"] = goal;
    }
    Sandbox::with_sweep(&shell_sweep(script, &["{rate}", "{seed}"], rest))
}

#[test]
fn the_best_setting_is_averaged_over_seeds_and_never_one_that_diverged() {
    let sandbox = diverging(Some(json!({"minimize": "loss"})));
    sandbox.run("run sweep.yaml --out out").exits(0).says("10 (1 of 4)").says("rate = 2 has the lowest loss");
    sandbox.run("merge out --out merged").exits(0);
    for source in ["out", "merged", "out/results.parquet"] {
        let found = best(&sandbox, source);
        let found: Vec<Value> = found
            .as_array()
            .unwrap()
            .iter()
            .map(|one| json!([one["rate"], one["loss"], one["finite"]]))
            .collect();
        assert_eq!(json!(found), json!([[2, 21.5, 4], [3, 31.5, 4], [1, 10.0, 1]]));
    }
    assert_eq!(best(&sandbox, "out --top 1").as_array().unwrap().len(), 1);
    sandbox.run("best out").exits(0).says("The first in full: rate=2");
}

#[test]
fn with_no_goal_a_flag_gives_one_and_a_later_goal_runs_nothing_again() {
    let sandbox = diverging(None);
    sandbox.run("run sweep.yaml --out out").exits(0);
    sandbox.run("best out").exits(2).says("--minimize loss");
    sandbox.run("best out --minimize los").exits(2).says("no metric `los`; it has");
    sandbox.run("best out --minimize loss --sweep other").exits(2).says("it has sweep");
    assert_eq!(best(&sandbox, "out --maximize loss")[0]["rate"], 3);
    sandbox
        .run(r#"plan sweep.yaml --out out --set goal={"minimize":"loss"}"#)
        .exits(0)
        .says("0 new, 12 reused");
}

#[test]
fn a_live_run_gives_its_best_so_far() {
    let sandbox = diverging(Some(json!({"minimize": "loss"})));
    let coordinator = sandbox.serve();
    assert_eq!(sandbox.run("best out --json").exits(1).says("no trial of sweep has finished").stdout, "[]\n");
    sandbox.worker(2).finish().exits(0);
    coordinator.finish().exits(0);
}

#[test]
fn a_sample_prints_its_best_rows_in_few_digits_and_draws_no_line_through_them() {
    let script = r#"awk -v r=$1 -v d=$2 'BEGIN { printf "{\"loss\": %g}\n", (log(r) + 5)^2 + (d - 0.3)^2 }'"#;
    let parameters = json!({"rate": {"from": 1e-4, "to": 1, "log": true}, "dropout": {"from": 0, "to": 0.6}});
    let rest = json!({"parameters": parameters, "sample": {"method": "sobol", "trials": 64}});
    let sandbox = Sandbox::with_sweep(&shell_sweep(script, &["{rate}", "{dropout}"], rest));
    let printed =
        sandbox.run("run sweep.yaml --out out").exits(0).says("54 more rows").says("rate explains").stdout;
    let first = printed.lines().find(|line| line.contains("1/1")).unwrap();
    let cells: Vec<&str> = first.split_whitespace().collect();
    let lowest = sandbox.rows().iter().map(|row| row["loss"].as_f64().unwrap()).fold(f64::MAX, f64::min);
    assert!((cells[3].parse::<f64>().unwrap() / lowest - 1.0).abs() < 0.01, "{printed}");
    assert!(cells.iter().all(|cell| cell.len() <= 9), "{first}");
    assert_eq!(
        sandbox.read("out/figures/sweep-loss-by-rate-and-dropout.svg").matches("<circle").count(),
        2 * 65 + 1
    );
    assert!(!sandbox.path("out/figures/sweep-loss-by-rate.svg").exists());
}

#[test]
fn a_wide_table_fits_80_columns_and_loses_none() {
    let names: Vec<String> = (0..14).map(|number| format!("a_rather_long_metric_{number}")).collect();
    let metrics: Vec<String> =
        (7000..).zip(&names).map(|(value, name)| format!(r#"\"{name}\": {value}"#)).collect();
    let rest =
        json!({"parameters": {"size": ["small", "large"]}, "report": [{"type": "table", "metrics": names}]});
    let sandbox = Sandbox::with_sweep(&shell_sweep(
        &format!(r#"echo "{{{}}}""#, metrics.join(", ")),
        &["{size}"],
        rest,
    ));
    let printed = sandbox.run("run sweep.yaml --out out").exits(0).stdout;
    assert!(printed.lines().all(|line| line.chars().count() <= 80), "{printed}");
    for value in 7000..7014 {
        let rows: Vec<&str> = printed.lines().filter(|line| line.contains(&value.to_string())).collect();
        assert!(rows[0].starts_with(" small") && rows[1].starts_with(" large"), "{printed}");
    }
}

#[test]
fn lines_against_the_step_are_curves_and_the_error_without_one_says_so() {
    let script = r#"for epoch in 1 2 3 4 5; do echo "{\"epoch\": $epoch, \"loss\": $((600 / (1 + $1 * epoch)))}"; done"#;
    let rest = json!({"parameters": {"rate": [1, 9]}, "report": [{"type": "lines", "x": "epoch", "y": "loss", "color": "rate"}]});
    let sandbox = Sandbox::with_sweep(&shell_sweep(script, &["{rate}"], rest));
    sandbox.run("run sweep.yaml --out out").exits(2).says("add `step: epoch`");
    sandbox.run("run sweep.yaml --out out --set step=epoch").exits(0);
    let svg = sandbox.read("out/figures/sweep-loss-by-epoch.svg");
    let is_curve = |line: &&str| line.contains(r#"stroke-width="1.5""#) && line.matches(',').count() == 5;
    assert!(svg.lines().filter(is_curve).count() == 2 && svg.contains("rate = 9"), "{svg}");
}

#[test]
fn a_reference_file_is_stored_with_the_sweep() {
    let item = json!({"type": "table", "metrics": "loss", "reference": {"file": "paper.csv"}});
    let sandbox = Sandbox::with_sweep(&shell_sweep(
        r#"echo "{\"loss\": $1}""#,
        &["{rate}"],
        json!({"parameters": {"rate": [1, 2]}, "report": [item]}),
    ));
    sandbox.run("run sweep.yaml --out out").exits(2).says("paper.csv: No such file");
    sandbox.write("paper.csv", "\u{feff}Rate;Loss\r\n2;0,25\r\n1;0,5\r\n");
    sandbox.run("run sweep.yaml --out out").exits(0);
    std::fs::remove_file(sandbox.path("paper.csv")).unwrap();
    sandbox.run("report out").exits(0);
    assert_eq!(
        sandbox.read("out/tables/sweep-averages.csv"),
        "rate,trials,loss,loss (paper)\n1,1 of 1,1.0,0.5\n2,1 of 1,2.0,0.25\n"
    );
}
