//! A cgroup for each running trial, in which the kernel counts its CPU time and memory.
//!
//! They lie below the worker's own cgroup, so whatever limits or kills the worker's job also
//! holds for its trials. They only count: the kernel would end a trial with no chance to say why.
//! Files and rules are those of the kernel's `admin-guide/cgroup-v2` and `cgroup-v1`.

use std::fs::{self, File, read_to_string};
use std::io::{self, Read};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use parking_lot::Mutex;

use crate::host::allocation::Allocation;
use crate::host::processes::labelled_number;
use crate::os;

/// Set to `proc`, this keeps a worker from making cgroups.
const CHOICE_VARIABLE: &str = "CUTSWEEP_ACCOUNTING";
/// Where cutsweep's own processes go when they have to vacate their cgroup.
const OWN_PROCESSES: &str = "cutsweep-own-processes";
const PROCESSES: &str = "cgroup.procs";
/// A cgroup that is still charged for more than this, as for a file in `/dev/shm`, serves no other trial.
const MAX_RESIDUAL_BYTES: u64 = 1 << 20;

/// The folders of one cgroup.
#[derive(Clone, Debug, PartialEq, Eq)]
enum Cgroup {
    /// Version 1 has a tree for each controller.
    Version1 { cpu: PathBuf, memory: PathBuf },
    /// Version 2 always counts CPU time, and memory if the parent passes that controller on.
    Version2 { folder: PathBuf, counts_memory: bool },
}

impl Cgroup {
    fn folders(&self) -> Vec<&Path> {
        match self {
            Self::Version1 { cpu, memory } => vec![cpu, memory],
            Self::Version2 { folder, .. } => vec![folder],
        }
    }

    fn create_child(&self, name: &str) -> io::Result<Self> {
        let child = match self {
            Self::Version1 { cpu, memory } => {
                Self::Version1 { cpu: cpu.join(name), memory: memory.join(name) }
            }
            Self::Version2 { folder, counts_memory } => {
                Self::Version2 { folder: folder.join(name), counts_memory: *counts_memory }
            }
        };
        if let Err(error) = child.folders().into_iter().try_for_each(fs::create_dir) {
            for folder in child.folders() {
                remove(folder);
            }
            return Err(error);
        }
        Ok(child)
    }

    fn open_counters(&self) -> io::Result<Counters> {
        Ok(match self {
            Self::Version1 { cpu, memory } => Counters::Version1 {
                cpu: File::open(cpu.join("cpuacct.usage"))?,
                memory: File::open(memory.join("memory.stat"))?,
            },
            Self::Version2 { folder, counts_memory } => Counters::Version2 {
                cpu: File::open(folder.join("cpu.stat"))?,
                memory: counts_memory.then(|| File::open(folder.join("memory.stat"))).transpose()?,
            },
        })
    }
}

/// The files in which a cgroup counts. They stay open, as opening them costs more than reading them.
enum Counters {
    Version1 { cpu: File, memory: File },
    Version2 { cpu: File, memory: Option<File> },
}

/// The kernel writes such a file anew for each read from its start.
fn read_counter(file: &File) -> Option<String> {
    let mut bytes = [0; 4096];
    let length = file.read_at(&mut bytes, 0).ok()?;
    String::from_utf8(bytes[..length].to_vec()).ok()
}

impl Counters {
    fn cpu_time(&self) -> Option<Duration> {
        match self {
            Self::Version1 { cpu, .. } => read_counter(cpu)?.trim().parse().ok().map(Duration::from_nanos),
            Self::Version2 { cpu, .. } => {
                labelled_number(&read_counter(cpu)?, "usage_usec ").map(Duration::from_micros)
            }
        }
    }

    fn memory(&self) -> Option<u64> {
        let (file, [anonymous, shared]) = match self {
            Self::Version1 { memory, .. } => (memory, ["total_rss ", "total_shmem "]),
            Self::Version2 { memory, .. } => (memory.as_ref()?, ["anon ", "shmem "]),
        };
        let counts = read_counter(file)?;
        Some(labelled_number(&counts, anonymous)? + labelled_number(&counts, shared).unwrap_or(0))
    }
}

/// The worker's cgroup for its trials, and those within it that no trial uses now.
pub(crate) struct Cgroups {
    parent: Cgroup,
    /// Making and removing a cgroup costs more than a short trial does.
    idle: Mutex<Vec<TrialCgroup>>,
    serial: AtomicU64,
}

/// The cgroup of one trial.
pub(crate) struct TrialCgroup {
    cgroup: Cgroup,
    counters: Counters,
    /// A process joins by writing `0` to each of these.
    pub entrances: Vec<File>,
    cpu_time_of_earlier_trials: Duration,
}

