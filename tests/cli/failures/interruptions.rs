//! Signals, suspensions and absences. None of them makes a row, and none costs work that could be kept.

use std::process::Command;

use rustix::process::{Pid, Signal, kill_process};
use serde_json::{Value, json};

use crate::harness::{
    KNAPSACK, Misbehaviour, Proxy, Sandbox, access, assert_undisturbed, column, freeze, gated, shell_sweep,
    state_of, status, wait_for_lines, wait_for_reason, wait_until,
};

/// A shell that is stopped within `vfork` does not show as stopped, so this one starts no child while it waits.
const WAITS_WITH_NO_CHILD: &str =
    r#"mkfifo go; exec 3<> go; echo $$ >> starts; read line <&3; echo '{"step": 100}'"#;

/// A program that notes its process, and at SIGTERM reports how far it came and exits 0.
fn graceful(rest: Value) -> Sandbox {
    let script = r#"trap 'echo "{\"step\": 30}"; exit 0' TERM; echo $$ >> starts
                    until test -e go; do sleep 0.02; done; echo '{"step": 100}'"#;
    Sandbox::with_sweep(&shell_sweep(script, &[], rest))
}

fn started(sandbox: &Sandbox) -> Vec<Pid> {
    sandbox.read("starts").lines().map(|line| Pid::from_raw(line.parse().unwrap()).unwrap()).collect()
}

fn signal_all(processes: &[Pid], signal: Signal) {
    for &process in processes.iter() {
        kill_process(process, signal).unwrap();
    }
}

fn assert_complete_at_first_attempt(sandbox: &Sandbox) {
    for row in sandbox.rows() {
        assert_eq!([&row["status"], &row["step"], &row["attempts"]], [&json!("ok"), &json!(100), &json!(1)]);
    }
}

#[test]
fn trials_that_have_exited_by_the_time_their_worker_sees_its_signal_are_handed_back() {
    for signal in [Signal::TERM, Signal::INT, Signal::HUP] {
        let sandbox = graceful(json!({"seeds": 2, "limits": {"attempts": 1, "patience": "1h"}}));
        let (coordinator, worker) = (sandbox.serve(), sandbox.worker(2));
        wait_for_lines(&sandbox, "starts", 2);
        worker.freeze();
        signal_all(&started(&sandbox), Signal::TERM);
        wait_until("both have exited", || {
            started(&sandbox).into_iter().all(|trial| state_of(trial) == Some('Z'))
        });
        worker.signal(signal);
        worker.signal(Signal::CONT);
        worker.finish().exits(0);
        sandbox.write("go", "");
        sandbox.worker(2).finish().exits(0);
        coordinator.finish().exits(0);
        assert_complete_at_first_attempt(&sandbox);
    }
}

#[test]
fn a_built_in_trial_that_a_batch_systems_warning_reaches_first_is_handed_back() {
    for signal in [Signal::USR1, Signal::USR2] {
        let sweep =
            "pipeline: bnb\nparameters: {n: 200, m: 300, pruner: none}\nlimits: {attempts: 1, patience: 1h}";
        let sandbox = Sandbox::with_sweep(sweep);
        let _coordinator = sandbox.serve();
        let worker = sandbox.start_with(Misbehaviour::Clock, "worker --join out --slots 1");
        let is_trial = |pid: &Pid| {
            std::fs::read_to_string(format!("/proc/{}/cmdline", pid.as_raw_pid()))
                .is_ok_and(|line| line.contains("internal-trial"))
        };
        wait_until("it runs", || sandbox.survivors().iter().any(is_trial));
        let trial = sandbox.survivors().into_iter().find(is_trial).unwrap();
        sandbox.write("stop-the-clock", "");
        signal_all(&[trial], signal);
        wait_until("it is reaped", || state_of(trial).is_none());
        worker.signal(signal);
        worker.finish().exits(0);
        assert_eq!(status(&sandbox)["counts"]["pending"], 1);
    }
}

