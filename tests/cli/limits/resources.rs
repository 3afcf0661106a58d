//! CPUs, GPUs, slots and limits, point by point. The devices are only names.

use serde_json::{Value, json};

use crate::harness::{Sandbox, column, shell_sweep, status, wait_for_lines, wait_until};

const THREADS: &str = r#"echo "{\"omp\": $OMP_NUM_THREADS}""#;

#[test]
fn cpus_come_from_a_case_or_a_parameter() {
    for rest in [
        json!({"cases": [{"threads": 1, "cpus": 1}, {"threads": 2, "cpus": 2}]}),
        json!({"cases": [{"threads": 1}, {"threads": 2, "cpus": "{threads}"}]}),
        json!({"parameters": {"threads": [1, 2]}, "cpus": "{threads}"}),
    ] {
        let sandbox = Sandbox::with_sweep(&shell_sweep(THREADS, &["{threads}"], rest));
        sandbox.run("run sweep.yaml --out out --slots 1").exits(2).says("needs 2 cpus");
        sandbox.run("run sweep.yaml --out out --slots 2").exits(0);
        assert_eq!(column(&sandbox.rows(), "omp"), json!([1, 2]));
        sandbox.run("run sweep.yaml --out out --slots 3 --set cpus=3").exits(0);
        assert_eq!(column(&sandbox.rows(), "omp"), json!([3, 3]));
    }
}

#[test]
fn a_parameter_that_is_only_called_gpus_stays_one_with_a_warning() {
    let sandbox = Sandbox::with_sweep(&shell_sweep(THREADS, &["{gpus}"], json!({"cases": [{"gpus": 8}]})));
    sandbox.run("run sweep.yaml --out out --gpus none").exits(0).says("`gpus` is only a parameter here");
}

#[test]
fn limits_come_from_a_case_or_a_parameter() {
    let cases = json!([{"pause": 600}, {"pause": 601, "t": 1000, "limits": {"time": 0.1}}, {"pause": 0.5, "t": 900_000}]);
    let rest = json!({"parameters": {"t": 100}, "limits": {"time": "{t}ms"}, "cases": cases});
    let sandbox = Sandbox::with_sweep(&shell_sweep("sleep $1", &["{pause}"], rest));
    sandbox.run("run sweep.yaml --out out").exits(0);
    assert_eq!(column(&sandbox.rows(), "status"), json!(["timeout", "timeout", "ok"]));
    sandbox.run("plan sweep.yaml --out out --set limits.time=0.5").exits(0).says("2 new");
}

/// Each trial holds a folder for each of its names while it runs, and fails if another trial has one of them.
fn exclusive(names: &str, rest: Value) -> Sandbox {
    let script = format!(
        r#"names=$(echo "{names}" | tr , ' '); for name in $names; do mkdir "held-$name" || exit 1; done; echo $1 >> starts
           until test -e go; do sleep 0.02; done; sleep 0.05
           for name in $names; do rmdir "held-$name"; done; echo "{{\"names\": \"$names\"}}""#
    );
    Sandbox::with_sweep(&shell_sweep(&script, &["{seed}", "{slot}"], rest))
}

