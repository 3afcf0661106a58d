//! Kills, freezes, cuts and full disks. After each, the rows are those of an undisturbed run.

use std::process::Command;

use rustix::process::{Pid, Signal, kill_process};
use serde_json::{Value, json};

use crate::harness::{
    GATED_TRIALS, Proxy, Sandbox, access, assert_undisturbed, column, freeze, gated, shell_sweep, status,
    wait_for_lines, wait_until,
};

fn starts(sandbox: &Sandbox) -> usize {
    sandbox.read("starts").lines().count()
}

#[test]
fn a_killed_workers_trials_die_with_it_and_run_elsewhere() {
    let sandbox = gated();
    let (coordinator, victim) = (sandbox.serve(), sandbox.worker(2));
    wait_for_lines(&sandbox, "starts", 2);
    victim.signal(Signal::KILL);
    wait_until("only the coordinator is left", || sandbox.survivors().len() == 1);
    sandbox.write("go", "");
    sandbox.worker(2).finish().exits(0);
    coordinator.finish().exits(0).says("was lost");
    assert_eq!(column(&sandbox.rows(), "attempts"), json!([2, 2, 1, 1, 1, 1, 1, 1]));
    assert_undisturbed(&sandbox);
}

#[test]
fn workers_outlive_a_killed_coordinator_and_find_it_on_another_port() {
    let sandbox = gated();
    let (first, workers) = (sandbox.serve(), [sandbox.worker(2), sandbox.worker(1)]);
    wait_for_lines(&sandbox, "starts", 3);
    first.signal(Signal::KILL);
    first.finish();
    let _taken = std::net::TcpListener::bind(access(&sandbox)["address"].as_str().unwrap());
    sandbox.write("go", "");
    wait_for_lines(&sandbox, "ends", 3);
    sandbox.serve().finish().exits(0);
    for worker in workers {
        worker.finish().exits(0);
    }
    assert_eq!(starts(&sandbox), GATED_TRIALS);
    assert_undisturbed(&sandbox);
}

#[test]
fn the_local_worker_hands_its_running_trials_to_the_next_coordinator() {
    let sandbox = gated();
    let first = sandbox.start("run sweep.yaml --out out --slots 2");
    wait_for_lines(&sandbox, "starts", 2);
    sandbox.run("run sweep.yaml --out out").exits(2).says(&format!("process {}", access(&sandbox)["pid"]));
    first.signal(Signal::KILL);
    first.finish();
    let second = sandbox.start("run sweep.yaml --out out --slots 2");
    wait_until("the worker is back", || status(&sandbox)["running"].as_array().unwrap().len() == 2);
    sandbox.write("go", "");
    second.finish().exits(0);
    assert_eq!(starts(&sandbox), GATED_TRIALS);
    assert_undisturbed(&sandbox);
}

#[test]
fn a_frozen_workers_trials_run_elsewhere_and_its_late_results_change_nothing() {
    let sandbox = gated();
    let (coordinator, frozen) = (sandbox.serve(), sandbox.worker(2));
    wait_for_lines(&sandbox, "starts", 2);
    frozen.signal(Signal::STOP);
    sandbox.write("go", "");
    sandbox.worker(2).finish().exits(0);
    coordinator.finish().exits(0).says("fell silent");
    let rows = sandbox.rows();
    frozen.signal(Signal::CONT);
    frozen.finish().exits(0);
    assert_eq!((sandbox.rows(), starts(&sandbox)), (rows, GATED_TRIALS + 2));
    assert_undisturbed(&sandbox);
}

#[test]
fn a_cut_connection_is_mended_and_nothing_runs_twice() {
    let sandbox = gated();
    let coordinator = sandbox.start("run sweep.yaml --out out --slots 0 --set limits.patience=1h");
    wait_until("the coordinator listens", || sandbox.path("out/access.json").exists());
    let mut access = access(&sandbox);
    let proxy = Proxy::to(access["address"].as_str().unwrap());
    access["address"] = proxy.address.clone().into();
    sandbox.write("through-proxy.json", access.to_string());
    let worker = sandbox.start("worker --join through-proxy.json --slots 2");
    wait_for_lines(&sandbox, "starts", 2);
    proxy.cut();
    sandbox.write("go", "");
    coordinator.finish().exits(0);
    worker.finish().exits(0);
    assert_eq!((proxy.connections(), starts(&sandbox)), (2, GATED_TRIALS));
    assert_undisturbed(&sandbox);
}

#[test]
fn a_failing_write_stops_the_run_and_loses_nothing() {
    let sandbox = gated();
    let (coordinator, worker) = (sandbox.serve(), sandbox.worker(2));
    wait_for_lines(&sandbox, "starts", 2);
    // Not one page fits, wherever in the file or its log it goes.
    coordinator.limit_file_size(4096);
    sandbox.write("go", "");
    coordinator.finish().exits(1).says("run.db").says("free space").says("Resume it with");
    assert_eq!(status(&sandbox)["counts"]["ok"], 0);
    sandbox.serve().finish().exits(0);
    worker.finish().exits(0);
    assert_eq!(starts(&sandbox), GATED_TRIALS, "the worker kept what was not stored");
    assert_undisturbed(&sandbox);
}