#[test]
fn a_trial_that_is_already_reaped_when_its_worker_gets_the_signal_is_handed_back() {
    let sandbox = graceful(json!({"limits": {"attempts": 1, "patience": "1h"}}));
    let coordinator = sandbox.serve();
    let worker = sandbox.start_with(Misbehaviour::Clock, "worker --join out --slots 1");
    wait_for_lines(&sandbox, "starts", 1);
    // For the worker, its own signal then comes in the same instant.
    sandbox.write("stop-the-clock", "");
    signal_all(&started(&sandbox), Signal::TERM);
    wait_until("it is reaped", || state_of(started(&sandbox)[0]).is_none());
    worker.signal(Signal::TERM);
    worker.finish().exits(0);
    assert_eq!(status(&sandbox)["counts"]["pending"], 1);
    sandbox.write("go", "");
    sandbox.worker(1).finish().exits(0);
    coordinator.finish().exits(0);
    assert_complete_at_first_attempt(&sandbox);
}

#[test]
fn time_in_which_a_trial_and_its_worker_are_frozen_is_not_the_trials() {
    let rest = json!({"limits": {"time": "30m", "patience": "1h"}});
    let sandbox = Sandbox::with_sweep(&shell_sweep(WAITS_WITH_NO_CHILD, &[], rest));
    let coordinator = sandbox.serve();
    let worker = sandbox.start_with(Misbehaviour::Clock, "worker --join out --slots 1");
    wait_for_lines(&sandbox, "starts", 1);
    // As Ctrl-Z does.
    worker.signal(Signal::TSTP);
    wait_until("both are stopped", || [worker.pid(), started(&sandbox)[0]].map(state_of) == [Some('T'); 2]);
    sandbox.write("go", "\n");
    sandbox.write("an-hour-has-passed", "");
    worker.signal(Signal::CONT);
    coordinator.finish().exits(0);
    assert_complete_at_first_attempt(&sandbox);
    let row = sandbox.rows().remove(0);
    assert!(row["wall_seconds"].as_f64().unwrap() < 1800.0);
    sandbox.run(&format!("logs out {}", row["trial_id"].as_str().unwrap())).says("was frozen for");
}

#[test]
fn a_trial_that_runs_on_while_its_worker_is_stopped_gets_no_wrong_time() {
    // Whether it ends meanwhile, its limit, and then its status and whether its time is known.
    for (ends, limit, status, has_time) in
        [(false, "30m", "timeout", true), (true, "none", "ok", false), (true, "30m", "ok", true)]
    {
        let script = "echo $$ >> starts; until test -e go; do sleep 0.02; done; echo {}";
        let rest = json!({"limits": {"time": limit, "patience": "1h"}});
        let sandbox = Sandbox::with_sweep(&shell_sweep(script, &[], rest));
        let coordinator = sandbox.serve();
        let worker = sandbox.start_with(Misbehaviour::Clock, "worker --join out --slots 1");
        wait_for_lines(&sandbox, "starts", 1);
        wait_until("the worker follows it", || {
            sandbox
                .run(&format!("logs out {}", sandbox.rows()[0]["trial_id"].as_str().unwrap()))
                .stdout
                .contains("running")
        });
        worker.freeze();
        if ends {
            sandbox.write("go", "");
            wait_until("it has ended", || state_of(started(&sandbox)[0]) == Some('Z'));
        }
        sandbox.write("an-hour-has-passed", "");
        worker.signal(Signal::CONT);
        coordinator.finish().exits(0);
        let row = sandbox.rows().remove(0);
        assert_eq!((&row["status"], row["wall_seconds"].is_f64()), (&json!(status), has_time));
        // One that may have missed its limit runs again.
        assert_eq!(started(&sandbox).len(), if ends && has_time { 2 } else { 1 });
    }
}

