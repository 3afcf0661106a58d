//! What figures hold, read from their SVG.

use cutsweep_model::Status;
use serde_json::{Value, json};

use crate::sweep::{Report, Trial, ok, program};

/// So many drawn points, of which the 38th is the best.
fn sample(trials: usize, rest: Value) -> Report {
    let trial = |index: usize| {
        let (rate, kind) =
            (10.0_f64.powf(-4.0 * (0.618_034 * index as f64).fract()), ["adam", "sgd"][index % 2]);
        ok(json!({"rate": rate, "kind": kind}), 0, json!({"loss": 1 + index.abs_diff(37), "fit_seconds": 2}))
    };
    Report::of(program(&["rate", "kind"], rest), &Vec::from_iter((0..trials).map(trial)))
}

#[test]
fn a_sample_gets_a_mark_for_each_trial_and_its_best_rows_first() {
    let report = sample(64, json!({"sampling": "drawn"}));
    assert!(report.table.is_ranked && report.rows()[0].ends_with("|sgd|1/1|1|2|1"), "{:?}", report.rows());
    let svg = report.read("figures/s-loss-by-rate-and-kind.svg");
    // Two panels, each with a ring; and the ring of the legend.
    assert_eq!(svg.matches("<circle").count(), 2 * (64 + 1) + 1);
    assert!(report.labels("loss-by-rate-and-kind").contains(&"0.001".to_owned()), "the axis is logarithmic");
}

#[test]
fn axes_have_words_and_units_or_the_items_labels() {
    let item = json!({"type": "scatter", "x": "rate", "y": "fit_seconds", "color": "kind", "labels": {"rate": "learning rate"}});
    let labels = sample(8, json!({"report": [item]})).labels("fit-seconds-by-rate");
    for label in ["learning rate", "fit time (s)", "kind = adam"] {
        assert!(labels.contains(&label.to_owned()), "{labels:?}");
    }
}

#[test]
fn top_keeps_the_best_trials_and_a_crowd_is_thinned() {
    let item = json!({"type": "scatter", "x": "trial_number", "y": "loss", "sort": "loss", "top": 3});
    let report = sample(64, json!({"report": [item]}));
    assert!(
        report
            .says("the first 3 of 64 trials")
            .labels("loss-by-trial-number")
            .ends_with(&["37", "38", "39"].map(String::from))
    );
    let item =
        json!({"type": "scatter", "x": ["rate", "kind", "trial_number"], "y": ["loss", "fit_seconds"]});
    sample(2100, json!({"report": [item]})).says("A random 2000 of the 2100 trials");
}

#[test]
fn every_type_of_item_takes_odd_sweeps() {
    let items = json!([
        {"type": "effects"}, {"type": "solvers"}, {"type": "cactus", "metrics": "y"}, {"type": "steps"},
        {"type": "scatter", "x": ["a", "b", "y", "absent", "trial_number"], "y": ["y", "b"], "color": "y", "sort": "y"},
        {"type": "scatter", "x": "a", "y": "y", "color": "b", "top": 1, "log": ["x", "y"]},
        {"type": "lines", "x": "a", "y": "y", "baseline": {"b": "p"}, "sort": "-y", "top": 1},
        {"type": "heatmap", "x": "a", "y": "b", "metrics": "y", "sort": "absent"},
        {"type": "comparison", "baseline": {"a": 0}, "average": "par2"}, {"type": "table", "sort": "absent"},
    ]);
    let values =
        [json!(0), json!(-1e308), json!(1e308), json!(5e-324), json!(null), json!("text"), json!(true)];
    for (number, (one, other)) in
        values.iter().flat_map(|one| values.iter().map(move |other| (one, other))).enumerate()
    {
        let trial = |index: usize| Trial {
            status: [Status::Ok, Status::Ok, Status::Timeout, Status::Ok, Status::Failed]
                [(index + number) % 5],
            ..ok(
                json!({"a": ([json!(0), one.clone()][index % 2]), "b": (["p", "q", "r"][index % 3])}),
                index / 6,
                json!({"y": ([one, other][index / 2 % 2])}),
            )
        };
        let trials: Vec<Trial> = (0..[0, 1, 12, 12][number % 4]).map(trial).collect();
        for rest in
            [json!({"report": items, "step": "epoch"}), json!({"sampling": "searched", "instances": ["b"]})]
        {
            let page = Report::of(program(&["a", "b"], rest), &trials).text();
            assert!(!page.contains("NaN") && !page.contains("is not used"), "{one} and {other}: {page}");
        }
    }
}

#[test]
fn a_scatter_plot_takes_ranges_patterns_and_panels() {
    let circles = |rest: Value| {
        let mut item = json!({"type": "scatter", "title": "plot", "x": "rate", "y": "loss"});
        item.as_object_mut().unwrap().extend(rest.as_object().unwrap().clone());
        let report = sample(64, json!({"report": [item]}));
        (report.read("figures/s-plot.svg").matches("<circle").count(), report.labels("plot"))
    };
    // The trials 35 to 39, of which three have sgd.
    assert_eq!(circles(json!({"where": {"loss": {"to": 3}}})).0, 5);
    assert_eq!(circles(json!({"where": {"loss": {"from": 1, "to": 3}, "kind": {"like": "S*"}}})).0, 3);
    let (count, labels) =
        circles(json!({"panels": "kind", "log": [], "where": {"trial_number": {"to": 10}}}));
    let has = |label: &str| labels.contains(&label.to_owned());
    assert!(count == 10 && has("adam") && has("sgd") && has("0.4") && !has("0.001"), "{count} {labels:?}");
}