#[test]
fn a_signal_ends_the_run_with_current_files_and_charges_nothing() {
    for signal in [Signal::INT, Signal::TERM] {
        let sandbox = gated();
        let run = sandbox.start("run sweep.yaml --out out --slots 2");
        wait_for_lines(&sandbox, "starts", 2);
        run.signal(signal);
        run.finish().exits(130).says("Resume with").says("run sweep.yaml --out out --slots 2");
        sandbox.assert_no_process_is_left();
        cutsweep_results::Tables::read(&sandbox.path("out"), &[]).unwrap();
        sandbox.write("go", "");
        sandbox.run("run sweep.yaml --out out").exits(0);
        assert!(sandbox.rows().iter().all(|row| row["attempts"] == 1));
        assert_undisturbed(&sandbox);
    }
}

#[test]
fn a_second_ctrl_c_does_not_wait() {
    let sandbox = gated();
    let (coordinator, frozen) = (sandbox.serve(), sandbox.worker(1));
    wait_for_lines(&sandbox, "starts", 1);
    frozen.signal(Signal::STOP);
    coordinator.signal(Signal::INT);
    wait_until("the first signal has arrived", || coordinator.errors().contains("Stopping"));
    coordinator.signal(Signal::INT);
    assert!(!coordinator.finish().exits(130).stderr.contains("Resume with"));
}

#[test]
fn a_worker_gives_up_on_a_coordinator_that_stays_away() {
    let sandbox = gated();
    let (coordinator, worker) =
        (sandbox.serve(), sandbox.start("worker --join out --slots 1 --give-up-after 1s"));
    wait_for_lines(&sandbox, "starts", 1);
    coordinator.signal(Signal::KILL);
    worker.finish().exits(1).says("gave up after 1s");
    sandbox.assert_no_process_is_left();
}

#[test]
fn a_trial_that_kills_its_worker_crashes_alone() {
    // The other two trials are running when the worker is first killed.
    let script = "if test $1 = 0; then until test -e began1 -a -e began2; do sleep 0.02; done; kill -9 $PPID; sleep 600
                  elif ! test -e began$1; then touch began$1; sleep 600; fi";
    let sandbox = Sandbox::with_sweep(&shell_sweep(
        script,
        &["{seed}"],
        json!({"seeds": 3, "limits": {"attempts": 2}}),
    ));
    sandbox.run("run sweep.yaml --out out --slots 3").exits(1).says("1 crashed");
    assert_eq!(column(&sandbox.rows(), "status"), json!(["crashed", "ok", "ok"]));
    assert_eq!(sandbox.rows()[0]["attempts"], 2);
    sandbox.assert_no_process_is_left();
}

#[test]
fn a_broken_node_is_set_aside() {
    let sandbox = Sandbox::with_sweep(&shell_sweep(
        r#"test -z "$BROKEN" || { echo >> failures; exit 1; }"#,
        &[],
        json!({"seeds": 200}),
    ));
    let coordinator = sandbox.serve();
    let broken = sandbox.spawn(sandbox.command("worker --join out --slots 2").env("BROKEN", "1"));
    wait_for_lines(&sandbox, "failures", 5);
    sandbox.worker(1).finish().exits(0);
    coordinator.finish().exits(0).says("set aside").says("200 ok");
    broken.finish().exits(1).says("fail at once");
    assert!(sandbox.read("failures").len() <= 6);
}

#[test]
fn many_workers_run_each_trial_once() {
    let sandbox = Sandbox::with_sweep(&shell_sweep("echo $1 >> starts", &["{seed}"], json!({"seeds": 400})));
    let coordinator = sandbox.serve();
    let workers: Vec<_> = (0..6).map(|_| sandbox.worker(3)).collect();
    coordinator.finish().exits(0).says("400 ok");
    for worker in workers {
        worker.finish().exits(0);
    }
    let mut seeds: Vec<u32> = sandbox.read("starts").lines().map(|seed| seed.parse().unwrap()).collect();
    seeds.sort_unstable();
    assert!(seeds.into_iter().eq(0..400));
}

#[test]
fn slots_follow_the_affinity_and_slurm() {
    let sandbox = gated();
    let _coordinator = sandbox.serve();
    let allowed = rustix::thread::sched_getaffinity(None).unwrap();
    let cpu = (0..rustix::thread::CpuSet::MAX_CPU).find(|&cpu| allowed.is_set(cpu)).unwrap().to_string();
    let _workers = [
        sandbox.spawn(Command::new("taskset").args([
            "-c",
            &cpu,
            env!("CARGO_BIN_EXE_cutsweep"),
            "worker",
            "--join",
            "out",
        ])),
        sandbox.spawn(sandbox.command("worker --join out").env("SLURM_CPUS_PER_TASK", "1")),
    ];
    wait_until("both have joined", || status(&sandbox)["workers"].as_array().unwrap().len() == 2);
    assert!(status(&sandbox)["workers"].as_array().unwrap().iter().all(|worker| worker["slots"] == 1));
}

