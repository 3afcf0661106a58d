//! A run's folder holds no secret of the sweep, overwrites nothing of the user's, and may be moved.

use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use rustix::process::Signal;
use serde_json::json;

use crate::harness::{Sandbox, column, gated, shell_sweep, wait_for_lines};
use crate::web::Page;

const WITH_SECRETS: &str = r#"# the old key: SECRET-IN-COMMENT
x-keys: &keys {FOLDED: "SECRET-IN\
  -ANCHOR"}
pipeline: command
command: [sh, -c, 'env | grep SECRET; echo "{\"length\": ${#KEY}, \"config\": [\"$URL\"]}"; test $X = 3.9 || { echo "refused $KEY" >&2; exit 1; }']
env: {KEY: SECRET-IN-FILE, THREADS: 4, X: "{x}", URL: "db://SECRET-IN-TEXT/{x}", <<: *keys}
parameters: {x: [3.9, '3.10']}
"#;

fn files_with(sandbox: &Sandbox, text: &str, folder: &str) -> String {
    sandbox.spawn(Command::new("grep").args(["-rla", text, folder])).finish().stdout
}

#[test]
fn the_values_of_env_reach_the_trial_and_no_file_page_or_log() {
    let sandbox = Sandbox::with_sweep(WITH_SECRETS);
    let run = sandbox
        .run("run sweep.yaml --out out -vv --set env.TOKEN=SECRET-IN-FLAG")
        .exits(1)
        .says("refused ${KEY}");
    assert!(!(run.stdout + &run.stderr).contains("SECRET-IN"));
    let row = sandbox.rows().remove(0);
    assert_eq!(row["length"], "SECRET-IN-FILE".len());
    sandbox.run(&format!("logs out {}", row["trial_id"].as_str().unwrap())).says("TOKEN=${TOKEN}");
    sandbox.run("merge out --out merged").exits(0);
    assert_eq!(files_with(&sandbox, "SECRET-IN", "out") + &files_with(&sandbox, "SECRET-IN", "merged"), "");
    assert!(sandbox.read("out/report.html").contains("THREADS: "));

    let server = sandbox.start("web out");
    let trial = Page::of(&server).ask(json!({"about": "repeat", "id": row["trial_id"]})).to_string();
    assert!(
        !trial.contains("SECRET-IN") && trial.contains(r#"KEY=\"${KEY:?}\""#) && trial.contains("X=3.9"),
        "{trial}"
    );
}

#[test]
fn a_secret_that_a_store_holds_stays_out_of_the_files_that_are_written_from_it() {
    let sandbox = Sandbox::with_sweep(&shell_sweep(":", &[], json!({})));
    sandbox.run("run sweep.yaml --out out").exits(0);
    let statement = "UPDATE sweeps SET definition = json_set(definition, '$.text', ?1, '$.settings', json_array('env.A=SECRET-IN-FLAG'))";
    rusqlite::Connection::open(sandbox.path("out/run.db"))
        .unwrap()
        .execute(statement, [WITH_SECRETS])
        .unwrap();
    sandbox.run("report out").exits(0);
    assert_eq!(files_with(&sandbox, "SECRET-IN", "out"), "out/run.db\n");
}

#[test]
fn the_store_is_as_private_as_the_sweep_and_git_passes_over_the_secrets() {
    let sandbox = Sandbox::with_sweep(&shell_sweep(":", &[], json!({})));
    std::fs::set_permissions(sandbox.path("sweep.yaml"), PermissionsExt::from_mode(0o600)).unwrap();
    sandbox.write("out/.gitignore", "*.pt");
    for _ in 0..2 {
        sandbox.run("run sweep.yaml --out out").exits(0);
    }
    assert_eq!(sandbox.path("out/run.db").metadata().unwrap().permissions().mode() & 0o077, 0);
    assert_eq!(
        sandbox.read("out/.gitignore"),
        "*.pt\n/access.json\n/.identity.json\n/.web.json\n/.code\n/.scratch\n"
    );
}

#[test]
fn no_command_overwrites_a_file_of_the_users() {
    let sandbox =
        Sandbox::with_sweep(&shell_sweep(r#"echo '{"y": 1}'"#, &[], json!({"parameters": {"x": [1, 2]}})));
    sandbox.run("run sweep.yaml --out first").exits(0);
    let table = "tables/sweep-averages.tex";
    for (command, files) in [
        ("run sweep.yaml", &["report.html", "access.json", "coordinator.log", "worker.log", table][..]),
        ("merge first", &["report.html", "results.parquet", "steps.parquet", table]),
    ] {
        for (number, file) in files.iter().enumerate() {
            let folder = format!("{}-{number}", &command[..3]);
            let path = format!("{folder}/{file}");
            sandbox.write(&path, "my own work");
            sandbox
                .run(&format!("{command} --out {folder}"))
                .exits(2)
                .says(&format!("{path} was not written by cutsweep"));
            assert_eq!(sandbox.read(&path), "my own work");
        }
    }
    sandbox.write("first/report.html", "my own work");
    sandbox.run("report first").exits(2).says("was not written by cutsweep");
}

#[test]
fn a_run_whose_folder_moves_stops_and_leaves_its_successor_alone() {
    let sandbox = gated();
    let moved = sandbox.start("run sweep.yaml --out out --slots 2");
    wait_for_lines(&sandbox, "starts", 2);
    std::fs::rename(sandbox.path("out"), sandbox.path("moved")).unwrap();
    sandbox.write("other.yaml", shell_sweep(":", &[], json!({"parameters": {"x": 100}})));
    sandbox.run("run other.yaml --out out").exits(0);
    sandbox.write("go", "");
    moved.finish().exits(1).says("was moved or removed");
    assert_eq!(column(&sandbox.table("out/results.parquet", "results"), "x"), json!([100]));
    sandbox.run("run sweep.yaml --out moved").exits(0).says("8 ok");
}

#[test]
fn a_killed_run_whose_folder_moves_gets_a_new_local_worker() {
    let sandbox = gated();
    let killed = sandbox.start("run sweep.yaml --out out --slots 2");
    wait_for_lines(&sandbox, "starts", 2);
    killed.signal(Signal::KILL);
    killed.finish();
    std::fs::rename(sandbox.path("out"), sandbox.path("moved")).unwrap();
    // The killed run's trials must not write to the sweep's folder while the new run is reading it.
    let resumed = sandbox.start("run sweep.yaml --out moved");
    wait_for_lines(&sandbox, "starts", 3);
    sandbox.write("go", "");
    resumed.finish().exits(0).says("8 ok");
}
