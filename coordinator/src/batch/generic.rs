//! Any batch system, through the commands of a sweep's `batch:` block.
//!
//! cutsweep numbers these jobs itself. Job N has three files in the run's folder `batch/`: its script `job-N.sh`, its output
//! `job-N.out`, and `job-N.id`, into which `submit` prints. So even a coordinator that is killed while it submits loses no job.

use std::fs::File;
use std::path::PathBuf;
use std::process::Command;
use std::time::Duration;

use cutsweep_model::{BatchCommands, Resources};
use cutsweep_proto::Access;
use regex::Regex;

use super::slurm::shell_quoted;
use super::{BatchError, BatchSystem, JobId, JobPhase, JobStatus, Launcher, command};
use crate::scheduler::Blame;

const FOLDER: &str = "batch";
/// Grid Engine names a job after its script, and allows no digit in front.
const PREFIX: &str = "job-";
/// Added to a job's number, so that it is none of Slurm's, whose jobs may bring further workers.
const FIRST_ID: u64 = 1 << 40;

/// What a run asks of such a system.
#[derive(Clone, Debug)]
pub struct BatchOptions {
    /// How to talk to it.
    pub commands: BatchCommands,
    /// Where those commands run.
    pub working_folder: PathBuf,
    /// The lines that start each job's script.
    pub header: Vec<String>,
    /// Shell lines to run before the worker.
    pub setup: Vec<String>,
    /// How long each job may run.
    pub walltime: Option<Duration>,
    /// What each job has.
    pub resources: Resources,
    /// cutsweep itself, as the nodes see it.
    pub program: PathBuf,
    /// The run's folder, as an absolute path.
    pub folder: PathBuf,
}

/// The first group of the first match, or else the whole match. The sweep's reader has checked the pattern.
fn capture(pattern: &Option<String>, text: &str) -> Option<String> {
    let found = Regex::new(&format!("(?m){}", pattern.as_ref()?)).ok()?.captures(text)?;
    Some(found.get(1).or(found.get(0))?.as_str().trim().to_owned())
}

fn unwritable(error: std::io::Error) -> BatchError {
    BatchError::Refused(format!("cannot write a job's files in the run's folder `{FOLDER}`: {error}"))
}

impl BatchOptions {
    /// What starts such jobs, at most so many at once.
    pub fn launcher(self, max_jobs: usize) -> Launcher {
        Launcher { resources: self.resources, max_jobs, system: Box::new(self) }
    }

    /// The script of the first job.
    pub fn first_script(&self) -> String {
        self.script(JobId(FIRST_ID + 1))
    }

    /// It holds no secret, and suits any Bourne shell, as some systems ignore its first line.
    fn script(&self, job: JobId) -> String {
        let lines =
            |lines: &[String]| String::from_iter(lines.iter().map(|line| format!("{}\n", line.trim_end())));
        let mut worker = format!(
            "exec {} worker --join {} --job {job} --slots {}",
            shell_quoted(&self.program),
            shell_quoted(self.folder.join(Access::FILE)),
            self.resources.cpus
        );
        worker.extend((self.resources.gpus == 0).then_some(" --gpus="));
        worker.extend(self.resources.memory.map(|bytes| format!(" --memory {bytes}")));
        worker.extend(
            self.walltime.map(|time| format!(" --ends-at $((cutsweep_started + {}))", time.as_secs())),
        );
        format!(
            "#!/bin/bash\n{}\ncutsweep_started=$(date +%s)\nset -e\nexec >>{} 2>&1\ncd {}\n{}{worker}\n",
            lines(&self.header),
            shell_quoted(self.output_file(job)),
            shell_quoted(&self.folder),
            lines(&self.setup)
        )
    }

    fn file(&self, job: JobId, ending: &str) -> PathBuf {
        self.folder.join(FOLDER).join(format!("{PREFIX}{}.{ending}", job.0 - FIRST_ID))
    }

    /// The jobs that have a file with this ending.
    fn jobs_with(&self, ending: &str) -> Vec<JobId> {
        let entries = std::fs::read_dir(self.folder.join(FOLDER)).into_iter().flatten().flatten();
        let number = |name: &str| {
            name.strip_prefix(PREFIX)?.strip_suffix(ending)?.strip_suffix('.')?.parse::<u32>().ok()
        };
        let numbers = entries.filter_map(|entry| number(entry.file_name().to_str()?));
        numbers.map(|number| JobId(FIRST_ID + u64::from(number))).collect()
    }

    /// The system's own id of a job.
    fn name_of(&self, job: JobId) -> Option<String> {
        let printed = String::from_utf8_lossy(&std::fs::read(self.file(job, "id")).ok()?).into_owned();
        match self.commands.id {
            Some(_) => capture(&self.commands.id, &printed).filter(|name| !name.is_empty()),
            None => {
                // The first word of a sentence such as "Your job 7 has been submitted" is no id.
                let words: Vec<&str> = printed.split_whitespace().collect();
                let is_id =
                    |word: &&&str| words.len() == 1 || word.contains(|letter: char| letter.is_ascii_digit());
                words.first().filter(is_id).map(|&word| word.to_owned())
            }
        }
    }

