//! Methods at an equal risk of losing the optimum. The expected values are worked out by hand from the tables here.

use cutsweep_model::{Status, SweepInfo};
use cutsweep_pipelines::Builtin;
use cutsweep_results::check_report;
use serde_json::{Value, json};

use crate::sweep::{Report, Trial, ok, program};

/// The rank and the threshold, the share of the nodes that is left, and the programs whose optimum is lost.
const SETTINGS: [(u32, f64, f64, &[usize]); 6] = [
    (1, 0.5, 0.1, &[0, 1]),
    (1, 0.6, 0.4, &[3]),
    (1, 0.7, 0.8, &[]),
    (2, 0.7, 0.05, &[0, 1, 2, 3]),
    (2, 0.8, 0.2, &[]),
    (2, 0.9, 0.9, &[]),
];

/// Four programs with two training seeds each. The optimum is 7.
fn searches() -> Vec<Trial> {
    let mut trials = Vec::new();
    for (number, plain) in [1000.0, 2000.0, 40_000.0, 800_000.0].into_iter().enumerate() {
        for seed in 0..2 {
            let exact = json!({"nodes": plain, "outcome": "optimal", "objective": 7.0, "guessed": 0});
            trials.push(ok(json!({"pruner": "none", "program_seed": number}), seed, exact));
            for (rank, threshold, share, lost) in SETTINGS {
                let objective = if lost.contains(&number) { 5.0 } else { 7.0 };
                trials.push(ok(
                    json!({"pruner": "greedy", "program_seed": number, "rank": rank, "threshold": threshold}),
                    seed,
                    json!({"nodes": f64::round(plain * share), "outcome": "heuristic", "objective": objective, "guessed": 1}),
                ));
            }
        }
    }
    trials
}

fn info(item: Value) -> SweepInfo {
    let axes = ["program_seed", "pruner", "rank", "threshold"].map(String::from).to_vec();
    SweepInfo { axes, report: Some(json!([item])), ..Builtin::Bnb.describe() }
}

/// The chosen thresholds, the share of the optima kept and the ratio of the nodes, at rank 1 and at rank 2.
fn compared(keep: f64, trials: &[Trial]) -> Vec<(String, f64, f64)> {
    let item = json!({"type": "comparison", "baseline": {"pruner": "none"}, "rows": [], "metrics": "nodes",
                      "equal_risk": {"choose": "threshold", "keep": keep}});
    let rows = Report::of(info(item), trials).csv("against-the-baseline");
    let rounded = |text: &str| (text.parse::<f64>().unwrap() * 1e4).round() / 1e4;
    let methods = rows.iter().filter(|row| row["pruner"] == "greedy");
    methods
        .map(|row| (row["threshold"].clone(), rounded(&row["optimum_kept"]), rounded(&row["nodes ratio"])))
        .collect()
}

#[test]
fn a_threshold_is_judged_on_the_program_that_had_no_say_in_it() {
    // Without program 3, 0.6 looks safe at rank 1. So that program gets it and loses; the others get 0.7.
    // The fourth root of 0.8 * 0.8 * 0.8 * 0.4 is 0.6727.
    let expected = [("0.6 to 0.7".to_owned(), 0.75, 0.6727), ("0.8".to_owned(), 1.0, 0.2)];
    assert_eq!(compared(1.0, &searches()), expected);
    // Two of three are enough for 0.5 where program 0 or 1 is left out. The square root of 0.1 * 0.4 is 0.2.
    assert_eq!(compared(2.0 / 3.0, &searches())[0], ("0.5 to 0.6".to_owned(), 0.25, 0.2));
}

#[test]
fn a_search_that_did_not_finish_has_kept_no_optimum() {
    let mut trials = searches();
    for trial in trials.iter_mut().filter(|trial| trial.parameters["threshold"] == 0.8) {
        trial.status = Status::Timeout;
    }
    assert_eq!(compared(1.0, &trials)[1], ("0.9".to_owned(), 1.0, 0.9));
}

