//! Metrics as programs give them, and curves.

use serde_json::{Value, json};

use crate::harness::{Sandbox, column, shell_sweep, wait_until};

#[test]
fn a_sweep_with_no_metrics_shows_the_pattern_that_reads_them() {
    let script = "echo 'Reading model'; echo \"Objective value: $(($1 * 7)).5\"; echo \"Nodes: $(($1 * 100))\" >&2; sleep 0.1; echo 'Gap = 0'";
    let with = |metrics: Value| {
        shell_sweep(script, &["{level}"], json!({"parameters": {"level": [1, 2]}, "metrics": metrics}))
    };
    let sandbox = Sandbox::with_sweep(&with(Value::Null));
    sandbox
        .run("run sweep.yaml --out out")
        .exits(0)
        .says("No trial has given a metric")
        .says("`metrics: {")
        .says("metrics_file");
    assert!(sandbox.read("out/report.html").contains("No trial has given a metric"));
    sandbox.write("sweep.yaml", with(json!({})));
    assert!(!sandbox.run("run sweep.yaml --out out").says(" 0 to run").stderr.contains("warning"));

    sandbox.write(
        "sweep.yaml",
        with(json!({"value": {"regex": r"value:\s*(\S+)"}, "nodes": r"Nodes: (\d+)", "cuts": r"Cuts (\d+)"})),
    );
    sandbox.run("run sweep.yaml --out out").exits(0).says("The pattern of `cuts` has found no value");
    let rows = sandbox.rows();
    assert_eq!(
        ["value", "nodes", "cuts"].map(|name| column(&rows, name)),
        [json!([7.5, 14.5]), json!([100, 200]), json!([null, null])]
    );
}

#[test]
fn accepted_exit_codes_are_ok_and_become_a_column() {
    let rest = json!({"parameters": {"code": [10, 20, 0]}, "ok_exit_codes": [10, 20]});
    let sandbox =
        Sandbox::with_sweep(&shell_sweep(r#"echo '{"conflicts": 42}'; exit $1"#, &["{code}"], rest));
    sandbox
        .run("run sweep.yaml --out out --set ok_exit_codes=null")
        .exits(1)
        .says("add `ok_exit_codes: [0, 10, 20]`");
    sandbox.run("run sweep.yaml --out out").exits(1);
    let rows = sandbox.rows();
    assert_eq!(column(&rows, "status"), json!(["ok", "ok", "failed"]));
    assert_eq!(
        [column(&rows, "exit_code"), column(&rows, "conflicts")],
        [json!([10, 20, 0]), json!([42, 42, 42])]
    );
}

#[test]
fn a_metrics_file_is_read_in_any_encoding_and_only_if_this_attempt_wrote_it() {
    let script = r#"test -e lazy || cp "$1" "$2/result.json"; exit 0"#;
    let files = ["plain", "windows", "lines", "broken", "absent"];
    let rest = json!({"parameters": {"file": files}, "metrics_file": "{trial_dir}/result.json"});
    let sandbox = Sandbox::with_sweep(&shell_sweep(script, &["{file}", "{trial_dir}"], rest));
    sandbox.write("plain", "{\n  \"loss\": 1,\n  \"other\": NaN\n}\n");
    sandbox.write(
        "windows",
        "\u{feff}{\r\n  \"loss\": 2\r\n}".encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>(),
    );
    sandbox.write("lines", "{\"loss\": 9}\n{\"loss\": 3}\n");
    sandbox.write("broken", "{\n  \"loss\": 4,\n");
    sandbox
        .run("run sweep.yaml --out out")
        .exits(1)
        .says("holds no JSON object")
        .says("did not write its `metrics_file`");
    assert_eq!(column(&sandbox.rows(), "loss"), json!([1, 2, 3, null, null]));
    // A retry finds the file of the attempt before it.
    sandbox.write("lazy", "");
    sandbox.run("run sweep.yaml --out out --retry-failed").exits(1);
    assert!(sandbox.rows()[3]["error"].as_str().unwrap().contains("did not write its `metrics_file`"));
}

#[test]
fn nested_metrics_add_columns_that_are_averaged() {
    let script = r#"echo "{\"val\": {\"loss\": $1, \"top\": {\"1\": 0.5}}, \"train/loss\": 3}""#;
    let sandbox = Sandbox::with_sweep(&shell_sweep(script, &["{seed}"], json!({"seeds": [2, 4]})));
    let run = sandbox.run("run sweep.yaml --out out").exits(0).says("val.loss").says("3 (0 to 16)");
    assert!(!run.stdout.contains('{'));
    let rows = sandbox.rows();
    assert_eq!([column(&rows, "val.loss"), column(&rows, "val.top.1")], [json!([2, 4]), json!([0.5, 0.5])]);
    assert_eq!(rows[0]["val"], r#"{"loss":2,"top":{"1":0.5}}"#);
}

#[test]
fn every_shape_of_output_gives_its_score_and_a_flood_keeps_its_head_and_tail() {
    let script = r#"case $1 in
        flood) echo 'solver version 1.2'; yes 'c progress line' | head -n 500000; echo '{"score": 1}';;
        early) echo '{"score": 2}'; yes 'c statistics' | head -n 200000;;
        bytes) printf '\377\376\000\033[31mred\n{"score": 3}\n';;
        bar) printf '\r50%%\r100%%\r{"score": 4}\n';;
        pretty) printf '{\n  "score": 5\n}\n';;
        pydict) echo "{'score': 6}";;
        two) echo '{"other": 0}'; echo '{"score": 7}';;
        stdin) cat; echo '{"score": 8}';;
    esac"#;
    let modes = ["flood", "early", "bytes", "bar", "pretty", "pydict", "two", "stdin"];
    let sandbox =
        Sandbox::with_sweep(&shell_sweep(script, &["{mode}"], json!({"parameters": {"mode": modes}})));
    sandbox.run("run sweep.yaml --out out").exits(0);
    let rows = sandbox.rows();
    assert_eq!(column(&rows, "score"), json!([1, 2, 3, 4, 5, 6, 7, 8]));
    let log = sandbox.run(&format!("logs out {}", rows[0]["trial_id"].as_str().unwrap())).exits(0);
    assert!(
        log.says("solver version 1.2\n").says("bytes were dropped]").stdout.ends_with("{\"score\": 1}\n")
    );
}

