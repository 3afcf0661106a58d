//! Any batch system, through the commands of a sweep's `batch:` block.
//!
//! cutsweep numbers these jobs itself. Job N has three files in the run's folder `batch/`: its script `job-N.sh`, its output
//! `job-N.out`, and `job-N.id`, into which `submit` prints. So even a coordinator that is killed while it submits loses no job.
//! A known system writes its own messages into `job-N.log`.

mod commands;
mod environment;
mod systems;

use std::fs::File;
use std::path::PathBuf;
use std::process::Command;

pub use commands::BatchCommands;
use cutsweep_model::text::shell_quoted;
use cutsweep_model::{Blame, JobId, Resources};
use cutsweep_proto::Access;
use cutsweep_proto::layout::Layout;
use regex::Regex;
pub use systems::KnownSystem;

use crate::{BatchError, BatchSystem, CommandRunner, JobPhase, JobSettings, JobStatus, Launcher, command};

const FOLDER: &str = "batch";
/// Starts each job's id and the names of its files. Grid Engine allows no digit at the start of a script's name.
const PREFIX: &str = "job-";
/// Finds what PBS and LSF write of a job that they have ended.
const REASON_FOR_END: &str = r"(PBS: job killed.*|^TERM_[A-Z_]+:.*)";

/// The `batch:` block of a run.
#[derive(Clone, Debug)]
pub struct BatchSettings {
    pub system: Option<KnownSystem>,
    pub commands: BatchCommands,
    /// The lines that follow the system's own at the start of each job's script.
    pub header: Vec<String>,
    pub jobs: JobSettings,
}

/// The jobs of one run.
#[derive(Clone, Debug)]
pub struct BatchJobs {
    pub settings: BatchSettings,
    /// Where the system's commands run.
    pub working_folder: PathBuf,
    /// What each job has.
    pub resources: Resources,
    /// cutsweep itself, as the nodes see it.
    pub program: PathBuf,
    /// The run's folder, as an absolute path.
    pub folder: PathBuf,
    pub runner: CommandRunner,
}

fn job_id(number: u32) -> JobId {
    JobId(format!("{PREFIX}{number}"))
}

/// The first group of the first match, or else the whole match. The sweep's reader has checked the pattern.
fn capture(pattern: Option<&str>, text: &str) -> Option<String> {
    let found = Regex::new(&format!("(?m){}", pattern?)).ok()?.captures(text)?;
    Some(found.get(1).or(found.get(0))?.as_str().trim().to_owned())
}

fn unwritable(error: std::io::Error) -> BatchError {
    BatchError::Refused(format!("cannot write a job's files in the run's folder `{FOLDER}`: {error}"))
}

impl BatchJobs {
    pub fn launcher(self) -> Launcher {
        Launcher {
            resources: self.resources,
            max_jobs: self.settings.jobs.job_limit(),
            runner: self.runner.clone(),
            system: Box::new(self),
        }
    }

    /// The script of the first job.
    pub fn first_script(&self) -> String {
        self.script(&job_id(1))
    }

    /// The script holds no secret, and suits any Bourne shell, as some systems ignore its first line.
    fn script(&self, job: &JobId) -> String {
        let BatchSettings { system, header: own_lines, jobs, .. } = &self.settings;
        let system_lines = system.map(|system| {
            system.header(self.resources, jobs.time_limit(), &self.file(job, "log"), own_lines)
        });
        let header: String = system_lines
            .iter()
            .flatten()
            .chain(own_lines)
            .map(|line| format!("{}\n", line.trim_end()))
            .collect();
        let mut worker = format!(
            "exec {} worker --join {} --job {job} --slots {}",
            shell_quoted(&self.program),
            shell_quoted(self.folder.join(Access::FILE)),
            self.resources.cpus
        );
        worker += &format!(" --max-gpus {}", self.resources.gpus.devices());
        worker.extend(self.resources.memory.map(|bytes| format!(" --memory {bytes}")));
        worker.extend(
            jobs.time_limit().map(|time| format!(" --ends-at $((cutsweep_started + {}))", time.as_secs())),
        );
        format!(
            "#!/bin/bash\n{header}\nset -e\nexec >>{} 2>&1\n{}cutsweep_started=$(date +%s)\ncd {}\n{}{worker}\n",
            shell_quoted(self.output_file(job)),
            self.environment_file().map(|file| format!(". {}\n", shell_quoted(file))).unwrap_or_default(),
            shell_quoted(&self.folder),
            jobs.setup_script()
        )
    }

    /// It goes with the scratch folder when the run ends. The user's own commands pass on what they choose to.
    fn environment_file(&self) -> Option<PathBuf> {
        self.settings.system.map(|_| Layout(self.folder.clone()).job_environment())
    }

    fn file(&self, job: &JobId, ending: &str) -> PathBuf {
        self.folder.join(FOLDER).join(format!("{job}.{ending}"))
    }

    /// The numbers of the jobs that have a file with this ending.
    fn numbers_with(&self, ending: &str) -> impl Iterator<Item = u32> {
        let entries = std::fs::read_dir(self.folder.join(FOLDER)).into_iter().flatten().flatten();
        let number = move |name: &str| {
            name.strip_prefix(PREFIX)?.strip_suffix(ending)?.strip_suffix('.')?.parse().ok()
        };
        entries.filter_map(move |entry| number(entry.file_name().to_str()?))
    }

    /// The jobs that were submitted, and are not known to have ended.
    fn open_jobs(&self) -> Vec<JobId> {
        self.numbers_with("id").map(job_id).collect()
    }

