//! Settings that fail, give up or diverge do not look good for it, and pairs show what means hide.

use cutsweep_model::{Status, SweepInfo};
use cutsweep_pipelines::Builtin;
use serde_json::{Value, json};

use crate::sweep::{Report, Trial, ok, program};

/// Of 30 instances, `steady` solves all in 0.15 s, `middle` 24 in 0.08 s and `quitter` 10 in 0.02 s. The limit is 0.5 s.
fn solvers(report: Value) -> Report {
    let mut trials = Vec::new();
    for (solver, solved, time) in [("quitter", 10, 0.02), ("steady", 30, 0.15), ("middle", 24, 0.08)] {
        for instance in 0..30 {
            let (status, wall) = if instance < solved { (Status::Ok, time) } else { (Status::Timeout, 0.5) };
            let parameters = json!({"solver": solver, "instance": format!("i{instance}")});
            trials.push(Trial { status, ..ok(parameters, 0, json!({"wall": wall})) });
        }
    }
    Report::of(program(&["solver", "instance"], json!({"time_limit_millis": 500, "report": report})), &trials)
}

#[test]
fn solvers_are_ranked_by_par2_with_time_outs_counted() {
    let report = solvers(Value::Null);
    // (24 * 0.08 + 6) / 30, and 0.09^0.8 * 0.51^0.2 - 0.01; likewise for `quitter`.
    assert_eq!(
        report.rows(),
        ["steady|30|30|0.15|0.15", "middle|24|30|0.264|0.117", "quitter|10|30|0.673|0.188"]
    );
    assert!(report.read("tables/s-solvers.csv").starts_with("solver,solved,instances,par2,"));
    assert!(report.labels("instances-solved").contains(&"instances solved, of 30".to_owned()));
    // scipy.stats.ttest_rel gives -0.026 to 0.254 for the lead.
    assert!(!report.table.findings.iter().any(|finding| finding.contains("lowest PAR2")));
}

#[test]
fn a_comparison_shows_who_gave_up_and_par2_reverses_it() {
    let mut item = json!({"type": "comparison", "baseline": {"solver": "steady"}, "rows": [], "metrics": "wall_seconds"});
    let report = solvers(json!([item]));
    assert_eq!(report.rows()[1], "quitter|10/30|10|0.673|0.02|0.133§|86.7%§");
    assert!(report.table.findings.is_empty());
    item["average"] = json!("par2");
    let rows = solvers(json!([item])).csv("against-the-baseline");
    for (row, par2) in rows.iter().zip([0.15, (0.2 + 20.0) / 30.0, 0.264]) {
        assert!((row["wall_seconds"].parse::<f64>().unwrap() - par2).abs() < 1e-9, "{rows:?}");
    }
}

#[test]
fn a_profile_has_one_curve_for_each_solver() {
    let report = solvers(json!([{"type": "profile", "metrics": "wall_seconds"}]));
    assert_eq!(
        report.labels("performance-profile")[..4],
        ["quitter", "steady", "middle", "share of instances"]
    );
}

#[test]
fn a_setting_that_diverged_shows_it_in_its_row_and_is_not_the_best() {
    let mut trials = Vec::new();
    for seed in 0..4 {
        trials.push(ok(
            json!({"rate": 1.0}),
            seed,
            json!({"loss": if seed == 0 { json!(0.01) } else { json!(null) }}),
        ));
        trials.push(ok(json!({"rate": 0.1}), seed, json!({"loss": 0.2})));
    }
    let report =
        Report::of(program(&["rate"], json!({"goal": {"metric": "loss", "better": "lower"}})), &trials);
    assert_eq!(report.rows(), ["0.1|4/4|0.2|1", "1|4/4|0.01 (1 of 4)|1"]);
    assert_eq!(report.csv("averages")[1]["loss finite"], "1 of 4");
    report.says("A hollow point lacks trials");
}

