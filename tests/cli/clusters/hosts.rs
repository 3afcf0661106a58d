//! `--hosts`, against an sshd that each test starts on loopback with throwaway keys.

use rustix::process::{Pid, Signal, kill_process};
use serde_json::json;

use super::sshd::start_sshd;
use crate::harness::{
    Process, Sandbox, assert_undisturbed, gated, shell_sweep, status, wait_for_lines, wait_for_reason,
    wait_until, write_program,
};

fn start(sandbox: &Sandbox, hosts: &str) -> Process {
    let mut command = sandbox.command(&format!("run sweep.yaml --out out --hosts {hosts}"));
    sandbox.spawn(command.env("CUTSWEEP_SSH", "ssh -F ssh_config"))
}

/// The processes that were started in the sandbox, with their command lines.
fn processes(sandbox: &Sandbox) -> Vec<(Pid, String)> {
    let line =
        |pid: Pid| std::fs::read_to_string(format!("/proc/{}/cmdline", pid.as_raw_pid())).unwrap_or_default();
    sandbox.survivors().into_iter().map(|pid| (pid, line(pid).replace('\0', " "))).collect()
}

fn kill_all(sandbox: &Sandbox, start: &str) -> usize {
    let found = processes(sandbox).into_iter().filter(|(_, line)| line.starts_with(start));
    found.filter(|&(pid, _)| kill_process(pid, Signal::KILL).is_ok()).count()
}

#[test]
#[ignore = "needs sshd"]
fn trials_outlive_a_dropped_connection_and_a_killed_coordinator() {
    let sandbox = gated();
    let server = start_sshd(&sandbox);
    let first = start(&sandbox, "a:1,b:3 --set limits.patience=1h");
    wait_for_lines(&sandbox, "starts", 4);
    let token = cutsweep_proto::Access::read(&sandbox.path("out")).ok().unwrap().token;
    assert!(processes(&sandbox).iter().all(|(_, line)| !line.contains(&token)));

    assert_eq!(kill_all(&sandbox, "ssh -F"), 2);
    wait_until("both are back", || sandbox.read("out/coordinator.log").matches("joined").count() == 4);
    first.signal(Signal::KILL);
    first.finish();
    wait_until("no session is left", || {
        processes(&sandbox).iter().all(|(_, line)| !line.contains("internal-relay"))
    });

    let second = start(&sandbox, "a:1,b:3");
    wait_for_reason(&sandbox, "4 waiting for a free slot");
    sandbox.write("go", "");
    second.finish().exits(0);
    assert_eq!(sandbox.read("starts").lines().count(), 8);
    let copies: Vec<_> = sandbox.path("cache/cutsweep/bin").read_dir().unwrap().collect();
    assert_eq!((copies.len(), copies[0].as_ref().unwrap().path().read_dir().unwrap().count()), (1, 1));
    let log = sandbox.read("out/coordinator.log");
    assert!(
        log.contains("copying cutsweep") && !log.rsplit("the run starts").next().unwrap().contains("copying")
    );
    drop(server);
    assert_undisturbed(&sandbox);
}

#[test]
#[ignore = "needs sshd"]
fn hosts_that_cannot_be_used_are_named_and_the_others_go_on() {
    let sandbox = gated();
    let server = start_sshd(&sandbox);
    let causes = [
        "the host down has no worker: ssh: connect to host 127.0.0.1 port 1: Connection refused",
        "Permission denied (publickey,password",
        "the host arm is left out: it is Linux sparc64, and",
    ];
    let output = start(&sandbox, "down,locked,arm").finish().exits(1).says("no host can be used");
    assert!(causes.iter().all(|cause| output.stderr.contains(cause)), "{}", output.stderr);

    let run = start(&sandbox, "down,locked,arm,a:2");
    wait_for_lines(&sandbox, "starts", 2);
    for cause in causes {
        wait_for_reason(&sandbox, cause);
    }
    run.signal(Signal::INT);
    run.finish().exits(130);
    drop(server);
    sandbox.assert_no_process_is_left();
}

#[test]
#[ignore = "needs sshd"]
fn a_worker_that_dies_is_replaced_and_its_trial_is_charged() {
    let script = "echo >> starts; test $(wc -l < starts) != 1 || { kill -9 $PPID; sleep 600; }";
    let sandbox = Sandbox::with_sweep(&shell_sweep(script, &[], json!({"limits": {"patience": "1h"}})));
    let _server = start_sshd(&sandbox);
    start(&sandbox, "a").finish().exits(0);
    assert_eq!((&sandbox.rows()[0]["attempts"], &status(&sandbox)["counts"]["ok"]), (&json!(2), &json!(1)));
}

