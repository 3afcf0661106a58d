//! A metric is a number or it is missing, and has one name everywhere.

use serde_json::json;

use super::{cells, run};
use crate::harness::{best, column};

#[test]
fn an_odd_value_is_named_and_spoils_no_column() {
    for odd in ["None", "diverged"] {
        let rest = json!({"parameters": {"x": [9, 10, 5, odd]}, "metrics": {"loss": r"loss (\S+)"}, "goal": {"minimize": "loss"}});
        let (sandbox, output) = run("echo loss {x}", rest);
        output.says(&format!("`loss` is no number in 1 trial, such as `{odd}`"));
        assert_eq!(cells(&sandbox, "averages", "x"), ["5", "9", "10", odd]);
        let rows = sandbox.table("out/results.parquet", "results");
        assert_eq!(
            [column(&rows, "loss"), column(&rows, "loss_text")],
            [json!([9, 10, 5, null]), json!([null, null, null, odd])]
        );
    }
}

#[test]
fn a_metric_of_words_stays_text_and_sorts_nothing() {
    let rest = json!({"parameters": {"x": ["a41f", "b52e", 1234]}, "metrics": {"commit": r"at (\S+)"}, "goal": {"minimize": "commit"}});
    let (sandbox, output) = run("echo at {x}", rest);
    assert_eq!(column(&sandbox.rows(), "commit"), json!(["a41f", "b52e", "1234"]));
    assert!(!output.says("so nothing is sorted by it").stdout.contains("Sorted by"));
}

#[test]
fn a_metric_with_a_fixed_columns_name_serves_the_table_best_and_tpe_by_either_name() {
    for name in ["error", "metric_error"] {
        let sample = json!({"method": "tpe", "trials": 3});
        let rest = json!({"parameters": {"x": [9, 1, 5]}, "goal": {"minimize": name}, "sample": sample});
        let (sandbox, output) = run(r#"echo '{"error": {x}}'"#, rest);
        assert!(!output.says("x = 1 has the lowest error, 1.").stderr.contains("warning"));
        assert_eq!(best(&sandbox, &format!("out --maximize {name}"))[0]["x"], 9);
    }
}

#[test]
fn a_metric_that_the_sweep_names_has_a_column_however_many_come_before_it() {
    let script = r#"printf '{'; printf '"m%s": 0, ' $(seq 600); echo '"loss": {x}, "size": 7}'"#;
    let rest = json!({"parameters": {"x": [9, 1]}, "goal": {"minimize": "loss"}, "report": [{"type": "table", "metrics": ["loss", "size"]}]});
    let (sandbox, _) = run(script, rest);
    assert_eq!(
        [cells(&sandbox, "averages", "loss"), cells(&sandbox, "averages", "size")],
        [["1.0", "9.0"], ["7.0", "7.0"]]
    );
}

#[test]
fn a_metric_with_negative_values_gets_the_plain_mean_whatever_its_name() {
    let rest = json!({"cases": [{"a": 1, "b": 100}, {"a": 20, "b": 20}, {"a": -5, "b": 50}], "seeds": 2, "goal": {"minimize": "delta_seconds"}});
    let (sandbox, _) = run(r#"test {seed} = 0 && t={a} || t={b}; echo "{\"delta_seconds\": $t}""#, rest);
    assert_eq!(cells(&sandbox, "averages", "delta_seconds"), ["20.0", "22.5", "50.5"]);
}

#[test]
fn in_a_profile_zero_is_a_value_and_more_accuracy_is_better() {
    let script = r#"case {solver}{instance} in smart4) n=5 a=9;; smart*) n=0 a=9;; *) n=500 a=3;; esac; echo "{\"conflicts\": $n, \"accuracy\": 0.$a}""#;
    for metric in ["conflicts", "accuracy"] {
        let rest = json!({"parameters": {"solver": ["smart", "plain"], "instance": [1, 2, 3, 4]}, "report": [{"type": "profile", "metrics": metric}]});
        let page = run(script, rest).0.read("out/report.html").replace("&quot;", "\"");
        let start = |solver: &str, share: u32| {
            format!("{solver}\\n{metric}, as a multiple of the best: 1\\nshare of instances: {share}\"")
        };
        assert!(
            page.contains(&start("smart", 1)) && page.contains(&start("plain", 0)),
            "{}",
            &page[page.find("as a multiple of the best:").unwrap() - 60..][..400]
        );
    }
}