    /// The system's own id of a job.
    fn name_of(&self, job: &JobId) -> Option<String> {
        let printed = String::from_utf8_lossy(&std::fs::read(self.file(job, "id")).ok()?).into_owned();
        match self.settings.commands.id {
            Some(_) => {
                capture(self.settings.commands.id.as_deref(), &printed).filter(|name| !name.is_empty())
            }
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
        // Otherwise LSF's commands try again for ever, as bsub does at the limit of pending jobs.
        command.args(words).current_dir(&self.working_folder).env("LSB_NTRIES", "1");
        command
    }

    /// `None` if `status` fails, and nothing says whether that is because the job is over.
    fn ask(&self, id: &JobId) -> Result<Option<JobStatus>, BatchError> {
        let Some(name) = self.name_of(id) else { return Ok(None) };
        let mut command = self.command(&self.settings.commands.status, BatchCommands::ID, &name);
        let output = self.runner.finish(&mut command, "", None)?;
        let mut said =
            String::from_utf8_lossy(&[&output.stdout[..], b"\n", &output.stderr].concat()).into_owned();
        // PBS's `qstat -f` breaks a long value anywhere, and goes on after a tab.
        if said.starts_with("Job Id:") {
            said = said.replace("\n\t", "");
        }
        let (phase, state, detail) = if capture(self.settings.commands.ended.as_deref(), &said).is_some() {
            // No later coordinator has to look for it.
            let _ = std::fs::remove_file(self.file(id, "id"));
            (JobPhase::Ended(Blame::Worker), "FINISHED", None)
        } else if !output.status.success() {
            return match command::failure(&command, &output) {
                BatchError::Refused(_) if self.settings.commands.ended.is_none() => Ok(None),
                error => Err(error),
            };
        } else if let Some(error) = capture(self.settings.commands.stuck.as_deref(), &said) {
            (JobPhase::NeverStarts, "STUCK", Some(error))
        } else if let Some(error) = capture(self.settings.system.and_then(KnownSystem::failed_start), &said) {
            (JobPhase::FailedToStart, "HELD", Some(error))
        } else if self.output_file(id).exists() {
            (JobPhase::Running, "RUNNING", None)
        } else if capture(self.settings.system.and_then(KnownSystem::hold), &said).is_some() {
            let reason = capture(self.settings.commands.reason.as_deref(), &said);
            (JobPhase::Waiting, "HELD", reason.or_else(|| Some("`qrls` releases a hold".to_owned())))
        } else {
            (JobPhase::Waiting, "PENDING", capture(self.settings.commands.reason.as_deref(), &said))
        };
        Ok(Some(JobStatus {
            id: id.clone(),
            name,
            phase,
            state: state.to_owned(),
            detail: detail.unwrap_or_default(),
        }))
    }
}

impl BatchSystem for BatchJobs {
    fn name(&self) -> &'static str {
        self.settings.commands.name
    }

    /// The block has no way to avoid a node.
    fn submit(&mut self, _: &[String]) -> Result<JobStatus, BatchError> {
        let job = &job_id(self.numbers_with("sh").max().unwrap_or(0).saturating_add(1));
        let (script, path) = (self.script(job), self.file(job, "sh"));
        std::fs::create_dir_all(self.folder.join(FOLDER)).map_err(unwritable)?;
        self.environment_file().map_or(Ok(()), |file| environment::write(&file)).map_err(unwritable)?;
        std::fs::write(&path, &script).map_err(unwritable)?;
        std::fs::set_permissions(&path, std::os::unix::fs::PermissionsExt::from_mode(0o755))
            .map_err(unwritable)?;

        let mut command =
            self.command(&self.settings.commands.submit, BatchCommands::SCRIPT, &path.to_string_lossy());
        let printed =
            File::options().read(true).write(true).create(true).truncate(true).open(self.file(job, "id"));
        let takes_path =
            self.settings.commands.submit.iter().any(|word| word.contains(BatchCommands::SCRIPT));
        let input = if takes_path { "" } else { &script };
        // Some systems pass it on to the job.
        cutsweep_proto::open_files::restore_limit_in(&mut command);
        let output = self.runner.finish(&mut command, input, Some(printed.map_err(unwritable)?))?;
        match self.name_of(job) {
            Some(name) if output.status.success() => Ok(JobStatus::submitted(job.clone(), name)),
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
        jobs.iter().filter_map(|job| self.ask(job).transpose()).collect()
    }

    fn find(&mut self) -> Result<Vec<JobStatus>, BatchError> {
        let mut jobs = self.poll(&self.open_jobs())?;
        jobs.retain(|job| !matches!(job.phase, JobPhase::Ended(_)));
        Ok(jobs)
    }

    /// Also tries the jobs that `status` has failed for, as the system may only have been away.
    fn cancel(&mut self) -> Result<(), BatchError> {
        let mut left = Vec::new();
        for job in &self.open_jobs() {
            let Some(name) = self.name_of(job) else { continue };
            let cancelled = self.cancel_job(&JobStatus::submitted(job.clone(), name.clone()));
            // Each further job would take as long.
            if matches!(cancelled, Err(BatchError::Unanswered(_))) {
                return cancelled;
            }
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

    fn cancel_job(&mut self, job: &JobStatus) -> Result<(), BatchError> {
        self.runner
            .run(&mut self.command(&self.settings.commands.cancel, BatchCommands::ID, &job.name), "")
            .map(drop)
    }

    fn reason_for_end(&self, job: &JobId) -> Option<String> {
        capture(Some(REASON_FOR_END), &String::from_utf8_lossy(&std::fs::read(self.file(job, "log")).ok()?))
    }

    /// The system does not say why a job ended. A worker that is told to leave says so itself.
    fn blame_for_unlisted(&self) -> Blame {
        Blame::Worker
    }

    fn output_file(&self, job: &JobId) -> PathBuf {
        self.file(job, "out")
    }
}
