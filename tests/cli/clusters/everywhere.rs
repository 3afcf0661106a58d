//! One sweep in every way that there is to run it.

use std::process::Command;

use serde_json::{Value, json};

use super::batch::{grid_engine, grid_jobs};
use super::cluster::Cluster;
use super::sshd::start_sshd;
use crate::harness::{Sandbox, trial_file, wait_for_lines};

const SWEEP: &str = "pipeline: command\ncommand: [sh, job.sh, '{x}', '{trial_dir}']\nparameters: {x: [1, 2, 3]}\n\
    env: {API_KEY: sk-of-the-sweep-1}\nbatch: {system: sge, max_jobs: 2}\nslurm: {max_jobs: 2}";
const JOB: &str = r#"echo $SHELL_TOKEN >> $SANDBOX/starts; until test -e $SANDBOX/go; do sleep 0.02; done
    mkdir models; echo "weights $1" > models/last; echo $(($1 * $(cat data.csv))) > $2/product
    echo "{\"y\": $(cat $2/product), \"key_length\": ${#API_KEY}}""#;
const SECRETS: [&str; 2] = ["sk-of-the-sweep-1", "tk-of-the-shell-2"];

fn printed(line: &str) -> String {
    String::from_utf8_lossy(&Command::new("sh").args(["-c", line]).output().unwrap().stdout).into_owned()
}

/// The rows with their files. `look` gives what other users can see of the jobs while they run.
fn outcome(flags: &str, look: impl Fn() -> String) -> Vec<Value> {
    let sandbox = Sandbox::with_files(&[("sweep.yaml", SWEEP), ("job.sh", JOB), ("data.csv", "7")]);
    let is_over_ssh = flags.contains("--hosts");
    let _server = is_over_ssh.then(|| start_sshd(&sandbox));
    let mut command = sandbox.command(&format!("run sweep.yaml --out out {flags}"));
    let run = sandbox.spawn(command.env("CUTSWEEP_SSH", "ssh -F ssh_config").env("SHELL_TOKEN", SECRETS[1]));
    wait_for_lines(&sandbox, "starts", 1);
    let visible = look() + &printed("cat /proc/[0-9]*/cmdline");
    assert!(!SECRETS.iter().any(|secret| visible.contains(secret)), "{flags}: {visible}");
    assert_eq!(sandbox.read("starts").contains(SECRETS[1]), !is_over_ssh, "{flags}");
    sandbox.write("go", "");
    run.finish().exits(0);
    let files = |row| ["models/last", "product"].map(|name| sandbox.read(&trial_file(row, name)));
    sandbox
        .rows()
        .iter()
        .map(|row| json!([row["trial_id"], row["x"], row["y"], row["key_length"], row["code"], files(row)]))
        .collect()
}

#[test]
#[ignore = "needs sshd, Slurm and Grid Engine"]
fn a_sweep_gives_the_same_rows_and_files_everywhere_and_no_job_shows_a_secret() {
    let on_laptop = outcome("--slots 2", String::new);
    assert_eq!((&on_laptop[2][2], &on_laptop[2][5]), (&json!(21), &json!(["weights 3\n", "21\n"])));
    assert_eq!(outcome("--hosts a:2", String::new), on_laptop);

    let (cluster, _grid) = (Cluster::real(), grid_engine());
    let of_slurm = || {
        let seen = printed(&format!(
            "scontrol show job --details; scontrol write batch_script {} -",
            cluster.queue()[0]
        ));
        assert!(seen.contains("JobName=cutsweep") && seen.contains("#SBATCH"), "{seen}");
        seen
    };
    assert_eq!(outcome("--slurm --listen 127.0.0.1", of_slurm), on_laptop);
    let of_grid_engine = || {
        let seen = printed(&format!(
            "qstat -j {}; cat $SGE_ROOT/qmaster/job_scripts/* $SGE_ROOT/execd/*/job_scripts/*",
            grid_jobs()[0]
        ));
        assert!(seen.contains("job_name:") && seen.contains("#$ -N"), "{seen}");
        seen
    };
    assert_eq!(outcome("--batch --listen 127.0.0.1", of_grid_engine), on_laptop);
}
