//! The blocks that describe worker jobs, and the keys that they share.

mod batch;
mod slurm;

use std::time::Duration;

pub(crate) use batch::BatchBlock;
pub use batch::batch_settings;
use cutsweep_launchers::{JobSettings, Walltime};
pub(crate) use slurm::read_slurm;
pub use slurm::slurm_settings;

use crate::spec::limits::read_memory;
use crate::yaml::{Fields, Node};
use crate::{Error, Result, Sweep};

fn read_jobs(fields: &Fields) -> Result<JobSettings> {
    Ok(JobSettings {
        walltime: fields.read("walltime", read_walltime)?,
        cpus: fields.read("cpus", |node, key| node.integer(key, 1, 4096))?.map(|cpus| cpus as u32),
        gpus: fields.read("gpus", |node, key| node.integer(key, 0, 256))?.map(|gpus| gpus as u32),
        memory: fields.read("memory", read_memory)?.flatten(),
        max_jobs: fields.read("max_jobs", |node, key| node.integer(key, 1, 5000))?,
        setup: fields.read("setup", |node, key| node.items().iter().map(|line| line.text(key)).collect())?,
    })
}

fn common_jobs(sweeps: &[Sweep], block: &str, of: fn(&Sweep) -> &JobSettings) -> Result<JobSettings> {
    let key = |key: &str| format!("{block}.{key}");
    Ok(JobSettings {
        walltime: agree(sweeps, &key("walltime"), |sweep| &of(sweep).walltime)?,
        cpus: agree(sweeps, &key("cpus"), |sweep| &of(sweep).cpus)?,
        gpus: agree(sweeps, &key("gpus"), |sweep| &of(sweep).gpus)?,
        memory: agree(sweeps, &key("memory"), |sweep| &of(sweep).memory)?,
        max_jobs: agree(sweeps, &key("max_jobs"), |sweep| &of(sweep).max_jobs)?,
        setup: agree(sweeps, &key("setup"), |sweep| &of(sweep).setup)?,
    })
}

/// The one value that sweeps which share their workers give a key.
fn agree<T: PartialEq + Clone>(
    sweeps: &[Sweep],
    key: &str,
    of: impl Fn(&Sweep) -> &Option<T>,
) -> Result<Option<T>> {
    let mut given = sweeps.iter().filter_map(|sweep| Some((sweep, of(sweep).as_ref()?)));
    let Some((first, value)) = given.next() else { return Ok(None) };
    match given.find(|other| other.1 != value) {
        None => Ok(Some(value.clone())),
        Some((other, _)) => Err(Error::new(format!(
            "the sweeps `{}` and `{}` share their workers, but differ in `{key}`",
            first.name, other.name
        ))
        .help(format!("`--set {key}=VALUE` decides for both"))),
    }
}

/// A line break would end a line such as `#SBATCH` and start a command.
fn one_line(node: &Node, key: &str) -> Result<String> {
    let text = node.text(key)?;
    if text.is_empty() || text.contains(char::is_control) {
        return Err(node.expected(key, "one line of text"));
    }
    Ok(text)
}

/// Rounded up to whole minutes, as Slurm does. As there, 0 is unlimited.
fn read_walltime(node: &Node, key: &str) -> Result<Walltime> {
    let text = node.text(key)?.trim().to_lowercase();
    let seconds = match text.as_str() {
        "unlimited" | "infinite" | "none" => Some(0),
        text => slurm_seconds(text).or_else(|| Some(humantime::parse_duration(text).ok()?.as_secs().max(1))),
    };
    let seconds = seconds
        .filter(|&seconds| seconds < 1 << 31)
        .ok_or_else(|| node.expected(key, "a time such as `4h`, `1-00:00:00` or `UNLIMITED`"))?;
    Ok(if seconds == 0 {
        Walltime::Unlimited
    } else {
        Walltime::Limited(Duration::from_secs(seconds.div_ceil(60) * 60))
    })
}

/// The six forms of `--time` in sbatch(1).
fn slurm_seconds(text: &str) -> Option<u64> {
    let (days, clock) = text.split_once('-').map_or((None, text), |(days, clock)| (Some(days), clock));
    let fields: Vec<u64> = days
        .into_iter()
        .chain(clock.split(':'))
        .map(|field| field.parse::<u32>().ok().map(u64::from))
        .collect::<Option<_>>()?;
    let units: &[u64] = match (days, fields.len()) {
        (None, 1 | 2) => &[60, 1],
        (None, 3) => &[3600, 60, 1],
        (Some(_), 2..=4) => &[86_400, 3600, 60, 1],
        _ => return None,
    };
    Some(fields.iter().zip(units).map(|(field, unit)| field * unit).sum())
}
