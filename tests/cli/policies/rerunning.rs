//! `--rerun`, `--keep-results` and `--assume`.

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::harness::{Sandbox, column, shell_sweep, status, wait_for_lines, wait_until};

const JOB: &str = r#"echo $2 >> starts; while test -e hold; do sleep 0.02; done; test ! -e fatal || kill -KILL $$
                     test ! -e broken || { echo no licence >&2; exit 1; }
                     test -e "$1/checkpoint" || cp edition "$1/checkpoint"
                     echo "{\"edition\": $(cat "$1/checkpoint")}""#;

/// A finished run of `job.sh`, whose results are what the file `edition` held.
fn finished(rest: &str) -> Sandbox {
    let sandbox = Sandbox::with_sweep(&format!(
        "pipeline: command\ncommand: [sh, job.sh, '{{trial_dir}}', '{{a}}']\nworkdir: shared\n{rest}"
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
            &["{trial_dir}", "{a}", "{b}"],
            json!({"parameters": {"a": [1, 2, 3], "b": [0, 1, null]}}),
        ),
    );
    sandbox.run("plan sweep.yaml --out out --assume b=0.0").exits(0).says("6 new, 3 reused");
    sandbox.run("run sweep.yaml --out out --assume b=7").exits(2).says("no trial is like a finished one");
    sandbox.run("run sweep.yaml --out out --assume c=0").exits(2).says("no parameter");
    assert!(!sandbox.run("run sweep.yaml --out out --assume b=0").exits(0).stderr.contains("warning"));
    assert_eq!(column(&sandbox.rows(), "edition"), json!([1, 2, 2, 1, 2, 2, 1, 2, 2]));
}

fn checkpoint(sandbox: &Sandbox, ending: &str) -> String {
    sandbox
        .read(&format!("out/trials/{}{ending}/checkpoint", sandbox.rows()[0]["trial_id"].as_str().unwrap()))
}

fn all_rows(sandbox: &Sandbox, columns: &[&str]) -> Value {
    let export = sandbox.run("export out --all --format jsonl").exits(0).stdout;
    let rows = export.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    rows.map(|row| Value::from_iter(columns.iter().map(|&name| row[name].clone()))).collect()
}

#[test]
fn a_rerun_starts_with_no_files_and_erases_nothing() {
    let sandbox = finished("parameters: {a: 1}");
    sandbox.run("run sweep.yaml --out out --rerun all").exits(0);
    assert_eq!([checkpoint(&sandbox, ""), checkpoint(&sandbox, ".0")], ["2", "1"]);
    assert_eq!(
        all_rows(&sandbox, &["sweep", "edition", "dropped"]),
        json!([["sweep", 2, false], ["sweep", 1, true]])
    );
    sandbox.write("all.csv", sandbox.run("export out --all").stdout);
    sandbox.run("merge all.csv --out merged").exits(0);
    assert_eq!(column(&sandbox.table("merged", "results"), "edition"), json!([2]));
}

#[test]
fn a_rerun_that_fails_or_times_out_leaves_the_ok_result_and_its_files() {
    let sandbox = finished("parameters: {a: 1}");
    let before = sandbox.rows();
    sandbox.write("broken", "");
    sandbox
        .run("run sweep.yaml --out out --rerun all")
        .exits(1)
        .says("no licence")
        .says("earlier results stand");
    sandbox.write("hold", "");
    sandbox
        .run("run sweep.yaml --out out --rerun all --set limits.time=100ms")
        .exits(1)
        .says("ended as timeout");
    sandbox.run("run sweep.yaml --out out").exits(0).says(" 0 to run");
    assert_eq!((sandbox.rows(), checkpoint(&sandbox, "").as_str()), (before, "1"));
    assert_eq!(all_rows(&sandbox, &["status"]), json!([["ok"], ["failed"], ["timeout"]]));
}

#[test]
fn any_resume_finishes_a_rerun() {
    let sandbox = finished("parameters: {a: [1, 2, 3]}");
    let begun = sandbox.serve_with("sweep.yaml --rerun a=[2,3]");
    sandbox.run("stop out").exits(0);
    assert!(!begun.finish().says("Resume with").stderr.contains("--rerun"));
    assert_eq!(status(&sandbox)["counts"]["pending"], 2);
    sandbox.run("plan sweep.yaml --out out").exits(0).says("2 new, 1 reused");
    sandbox.run("run sweep.yaml --out out").exits(0);
    assert_eq!(column(&sandbox.rows(), "edition"), json!([1, 2, 2]));
}

#[test]
fn only_an_attempt_that_started_after_the_mark_counts() {
    let script = r#"seen=$(cat edition); echo >> starts; until test -e go; do sleep 0.02; done
                    echo "{\"edition\": $seen}"; echo >> ends"#;
    for (first_flag, second_flag, edition) in
        [("", "--rerun all", 3), ("--rerun all", "--rerun all", 3), ("--rerun all", "", 2)]
    {
        let sandbox = Sandbox::with_sweep(&shell_sweep(script, &[], json!({})));
        let recorded = sandbox.serve();
        sandbox.run("stop out").exits(0);
        recorded.finish();
        sandbox.write("edition", "2");
        let (killed, _worker) = (sandbox.serve_with(&format!("sweep.yaml {first_flag}")), sandbox.worker(1));
        wait_for_lines(&sandbox, "starts", 1);
        killed.signal(Signal::KILL);
        killed.finish();
        sandbox.write("go", "");
        wait_until("the attempt has ended", || sandbox.path("ends").exists());
        sandbox.write("edition", "3");
        sandbox.run(&format!("run sweep.yaml --out out --slots 0 {second_flag}")).exits(0);
        assert_eq!(sandbox.rows()[0]["edition"], edition, "{first_flag}, then {second_flag}");
    }
}

#[test]
fn the_sweeps_that_come_after_a_rerun_run_again() {
    let sweep = |name: &str, after: &[&str], script: &str| {
        let script = format!(r#"{script}; echo "{{\"saw\": $(cat {name})}}""#);
        shell_sweep(&script, &[], json!({"name": name, "after": after}))
    };
    let sweeps = [
        sweep("judged", &["trained"], "cp trained judged"),
        sweep("prepared", &[], "cp source prepared"),
        sweep("trained", &["prepared"], "cp prepared trained"),
        sweep("unrelated", &[], "cp source unrelated"),
    ];
    let sandbox = Sandbox::with_sweep(&sweeps.join("\n---\n"));
    sandbox.write("source", "1");
    sandbox.run("run sweep.yaml --out out").exits(0);
    sandbox.write("source", "2");
    sandbox.run("run sweep.yaml --out out --rerun sweep=prepared").exits(0).says("3 to run");
    assert_eq!(column(&sandbox.rows(), "saw"), json!([2, 2, 2, 1]));
}

#[test]
fn results_are_not_kept_for_files_of_one_name_that_have_swapped_their_contents() {
    let sweep =
        json!({"pipeline": "command", "command": ["cat", "{f}"], "parameters": {"f": {"glob": "*/x.txt"}}});
    let sandbox = Sandbox::with_sweep(&sweep.to_string());
    for (first, second) in [(1, 2), (2, 1)] {
        sandbox.write("test/x.txt", json!({"y": first}).to_string());
        sandbox.write("train/x.txt", json!({"y": second}).to_string());
        sandbox.run("run sweep.yaml --out out --keep-results").exits(0);
        assert_eq!(column(&sandbox.rows(), "y"), json!([first, second]));
    }
}
