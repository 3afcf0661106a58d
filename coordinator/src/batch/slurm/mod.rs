//! Slurm, through sbatch, squeue and scancel.

mod script;

use std::io::Write;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use script::OUTPUT_FOLDER;
pub use script::{SlurmOptions, shell_quoted};

use super::{BatchError, BatchSystem, JobId, JobPhase, JobStatus, Launcher};
use crate::scheduler::Blame;

/// The reasons with which Slurm accepts a job, and then never starts it.
const NEVER_STARTS: [&str; 5] =
    ["InvalidAccount", "InvalidQOS", "PartitionConfig", "PartitionTimeLimit", "AccountNotAllowed"];

/// Slurm's commands end with the same status for every error, so only their words tell those that will pass.
const TEMPORARY: [&str; 8] = [
    "Socket timed out",
    "Unable to contact slurm controller",
    "Zero Bytes were transmitted",
    "backup controller in standby",
    "Communication connection failure",
    "emporarily",
    "MaxSubmit",
    "GrpSubmit",
];

fn run(program: &str, arguments: &[String], input: &str) -> Result<String, BatchError> {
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
    let mut child = command
        .spawn()
        .map_err(|error| BatchError::NotInstalled(format!("cannot run {program}: {error}")))?;
    // A command that refuses its arguments does not read its input, and says so itself.
    let _ = child.stdin.take().map(|mut stdin| stdin.write_all(input.as_bytes()));
    let output =
        child.wait_with_output().map_err(|error| BatchError::Refused(format!("{program}: {error}")))?;
    match String::from_utf8_lossy(&output.stderr).trim() {
        _ if output.status.success() => Ok(String::from_utf8_lossy(&output.stdout).into_owned()),
        "" => Err(BatchError::Refused(format!("{program} ended with {}", output.status))),
        message if TEMPORARY.iter().any(|sign| message.contains(sign)) => {
            Err(BatchError::Temporary(message.to_owned()))
        }
        message => Err(BatchError::Refused(message.to_owned())),
    }
}

fn own_jobs_named(name: &str) -> [String; 2] {
    [format!("--user={}", rustix::process::getuid().as_raw()), format!("--name={name}")]
}

fn squeue(selection: [String; 2]) -> Result<Vec<JobStatus>, BatchError> {
    // The job's id, its state, and its nodes or else why it waits.
    let arguments =
        [["--noheader", "--all", "--format=%A|%T|%R"].map(String::from).to_vec(), selection.to_vec()]
            .concat();
    let parse = |line: &str| {
        let mut fields = line.trim().splitn(3, '|');
        let (id, state) = (JobId(fields.next()?.parse().ok()?), fields.next()?);
        let detail = fields.next()?.trim_matches(['(', ')']);
        Some(JobStatus {
            id,
            phase: phase(state, detail),
            state: state.to_owned(),
            detail: detail.to_owned(),
        })
    };
    Ok(run("squeue", &arguments, "")?.lines().filter_map(parse).collect())
}

/// The states are those of squeue(1).
fn phase(state: &str, detail: &str) -> JobPhase {
    match state {
        "FAILED" | "OUT_OF_MEMORY" => JobPhase::Ended(Blame::Worker),
        "BOOT_FAIL" | "CANCELLED" | "COMPLETED" | "DEADLINE" | "NODE_FAIL" | "PREEMPTED" | "TIMEOUT" => {
            JobPhase::Ended(Blame::Cluster)
        }
        "PENDING" if NEVER_STARTS.contains(&detail) => JobPhase::NeverStarts,
        _ => JobPhase::Live,
    }
}

impl SlurmOptions {
    /// What starts such jobs, at most so many at once.
    pub fn launcher(self, max_jobs: usize) -> Launcher {
        Launcher { resources: self.resources, max_jobs, system: Box::new(self) }
    }
}

impl BatchSystem for SlurmOptions {
    fn name(&self) -> &'static str {
        "Slurm"
    }

    fn submit(&mut self, avoided_nodes: &[String]) -> Result<JobId, BatchError> {
        let folder = self.folder.join(OUTPUT_FOLDER);
        std::fs::create_dir_all(&folder)
            .map_err(|error| BatchError::Refused(format!("cannot create {}: {error}", folder.display())))?;
        // Given here as well as in the script, they win over `SBATCH_*` variables.
        let arguments = [self.sbatch_arguments(avoided_nodes), vec!["--parsable".to_owned()]].concat();
        let output = run("sbatch", &arguments, &self.script())?;
        // `ID` or `ID;CLUSTER`. Sites' wrappers may print more.
        let id = output.lines().rev().find_map(|line| line.split(';').next()?.trim().parse().ok());
        id.map(JobId)
            .ok_or_else(|| BatchError::Refused(format!("sbatch printed no job id: {}", output.trim())))
    }

    fn poll(&mut self, jobs: &[JobId]) -> Result<Vec<JobStatus>, BatchError> {
        let list: Vec<String> = jobs.iter().map(JobId::to_string).collect();
        match squeue(["--states=all".to_owned(), format!("--jobs={}", list.join(","))]) {
            // Asked for one forgotten job, squeue fails; asked for several, it leaves them out.
            Err(BatchError::Refused(message)) if message.contains("Invalid job id") => Ok(Vec::new()),
            jobs => jobs,
        }
    }

    fn find(&mut self) -> Result<Vec<JobStatus>, BatchError> {
        squeue(own_jobs_named(&self.job_name()))
    }

    fn cancel(&mut self) -> Result<(), BatchError> {
        run("scancel", &own_jobs_named(&self.job_name()), "").map(drop)
    }

    fn output_file(&self, job: JobId) -> PathBuf {
        self.folder.join(OUTPUT_FOLDER).join(format!("{job}.out"))
    }
}
