//! The flags of `run` that describe batch jobs.

use clap::Args;
use cutsweep_run::BatchMode;
use serde_json::json;

#[derive(Args)]
#[command(next_help_heading = "Batch jobs (these win over the sweep's `slurm:` or `batch:` block)")]
pub struct Jobs {
    /// Ask Slurm for workers. Listens on every address, with no local slots, unless told otherwise
    #[arg(long, group = "system")]
    slurm: bool,
    /// The same through the sweep's `batch:` block, for PBS, LSF, Grid Engine and others
    #[arg(long, group = "system")]
    batch: bool,
    /// Print the batch script and submit nothing
    #[arg(long, requires = "system")]
    pub dry_run: bool,
    /// The partition [default: Slurm's]
    #[arg(long, value_name = "NAME", requires = "slurm", conflicts_with = "batch")]
    partition: Option<String>,
    /// The account to charge [default: Slurm's]
    #[arg(long, value_name = "NAME", requires = "slurm", conflicts_with = "batch")]
    account: Option<String>,
    /// How long each job may run, as in 4h or 1-00:00:00 [default: the partition's]
    #[arg(long, value_name = "TIME", requires = "system")]
    walltime: Option<String>,
    /// CPUs, and so slots, for each job [default: those of one trial]
    #[arg(long, value_name = "N", requires = "system")]
    cpus: Option<String>,
    /// Memory for each job, as in 64GiB [default: its trials' `limits.memory`, else the partition's]
    #[arg(long, value_name = "SIZE", requires = "system")]
    memory: Option<String>,
    /// The most jobs at once [default: 10]
    #[arg(long, value_name = "N", requires = "system")]
    max_jobs: Option<String>,
    /// A shell line to run before the worker, as in 'module load python'; may be repeated
    #[arg(long, value_name = "LINE", requires = "system")]
    setup: Vec<String>,
    /// A further argument of sbatch, as in --sbatch-arg=--qos=long; may be repeated
    #[arg(
        long,
        value_name = "ARGUMENT",
        requires = "slurm",
        conflicts_with = "batch",
        allow_hyphen_values = true
    )]
    sbatch_arg: Vec<String>,
}

impl Jobs {
    pub fn mode(&self) -> Option<BatchMode> {
        self.slurm.then_some(BatchMode::Slurm).or(self.batch.then_some(BatchMode::Generic))
    }

    /// The flags as `--set` arguments, so that one reader checks them and the file alike.
    pub fn settings(&self) -> Vec<String> {
        let Some(block) = self.mode().map(BatchMode::block) else { return Vec::new() };
        let single = [
            ("partition", &self.partition),
            ("account", &self.account),
            ("walltime", &self.walltime),
            ("cpus", &self.cpus),
            ("memory", &self.memory),
            ("max_jobs", &self.max_jobs),
        ];
        let single = single.into_iter().filter_map(|(key, value)| Some((key, json!(value.as_ref()?))));
        let lists = [("setup", &self.setup), ("args", &self.sbatch_arg)]
            .into_iter()
            .filter(|list| !list.1.is_empty());
        single
            .chain(lists.map(|(key, list)| (key, json!(list))))
            .map(|(key, value)| format!("{block}.{key}={value}"))
            .collect()
    }
}
