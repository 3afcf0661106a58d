//! A host that shares no folder with the coordinator, and may have other files at the sweep's path.

use serde_json::{Value, json};

use super::sshd::start_far_sshd;
use crate::harness::{Process, Sandbox, column, wait_for_lines};

const TRAIN: &str = r#"import os, sys
from model import K
os.system("echo >> $SANDBOX/starts; until test -e $SANDBOX/go; do sleep 0.02; done")
y = K * int(sys.argv[1]) + int(open("offset.csv").read())
for name in ["model.pt", sys.argv[2] + "/checkpoint.pt"]:
    open(name, "w").write(str(y))
print({"y": y, "precision": os.environ.get("PRECISION", "fp32")})
"#;
const SWEEP: &str =
    "{pipeline: command, command: [python3, train.py, '{x}', '{trial_dir}'], parameters: {x: [1, 2]}}";
const STUDY: [(&str, &str); 4] =
    [("sweep.yaml", SWEEP), ("train.py", TRAIN), ("model.py", "K = 10"), ("offset.csv", "5")];

/// The host has these files at the sweep's path.
fn study_and_host(hosts_own: &[(&str, &str)]) -> (Sandbox, Process) {
    let sandbox = Sandbox::with_sweep("");
    for (folder, files) in [("home", &STUDY[..]), ("far", hosts_own)] {
        for (name, contents) in files {
            sandbox.write(&format!("{folder}/study/{name}"), contents);
        }
    }
    let server = start_far_sshd(&sandbox);
    (sandbox, server)
}

fn start(sandbox: &Sandbox, arguments: &str) -> Process {
    let mut command =
        sandbox.command(&format!("run home/study/sweep.yaml --out home/out --hosts a:1 {arguments}"));
    sandbox.spawn(command.env("CUTSWEEP_SSH", "ssh -F ssh_config").env("PRECISION", "fp16"))
}

#[track_caller]
fn assert_rows_and_files_are_right(sandbox: &Sandbox) {
    let rows = sandbox.table("home/out", "results");
    assert_eq!(column(&rows, "y"), json!([15, 25]));
    for row in &rows {
        for name in ["model.pt", "checkpoint.pt"] {
            let file = sandbox.read(&format!("home/out/trials/{}/{name}", row["trial_id"].as_str().unwrap()));
            assert_eq!(file.parse::<Value>().unwrap(), row["y"]);
        }
    }
    assert!(!sandbox.path("far/out").exists() && !sandbox.path("far/study/model.pt").exists());
}

#[test]
#[ignore = "needs sshd"]
fn it_runs_the_coordinators_code_and_its_files_come_back() {
    let old_checkout = [("train.py", "print({'y': 0})"), ("model.py", "K = 99"), ("offset.csv", "9")];
    for hosts_own in [&[][..], &old_checkout, &old_checkout[1..]] {
        let (sandbox, _server) = study_and_host(hosts_own);
        sandbox.write("go", "");
        start(&sandbox, "").finish().exits(0);
        assert_rows_and_files_are_right(&sandbox);
    }
}

#[test]
#[ignore = "needs sshd"]
fn an_edit_to_its_own_checkout_during_the_run_reaches_no_row() {
    for workdir in ["own", "shared"] {
        let (sandbox, _server) = study_and_host(&STUDY);
        let run = start(&sandbox, &format!("--set workdir={workdir} --set inputs=offset.csv"));
        wait_for_lines(&sandbox, "starts", 1);
        sandbox.write("far/study/offset.csv", "9");
        sandbox.write("go", "");
        run.finish().exits(0);
        assert_eq!(column(&sandbox.table("home/out", "results"), "y"), json!([15, 25]), "{workdir}");
    }
}

#[test]
#[ignore = "needs sshd"]
fn the_run_says_which_files_and_variables_it_lacks() {
    let (sandbox, _server) = study_and_host(&[]);
    sandbox.write("home/study/local.settings", "");
    sandbox.write("go", "");
    start(&sandbox, "")
        .finish()
        .exits(0)
        .says("lacks local.settings")
        .says("does not have your value of PRECISION");
}