#[test]
fn what_trials_reached_at_their_limit_is_tabulated() {
    let trial = |effort: u32| Trial {
        status: Status::Timeout,
        ..ok(json!({"effort": effort}), 0, json!({"gap": f64::from(effort) / 10.0}))
    };
    let report = |item| Report::of(program(&["effort"], json!({"report": [item]})), &[trial(1), trial(5)]);
    let all = report(json!({"type": "table", "metrics": "gap"}));
    assert_eq!(
        (all.table.header()[2].as_str(), all.rows()),
        ("gap at the limit", vec!["1|0/1|0.1".into(), "5|0/1|0.5".into()])
    );
    let chosen =
        report(json!({"type": "table", "metrics": "gap", "where": {"status": "timeout"}, "sort": "-gap"}));
    assert_eq!(chosen.rows(), ["5|1/1|0.5", "1|1/1|0.1"]);
}

/// Four instances that differ a thousandfold, on each of which `cglp` needs a little less.
fn close_methods(item: Value) -> Report {
    let mut trials = Vec::new();
    for (seed, (nodes, ratio)) in [(1e2, 0.9), (1e3, 0.8), (1e4, 0.85), (1e5, 0.95)].into_iter().enumerate() {
        trials.push(ok(json!({"pruner": "none"}), seed, json!({"nodes": nodes})));
        trials.push(ok(json!({"pruner": "cglp"}), seed, json!({"nodes": f64::round(nodes * ratio)})));
    }
    Report::of(
        SweepInfo { axes: vec!["pruner".into()], report: Some(json!([item])), ..Builtin::Bnb.describe() },
        &trials,
    )
}

#[test]
fn methods_that_differ_on_every_instance_are_told_apart() {
    let report =
        close_methods(json!({"type": "comparison", "baseline": {"pruner": "none"}, "metrics": "nodes"}));
    let row = &report.csv("against-the-baseline")[1];
    // scipy.stats.t.interval on the logarithms of the ratios
    for (name, expected) in
        [("nodes ratio", 0.873_210), ("nodes ratio low", 0.776_261), ("nodes ratio high", 0.982_268)]
    {
        assert!((row[name].parse::<f64>().unwrap() - expected).abs() < 1e-6, "{row:?}");
    }
    assert_eq!(report.table.findings, ["cglp has 0.873 times the nodes (0.78 to 0.98), against none."]);
}

#[test]
fn their_bars_leave_out_the_spread_between_instances() {
    let ticks = |item| {
        let labels = close_methods(item).labels("nodes-by-pruner");
        labels.iter().filter_map(|label| label.parse().ok()).collect::<Vec<f64>>()
    };
    // Their geometric means are near 2,800 and 3,200. Plain intervals would reach from 20 to 360,000.
    let plain = ticks(json!({"type": "lines", "x": "pruner", "y": "nodes"}));
    assert!(plain.len() > 2 && plain.iter().all(|tick| (2400.0..3600.0).contains(tick)), "{plain:?}");
    let relative =
        ticks(json!({"type": "lines", "x": "pruner", "y": "nodes", "baseline": {"pruner": "none"}}));
    assert!(relative.contains(&1.0) && relative.iter().all(|tick| (0.7..1.1).contains(tick)), "{relative:?}");
}

#[test]
fn objectives_of_different_instances_give_way_to_optima_kept_and_the_gap() {
    let mut trials = Vec::new();
    for (seed, (optimum, found)) in [(10, 10), (1000, 900)].into_iter().enumerate() {
        trials.push(ok(json!({"pruner": "none"}), seed, json!({"objective": optimum, "outcome": "optimal"})));
        trials.push(ok(
            json!({"pruner": "greedy"}),
            seed,
            json!({"objective": found, "outcome": "heuristic"}),
        ));
    }
    let report = Some(json!([{"type": "table", "metrics": "objective"}]));
    let report =
        Report::of(SweepInfo { axes: vec!["pruner".into()], report, ..Builtin::Bnb.describe() }, &trials);
    assert_eq!(report.table.header(), ["pruner", "trials", "optimum kept", "gap to optimum (%)"]);
    assert_eq!(report.rows(), ["none|2/2|2 of 2|0", "greedy|2/2|1 of 2|5 (0 to 69)"]);
}

