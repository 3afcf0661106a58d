//! What a released cutsweep stored stays valid.

use std::collections::HashMap;
use std::path::Path;
use std::process::Command;

use serde_json::{Value, json};

use crate::harness::{Misbehaviour, Output, Row, Sandbox, column};
use crate::web::Page;

struct Release {
    commit: &'static str,
    format: i32,
    /// How many of its results read a file, and so may have been misread.
    doubtful: usize,
    /// That of a run of its study, in which a trial may fail.
    exit_code: i32,
}

const FIRST: Release = Release { commit: "af97d61", format: 1, doubtful: 11, exit_code: 1 };
const SECOND: Release = Release { commit: "93712a3", format: 2, doubtful: 0, exit_code: 0 };
const RELEASES: [Release; 3] = [FIRST, SECOND, Release { commit: "03ec55b", format: 3, ..SECOND }];

impl Release {
    /// A sandbox with the release's sweep files, its exports, and its run in `run`.
    fn sandbox(&self) -> Sandbox {
        let sandbox = Sandbox::with_sweep("");
        let files = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released").join(self.commit).join(".");
        sandbox.spawn(Command::new("cp").arg("-r").arg(files).arg(".")).finish().exits(0);
        sandbox
    }

    fn backup(&self) -> String {
        format!("run/run.db.format-{}", self.format)
    }

    fn resume(&self, sandbox: &Sandbox) -> Output {
        let to_run = format!(" {} to run", self.doubtful);
        sandbox.run("run study.yaml --out run").exits(self.exit_code).says(&to_run)
    }

    fn assert_backup_is_whole(&self, sandbox: &Sandbox) {
        assert_eq!(format_of(sandbox, &self.backup()), self.format);
        sandbox.write("backup/run.db", std::fs::read(sandbox.path(self.backup())).unwrap());
        assert_exports_as_released(sandbox, "backup");
    }
}

fn tables(sandbox: &Sandbox) -> Vec<&'static str> {
    ["results", "layers", "steps"]
        .into_iter()
        .filter(|table| sandbox.path(format!("{table}.jsonl")).exists())
        .collect()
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
    for table in tables(sandbox) {
        let export = sandbox.run(&format!("export {source} --format jsonl --table {table}")).exits(0);
        assert!(export.stdout == sandbox.read(&format!("{table}.jsonl")), "the {table} of {source} differ");
    }
}

