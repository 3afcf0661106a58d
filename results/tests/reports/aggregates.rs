//! Tables against values worked out by hand and with SciPy.

use cutsweep_model::{Outcome, Record, Status, SweepInfo, TrialId};
use cutsweep_pipelines::Builtin;
use cutsweep_results::{Feed, write_report};
use serde_json::{Value, json};

/// A trial's pruner, seed, status and metrics.
type Trial = (&'static str, i64, &'static str, Value);

/// The first table of a search's report, as its rows of text and its notes; and its CSV file.
fn table(item: Value, trials: &[Trial]) -> (Vec<String>, String, String) {
    let mut feed = Feed::new(SweepInfo {
        name: "s".into(),
        axes: vec!["pruner".into()],
        report: Some(json!([item])),
        ..Builtin::Bnb.describe()
    });
    for (position, (pruner, seed, status, metrics)) in (0..).zip(trials) {
        let (status, cpu_model) =
            (Status::from_word(status).unwrap(), metrics["cpu"].as_str().unwrap_or("one"));
        let ending = cutsweep_model::Ending { status, ..Default::default() };
        let outcome =
            Some(Outcome { ending, metrics: crate::sweep::values(metrics), cpu_model, ..Outcome::default() });
        let (id, parameters) =
            (TrialId([position as u8; 16]), crate::sweep::values(&json!({"pruner": pruner})));
        feed.push(&Record { position, id, seed: *seed, parameters, outcome, ..Record::default() }, None);
    }
    let folder = tempfile::tempdir().unwrap();
    let table = write_report(&[feed.frames().unwrap()], folder.path(), |_, _, _| Ok(()))
        .unwrap()
        .summaries
        .remove(0)
        .1;
    let csv = std::fs::read_dir(folder.path().join("tables"))
        .unwrap()
        .flatten()
        .find(|file| file.path().extension().unwrap() == "csv");
    (
        table.shown_rows().map(|row| row.join("|")).collect(),
        table.notes.join(" "),
        std::fs::read_to_string(csv.unwrap().path()).unwrap(),
    )
}

fn nodes(count: u64) -> Value {
    json!({"nodes": count, "solve_seconds": 1})
}

#[test]
fn means_have_students_interval_and_nodes_a_shifted_geometric_mean() {
    let trials = [(0, 1, 0), (1, 2, 90), (2, 6, 990)]
        .map(|(seed, pruned, nodes)| ("none", seed, "ok", json!({"pruned": pruned, "nodes": nodes})));
    let (rows, _, csv) = table(json!({"type": "table", "metrics": ["pruned", "nodes"]}), &trials);
    // (10 * 100 * 1000)^(1/3) - 10
    assert_eq!(rows, ["3/3|3 (0 to 9.6)|90"]);
    let margin: f64 = csv.lines().nth(1).unwrap().split(',').nth(2).unwrap().parse().unwrap();
    assert!((margin - 6.572_410_607_728).abs() < 1e-6, "scipy.stats.t.interval; {csv}");
}

#[test]
fn reductions_are_paired_by_instance_and_bounded_where_the_baseline_timed_out() {
    let mut trials = vec![
        ("cglp", 1, "ok", nodes(90)),
        ("cglp", 0, "ok", nodes(90)),
        ("none", 0, "ok", nodes(180)),
        ("none", 1, "ok", nodes(900)),
    ];
    let item =
        json!({"type": "comparison", "baseline": {"pruner": "none"}, "metrics": "nodes", "average": "mean"});
    // The mean of 50% and 90%, not the 83% of the sums.
    assert_eq!(table(item.clone(), &trials).0[1], "cglp|2/2|90|-450 (-5024 to 4124)|70.0%");
    trials[3].2 = "timeout";
    let (rows, notes, _) = table(item, &trials);
    assert!(
        rows[0].starts_with("none|2/2|1|1.5|>540")
            && rows[1] == "cglp|2/2|2|1|90|<-450 (-5024 to 4124)|>70.0%"
            && notes.contains("hit its limit"),
        "{rows:?}"
    );
}

#[test]
fn a_method_that_takes_more_than_twice_the_baseline_is_shown_as_a_multiple() {
    let item = json!({"type": "comparison", "baseline": {"pruner": "none"}, "metrics": "nodes"});
    for (status, count, row, in_csv) in [
        ("ok", 150, "150|1.5|-50.0%", ",-50.0"),
        ("ok", 925, "925|9.25|mean ratio 9.25", ",-825.0"),
        ("timeout", 400, "1|1|400|<4|mean ratio <4", ",-300.0,>"),
    ] {
        let (rows, _, csv) =
            table(item.clone(), &[("none", 0, status, nodes(100)), ("cglp", 0, "ok", nodes(count))]);
        assert_eq!(rows[1], format!("cglp|1/1|{row}"));
        assert!(csv.trim_end().ends_with(in_csv), "{csv}");
    }
}

