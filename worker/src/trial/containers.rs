//! Trials that start containers with `docker run` or `podman run`.
//!
//! Such a container is a daemon's child, and outside the trial's processes and its cgroup. So it is neither measured
//! nor killed with them. The trial's `PATH` leads to this program under the engine's name, which labels each container
//! and notes how to reach its engine. The worker kills what has the label, and leaves the trial's figures null.

use std::ffi::{OsStr, OsString};
use std::io::{self, Write};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use cutsweep_model::containers::{ENGINES, starts_container};
use cutsweep_proto::layout::create_folder;
use rustix::process::Pid;
use serde::{Deserialize, Serialize};

use crate::host::processes;

/// The file in which the stand-in notes its calls. Its name is the label's value.
const RECORD_VARIABLE: &str = "CUTSWEEP_CONTAINERS";
/// The folder of those files, within the worker's own.
const RECORDS: &str = "containers";
const STAND_IN_PREFIX: &str = "cutsweep-stand-in-";
/// The variables that choose an engine's daemon or storage, by the starts of their names.
const ENGINE_VARIABLES: [&str; 5] = ["CONTAINER", "DOCKER_", "HOME", "PATH", "XDG_"];
/// A daemon that hangs must not hold a slot for ever.
const ENGINE_TIMEOUT: Duration = Duration::from_secs(30);

/// How to reach the engine that has started a container.
#[derive(PartialEq, Serialize, Deserialize)]
struct Engine {
    program: PathBuf,
    /// What stood before `run`.
    options: Vec<OsString>,
    variables: Vec<(OsString, OsString)>,
    folder: PathBuf,
}

/// The containers of one trial.
pub(crate) struct Containers {
    record: PathBuf,
    /// Set once an engine's client was seen, which the trial may have called by its full path.
    was_seen: bool,
}

fn label(record: &Path) -> String {
    format!("cutsweep.trial={}", record.file_name().unwrap_or_default().display())
}

/// The engine's own program on this `PATH`.
fn find(engine: &OsStr, path: &OsStr) -> Option<PathBuf> {
    let is_stand_in = |folder: &PathBuf| {
        folder.file_name().is_some_and(|name| name.to_string_lossy().starts_with(STAND_IN_PREFIX))
    };
    std::env::split_paths(path)
        .filter(|folder| !is_stand_in(folder))
        .map(|folder| folder.join(engine))
        .find(|file| file.is_file())
}

impl Containers {
    /// Puts the stand-ins first on the command's `PATH`. `cache` is the worker's own folder.
    pub fn intercept(command: &mut Command, cache: &Path) -> io::Result<Self> {
        let own_path = command.get_envs().find(|(name, _)| *name == "PATH").and_then(|(_, value)| value);
        let path = own_path.map(OsStr::to_owned).or_else(|| std::env::var_os("PATH")).unwrap_or_default();
        let mut folders = Vec::new();
        for engine in ENGINES.into_iter().filter(|engine| find(engine.as_ref(), &path).is_some()) {
            let folder = cache.join(format!("{STAND_IN_PREFIX}{engine}"));
            create_folder(&folder)?;
            match std::os::unix::fs::symlink(format!("/proc/{}/exe", std::process::id()), folder.join(engine))
            {
                Err(error) if error.kind() != io::ErrorKind::AlreadyExists => return Err(error),
                _ => folders.push(folder),
            }
        }
        create_folder(&cache.join(RECORDS))?;
        let record = cache.join(RECORDS).join(format!("{:016x}", rand::random::<u64>()));
        let path = std::env::join_paths(folders.into_iter().chain(std::env::split_paths(&path)));
        command.env("PATH", path.map_err(io::Error::other)?).env(RECORD_VARIABLE, &record);
        Ok(Self { record, was_seen: false })
    }