/// Resuming records the sweeps anew, with the columns that the pipelines have gained since. A trial that ran again
/// has its old answers, and new times.
fn assert_has_released_values(sandbox: &Sandbox, release: &Release) {
    let reads_a_file = |row: &Row| release.doubtful > 0 && !row["instance"].is_null();
    let released = exported(sandbox, "results");
    let ran_again: Vec<&Value> =
        released.iter().filter(|row| reads_a_file(row)).map(|row| &row["trial_id"]).collect();
    assert_eq!(ran_again.len(), release.doubtful);
    let with_unlisted_code: Vec<&Value> =
        released.iter().filter(|row| row["sweep"] == "unlisted").map(|row| &row["trial_id"]).collect();
    for table in tables(sandbox) {
        let (now, released) = (sandbox.table("run", table), exported(sandbox, table));
        assert_eq!(now.len(), released.len());
        for (now, released) in now.iter().zip(&released) {
            for (column, value) in released {
                // `bnb` has gained this parameter, whose default is what the release did.
                let is_new_default = column == "redundancy" && value.is_null() && now[column] == 0.0;
                let may_differ = ran_again.contains(&&released["trial_id"]) && !is_reproducible(column);
                // A command's code has entered its id.
                let is_new_id = column == "trial_id" && with_unlisted_code.contains(&value);
                assert!(
                    now[column] == *value || is_new_default || may_differ || is_new_id,
                    "{column} of {released:?}"
                );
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
    for release in RELEASES {
        let sandbox = release.sandbox();
        let before = std::fs::read(sandbox.path("run/run.db")).unwrap();
        assert_exports_as_released(&sandbox, "run");
        assert_exports_as_released(&sandbox, "run/results.parquet");
        sandbox.run("plan study.yaml --out run").exits(0).says(&format!(" {} new", release.doubtful));
        sandbox.run("status run").exits(0).says("Finished");
        let rows = exported(&sandbox, "results");
        assert_eq!(
            sandbox.run("export run --all --format jsonl").exits(0).stdout.lines().count(),
            rows.len()
        );
        sandbox.run(&format!("logs run {}", rows[0]["trial_id"].as_str().unwrap())).exits(0).says("ok after");
        let server = sandbox.start("web run");
        let trial = Page::of(&server).ask(json!({"about": "trial", "id": rows[0]["trial_id"]}));
        assert_eq!(trial["values"]["wall_seconds"], rows[0]["wall_seconds"]);
        drop(server);
        sandbox.run("report run").exits(0);
        assert_exports_as_released(&sandbox, "run/results.parquet");
        assert!(std::fs::read(sandbox.path("run/run.db")).unwrap() == before);
    }
}

#[test]
fn resuming_it_runs_only_doubtful_trials_again_and_keeps_a_backup() {
    for release in RELEASES {
        let sandbox = release.sandbox();
        release.resume(&sandbox).says(&release.backup());
        assert!(!sandbox.run("run study.yaml --out run").says(" 0 to run").stderr.contains("format"));
        assert_has_released_values(&sandbox, &release);
        assert!(format_of(&sandbox, "run/run.db") > release.format);
        release.assert_backup_is_whole(&sandbox);
    }
}

#[test]
fn a_kill_at_any_write_of_the_upgrade_loses_nothing() {
    for release in RELEASES {
        let sandbox = release.sandbox();
        let released = std::fs::read(sandbox.path("run/run.db")).unwrap();
        let mut stages = std::collections::BTreeSet::new();
        for write in 1.. {
            std::fs::remove_dir_all(sandbox.path("run")).unwrap();
            sandbox.write("run/run.db", &released);
            let killed =
                sandbox.start_with(Misbehaviour::KillAtWrite(write), "run study.yaml --out run").finish();
            assert_eq!(killed.code, None, "{killed:?}");
            let has_backup = sandbox.path(release.backup()).exists();
            let export = sandbox.run("export run --format jsonl").exits(0);
            assert!(export.stdout == sandbox.read("results.jsonl"), "after a kill at write {write}");
            let is_upgraded = killed.stderr.contains("newer format");
            // A whole run takes a while, so it follows only the first kill in each stage and some others.
            if stages.insert((has_backup, is_upgraded)) || write % 25 == 0 {
                release.resume(&sandbox);
                release.assert_backup_is_whole(&sandbox);
                assert_has_released_values(&sandbox, &release);
            }
            if is_upgraded {
                break;
            }
        }
        assert_eq!(Vec::from_iter(stages), [(false, false), (true, false), (true, true)]);
    }
}

#[test]
fn its_results_on_several_cpus_count_only_for_those_cpus() {
    let sandbox = FIRST.sandbox();
    // The release made the same ids and rows with `cpus: 2`, and recorded that only in the sweep's text.
    let db = rusqlite::Connection::open(sandbox.path("run/run.db")).unwrap();
    let edit = "UPDATE sweeps SET definition = replace(definition, 'name: own', 'name: own\\ncpus: 2') WHERE name = 'own'";
    assert_eq!(db.execute(edit, []).unwrap(), 1);
    drop(db);
    assert_exports_as_released(&sandbox, "run");
    let study = sandbox.read("study.yaml");
    let serial = study[study.rfind("---").unwrap()..].to_owned();
    let parallel = serial.replace("name: own", "name: own\ncpus: 2");
    for (sweep, command, says) in [
        (&serial, "plan", " 8 new"),
        (&parallel, "plan", " 0 new"),
        (&parallel, "run --slots 2", " 0 to run"),
        (&serial, "run --slots 2", " 8 to run"),
        (&serial, "plan", " 0 new"),
        (&parallel, "run --slots 2", " 0 to run"),
        (&parallel, "plan --set cpus=3", " 8 new"),
    ] {
        sandbox.write("own.yaml", sweep);
        sandbox.run(&format!("{command} own.yaml --out run")).says(says);
    }
    let times_of_own = |mut rows: Vec<Row>| {
        rows.retain(|row| row["sweep"] == "own");
        column(&rows, "wall_seconds")
    };
    assert_eq!(times_of_own(sandbox.table("run", "results")), times_of_own(exported(&sandbox, "results")));
}

#[test]
fn code_that_it_did_not_record_is_taken_on_trust_once() {
    let sandbox = SECOND.sandbox();
    SECOND.resume(&sandbox).says("did not record shape.sh for 2 trials");
    assert!(!SECOND.resume(&sandbox).stderr.contains("trust"));
    for row in sandbox.table("run", "results").iter().filter(|row| row["sweep"] == "unlisted") {
        let model = sandbox.read(&format!("run/trials/{}/model.txt", row["trial_id"].as_str().unwrap()));
        assert_eq!(model, format!("weights for {}\n", row["rate"]));
    }
    sandbox.write("shape.sh", "K=3");
    sandbox.run("plan study.yaml --out run").exits(0).says(" 8 new");
}

#[test]
fn a_result_whose_recorded_script_has_changed_runs_again() {
    let sandbox = SECOND.sandbox();
    sandbox.write("train.sh", sandbox.read("train.sh") + "# edited");
    sandbox.run("run study.yaml --out run").exits(0).says(" 8 to run");
}

#[test]
fn it_merges_with_a_new_run() {
    for release in RELEASES {
        let sandbox = release.sandbox();
        sandbox.write("more.yaml", "{name: cones, pipeline: chm, seeds: [9], parameters: {m: 8, n: 40}}");
        sandbox.run("run more.yaml --out more").exits(0);
        sandbox.run("merge run more --out merged").exits(0);
        let released = exported(&sandbox, "results");
        let mut merged = sandbox.table("merged", "results");
        assert_eq!(merged.extract_if(.., |row| row["seed"] == 9).count(), 1);
        assert_eq!(merged.len(), released.len());
        for row in &released {
            let has_its_values = |other: &Row| row.iter().all(|(column, value)| other[column] == *value);
            assert!(merged.iter().any(has_its_values), "{row:?}");
        }
    }
}

#[test]
fn its_trials_run_again_have_the_same_ids_and_results() {
    let sandbox = FIRST.sandbox();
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
