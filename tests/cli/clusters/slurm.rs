//! `--slurm`. `make test` runs each scenario against a fake Slurm, and CI also against a real one.

use std::collections::BTreeSet;
use std::process::Command;

use rustix::process::Signal;
use serde_json::{Value, json};

use super::cluster::Cluster;
use crate::harness::{
    Sandbox, assert_undisturbed, column, gated, shell_sweep, status, trial_file, wait_for_lines, wait_until,
};

const RUN: &str = "run sweep.yaml --out out --slurm --listen 127.0.0.1";

/// The host and job of each worker that is running a trial.
fn busy_workers(sandbox: &Sandbox) -> Vec<(String, u64)> {
    let status =
        if sandbox.path("out/access.json").exists() { status(sandbox) } else { json!({"workers": []}) };
    let busy = status["workers"].as_array().unwrap().iter().filter(|worker| worker["running"] != 0);
    busy.map(|worker| {
        (worker["host"].as_str().unwrap().to_owned(), worker["job"].as_str().unwrap().parse().unwrap())
    })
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

fn a_search_survives_a_cancelled_job_and_a_failed_node(cluster: Cluster) {
    let stranger = cluster.run("sbatch --parsable --hold --output=/dev/null --wrap=true").trim().to_owned();
    let sandbox = cluster.reachable_from(Sandbox::with_sweep(
        "pipeline: bnb\nseeds: 40\nparameters: {n: 20, m: 25, simplex: highs, verify: false}\nlimits: {attempts: 1}",
    ));
    let run = sandbox.start(&format!("{RUN} --cpus 2 --max-jobs 2"));
    let mut workers = Vec::new();
    wait_until("both nodes have results and are busy", || {
        workers = busy_workers(&sandbox);
        workers.len() == 2
            && sandbox.rows().iter().filter_map(|row| row["host"].as_str()).collect::<BTreeSet<_>>().len()
                == 2
    });
    cluster.run(&format!("scancel {}", workers[0].1));
    cluster.run(&format!("scontrol update NodeName={} State=DOWN Reason=test", workers[1].0));
    run.finish().exits(0).says("40 ok");
    let state = |job: u64| cluster.run(&format!("squeue --noheader --states=all --format=%T --jobs={job}"));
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
    assert_eq!(cluster.queue(), [stranger]);
    sandbox.assert_no_process_is_left();
}

fn a_restarted_coordinator_finds_its_jobs_and_submits_no_doubles(cluster: Cluster) {
    let sandbox = cluster.reachable_from(gated());
    let arguments = format!("{RUN} --cpus 2 --max-jobs 3 --walltime 1-00:00:00");
    let first = sandbox.start(&arguments);
    wait_for_lines(&sandbox, "starts", 4);
    wait_until("a third job waits", || sandbox.run("status out").stdout.contains("Resources"));
    let jobs = cluster.queue();
    first.signal(Signal::KILL);
    first.finish();

    let second = sandbox.start(&arguments);
    wait_until("the workers are back", || {
        busy_workers(&sandbox).len() == 2
            && status(&sandbox)["waiting"] == json!(["4 waiting for a free slot"])
    });
    // The workers can be back before the coordinator has first asked Slurm.
    wait_until("the jobs are found", || status(&sandbox)["jobs"] != json!([]));
    assert_eq!((cluster.queue(), status(&sandbox)["jobs"].as_array().unwrap().len()), (jobs, 3));
    sandbox.write("go", "");
    second.finish().exits(0);
    assert_eq!((cluster.queue().len(), sandbox.read("starts").lines().count()), (0, 8));
    assert_undisturbed(&sandbox);
}

fn each_trial_has_its_own_folder_and_the_code_from_the_runs_start(cluster: Cluster) {
    let job = r#"echo $1 > model; echo >> $SANDBOX/starts; until test -e $SANDBOX/go; do sleep 0.02; done
                 . ./sizes.sh; echo "{\"y\": $((K * $(cat model)))}""#;
    let sweep = "{pipeline: command, command: [sh, job.sh, '{x}'], parameters: {x: [1, 2, 3, 4, 5]}}";
    let sandbox = cluster.reachable_from(Sandbox::with_files(&[
        ("sweep.yaml", sweep),
        ("job.sh", job),
        ("sizes.sh", "K=10"),
    ]));
    let run = sandbox.start(&format!("{RUN} --cpus 2 --max-jobs 2"));
    wait_for_lines(&sandbox, "starts", 2);
    sandbox.write("sizes.sh", "K=30");
    sandbox.write("go", "");
    run.finish().exits(0);
    let rows = sandbox.rows();
    assert_eq!(column(&rows, "y"), json!([10, 20, 30, 40, 50]));
    for row in &rows {
        assert_eq!(sandbox.read(&trial_file(row, "model")), format!("{}\n", row["x"]));
    }
}

fn what_slurm_refuses_ends_the_run_with_its_message(cluster: Cluster) {
    let sandbox = cluster.reachable_from(gated());
    sandbox.run(&format!("{RUN} --partition nowhere")).exits(1).says("Invalid partition name specified");
    // Slurm gives `PartitionConfig` at first, and `PartitionTimeLimit` once it has tried to schedule the job.
    sandbox
        .run(&format!("{RUN} --walltime 3-0"))
        .exits(1)
        .says("can never start; Slurm's reason is Partition");
    sandbox
        .run(&format!("{RUN} --partition small"))
        .exits(1)
        .says("can never start; Slurm's reason is Partition");
    assert!(cluster.queue().is_empty());
}

fn jobs_that_die_early_show_their_output_and_submissions_pause(cluster: Cluster) {
    let sandbox = cluster.reachable_from(gated());
    let mut command = sandbox.command("run sweep.yaml --slurm --listen 127.0.0.1 --max-jobs 1");
    let run =
        sandbox.spawn(command.args(["--setup", "no-such-module load", "--out", "it's 5%j \"$(x)\" #1"]));
    wait_until("submissions pause", || run.errors().contains("submissions pause"));
    run.signal(Signal::INT);
    let output = run.finish().exits(130);
    // A line of progress, which starts with the time, may repeat the last job's output.
    let notices = output.stderr.lines().filter(|line| !line.starts_with('['));
    assert_eq!(
        notices.filter(|line| line.ends_with("no-such-module: command not found")).count(),
        3,
        "{}",
        output.stderr
    );
    assert!(cluster.queue().is_empty());
}

fn a_trial_that_kills_its_jobs_worker_is_charged(cluster: Cluster) {
    let sandbox = cluster.reachable_from(Sandbox::with_sweep(&shell_sweep(
        "sleep 1; kill -9 $PPID",
        &[],
        json!({"limits": {"attempts": 2}}),
    )));
    sandbox.run(RUN).exits(1).says("1 crashed");
    assert_eq!(sandbox.rows()[0]["attempts"], 2);
}

fn workers_started_by_hand_know_their_slots_and_walltime(cluster: Cluster) {
    let sandbox = cluster.reachable_from(Sandbox::with_sweep(&shell_sweep(
        ":",
        &[],
        json!({"limits": {"time": "5m"}}),
    )));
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
    wait_until("the array has ended", || cluster.queue().is_empty());
}

fn two_jobs_on_one_node_each_hand_out_their_own_gpu(cluster: Cluster) {
    let script = r#"echo >> starts; until test -e go; do sleep 0.02; done
                    echo "{\"device\": \"$CUDA_VISIBLE_DEVICES\", \"of_job\": \"$SLURM_JOB_GPUS\"}""#;
    let sandbox = cluster.reachable_from(Sandbox::with_sweep(&shell_sweep(
        script,
        &[],
        json!({"gpus": 1, "seeds": 2}),
    )));
    let run = sandbox.start(&format!("{RUN} --sbatch-arg=--nodelist=left"));
    wait_for_lines(&sandbox, "starts", 2);
    sandbox.write("go", "");
    run.finish().exits(0);
    let rows = sandbox.rows();
    assert_eq!(column(&rows, "device"), column(&rows, "of_job"));
    assert_ne!(rows[0]["device"], rows[1]["device"]);
}

/// The manual's line that starts so, with the test's binary and folder.
fn recipe(start: &str) -> Command {
    let manual = include_str!("../../../docs/clusters.md");
    let line = manual.lines().find(|line| line.starts_with(start)).unwrap();
    let line =
        line.replace("runs/study", "out").replace("cutsweep ", concat!(env!("CARGO_BIN_EXE_cutsweep"), " "));
    let fitted = line
        .replace("1-20", "1-1")
        .replace("--ntasks 8", "--ntasks 2")
        .replace("task 8", "task 2")
        .replace("task 4", "task 1");
    let mut shell = Command::new("sh");
    shell.args(["-c", &fitted]);
    shell
}

/// Trials that wait for `go`, and for which one lost attempt would be the last.
fn fragile() -> Sandbox {
    let script = "echo >> starts; until test -e go; do sleep 0.02; done";
    Sandbox::with_sweep(&shell_sweep(script, &[], json!({"seeds": 2, "limits": {"attempts": 1}})))
}

fn the_manuals_array_hands_its_trials_back_when_warned_preempted_or_cancelled(cluster: Cluster) {
    let sandbox = cluster.reachable_from(fragile());
    let coordinator = sandbox.serve();
    sandbox.spawn(&mut recipe("sbatch --array")).finish().exits(0);
    wait_for_lines(&sandbox, "starts", 2);
    cluster.run(&format!("scancel --batch --signal=USR1 {}", cluster.queue()[0]));
    wait_until("the job has ended", || cluster.queue().is_empty());

    sandbox.spawn(&mut recipe("sbatch --array")).finish().exits(0);
    wait_for_lines(&sandbox, "starts", 4);
    let job = cluster.queue().remove(0);
    cluster.run("srun --partition=urgent --nodes=2 --exclusive true");
    wait_until("it is requeued", || {
        cluster.run(&format!("squeue --noheader --format=%T --jobs={job}")) == "PENDING\n"
    });
    // Slurm would hold it back for two minutes.
    cluster.run(&format!("scontrol update JobId={job} StartTime=now"));
    wait_for_lines(&sandbox, "starts", 6);
    cluster.run(&format!("scancel {job}"));
    wait_until("the job has ended", || cluster.queue().is_empty());

    sandbox.write("go", "");
    sandbox.spawn(&mut recipe("srun")).finish().exits(0);
    coordinator.finish().exits(0).says("2 ok");
}

fn a_suspended_job_says_so_and_a_preempted_one_is_replaced(cluster: Cluster) {
    let sandbox = cluster.reachable_from(fragile());
    let run = sandbox.start(&format!("{RUN} --cpus 2 --max-jobs 1 --set limits.patience=1h"));
    wait_for_lines(&sandbox, "starts", 2);
    let job = cluster.queue().remove(0);
    cluster.run(&format!("scontrol suspend {job}"));
    wait_until("the status says why", || {
        sandbox.run("status out").stdout.contains("1 Slurm job is SUSPENDED")
    });
    cluster.run(&format!("scontrol resume {job}"));
    wait_until("the worker is back", || status(&sandbox)["waiting"] == json!([]));
    assert_eq!(sandbox.read("starts").lines().count(), 2);

    cluster.run("srun --partition=urgent --nodes=2 --exclusive true");
    wait_for_lines(&sandbox, "starts", 4);
    sandbox.write("go", "");
    run.finish().exits(0).says("2 ok");
    assert!(cluster.queue().is_empty());
}

#[test]
#[ignore = "needs Slurm"]
fn at_the_end_of_its_walltime_a_job_leaves_in_good_order_and_another_takes_over() {
    let cluster = Cluster::real();
    // The first trial uses up part of the minute, so the second has not had a whole walltime.
    let script = "echo $SLURM_JOB_ID >> starts; case $(wc -l < starts) in 1) sleep 10;; 2) sleep 600;; esac";
    let sandbox = cluster.reachable_from(Sandbox::with_sweep(&shell_sweep(
        script,
        &[],
        json!({"seeds": 2, "limits": {"attempts": 1}}),
    )));
    sandbox.run(&format!("{RUN} --max-jobs 1 --walltime 1")).exits(0).says("2 ok");
    let starts = sandbox.read("starts");
    let jobs: Vec<&str> = starts.lines().collect();
    assert!(jobs.len() == 3 && jobs[0] == jobs[1] && jobs[1] != jobs[2], "{jobs:?}");
    assert_eq!(
        cluster.run(&format!("squeue --noheader --states=all --format=%T --jobs={}", jobs[0])),
        "COMPLETED\n"
    );
}

fn jobs_ask_for_their_trials_memory_or_for_as_much_as_a_node_has(cluster: Cluster) {
    for (limit, megabytes) in [("1GiB", 2304), ("5GiB", 5376)] {
        let script = r#"echo "{\"megabytes\": $SLURM_MEM_PER_NODE}""#;
        let sandbox = cluster.reachable_from(Sandbox::with_sweep(&shell_sweep(
            script,
            &[],
            json!({"limits": {"memory": limit}}),
        )));
        let output = sandbox.run(&format!("{RUN} --cpus 2")).exits(0);
        assert_eq!(sandbox.rows()[0]["megabytes"], megabytes);
        assert_eq!(output.stderr.contains("Slurm refuses the 10496 MiB"), limit == "5GiB");
    }
}

fn the_tasks_of_one_srun_share_their_nodes_memory_and_cpus(cluster: Cluster) {
    let sandbox = cluster.reachable_from(fragile());
    let coordinator = sandbox.serve();
    let tasks = concat!("srun ", env!("CARGO_BIN_EXE_cutsweep"), " worker --join out");
    let mut sbatch = Command::new("sbatch");
    sandbox.spawn(sbatch.args(["--nodes=1", "--ntasks=2", "--mem=1000", "--wrap", tasks])).finish().exits(0);
    wait_until("each has joined with half", || {
        sandbox
            .read("out/coordinator.log")
            .matches(&format!("slots=1 gpus=0 memory_bytes={}", 500 << 20))
            .count()
            == 2
    });
    sandbox.write("go", "");
    coordinator.finish().exits(0);
}

#[test]
#[ignore = "needs Slurm and Grid Engine's network"]
fn nodes_that_cannot_reach_the_advertised_address_find_another() {
    let cluster = Cluster::real();
    assert!(std::env::var_os("CUTSWEEP_TEST_GRID").is_some(), "only there is every address on loopback");
    let sandbox = cluster.reachable_from(fragile());
    sandbox.write("go", "");
    sandbox.run("run sweep.yaml --out out --slurm --advertise 127.0.0.1:1").exits(0).says("2 ok");
}

macro_rules! on_both_clusters {
    ($($scenario:ident,)*) => {
        mod fake {
            $(#[test]
            fn $scenario() {
                super::$scenario(super::Cluster::fake());
            })*
        }

        mod real {
            $(#[test]
            #[ignore = "needs Slurm"]
            fn $scenario() {
                super::$scenario(super::Cluster::real());
            })*
        }
    };
}

on_both_clusters! {
    a_search_survives_a_cancelled_job_and_a_failed_node,
    a_restarted_coordinator_finds_its_jobs_and_submits_no_doubles,
    each_trial_has_its_own_folder_and_the_code_from_the_runs_start,
    what_slurm_refuses_ends_the_run_with_its_message,
    jobs_that_die_early_show_their_output_and_submissions_pause,
    a_trial_that_kills_its_jobs_worker_is_charged,
    workers_started_by_hand_know_their_slots_and_walltime,
    two_jobs_on_one_node_each_hand_out_their_own_gpu,
    the_manuals_array_hands_its_trials_back_when_warned_preempted_or_cancelled,
    a_suspended_job_says_so_and_a_preempted_one_is_replaced,
    jobs_ask_for_their_trials_memory_or_for_as_much_as_a_node_has,
    the_tasks_of_one_srun_share_their_nodes_memory_and_cpus,
}