/// Prints three epochs, and the fourth once the file `go` exists.
fn training(rest: Value) -> Sandbox {
    let script = r#"for e in 1 2 3 4; do
        until test $e != 4 -o -e go; do sleep 0.02; done; echo "{\"epoch\": $e, \"val\": {\"loss\": $(($1 * e))}}"; done"#;
    let mut keys = json!({"parameters": {"rate": [1, 10]}, "step": "epoch"});
    keys.as_object_mut().unwrap().extend(rest.as_object().unwrap().clone());
    Sandbox::with_sweep(&shell_sweep(script, &["{rate}"], keys))
}

#[test]
fn curves_stream_while_their_trials_run_and_go_through_parquet_and_merging() {
    let sandbox = training(json!({}));
    let (coordinator, first) = (sandbox.serve(), sandbox.worker(2));
    wait_until("the curves have come", || sandbox.table("out", "steps").len() == 6);
    assert_eq!(column(&sandbox.rows(), "status"), json!(["pending", "pending"]));
    first.signal(rustix::process::Signal::TERM);
    first.finish().exits(0);
    wait_until("those of the lost attempts are gone", || sandbox.table("out", "steps").is_empty());
    sandbox.write("go", "");
    sandbox.worker(2).finish().exits(0);
    coordinator.finish().exits(0);

    let (steps, rows) = (sandbox.table("out", "steps"), sandbox.rows());
    assert_eq!(Vec::from_iter(steps[0].keys()), ["trial_id", "epoch", "val.loss"]);
    assert_eq!(column(&steps, "val.loss"), json!([1, 2, 3, 4, 10, 20, 30, 40]));
    assert_eq!([&steps[7]["trial_id"], &rows[1]["val.loss"]], [&rows[1]["trial_id"], &json!(40)]);
    assert_eq!(sandbox.table("out/results.parquet", "steps"), steps);
    sandbox.run("run sweep.yaml --out other --set rate=[10,20]").exits(0);
    sandbox.run("merge out other --out merged").exits(0);
    assert_eq!(
        column(&sandbox.table("merged", "steps"), "val.loss"),
        json!([1, 2, 3, 4, 10, 20, 30, 40, 20, 40, 60, 80])
    );

    sandbox.run("run sweep.yaml --out out --set rate=1").exits(0);
    let lines = |arguments: &str| {
        sandbox.run(&format!("export out --table steps {arguments}")).exits(0).stdout.lines().count()
    };
    assert_eq!([lines(""), lines("--all")], [5, 9]);
}

