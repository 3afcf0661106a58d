//! `--batch`: with commands that start plain processes, and with the real Grid Engine of `scripts/test-grid-engine`.

use std::process::Command;
use std::sync::{Mutex, MutexGuard, PoisonError};

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::harness::{
    Sandbox, assert_undisturbed, gated, shell_sweep, start_with_programs, status, wait_for_lines,
    wait_for_reason, wait_until, write_program,
};

pub const RUN: &str = "run sweep.yaml --out out --batch --listen 127.0.0.1";

pub fn with_block(sandbox: Sandbox, block: Value) -> Sandbox {
    let mut sweep: Value = serde_json::from_str(&sandbox.read("sweep.yaml")).unwrap();
    sweep["batch"] = block;
    sandbox.write("sweep.yaml", sweep.to_string());
    sandbox
}

/// A system that runs two jobs and queues any further ones for ever. Its live jobs are the files in `jobs`.
fn with_small_system(sandbox: Sandbox, max_jobs: u32) -> Sandbox {
    let submit = r#"mkdir -p jobs; echo >> submissions; id=$(wc -l < submissions).server; touch jobs/$id; echo "$id queued"
        test $(ls jobs | wc -l) -gt 2 || { bash "$1" || :; rm -f jobs/$id; } > /dev/null 2>&1 &"#;
    write_program(&sandbox, "submit", submit);
    let block = json!({
        "submit": ["bin/submit", "{script}"], "status": ["test", "-e", "jobs/{id}"], "cancel": ["rm", "jobs/{id}"],
        "cpus": 2, "max_jobs": max_jobs, "walltime": "1h", "setup": "echo set up",
    });
    with_block(sandbox, block)
}

/// Kills the coordinator while two jobs run and a third waits, and runs the command again.
fn survive_a_kill(sandbox: &Sandbox, queue: impl Fn() -> Vec<String>) {
    let first = sandbox.start(RUN);
    wait_for_lines(sandbox, "starts", 4);
    wait_until("a third job waits", || status(sandbox)["jobs"].as_array().unwrap().len() == 3);
    let jobs = queue();
    first.signal(Signal::KILL);
    first.finish();

    let second = sandbox.start(RUN);
    wait_until("the workers and the jobs are back", || {
        let output = sandbox.run("status out --json").stdout;
        let status: Value = serde_json::from_str(&output).unwrap_or_default();
        status["waiting"] == json!(["4 waiting for a free slot"]) && status["jobs"][2].is_object()
    });
    let status = status(sandbox);
    let names: Vec<&str> =
        status["jobs"].as_array().unwrap().iter().map(|job| job["id"].as_str().unwrap()).collect();
    assert!(
        queue() == jobs && names == jobs && names.contains(&status["workers"][0]["job"].as_str().unwrap()),
        "{status}"
    );
    sandbox.write("go", "");
    second.finish().exits(0);
    assert_eq!((queue(), sandbox.read("starts").lines().count()), (Vec::new(), 8));
    assert_undisturbed(sandbox);
}

