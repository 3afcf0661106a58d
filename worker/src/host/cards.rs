//! The GPUs of this machine that this process can open, and which of them a runtime's number stands for.
//!
//! CUDA and ROCm count from 0 over the cards that they can open. Under a batch system's cgroups, each job or task may
//! thus know another card as 0.

use std::fs::File;
use std::path::Path;

pub(crate) struct Cards {
    /// Their files' names, in the order of the bus.
    pub nvidia: Vec<String>,
    pub amd: Vec<String>,
}

/// The files in `folder` that are named by the prefix and a number, and that can be opened. By their numbers.
fn usable(folder: &Path, prefix: &str) -> Vec<(u32, String)> {
    let mut found = Vec::new();
    for entry in std::fs::read_dir(folder).into_iter().flatten().flatten() {
        let name = entry.file_name().to_string_lossy().into_owned();
        if let Some(number) = name.strip_prefix(prefix).and_then(|number| number.parse().ok())
            && File::options().read(true).write(true).open(entry.path()).is_ok()
        {
            found.push((number, name));
        }
    }
    found.sort();
    found
}

/// NVIDIA's driver has a folder for each card, named by its address on the bus.
fn numbers_in_bus_order(root: &Path) -> Vec<u32> {
    let entries = std::fs::read_dir(root.join("proc/driver/nvidia/gpus")).into_iter().flatten().flatten();
    let mut folders = Vec::from_iter(entries.map(|entry| entry.path()));
    folders.sort();
    let number = |folder: &std::path::PathBuf| {
        let information = std::fs::read_to_string(folder.join("information")).ok()?;
        information.lines().find_map(|line| line.strip_prefix("Device Minor:")?.trim().parse().ok())
    };
    folders.iter().filter_map(number).collect()
}

impl Cards {
    /// `root` is that of the file system.
    pub fn find(root: &Path) -> Self {
        let (mut nvidia, order) = (usable(&root.join("dev"), "nvidia"), numbers_in_bus_order(root));
        nvidia.sort_by_key(|(number, _)| order.iter().position(|own| own == number));
        // Any display has such a file, but only AMD's compute driver has `kfd`.
        let amd =
            if root.join("dev/kfd").exists() { usable(&root.join("dev/dri"), "renderD") } else { Vec::new() };
        let [nvidia, amd] = [nvidia, amd].map(|cards| cards.into_iter().map(|(_, name)| name).collect());
        Self { nvidia, amd }
    }
}
