//! How often a 95% interval holds the truth, in 1,000 seeded repeats.

use std::num::NonZeroUsize;

use cutsweep_model::{Better, Goal};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use serde_json::json;

use crate::sweep::{Report, frames, ok, program};

const REPEATS: usize = 1000;

fn noise(seed: u64) -> impl FnMut() -> f64 {
    let mut chance = ChaCha8Rng::seed_from_u64(seed);
    move || chance.sample(StandardNormal)
}

#[track_caller]
fn assert_cover(what: &str, truth: f64, intervals: Vec<[f64; 2]>) {
    let covered = intervals.iter().filter(|[low, high]| (*low..=*high).contains(&truth)).count();
    println!("{what}: {covered} of {}", intervals.len());
    assert!(intervals.len() == REPEATS && covered >= 930);
}

#[test]
fn a_mean_over_instances_with_several_seeds() {
    let (mut noise, mut trials) = (noise(1), Vec::new());
    for (repeat, instance) in (0..REPEATS).flat_map(|repeat| (0..4).map(move |instance| (repeat, instance))) {
        let level = noise();
        trials.extend((0..5).map(|seed| {
            ok(json!({"repeat": repeat, "instance": instance}), seed, json!({"y": level + 0.1 * noise()}))
        }));
    }
    let info = program(&["repeat", "instance"], json!({"report": [{"type": "table", "rows": "repeat"}]}));
    let ends = |row: &std::collections::HashMap<String, String>| {
        let [mean, margin] = ["y", "y ci95"].map(|name| row[name].parse::<f64>().unwrap());
        [mean - margin, mean + margin]
    };
    assert_cover(
        "a mean over instances",
        0.0,
        Report::of(info, &trials).csv("averages").iter().map(ends).collect(),
    );
}

#[test]
fn a_paired_ratio() {
    let (mut noise, mut trials) = (noise(2), Vec::new());
    for (repeat, instance) in (0..REPEATS).flat_map(|repeat| (0..4).map(move |instance| (repeat, instance))) {
        let (level, luck) = ((2.0 * noise()).exp(), (0.5 * noise()).exp());
        for (seed, (method, factor)) in
            (0..3).flat_map(|seed| [("base", 1.0), ("ours", 0.5 * luck)].map(|method| (seed, method)))
        {
            let parameters = json!({"repeat": repeat, "instance": instance, "method": method});
            trials.push(ok(parameters, seed, json!({"seconds": level * factor * (0.1 * noise()).exp()})));
        }
    }
    let item =
        json!({"type": "comparison", "baseline": {"method": "base"}, "rows": "repeat", "metrics": "seconds"});
    let rows = Report::of(program(&["repeat", "instance", "method"], json!({"report": [item]})), &trials)
        .csv("against-the-baseline");
    let ours = rows.iter().filter(|row| row["method"] == "ours");
    assert_cover(
        "a paired ratio",
        0.5,
        ours.map(|row| ["seconds ratio low", "seconds ratio high"].map(|end| row[end].parse().unwrap()))
            .collect(),
    );
}

#[test]
fn the_winner_among_fifty_equal_settings() {
    let (mut noise, goal) = (noise(3), Goal { metric: "y".to_owned(), better: Better::Higher });
    let winner = |repeat: usize| {
        let seeds = if repeat.is_multiple_of(2) { 3 } else { 6 };
        let trials = Vec::from_iter(
            (0..50 * seeds)
                .map(|trial| ok(json!({"x": trial / seeds}), trial % seeds, json!({"y": noise()}))),
        );
        let best = cutsweep_results::best(
            &frames(program(&["x"], json!({})), &trials),
            &goal.clone().into(),
            Some(NonZeroUsize::MIN),
        )
        .unwrap();
        serde_json::from_value(best.settings[0]["interval"].clone()).unwrap()
    };
    assert_cover("the winner", 0.0, (0..REPEATS).map(winner).collect());
}
