//! `podman run` and `docker run`, whose containers are outside their trials' processes.

use std::process::Command;

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::harness::{
    Process, Sandbox, column, private_sweep, start_with_programs, wait_for_lines, wait_until, write_program,
};

/// Stands in for an engine. As with the real ones, a container is the child of a daemon that was there before.
const ENGINE: &str = r#"cd $SANDBOX; case $1 in
    run) label=${2#--label=}; shift 3; echo "$*" > "job.$label"; echo "$label" > requests
         until test -e "done.$label"; do sleep 0.02; done; cat "printed.$label";;
    ps) test -e "done.${4#label=}" || cat "pid.${4#label=}";;
    kill) kill -KILL $2;;
esac"#;
const DAEMON: &str = r#"mkfifo requests; exec 3<> requests; while read label <&3; do
    (sh "job.$label" > "printed.$label" & echo $! > "pid.$label"; echo $! >> started; wait; touch "done.$label") &
done"#;

fn with_engine(name: &str, job: &str, rest: Value) -> (Sandbox, Process) {
    let sandbox = Sandbox::with_files(&[("study/job.sh", &format!("{name} run image \"$1\""))]);
    sandbox.write("study/sweep.yaml", private_sweep(r#"sh job.sh "$1""#, &[job], rest));
    write_program(&sandbox, name, ENGINE);
    let daemon = sandbox.spawn(Command::new("sh").args(["-c", DAEMON]));
    wait_until("the daemon listens", || sandbox.path("requests").exists());
    (sandbox, daemon)
}

fn wait_until_the_container_has_ended(sandbox: &Sandbox) {
    let process = format!("/proc/{}", sandbox.read("started").trim());
    wait_until("the container has ended", || !std::path::Path::new(&process).exists());
}

const RUN: &str = "run study/sweep.yaml --out out";

#[test]
fn figures_that_do_not_cover_the_container_are_null() {
    for engine in ["podman", "docker"] {
        let (sandbox, _daemon) = with_engine(engine, "echo y=7", json!({"metrics": {"y": "y=(.*)"}}));
        start_with_programs(&sandbox, RUN, &[]).finish().exits(0);
        let row = sandbox.rows().remove(0);
        assert_eq!(
            [&row["y"], &row["cpu_seconds"], &row["peak_memory_bytes"]],
            [&json!(7), &Value::Null, &Value::Null]
        );
        assert!(row["wall_seconds"].is_f64());
    }
}

#[test]
fn a_container_ends_with_its_trial_and_with_its_worker() {
    for kills_worker in [false, true] {
        let (sandbox, _daemon) = with_engine("podman", "exec sleep 600", json!({}));
        let _coordinator = sandbox.serve_with("study/sweep.yaml");
        let worker = start_with_programs(&sandbox, "worker --join out", &[]);
        wait_for_lines(&sandbox, "started", 1);
        worker.signal(if kills_worker { Signal::KILL } else { Signal::TERM });
        wait_until_the_container_has_ended(&sandbox);
    }
}

#[test]
fn a_limit_that_cannot_be_kept_is_refused() {
    for limits in [json!({"memory": "1GiB"}), json!({"cpu_time": "1h"})] {
        let direct = json!({"pipeline": "command", "command": ["docker", "run", "image"], "limits": limits});
        Sandbox::with_sweep(&direct.to_string())
            .run("plan sweep.yaml")
            .exits(2)
            .says("cannot reach into a container");

        let (sandbox, _daemon) = with_engine("docker", "true", json!({"limits": limits}));
        start_with_programs(&sandbox, RUN, &[]).finish().exits(1).says("cannot reach into a container");
        assert_eq!(column(&sandbox.rows(), "status"), json!(["failed"]));
    }
}

/// Podman's own command, with a root folder that holds only BusyBox.
#[test]
#[ignore = "needs Podman"]
fn a_real_container_ends_with_its_trial() {
    let sandbox = Sandbox::with_files(&[("root/bin/.keep", "")]);
    std::fs::copy("/bin/busybox", sandbox.path("root/bin/sleep")).unwrap();
    let podman = "podman --root $SANDBOX/store --runroot $SANDBOX/state --storage-driver vfs --cgroup-manager cgroupfs --events-backend none";
    let job = format!(
        "{podman} run --rm --network none --ulimit nofile=1024 --ulimit nproc=1024 --rootfs $SANDBOX/root /bin/sleep 600"
    );
    sandbox.write("study/sweep.yaml", private_sweep(&job, &[], json!({})));
    let running = || {
        sandbox
            .spawn(Command::new("sh").args(["-c", &format!("{podman} ps --quiet")]))
            .finish()
            .exits(0)
            .stdout
    };
    assert_eq!(running(), "");
    let run = sandbox.start(RUN);
    wait_until("the container runs", || !running().is_empty());
    run.signal(Signal::INT);
    run.finish().exits(130);
    wait_until("the container has ended", || running().is_empty());
}
