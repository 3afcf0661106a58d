//! sbatch, squeue and scancel.

use std::io::Write;
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};

use cutsweep_proto::SlurmJob;

/// Why sbatch took no job.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Refusal {
    /// The controller is busy or away, or the user's queue is full.
    Passing(String),
    Other(String),
}

/// What the fleet needs of Slurm.
pub(super) trait Slurm {
    fn submit(&mut self, arguments: &[String], script: &str) -> Result<u64, Refusal>;
    /// These jobs in whatever state, as far as Slurm still remembers them.
    fn describe(&mut self, ids: &[u64]) -> Result<Vec<SlurmJob>, String>;
    /// The user's jobs of that name that have not ended.
    fn find(&mut self, name: &str) -> Result<Vec<SlurmJob>, String>;
    fn cancel(&mut self, name: &str) -> Result<(), String>;
}

pub(super) struct Installed;

const PASSING: [&str; 8] = [
    "Socket timed out",
    "Unable to contact slurm controller",
    "Zero Bytes were transmitted",
    "backup controller in standby",
    "Communication connection failure",
    "emporarily",
    "MaxSubmit",
    "GrpSubmit",
];

fn run(program: &str, arguments: &[String], input: &str) -> Result<String, String> {
    let mut command = Command::new(program);
    // Filters meant for the user's own squeue would hide jobs, and the variables of a
    // job that this coordinator runs in would pass for those of the new one.
    let is_foreign = |name: &str| {
        ["SQUEUE_", "SCANCEL_", "SLURM_"].iter().any(|prefix| name.starts_with(prefix))
            && !["SLURM_CONF", "SLURM_JWT", "SLURM_CLUSTERS"].iter().any(|kept| name.starts_with(kept))
    };
    for (name, _) in std::env::vars_os().filter(|pair| is_foreign(&pair.0.to_string_lossy())) {
        command.env_remove(name);
    }
    // Its own process group spares it the terminal's Ctrl-C.
    command
        .args(arguments)
        .process_group(0)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    let mut child = command.spawn().map_err(|error| format!("cannot run {program}: {error}"))?;
    // A command that refuses its arguments does not read its input, and says so itself.
    let _ = child.stdin.take().map(|mut stdin| stdin.write_all(input.as_bytes()));
    let output = child.wait_with_output().map_err(|error| format!("{program}: {error}"))?;
    match String::from_utf8_lossy(&output.stderr).trim() {
        _ if output.status.success() => Ok(String::from_utf8_lossy(&output.stdout).into_owned()),
        "" => Err(format!("{program} ended with {}", output.status)),
        message => Err(message.to_owned()),
    }
}

fn own_jobs_named(name: &str) -> [String; 2] {
    [format!("--user={}", rustix::process::getuid().as_raw()), format!("--name={name}")]
}

fn squeue(selection: [String; 2]) -> Result<Vec<SlurmJob>, String> {
    // The job's id, its state, and its nodes or else why it waits.
    let arguments =
        [["--noheader", "--all", "--format=%A|%T|%R"].map(String::from).to_vec(), selection.to_vec()]
            .concat();
    let parse = |line: &str| {
        let mut fields = line.trim().splitn(3, '|');
        Some(SlurmJob {
            id: fields.next()?.parse().ok()?,
            state: fields.next()?.to_owned(),
            detail: fields.next()?.trim_matches(['(', ')']).to_owned(),
        })
    };
    Ok(run("squeue", &arguments, "")?.lines().filter_map(parse).collect())
}

impl Slurm for Installed {
    fn submit(&mut self, arguments: &[String], script: &str) -> Result<u64, Refusal> {
        // Given here as well as in the script, they win over `SBATCH_*` variables.
        let output =
            run("sbatch", &[arguments, &["--parsable".to_owned()]].concat(), script).map_err(|message| {
                if PASSING.iter().any(|sign| message.contains(sign)) {
                    Refusal::Passing(message)
                } else {
                    Refusal::Other(message)
                }
            })?;
        // `ID` or `ID;CLUSTER`. Sites' wrappers may print more.
        let id = output.lines().rev().find_map(|line| line.split(';').next()?.trim().parse().ok());
        id.ok_or_else(|| Refusal::Other(format!("sbatch printed no job id: {}", output.trim())))
    }

    fn describe(&mut self, ids: &[u64]) -> Result<Vec<SlurmJob>, String> {
        let list: Vec<String> = ids.iter().map(u64::to_string).collect();
        match squeue(["--states=all".to_owned(), format!("--jobs={}", list.join(","))]) {
            // Asked for one forgotten job, squeue fails; asked for several, it leaves them out.
            Err(message) if message.contains("Invalid job id") => Ok(Vec::new()),
            jobs => jobs,
        }
    }

    fn find(&mut self, name: &str) -> Result<Vec<SlurmJob>, String> {
        squeue(own_jobs_named(name))
    }

    fn cancel(&mut self, name: &str) -> Result<(), String> {
        run("scancel", &own_jobs_named(name), "").map(drop)
    }
}
