//! What a released cutsweep stored stays valid.

use std::collections::HashMap;
use std::path::Path;

use serde_json::{Value, json};

use crate::harness::{Row, Sandbox, column};
use crate::shim::Misbehaviour;
use crate::web::Page;

/// A sandbox with the sweep files of the release af97d61, its exports, and its run in `run`.
fn sandbox() -> Sandbox {
    let sandbox = Sandbox::with_sweep("");
    let release = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released/af97d61");
    let sources = ["study.yaml", "program.mps", "square.sh", "results.jsonl", "layers.jsonl"];
    for name in sources.into_iter().chain(["run/run.db", "run/results.parquet", "run/layers.parquet"]) {
        sandbox.write(name, std::fs::read(release.join(name)).unwrap());
    }
    sandbox
}

fn exported(sandbox: &Sandbox, table: &str) -> Vec<Row> {
    sandbox.read(&format!("{table}.jsonl")).lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// Whether a column says what a trial was or what it found, and not how or where it ran.
fn is_reproducible(column: &str) -> bool {
    let provenance = ["attempts", "peak_memory_bytes", "started_at", "host", "cpu_model", "version"];
    let is_effort =
        column.ends_with("_seconds") || column.starts_with("decided_by_") || column == "lp_solves";
    !is_effort && !provenance.contains(&column)
}

fn assert_exports_as_released(sandbox: &Sandbox, source: &str) {
    for table in ["results", "layers"] {
        let export = sandbox.run(&format!("export {source} --format jsonl --table {table}")).exits(0);
        assert!(export.stdout == sandbox.read(&format!("{table}.jsonl")), "the {table} of {source} differ");
    }
}

/// Resuming records the sweeps anew, with the columns that the pipelines have gained since.
fn assert_has_released_values(sandbox: &Sandbox, folder: &str) {
    for table in ["results", "layers"] {
        let (now, released) = (sandbox.table(folder, table), exported(sandbox, table));
        assert_eq!(now.len(), released.len());
        for (now, released) in now.iter().zip(&released) {
            for (column, value) in released {
                // `bnb` has gained this parameter, whose default is what the release did.
                let is_new_default = column == "redundancy" && value.is_null() && now[column] == 0.0;
                assert!(now[column] == *value || is_new_default, "{column} of {released:?}");
            }
        }
    }
}

fn format_of(sandbox: &Sandbox, file: &str) -> i32 {
    let db = rusqlite::Connection::open(sandbox.path(file)).unwrap();
    db.pragma_query_value(None, "user_version", |row| row.get(0)).unwrap()
}

#[test]
fn it_opens_whole_and_reading_it_changes_nothing() {
    let sandbox = sandbox();
    let before = std::fs::read(sandbox.path("run/run.db")).unwrap();
    assert_exports_as_released(&sandbox, "run");
    assert_exports_as_released(&sandbox, "run/results.parquet");
    sandbox.run("plan study.yaml --out run").exits(0).says(" 0 new");
    sandbox.run("status run").exits(0).says("Finished");
    let rows = exported(&sandbox, "results");
    assert_eq!(sandbox.run("export run --all --format jsonl").exits(0).stdout.lines().count(), rows.len());
    sandbox.run(&format!("logs run {}", rows[0]["trial_id"].as_str().unwrap())).exits(0).says("ok after");
    let server = sandbox.start("web run");
    let trial = Page::of(&server).ask(json!({"about": "trial", "id": rows[0]["trial_id"]}));
    assert_eq!(trial["values"]["wall_seconds"], rows[0]["wall_seconds"]);
    drop(server);
    sandbox.run("report run").exits(0);
    assert_exports_as_released(&sandbox, "run/results.parquet");
    assert!(std::fs::read(sandbox.path("run/run.db")).unwrap() == before);
}

#[test]
fn resuming_it_needs_no_trial_again_and_keeps_a_backup() {
    let sandbox = sandbox();
    // One of its trials failed.
    sandbox.run("run study.yaml --out run").exits(1).says(" 0 to run").says("run.db.format-1");
    assert!(!sandbox.run("run study.yaml --out run").says(" 0 to run").stderr.contains("format"));
    assert_has_released_values(&sandbox, "run");
    assert_eq!([format_of(&sandbox, "run/run.db"), format_of(&sandbox, "run/run.db.format-1")], [2, 1]);
    sandbox.write("backup/run.db", std::fs::read(sandbox.path("run/run.db.format-1")).unwrap());
    assert_exports_as_released(&sandbox, "backup");
}

#[test]
fn a_kill_at_any_write_of_the_migration_loses_nothing() {
    let sandbox = sandbox();
    let released = std::fs::read(sandbox.path("run/run.db")).unwrap();
    let mut stages = std::collections::BTreeSet::new();
    for write in 1.. {
        std::fs::remove_dir_all(sandbox.path("run")).unwrap();
        sandbox.write("run/run.db", &released);
        let killed =
            sandbox.start_with(Misbehaviour::KillAtWrite(write), "run study.yaml --out run").finish();
        assert_eq!(killed.code, None, "{killed:?}");
        let has_backup = sandbox.path("run/run.db.format-1").exists();
        let export = sandbox.run("export run --format jsonl").exits(0);
        assert!(export.stdout == sandbox.read("results.jsonl"), "after a kill at write {write}");
        let has_migrated = killed.stderr.contains("newer format");
        // A whole run takes a while, so it follows the first kill in each stage and some others.
        if stages.insert((has_backup, has_migrated)) || write % 10 == 0 {
            sandbox.run("run study.yaml --out run").exits(1).says(" 0 to run");
            sandbox.write("backup/run.db", std::fs::read(sandbox.path("run/run.db.format-1")).unwrap());
            assert_exports_as_released(&sandbox, "backup");
            assert_has_released_values(&sandbox, "run");
        }
        if has_migrated {
            break;
        }
    }
    assert_eq!(Vec::from_iter(stages), [(false, false), (true, false), (true, true)]);
}

#[test]
fn its_results_on_several_cpus_keep_their_ids_and_stand_only_for_those_cpus() {
    let sandbox = sandbox();
    // The release made the same ids and rows with `cpus: 2`, and recorded that only in the sweep's text.
    let db = rusqlite::Connection::open(sandbox.path("run/run.db")).unwrap();
    let edit = "UPDATE sweeps SET definition = replace(definition, 'name: own', 'name: own\\ncpus: 2') WHERE name = 'own'";
    assert_eq!(db.execute(edit, []).unwrap(), 1);
    drop(db);
    let serial = sandbox.read("study.yaml");
    let parallel = serial.replace("name: own", "name: own\ncpus: 2");
    for (study, command, says) in [
        (&serial, "plan", " 8 new"),
        (&parallel, "plan", " 0 new"),
        (&parallel, "run --slots 2", " 0 to run"),
        (&serial, "run --slots 2", " 8 to run"),
        (&serial, "plan", " 0 new"),
        (&parallel, "run --slots 2", " 0 to run"),
    ] {
        sandbox.write("study.yaml", study);
        sandbox.run(&format!("{command} study.yaml --out run")).says(says);
    }
    assert_has_released_values(&sandbox, "run");
    sandbox.write("study.yaml", serial);
    sandbox.run("plan study.yaml --out run --set cpus=3").exits(0).says(" 8 new");
}

#[test]
fn it_merges_with_a_new_run() {
    let sandbox = sandbox();
    let study = sandbox.read("study.yaml");
    sandbox.write("more.yaml", &study[study.rfind("---").unwrap()..]);
    sandbox.run("run more.yaml --out more --set i=[1,9] --set word=a --set limits.time=1h").exits(0);
    sandbox.run("merge run more --out merged").exits(0);
    let (released, mut merged) = (exported(&sandbox, "results"), sandbox.table("merged", "results"));
    let new: Vec<Row> = merged.extract_if(.., |row| row.remove("accounting") != Some(Value::Null)).collect();
    assert_eq!(column(&new, "i"), json!([9]));
    assert_eq!(merged.len(), released.len());
    assert!(released.iter().all(|row| merged.contains(row)));
}

#[test]
fn its_trials_run_again_have_the_same_ids_and_results() {
    let sandbox = sandbox();
    // The release's run has a trial that fails, and one that waits for a time limit of a second.
    let study = sandbox.read("study.yaml");
    sandbox.write("builtin.yaml", &study[..study.rfind("---").unwrap()]);
    sandbox.run("run builtin.yaml --out again").exits(0);
    for table in ["results", "layers"] {
        let key = |row: &Row| (row["trial_id"].to_string(), row.get("depth").map(Value::to_string));
        let now: HashMap<_, _> =
            sandbox.table("again", table).into_iter().map(|row| (key(&row), row)).collect();
        let mut released = exported(&sandbox, table);
        released.retain(|row| row.get("pipeline").is_none_or(|pipeline| pipeline != "command"));
        assert_eq!(now.len(), released.len());
        for row in &released {
            for (column, value) in
                row.iter().filter(|(column, value)| is_reproducible(column) && !value.is_null())
            {
                assert_eq!(&now[&key(row)][column], value, "{column} of {:?}", key(row));
            }
        }
    }
    sandbox.run("merge run again --out merged").exits(0);
}