#[test]
fn running_trials_have_different_slots_counted_from_0() {
    let sandbox = exclusive("$2", json!({"seeds": 12}));
    let run = sandbox.start("run sweep.yaml --out out --slots 3");
    wait_for_lines(&sandbox, "starts", 3);
    sandbox.write("go", "");
    run.finish().exits(0);
    let slots: std::collections::BTreeSet<_> =
        sandbox.rows().iter().map(|row| row["names"].to_string()).collect();
    assert_eq!(Vec::from_iter(slots), [r#""0""#, r#""1""#, r#""2""#]);
}

#[test]
fn no_two_running_trials_share_a_device_even_on_two_workers_of_one_machine() {
    let sandbox = exclusive(
        "$CUDA_VISIBLE_DEVICES",
        json!({"seeds": 5, "parameters": {"n": [1, 2, 0]}, "gpus": "{n}"}),
    );
    let coordinator = sandbox.serve();
    let mut by_variable = sandbox.command("worker --join out --slots 4");
    let workers = [
        sandbox.start("worker --join out --slots 4 --gpus a,b,c"),
        sandbox.spawn(by_variable.env("CUDA_VISIBLE_DEVICES", "a, b,c")),
    ];
    wait_until("both have joined", || status(&sandbox)["workers"].as_array().unwrap().len() == 2);
    sandbox.write("go", "");
    coordinator.finish().exits(0);
    for worker in workers {
        worker.finish().exits(0);
    }
    for row in sandbox.rows() {
        let names: Vec<&str> = row["names"].as_str().unwrap().split_whitespace().collect();
        assert!(
            row["n"] == names.len() && names.iter().all(|name| ["a", "b", "c"].contains(name)),
            "{row:?}"
        );
    }
}

#[test]
fn a_large_trial_is_not_starved_by_small_ones() {
    let rest = json!({"seeds": 10, "cases": [{"cpus": 1}, {"cpus": 2}]});
    let sandbox = Sandbox::with_sweep(&shell_sweep("echo $OMP_NUM_THREADS >> starts", &[], rest));
    sandbox.run("run sweep.yaml --out out --slots 2").exits(0);
    assert_eq!(sandbox.read("starts"), "1\n2\n".repeat(10));
}

#[test]
fn more_gpus_than_any_worker_has_is_refused_or_said() {
    let sandbox = Sandbox::with_sweep(&shell_sweep(":", &[], json!({"gpus": 2})));
    sandbox
        .run("run sweep.yaml --out out --gpus 0")
        .exits(2)
        .says("needs 2 GPUs for a trial, but the run has 1");
    sandbox.run("run sweep.yaml --out out --gpus 0,0").exits(2).says("twice");
    sandbox.run("run sweep.yaml --slurm --dry-run").exits(0).says("#SBATCH --gres=gpu:2\n");
    sandbox.run("run sweep.yaml --slurm --dry-run --set slurm.gpus=1").exits(2).says("raise `slurm.gpus`");
    let own_request = sandbox.run("run sweep.yaml --slurm --dry-run --sbatch-arg=--gres=gpu:a100:2").exits(0);
    assert_eq!(own_request.stdout.matches("--gres").count(), 1);
    let (coordinator, _small) = (sandbox.serve(), sandbox.start("worker --join out --gpus 0"));
    wait_until("the run says so", || coordinator.errors().contains("Some trials need a worker with 2 GPUs"));
}

#[test]
fn in_a_batch_job_a_worker_hands_out_only_the_jobs_devices_and_makes_no_cgroup() {
    let sandbox = exclusive("$CUDA_VISIBLE_DEVICES", json!({"gpus": 2}));
    sandbox.write("go", "");
    let coordinator = sandbox.serve();
    let job = [("SLURM_JOB_ID", "7"), ("SLURM_JOB_END_TIME", "9999999999"), ("CUDA_VISIBLE_DEVICES", "2,3")];
    let worker = |flags: &str| {
        sandbox.spawn(sandbox.command(&format!("worker --join out {flags}")).envs(job)).finish()
    };
    worker("--gpus 0,2").exits(2).says("this batch job has only `2,3`");
    worker("").exits(0);
    coordinator.finish().exits(0);
    assert_eq!(sandbox.rows()[0]["names"], "2 3");
    // It has made no cgroup that Slurm might have to leave on the node.
    assert_eq!(sandbox.rows()[0]["accounting"], "proc");
}

#[test]
fn every_points_first_seed_starts_before_any_second_and_the_first_few_cover_the_grid() {
    let rest = json!({"seeds": 2, "parameters": {"model": ["a", "b", "c"], "rate": [1, 2]}});
    let sandbox =
        Sandbox::with_sweep(&shell_sweep("echo $1 $2 $3 >> order", &["{model}", "{rate}", "{seed}"], rest));
    sandbox.run("run sweep.yaml --out out --slots 1").exits(0);
    let order = sandbox.read("order");
    let lines: Vec<&str> = order.lines().collect();
    assert!(lines.len() == 12 && lines[..6].iter().all(|line| line.ends_with('0')), "{order}");
    assert!(["a", "b", "c", "1", "2"].iter().all(|value| lines[..3].concat().contains(value)), "{order}");
}

#[test]
fn trials_with_half_a_gpu_run_two_at_once_on_one_device() {
    let script = r#"echo >> starts; until test -e go; do sleep 0.02; done
        echo "{\"seen\": \"$CUDA_VISIBLE_DEVICES $HIP_VISIBLE_DEVICES $CUDA_DEVICE_ORDER\"}""#;
    let sandbox = Sandbox::with_sweep(&shell_sweep(script, &[], json!({"gpus": 0.5, "seeds": 3})));
    let run = sandbox.start("run sweep.yaml --out out --gpus 0 --slots 3");
    wait_for_lines(&sandbox, "starts", 2);
    assert_eq!(status(&sandbox)["waiting"], json!(["1 waiting for a free GPU"]));
    sandbox.write("go", "");
    run.finish().exits(0);
    assert_eq!(column(&sandbox.rows(), "seen"), Value::from(["0 0 PCI_BUS_ID"; 3]));
    sandbox.run("run sweep.yaml --slurm --dry-run").exits(0).says("#SBATCH --gres=gpu:1\n");
    sandbox.run("plan sweep.yaml --set gpus=1.5").exits(2).says("a share of one device such as 0.5");
}

#[test]
fn a_trial_has_the_shells_limit_on_open_files() {
    let sandbox = Sandbox::with_sweep(&shell_sweep(r#"echo "{\"files\": $(ulimit -Sn)}""#, &[], json!({})));
    let line = concat!("ulimit -Sn 777; ", env!("CARGO_BIN_EXE_cutsweep"), " run sweep.yaml --out out");
    sandbox.spawn(std::process::Command::new("sh").args(["-c", line])).finish().exits(0);
    assert_eq!(sandbox.rows()[0]["files"], 777);
}
