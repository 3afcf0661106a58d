//! `--rerun`, `--keep-results` and `--assume`.

use rustix::process::Signal;
use serde_json::json;

use crate::harness::{Sandbox, column, shell_sweep, wait_for_lines};

const JOB: &str = r#"echo $1 >> starts; while test -e hold; do sleep 0.02; done; test ! -e fatal || kill -KILL $$
                     echo "{\"edition\": $(cat edition)}""#;

/// A finished run of `job.sh`, whose results are what the file `edition` held.
fn finished(rest: &str) -> Sandbox {
    let sandbox = Sandbox::with_sweep(&format!(
        "pipeline: command\ncommand: [sh, job.sh, '{{a}}', '{{trial_dir}}']\n{rest}"
    ));
    for (name, contents) in [("job.sh", JOB), ("edition", "1"), ("data/x", "x"), ("data/y", "y")] {
        sandbox.write(name, contents);
    }
    sandbox.run("run sweep.yaml --out out").exits(0);
    sandbox.write("edition", "2");
    sandbox
}

fn edit_script(sandbox: &Sandbox) {
    sandbox.write("job.sh", sandbox.read("job.sh") + "\n# a comment");
}

#[test]
fn rerun_takes_a_value_an_id_or_all() {
    let sandbox = finished("parameters: {a: [0.1, 0.01, word, [1, 2]]}");
    let id = sandbox.rows()[2]["trial_id"].as_str().unwrap()[..8].to_uppercase();
    for (edition, selectors, editions) in [
        (2, "a=1e-2".to_owned(), [1, 2, 1, 1]),
        (3, format!("{id} --rerun a=[1,2]"), [1, 2, 3, 3]),
        (4, "a=[0.1,word]".to_owned(), [4, 2, 4, 3]),
        (5, "all".to_owned(), [5; 4]),
        (6, "status=ok".to_owned(), [6; 4]),
    ] {
        sandbox.write("edition", edition.to_string());
        sandbox.run(&format!("run sweep.yaml --out out --rerun {selectors}")).exits(0);
        assert_eq!(column(&sandbox.rows(), "edition"), json!(editions));
    }
    sandbox.run("plan sweep.yaml --out out --rerun a=word").exits(0).says("1 new, 3 reused");
    for (selector, cause) in
        [("a=7", "names no trial"), ("b=1", "no sweep has a parameter `b`"), ("everything", "is not `all`")]
    {
        sandbox.run(&format!("run sweep.yaml --out out --rerun {selector}")).exits(2).says(cause);
    }
}

#[test]
fn the_old_result_stands_until_the_new_one_is_stored_and_outlives_a_crash() {
    let sandbox = finished("parameters: {a: 1}");
    let before = sandbox.rows();
    sandbox.write("hold", "");
    let run = sandbox.start("run sweep.yaml --out out --rerun all");
    wait_for_lines(&sandbox, "starts", 2);
    assert_eq!(sandbox.rows(), before);
    run.signal(Signal::INT);
    run.finish().exits(130);
    std::fs::rename(sandbox.path("hold"), sandbox.path("fatal")).unwrap();
    sandbox.run("run sweep.yaml --out out --rerun all --set limits.attempts=1").exits(1);
    assert_eq!(sandbox.rows(), before);
}

#[test]
fn results_outlive_a_harmless_edit_but_not_another_instance() {
    let sandbox = finished("inputs: [job.sh]\nseeds: 2\nparameters: {a: {glob: 'data/*'}}");
    edit_script(&sandbox);
    sandbox.write("data/y", "other");
    sandbox.run("plan sweep.yaml --out out").exits(0).says("4 new");
    sandbox.run("plan sweep.yaml --out out --keep-results").exits(0).says("2 new, 2 reused");
    sandbox
        .run("run sweep.yaml --out out --keep-results")
        .exits(0)
        .says("Kept 2 results from before the last edit of job.sh.");
    let rows = sandbox.rows();
    assert_eq!(column(&rows, "edition"), json!([1, 1, 2, 2]));
    sandbox.run("run sweep.yaml --out out").exits(0).says(" 0 to run");
    sandbox
        .run(&format!("logs out {}", rows[0]["trial_id"].as_str().unwrap()))
        .says("kept the result of trial")
        .says("trial_dir");
}

#[test]
fn only_the_last_edit_is_vouched_for_even_after_a_run_has_begun_without_the_flag() {
    let sandbox = finished("inputs: [job.sh]\nparameters: {a: [1, 2]}");
    edit_script(&sandbox);
    sandbox.run("run sweep.yaml --out out --set a=1").exits(0);
    edit_script(&sandbox);
    let begun = sandbox.serve();
    sandbox.run("stop out").exits(0);
    begun.finish().says("--keep-results");
    sandbox.write("edition", "3");
    sandbox.run("run sweep.yaml --out out --keep-results").exits(0);
    assert_eq!(column(&sandbox.rows(), "edition"), json!([2, 3]));
}

#[test]
fn a_new_parameter_keeps_the_old_results_for_the_value_that_they_had() {
    let sandbox = finished("parameters: {a: [1, 2, 3]}");
    edit_script(&sandbox);
    sandbox.write(
        "sweep.yaml",
        shell_sweep(
            ". ./job.sh",
            &["{a}", "{b}"],
            json!({"parameters": {"a": [1, 2, 3], "b": [0, 1, null]}}),
        ),
    );
    sandbox.run("plan sweep.yaml --out out --assume b=0.0").exits(0).says("6 new, 3 reused");
    sandbox.run("run sweep.yaml --out out --assume b=7").exits(2).says("no trial is like a finished one");
    sandbox.run("run sweep.yaml --out out --assume c=0").exits(2).says("no parameter");
    assert!(!sandbox.run("run sweep.yaml --out out --assume b=0").exits(0).stderr.contains("warning"));
    assert_eq!(column(&sandbox.rows(), "edition"), json!([1, 2, 2, 1, 2, 2, 1, 2, 2]));
}
