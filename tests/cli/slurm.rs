//! `--slurm`, against the real cluster of `scripts/test-cluster`.

use std::collections::BTreeSet;
use std::process::Command;
use std::sync::{Mutex, MutexGuard, PoisonError};

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::commands::status;
use crate::faults::{assert_undisturbed, gated, wait_for_lines};
use crate::harness::{Sandbox, column, wait_until};
use crate::own_programs::shell_sweep;

const RUN: &str = "run sweep.yaml --out out --slurm --listen 127.0.0.1";

fn slurm(line: &str) -> String {
    let mut words = line.split(' ');
    let output = Command::new(words.next().unwrap()).args(words).output().unwrap();
    assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

fn queue() -> Vec<String> {
    slurm("squeue --noheader --format=%A --sort=i").lines().map(String::from).collect()
}

/// The cluster, idle and for one test alone.
fn cluster() -> MutexGuard<'static, ()> {
    static TURN: Mutex<()> = Mutex::new(());
    let turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    assert!(std::env::var_os("SLURM_CONF").is_some(), "run this under scripts/test-cluster");
    assert!(
        slurm("scontrol show config")
            .lines()
            .any(|line| line.starts_with("ClusterName") && line.ends_with("= cutsweep")),
        "not the test cluster"
    );
    slurm("scancel --partition=test");
    // This fails for a node that is up, or has come back by itself.
    for node in ["NodeName=left", "NodeName=right"] {
        Command::new("scontrol").args(["update", node, "State=RESUME"]).output().unwrap();
    }
    wait_until("both nodes are idle", || {
        slurm("sinfo --noheader --Node --format=%T") == "idle\nidle\n" && queue().is_empty()
    });
    turn
}

/// The host and job of each worker that is running a trial.
fn busy_workers(sandbox: &Sandbox) -> Vec<(String, u64)> {
    let status =
        if sandbox.path("out/access.json").exists() { status(sandbox) } else { json!({"workers": []}) };
    let busy = status["workers"].as_array().unwrap().iter().filter(|worker| worker["running"] != 0);
    busy.map(|worker| (worker["host"].as_str().unwrap().to_owned(), worker["slurm_job"].as_u64().unwrap()))
        .collect()
}

#[test]
fn a_dry_run_prints_the_script_and_keeps_text_as_text() {
    let sandbox = Sandbox::with_sweep(&shell_sweep(
        ":",
        &[],
        json!({"slurm": {"partition": "a", "walltime": "4h", "memory": "1GiB", "args": ["--comment=$(x) \"y\""]}}),
    ));
    let mut command = sandbox.command("run sweep.yaml --slurm --dry-run --partition b --cpus 8");
    let script = sandbox
        .spawn(command.args(["--setup", "module load python", "--out", "it's $(out)"]))
        .finish()
        .exits(0)
        .stdout;
    for line in [
        "#SBATCH --partition=b",
        "#SBATCH --time=240",
        "#SBATCH --mem=1024M",
        "#SBATCH --cpus-per-task=8",
        "#SBATCH --no-requeue",
        r#"#SBATCH "--comment=$(x) \"y\"""#,
        "module load python",
    ] {
        assert!(script.lines().any(|own| own == line), "{line} is not in:\n{script}");
    }
    assert!(
        script.ends_with("/it'\\''s $(out)/access.json'\n") && !sandbox.path("it's $(out)").exists(),
        "{script}"
    );
}

#[test]
fn a_trial_that_can_never_fit_is_refused_up_front() {
    let sandbox = Sandbox::with_sweep(&shell_sweep(":", &[], json!({"limits": {"time": "2m"}, "cpus": 2})));
    sandbox.run("run sweep.yaml --slurm --dry-run --walltime 2").exits(2).says("room for 1m 39s");
    sandbox.run("run sweep.yaml --slurm --dry-run --cpus 1").exits(2).says("needs 2 cpus");
    sandbox.run("run sweep.yaml --slurm --dry-run --walltime 2 --set limits.time=90s").exits(0);
    sandbox.run("run sweep.yaml --slurm --dry-run --walltime UNLIMITED").exits(0).says("--time=UNLIMITED");
}

#[test]
#[ignore = "needs Slurm"]
fn a_search_survives_a_cancelled_job_and_a_failed_node() {
    let _cluster = cluster();
    let stranger = slurm("sbatch --parsable --hold --output=/dev/null --wrap=true").trim().to_owned();
    let sandbox = Sandbox::with_sweep(
        "pipeline: bnb\nseeds: 40\nparameters: {n: 20, m: 25, simplex: highs, verify: false}\nlimits: {attempts: 1}",
    );
    let run = sandbox.start(&format!("{RUN} --cpus 2 --max-jobs 2"));
    let mut workers = Vec::new();
    wait_until("both nodes have results and are busy", || {
        workers = busy_workers(&sandbox);
        workers.len() == 2
            && sandbox.rows().iter().filter_map(|row| row["host"].as_str()).collect::<BTreeSet<_>>().len()
                == 2
    });
    slurm(&format!("scancel {}", workers[0].1));
    slurm(&format!("scontrol update NodeName={} State=DOWN Reason=test", workers[1].0));
    run.finish().exits(0).says("40 ok");
    let state = |job: u64| slurm(&format!("squeue --noheader --states=all --format=%T --jobs={job}"));
    wait_until("Slurm has seen both jobs end", || {
        [state(workers[0].1), state(workers[1].1)] == ["CANCELLED\n", "NODE_FAIL\n"]
    });

    let rows = sandbox.rows();
    assert_eq!(column(&rows, "seed"), Value::from_iter(0..40));
    assert!(rows.iter().all(|row| row["attempts"] == 1 && row["outcome"] == "optimal"));
    assert!(
        rows.iter().any(|row| sandbox
            .run(&format!("logs out {}", row["trial_id"].as_str().unwrap()))
            .stdout
            .contains("its worker")),
        "a trial was interrupted"
    );
    assert_eq!(queue(), [stranger]);
    sandbox.assert_no_process_is_left();
}

