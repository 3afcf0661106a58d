//! What a feed gives does not depend on how its records arrived, nor on other sweeps.

use std::collections::BTreeMap;
use std::path::Path;

use cutsweep_model::{ColumnInfo, Ending, Outcome, Record, Status, SweepInfo, TrialId, Values};
use cutsweep_results::{Feed, Format, SweepFrames, TableName, Tables, write_report};
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};

fn feed(name: &str, parameter: &str) -> Feed {
    Feed::new(SweepInfo {
        name: name.into(),
        pipeline: "command".into(),
        axes: vec![parameter.into()],
        parameters: vec![ColumnInfo::named(parameter)],
        ..SweepInfo::default()
    })
}

/// A trial with no metrics is pending.
fn push(feed: &mut Feed, position: i64, parameters: Value, metrics: Option<&Value>) {
    let values = |json: &Value| Values::decode(&json.to_string()).unwrap();
    let ending = Ending { status: Status::Ok, ..Ending::default() };
    let outcome = metrics.map(|metrics| Outcome { ending, metrics: values(metrics), ..Outcome::default() });
    let (id, parameters) = (TrialId(i128::from(position).to_be_bytes()), values(&parameters));
    feed.push(&Record { position, id, seed: position, parameters, outcome, ..Record::default() }, None);
}

fn exported(sweeps: &[SweepFrames]) -> Vec<String> {
    let mut text = Vec::new();
    Tables::of(sweeps).unwrap().export(TableName::Results, Format::Jsonl, &mut text).unwrap();
    String::from_utf8(text).unwrap().lines().map(String::from).collect()
}

/// The tables and figures of the report, by their files' names.
fn report(sweeps: &[SweepFrames]) -> BTreeMap<String, String> {
    let folder = tempfile::tempdir().unwrap();
    write_report(sweeps, folder.path(), |_, _, _| Ok(())).unwrap();
    let files = ["tables", "figures"]
        .into_iter()
        .flat_map(|name| std::fs::read_dir(folder.path().join(name)).unwrap());
    let read = |path: &Path| {
        (
            path.file_name().unwrap().display().to_string(),
            std::fs::read(path).unwrap().escape_ascii().to_string(),
        )
    };
    files.map(|file| read(&file.unwrap().path())).collect()
}

#[test]
fn records_in_any_order_and_grouping_give_the_same_rows() {
    for seed in 0..20 {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let kinds =
            [json!(1), json!(0.5), json!(null), json!(true), json!("word"), json!(i64::MAX), json!([1])];
        let mut trials = Vec::new();
        // Far enough apart to lie in several blocks.
        for position in (0..40).map(|number| 300 * number) {
            let mut metrics = serde_json::Map::new();
            for count in 1..=kinds.len() {
                if rng.random_bool(0.3) {
                    metrics.insert(format!("m{count}"), kinds[rng.random_range(0..count)].clone());
                }
            }
            trials.push((position, Value::from(metrics)));
        }
        let mut at_once = feed("s", "x");
        for (position, metrics) in &trials {
            push(&mut at_once, *position, json!({"x": position}), Some(metrics));
        }

        let mut piecemeal = feed("s", "x");
        for has_result in [false, true] {
            trials.shuffle(&mut rng);
            for (position, metrics) in &trials {
                push(&mut piecemeal, *position, json!({"x": position}), has_result.then_some(metrics));
                if rng.random_bool(0.2) {
                    piecemeal.frames().unwrap();
                }
            }
        }
        let rows = exported(&[piecemeal.frames().unwrap()]);
        assert_eq!(rows.len(), 40);
        assert_eq!(rows, exported(&[at_once.frames().unwrap()]), "seed {seed}");
    }
}

#[test]
fn a_replaced_result_leaves_neither_its_columns_nor_their_types() {
    let mut feed = feed("s", "x");
    push(&mut feed, 0, json!({"x": 1}), Some(&json!({"loss": "diverged", "reason": "overflow"})));
    feed.frames().unwrap();
    push(&mut feed, 0, json!({"x": 1}), Some(&json!({"loss": 0.25})));
    let rows = exported(&[feed.frames().unwrap()]);
    assert!(rows.len() == 1 && rows[0].contains(r#""loss":0.25"#) && !rows[0].contains("reason"), "{rows:?}");
}

#[test]
fn another_sweeps_columns_change_no_table_or_figure() {
    let (mut own, mut other) = (feed("own", "x"), feed("other", "loss"));
    for position in 0..6 {
        push(&mut own, position, json!({"x": 5 * (position % 3)}), Some(&json!({"loss": position})));
        push(
            &mut other,
            6 + position,
            json!({"loss": format!("l{position}")}),
            Some(&json!({"x": 0.5, "y": position})),
        );
    }
    let alone = report(&[own.frames().unwrap()]);
    let together = report(&[own.frames().unwrap(), other.frames().unwrap()]);
    assert!(
        alone.keys().any(|name| name.ends_with(".svg")) && alone.keys().any(|name| name.ends_with(".csv"))
    );
    for (name, contents) in &alone {
        assert!(together[name] == *contents, "{name}");
    }
}

#[test]
fn a_column_whose_name_is_a_pattern_to_polars_is_just_that_column() {
    for name in ["*", "^.*$", "^loss$", "len", "literal"] {
        let mut feed = feed("s", "x");
        for position in 0..4 {
            push(
                &mut feed,
                position,
                json!({"x": position / 2}),
                Some(&json!({name: position, "loss": 10 + position})),
            );
        }
        let folder = tempfile::tempdir().unwrap();
        let table = write_report(&[feed.frames().unwrap()], folder.path(), |_, _, _| Ok(()))
            .unwrap()
            .summaries
            .remove(0)
            .1;
        let second = table.shown_rows().nth(1).unwrap().join("|");
        assert!(second.starts_with("1|2/2|2.5 (0 to 8.9)|12.5"), "{name}: {second}");
    }
}
