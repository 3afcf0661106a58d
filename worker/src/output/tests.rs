use cutsweep_proto::{CommandTask, Pattern};
use serde_json::{Value, json};

use super::*;

fn task(step: &str, patterns: &[(&str, &str)]) -> CommandTask {
    let pattern =
        |&(name, value): &(&str, &str)| Pattern { metric: name.into(), regex: value.into(), is_text: false };
    CommandTask {
        step: step.into(),
        patterns: patterns.iter().map(pattern).collect(),
        ..CommandTask::default()
    }
}

fn rows(lines: &str) -> Vec<Value> {
    lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// The metrics and the curve of a command that prints this text, in reads of this size.
fn read(task: &CommandTask, text: &str, size: usize) -> (Value, Vec<Value>) {
    let mut output =
        Output::new(Dialect::Command(Box::new(MetricsReader::new(task).unwrap())), Arc::default());
    for chunk in text.as_bytes().chunks(size) {
        output.take(Stream::Output, chunk);
    }
    output.finish();
    assert!(text.len() > 1000 || output.live.log.lock().since(0) == text);
    let Dialect::Command(reader) = output.dialect else { unreachable!() };
    let curve = rows(&output.live.curve.lock().lines());
    (serde_json::from_str(&reader.finish(None).unwrap()).unwrap_or_default(), curve)
}

#[test]
fn each_shape_of_object_is_read_wherever_the_reads_split_it() {
    for (text, metrics) in [
        (
            "{\"z\": 1}\r\n50%\r{\"a\": NaN, \"b\": \"\\\"NaN €\"}\n[1]\n{not json}\ndone",
            json!({"a": null, "b": "\"NaN €"}),
        ),
        (
            r#"{"a": 1e999, "b": -Infinity, "c": "\udcff", "d": "\u00e9", "e": -0.5}"#,
            json!({"a": null, "b": null, "c": "\\udcff", "d": "é", "e": -0.5}),
        ),
        (
            "{\r\n  \"a\": \"}'\",\r\n  \"b\": [\r\n    {\"c\": 1}\r\n  ]\r\n}",
            json!({"a": "}'", "b": [{"c": 1}]}),
        ),
        ("{\"a\": 1, \"b\": 1}\n{\n\"b\": 2\n}\n", json!({"a": 1, "b": 2})),
        ("{\n\"b\": 2\n}\n{\"a\": 1}\n", json!({"a": 1})),
        ("{ never closed\n{\n  \"a\": 1\n}\n", json!({"a": 1})),
        ("{ never closed:\n  {\"a\": 1}\nmore\n", json!({"a": 1})),
        (
            "{'a': np.float64(0.5), 'b': (1, 2),\n 'c': None, 'd': True, 'e': 'a \"b\"', 'f': nan}",
            json!({"a": 0.5, "b": [1, 2], "c": null, "d": true, "e": "a \"b\"", "f": null}),
        ),
        ("{\"a\": 1}\n{'a': 2}\n", json!({"a": 1})),
        ("{\"a\": 9}\n[\n  {\"a\": 1},\n  {\"a\": 2}\n]\n", json!({"a": 9})),
        ("[\n  {\n    \"a\": 1\n  },\n  {\n    \"a\": 2\n  }\n]\n", Value::Null),
        ("no object\n", Value::Null),
    ] {
        for size in 1..=text.len() {
            assert_eq!(read(&task("", &[]), text, size).0, metrics, "{text}");
        }
    }
}

#[test]
fn a_pattern_gives_its_last_match_as_a_number_if_it_reads_as_one() {
    let patterns = [
        ("n", r"n=(\S+)"),
        ("gap", r"gap (\S+)$"),
        ("s", "^s (SAT)|^s (UNSAT)"),
        ("whole", "OPT.*"),
        ("x", r"x (\S+)"),
    ];
    let text = "n=1\nn=2 \x1b[1mn=3\x1b[0m\r\ngap 1e-3\r\ns UNSAT\nOPTIMAL\nx inf";
    let metrics = json!({"n": 3, "gap": 0.001, "s": "UNSAT", "whole": "OPTIMAL", "x": null});
    assert_eq!(read(&task("", &patterns), text, 5).0, metrics);
}

#[test]
fn a_curve_has_a_row_for_each_line_and_the_metrics_are_the_latest_of_each() {
    let text = "{\"t\": 1, \"a\": 5}\n{\"t\": 1, \"b\": 6}\n{'t': 2, 'a': 4}\n{\"c\": 0}\n";
    let curve = vec![json!({"t": 1, "a": 5}), json!({"t": 1, "b": 6}), json!({"t": 2, "a": 4})];
    assert_eq!(read(&task("t", &[]), text, 7), (json!({"t": 2, "a": 4, "b": 6, "c": 0}), curve));

    let nested = "{\"t\": 1, \"v\": {\"a\": 1, \"b\": 1}}\n{\"t\": 2, \"v\": {\"a\": 2}}\n";
    assert_eq!(read(&task("t", &[]), nested, 7).0, json!({"t": 2, "v": {"a": 2, "b": 1}}));

    let by_patterns = task("t", &[("t", r"Epoch (\d+)"), ("a", r"a: (\d+)")]);
    let curve = vec![json!({"t": 1, "a": 5}), json!({"t": 2, "a": 4})];
    assert_eq!(
        read(&by_patterns, "a: 9\nEpoch 1\na: 5\nEpoch 2, a: 4\n", 7),
        (json!({"t": 2, "a": 4}), curve)
    );
}

#[test]
fn a_long_curve_is_thinned_evenly_and_keeps_its_ends_and_its_rare_rows() {
    let (mut curve, mut at_coordinator) = (Curve::default(), String::new());
    for step in 0..50_000 {
        curve.push(json!({"t": step, "train": 1}).as_object().unwrap());
        if step % 1000 == 999 {
            curve.push(json!({"t": step, "val": 1}).as_object().unwrap());
            let news = curve.take_news(&[]).unwrap();
            at_coordinator = if news.replaces { news.lines } else { at_coordinator + &news.lines };
            assert!(at_coordinator.lines().count() <= 10_000);
            assert!(at_coordinator.ends_with(&format!("{{\"t\":{step},\"val\":1}}\n")));
        }
    }
    let steps_with = |key: &str| {
        let rows = rows(&curve.lines()).into_iter().filter(|row| row.get(key).is_some());
        rows.map(|row| row["t"].as_u64().unwrap()).collect::<Vec<_>>()
    };
    assert_eq!(steps_with("train"), Vec::from_iter((0..50_000).step_by(8).chain([49_999])));
    assert_eq!(steps_with("val").len(), 50);
}

#[test]
fn wide_rows_are_bounded_by_their_bytes() {
    let mut curve = Curve::default();
    for step in 0..2000 {
        curve.push(json!({"t": step, "text": "x".repeat(10_000)}).as_object().unwrap());
    }
    assert!((2 << 20..4 << 20).contains(&curve.lines().len()));
}

#[test]
fn a_flood_with_no_line_end_costs_no_metrics() {
    let text = "x".repeat(5 << 20) + "\n{\"end\": true}";
    assert_eq!(read(&task("", &[]), &text, 1 << 16).0, json!({"end": true}));
}
