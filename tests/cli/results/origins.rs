//! Which code and which software made a row.

use serde_json::json;

use super::study::{SCRIPT, SWEEP, commit, study};
use crate::harness::{Sandbox, column, private_sweep, wait_until};

#[test]
fn a_row_names_its_commit_and_leads_to_its_code() {
    let sandbox = study();
    let commit = commit(&sandbox);
    let run = || {
        sandbox.run("run project/study.yaml --out out").exits(0);
        let row = sandbox.rows().pop().unwrap();
        ["trial_id", "code", "git_commit"].map(|name| row[name].as_str().unwrap().to_owned())
    };
    let [first_id, first_code, first_commit] = run();
    assert_eq!(first_commit, commit);

    // Neither further seeds nor an unrelated file are code.
    sandbox.write("project/study.yaml", SWEEP.replace("seeds: 3", "seeds: {from: 7, to: 8}"));
    sandbox.write("project/notes.md", "to do");
    assert_eq!(run()[1..], [first_code.clone(), commit.clone()]);
    assert_eq!(column(&sandbox.rows(), "seed"), json!([7, 8, 7, 8]));

    sandbox.write("project/train.sh", format!("{SCRIPT}# edited"));
    let [_, code, dirty] = run();
    assert!(code != first_code && dirty == format!("{commit}-dirty"), "{code} {dirty}");
    sandbox
        .run(&format!("logs out {first_id}"))
        .exits(0)
        .says(&format!("out/.code/{first_code}"))
        .says(&commit);
    assert_eq!(sandbox.read(&format!("out/.code/{first_code}/train.sh")), SCRIPT);
}

#[test]
fn a_parameter_named_code_keeps_its_column() {
    let sandbox =
        Sandbox::with_sweep(&private_sweep("true", &["{code}"], json!({"parameters": {"code": [5]}})));
    sandbox.run("run sweep.yaml --out out").exits(0);
    let row = sandbox.rows().remove(0);
    assert_eq!((&row["code"], row["cutsweep_code"].as_str().unwrap().len()), (&json!(5), 12));
    assert!(row["git_commit"].is_null());
}

#[test]
fn each_worker_records_once_and_the_report_keeps_their_rows_apart() {
    let record = json!({"solver": ["sh", "-c", "echo x >> $SANDBOX/.records; echo solver $RELEASE"]});
    // Each worker's first trial waits for the other's.
    let script = r#"touch $SANDBOX/.seen-$RELEASE; until test -e $SANDBOX/.seen-1 -a -e $SANDBOX/.seen-2; do sleep 0.02; done; echo "{\"y\": $1}""#;
    let sandbox = Sandbox::with_sweep(&private_sweep(
        script,
        &["{x}"],
        json!({"parameters": {"x": [1, 2]}, "seeds": 8, "record": record}),
    ));
    let coordinator = sandbox.serve();
    let start = |release: &str| {
        let worker =
            sandbox.spawn(sandbox.command("worker --join out/access.json --slots 1").env("RELEASE", release));
        wait_until("the worker has a trial", || sandbox.path(format!(".seen-{release}")).exists());
        worker
    };
    let _workers = ["1", "2"].map(start);
    coordinator.finish().exits(0).says("environments differ in `solver`");
    assert_eq!(sandbox.read(".records"), "x\nx\n");
    let table = sandbox.read("out/tables/sweep-averages.csv");
    assert!(table.contains(",solver 1,") && table.contains(",solver 2,"), "{table}");
}

#[test]
fn a_record_that_fails_says_so_and_fails_no_trial() {
    let sandbox =
        Sandbox::with_sweep(&private_sweep("true", &[], json!({"record": {"solver": ["no-such-solver"]}})));
    sandbox.run("run sweep.yaml --out out").exits(0);
    assert!(
        sandbox.rows()[0]["solver"]
            .as_str()
            .unwrap()
            .starts_with("(not recorded: cannot start `no-such-solver`")
    );
}
