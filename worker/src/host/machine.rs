//! What this process may use of its machine.

use std::fs::read_to_string;
use std::path::Path;

use cutsweep_proto::Machine;
use procfs::{CpuInfo, Current, Meminfo};

pub(crate) fn variable(name: &str) -> Option<u64> {
    std::env::var(name).ok()?.trim().parse().ok().filter(|&number| number > 0)
}

/// The tasks of one `srun` on this node, which share what the job has there. 1 outside `srun`.
fn slurm_tasks() -> u64 {
    let (counts, node) =
        (std::env::var("SLURM_STEP_TASKS_PER_NODE").unwrap_or_default(), variable("SLURM_NODEID"));
    tasks_on_node(&counts, node.unwrap_or(0)).unwrap_or(1).max(1)
}

/// `counts` is as in `4(x2),3`: four tasks on each of the first two nodes, and three on the next.
fn tasks_on_node(counts: &str, mut node: u64) -> Option<u64> {
    for entry in counts.split(',') {
        let (tasks, nodes) = entry.trim_end_matches(')').split_once("(x").unwrap_or((entry, "1"));
        match node.checked_sub(nodes.parse().ok()?) {
            Some(later) => node = later,
            None => return tasks.parse().ok(),
        }
    }
    None
}

fn slurm_cpus() -> Option<u64> {
    variable("SLURM_CPUS_PER_TASK").or_else(|| Some((variable("SLURM_CPUS_ON_NODE")? / slurm_tasks()).max(1)))
}

/// The CPUs that this process may use: the fewest that its affinity, its cgroup and Slurm allow.
pub fn default_slots() -> u32 {
    let allowed = std::thread::available_parallelism().map_or(1, |count| count.get() as u64);
    allowed.min(slurm_cpus().unwrap_or(u64::MAX)).min(cutsweep_proto::MAX_SLOTS.into()) as u32
}

/// The least memory that the machine, the cgroups and Slurm allow.
pub(crate) fn memory() -> u64 {
    let total = Meminfo::current().ok().map(|memory| memory.mem_total);
    let cgroups =
        cgroup_memory(&read_to_string("/proc/self/cgroup").unwrap_or_default(), Path::new("/sys/fs/cgroup"));
    let bytes = |name| variable(name).map(|megabytes| megabytes.saturating_mul(1 << 20));
    let shares =
        [total, cgroups, bytes("SLURM_MEM_PER_NODE")].into_iter().flatten().map(|all| all / slurm_tasks());
    let of_cpus = bytes("SLURM_MEM_PER_CPU").zip(slurm_cpus()).map(|(each, cpus)| each.saturating_mul(cpus));
    shares.chain(of_cpus).min().unwrap_or(u64::MAX)
}

/// The lowest limit on the way up from this process's cgroup, in version 1 or 2.
fn cgroup_memory(membership: &str, root: &Path) -> Option<u64> {
    let limit_of = |line: &str| {
        let (root, file, path) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", path] => (root.to_owned(), "memory.max", path),
            [_, "memory", path] => (root.join("memory"), "memory.limit_in_bytes", path),
            _ => return None,
        };
        let groups = Path::new(path.trim_start_matches('/')).ancestors();
        groups.filter_map(|group| read_to_string(root.join(group).join(file)).ok()?.trim().parse().ok()).min()
    };
    membership.lines().filter_map(limit_of).min()
}

pub(crate) fn describe() -> Machine {
    let system = rustix::system::uname();
    let model = CpuInfo::current().ok().and_then(|processors| Some(processors.model_name(0)?.to_owned()));
    Machine {
        // Slurm's name for the node is the one that its users know.
        host: std::env::var("SLURMD_NODENAME")
            .unwrap_or_else(|_| system.nodename().to_string_lossy().into_owned()),
        cpu_model: model.unwrap_or_else(|| system.machine().to_string_lossy().into_owned()),
        version: env!("CARGO_PKG_VERSION").to_owned(),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn each_node_of_a_step_finds_its_number_of_tasks() {
        let tasks = [0, 1, 2, 3, 4].map(|node| super::tasks_on_node("4(x2),3,1(x1)", node));
        assert_eq!(tasks, [Some(4), Some(4), Some(3), Some(1), None]);
        assert_eq!(super::tasks_on_node("", 0), None);
    }

    #[test]
    fn the_tightest_cgroup_on_the_way_up_counts() {
        let root = tempfile::tempdir().unwrap();
        for (file, limit) in [
            ("job/step/memory.max", "max"),
            ("job/memory.max", "4096\n"),
            ("memory/old/memory.limit_in_bytes", "2048\n"),
        ] {
            std::fs::create_dir_all(root.path().join(file).parent().unwrap()).unwrap();
            std::fs::write(root.path().join(file), limit).unwrap();
        }
        assert_eq!(super::cgroup_memory("0::/job/step\n", root.path()), Some(4096));
        assert_eq!(super::cgroup_memory("5:cpu:/job\n4:memory:/old\n", root.path()), Some(2048));
        assert_eq!(super::cgroup_memory("0::/\n", root.path()), None);
    }
}