/// Two parameters on three seeds. The accuracy is `m` + `n` + the seed.
fn accuracies(rest: Value) -> Report {
    let mut trials = Vec::new();
    for (m, n) in [(5, 0), (5, 100), (9, 0), (9, 100)] {
        trials.extend((0..3).map(|seed| ok(json!({"m": m, "n": n}), seed, json!({"acc": m + n + seed}))));
    }
    trials[11].status = if rest["report"][0]["where"].is_null() { Status::Ok } else { Status::Timeout };
    Report::of(program(&["m", "n"], rest), &trials)
}

#[test]
fn a_comparison_goes_by_what_the_baseline_leaves_open() {
    let report =
        accuracies(json!({"report": [{"type": "comparison", "baseline": {"m": 5}, "metrics": "acc"}]}));
    assert_eq!(report.table.header().last().unwrap(), "acc lost");
    assert_eq!(report.rows().len(), 4);
    // A few differences may be equal by chance, so they give no interval of no width.
    assert!(report.table.findings.is_empty());
}

/// Two methods on four instances. `metrics` gets the method and the instance, and gives `None` for a timeout.
fn duel(item: Value, metrics: impl Fn(&str, usize) -> Option<Value>) -> Report {
    let mut trials = Vec::new();
    for (method, instance) in ["old", "new"].into_iter().flat_map(|method| (0..4).map(move |at| (method, at)))
    {
        let given = metrics(method, instance);
        let status = if given.is_some() { Status::Ok } else { Status::Timeout };
        let parameters = json!({"method": method, "instance": instance});
        trials.push(ok(parameters, 0, given.unwrap_or(json!({}))));
        trials.last_mut().unwrap().status = status;
    }
    Report::of(program(&["method", "instance"], json!({"report": [item]})), &trials)
}

#[test]
fn no_speed_is_claimed_against_a_side_that_gave_up() {
    let item =
        |kind| json!({"type": kind, "baseline": {"method": "old"}, "rows": [], "metrics": "solve_seconds"});
    let timed_out = duel(item("comparison"), |method, at| {
        let seconds = if method == "old" { 1.0 + 0.001 * at as f64 } else { 2.0 };
        (method == "new" || at < 2).then(|| json!({"solve_seconds": seconds}))
    });
    let gave_up = duel(item("sensitivity"), |method, at| {
        let seconds = if method == "old" { 10.0 + 0.1 * at as f64 } else { 1.0 };
        Some(json!({"solve_seconds": seconds, "solved": method == "old" || at == 0}))
    });
    for report in [timed_out, gave_up] {
        assert!(
            report.table.findings.is_empty() && report.rows().concat().contains('§'),
            "{:?}",
            report.rows()
        );
    }
}

#[test]
fn a_score_is_no_time_and_an_accuracy_below_one_is_not_perfect() {
    let metrics = |_: &str, _| Some(json!({"score": 5, "acc": 0.99997}));
    duel(json!({"type": "solvers", "metrics": "score"}), metrics).says("`score` is no cost");
    assert!(duel(json!({"type": "table", "metrics": "acc"}), metrics).rows()[0].ends_with("|0.99997"));
}

#[test]
fn a_mistyped_goal_or_reference_column_is_pointed_out() {
    let table = accuracies(json!({"goal": {"metric": "ac", "better": "higher"}})).table;
    assert!(!table.is_ranked && table.notes[0].starts_with("No trial has given `ac`"), "{:?}", table.notes);
    assert!(!table.notes.concat().contains("Sorted"));
    let reference = json!({"name": "paper", "columns": ["m", "nn", "acc"], "rows": [[5, 0, 1]]});
    accuracies(json!({"report": [{"type": "table", "reference": reference}]}))
        .says("column `nn` is no parameter or metric");
}

#[test]
fn the_trials_that_timed_out_keep_their_parameters() {
    let item = json!({"type": "table", "metrics": "acc", "where": {"status": "timeout"}});
    assert_eq!(accuracies(json!({"report": [item]})).rows(), ["9|100|1/1|111"]);
}