    /// Whether the trial has started a container, going also by these processes of it.
    pub fn are_used(&mut self, members: &[Pid]) -> bool {
        let is_client =
            |&member: &Pid| starts_container(processes::arguments(member).iter().map(String::as_str));
        self.was_seen = self.was_seen || self.record.exists() || members.iter().any(is_client);
        self.was_seen
    }
}

impl Drop for Containers {
    fn drop(&mut self) {
        kill_recorded(&self.record);
    }
}

/// For the janitor: kills the containers of all trials of the worker that had this folder.
pub(crate) fn kill_all(cache: &Path) {
    for record in cache.join(RECORDS).read_dir().into_iter().flatten().flatten() {
        kill_recorded(&record.path());
    }
}

fn kill_recorded(record: &Path) {
    let Ok(text) = std::fs::read_to_string(record) else { return };
    let mut engines: Vec<Engine> = text.lines().filter_map(|line| serde_json::from_str(line).ok()).collect();
    engines.dedup();
    for engine in engines {
        let kill = || -> io::Result<()> {
            let running = engine.ask(&["ps", "--quiet", "--filter", &format!("label={}", label(record))])?;
            running.split_whitespace().try_for_each(|container| engine.ask(&["kill", container]).map(drop))
        };
        if let Err(error) = kill() {
            tracing::warn!(%error, engine = ?engine.program, "cannot end a trial's containers");
        }
    }
    // The folder that holds it goes with the worker.
    let _ = std::fs::remove_file(record);
}

impl Engine {
    /// What it prints.
    fn ask(&self, arguments: &[&str]) -> io::Result<String> {
        let mut command = Command::new(&self.program);
        command.args(&self.options).args(arguments).envs(self.variables.iter().cloned());
        command.current_dir(if self.folder.is_dir() { &self.folder } else { Path::new("/") });
        let mut child = command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn()?;
        let asked = Instant::now();
        while child.try_wait()?.is_none() {
            if asked.elapsed() > ENGINE_TIMEOUT {
                child.kill().and_then(|()| child.wait())?;
                return Err(io::ErrorKind::TimedOut.into());
            }
            std::thread::sleep(Duration::from_millis(10));
        }
        child.stdout.take().map_or(Ok(String::new()), io::read_to_string)
    }
}

/// If this program was called under an engine's name, it becomes that engine. Gives the reason if that fails.
pub fn stand_in_for_engine() -> Option<io::Error> {
    let mut arguments = std::env::args_os();
    let called_as = PathBuf::from(arguments.next()?);
    let name = called_as.file_name().filter(|name| ENGINES.iter().any(|engine| name == engine))?;
    let Some(program) = find(name, &std::env::var_os("PATH").unwrap_or_default()) else {
        return Some(io::Error::other(format!("{} is not on the PATH", name.display())));
    };
    let mut arguments: Vec<OsString> = arguments.collect();
    let position =
        arguments.iter().position(|word| ["run", "exec", "compose"].iter().any(|verb| word == verb));
    if let Some((position, record)) = position.zip(std::env::var_os(RECORD_VARIABLE).map(PathBuf::from)) {
        let options = arguments[..position].iter().filter(|word| *word != "container").cloned().collect();
        if let Err(error) = note_call(&record, &program, options) {
            return Some(error);
        }
        if arguments[position] == "run" {
            arguments.insert(position + 1, format!("--label={}", label(&record)).into());
        }
    }
    Some(Command::new(program).args(arguments).exec())
}

fn note_call(record: &Path, program: &Path, options: Vec<OsString>) -> io::Result<()> {
    let is_for_engine =
        |name: &OsString| ENGINE_VARIABLES.iter().any(|start| name.to_string_lossy().starts_with(start));
    let variables = std::env::vars_os().filter(|(name, _)| is_for_engine(name)).collect();
    let engine = Engine { program: program.to_owned(), options, variables, folder: std::env::current_dir()? };
    let line = serde_json::to_string(&engine)? + "\n";
    std::fs::File::options().create(true).append(true).open(record)?.write_all(line.as_bytes())
}