    fn command(&self, words: &[String], placeholder: &str, value: &str) -> Command {
        let mut words = words.iter().map(|word| word.replace(placeholder, value));
        let program = words.next().unwrap_or_default();
        let mut command = Command::new(if program.contains('/') {
            self.working_folder.join(program)
        } else {
            program.into()
        });
        command.args(words).current_dir(&self.working_folder);
        command
    }

    /// `None` if `status` fails, and nothing says whether that is because the job is over.
    fn ask(&self, id: JobId) -> Result<Option<JobStatus>, BatchError> {
        let Some(name) = self.name_of(id) else { return Ok(None) };
        let mut command = self.command(&self.commands.status, BatchCommands::ID, &name);
        let output = command::finish(&mut command, "", None)?;
        let said =
            String::from_utf8_lossy(&[&output.stdout[..], b"\n", &output.stderr].concat()).into_owned();
        let (phase, state, detail) = if capture(&self.commands.ended, &said).is_some() {
            // No later coordinator has to look for it.
            let _ = std::fs::remove_file(self.file(id, "id"));
            (JobPhase::Ended(Blame::Worker), "FINISHED", None)
        } else if !output.status.success() {
            return match command::failure(&command, &output) {
                BatchError::Refused(_) if self.commands.ended.is_none() => Ok(None),
                error => Err(error),
            };
        } else if let Some(error) = capture(&self.commands.stuck, &said) {
            (JobPhase::NeverStarts, "STUCK", Some(error))
        } else if self.output_file(id).exists() {
            (JobPhase::Running, "RUNNING", None)
        } else {
            (JobPhase::Waiting, "PENDING", capture(&self.commands.reason, &said))
        };
        Ok(Some(JobStatus { id, name, phase, state: state.to_owned(), detail: detail.unwrap_or_default() }))
    }
}

impl BatchSystem for BatchOptions {
    fn name(&self) -> &'static str {
        self.commands.name
    }

    /// The block has no way to avoid a node.
    fn submit(&mut self, _: &[String]) -> Result<JobStatus, BatchError> {
        let job = JobId(self.jobs_with("sh").into_iter().max().map_or(FIRST_ID, |last| last.0) + 1);
        let (script, path) = (self.script(job), self.file(job, "sh"));
        std::fs::create_dir_all(self.folder.join(FOLDER)).map_err(unwritable)?;
        std::fs::write(&path, &script).map_err(unwritable)?;
        std::fs::set_permissions(&path, std::os::unix::fs::PermissionsExt::from_mode(0o755))
            .map_err(unwritable)?;

        let mut command = self.command(&self.commands.submit, BatchCommands::SCRIPT, &path.to_string_lossy());
        let printed =
            File::options().read(true).write(true).create(true).truncate(true).open(self.file(job, "id"));
        let takes_path = self.commands.submit.iter().any(|word| word.contains(BatchCommands::SCRIPT));
        let input = if takes_path { "" } else { &script };
        let output = command::finish(&mut command, input, Some(printed.map_err(unwritable)?))?;
        match self.name_of(job) {
            Some(name) if output.status.success() => Ok(JobStatus::submitted(job, name)),
            _ => {
                let _ = std::fs::remove_file(self.file(job, "id"));
                Err(if output.status.success() {
                    let printed = String::from_utf8_lossy(&output.stdout);
                    BatchError::Refused(format!(
                        "no job id is found in what `batch.submit` printed: {}\nCancel any such job by hand, and give `batch.id` a regular expression for the id.",
                        printed.trim()
                    ))
                } else {
                    command::failure(&command, &output)
                })
            }
        }
    }

    fn poll(&mut self, jobs: &[JobId]) -> Result<Vec<JobStatus>, BatchError> {
        jobs.iter().filter_map(|&job| self.ask(job).transpose()).collect()
    }

    fn find(&mut self) -> Result<Vec<JobStatus>, BatchError> {
        let mut jobs = self.poll(&self.jobs_with("id"))?;
        jobs.retain(|job| !matches!(job.phase, JobPhase::Ended(_)));
        Ok(jobs)
    }

    /// Also tries the jobs that `status` has failed for, as the system may only have been away.
    fn cancel(&mut self) -> Result<(), BatchError> {
        let mut left = Vec::new();
        for job in self.jobs_with("id") {
            let Some(name) = self.name_of(job) else { continue };
            let cancelled =
                command::run(&mut self.command(&self.commands.cancel, BatchCommands::ID, &name), "");
            match (cancelled, self.ask(job)) {
                (_, Ok(None | Some(JobStatus { phase: JobPhase::Ended(_), .. }))) => {
                    let _ = std::fs::remove_file(self.file(job, "id"));
                }
                (Err(error), _) => left.push(format!("Job {name}: {error}")),
                (Ok(_), _) => {}
            }
        }
        if left.is_empty() { Ok(()) } else { Err(BatchError::Refused(left.join("\n"))) }
    }

    /// The system does not say why a job ended. A worker that is told to leave says so itself.
    fn blame_for_unlisted(&self) -> Blame {
        Blame::Worker
    }

    fn output_file(&self, job: JobId) -> PathBuf {
        self.file(job, "out")
    }
}
