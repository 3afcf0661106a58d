//! From the `slurm:` blocks and flags to what the coordinator asks of Slurm.

use std::path::{Path, PathBuf};

use anyhow::Result;
use cutsweep_coordinator::SlurmOptions;
use cutsweep_model::Resources;
use cutsweep_sweeps::{Plan, Slurm};

use crate::exit::bad_input;
use crate::terminal::duration;

const MAX_JOBS: usize = 10;

/// What each job is to be, and the most jobs at once. Refuses trials that could never start in such a job.
pub fn options(plan: &Plan, folder: &Path) -> Result<(SlurmOptions, usize)> {
    let slurm = Slurm::common(plan.sweeps())?;
    let needs = (0..plan.sweeps().len()).map(|sweep| plan.largest_limits(sweep).resources);
    let most = needs.fold(Resources::ONE_CPU, Resources::larger);
    let options = SlurmOptions {
        partition: slurm.partition,
        account: slurm.account,
        walltime: slurm.walltime,
        resources: Resources {
            cpus: slurm.cpus.unwrap_or(most.cpus),
            gpus: slurm.gpus.unwrap_or(most.gpus),
            memory: slurm.memory,
        },
        setup: slurm.setup.unwrap_or_default(),
        arguments: slurm.args.unwrap_or_default(),
        program: std::env::current_exe()?,
        folder: resolved(&std::path::absolute(folder)?),
    };
    if options.folder.to_string_lossy().contains('\\') {
        return Err(bad_input(
            "Slurm cannot write a job's output below a name with a backslash; choose another --out",
        ));
    }
    for (key, needed, given) in
        [("cpus", most.cpus, options.resources.cpus), ("gpus", most.gpus, options.resources.gpus)]
    {
        if given < needed {
            return Err(bad_input(format!(
                "a trial needs {needed} {key}, but a job has only {given}; raise `slurm.{key}`"
            )));
        }
    }
    for (index, sweep) in plan.sweeps().iter().enumerate() {
        let time = plan.limits(index).iter().filter_map(|limits| limits.time).max();
        if let (Some(time), Some(longest)) = (time, options.longest_trial())
            && time > longest
        {
            let [time, longest] = [time, longest].map(|time| duration(time.as_secs_f64().floor()));
            return Err(bad_input(format!(
                "the sweep `{}` gives each trial {time}, but the walltime leaves room for {longest}; raise `slurm.walltime` or lower `limits.time`",
                sweep.name
            )));
        }
    }
    Ok((options, slurm.max_jobs.unwrap_or(MAX_JOBS)))
}

/// With its links resolved as far as it exists, so that its jobs have one name however it is typed.
fn resolved(path: &Path) -> PathBuf {
    match (path.canonicalize(), path.parent(), path.file_name()) {
        (Ok(resolved), ..) => resolved,
        (_, Some(parent), Some(name)) => resolved(parent).join(name),
        _ => path.to_owned(),
    }
}
