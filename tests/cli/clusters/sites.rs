//! Slurm as other sites configure it, through stand-in commands. Their words are those of Slurm's source.

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::harness::{
    Sandbox, shell_sweep, start_with_programs, status, wait_for_reason, wait_until, write_program,
};

/// Each command notes its arguments in `calls`. squeue lists the file `queue` once something is submitted.
fn site(sbatch: &str, queue: &str) -> Sandbox {
    let sandbox = Sandbox::with_sweep(&shell_sweep(":", &[], json!({})));
    write_program(&sandbox, "sbatch", &format!("cat > /dev/null; echo sbatch >> calls; {sbatch}"));
    write_program(&sandbox, "squeue", "echo squeue \"$@\" >> calls; ! grep -q sbatch calls || cat queue");
    write_program(&sandbox, "scancel", "echo scancel \"$@\" >> calls; : > queue");
    sandbox.write("queue", queue);
    sandbox
}

const RUN: &str = "run sweep.yaml --out out --slurm --listen 127.0.0.1";

#[test]
fn jobs_on_another_cluster_are_polled_and_cancelled_there_and_by_user() {
    let chosen = [
        (" --sbatch-arg=-Mfar", &[][..]),
        (" --sbatch-arg=--clusters=far", &[]),
        ("", &[("SBATCH_CLUSTERS", "far")]),
    ];
    // In the last case a site's wrapper has chosen it.
    for (index, (flag, variables)) in chosen.into_iter().chain([("", &[][..])]).enumerate() {
        let sandbox = site("echo '7;far'", "CLUSTER: far\n7|PENDING|(Priority)\n");
        let run = start_with_programs(&sandbox, &format!("{RUN}{flag}"), variables);
        wait_for_reason(&sandbox, "1 Slurm job is PENDING: Priority");
        run.signal(Signal::INT);
        run.finish().exits(130);
        let calls = sandbox.read("calls");
        assert_eq!((calls.matches("sbatch").count(), calls.matches("scancel").count()), (1, 1));
        for call in calls.lines().filter(|call| *call != "sbatch").skip(usize::from(index == 3)) {
            assert!(
                call.ends_with(" --clusters=far") && call.contains("--user=") && !call.contains("--jobs"),
                "{call}"
            );
        }
    }
}

#[test]
fn a_reason_that_cannot_pass_ends_the_run_and_any_other_shows_in_the_progress() {
    for reason in [
        "QOSMaxWallDurationPerJobLimit",
        "Job's account not permitted to use this partition (a allows b not c)",
    ] {
        let sandbox = site("echo 7", &format!("7|PENDING|({reason})\n"));
        start_with_programs(&sandbox, RUN, &[])
            .finish()
            .exits(1)
            .says(&format!("Slurm's reason is {reason}\n"));
        assert!(sandbox.read("calls").contains("scancel"));
    }
    let sandbox = site("echo 7", "7|PENDING|(PartitionTimeLimit)\n");
    let run = start_with_programs(&sandbox, &format!("{RUN} --partition short,long"), &[]);
    wait_until("the progress says why", || {
        run.errors().contains("; 1 Slurm job is PENDING: PartitionTimeLimit")
    });
}

#[test]
fn a_first_submission_that_meets_a_busy_controller_is_made_again() {
    let messages = [
        "MaxJobCount limit reached",
        "Rate limit exceeded, please retry momentarily",
        "Controller is in standby mode, try a different controller",
        "Unable to create job record, try again",
    ];
    let runs = messages.map(|message| {
        let sandbox =
            site(&format!("echo 'sbatch: error: Batch job submission failed: {message}' >&2; exit 1"), "");
        (start_with_programs(&sandbox, RUN, &[]), sandbox, message)
    });
    for (_run, sandbox, message) in &runs {
        wait_for_reason(sandbox, message);
        wait_until("it has tried again", || sandbox.read_so_far("calls").matches("sbatch").count() > 1);
    }
}

#[test]
fn a_worker_tries_the_other_addresses_and_the_run_learns_when_none_answers() {
    let sandbox = Sandbox::with_sweep(&shell_sweep(":", &[], json!({})));
    let coordinator = sandbox.serve_with("sweep.yaml --listen 127.0.0.1 --advertise 127.0.0.1:1");
    let mut access: Value = serde_json::from_str(&sandbox.read("out/access.json")).unwrap();
    let mut offer = |addresses: &dyn Fn(&Value) -> Value| {
        access["other_addresses"] = addresses(&access);
        sandbox.write("out/next.json", access.to_string());
        std::fs::rename(sandbox.path("out/next.json"), sandbox.path("out/access.json")).unwrap();
    };
    offer(&|_| json!(["127.0.0.2:1"]));
    let worker = sandbox.worker(1);
    wait_for_reason(&sandbox, "cannot reach the coordinator at 127.0.0.1:1: Connection refused");
    assert!(status(&sandbox)["waiting"][1].as_str().unwrap().contains("; nor at 127.0.0.2:1"));
    offer(&|access| json!(["127.0.0.2:1", access["local_address"]]));
    worker.finish().exits(0).says("nor at 127.0.0.2:1");
    coordinator.finish().exits(0).says("a worker on ");
}