#[test]
fn ctrl_z_on_a_run_stops_its_trials_until_it_goes_on_even_one_that_is_just_starting() {
    let sandbox = Sandbox::with_sweep(&shell_sweep(WAITS_WITH_NO_CHILD, &[], json!({})));
    let run = sandbox.start_with(Misbehaviour::SlowStart, "run sweep.yaml --out out");
    wait_for_lines(&sandbox, "starts", 1);
    run.signal(Signal::TSTP);
    wait_until("both are stopped", || [run.pid(), started(&sandbox)[0]].map(state_of) == [Some('T'); 2]);
    sandbox.write("go", "\n");
    run.signal(Signal::CONT);
    run.finish().exits(0);
    assert_eq!(started(&sandbox).len(), 1);
    assert_complete_at_first_attempt(&sandbox);
}

#[test]
fn time_in_which_a_trial_alone_is_stopped_is_not_its_own() {
    // The third trial starts last and never ends, so its timeout shows that the time of the other two would be up too.
    let script = r#"test $1 = last && exec sleep 600
                    $1 sh -c 'echo $$ >> starts; kill -STOP $$; echo "{\"step\": 100}"'; true"#;
    let parameters = json!({"how": ["exec", "command", "last"]});
    // How long a shell takes to stop itself depends on the machine.
    let is_enough = |seconds: u32| {
        let rest = json!({"parameters": parameters, "limits": {"time": seconds}});
        let sandbox = Sandbox::with_sweep(&shell_sweep(script, &["{how}"], rest));
        let (coordinator, _first) = (sandbox.serve(), sandbox.worker(2));
        let has_timeout = || status(&sandbox)["counts"]["timeout"] != 0;
        wait_until("both have started", || {
            sandbox.read_so_far("starts").lines().count() == 2 || has_timeout()
        });
        let _second = sandbox.worker(1);
        wait_until("a trial has timed out", has_timeout);
        for trial in started(&sandbox) {
            let _ = kill_process(trial, Signal::CONT);
        }
        coordinator.finish().exits(0);
        column(&sandbox.rows(), "status") == json!(["ok", "ok", "timeout"])
    };
    assert!([1, 4, 16].into_iter().any(is_enough));
}

