//! From the `slurm:` and `batch:` blocks and their flags to a launcher of worker jobs.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::Result;
use cutsweep_launchers::{BatchJobs, CommandRunner, JobSettings, Launcher, SlurmJobs};
use cutsweep_model::text::duration;
use cutsweep_model::{Gpus, Resources};
use cutsweep_sweeps::{Plan, batch_settings, slurm_settings};

use crate::{Console, bad_input};

/// What a job gets beyond its trials' limits, for the worker itself.
const WORKER_MEMORY: u64 = 256 << 20;

/// Which block of the sweep files describes the run's jobs.
#[derive(Clone, Copy)]
pub enum BatchMode {
    Slurm,
    Generic,
}

impl BatchMode {
    pub fn block(self) -> &'static str {
        match self {
            Self::Slurm => "slurm",
            Self::Generic => "batch",
        }
    }
}

/// What starts a run's jobs, and the script of one. Refuses trials that could never start in such a job.
pub fn launcher(
    mode: BatchMode,
    plan: &Plan,
    folder: &Path,
    console: &dyn Console,
) -> Result<(Launcher, String)> {
    let program = std::env::current_exe()?;
    let folder = resolved(&std::path::absolute(folder)?);
    match mode {
        BatchMode::Slurm => {
            if folder.to_string_lossy().contains('\\') {
                return Err(bad_input(
                    "Slurm cannot write a job's output below a name with a backslash; choose another --out",
                ));
            }
            let settings = slurm_settings(plan.sweeps())?;
            let resources = resources(plan, &settings.jobs, mode)?;
            let guessed_memory = memory_for_trials(plan, resources, mode, console);
            let jobs = SlurmJobs { settings, resources, guessed_memory, program, folder };
            let script = jobs.script();
            Ok((jobs.launcher(), script))
        }
        BatchMode::Generic => {
            let settings = batch_settings(plan.sweeps())?;
            let mut resources = resources(plan, &settings.jobs, mode)?;
            resources.memory =
                resources.memory.or(memory_for_trials(plan, resources, mode, console).first().copied());
            let working_folder = plan.sweeps()[0].folder().to_owned();
            let jobs = BatchJobs {
                settings,
                working_folder,
                resources,
                program,
                folder,
                runner: CommandRunner::default(),
            };
            let script = jobs.first_script();
            Ok((jobs.launcher(), script))
        }
    }
}

/// What each job has: what its block says, or else what the largest trial needs.
fn resources(plan: &Plan, jobs: &JobSettings, mode: BatchMode) -> Result<Resources> {
    let needs = plan.indexed_sweeps().map(|(sweep, _)| plan.largest_limits(sweep).resources);
    let most = needs.fold(Resources::ONE_CPU, Resources::larger);
    let block = mode.block();
    let job = Resources {
        cpus: jobs.cpus.unwrap_or(most.cpus),
        gpus: Gpus::whole(jobs.gpus.unwrap_or(most.gpus.devices())),
        memory: jobs.memory,
    };
    for (key, needed, given) in
        [("cpus", most.cpus, job.cpus), ("gpus", most.gpus.devices(), job.gpus.devices())]
    {
        if given < needed {
            return Err(bad_input(format!(
                "a trial needs {needed} {key}, but a job has only {given}; raise `{block}.{key}`"
            )));
        }
    }
    for (index, sweep) in plan.indexed_sweeps() {
        let time = plan.limits(index).iter().filter_map(|limits| limits.time).max();
        if let (Some(time), Some(longest)) = (time, jobs.longest_trial())
            && time > longest
        {
            let [time, longest] = [time, longest].map(|time: Duration| duration(time.as_secs_f64().floor()));
            return Err(bad_input(format!(
                "the sweep `{}` gives each trial {time}, but the walltime leaves room for {longest}; raise `{block}.walltime` or lower `limits.time`",
                sweep.name
            )));
        }
    }
    Ok(job)
}

/// For a job whose block names no memory: enough for all the trials that it runs at once, and then enough for one.
/// Empty unless every trial has a limit.
fn memory_for_trials(plan: &Plan, job: Resources, mode: BatchMode, console: &dyn Console) -> Vec<u64> {
    if job.memory.is_some() {
        return Vec::new();
    }
    let mut for_all = 0;
    let mut for_one = 0;
    let mut unlimited = None;
    for (index, sweep) in plan.indexed_sweeps() {
        for needs in plan.limits(index).iter().map(|limits| limits.resources) {
            match needs.memory {
                Some(bytes) => {
                    for_all = bytes.saturating_mul(job.trials_at_once(needs).into()).max(for_all);
                    for_one = bytes.max(for_one);
                }
                None => unlimited = Some(&sweep.name),
            }
        }
    }
    let Some(name) = unlimited else {
        return [for_all, for_one].map(|bytes| bytes.saturating_add(WORKER_MEMORY)).into();
    };
    if for_one > 0 {
        let advice = format!(
            "it has no `limits.memory`, so jobs ask for no memory, though other trials have a limit; set `{}.memory`",
            mode.block()
        );
        console.warn(name, &advice);
    }
    Vec::new()
}

/// Resolves the links of a path as far as it exists, so that a run's jobs have one name however its folder is typed.
fn resolved(path: &Path) -> PathBuf {
    match (path.canonicalize(), path.parent(), path.file_name()) {
        (Ok(resolved), ..) => resolved,
        (_, Some(parent), Some(name)) => resolved(parent).join(name),
        _ => path.to_owned(),
    }
}
