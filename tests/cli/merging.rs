//! `merge`, and what works on its folders.

use serde_json::json;

use crate::harness::{Sandbox, column};
use crate::own_programs::shell_sweep;

/// Runs the sweep into `folder` with the metrics in `line`, for these values of x.
fn run_part(sandbox: &Sandbox, folder: &str, xs: &str, line: &str) {
    sandbox.write("line", line);
    sandbox.run(&format!("run sweep.yaml --out {folder} --set x={xs}"));
}

fn sandbox() -> Sandbox {
    Sandbox::with_sweep(&shell_sweep("cat line; grep -q . line", &[], json!({"parameters": {"x": 0}})))
}

#[test]
fn merging_is_a_union_that_neither_order_nor_repetition_changes() {
    let sandbox = sandbox();
    run_part(&sandbox, "a", "[3,1]", r#"{"loss": 1, "only_a": true}"#);
    run_part(&sandbox, "b", "[2]", r#"{"only_b": "text", "loss": 0.5}"#);
    run_part(&sandbox, "failed", "[1,4]", "");
    sandbox.write("search.yaml", "pipeline: bnb\nparameters: {n: 8, m: 6}");
    sandbox.run("run search.yaml --out c").exits(0);
    sandbox.run("merge a b failed c --out first").exits(0);

    let rows = sandbox.table("first", "results");
    assert_eq!(column(&rows, "x"), json!([null, 1, 2, 3, 4]));
    assert_eq!(column(&rows, "status"), json!(["ok", "ok", "ok", "ok", "failed"]));
    assert_eq!(column(&rows, "loss"), json!([null, 1.0, 0.5, 1.0, null]));
    assert_eq!(column(&rows, "only_b"), json!([null, null, "text", null, null]));
    assert_eq!(sandbox.table("first", "layers"), sandbox.table("c", "layers"));

    std::fs::copy(sandbox.path("c/results.parquet"), sandbox.path("trials.parquet")).unwrap();
    for (number, sources) in [
        "c failed b a",
        "b c/results.parquet a a failed",
        "first",
        "a first c",
        "c/layers.parquet trials.parquet failed a b",
    ]
    .into_iter()
    .enumerate()
    {
        sandbox.run(&format!("merge {sources} --out m{number}")).exits(0);
        for file in ["results.parquet", "layers.parquet", "report.html"] {
            let read = |folder: &str| std::fs::read(sandbox.path(folder).join(file)).unwrap();
            assert!(read(&format!("m{number}")) == read("first"), "{sources}: {file}");
        }
    }
}

#[test]
fn export_and_report_need_only_the_parquet_files() {
    let sandbox = sandbox();
    run_part(&sandbox, "a", "[1,2]", r#"{"loss": 1}"#);
    sandbox.write("alone/results.parquet", std::fs::read(sandbox.path("a/results.parquet")).unwrap());
    sandbox.run("report alone").exits(0);
    assert_eq!(sandbox.read("alone/report.html"), sandbox.read("a/report.html"));
    assert_eq!(sandbox.table("alone/results.parquet", "results"), sandbox.table("a", "results"));
}

#[test]
fn results_that_disagree_in_a_count_are_reported() {
    let sandbox = sandbox();
    run_part(&sandbox, "a", "1", r#"{"steps": 10, "seconds": 0.5}"#);
    run_part(&sandbox, "same", "1", r#"{"steps": 10, "seconds": 0.7}"#);
    run_part(&sandbox, "other", "1", r#"{"steps": 11, "seconds": 0.5}"#);
    sandbox.run("merge a same --out m").exits(0);
    sandbox
        .run("merge other a --out m")
        .exits(1)
        .says("disagree in `steps`")
        .says("has 10, and another has 11")
        .says("in a and other");
    assert!(sandbox.read("m/report.html").contains("disagree in `steps`"));
}

#[test]
fn what_cannot_be_merged_is_refused_by_name() {
    let sandbox = sandbox();
    run_part(&sandbox, "a", "1", r#"{"loss": 1}"#);
    run_part(&sandbox, "words", "2", r#"{"loss": "high"}"#);
    sandbox
        .run("merge a words --out m")
        .exits(2)
        .says("words: the column `loss` holds text, but in a it holds integers");
    sandbox.run("merge a line --out m").exits(2).says("line: cannot be read as Parquet");
    sandbox.run("merge words --out a").exits(2).says("is a run's folder");
    assert!(!sandbox.path("m").exists());
}

#[test]
#[ignore = "needs pyarrow"]
fn a_file_that_pyarrow_wrote_again_still_merges() {
    let sandbox = sandbox();
    run_part(&sandbox, "a", "[1,2]", r#"{"loss": 1}"#);
    run_part(&sandbox, "b", "3", r#"{"loss": 0.5}"#);
    let script = "import pyarrow as pa, pyarrow.parquet as pq\n\
                  t = pq.read_table('a/results.parquet').replace_schema_metadata().drop_columns(['host'])\n\
                  t = t.set_column(t.column_names.index('loss'), 'loss', t['loss'].cast(pa.int32()))\n\
                  t = t.set_column(t.column_names.index('status'), 'status', t['status'].dictionary_encode())\n\
                  pq.write_table(t.append_column('note', pa.array(['p', 'q'])), 'again.parquet', compression='zstd')";
    sandbox.spawn(std::process::Command::new("python3").args(["-c", script])).finish().exits(0);
    sandbox.run("merge again.parquet b --out m").exits(0);
    let rows = sandbox.table("m", "results");
    assert_eq!(
        (column(&rows, "loss"), column(&rows, "note")),
        (json!([1.0, 1.0, 0.5]), json!(["p", "q", null]))
    );
    sandbox.run("merge again.parquet --out alone").exits(0).says("loss");
}
