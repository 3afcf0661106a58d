//! From the `slurm:` and `batch:` blocks and their flags to what the coordinator asks of a batch system.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::Result;
use cutsweep_coordinator::{BatchOptions, Host, HostOptions, Launcher, SlurmOptions, longest_trial};
use cutsweep_model::Resources;
use cutsweep_sweeps::{Batch, Jobs, Plan, Slurm};

use crate::cli::System;
use crate::exit::bad_input;
use crate::terminal::{self, duration};

const MAX_JOBS: usize = 10;
/// What a job gets beyond its trials' limits, for the worker itself.
const WORKER_MEMORY: u64 = 256 << 20;

/// What starts a run's jobs, and the script of one. Refuses trials that could never start in such a job.
pub fn launcher(system: System, plan: &Plan, folder: &Path) -> Result<(Launcher, String)> {
    let (program, folder) = (std::env::current_exe()?, resolved(&std::path::absolute(folder)?));
    match system {
        System::Slurm => slurm(plan, program, folder),
        System::Batch => batch(plan, program, folder),
    }
}

fn slurm(plan: &Plan, program: PathBuf, folder: PathBuf) -> Result<(Launcher, String)> {
    if folder.to_string_lossy().contains('\\') {
        return Err(bad_input(
            "Slurm cannot write a job's output below a name with a backslash; choose another --out",
        ));
    }
    let Slurm { partition, account, args, jobs } = Slurm::common(plan.sweeps())?;
    let resources = resources(plan, &jobs, System::Slurm)?;
    let options = SlurmOptions {
        partition,
        account,
        walltime: jobs.walltime,
        resources,
        guessed_memory: memory_for_trials(plan, resources, System::Slurm),
        setup: jobs.setup.unwrap_or_default(),
        arguments: args.unwrap_or_default(),
        program,
        folder,
    };
    let script = options.script();
    Ok((options.launcher(jobs.max_jobs.unwrap_or(MAX_JOBS)), script))
}

fn batch(plan: &Plan, program: PathBuf, folder: PathBuf) -> Result<(Launcher, String)> {
    let batch = Batch::common(plan.sweeps())?;
    let resources = resources(plan, &batch.jobs, System::Batch)?;
    let memory = resources.memory.or(memory_for_trials(plan, resources, System::Batch).first().copied());
    let resources = Resources { memory, ..resources };
    let options = BatchOptions {
        header: batch.header(resources),
        commands: batch.commands,
        working_folder: plan.sweeps()[0].folder().to_owned(),
        setup: batch.jobs.setup.unwrap_or_default(),
        walltime: batch.jobs.walltime.flatten(),
        resources,
        program,
        folder,
    };
    let script = options.first_script();
    Ok((options.launcher(batch.jobs.max_jobs.unwrap_or(MAX_JOBS)), script))
}

/// What each job has: what its block says, or else what the largest trial needs.
fn resources(plan: &Plan, jobs: &Jobs, system: System) -> Result<Resources> {
    let needs = (0..plan.sweeps().len()).map(|sweep| plan.largest_limits(sweep).resources);
    let (most, block) = (needs.fold(Resources::ONE_CPU, Resources::larger), system.block());
    let job = Resources {
        cpus: jobs.cpus.unwrap_or(most.cpus),
        gpus: jobs.gpus.unwrap_or(most.gpus),
        memory: jobs.memory,
    };
    for (key, needed, given) in [("cpus", most.cpus, job.cpus), ("gpus", most.gpus, job.gpus)] {
        if given < needed {
            return Err(bad_input(format!(
                "a trial needs {needed} {key}, but a job has only {given}; raise `{block}.{key}`"
            )));
        }
    }
    for (index, sweep) in plan.sweeps().iter().enumerate() {
        let time = plan.limits(index).iter().filter_map(|limits| limits.time).max();
        if let (Some(time), Some(longest)) = (time, jobs.walltime.flatten().map(longest_trial))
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
fn memory_for_trials(plan: &Plan, job: Resources, system: System) -> Vec<u64> {
    if job.memory.is_some() {
        return Vec::new();
    }
    let (mut for_all, mut for_one, mut unlimited) = (0, 0, None);
    for (index, sweep) in plan.sweeps().iter().enumerate() {
        for Resources { cpus, gpus, memory } in plan.limits(index).iter().map(|limits| limits.resources) {
            let at_once = (job.cpus / cpus.max(1)).min(job.gpus.checked_div(gpus).unwrap_or(u32::MAX));
            match memory {
                Some(bytes) => {
                    (for_all, for_one) =
                        (bytes.saturating_mul(at_once.into()).max(for_all), bytes.max(for_one))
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
            system.block()
        );
        terminal::warn(name, &advice);
    }
    Vec::new()
}

/// `None` if there are no hosts.
pub fn hosts(list: Vec<Host>, are_all_workers: bool) -> Result<Option<HostOptions>> {
    for (index, host) in list.iter().enumerate() {
        if list[..index].iter().any(|earlier| earlier.destination == host.destination) {
            return Err(bad_input(format!(
                "--hosts names {0} twice; `{0}:8` gives it more slots",
                host.destination
            )));
        }
    }
    let ssh = std::env::var("CUTSWEEP_SSH").ok().filter(|command| !command.trim().is_empty());
    Ok((!list.is_empty()).then(|| HostOptions {
        list,
        ssh: ssh.unwrap_or("ssh".to_owned()),
        are_all_workers,
    }))
}

/// With its links resolved as far as it exists, so that its jobs have one name however it is typed.
fn resolved(path: &Path) -> PathBuf {
    match (path.canonicalize(), path.parent(), path.file_name()) {
        (Ok(resolved), ..) => resolved,
        (_, Some(parent), Some(name)) => resolved(parent).join(name),
        _ => path.to_owned(),
    }
}
