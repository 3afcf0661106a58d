//! PBS and LSF through stand-in commands, whose words are those of OpenPBS's source and of IBM's manuals.

use std::os::unix::fs::PermissionsExt;

use rustix::process::Signal;
use serde_json::{Value, json};

use super::batch::{RUN, with_block};
use crate::harness::{
    Sandbox, gated, shell_sweep, start_with_programs, wait_for_lines, wait_for_reason, wait_until,
    write_program,
};

/// A PBS that runs each job at once, with none of qsub's environment. The job's shell is `$job`, and `meanwhile` runs beside it.
fn pbs(sweep: &str, meanwhile: &str) -> Sandbox {
    let sandbox = with_block(Sandbox::with_sweep(sweep), json!({"system": "pbs", "max_jobs": 1}));
    let qsub = format!(
        r#"echo >> submissions; id=$(wc -l < submissions).head; touch $id; echo $id; log=$(sed -n 's/^#PBS -o //p' "$1")
        {{ env -i bash "$1" & job=$!; {meanwhile}; wait || :; rm $id; }} > /dev/null 2>&1 &"#
    );
    write_program(&sandbox, "qsub", &qsub);
    write_program(&sandbox, "qstat", r#"test -e $2 || { echo "qstat: Unknown Job Id $2" >&2; exit 153; }"#);
    write_program(&sandbox, "qdel", ":");
    sandbox
}

#[test]
fn the_environment_reaches_a_job_through_a_private_file_that_goes_with_the_run() {
    let script = r#"echo >> starts; until test -e go; do sleep 0.02; done; echo "{\"length\": ${#API_KEY}}""#;
    let sandbox = pbs(&shell_sweep(script, &[], json!({})), ":");
    let run = start_with_programs(&sandbox, RUN, &[("API_KEY", "it's-secret")]);
    wait_for_lines(&sandbox, "starts", 1);
    let job = sandbox.read("out/batch/job-1.sh");
    let file = job.lines().find_map(|line| line.strip_prefix(". ")).unwrap();
    assert!(!job.contains("secret") && !job.contains(" -V"), "{job}");
    assert_eq!(sandbox.path(file).metadata().unwrap().permissions().mode() & 0o777, 0o600);
    sandbox.write("go", "");
    run.finish().exits(0);
    assert!(sandbox.rows()[0]["length"] == 11 && !sandbox.path(file).exists());
}

#[test]
fn a_limit_that_the_worker_does_not_know_ends_its_trial_and_is_shown() {
    let kill = r#"until test "$(cat starts | wc -l)" = "${id%.head}"; do sleep 0.02; done; sleep 1.2
        echo '=>> PBS: job killed: walltime 77 exceeded limit 30' > "$log"; kill $job"#;
    let sandbox =
        pbs(&shell_sweep("echo >> starts; sleep 600", &[], json!({"limits": {"attempts": 1}})), kill);
    start_with_programs(&sandbox, RUN, &[])
        .finish()
        .exits(1)
        .says("1 crashed")
        .says("while trials ran in it. The system says: PBS: job killed: walltime 77 exceeded limit 30");
    // Five are free. A busy machine may delay one kill so much that it looks like chance.
    assert!(sandbox.read("submissions").lines().count() >= 6);
}

#[test]
fn a_job_that_pbs_holds_is_replaced_and_a_wrapped_reason_is_whole() {
    let sandbox = with_block(gated(), json!({"system": "pbs", "max_jobs": 1}));
    write_program(&sandbox, "qsub", "echo >> submissions; echo $(wc -l < submissions).head");
    write_program(&sandbox, "qdel", "touch $1.deleted");
    let qstat = r#"test ! -e $2.deleted || { echo "qstat: Unknown Job Id $2" >&2; exit 153; }; echo "Job Id: $2"; case $2 in
        1.head) printf '    job_state = H\n    comment = job held, too many failed attempts to run\n';;
        *) printf '    job_state = Q\n    comment = Not Running: Insufficient amount of resource: ncpus (R: 64 A: 3\n\t2 T: 48)\n';;
        esac"#;
    write_program(&sandbox, "qstat", qstat);
    let run = start_with_programs(&sandbox, RUN, &[]);
    wait_for_reason(&sandbox, "resource: ncpus (R: 64 A: 32 T: 48)");
    assert!(sandbox.path("1.head.deleted").exists());
    run.signal(Signal::INT);
    run.finish().exits(130).says("PBS job 1.head will not start, and is cancelled: job held, too many");
}

