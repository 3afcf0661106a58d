use cutsweep_proto::{CommandTask, Pattern};
use serde_json::{Value, json};

use super::*;

fn task(step: &str, patterns: &[(&str, &str)]) -> CommandTask {
    let pattern =
        |&(name, value): &(&str, &str)| Pattern { metric: name.into(), regex: value.into(), is_text: false };
    CommandTask {
        step: step.into(),
        expects_metrics: true,
        patterns: patterns.iter().map(pattern).collect(),
        ..CommandTask::default()
    }
}

fn rows(lines: &str) -> Vec<Value> {
    lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

struct Outcome {
    metrics: Value,
    curve: Vec<Value>,
    fault: Option<String>,
}

/// What is made of a command that prints these pieces.
fn outcome<'a>(
    task: &CommandTask,
    pieces: impl IntoIterator<Item = (Stream, &'a [u8])>,
) -> (Outcome, String) {
    let mut output =
        Output::new(Dialect::Command(Box::new(MetricsReader::new(task).unwrap())), Arc::default());
    for (stream, bytes) in pieces {
        output.take(stream, bytes);
    }
    output.finish();
    let Dialect::Command(reader) = output.dialect else { unreachable!() };
    let (metrics, fault) = reader.finish(None);
    let outcome = Outcome {
        metrics: serde_json::from_str(&metrics).unwrap_or_default(),
        curve: rows(&output.live.curve.lock().lines()),
        fault: fault.map(|fault| fault.to_string()),
    };
    (outcome, output.live.log.lock().since(0))
}

/// The metrics and the curve of a command that prints this text, in reads of this size.
fn read(task: &CommandTask, text: &str, size: usize) -> (Value, Vec<Value>) {
    let (outcome, log) = outcome(task, text.as_bytes().chunks(size).map(|chunk| (Stream::Output, chunk)));
    assert!(text.len() > 1000 || log == text);
    assert_eq!(outcome.fault, None, "{text:.200}");
    (outcome.metrics, outcome.curve)
}

fn fault(task: &CommandTask, text: &str) -> String {
    let pieces = text.as_bytes().chunks(1 << 16).map(|chunk| (Stream::Output, chunk));
    outcome(task, pieces).0.fault.unwrap_or_else(|| panic!("no fault in {text:.200}"))
}

fn odd(number: &str) -> Value {
    json!({"$number": number})
}

#[test]
fn each_shape_of_object_is_read_wherever_the_reads_split_it() {
    for (text, metrics) in [
        (
            "{\"z\": 1}\r\n50%\r{\"a\": NaN, \"b\": \"\\\"NaN €\"}\n[1]\n{not json}\ndone",
            json!({"a": odd("NaN"), "b": "\"NaN €"}),
        ),
        (
            r#"{"a": 1e999, "b": -Infinity, "c": "\udcff", "d": "\u00e9", "e": -0.5}"#,
            json!({"a": odd("inf"), "b": odd("-inf"), "c": "\\udcff", "d": "é", "e": -0.5}),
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
            json!({"a": 0.5, "b": [1, 2], "c": null, "d": true, "e": "a \"b\"", "f": odd("NaN")}),
        ),
        ("{\"a\": 1}\n{'a': 1, 'lr': 2}\n", json!({"a": 1})),
        ("{\"a\": 1}\n{'a': 2}\n", json!({"a": 2})),
        ("\x1b[1m{\x1b[34m\"a\"\x1b[0m: 1}\n", json!({"a": 1})),
        ("{\"a\": 1}\n{\"level\": 3, \"msg\": \"bye\"}", json!({"a": 1, "level": 3, "msg": "bye"})),
        ("{\"a\": 18446744073709551617}", json!({"a": "18446744073709551617"})),
        ("{\"a\": 1}\nsaved {\"a\": 1, \"b\": 2}\n{'out': Path('x')}\n", json!({"a": 1})),
        ("{\"a\": 1}\n{\"a\": .5}\n{\"a\": 2}\n", json!({"a": 2})),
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
    let metrics = json!({"n": 3, "gap": 0.001, "s": "UNSAT", "whole": "OPTIMAL", "x": odd("inf")});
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
        curve.push(json!({"t": step, "train": 1}).as_object().unwrap(), "t");
        if step % 1000 == 999 {
            curve.push(json!({"t": step, "val": 1}).as_object().unwrap(), "t");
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
        curve.push(json!({"t": step, "text": "x".repeat(10_000)}).as_object().unwrap(), "t");
    }
    assert!((2 << 20..4 << 20).contains(&curve.lines().len()));
}

#[test]
fn a_flood_with_no_line_end_costs_no_metrics() {
    let text = "x".repeat(5 << 20) + "\n{\"end\": true}";
    assert_eq!(read(&task("", &[]), &text, 1 << 16).0, json!({"end": true}));
}

#[test]
fn an_earlier_object_never_stands_in_for_a_last_one_that_cannot_be_read() {
    for last in [
        "{'epoch': 2, 'loss': tensor(0.1)}",
        "{'epoch': 2, 'loss': 0.1, 'out': PosixPath('a')}",
        "{'epoch': 2, 'loss': 0.1, 'per_class': {0: 1}}",
        r#"...{"epoch": 2, "loss": 0.1}"#,
        r#"{"epoch": 2, "loss": .1}"#,
        r#"{"epoch": 2, "loss": 0.1,}"#,
        r#"{"epoch": 2, "loss": 0.1} done"#,
        r#"{"epoch": 2, "loss": 0."#,
        "{\n\"epoch\": 2,\n\"loss\": .1\n}",
    ] {
        for first in [r#"{"epoch": 1, "loss": 9.0}"#, "{'epoch': 1, 'loss': 9.0}"] {
            for step in ["", "epoch"] {
                let error = fault(&task(step, &[]), &format!("{first}\n{last}\n"));
                assert!(error.ends_with(&last.replace('\n', "")), "{error}");
            }
        }
    }
}

#[test]
fn an_unreadable_object_is_a_fault_if_it_is_the_only_one_and_metrics_are_expected() {
    let text = "{'loss': tensor(0.1)}\nn=1";
    assert!(fault(&task("", &[]), text).ends_with("{'loss': tensor(0.1)}"));
    assert_eq!(read(&task("", &[("n", r"n=(\d+)")]), text, 9).0, json!({"n": 1}));
    assert_eq!(read(&CommandTask::default(), text, 9).0, Value::Null);
}

#[test]
fn a_pattern_starts_outside_words_and_sees_a_later_nan() {
    for (pattern, text, value) in [
        (r"loss = (\S+)", "loss = 0.5\nval_loss = 0.9", json!(0.5)),
        (r"loss = (.*)", "val_loss = 0.9 loss = 0.5", json!(0.5)),
        (r"loss: (\S+)", "loss: 0.5 val/loss: 0.9\nval.loss: 0.8\ntest-loss: 0.7", json!(0.5)),
        (r"loss: (\S+)", "train/loss: 0.9\ntrain/loss: 0.5", json!(0.5)),
        (r"best (\d+)", "best 3,0.25", json!(3)),
        (r"\Bloss = (\S+)", "val_loss = 0.9", json!(0.9)),
        (r"=(\d+)", "n=4", json!(4)),
        (r"(?x) n=(\d+) # nodes", "n=4", json!(4)),
        (r"loss = ([\d.]+)", "loss = 0.5\nloss = nan", odd("NaN")),
        (r"loss = ([\d.]+)", "loss = 0.5\nloss = -Infinity", odd("-inf")),
        (r"loss = ([\d.]+)", "loss = 3e-5\nloss = 0.5\nloss = nanoseconds", json!(0.5)),
        (r"(\d+) nodes", "range 10-20 nodes", json!(20)),
        (r"n=(\d+)", "n=5, m=6", json!(5)),
        (r"loss: ([\d.]+)", "loss: 10.50\nloss:  9.25", json!(9.25)),
        (r"loss: ([\d.]+)", "loss: 0.5\nloss: tensor(0.25)", json!(0.25)),
        (r"RESULT,(\d+)", "RESULT,10,200,300", json!(10)),
        (r"shape=\((\d+)", "shape=(32,128)", json!(32)),
        (r"Python (\d+\.\d+)", "Python 3.11.4", json!(3.11)),
        (r"version (\d+)", "version 10.0.3", json!(10)),
        (r"objective.*?(-?[\d.]+)", "objective: -12.5", json!(-12.5)),
        (r"^(\d+),", "1,234,0.5", json!(1)),
        (r"took (\d+)", "took 12.", json!(12)),
        (r"commit (\S+)", "commit 0012e45", json!("0012e45")),
    ] {
        assert_eq!(read(&task("", &[("y", pattern)]), text, 3).0, json!({"y": value}), "{pattern}");
    }
}

#[test]
fn a_pattern_that_cuts_a_number_is_a_fault() {
    for (pattern, line) in [
        (r"loss = ([\d.]+)", "loss = 3.2e-05"),
        (r"loss = ([\d.]+)", "loss = -0.5"),
        (r"loss = ([\d.]+)$", "loss = 3e-5"),
        (r"loss = (\d+)", "loss = 0.5"),
        (r"loss = (\d+)", "loss = 1,234"),
        (r"loss = ([\d.]+)", "loss = 0,25"),
        (r"(\d+) nodes", "explored 1,234,567 nodes"),
        (r"(\d+) nodes", "explored 1.5e+06 nodes"),
        (r"([\d.]+)$", "objective -3.5"),
        (r"objective.*?([\d.]+)", "objective: -12.5"),
        (r"objective.*(\d+\.\d+)", "objective: 112.5"),
        (r"ss\): ([\d.]+)", "time (m:ss): 1:02.50"),
        (r"([\d.]+)elapsed", "1:02.50elapsed"),
        (r"gap ([\d.]+)", "gap 1.5D-03"),
    ] {
        let error = fault(&task("", &[("y", pattern)]), &format!("loss = 1\n{line}\n"));
        assert_eq!(error, format!("the pattern of `y` does not take the whole number in: {line}"));
    }
}

#[test]
fn a_match_at_the_end_of_an_overlong_line_is_not_passed_over() {
    let long = ".".repeat(3_000_000);
    assert!(fault(&task("", &[("y", r"y=(\d+)")]), &format!("y=1\n{long} y=2\n")).contains("1 MiB"));
    assert!(fault(&task("", &[]), &format!("{{\"y\": 1}}\n{long}{{\"y\": 2}}\n")).contains("cannot read"));
}

#[test]
fn standard_output_wins_in_whichever_order_the_pipes_are_read() {
    let pieces = [(Stream::Output, &b"a=1\n"[..]), (Stream::Errors, b"a=9 b=2\n")];
    for order in [pieces, [pieces[1], pieces[0]]] {
        let task = task("", &[("a", r"a=(\d)"), ("b", r"b=(\d)")]);
        assert_eq!(outcome(&task, order).0.metrics, json!({"a": 1, "b": 2}));
    }
}

#[test]
fn a_long_row_of_a_curve_loses_only_its_large_field() {
    let row = json!({"epoch": 2, "confusion": Vec::from_iter(0..5000), "loss": 0.5});
    assert_eq!(
        read(&task("epoch", &[]), &row.to_string(), 999),
        (row, vec![json!({"epoch": 2, "loss": 0.5})])
    );
}
