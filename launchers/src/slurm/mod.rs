//! Slurm, through sbatch, squeue and scancel.

mod script;
mod states;

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::process::Command;

use cutsweep_model::{JobId, Resources};
use script::OUTPUT_FOLDER;

use crate::{BatchError, BatchSystem, CommandRunner, JobPhase, JobSettings, JobStatus, Launcher};

/// What sbatch says of a job that no node has the memory for.
const TOO_MUCH_MEMORY: [&str; 3] = ["emory specification", "node configuration is not available", "MaxMem"];

/// The `slurm:` block. `None` leaves a setting to Slurm.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct SlurmSettings {
    /// One partition, or several with commas.
    pub partition: Option<String>,
    pub account: Option<String>,
    /// Further arguments of sbatch.
    pub args: Option<Vec<String>>,
    pub jobs: JobSettings,
}

/// The jobs of one run.
#[derive(Clone, Debug)]
pub struct SlurmJobs {
    pub settings: SlurmSettings,
    /// What each job has.
    pub resources: Resources,
    /// If `resources` names no memory, a job asks for the first of these amounts that Slurm accepts.
    pub guessed_memory: Vec<u64>,
    /// cutsweep itself, as the nodes see it.
    pub program: PathBuf,
    /// The run's folder, as an absolute path.
    pub folder: PathBuf,
}

struct Slurm {
    options: SlurmJobs,
    /// Where the jobs go, unless that is the local cluster.
    clusters: BTreeSet<String>,
    has_one_partition: bool,
    notices: Vec<String>,
    runner: CommandRunner,
}

fn command(program: &str, arguments: &[String]) -> Command {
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
    command.args(arguments);
    command
}

impl SlurmJobs {
    pub fn launcher(self) -> Launcher {
        let max_jobs = self.settings.jobs.job_limit();
        let variable = |name: &str| std::env::var(name).ok();
        let clusters = self.argument(&["--clusters", "--cluster"], "-M");
        let clusters =
            clusters.or_else(|| variable("SBATCH_CLUSTERS")).or_else(|| variable("SLURM_CLUSTERS"));
        let partition = self.argument(&["--partition"], "-p").or(self.settings.partition.clone());
        let slurm = Slurm {
            clusters: clusters.unwrap_or_default().split_terminator(',').map(String::from).collect(),
            has_one_partition: !partition
                .or_else(|| variable("SBATCH_PARTITION"))
                .unwrap_or_default()
                .contains(','),
            notices: Vec::new(),
            runner: CommandRunner::default(),
            options: self,
        };
        Launcher {
            resources: slurm.options.resources,
            max_jobs,
            runner: slurm.runner.clone(),
            system: Box::new(slurm),
        }
    }
}

impl Slurm {
    /// Selects by user and name, because for a list of ids Slurm's controller would send the jobs of all its users.
    fn own_jobs(&self, clusters: &str) -> Vec<String> {
        let (user, name) = (rustix::process::getuid().as_raw(), self.options.job_name());
        let mut selection = vec![format!("--user={user}"), format!("--name={name}")];
        selection.extend((!clusters.is_empty()).then(|| format!("--clusters={clusters}")));
        selection
    }

    fn cluster_list(&self) -> String {
        if self.clusters.contains("all") {
            "all".to_owned()
        } else {
            Vec::from_iter(self.clusters.clone()).join(",")
        }
    }

    fn squeue(&self, more: &[&str]) -> Result<Vec<JobStatus>, BatchError> {
        // The job's id, its state, and its nodes or else why it waits.
        let fixed = ["--noheader", "--all", "--format=%A|%T|%R"];
        let mut arguments: Vec<String> = fixed.iter().chain(more).map(|&word| word.to_owned()).collect();
        arguments.extend(self.own_jobs(&self.cluster_list()));
        // A line such as `CLUSTER: name` has no id.
        let parse = |line: &str| {
            let mut fields = line.trim().splitn(3, '|');
            let id: u64 = fields.next()?.parse().ok()?;
            let (state, detail) = (fields.next()?, fields.next()?);
            let detail =
                detail.strip_prefix('(').and_then(|reason| reason.strip_suffix(')')).unwrap_or(detail);
            let phase = states::phase(state, detail, self.has_one_partition);
            Some(JobStatus {
                id: JobId(id.to_string()),
                name: id.to_string(),
                phase,
                state: state.to_owned(),
                detail: detail.to_owned(),
            })
        };
        let mut jobs: Vec<JobStatus> =
            self.runner.run(&mut command("squeue", &arguments), "")?.lines().filter_map(parse).collect();
        // Two clusters may have used one id. The later entry counts, so that is the job that has not ended.
        jobs.sort_by_key(|job| !matches!(job.phase, JobPhase::Ended(_)));
        Ok(jobs)
    }

