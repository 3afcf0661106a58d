//! `--reuse`, `--sweep`, and what `merge` keeps beside the tables.

use serde_json::{Value, json};

use super::study::{SCRIPT, SWEEP, shell, study, take_starts};
use crate::harness::{Sandbox, column, private_sweep, trial_file};

fn finished_study() -> Sandbox {
    let sandbox = study();
    shell(&sandbox, "cutsweep run project/study.yaml --out theirs; cutsweep merge theirs --out merged");
    take_starts(&sandbox);
    sandbox
}

#[test]
fn every_kind_of_source_gives_its_rows_as_they_were() {
    let sandbox = finished_study();
    shell(&sandbox, "cp merged/results.parquet alone.parquet; cutsweep export theirs > table.csv");
    let theirs = sandbox.table("theirs", "results");
    for (source, has_files) in
        [("theirs", true), ("merged", true), ("alone.parquet", false), ("table.csv", false)]
    {
        let arguments = format!("project/study.yaml --out out --reuse {source} --set seeds=4");
        sandbox.run(&format!("plan {arguments} --json")).exits(0).says(r#""new": 2, "reused": 6"#);
        assert!(!sandbox.path("out").exists());
        sandbox.run(&format!("run {arguments}")).exits(0).says("Took 6 results");
        assert_eq!(take_starts(&sandbox), ["1 3", "2 3"], "{source}");
        let mut rows = sandbox.rows();
        rows.retain(|row| row["seed"] != 3);
        assert_eq!(rows, theirs, "{source}");
        assert_eq!(sandbox.path(trial_file(&rows[0], "model.txt")).exists(), has_files, "{source}");
        let logs = sandbox.run(&format!("logs out {}", rows[0]["trial_id"].as_str().unwrap())).exits(0);
        assert_eq!(logs.stdout.contains("training 1 with 0"), has_files, "{source}");
        std::fs::remove_dir_all(sandbox.path("out")).unwrap();
    }
}

#[test]
fn a_merged_folder_has_logs_and_files_and_can_be_extended_in_place() {
    let sandbox = finished_study();
    shell(&sandbox, "rm -r theirs; cutsweep merge merged --out out; cutsweep merge merged out --out out");
    let row = sandbox.rows().remove(0);
    let logs = format!("logs out {}", row["trial_id"].as_str().unwrap());
    sandbox.run(&logs).exits(0).says("training 1 with 0").says("out/.code/");
    assert_eq!(sandbox.path("out/trials").read_dir().unwrap().count(), 6);

    sandbox.run("run project/study.yaml --out out --set seeds=4").exits(0);
    assert_eq!(take_starts(&sandbox), ["1 3", "2 3"]);
    sandbox.run(&logs).exits(0).says("training 1 with 0");
    assert_eq!(sandbox.read(&trial_file(&row, "model.txt")), "weights of 1\n");
}

#[test]
fn results_of_other_code_or_data_are_left() {
    let sandbox = study();
    sandbox.write("project/train.sh", format!("cat data.csv\n{SCRIPT}"));
    sandbox.write("project/data.csv", "1\n");
    shell(&sandbox, "cutsweep run project/study.yaml --out theirs; cutsweep merge theirs --out merged");
    let plan =
        |source: &str| sandbox.run(&format!("plan project/study.yaml --out out --reuse {source}")).exits(0);
    for source in ["theirs", "merged"] {
        sandbox.write("project/data.csv", "1\n");
        plan(source).says("0 new");
        sandbox.write("project/data.csv", "2\n");
        plan(source).says("6 new").says("made with another data.csv");
    }
    shell(&sandbox, "cutsweep export theirs > table.csv");
    plan("table.csv").says("6 new").says("made with an unrecorded version of data.csv");
    shell(&sandbox, "cutsweep run project/study.yaml --out later --set 'seeds=[7]'");
    sandbox.run("merge theirs later --out both").exits(0).says("data.csv differs between them");
    sandbox.write("project/train.sh", SCRIPT);
    plan("theirs").says("6 new").says("Left 6 results: of other parameters, seeds, code");
}

#[test]
fn failures_and_trials_under_a_lower_limit_run_again() {
    let script = "case $1 in 1) exit 1;; 2) sleep 600;; esac";
    let sandbox = Sandbox::with_sweep(&private_sweep(
        script,
        &["{x}"],
        json!({"parameters": {"x": [1, 2]}, "limits": {"time": 1}}),
    ));
    sandbox.run("run sweep.yaml --out theirs").exits(1);
    assert_eq!(column(&sandbox.table("theirs", "results"), "status"), json!(["failed", "timeout"]));
    for source in ["theirs", "theirs/results.parquet"] {
        sandbox.run(&format!("plan sweep.yaml --reuse {source} --json")).says(r#""reused": 1"#);
        sandbox
            .run(&format!("plan sweep.yaml --reuse {source} --json --set limits.time=100"))
            .says(r#""reused": 0"#);
    }
}

#[test]
fn a_search_goes_on_from_the_points_of_another_with_their_curves_and_odd_metrics() {
    let script = r#"for epoch in 1 2; do echo "{\"epoch\": $epoch, \"loss\": $epoch$1, \"error\": 1, \"by\": {\"a\": 2}}"; done"#;
    let rest = json!({
        "parameters": {"x": {"from": 1, "to": 900, "integer": true}}, "sample": {"method": "tpe", "trials": 14},
        "step": "epoch", "goal": {"minimize": "loss", "over_steps": "best"},
    });
    let sandbox = Sandbox::with_sweep(&private_sweep(script, &["{x}"], rest));
    shell(&sandbox, "cutsweep run sweep.yaml --out theirs; cutsweep merge theirs --out merged");
    sandbox
        .run("run sweep.yaml --out out --reuse merged --set sample.trials=16")
        .exits(0)
        .says("2 to run, 14 reused");
    assert_eq!(sandbox.rows()[..14], sandbox.table("theirs", "results"));
    assert_eq!(sandbox.table("out", "steps")[..28], sandbox.table("theirs", "steps"));
}

#[test]
fn a_damaged_or_foreign_source_is_refused_and_changes_nothing() {
    let sandbox = finished_study();
    shell(
        &sandbox,
        "head -c 600 merged/results.parquet > cut.parquet; echo a,b > other.csv; mkdir empty broken
         head -c 9000 theirs/run.db > broken/run.db; cp -r merged bad-logs; echo no database at all > bad-logs/logs.db",
    );
    let causes = [
        ("cut.parquet", "Parquet"),
        ("other.csv", "trial_id"),
        ("empty", "results.parquet"),
        ("broken", "damaged"),
        ("absent", "absent"),
        ("study.tar.gz", "unpack it"),
        ("bad-logs", "logs.db"),
    ];
    for (source, cause) in causes {
        sandbox
            .run(&format!("run project/study.yaml --out out --reuse theirs --reuse {source}"))
            .exits(2)
            .says(source)
            .says(cause);
        assert!(!sandbox.path("out").exists(), "{source}");
        if source != "bad-logs" {
            sandbox.run(&format!("diff theirs {source}")).exits(2).says(cause);
        }
    }
}

#[test]
fn sweep_takes_a_slice_and_leaves_the_results_of_the_others() {
    let sandbox = study();
    let named = |name: &str, x: u32, rest: &str| {
        format!(
            "name: {name}\n{rest}{}",
            SWEEP.replace("[1, 2]", &format!("[{x}]")).replace("seeds: 3", "seeds: 1")
        )
    };
    sandbox.write(
        "project/study.yaml",
        [named("a", 1, ""), named("b", 2, "after: a\n"), named("c", 3, "")].join("---\n"),
    );
    let run = |name: &str| sandbox.run(&format!("run project/study.yaml --out out --sweep {name}"));
    run("b").exits(0);
    assert_eq!(take_starts(&sandbox), ["1 0", "2 0"]);
    run("c").exits(0);
    assert_eq!(column(&sandbox.rows(), "sweep"), Value::from(["a", "b", "c"]));
    run("d").exits(2).says("`d`");

    // Without the files of `a`, the sweep after it could not run on.
    shell(&sandbox, "cp out/results.parquet alone.parquet");
    sandbox
        .run("plan project/study.yaml --reuse alone.parquet")
        .says("2 new")
        .says("without the files that later sweeps need")
        .says("Left 1 result: made after other results");
    sandbox.run("plan project/study.yaml --reuse out").says("0 new");
    // This folder's `a` has written files of its own, which the other's `b` has never read.
    sandbox.run("run project/study.yaml --out again --sweep a").exits(0);
    sandbox
        .run("plan project/study.yaml --out again --reuse out")
        .says("1 new")
        .says("made after other results");
}