impl Cgroups {
    /// `None` if this user may not make cgroups here, or has asked for none.
    pub fn create() -> Option<Self> {
        if std::env::var(CHOICE_VARIABLE).is_ok_and(|choice| choice.eq_ignore_ascii_case("proc")) {
            return None;
        }
        // Slurm kills the janitor with its job. Up to 23.02 it then cannot remove a cgroup that has others in it.
        if Allocation::find().is_some() {
            return None;
        }
        let membership = read_to_string("/proc/self/cgroup").ok()?;
        let mounts = read_to_string("/proc/self/mountinfo").ok()?;
        let name = format!("cutsweep-worker-{:016x}", rand::random::<u64>());
        let version_1 = || {
            let cpu = own_folder(&membership, &mounts, Some("cpuacct"))?;
            let memory = own_folder(&membership, &mounts, Some("memory"))?;
            Cgroup::Version1 { cpu, memory }.create_child(&name).ok()
        };
        let version_2 = || {
            let own = make_room(own_folder(&membership, &mounts, None)?);
            let folder = own.join(&name);
            fs::create_dir(&folder).ok()?;
            Some(Cgroup::Version2 { counts_memory: pass_on_memory(&folder), folder })
        };
        let parent = version_1().or_else(version_2)?;
        let cgroups = Self { parent, idle: Mutex::default(), serial: AtomicU64::new(0) };
        if !cgroups.can_be_joined() {
            for folder in cgroups.folders() {
                remove(folder);
            }
            return None;
        }
        Some(cgroups)
    }

    /// The right to make a cgroup is not always the right to move a process into it.
    fn can_be_joined(&self) -> bool {
        let Some(cgroup) = self.take() else { return false };
        let probe = os::spawn(&crate::own_program("--version", None), os::Stdin::Empty, &cgroup.entrances);
        let has_run = probe.and_then(|probe| os::reap(probe.id)).is_ok();
        let has_joined = has_run && cgroup.cpu_time().is_some_and(|time| !time.is_zero());
        self.give_back(cgroup);
        has_joined
    }

    /// What to [`remove`] once the worker has ended.
    pub fn folders(&self) -> Vec<&Path> {
        self.parent.folders()
    }

    /// An empty cgroup, whose counts start from nothing.
    pub fn take(&self) -> Option<TrialCgroup> {
        let idle = self.idle.lock().pop();
        idle.or_else(|| {
            let name = self.serial.fetch_add(1, Ordering::Relaxed).to_string();
            let cgroup = self.parent.create_child(&name).ok()?;
            // A new process has one thread, and moving a thread spares a lock over the whole machine.
            let file = if matches!(cgroup, Cgroup::Version1 { .. }) { "tasks" } else { PROCESSES };
            let open = |folder: &Path| File::options().write(true).open(folder.join(file)).ok();
            let entrances = cgroup.folders().into_iter().map(open).collect::<Option<_>>()?;
            let counters = cgroup.open_counters().ok()?;
            Some(TrialCgroup { cgroup, counters, entrances, cpu_time_of_earlier_trials: Duration::ZERO })
        })
    }

    /// Keeps the cgroup for another trial, unless something of the last one is left in it.
    pub fn give_back(&self, mut used: TrialCgroup) {
        let is_clean = used.is_empty() && used.memory().is_none_or(|bytes| bytes <= MAX_RESIDUAL_BYTES);
        match used.counters.cpu_time() {
            Some(cpu_time) if is_clean => {
                used.cpu_time_of_earlier_trials = cpu_time;
                self.idle.lock().push(used);
            }
            _ => {
                for folder in used.cgroup.folders() {
                    remove(folder);
                }
            }
        }
    }
}

impl TrialCgroup {
    /// The CPU time of all the trial's processes, the ended ones too.
    pub fn cpu_time(&self) -> Option<Duration> {
        Some(self.counters.cpu_time()?.saturating_sub(self.cpu_time_of_earlier_trials))
    }

    /// The bytes that the kernel cannot simply drop: anonymous and shared memory.
    pub fn memory(&self) -> Option<u64> {
        self.counters.memory()
    }

    pub fn counts_memory(&self) -> bool {
        !matches!(self.cgroup, Cgroup::Version2 { counts_memory: false, .. })
    }

    fn is_empty(&self) -> bool {
        // Version 1 would repeat an old list to a file that stayed open.
        let list = File::open(self.cgroup.folders()[0].join(PROCESSES));
        list.and_then(|mut list| list.read(&mut [0])).is_ok_and(|length| length == 0)
    }
}

/// Removes a cgroup and those within it. A process that is still there, dying or a daemon, moves to
/// the worker's own cgroup.
pub(crate) fn remove(folder: &Path) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            remove(&entry.path());
        }
    }
    for _ in 0..50 {
        match fs::remove_dir(folder) {
            Err(error) if error.kind() == io::ErrorKind::ResourceBusy => {}
            _ => return,
        }
        std::thread::sleep(Duration::from_millis(2));
        if let Some(home) = home_above(folder) {
            move_processes(folder, &home);
        }
    }
}

/// The cgroup of the worker that made `folder`.
fn home_above(folder: &Path) -> Option<PathBuf> {
    let is_workers = |folder: &&Path| {
        folder.file_name().is_some_and(|name| name.to_string_lossy().starts_with("cutsweep-worker-"))
    };
    let above = folder.ancestors().find(is_workers)?.parent()?;
    Some(Some(above.join(OWN_PROCESSES)).filter(|vacated_to| vacated_to.is_dir()).unwrap_or(above.to_owned()))
}

