//! `after` and `limits.failures`.

use serde_json::json;

use crate::harness::{Sandbox, column, shell_sweep, status, wait_for_lines};

/// The later sweep comes first in the file.
fn two_stages(prepare: &str) -> String {
    let train = r#"n=$(cat data) && echo "{\"y\": $((n * $1))}""#;
    let train = shell_sweep(
        train,
        &["{x}"],
        json!({"name": "train", "after": "prepare", "parameters": {"x": [1, 2, 3]}}),
    );
    format!("{train}\n---\n{}", shell_sweep(prepare, &[], json!({"name": "prepare"})))
}

#[test]
fn a_sweep_starts_once_those_before_it_are_ok_and_again_when_they_are_edited() {
    let sandbox = Sandbox::with_sweep(&two_stages(
        "echo >> starts; until test -e go; do sleep 0.02; done; echo 5 > data",
    ));
    let run = sandbox.start("run sweep.yaml --out out --slots 4");
    wait_for_lines(&sandbox, "starts", 1);
    assert_eq!(status(&sandbox)["waiting"], json!(["3 waiting for the sweeps in `after`"]));
    sandbox.write("go", "");
    assert!(!run.finish().exits(0).stderr.contains("warning"));
    assert_eq!(column(&sandbox.rows(), "y"), json!([null, 5, 10, 15]));
    sandbox.run("run sweep.yaml --out out --set x=4").exits(0).says("1 to run");
    sandbox.write("sweep.yaml", two_stages("echo 6 > data"));
    sandbox.run("run sweep.yaml --out out").exits(0);
    assert_eq!(column(&sandbox.rows(), "y"), json!([null, 6, 12, 18]));
}

#[test]
fn after_a_failure_the_later_sweep_stays_pending_until_a_retry_succeeds() {
    let sandbox = Sandbox::with_sweep(&two_stages("test -e mended && echo 5 > data"));
    for _ in 0..2 {
        sandbox
            .run("run sweep.yaml --out out")
            .exits(1)
            .says("train: It waits until every trial of `prepare` is ok");
        assert_eq!(column(&sandbox.rows(), "status"), json!(["failed", "pending", "pending", "pending"]));
    }
    sandbox.write("mended", "");
    sandbox.run("run sweep.yaml --out out --retry-failed").exits(0);
    assert_eq!(column(&sandbox.rows(), "y"), json!([null, 5, 10, 15]));
}

#[test]
fn a_sweep_stops_at_its_limit_of_failures_and_the_others_go_on() {
    let script = "test -e mended && exit; echo 'cannot open settings.ini' >&2; exit 3";
    let rest = json!({"name": "doomed", "parameters": {"mode": "fast", "i": {"from": 1, "to": 300, "step": 1}}, "limits": {"failures": 10}});
    let other = shell_sweep(":", &[], json!({"name": "other", "seeds": 4}));
    let sandbox = Sandbox::with_sweep(&format!("{}\n---\n{other}", shell_sweep(script, &[], rest)));
    for _ in 0..2 {
        let run = sandbox
            .run("run sweep.yaml --out out --slots 1")
            .exits(1)
            .says("It has stopped, as 10 of its trials failed");
        assert_eq!(run.stderr.matches("cannot open settings.ini").count(), 1);
        run.says("10 trials of doomed failed: exit status: 3: cannot open settings.ini")
            .says("with mode=fast i=1,");
        let counts = &status(&sandbox)["counts"];
        assert_eq!([&counts["failed"], &counts["pending"], &counts["ok"]], [10, 290, 4]);
    }
    sandbox
        .run("run sweep.yaml --out out --slots 1 --set limits.failures=12")
        .exits(1)
        .says("12 trials of doomed failed");
    assert_eq!(status(&sandbox)["errors"][0]["count"], 12);
    sandbox.write("mended", "");
    sandbox.run("run sweep.yaml --out out --retry-failed").exits(0).says("304 ok");
}
