//! One parameter at a time, in pairs of trials that differ in nothing else.

use cutsweep_model::{Status, SweepInfo};
use cutsweep_pipelines::Builtin;
use serde_json::{Value, json};

use crate::sweep::{Report, Trial, ok, program};

/// On four instances that differ a thousandfold, rank 2 needs this share of the nodes, over both values of K.
const SHARES: [f64; 4] = [0.9, 0.8, 0.85, 0.95];

/// K = 20 halves the nodes. Rank 2 does twice as well as on average there, and half as well at K = 10.
fn searches() -> Vec<Trial> {
    let mut trials = Vec::new();
    for (seed, share) in SHARES.into_iter().enumerate() {
        let plain = 800.0 * 10_f64.powi(seed as i32);
        trials.push(ok(json!({"pruner": "none"}), seed, json!({"nodes": plain})));
        for (rank, layers, ratio) in [(1, 10, 1.0), (1, 20, 0.5), (2, 10, 2.0 * share), (2, 20, 0.25 * share)]
        {
            let parameters = json!({"pruner": "cglp", "rank": rank, "K": layers});
            trials.push(ok(parameters, seed, json!({"nodes": f64::round(plain * ratio)})));
        }
    }
    trials
}

fn report(item: Value, trials: &[Trial]) -> Report {
    let axes = ["pruner", "rank", "K"].map(String::from).to_vec();
    Report::of(SweepInfo { axes, report: Some(json!([item])), ..Builtin::Bnb.describe() }, trials)
}

#[test]
fn each_parameter_is_averaged_over_the_others_with_an_interval_over_the_instances() {
    let item = json!({"type": "sensitivity", "baseline": {"rank": 1, "K": 10}, "metrics": "nodes"});
    let report = report(item, &searches());
    let rows = report.csv("one-parameter-at-a-time");
    let of = |parameter: &str| rows.iter().find(|row| row["parameter"] == parameter).unwrap();
    // scipy.stats.t.interval on the logarithms of the four shares. Eight pairs would give a wider one.
    for (name, expected) in
        [("nodes ratio", 0.873_210), ("nodes ratio low", 0.776_261), ("nodes ratio high", 0.982_268)]
    {
        assert!((of("rank")[name].parse::<f64>().unwrap() - expected).abs() < 1e-6, "{rows:?}");
    }
    // The geometric mean of a half and an eighth.
    assert!((of("K")["nodes ratio"].parse::<f64>().unwrap() - 0.25).abs() < 1e-12);
    assert_eq!([&of("K")["from"], &of("K")["to"], &of("K")["pairs"]], ["10", "20", "8 of 8"]);
    assert_eq!(rows.len(), 2);
    report.says("Changing rank from 1 to 2 gives 0.873 times the nodes (0.78 to 0.98).");
}

#[test]
fn a_baseline_that_uses_fewer_parameters_is_paired_with_every_setting() {
    let item = json!({"type": "sensitivity", "baseline": {"pruner": "none"}, "rows": "K", "metrics": "nodes",
                      "where": {"rank": [1, null]}});
    assert_eq!(
        report(item, &searches()).rows(),
        ["10|pruner|none|cglp|4/4|1", "20|pruner|none|cglp|4/4|0.5"]
    );
}

#[test]
fn a_pair_with_an_unfinished_trial_is_left_out_and_no_finding_is_stated() {
    let mut trials = searches();
    trials[1].status = Status::Timeout;
    trials[9].status = Status::Timeout;
    let report = report(json!({"type": "sensitivity", "baseline": {"K": 10}, "metrics": "nodes"}), &trials);
    assert_eq!(report.csv("one-parameter-at-a-time")[0]["pairs"], "6 of 8");
    assert!(report.table.findings.is_empty());
}

#[test]
fn parameters_that_change_together_make_no_pairs() {
    let mut trials = Vec::new();
    for seed in 0..3 {
        for (a, b, loss) in [(1, 1, 0.5), (2, 2, 0.1), (1, 3, 0.75)] {
            trials.push(ok(json!({"a": a, "b": b}), seed, json!({"loss": loss})));
        }
    }
    let item = json!({"type": "sensitivity", "baseline": {"a": 1, "b": 1}, "metrics": "loss"});
    let report = Report::of(program(&["a", "b"], json!({"report": [item]})), &trials);
    assert_eq!(report.rows(), ["b|1|3|3/3|0.25"]);
    report.says("No finished trial differs");
}

#[test]
fn a_finding_names_the_parameter_of_its_row() {
    let mut trials = Vec::new();
    for seed in 0..3 {
        for (a, mode, loss) in [(1, "fast", 1.0), (2, "fast", 3.0), (1, "slow", 1.0), (2, "slow", 2.0)] {
            let noise = 0.1 * (seed as f64 - 1.0) * f64::from(a);
            trials.push(ok(json!({"a": a, "mode": mode}), seed, json!({"loss": loss + noise})));
        }
    }
    let item = json!({"type": "sensitivity", "baseline": {"a": 1}, "rows": "mode", "metrics": "loss"});
    let report = Report::of(program(&["a", "mode"], json!({"report": [item]})), &trials);
    // The differences are 1.9, 2 and 2.1, and scipy.stats.t.interval gives 1.752 to 2.248.
    report.says("Changing a from 1 to 2 gives loss higher by 2 (1.75 to 2.25) at mode = fast.");
}

#[test]
fn an_empty_table_says_why() {
    let mut trials = Vec::new();
    for (a, instance) in [(1, "p"), (2, "p"), (1, "q"), (2, "q")] {
        trials.push(ok(json!({"a": a, "instance": instance}), 0, json!({"loss": a, "word": "w"})));
    }
    for (baseline, metric, reason) in [
        (json!({"a": 7}), "loss", "No trial has the baseline's value 7 of `a`."),
        (json!({"a": 1}), "word", "`word` has no numbers to compare."),
        (json!({"a": 1}), "absent", "No trial has given `absent`."),
        (json!({"instance": "p"}), "loss", "`instance` tells instances apart"),
    ] {
        let item = json!({"type": "sensitivity", "baseline": baseline, "metrics": metric});
        let rest = json!({"report": [item], "instances": ["instance"]});
        let table = Report::of(program(&["a", "instance"], rest), &trials).table;
        assert!(table.height() == 0 && table.notes[0].starts_with(reason), "{:?}", table.notes);
        assert!(!table.notes.concat().contains("No finished trial differs"));
    }
}

#[test]
fn parameters_that_hardly_matter_share_a_sentence_with_their_widest_interval() {
    let mut trials = Vec::new();
    for (seed, noise) in [0.99, 1.0, 1.01, 1.0].into_iter().enumerate() {
        for (rank, layers, ratio) in [(1, 10, 1.0), (2, 10, noise), (1, 20, 0.9 * noise)] {
            let parameters = json!({"pruner": "cglp", "rank": rank, "K": layers});
            trials.push(ok(parameters, seed, json!({"nodes": f64::round(1000.0 * ratio)})));
        }
    }
    let report =
        report(json!({"type": "sensitivity", "baseline": {"rank": 1, "K": 10}, "metrics": "nodes"}), &trials);
    // scipy.stats.t.interval on the logarithms gives 0.987 to 1.013.
    assert_eq!(
        report.table.findings.last().unwrap(),
        "Changing rank moves the nodes by under 2%, interval included."
    );
}
