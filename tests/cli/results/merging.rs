//! `merge`, and what works on its folders.

use serde_json::json;

use crate::harness::{Row, Sandbox, column, shell_sweep};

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
    sandbox.run("merge a line --out m").exits(2).says("line: has no text column `trial_id`");
    sandbox.run("merge a sweep.yaml --out m").exits(2).says("sweep.yaml: ");
    sandbox.write("cut.parquet", "PAR1 and no more");
    sandbox.run("merge a cut.parquet --out m").exits(2).says("cut.parquet: cannot be read as Parquet");
    sandbox.run("merge words --out a").exits(2).says("is a run's folder");
    assert!(!sandbox.path("m").exists());
}

/// A search and a program in `run`, with text that looks like numbers and like formulas.
fn mixed_run() -> Sandbox {
    let rest = json!({"parameters": {"x": ["007", "=1+1", "a,\"b\""], "v": "1.10"}, "step": "epoch"});
    let script =
        r#"echo '{"epoch": 1, "loss": 2}'; echo '{"epoch": 2, "loss": 0.1, "solution": 12, "fit": true}'"#;
    let sandbox = Sandbox::with_sweep(&shell_sweep(script, &[], rest));
    let search =
        "{pipeline: bnb, seeds: 2, parameters: {n: 10, m: 8, pruner: [none, greedy], epsilon: 0.001, K: 3}}";
    sandbox.write("search.yaml", search);
    sandbox.run("run sweep.yaml search.yaml --out run").exits(0);
    sandbox.run("merge run --out whole").exits(0);
    sandbox
}

/// By id, as the order of a merge follows the sweep's axes.
fn sorted_table(sandbox: &Sandbox, folder: &str, table: &str) -> Vec<Row> {
    let mut rows = sandbox.table(folder, table);
    rows.sort_by_key(|row| row["trial_id"].to_string());
    rows
}

#[test]
fn what_export_wrote_merges_to_the_same_tables() {
    let sandbox = mixed_run();
    for format in ["csv", "jsonl"] {
        for table in ["results", "layers", "steps"] {
            sandbox.write(
                table,
                sandbox.run(&format!("export run --format {format} --table {table}")).exits(0).stdout,
            );
        }
        for sources in ["results layers steps", "steps results run"] {
            sandbox.run(&format!("merge {sources} --out m")).exits(0).says("greedy");
            for table in ["results", "layers", "steps"] {
                assert_eq!(
                    sorted_table(&sandbox, "m", table),
                    sorted_table(&sandbox, "whole", table),
                    "{format}: {sources}"
                );
            }
        }
    }
}

#[test]
fn a_parameter_that_differs_only_between_exports_is_not_averaged_over() {
    let sandbox = Sandbox::with_sweep("{pipeline: bnb, seeds: 2, parameters: {n: 10, m: 8, pruner: none}}");
    for pruner in ["none", "cglp"] {
        sandbox.run(&format!("run sweep.yaml --out {pruner} --set pruner={pruner}")).exits(0);
        sandbox.write(&format!("{pruner}.csv"), sandbox.run(&format!("export {pruner} --format csv")).stdout);
    }
    let from_folders = sandbox.run("merge none cglp --out m").exits(0).stdout;
    assert_eq!(sandbox.run("merge none.csv cglp.csv --out m").exits(0).stdout, from_folders);

    let whole = sandbox.read("none.csv");
    for other in ["68.0", ""] {
        sandbox.write("other.csv", whole.replace(",optimal,67.0,", &format!(",optimal,{other},")));
        sandbox.run("merge none other.csv --out m").exits(1).says("disagree in `objective`");
    }
    for (text, cause) in [
        (whole[..whole.len() - 60].to_owned(), "bad.csv: line 3: the row has"),
        (
            whole.replace(",planted,200,", ",planted,many,"),
            "bad.csv: row 1: the column `slack` cannot hold `many`",
        ),
        (whole.replace(",ok,", ",fine,"), "bad.csv: row 1: the column `status`"),
    ] {
        sandbox.write("bad.csv", text);
        sandbox.run("merge bad.csv --out bad").exits(2).says(cause);
    }
}

#[test]
#[ignore = "needs pandas, Polars and DuckDB"]
fn files_that_other_tools_wrote_with_narrower_types_merge() {
    let sandbox = mixed_run();
    sandbox.write("results.csv", sandbox.run("export run --format csv").stdout);
    sandbox.peer("narrow_results.py", "").exits(0);
    let expected = sorted_table(&sandbox, "whole", "results");
    for file in
        ["pandas.parquet", "polars.parquet", "duckdb.parquet", "pandas.csv", "polars.csv", "duckdb.csv"]
    {
        sandbox.run(&format!("merge {file} --out m")).exits(0).says("greedy");
        let rows = sorted_table(&sandbox, "m", "results");
        for name in [
            "trial_id",
            "seed",
            "x",
            "n",
            "K",
            "epsilon",
            "nodes",
            "objective",
            "solution",
            "fit",
            "loss",
            "started_at",
        ] {
            assert_eq!(column(&rows, name), column(&expected, name), "{file}: {name}");
        }
        sandbox.run(&format!("merge {file} run --out m")).exits(0);
        assert_eq!(sandbox.table("m", "results").len(), expected.len());
    }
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

#[test]
fn merged_results_take_an_edited_report_and_keep_it() {
    let sandbox = sandbox();
    run_part(&sandbox, "a", "[1,2]", r#"{"loss": 1}"#);
    sandbox.run("merge a --out all").exits(0);
    let edited = |name: &str, item: serde_json::Value| {
        let rest = json!({"name": name, "parameters": {"x": 0}, "report": [item]});
        sandbox.write("edited.yaml", shell_sweep("true", &[], rest));
        sandbox.run("merge all --report edited.yaml --out all")
    };
    edited("sweep", json!({"type": "table", "title": "Second only", "where": {"x": 2}})).exits(0);
    edited("other", json!({"type": "table"})).exits(2).says("edited.yaml").says("their sweeps are: sweep");
    edited("sweep", json!({"type": "tabel"})).exits(2).says("did you mean `table`?");

    std::fs::remove_dir_all(sandbox.path("all/tables")).unwrap();
    sandbox.run("report all").exits(0);
    assert_eq!(sandbox.read("all/tables/sweep-second-only.csv").lines().count(), 2);
    assert_eq!(sandbox.table("all", "results"), sandbox.table("a", "results"));
}

#[test]
fn a_run_into_a_merged_folder_sets_its_results_aside() {
    let sandbox = sandbox();
    run_part(&sandbox, "a", "[1,2]", r#"{"loss": 1}"#);
    sandbox.run("merge a --out all").exits(0);
    sandbox.run("run sweep.yaml --out all").exits(0).says("all/earlier-results-1");
    assert_eq!(sandbox.table("all/earlier-results-1", "results"), sandbox.table("a", "results"));
    assert_eq!(column(&sandbox.table("all", "results"), "x"), json!([0]));
}