#[test]
fn a_newer_or_damaged_store_is_refused_and_left_untouched() {
    let sandbox = gated();
    sandbox.write("go", "");
    sandbox.run("run sweep.yaml --out out").exits(0);
    let path = sandbox.path("out/run.db");
    let sound = std::fs::read(&path).unwrap();
    rusqlite::Connection::open(&path).unwrap().pragma_update(None, "user_version", 99).unwrap();
    let newer = std::fs::read(&path).unwrap();
    let scribbled = [&sound[..4096], &vec![0xAB; sound.len() - 4096]].concat();
    for (bytes, cause) in [
        (&newer[..], "newer cutsweep"),
        (&scribbled, "damaged"),
        (&sound[..sound.len() / 2], "damaged"),
        (b"some text", "damaged"),
    ] {
        sandbox.write("out/run.db", bytes);
        for command in ["run sweep.yaml --out out", "status out", "export out"] {
            sandbox.run(command).exits(2).says(cause).says("left untouched");
            assert!(std::fs::read(&path).unwrap() == bytes, "{command}");
        }
    }
}

#[test]
fn stop_also_ends_the_workers_of_a_dead_coordinator() {
    let sandbox = gated();
    let run = sandbox.start("run sweep.yaml --out out --slots 1");
    wait_for_lines(&sandbox, "starts", 1);
    run.signal(Signal::KILL);
    run.finish();
    sandbox.run("status out").exits(0).says("its 1 worker may still hold results");
    sandbox.run("stop out").exits(0).says("Collected 0 results");
    sandbox.assert_no_process_is_left();
}

#[test]
fn a_resumed_run_gives_new_trials_its_own_environment() {
    let script = r#"echo >> starts; until test -e go; do sleep 0.02; done; echo "{\"run\": $RUN}""#;
    let sandbox = Sandbox::with_sweep(&shell_sweep(script, &[], json!({"seeds": 3})));
    let start =
        |number| sandbox.spawn(sandbox.command("run sweep.yaml --out out --slots 1").env("RUN", number));
    let first = start("1");
    wait_for_lines(&sandbox, "starts", 1);
    first.signal(Signal::KILL);
    first.finish();
    sandbox.write("go", "");
    start("2").finish().exits(0);
    assert_eq!(column(&sandbox.rows(), "run"), json!([1, 2, 2]));
}

#[test]
fn an_old_local_worker_that_reads_an_outdated_access_file_starts_nothing() {
    let script = r#"echo $PPID >> starts; until test -e go; do sleep 0.02; done; echo "{\"run\": $RUN}""#;
    let sandbox = Sandbox::with_sweep(&shell_sweep(script, &[], json!({"seeds": 3})));
    let first =
        sandbox.spawn(sandbox.command("run sweep.yaml --out out --slots 2 --set seeds=1").env("RUN", "1"));
    wait_for_lines(&sandbox, "starts", 1);
    let old_worker = Pid::from_raw(sandbox.read("starts").trim().parse().unwrap()).unwrap();
    let old_access = sandbox.read("out/access.json");
    first.signal(Signal::KILL);
    first.finish();
    freeze(old_worker);

    let second = sandbox.spawn(sandbox.command("run sweep.yaml --out out --slots 2").env("RUN", "2"));
    wait_until("the second run listens", || sandbox.read_so_far("out/access.json") != old_access);
    let new_access = access(&sandbox);
    // What a worker reads in the moment between the second run's taking the port and its writing the file.
    let mut outdated = new_access.clone();
    outdated["pid"] = serde_json::from_str::<Value>(&old_access).unwrap()["pid"].clone();
    sandbox.write("out/access.json", outdated.to_string());
    sandbox.write("go", "");
    kill_process(old_worker, Signal::CONT).unwrap();
    wait_until("the old worker has left", || !sandbox.survivors().contains(&old_worker));
    sandbox.write("access.json", new_access.to_string());
    std::fs::rename(sandbox.path("access.json"), sandbox.path("out/access.json")).unwrap();

    second.finish().exits(0);
    assert_eq!(column(&sandbox.rows(), "run"), json!([1, 2, 2]));
    assert_eq!(column(&sandbox.rows(), "attempts"), json!([1, 1, 1]));
}

#[test]
fn a_frozen_local_worker_is_replaced() {
    let sandbox = Sandbox::with_sweep(&shell_sweep(
        "if mkdir once; then kill -STOP $PPID; sleep 600; fi",
        &[],
        json!({}),
    ));
    sandbox.run("run sweep.yaml --out out --set limits.attempts=1").exits(0).says("1 ok");
    assert_eq!(sandbox.rows()[0]["attempts"], 1);
    sandbox.assert_no_process_is_left();
}