#[test]
#[ignore = "needs Slurm"]
fn a_restarted_coordinator_finds_its_jobs_and_submits_no_doubles() {
    let _cluster = cluster();
    let sandbox = gated();
    let arguments = format!("{RUN} --cpus 2 --max-jobs 3 --walltime 1-00:00:00");
    let first = sandbox.start(&arguments);
    wait_for_lines(&sandbox, "starts", 4);
    wait_until("a third job waits", || sandbox.run("status out").stdout.contains("Resources"));
    let jobs = queue();
    first.signal(Signal::KILL);
    first.finish();

    let second = sandbox.start(&arguments);
    wait_until("the workers are back", || {
        busy_workers(&sandbox).len() == 2
            && status(&sandbox)["waiting"] == json!(["4 waiting for a free slot"])
    });
    assert_eq!((queue(), status(&sandbox)["jobs"].as_array().unwrap().len()), (jobs, 3));
    sandbox.write("go", "");
    second.finish().exits(0);
    assert_eq!((queue().len(), sandbox.read("starts").lines().count()), (0, 8));
    assert_undisturbed(&sandbox);
}

#[test]
#[ignore = "needs Slurm"]
fn what_slurm_refuses_ends_the_run_with_its_message() {
    let _cluster = cluster();
    let sandbox = gated();
    sandbox.run(&format!("{RUN} --partition nowhere")).exits(1).says("Invalid partition name specified");
    // Slurm gives `PartitionConfig` at first, and `PartitionTimeLimit` once it has tried to schedule the job.
    sandbox
        .run(&format!("{RUN} --walltime 3-0"))
        .exits(1)
        .says("can never start; Slurm's reason is Partition");
    assert!(queue().is_empty());
}

#[test]
#[ignore = "needs Slurm"]
fn jobs_that_die_early_show_their_output_and_submissions_pause() {
    let _cluster = cluster();
    let sandbox = gated();
    let mut command = sandbox.command("run sweep.yaml --slurm --listen 127.0.0.1 --max-jobs 1");
    let run =
        sandbox.spawn(command.args(["--setup", "no-such-module load", "--out", "it's 5%j \"$(x)\" #1"]));
    wait_until("submissions pause", || run.errors().contains("submissions pause"));
    run.signal(Signal::INT);
    let output = run.finish().exits(130);
    assert_eq!(output.stderr.matches("no-such-module: command not found").count(), 3, "{}", output.stderr);
    assert!(queue().is_empty());
}

#[test]
#[ignore = "needs Slurm"]
fn a_trial_that_kills_its_jobs_worker_is_charged() {
    let _cluster = cluster();
    let sandbox =
        Sandbox::with_sweep(&shell_sweep("sleep 1; kill -9 $PPID", &[], json!({"limits": {"attempts": 2}})));
    sandbox.run(RUN).exits(1).says("1 crashed");
    assert_eq!(sandbox.rows()[0]["attempts"], 2);
}

#[test]
#[ignore = "needs Slurm"]
fn workers_started_by_hand_know_their_slots_and_walltime() {
    let _cluster = cluster();
    let sandbox = Sandbox::with_sweep(&shell_sweep(":", &[], json!({"limits": {"time": "5m"}})));
    let coordinator = sandbox.serve();
    let worker = format!("{} worker --join out", env!("CARGO_BIN_EXE_cutsweep"));
    sandbox
        .spawn(Command::new("sbatch").args(["--array=1-2", "--time=2", "--wrap", &worker]))
        .finish()
        .exits(0);
    wait_until("both have joined", || status(&sandbox)["workers"].as_array().unwrap().len() == 2);
    assert_eq!(status(&sandbox)["waiting"], json!(["1 waiting for a worker with enough walltime left"]));
    assert_eq!(status(&sandbox)["workers"][0]["slots"], 1);
    sandbox.spawn(Command::new("srun").arg("--time=10").args(worker.split(' '))).finish().exits(0);
    coordinator.finish().exits(0);
    wait_until("the array has ended", || queue().is_empty());
}

#[test]
#[ignore = "needs Slurm"]
fn two_jobs_on_one_node_each_hand_out_their_own_gpu() {
    let _cluster = cluster();
    let script = r#"echo >> starts; until test -e go; do sleep 0.02; done
                    echo "{\"device\": \"$CUDA_VISIBLE_DEVICES\", \"of_job\": \"$SLURM_JOB_GPUS\"}""#;
    let sandbox = Sandbox::with_sweep(&shell_sweep(script, &[], json!({"gpus": 1, "seeds": 2})));
    let run = sandbox.start(&format!("{RUN} --sbatch-arg=--nodelist=left"));
    wait_for_lines(&sandbox, "starts", 2);
    sandbox.write("go", "");
    run.finish().exits(0);
    let rows = sandbox.rows();
    assert_eq!(column(&rows, "device"), column(&rows, "of_job"));
    assert_ne!(rows[0]["device"], rows[1]["device"]);
}
