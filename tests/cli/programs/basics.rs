//! Running a command: its values, exit codes, folders and inputs.

use serde_json::{Value, json};

use crate::harness::{Row, Sandbox, column, shell_sweep, status, wait_for_lines, wait_until};

#[test]
fn hostile_values_stay_text_in_arguments_variables_and_exports() {
    let values = [
        "a/../b",
        "it's \"q\"",
        "$(touch pwned)",
        "<script>",
        "=1+1",
        "a_b 5%",
        "{seed}",
        "-x",
        "two\nlines",
    ];
    let script = r#"printf '%s|%s|%s' "$1" "$VALUE" "$CUTSWEEP_PARAMETERS" > "$2/seen""#;
    let sandbox = Sandbox::with_sweep(&shell_sweep(
        script,
        &["{v}", "{trial_dir}"],
        json!({"env": {"VALUE": "{v}"}, "parameters": {"v": values}}),
    ));
    sandbox.run("run sweep.yaml --out out").exits(0);
    let rows = sandbox.rows();
    assert_eq!(column(&rows, "v"), json!(values));
    for (row, value) in rows.iter().zip(values) {
        let seen = sandbox.read(&format!("out/trials/{}/seen", row["trial_id"].as_str().unwrap()));
        assert_eq!(seen, format!("{value}|{value}|{}", json!({"v": value})));
    }
    assert!(!sandbox.path("pwned").exists());
    sandbox.run("export out --format csv").says(",'=1+1,").says(",'-x,").says(r#","it's ""q""","#);
}

#[test]
fn metrics_that_clash_are_kept() {
    let lines = [
        r#"{"loss": 1, "mixed": 1, "status": "mine", "line": 7, "nested": {"a": [1]}}"#,
        r#"{"loss": 0.5, "mixed": "nan"}"#,
        "none",
    ];
    let sandbox = Sandbox::with_sweep(&shell_sweep(
        r#"echo "$1"; echo bye"#,
        &["{line}"],
        json!({"parameters": {"line": lines}}),
    ));
    sandbox.run("run sweep.yaml --out out").exits(0);
    let rows = sandbox.rows();
    assert_eq!(column(&rows, "status"), json!(["ok", "ok", "ok"]));
    assert_eq!(column(&rows, "loss"), json!([1.0, 0.5, null]));
    assert_eq!(column(&rows, "mixed"), json!([1, null, null]));
    assert_eq!(column(&rows, "mixed_text"), json!([null, "nan", null]));
    assert_eq!(
        (&rows[0]["metric_status"], &rows[0]["metric_line"], &rows[0]["nested"]),
        (&json!("mine"), &json!(7), &json!(r#"{"a":[1]}"#))
    );
}

#[test]
fn metrics_past_the_limit_on_columns_are_kept_as_json() {
    let line = Value::from_iter((0..502).map(|number| (format!("m{number}"), number))).to_string();
    let sandbox = Sandbox::with_sweep(&shell_sweep("cat line", &[], json!({})));
    sandbox.write("line", line);
    sandbox.run("run sweep.yaml --out out").exits(0);
    let row = sandbox.rows().remove(0);
    assert_eq!((&row["m499"], &row["other_metrics"]), (&json!(499), &json!(r#"{"m500":500,"m501":501}"#)));
}

#[test]
fn a_failure_is_not_retried_until_asked() {
    let sandbox = Sandbox::with_sweep(&shell_sweep(
        "echo run >> runs; echo before; test -e fixed || { echo broken >&2; exit 3; }",
        &[],
        json!({}),
    ));
    sandbox.run("run sweep.yaml --out out").exits(1).says("exit status: 3: broken");
    sandbox.run("run sweep.yaml --out out").exits(1).says("0 to run");
    let id = sandbox.rows()[0]["trial_id"].as_str().unwrap()[..6].to_owned();
    sandbox.run(&format!("logs out {id}")).exits(0).says("failed").says("before\nbroken");

    sandbox.write("fixed", "");
    sandbox.run("run sweep.yaml --out out --retry-failed").exits(0);
    assert_eq!(sandbox.read("runs"), "run\nrun\n");
    sandbox.run(&format!("logs out {id}")).says("failed: exit status: 3").says("ok after");
}

#[test]
fn a_trial_gets_its_cpus_and_no_more_threads() {
    let script =
        r#"echo >> starts; until test -e go; do sleep 0.02; done; echo "{\"threads\": $OMP_NUM_THREADS}""#;
    let sandbox = Sandbox::with_sweep(&shell_sweep(script, &[], json!({"seeds": 3, "cpus": 2})));
    sandbox.run("run sweep.yaml --out out --slots 1").exits(2).says("needs 2 cpus");
    let run = sandbox.start("run sweep.yaml --out out --slots 3");
    wait_for_lines(&sandbox, "starts", 1);
    assert_eq!(status(&sandbox)["workers"][0]["running"], 1);
    sandbox.write("go", "");
    run.finish().exits(0);
    assert_eq!(column(&sandbox.rows(), "threads"), json!([2, 2, 2]));
}

#[test]
fn changing_an_input_makes_new_trials_and_changing_it_back_does_not() {
    let sandbox =
        Sandbox::with_sweep(&shell_sweep("cat data; echo run >> runs", &[], json!({"inputs": ["data"]})));
    for version in [1, 2, 1] {
        sandbox.write("data", json!({"version": version}).to_string());
        sandbox.run("run sweep.yaml --out out").exits(0);
        assert_eq!(column(&sandbox.rows(), "metric_version"), json!([version]));
    }
    assert_eq!(sandbox.read("runs"), "run\nrun\n");
}

#[test]
fn an_input_that_changes_during_the_run_stops_it_and_taints_no_result() {
    let script = "touch data; test $1 = 0 || { until test -e go; do sleep 0.02; done; echo edited > data; }";
    let sandbox =
        Sandbox::with_sweep(&shell_sweep(script, &["{seed}"], json!({"seeds": 3, "inputs": "data"})));
    sandbox.write("data", "first");
    let (coordinator, _worker) = (sandbox.serve(), sandbox.worker(1));
    wait_until("the first result is stored", || status(&sandbox)["counts"]["ok"] == 1);
    sandbox.write("go", "");
    coordinator.finish().exits(1).says("data changed during the run");
    assert_eq!(column(&sandbox.rows(), "status"), json!(["ok", "pending", "pending"]));
}

/// The sweep language and the results each list these columns, and must agree.
#[test]
fn no_parameter_can_take_the_name_of_a_fixed_column() {
    let sandbox = Sandbox::with_sweep(&shell_sweep(":", &[], json!({})));
    sandbox.run("run sweep.yaml --out out").exits(0);
    let row = sandbox.rows().remove(0);
    assert!(row.contains_key("wall_seconds"));
    // Those columns are renamed instead, if a parameter has their name.
    for name in row.keys().filter(|name| !["accounting", "code", "git_commit"].contains(&name.as_str())) {
        sandbox.write("sweep.yaml", shell_sweep(":", &[], json!({"parameters": {name: 1}})));
        sandbox.run("plan sweep.yaml").exits(2).says(&format!("`{name}`"));
    }
}

#[test]
fn a_named_exit_code_is_tried_again_up_to_the_limit_of_attempts() {
    let script = r#"echo "{\"epoch\": 1, \"try\": $(echo >> "$2/tries"; wc -l < "$2/tries")}"
                    test $1 = heals -a $(wc -l < "$2/tries") = 2 && exit 0; test $1 = other && exit 3; exit 75"#;
    let rest = json!({"parameters": {"how": ["heals", "stays", "other"]}, "retry_exit_codes": 75, "step": "epoch",
                      "limits": {"attempts": 3}});
    let sandbox = Sandbox::with_sweep(&shell_sweep(script, &["{how}", "{trial_dir}"], rest));
    sandbox.run("run sweep.yaml --out out --slots 3").exits(1);
    let rows = sandbox.rows();
    assert_eq!(column(&rows, "status"), json!(["ok", "failed", "failed"]));
    assert_eq!(column(&rows, "attempts"), json!([2, 3, 1]));
    assert_eq!(column(&sandbox.table("out", "steps"), "try"), json!([2, 3, 1]));
    sandbox
        .run(&format!("logs out {}", rows[0]["trial_id"].as_str().unwrap()))
        .says("[exit code 75: the next attempt");
    sandbox.run("plan sweep.yaml --out out --set retry_exit_codes=[3,75]").exits(0).says("3 reused");
    sandbox.run("plan sweep.yaml --set retry_exit_codes=0").exits(2).says("cannot be tried again");
}

#[test]
fn the_log_tells_of_processes_that_outlived_the_command() {
    let rest = json!({"parameters": {"script": ["sleep 600 &", "true & wait"]}});
    let sandbox = Sandbox::with_sweep(&shell_sweep(r#"eval "$1""#, &["{script}"], rest));
    sandbox.run("run sweep.yaml --out out").exits(0);
    let tells = |row: &Row| {
        sandbox
            .run(&format!("logs out {}", row["trial_id"].as_str().unwrap()))
            .stdout
            .contains("those were killed")
    };
    assert_eq!(Vec::from_iter(sandbox.rows().iter().map(tells)), [true, false]);
}