fn move_processes(from: &Path, to: &Path) {
    for process in read_to_string(from.join(PROCESSES)).unwrap_or_default().lines() {
        // It may have ended meanwhile.
        let _ = fs::write(to.join(PROCESSES), process);
    }
}

/// Lets the cgroups within `folder` count memory, and says whether they do.
fn pass_on_memory(folder: &Path) -> bool {
    fs::write(folder.join("cgroup.subtree_control"), "+memory").is_ok()
}

/// In version 2, a cgroup that holds processes cannot pass the memory controller on. If the cgroup was
/// delegated to this user and holds only cutsweep, cutsweep moves one level down. Gives the vacated folder.
fn make_room(own: PathBuf) -> PathBuf {
    if own.ends_with(OWN_PROCESSES)
        && let Some(vacated) = own.parent()
    {
        return vacated.to_owned();
    }
    // Root can write anywhere, and so needs systemd's word that the cgroup is its to arrange.
    let is_delegated = !rustix::process::geteuid().is_root()
        || rustix::fs::getxattr(&own, "user.delegate", &mut [0_u8; 8][..]).is_ok();
    let offers_memory = read_to_string(own.join("cgroup.controllers"))
        .is_ok_and(|controllers| controllers.split_whitespace().any(|name| name == "memory"));
    let program = |process: &str| fs::read_link(format!("/proc/{process}/exe")).ok();
    let holds_only_cutsweep = read_to_string(own.join(PROCESSES))
        .is_ok_and(|list| list.lines().all(|process| program(process) == program("self")));
    if is_delegated && offers_memory && holds_only_cutsweep && fs::create_dir(own.join(OWN_PROCESSES)).is_ok()
    {
        move_processes(&own, &own.join(OWN_PROCESSES));
        pass_on_memory(&own);
    }
    own
}

/// This process's folder in the version 1 tree of `controller`, or in the version 2 tree.
/// `membership` and `mounts` are its `cgroup` and `mountinfo` files, as in proc(5).
fn own_folder(membership: &str, mounts: &str, controller: Option<&str>) -> Option<PathBuf> {
    let names = |list: &str| list.split(',').any(|name| name == controller.unwrap_or(""));
    let path = membership.lines().find_map(|line| match line.splitn(3, ':').collect::<Vec<_>>()[..] {
        [_, controllers, path] if names(controllers) => Some(Path::new(path)),
        _ => None,
    })?;
    mounts.lines().find_map(|line| {
        let (place, file_system) = line.split_once(" - ")?;
        let is_tree = match (file_system.split(' ').collect::<Vec<_>>().as_slice(), controller) {
            (["cgroup2", ..], None) => true,
            (["cgroup", _, options], Some(_)) => names(options),
            _ => false,
        };
        // A container sees only a part of the tree.
        let mut fields = place.split(' ').skip(3);
        let (part, mount_point) = (fields.next()?, fields.next()?);
        let within = path.strip_prefix(part).ok().filter(|within| is_tree && !within.starts_with(".."))?;
        Some(Path::new(mount_point).join(within))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_own_folder_is_found_in_either_version_and_in_a_container() {
        let mounts = "30 24 0:26 / /sys/fs/cgroup/unified rw shared:5 - cgroup2 cgroup2 rw,nsdelegate\n\
                      31 24 0:27 / /sys/fs/cgroup/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct\n\
                      32 24 0:28 /box /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory\n";
        let membership = "4:memory:/box/job\n3:cpu,cpuacct:/\n0::/user.slice/a:b.scope\n";
        let folder = |controller| own_folder(membership, mounts, controller);
        assert_eq!(folder(None), Some("/sys/fs/cgroup/unified/user.slice/a:b.scope".into()));
        assert_eq!(folder(Some("cpuacct")), Some("/sys/fs/cgroup/cpu,cpuacct".into()));
        assert_eq!(folder(Some("memory")), Some("/sys/fs/cgroup/memory/job".into()));
        assert_eq!(folder(Some("pids")), None);
        assert_eq!(own_folder("0::/../elsewhere\n", mounts, None), None);
    }

    #[test]
    fn version_2_counts_anonymous_and_shared_memory_but_no_page_cache() {
        let folder = tempfile::tempdir().unwrap();
        let memory = "anon 4096\nfile 9000000\nshmem 8192\nfile_mapped 8000000\nanon_thp 0\nshmem_thp 0\n";
        fs::write(folder.path().join("memory.stat"), memory).unwrap();
        fs::write(folder.path().join("cpu.stat"), "usage_usec 1500000\nuser_usec 1000000\n").unwrap();
        let cgroup = Cgroup::Version2 { folder: folder.path().to_owned(), counts_memory: true };
        let cgroup = cgroup.open_counters().unwrap();
        assert_eq!((cgroup.memory(), cgroup.cpu_time()), (Some(12288), Some(Duration::from_millis(1500))));
    }
}