    /// Asks for less memory if Slurm refuses an amount that was only guessed from the trials' limits.
    fn sbatch(&mut self, avoided_nodes: &[String]) -> Result<String, BatchError> {
        let (mut options, mut refusal) = (self.options.clone(), None);
        loop {
            // Given here as well as in the script, they win over `SBATCH_*` variables.
            let arguments = [options.sbatch_arguments(avoided_nodes), vec!["--parsable".to_owned()]].concat();
            let mut sbatch = command("sbatch", &arguments);
            // Slurm passes it on to the job.
            cutsweep_proto::open_files::restore_limit_in(&mut sbatch);
            match self.runner.run(&mut sbatch, &options.script()) {
                Err(BatchError::Refused(message))
                    if !options.guessed_memory.is_empty()
                        && TOO_MUCH_MEMORY.iter().any(|sign| message.contains(sign)) =>
                {
                    let refused = options.guessed_memory[0];
                    options.guessed_memory.retain(|&bytes| bytes < refused);
                    refusal.get_or_insert(refused);
                }
                outcome => {
                    if let Some(refused) = refusal.filter(|_| outcome.is_ok()) {
                        let now = options.guessed_memory.first().map(|bytes| format!("{} MiB", bytes >> 20));
                        self.notices.push(format!(
                            "Slurm refuses the {} MiB that a job's trials may use together, so jobs ask for {}. `slurm.memory` sets another amount.",
                            refused >> 20,
                            now.unwrap_or("the partition's default".to_owned())
                        ));
                        self.options = options;
                    }
                    return outcome;
                }
            }
        }
    }
}

impl BatchSystem for Slurm {
    fn name(&self) -> &'static str {
        "Slurm"
    }

    fn submit(&mut self, avoided_nodes: &[String]) -> Result<JobStatus, BatchError> {
        let folder = self.options.folder.join(OUTPUT_FOLDER);
        std::fs::create_dir_all(&folder)
            .map_err(|error| BatchError::Refused(format!("cannot create {}: {error}", folder.display())))?;
        let output = self.sbatch(avoided_nodes)?;
        // `ID` or `ID;CLUSTER`. Sites' wrappers may print more.
        for line in output.lines().rev() {
            let (id, cluster) = line.trim().split_once(';').unwrap_or((line.trim(), ""));
            if id.parse::<u64>().is_ok() {
                self.clusters.extend((!cluster.is_empty()).then(|| cluster.to_owned()));
                return Ok(JobStatus::submitted(JobId(id.to_owned()), id.to_owned()));
            }
        }
        Err(BatchError::Refused(format!("sbatch printed no job id: {}", output.trim())))
    }

    fn poll(&mut self, _: &[JobId]) -> Result<Vec<JobStatus>, BatchError> {
        self.squeue(&["--states=all"])
    }

    fn find(&mut self) -> Result<Vec<JobStatus>, BatchError> {
        self.squeue(&[])
    }

    fn cancel(&mut self) -> Result<(), BatchError> {
        // One at a time, so that a cluster that is away keeps no other from being asked.
        let list = self.cluster_list();
        let cancel =
            |cluster| self.runner.run(&mut command("scancel", &self.own_jobs(cluster)), "").map(drop);
        Vec::from_iter(list.split(',').map(cancel)).into_iter().collect()
    }

    /// The filters keep it from another's job that has this id on another cluster.
    fn cancel_job(&mut self, job: &JobStatus) -> Result<(), BatchError> {
        let arguments = [self.own_jobs(&self.cluster_list()), vec![job.name.clone()]].concat();
        self.runner.run(&mut command("scancel", &arguments), "").map(drop)
    }

    fn take_notices(&mut self) -> Vec<String> {
        std::mem::take(&mut self.notices)
    }

    fn output_file(&self, job: &JobId) -> PathBuf {
        self.options.folder.join(OUTPUT_FOLDER).join(format!("{job}.out"))
    }
}