#[test]
fn ranks_are_paired_though_their_thresholds_differ() {
    let item = json!({"type": "sensitivity", "baseline": {"rank": 1}, "metrics": "nodes",
                      "equal_risk": {"choose": "threshold", "keep": 1}});
    let row = &Report::of(info(item), &searches()).csv("one-parameter-at-a-time")[0];
    assert_eq!((&row["pairs"][..], &row["optimum_kept difference"][..]), ("8 of 8", "0.25"));
    // scipy.stats.t.interval on the logarithms of 0.25, 0.25, 0.25 and 0.5: a program counts once, whatever its seeds.
    for (name, expected) in
        [("nodes ratio", 0.297_302), ("nodes ratio low", 0.171_275), ("nodes ratio high", 0.516_060)]
    {
        assert!((row[name].parse::<f64>().unwrap() - expected).abs() < 1e-5, "{row:?}");
    }
}

#[test]
fn a_risk_that_no_threshold_reaches_and_a_lone_program_are_pointed_out() {
    let item = |filter: Value| json!({"type": "table", "where": filter, "equal_risk": {"choose": "threshold", "keep": 1}});
    let bold = Report::of(info(item(json!({"rank": 1, "threshold": [0.5, 0.6]}))), &searches());
    bold.says("no threshold of the sweep always keeps 100% of the optima. The one");
    let both = Report::of(info(item(json!({"threshold": [0.5, 0.6, 0.8, 0.9]}))), &searches());
    both.says("always keeps 100% of the optima at rank = 1. The one");
    let lone = Report::of(info(item(json!({"rank": 1, "program_seed": 0}))), &searches());
    assert_eq!(lone.says("takes results on other instances").table.height(), 0);
}

#[test]
fn the_figure_has_a_mark_for_each_threshold_and_none_for_the_baseline() {
    let item = json!({"type": "risk", "x": "threshold", "baseline": {"pruner": "none"}});
    let report = Report::of(info(item), &searches());
    let labels = report.labels("savings-against-risk");
    for label in ["share of optima kept", "nodes: ratio to baseline", "greedy, rank = 1", "greedy, rank = 2"]
    {
        assert!(labels.iter().any(|own| own == label), "{labels:?}");
    }
    assert!(!labels.iter().any(|label| label.contains("none")));
    report.says(r"share of optima kept: 0.75\nnodes: ratio to baseline: 0.4\nthreshold = 0.6");
}

#[test]
fn a_figure_does_not_claim_to_pool_the_baseline_with_the_method() {
    let mut item = json!({"type": "risk", "x": "threshold", "baseline": {"pruner": "none"}, "color": []});
    Report::of(info(item.clone()), &searches()).says("Each value pools all values of rank.");
    item["where"] = json!({"rank": [1, null]});
    assert!(!Report::of(info(item), &searches()).text().contains("pools all"));
}

#[test]
fn mistakes_are_named_before_anything_runs() {
    let risk = |choose: Value, keep: f64| json!({"choose": choose, "keep": keep});
    for (item, fault) in [
        (json!({"type": "table", "equal_risk": risk(json!("threshold"), 95.0)}), "a share from 0 to 1"),
        (
            json!({"type": "table", "equal_risk": risk(json!("treshold"), 1.0)}),
            "`treshold` is not a parameter",
        ),
        (json!({"type": "table", "equal_risk": risk(json!([]), 1.0)}), "`choose` needs a parameter"),
        (
            json!({"type": "table", "rows": "rank", "equal_risk": risk(json!("rank"), 1.0)}),
            "cannot be in `rows`",
        ),
        (json!({"type": "table", "rows": "depth", "equal_risk": risk(json!("rank"), 1.0)}), "whole searches"),
        (json!({"type": "table", "equal_risk": 0.95}), "{choose: threshold, keep: 0.95}"),
    ] {
        let message = check_report(&info(item), &[]).unwrap_err().message;
        assert!(message.contains(fault), "{message}");
    }
    let own = program(&["a"], json!({"report": [{"type": "risk", "x": "a", "baseline": {"a": 1}}]}));
    assert!(check_report(&own, &[]).unwrap_err().message.contains("only the searches of `bnb`"));
}
