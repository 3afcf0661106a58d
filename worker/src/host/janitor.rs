//! A small process that kills a worker's trials when the worker dies, keeps their checkpoints, and removes the rest.
//!
//! The worker tells it through a pipe which process groups are trials. The pipe closes
//! however the worker ends. The kernel's own `PR_SET_PDEATHSIG` would not do: it reaches
//! no grandchildren, and it fires when the spawning thread ends.
//!
//! A trial's group is known only once it runs. So each start is announced with a mark
//! in the trial's environment, by which it is found if the worker dies in between.

use std::collections::{HashMap, HashSet};
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use parking_lot::{Mutex, MutexGuard, RwLock};
use rustix::process::{Pid, Signal, getpgid, kill_process_group};
use serde::{Deserialize, Serialize};

use crate::folder::Salvage;
use crate::host::processes;
use crate::os::{Process, Stdin};

const MARK_VARIABLE: &str = "CUTSWEEP_START";
/// The pipe closes during a new trial's `exec`, a moment before its environment can be read.
const EXEC_TIMEOUT: Duration = Duration::from_millis(200);

/// Holds the [`Leftovers`], as JSON.
const LEFTOVERS_VARIABLE: &str = "CUTSWEEP_WORKER_LEFTOVERS";

/// What goes with the worker.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Leftovers {
    pub folders: Vec<PathBuf>,
    pub cgroups: Vec<PathBuf>,
}

pub(crate) struct Janitor {
    process: Child,
    /// The groups that it was told to watch.
    groups: Mutex<HashSet<Pid>>,
    /// Read while a trial runs that is not yet among them.
    starting: RwLock<()>,
}

impl Janitor {
    pub fn spawn(leftovers: &Leftovers) -> io::Result<Self> {
        let mut command = crate::own_program(crate::JANITOR_COMMAND, None);
        command
            .env(LEFTOVERS_VARIABLE, serde_json::to_string(leftovers).unwrap_or_default())
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .process_group(0)
            .spawn()
            .map(|process| Self { process, groups: Mutex::default(), starting: RwLock::default() })
    }

    /// Starts a trial as a process group of its own, and watches that.
    pub fn start(
        &self,
        command: &mut Command,
        stdin: Stdin,
        cgroup_files: &[File],
        salvage: Option<&Salvage>,
    ) -> io::Result<Process> {
        let _starting = self.starting.read();
        let mark: u64 = rand::random();
        self.tell(&format!("starting {mark}\n"));
        let process = crate::os::spawn(command.env(MARK_VARIABLE, mark.to_string()), stdin, cgroup_files);
        let group = process.as_ref().ok().map(|process| process.id);
        let salvage = salvage.and_then(|salvage| serde_json::to_string(salvage).ok());
        let salvage = salvage.filter(|text| text.len() < libc::PIPE_BUF / 2).unwrap_or_default();
        let watch =
            group.map(|group| format!("watch {} {salvage}\n", group.as_raw_pid())).unwrap_or_default();
        self.tell(&format!("{watch}started {mark}\n"));
        self.groups().extend(group);
        process
    }

    pub fn watch(&self, group: Pid) {
        self.groups().insert(group);
        self.tell(&format!("watch {}\n", group.as_raw_pid()));
    }

    pub fn forget(&self, group: Pid) {
        self.groups().remove(&group);
        self.tell(&format!("forget {}\n", group.as_raw_pid()));
    }

    /// Stops every trial and then the worker. Returns once the worker is continued, and the trials with it.
    pub fn suspend_all(&self) {
        let _none_is_starting = self.starting.write();
        let groups = self.groups();
        // A group may be gone already.
        for &group in groups.iter() {
            let _ = kill_process_group(group, Signal::STOP);
        }
        crate::os::suspend_self();
        for &group in groups.iter() {
            let _ = kill_process_group(group, Signal::CONT);
        }
    }