#[test]
fn a_restarted_coordinator_finds_its_jobs_and_leaves_none() {
    let sandbox = with_small_system(gated(), 3);
    survive_a_kill(&sandbox, || {
        let files = sandbox.path("jobs").read_dir().unwrap();
        let mut names: Vec<String> =
            files.map(|file| file.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    });
    assert_eq!(
        (sandbox.read("submissions").lines().count(), &*sandbox.read("out/batch/job-1.out")),
        (3, "set up\n")
    );
}

#[test]
fn a_trial_that_kills_its_jobs_worker_is_charged() {
    let sweep = shell_sweep("sleep 1; kill -9 $PPID", &[], json!({"limits": {"attempts": 1}}));
    with_small_system(Sandbox::with_sweep(&sweep), 1).run(RUN).exits(1).says("1 crashed");
}

#[test]
fn a_worker_knows_its_jobs_walltime() {
    let sandbox = with_small_system(Sandbox::with_sweep(&shell_sweep(":", &[], json!({}))), 1);
    sandbox.run(RUN).exits(0);
    let log = sandbox.read("out/coordinator.log");
    let left: u32 = log.split_once("seconds_left=").unwrap().1.split(' ').next().unwrap().parse().unwrap();
    assert!((3300..=3570).contains(&left), "{left}");
}

#[test]
fn mistakes_in_the_block_are_found_before_anything_is_submitted() {
    for (block, cause) in [
        (json!({}), "--batch needs `batch.submit`"),
        (json!({"system": "pbz"}), "did you mean `pbs`?"),
        (json!({"system": "pbs", "cancel": ["qdel", "all"]}), "`cancel` needs `{id}`"),
        (json!({"system": "pbs", "submit": "qsub {script}"}), "a list of the program and its arguments"),
        (json!({"system": "pbs", "id": "("}), "not a valid regular expression"),
    ] {
        with_block(gated(), block).run(RUN).exits(2).says(cause);
    }
    let refusing =
        json!({"system": "pbs", "submit": ["sh", "-c", "echo 'qsub: Unknown queue' >&2; exit 170"]});
    with_block(gated(), refusing).run(RUN).exits(1).says("qsub: Unknown queue");
    let wordy =
        json!({"submit": ["echo", "Your job 7"], "status": ["true", "{id}"], "cancel": ["true", "{id}"]});
    with_block(gated(), wordy).run(RUN).exits(1).says("printed: Your job 7").says("`batch.id`");
}

#[test]
fn the_ready_blocks_ask_for_what_the_trials_need() {
    let sandbox =
        Sandbox::with_sweep(&shell_sweep(":", &[], json!({"gpus": 1, "limits": {"memory": "1GiB"}})));
    for (system, lines) in [
        ("pbs", ["#PBS -l select=1:ncpus=8:mem=2304mb:ngpus=2", "#PBS -l walltime=26:00:00"]),
        (
            "lsf",
            [
                "#BSUB -n 8\n#BSUB -R \"span[hosts=1]\"\n#BSUB -R \"rusage[mem=2304MB/host]\"\n#BSUB -M 2304MB\n#BSUB -gpu \"num=2:j_exclusive=yes\"",
                "#BSUB -W 26:00",
            ],
        ),
        ("sge", ["#$ -pe smp 8", "#$ -l h_rt=26:00:00"]),
    ] {
        let run =
            format!("{RUN} --dry-run --cpus 8 --walltime 26h --set batch.gpus=2 --set batch.system={system}");
        sandbox.run(&run).exits(0).says(&lines.join("\n"));
    }
}

/// The outputs are those that the manuals of OpenPBS and LSF show.
#[test]
fn the_ready_blocks_read_the_output_of_pbs_and_lsf() {
    let pbs = (
        ["pbs", "qsub", "qstat", "qdel"],
        "echo 41.head",
        "printf 'Job Id: 41.head\\n    job_state = Q\\n    comment = Not Running: Insufficient amount of resource: ncpus\\n'",
        "echo 'qstat: 41.head Job has finished, use -x or -H to obtain historical job information' >&2; exit 35",
        ["1 PBS job is PENDING: Not Running: Insufficient amount", "41.head\n"],
    );
    let lsf = (
        ["lsf", "bsub", "bjobs", "bkill"],
        "grep -q '^#BSUB -n 1' && echo 'Job <41> is submitted to default queue <normal>.'",
        "echo 'PEND Job slot limit reached;'",
        "echo 'EXIT -'",
        ["1 LSF job is PENDING: Job slot limit reached", "41\n"],
    );
    for ([system, submit, ask, cancel], accepted, waiting, ended, [reason, cancelled]) in [pbs, lsf] {
        let sandbox = with_block(gated(), json!({"system": system, "max_jobs": 1}));
        write_program(&sandbox, submit, accepted);
        write_program(&sandbox, ask, &format!("if test -e cancelled; then {ended}; else {waiting}; fi"));
        write_program(&sandbox, cancel, "echo $1 >> cancelled");
        let run = start_with_programs(&sandbox, RUN, &[]);
        wait_for_reason(&sandbox, reason);
        run.signal(Signal::INT);
        run.finish().exits(130);
        assert!(sandbox.read("cancelled") == cancelled && !sandbox.path("out/batch/job-1.id").exists());
    }
}

pub fn grid_jobs() -> Vec<String> {
    let listing = String::from_utf8(Command::new("qstat").output().unwrap().stdout).unwrap();
    let mut ids: Vec<u32> =
        listing.lines().filter_map(|line| line.split_whitespace().next()?.parse().ok()).collect();
    ids.sort();
    ids.iter().map(u32::to_string).collect()
}

/// Grid Engine, idle and for one test alone.
pub fn grid_engine() -> MutexGuard<'static, ()> {
    static TURN: Mutex<()> = Mutex::new(());
    let turn = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    assert!(std::env::var_os("CUTSWEEP_TEST_GRID").is_some(), "run this under scripts/test-grid-engine");
    Command::new("qdel").args(["-u", "root"]).output().unwrap();
    wait_until("its queue is empty", || grid_jobs().is_empty());
    turn
}

#[test]
#[ignore = "needs Grid Engine"]
fn on_grid_engine_a_restarted_coordinator_finds_its_jobs_and_leaves_none() {
    let _grid = grid_engine();
    let sandbox = with_block(gated(), json!({"system": "sge", "cpus": 2, "max_jobs": 3, "walltime": "1h"}));
    survive_a_kill(&sandbox, grid_jobs);
}

#[test]
#[ignore = "needs Grid Engine"]
fn grid_engine_says_why_a_job_waits_or_is_stuck_and_warns_one_that_it_deletes() {
    let _grid = grid_engine();
    let sandbox = with_block(gated(), json!({"system": "sge", "max_jobs": 1}));
    let run = sandbox.start(&format!("{RUN} --cpus 8"));
    wait_for_reason(&sandbox, "1 Grid Engine job is PENDING: cannot run in PE \"smp\"");
    run.signal(Signal::INT);
    run.finish().exits(130);
    let mut stuck = sandbox.command(RUN);
    sandbox
        .spawn(stuck.args(["--set", "batch.header='#$ -wd /no/such/folder'"]))
        .finish()
        .exits(1)
        .says("can never start");
    assert!(grid_jobs().is_empty());

    let run = sandbox.start(&format!("{RUN} --set limits.attempts=1"));
    wait_for_lines(&sandbox, "starts", 1);
    Command::new("qdel").args(grid_jobs()).output().unwrap();
    wait_for_lines(&sandbox, "starts", 2);
    sandbox.write("go", "");
    run.finish().exits(0).says("8 ok");
}