#[test]
#[ignore = "needs sshd"]
fn stop_collects_from_the_hosts_of_a_killed_run() {
    let sandbox = gated();
    let server = start_sshd(&sandbox);
    let run = start(&sandbox, "a:2");
    wait_for_lines(&sandbox, "starts", 2);
    run.signal(Signal::KILL);
    run.finish();
    sandbox.write("go", "");
    wait_for_lines(&sandbox, "ends", 2);
    wait_until("no trial runs", || processes(&sandbox).iter().all(|(_, line)| !line.contains("sleep")));
    let collected = format!("Collected {} results", sandbox.read("ends").lines().count());
    sandbox
        .spawn(sandbox.command("stop out").env("CUTSWEEP_SSH", "ssh -F ssh_config"))
        .finish()
        .exits(0)
        .says(&collected);
    drop(server);
    sandbox.assert_no_process_is_left();
}

/// The stand-in runs the command here, after a login script that talks.
#[test]
fn any_command_can_stand_for_ssh() {
    let sandbox = gated();
    sandbox.write("go", "");
    write_program(
        &sandbox,
        "remote",
        r#"for last; do :; done; printf 'Welcome\n\377no line end'; XDG_CACHE_HOME=$PWD/cache exec sh -c "$last""#,
    );
    let mut command = sandbox.command("run sweep.yaml --out out --hosts one:2");
    sandbox.spawn(command.env("CUTSWEEP_SSH", "bin/remote")).finish().exits(0);
    assert_undisturbed(&sandbox);
    sandbox.run("run sweep.yaml --hosts a,a:2").exits(2).says("names a twice");
    sandbox.run("run sweep.yaml --hosts=-oProxyCommand=x").exits(2).says("expected HOST or HOST:SLOTS");
}

#[test]
#[ignore = "needs sshd"]
fn the_users_remote_command_and_shared_connections_are_left_alone() {
    let sandbox = gated();
    let _server = start_sshd(&sandbox);
    let own = "RemoteCommand tmux attach\nRequestTTY force\nControlMaster auto\nControlPath master\n";
    sandbox.write("ssh_config", own.to_owned() + &sandbox.read("ssh_config"));
    let run = start(&sandbox, "a:1");
    wait_for_lines(&sandbox, "starts", 1);
    assert!(!sandbox.path("master").exists(), "the user's next session would run through the run's");
    sandbox.write("go", "");
    run.finish().exits(0);
}

/// Runs on stand-ins for hosts, where these programs come first on the path.
fn start_on_hosts_with(sandbox: &Sandbox, programs: &[(&str, &str)], hosts: &str) -> Process {
    for (name, script) in programs {
        write_program(sandbox, name, script);
    }
    write_program(
        sandbox,
        "remote",
        r#"for last; do :; done; PATH=$PWD/bin:$PATH XDG_CACHE_HOME=$PWD/cache exec sh -c "$last""#,
    );
    let mut command = sandbox.command(&format!("run sweep.yaml --out out --hosts {hosts}"));
    sandbox.spawn(command.env("CUTSWEEP_SSH", "bin/remote"))
}

#[test]
fn of_hosts_that_share_a_home_the_first_copy_stays() {
    let sandbox = gated();
    // Both have copied before either puts its copy in place, and one goes on only once the other runs a trial.
    let chmod = r#"/bin/chmod "$@"; echo >> copies; until test $(wc -l < copies) = 2; do sleep 0.02; done
        mkdir first 2> /dev/null || until test -e starts; do sleep 0.02; done"#;
    let run = start_on_hosts_with(&sandbox, &[("chmod", chmod)], "one:1,two:1");
    wait_for_lines(&sandbox, "starts", 2);
    let programs = sandbox
        .survivors()
        .into_iter()
        .filter_map(|pid| std::fs::read_link(format!("/proc/{}/exe", pid.as_raw_pid())).ok());
    let copies = Vec::from_iter(programs.filter(|program| program.to_string_lossy().contains("/cache/")));
    assert!(copies.len() >= 2 && copies.iter().all(|program| program.ends_with("cutsweep")), "{copies:?}");
    sandbox.write("go", "");
    run.finish().exits(0);
}

#[test]
fn a_host_with_an_old_c_library_or_a_full_or_noexec_home_is_left_out_with_advice() {
    let loader = r#"printf '#!/bin/sh\ncat complaint >&2; exit 1' > "$2"; /bin/chmod "$@""#;
    for (program, cause, advice) in [
        (("chmod", loader), "GLIBC_2.34", "need only glibc 2.28"),
        (
            ("head", "echo 'head: write error: Disk quota exceeded' >&2; exit 1"),
            "quota",
            "Set XDG_CACHE_HOME",
        ),
        (("chmod", ":"), "Permission denied", "not mounted `noexec`"),
    ] {
        let sandbox = gated();
        sandbox.write(
            "complaint",
            "cutsweep: /lib64/libc.so.6: version `GLIBC_2.34' not found (required by cutsweep)\n",
        );
        start_on_hosts_with(&sandbox, &[program], "one")
            .finish()
            .exits(1)
            .says("the host one is left out")
            .says(cause)
            .says(advice);
    }
}