#[test]
fn a_curve_survives_its_trials_time_limit() {
    let sandbox = training(json!({"parameters": {"rate": 1}}));
    let row = sandbox.raise_time_limit_until("out", &[], |row| row.get("epoch") == Some(&json!(3)));
    assert_eq!(row["status"], "timeout");
    assert_eq!(column(&sandbox.table("out", "steps"), "epoch"), json!([1, 2, 3]));
}

#[test]
fn a_file_that_is_appended_to_has_each_step_once() {
    let script = r#"for e in $(cat epochs); do echo "{\"e\": $e}" >> "$1/m.jsonl"; done; exit 1"#;
    let rest = json!({"metrics_file": "{trial_dir}/m.jsonl", "step": "e"});
    let sandbox = Sandbox::with_sweep(&shell_sweep(script, &["{trial_dir}"], rest));
    for (epochs, curve) in [("1 2 3", json!([1, 2, 3])), ("3 4", json!([1, 2, 3, 4])), ("1 2", json!([1, 2]))]
    {
        sandbox.write("epochs", epochs);
        sandbox.run("run sweep.yaml --out out --retry-failed").exits(1);
        assert_eq!(column(&sandbox.table("out", "steps"), "e"), curve);
    }
}

#[test]
fn a_match_stays_text_if_that_is_asked_for() {
    let rest = json!({"metrics": {"hash": {"regex": r"commit (\S+)", "text": true}}});
    let sandbox = Sandbox::with_sweep(&shell_sweep("echo commit 0012e3", &[], rest));
    sandbox.run("run sweep.yaml --out out").exits(0);
    assert_eq!(sandbox.rows()[0]["hash"], "0012e3");
}

#[test]
fn a_last_line_that_cannot_be_read_fails_its_trial_unless_a_limit_cut_it() {
    let script = r#"echo '{"loss": 9}'; printf '{"loss": .1}'; test $1 = ends || sleep 600"#;
    let sandbox = Sandbox::with_sweep(&shell_sweep(script, &["ends"], json!({})));
    sandbox.run("run sweep.yaml --out out").exits(1).says(r#"{"loss": .1}"#);
    assert!(!sandbox.rows()[0].contains_key("loss"));

    sandbox.write("sweep.yaml", shell_sweep(script, &["waits"], json!({})));
    let row = sandbox.raise_time_limit_until("cut", &[], |row| row.contains_key("loss"));
    assert_eq!((&row["status"], &row["loss"]), (&json!("timeout"), &json!(9)));
}

#[test]
fn nan_and_the_infinities_are_kept_apart_from_null_through_an_export_and_a_merge() {
    let rest = json!({"parameters": {"given": ["Infinity", "-Infinity", "NaN", "null", "2.5"]}, "goal": {"minimize": "y"}});
    let sandbox = Sandbox::with_sweep(&shell_sweep(r#"echo "{\"y\": $1}""#, &["{given}"], rest));
    sandbox.run("run sweep.yaml --out out").exits(0);
    sandbox.write("out.csv", sandbox.run("export out").stdout);
    sandbox.run("merge out.csv --out merged").exits(0);
    for source in ["out/results.parquet", "merged"] {
        let csv = sandbox.run(&format!("export {source}")).stdout;
        let place = csv.lines().next().unwrap().split(',').position(|name| name == "y").unwrap();
        let mut values = Vec::from_iter(csv.lines().skip(1).map(|line| line.split(',').nth(place).unwrap()));
        values.sort_unstable();
        assert_eq!(values, ["", "-inf", "2.5", "NaN", "inf"]);
    }
    assert!(!sandbox.read("out/tables/sweep-averages.csv").contains("inf"));
}
