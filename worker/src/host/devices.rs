//! The GPUs that a worker may hand out.

use crate::host::allocation::Allocation;

/// The variable by which a program learns its devices, and a worker its own.
pub(crate) const VARIABLE: &str = "CUDA_VISIBLE_DEVICES";

/// Why a list of devices cannot be used.
#[derive(Debug, thiserror::Error)]
pub enum DevicesError {
    /// Two trials would share it.
    #[error("--gpus names the device `{0}` twice")]
    Repeated(String),
    /// It belongs to another job, if it exists.
    #[error("--gpus names the device `{0}`, but this batch job has only `{1}`")]
    NotOfJob(String, String),
}

/// The devices by name: those that are `given`, or else those of [`VARIABLE`], or else those of the machine.
pub fn choose_gpus(given: Option<&str>) -> Result<Vec<String>, DevicesError> {
    let (visible, is_in_job) = (std::env::var(VARIABLE).ok(), Allocation::find().is_some());
    let Some(given) = given else {
        let mut devices = match visible {
            Some(visible) => names(&visible),
            // A batch system sets the variable for a job that has devices.
            None if is_in_job => Vec::new(),
            None => (0..count_installed()).map(|number| number.to_string()).collect(),
        };
        let mut seen = std::collections::HashSet::new();
        devices.retain(|name| seen.insert(name.clone()));
        return Ok(devices);
    };
    let devices = names(given);
    for (index, name) in devices.iter().enumerate() {
        if devices[..index].contains(name) {
            return Err(DevicesError::Repeated(name.clone()));
        }
        if let Some(visible) = visible.as_ref().filter(|visible| is_in_job && !names(visible).contains(name))
        {
            return Err(DevicesError::NotOfJob(name.clone(), visible.clone()));
        }
    }
    Ok(devices)
}

/// As in CUDA, the list ends at an index such as `-1`. Slurm once wrote `NoDevFiles` for none.
fn names(list: &str) -> Vec<String> {
    let is_device =
        |name: &&str| !name.starts_with('-') && !["none", "nodevfiles"].contains(&&*name.to_lowercase());
    list.split(',')
        .map(str::trim)
        .filter(|name| !name.is_empty())
        .take_while(is_device)
        .map(String::from)
        .collect()
}

/// CUDA numbers the devices that it can open from 0, whatever their files are called.
fn count_installed() -> usize {
    let is_gpu = |entry: &std::fs::DirEntry| {
        entry.file_name().to_str().and_then(|name| name.strip_prefix("nvidia")?.parse::<u32>().ok()).is_some()
    };
    std::fs::read_dir("/dev").into_iter().flatten().flatten().filter(is_gpu).count()
}