#[test]
fn a_hold_is_shown_and_stopping_a_killed_run_removes_the_environment() {
    let sandbox = with_block(gated(), json!({"system": "pbs"}));
    write_program(&sandbox, "qsub", "echo >> submissions; echo $(wc -l < submissions).head");
    write_program(&sandbox, "qdel", "true");
    write_program(&sandbox, "qstat", r"printf 'Job Id: %s\n    job_state = H\n    Hold_Types = u\n' $2");
    let run = start_with_programs(&sandbox, RUN, &[]);
    wait_for_reason(&sandbox, "HELD: `qrls` releases");
    run.signal(Signal::KILL);
    run.finish();
    let environment = sandbox.path("out/.scratch/environment.sh");
    assert!(environment.exists());
    sandbox.run("stop out").exits(0);
    assert!(!environment.exists());
}

const THRESHOLD: &str = "User <me>: Pending job threshold reached.";

fn lsf(bsub: &str) -> Sandbox {
    let sandbox = with_block(gated(), json!({"system": "lsf"}));
    write_program(&sandbox, "bsub", bsub);
    sandbox
}

#[test]
fn bsub_is_told_not_to_wait_at_the_limit_of_pending_jobs() {
    let sandbox = lsf(&format!(
        "test \"$LSB_NTRIES\" = 1 || sleep 600; echo '{THRESHOLD} Job not submitted.' >&2; exit 255"
    ));
    let _run = start_with_programs(&sandbox, RUN, &[]);
    wait_for_reason(&sandbox, THRESHOLD);
}

#[test]
fn a_command_that_hangs_ends_with_the_run_however_that_ends() {
    for signal in [Signal::INT, Signal::KILL] {
        let sandbox = lsf(&format!(
            "echo >> calls; echo '{THRESHOLD} Retrying in 60 seconds...' >&2; sleep 600; echo 'Job <1>'"
        ));
        let run = start_with_programs(&sandbox, RUN, &[]);
        wait_for_lines(&sandbox, "calls", 1);
        run.signal(signal);
        run.finish();
        wait_until("the command is gone", || sandbox.survivors().is_empty());
        assert_eq!(
            sandbox.read("out/coordinator.log").contains("bsub did not end within 10 s: User <me>"),
            signal == Signal::INT
        );
    }
}

#[test]
fn a_header_for_lsf_replaces_only_the_request_that_it_makes() {
    let script = |header: Value| {
        let block = json!({"system": "lsf", "memory": "1GiB", "header": header});
        with_block(gated(), block).run(&format!("{RUN} --dry-run")).exits(0).stdout
    };
    let own = script(json!(["#BSUB -R \"span[ptile=1] rusage[scratch=1]\""]));
    assert!(
        own.matches("span[").count() == 1
            && own.contains("rusage[mem=1024MB/host]")
            && own.contains("-M 1024MB"),
        "{own}"
    );
    let own = script(json!(["#BSUB -R \"rusage[scratch=1:mem=9]\"", "#BSUB -M 9"]));
    assert!(own.contains("span[hosts=1]") && !own.contains("1024"), "{own}");
}

#[test]
fn a_walltime_that_the_systems_read_differently_is_refused() {
    let sandbox = with_block(gated(), json!({"system": "lsf"}));
    for ambiguous in ["--walltime 4:00", "--set batch.walltime=3600"] {
        sandbox.run(&format!("{RUN} --dry-run {ambiguous}")).exits(2).says("is ambiguous").says("`4h`");
    }
    sandbox.run(&format!("{RUN} --dry-run --walltime 4:00:00")).exits(0).says("#BSUB -W 04:00\n");
    sandbox.run("run sweep.yaml --slurm --dry-run --walltime 4:00").exits(0).says("--time=4\n");
}

#[test]
fn a_job_that_sees_all_gpus_of_its_node_uses_no_more_than_it_asked_for() {
    let script = "mkdir held || exit 1; sleep 0.2; rmdir held";
    let sandbox = pbs(&shell_sweep(script, &[], json!({"gpus": 1, "seeds": 3})), ":");
    let setup = "export CUDA_VISIBLE_DEVICES=0,1,2,3";
    let sandbox = with_block(sandbox, json!({"system": "pbs", "max_jobs": 1, "cpus": 3, "setup": setup}));
    start_with_programs(&sandbox, RUN, &[]).finish().exits(0).says("3 ok");
    assert!(sandbox.read("out/coordinator.log").contains("slots=3 gpus=1"));
}