    fn groups(&self) -> MutexGuard<'_, HashSet<Pid>> {
        self.groups.lock()
    }

    fn tell(&self, lines: &str) {
        if let Some(mut pipe) = self.process.stdin.as_ref() {
            // Trials can run on without their janitor. A write this small is never split.
            let _ = pipe.write_all(lines.as_bytes());
        }
    }
}

impl Drop for Janitor {
    fn drop(&mut self) {
        // Waiting closes the pipe first.
        let _ = self.process.wait();
    }
}

/// The body of the janitor's process.
pub fn run_janitor() {
    crate::os::ignore_polite_signals();
    let trials = groups_left(io::stdin());
    // None of these steps is a reason to leave out the next.
    for &group in trials.keys() {
        let _ = kill_process_group(group, Signal::KILL);
    }
    for salvage in trials.values().filter_map(|salvage| serde_json::from_str::<Salvage>(salvage).ok()) {
        let _ = salvage.carry_out();
    }
    let leftovers = std::env::var(LEFTOVERS_VARIABLE).unwrap_or_default();
    let Leftovers { folders, cgroups } = serde_json::from_str(&leftovers).unwrap_or_default();
    for folder in folders {
        crate::trial::containers::kill_all(&folder);
        let _ = std::fs::remove_dir_all(folder);
    }
    for folder in cgroups {
        crate::host::cgroup::remove(&folder);
    }
}

/// Listens until the pipe closes, and gives the groups of the trials that were not over by then.
/// Each has its [`Salvage`] as JSON, or empty text.
fn groups_left(pipe: impl Read) -> HashMap<Pid, String> {
    let (mut groups, mut marks) = (HashMap::new(), HashSet::new());
    let mut pipe = BufReader::new(pipe);
    let mut line = String::new();
    while pipe.read_line(&mut line).is_ok_and(|length| length > 0) {
        let (word, rest) = line.trim().split_once(' ').unwrap_or_default();
        let (number, salvage) = rest.split_once(' ').unwrap_or((rest, ""));
        match (word, processes::pid(number)) {
            ("watch", Some(group)) => groups.insert(group, salvage.to_owned()).is_none(),
            ("forget", Some(group)) => groups.remove(&group).is_some(),
            ("starting", _) => marks.insert(format!("{MARK_VARIABLE}={number}")),
            ("started", _) => marks.remove(&format!("{MARK_VARIABLE}={number}")),
            _ => false,
        };
        line.clear();
        if pipe.buffer().is_empty() {
            // Short trials would otherwise wake this process three times each.
            std::thread::sleep(Duration::from_millis(10));
        }
    }
    if !marks.is_empty() {
        std::thread::sleep(EXEC_TIMEOUT);
        for group in processes::with_variable_among(&marks).filter_map(|id| getpgid(Some(id)).ok()) {
            groups.entry(group).or_default();
        }
    }
    // To `kill`, the group 1 means every process.
    groups.retain(|group, _| !group.is_init());
    groups
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_trial_is_found_even_if_its_worker_died_while_starting_it() {
        let mark = |number: usize| format!("{}{number}", std::process::id());
        let mut trials = [0, 1, 2].map(|number| {
            Command::new("cat")
                .stdin(Stdio::piped())
                .env(MARK_VARIABLE, mark(number))
                .process_group(0)
                .spawn()
                .unwrap()
        });
        let started = |number: usize| {
            format!("starting {0}\nwatch {1}\nstarted {0}\n", mark(number), trials[number].id())
        };
        let told = format!("{}{}forget {}\nstarting {}\n", started(0), started(1), trials[0].id(), mark(2));
        assert_eq!(
            HashSet::<Pid>::from_iter(groups_left(told.as_bytes()).into_keys()),
            trials[1..].iter().map(Pid::from_child).collect()
        );
        for trial in trials.iter_mut() {
            assert!(trial.wait().unwrap().success());
        }
    }
}