#[test]
fn a_row_keeps_its_instances_whatever_another_did_and_a_note_says_so() {
    let trials = [
        ("none", 0, "ok", nodes(100)),
        ("none", 1, "ok", nodes(9000)),
        ("none", 2, "ok", nodes(9000)),
        ("cglp", 0, "ok", nodes(25)),
        ("cglp", 1, "timeout", nodes(7)),
        ("cglp", 2, "ok", json!({"nodes": 7, "outcome": "limit"})),
        ("strong", 0, "failed", json!({})),
    ];
    let (rows, notes, _) = table(json!({"type": "table", "metrics": "nodes"}), &trials);
    // (110 * 9010 * 9010)^(1/3) - 10
    assert_eq!(rows, ["none|3/3|2065", "cglp|1/3|25", "strong|0/1|"]);
    assert!(notes.contains("rows that lack some are on other instances"), "{notes}");
}

#[test]
fn a_greedy_run_that_lost_the_optimum_is_marked_beside_its_speed() {
    let item = json!({"type": "comparison", "baseline": {"pruner": "none"}, "metrics": "nodes"});
    for (exact, found, row) in [
        ("optimal", json!(7), "10|0.1|90.0%"),
        ("optimal", json!(6), "10†|0.1†|90.0%†"),
        ("optimal", json!(null), "10†|0.1†|90.0%†"),
        ("no_solution", json!(6), "10‡|0.1‡|90.0%‡"),
    ] {
        let trials = [
            ("none", 0, "ok", json!({"nodes": 100, "objective": 7, "outcome": exact})),
            ("greedy", 0, "ok", json!({"nodes": 10, "objective": found, "outcome": "heuristic"})),
        ];
        assert_eq!(table(item.clone(), &trials).0[1], format!("greedy|1/1|{row}"));
    }
}

#[test]
fn times_from_different_cpus_are_flagged() {
    let trials = [(0, "old"), (1, "new")]
        .map(|(seed, cpu)| ("none", seed, "ok", json!({"nodes": 1, "solve_seconds": 1.5, "cpu": cpu})));
    assert!(
        table(json!({"type": "table", "metrics": "solve_seconds"}), &trials)
            .1
            .contains("different CPU models (old; new)")
    );
    assert!(!table(json!({"type": "table", "metrics": "nodes"}), &trials).1.contains("CPU"));
}

#[test]
fn a_references_numbers_stand_beside_the_sweeps() {
    let reference = json!({"name": "paper", "columns": ["pruner", "nodes"], "rows": [["none", 10], ["cglp", 1], ["none", 30], ["cglp", 15]]});
    let item = json!({"type": "comparison", "baseline": {"pruner": "none"}, "metrics": "nodes", "average": "mean", "reference": reference});
    let (rows, ..) = table(item, &[("none", 0, "ok", nodes(100)), ("cglp", 0, "ok", nodes(75))]);
    assert_eq!(rows, ["none|1/1|100|20|||", "cglp|1/1|75|8|-25|25.0%|70.0%"]);
}

#[test]
fn pooled_settings_do_not_narrow_the_interval() {
    let trials = ["none", "cglp", "strong"].map(|pruner| {
        [(0, 1), (1, 2), (2, 6)].map(|(seed, value)| (pruner, seed, "ok", json!({"pruned": value})))
    });
    assert_eq!(
        table(json!({"type": "table", "rows": [], "metrics": "pruned"}), trials.as_flattened()).0,
        ["9/9|3 (0 to 9.6)"]
    );
}

#[test]
fn a_search_at_its_limit_still_shows_its_answer() {
    let trials = [("none", 0, "ok", json!({"nodes": 150, "objective": 4, "outcome": "limit"}))];
    assert_eq!(
        table(json!({"type": "table", "metrics": ["outcome", "objective", "nodes"]}), &trials).0,
        ["0/1|limit|4"]
    );
}

#[test]
fn an_average_that_lacks_some_trials_says_so() {
    let trials = [
        ("none", 0, "ok", json!({"objective": 2, "reference_objective": 2, "nodes": 5})),
        ("none", 1, "ok", json!({"objective": 2})),
    ];
    let item = json!({"type": "table", "metrics": ["objective", "reference_objective", "nodes"]});
    let (rows, notes, _) = table(item, &trials);
    assert_eq!(rows, ["2/2|2|1 of 1|0 (1 of 2)|1 of 2 found|5 (1 of 2)"]);
    assert!(notes.contains("(1 of 2) says how many trials gave a finite number"), "{notes}");
}