#[test]
fn a_built_in_trial_leaves_frozen_time_out_of_its_own_deadline() {
    let sandbox = Sandbox::with_sweep("");
    let request = r#"{"pipeline":"bnb","seed":0,"parameters":
        {"instance":"given","solver":"own","order":"breadth","branching":"index","fixing":false,"pruner":"none",
         "cutoff":"none","simplex":"dense","verify":true,"cuts":false,"dump":false}}"#;
    // The trial sets its deadline before it reads its input, and no pipe holds so many empty lines unread.
    let script = r#"mkfifo input; "$0" internal-trial "$1" 1800000 < input & exec 3> input
                    yes '' | head -c 2000000 >&3; echo $! > starts
                    until test -e go; do sleep 0.02; done; cat program.mps >&3; exec 3>&-; wait $!"#;
    sandbox.write("program.mps", KNAPSACK);
    let arguments = ["-c", script, env!("CARGO_BIN_EXE_cutsweep"), request];
    let shell = sandbox.spawn_with(Misbehaviour::Clock, Command::new("sh").args(arguments));
    wait_for_lines(&sandbox, "starts", 1);
    freeze(started(&sandbox)[0]);
    sandbox.write("go", "");
    sandbox.write("an-hour-has-passed", "");
    signal_all(&started(&sandbox), Signal::CONT);
    assert!(!shell.finish().exits(0).says(r#""outcome":"optimal""#).stdout.contains("@timeout"));
}

#[test]
fn a_worker_that_returns_with_a_crashed_trial_costs_nothing_and_its_result_replaces_the_crash() {
    let sandbox = graceful(json!({"seeds": 2, "limits": {"attempts": 1}}));
    let first = sandbox.serve();
    let mut through_proxy = access(&sandbox);
    let proxy = Proxy::to(through_proxy["address"].as_str().unwrap());
    through_proxy["address"] = proxy.address.clone().into();
    sandbox.write("route.json", through_proxy.to_string());
    let _worker = sandbox.start("worker --join route.json --slots 1");
    wait_for_lines(&sandbox, "starts", 1);
    sandbox.write("route.json", "no way back");
    proxy.cut();
    wait_until("the trial counts as crashed", || status(&sandbox)["counts"]["crashed"] == 1);
    // Nor does it matter that another coordinator made the guess.
    first.signal(Signal::KILL);
    first.finish();
    let second = sandbox.serve();
    sandbox.write("route.json", sandbox.read("out/access.json"));
    wait_until("it is pending again", || status(&sandbox)["counts"]["pending"] == 2);
    sandbox.write("go", "");
    second.finish().exits(0).says("not lost after all").says("2 ok");
    assert_eq!(started(&sandbox).len(), 2);
    assert_complete_at_first_attempt(&sandbox);
}

#[test]
fn a_sweep_can_have_its_workers_awaited_for_longer() {
    let sandbox = graceful(json!({"limits": {"patience": "1h"}}));
    let (coordinator, frozen) = (sandbox.serve(), sandbox.worker(1));
    wait_for_lines(&sandbox, "starts", 1);
    frozen.freeze();
    let _idle = sandbox.worker(1);
    wait_until("the worker is overdue", || status(&sandbox)["waiting"].to_string().contains("out of reach"));
    sandbox.write("go", "");
    frozen.signal(Signal::CONT);
    assert!(!coordinator.finish().exits(0).stderr.contains("lost"));
    assert_eq!(started(&sandbox).len(), 1);
}

#[test]
fn a_resumed_run_waits_for_a_slow_worker_and_runs_nothing_twice() {
    let sandbox = gated();
    let patient = "sweep.yaml --set limits.patience=1h";
    let (first, slow) = (sandbox.serve_with(patient), sandbox.worker(2));
    wait_for_lines(&sandbox, "starts", 2);
    slow.freeze();
    first.signal(Signal::KILL);
    first.finish();
    sandbox.write("go", "");
    wait_for_lines(&sandbox, "ends", 2);
    let (second, _prompt) = (sandbox.serve_with(patient), sandbox.worker(2));
    wait_until("the other has joined", || status(&sandbox)["workers"].as_array().unwrap().len() == 1);
    wait_for_reason(&sandbox, "the earlier run's workers to return");
    slow.signal(Signal::CONT);
    second.finish().exits(0);
    assert_eq!(sandbox.read("starts").lines().count(), 8);
    assert_undisturbed(&sandbox);
}

#[test]
fn a_closing_terminal_ends_the_run_with_current_files() {
    let script = "echo >> starts; test $1 -lt 2 || sleep 600";
    let sandbox = Sandbox::with_sweep(&shell_sweep(script, &["{seed}"], json!({"seeds": 3})));
    let run = sandbox.start("run sweep.yaml --out out --slots 1");
    wait_for_lines(&sandbox, "starts", 3);
    // Both the kernel and the shell send one.
    run.signal(Signal::HUP);
    wait_until("the first has arrived", || run.errors().contains("Stopping"));
    run.signal(Signal::HUP);
    run.finish().exits(130).says("Resume with");
    assert_eq!(
        column(&sandbox.table("out/results.parquet", "results"), "status"),
        json!(["ok", "ok", "pending"])
    );
    sandbox.assert_no_process_is_left();
}

#[test]
fn under_nohup_a_closing_terminal_changes_nothing() {
    let sandbox = gated();
    let arguments = [env!("CARGO_BIN_EXE_cutsweep"), "run", "sweep.yaml", "--out", "out", "--slots", "2"];
    let run = sandbox.spawn(Command::new("nohup").args(arguments));
    wait_for_lines(&sandbox, "starts", 2);
    // Its short-lived `sleep`s may be gone already.
    for process in sandbox.survivors() {
        let _ = kill_process(process, Signal::HUP);
    }
    sandbox.write("go", "");
    run.finish().exits(0);
    assert_eq!(sandbox.read("starts").lines().count(), 8);
    assert_undisturbed(&sandbox);
}
