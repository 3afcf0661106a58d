//! Starts a trial's process in a process group of its own, and in its cgroup.
//!
//! The process has to join the cgroup before its program runs. std can arrange that only by forking
//! the worker, which doubles the cost of a short trial. So this does what `posix_spawn` does: the
//! new process borrows the worker's memory until `exec`, while the calling thread waits.
//! The `overhead` benchmark measures it.

use std::ffi::{CString, OsStr, c_char, c_int, c_void};
use std::fs::File;
use std::io::{self, PipeReader, PipeWriter};
use std::mem::MaybeUninit;
use std::os::fd::{AsRawFd, OwnedFd, RawFd};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use rustix::fs::{Access, Mode, OFlags};
use rustix::process::Pid;

/// Enough for `execvpe`, which also copies the list of arguments onto it.
const STACK_BYTES: usize = 64 << 10;

/// The signals for which the worker or Rust's runtime may have a handler. Asking about all 64 slows each start.
const HANDLED_SIGNALS: [c_int; 10] = [
    libc::SIGINT,
    libc::SIGTERM,
    libc::SIGHUP,
    libc::SIGUSR1,
    libc::SIGUSR2,
    libc::SIGTSTP,
    libc::SIGCONT,
    libc::SIGSEGV,
    libc::SIGBUS,
    libc::SIGPIPE,
];

/// A process that has started, and has yet to be [reaped](super::reap).
pub(crate) struct Process {
    pub id: Pid,
    pub stdin: Option<PipeWriter>,
    pub stdout: PipeReader,
    pub stderr: PipeReader,
    /// The other ends of those two. While they are open, the process's exit wakes its reader once and not thrice.
    pub output_writers: [PipeWriter; 2],
}

/// What a process reads.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Stdin {
    Empty,
    Piped,
}

/// All that the new process needs, made beforehand, as it may neither allocate nor lock.
struct Prepared<'a> {
    program: CString,
    /// Both lists end with a null pointer.
    arguments: Vec<*const c_char>,
    environment: Vec<*const c_char>,
    folder: Option<CString>,
    streams: [RawFd; 3],
    cgroup_files: &'a [File],
    /// Set by the new process if its program cannot start.
    error: Option<io::Error>,
}

/// Starts `command`, of which the program, the arguments, the variables and the folder count.
/// The process first writes `0` to each of `cgroup_files`.
pub(crate) fn spawn(command: &Command, stdin: Stdin, cgroup_files: &[File]) -> io::Result<Process> {
    let is_own_program = command.get_program() == crate::OWN_PROGRAM;
    let mut arguments =
        vec![c_string(if is_own_program { crate::OWN_NAME.as_ref() } else { command.get_program() })?];
    for argument in command.get_args() {
        // This is what std keeps of an argument that it will refuse.
        if argument == "<string-with-nul>" {
            return Err(io::Error::new(io::ErrorKind::InvalidInput, "an argument holds a zero byte"));
        }
        arguments.push(c_string(argument)?);
    }
    let mut own_variables = Vec::new();
    for (name, value) in command.get_envs() {
        if let Some(value) = value {
            own_variables.push(variable(name, value)?);
        }
    }
    let (input, stdin) = match stdin {
        Stdin::Empty => (OwnedFd::from(File::open("/dev/null")?), None),
        Stdin::Piped => io::pipe().map(|(reader, writer)| (reader.into(), Some(writer)))?,
    };
    let (stdout, output) = io::pipe()?;
    let (stderr, errors) = io::pipe()?;
    let mut prepared = Prepared {
        program: c_string(locate(command)?.as_os_str())?,
        arguments: pointers(&arguments),
        environment: pointers(inherited_variables(command).chain(&own_variables)),
        folder: command.get_current_dir().map(|folder| c_string(folder.as_os_str())).transpose()?,
        streams: [input.as_raw_fd(), output.as_raw_fd(), errors.as_raw_fd()],
        cgroup_files,
        error: None,
    };
    let id = clone_and_wait_for_exec(&mut prepared)?;
    if let Some(error) = prepared.error {
        super::reap(id)?;
        return Err(error);
    }
    Ok(Process { id, stdin, stdout, stderr, output_writers: [output, errors] })
}

fn c_string(text: &OsStr) -> io::Result<CString> {
    Ok(CString::new(text.as_bytes())?)
}

fn variable(name: &OsStr, value: &OsStr) -> io::Result<CString> {
    Ok(CString::new([name.as_bytes(), b"=", value.as_bytes()].concat())?)
}

fn pointers<'a>(strings: impl IntoIterator<Item = &'a CString>) -> Vec<*const c_char> {
    strings.into_iter().map(|string| string.as_ptr()).chain([std::ptr::null()]).collect()
}

/// The worker's variables that `command` neither sets nor removes.
fn inherited_variables(command: &Command) -> impl Iterator<Item = &CString> {
    static WORKERS: LazyLock<Vec<(std::ffi::OsString, CString)>> = LazyLock::new(|| {
        let entry = |(name, value): (std::ffi::OsString, std::ffi::OsString)| {
            variable(&name, &value).ok().map(|entry| (name, entry))
        };
        std::env::vars_os().filter_map(entry).collect()
    });
    let changed: Vec<&OsStr> = command.get_envs().map(|(name, _)| name).collect();
    WORKERS.iter().filter(move |(name, _)| !changed.contains(&name.as_os_str())).map(|(_, entry)| entry)
}

/// `execvpe` searches the worker's `PATH`, so a command with a `PATH` of its own is looked up here.
fn locate(command: &Command) -> io::Result<PathBuf> {
    let program = Path::new(command.get_program());
    let own_path = command.get_envs().find(|(name, _)| *name == "PATH").and_then(|(_, value)| value);
    let Some(path) = own_path.filter(|_| !program.as_os_str().as_bytes().contains(&b'/')) else {
        return Ok(program.to_owned());
    };
    let folder = command.get_current_dir().unwrap_or(Path::new("."));
    for entry in std::env::split_paths(path) {
        let candidate = std::path::absolute(folder.join(entry).join(program))?;
        if candidate.is_file() && rustix::fs::access(&candidate, Access::EXEC_OK).is_ok() {
            return Ok(candidate);
        }
    }
    Err(rustix::io::Errno::NOENT.into())
}

fn clone_and_wait_for_exec(prepared: &mut Prepared) -> io::Result<Pid> {
    // In units of 16 bytes, which is the alignment that a stack needs.
    let mut stack = Vec::<u128>::with_capacity(STACK_BYTES / 16 + prepared.arguments.len());
    let top = stack.spare_capacity_mut().as_mut_ptr_range().end;
    let (mut all, mut before) = (MaybeUninit::uninit(), MaybeUninit::uninit());
    // SAFETY: the signal sets are filled before they are read. With CLONE_VFORK this thread stands still
    // until the new process has called exec or ended, so `stack` and `prepared` outlive their use and
    // have one user at a time. Signals are blocked, so no handler of the worker runs in that process.
    let (id, error) = unsafe {
        libc::sigfillset(all.as_mut_ptr());
        libc::pthread_sigmask(libc::SIG_SETMASK, all.as_ptr(), before.as_mut_ptr());
        let flags = libc::CLONE_VM | libc::CLONE_VFORK | libc::SIGCHLD;
        let id = libc::clone(new_process, top.cast(), flags, std::ptr::from_mut(prepared).cast());
        let error = io::Error::last_os_error();
        libc::pthread_sigmask(libc::SIG_SETMASK, before.as_ptr(), std::ptr::null_mut());
        (id, error)
    };
    Pid::from_raw(id.max(0)).ok_or(error)
}

extern "C" fn new_process(prepared: *mut c_void) -> c_int {
    // SAFETY: `clone_and_wait_for_exec` passes a `Prepared`, and does not touch it meanwhile.
    let prepared = unsafe { &mut *prepared.cast::<Prepared>() };
    let Err(error) = become_program(prepared);
    prepared.error = Some(error);
    127
}

/// Makes only system calls. An error of the system holds no allocation.
fn become_program(prepared: &Prepared) -> io::Result<std::convert::Infallible> {
    let check = |outcome: c_int| if outcome < 0 { Err(io::Error::last_os_error()) } else { Ok(()) };
    for file in prepared.cgroup_files {
        rustix::io::write(file, b"0")?;
    }
    rustix::process::setpgid(None, None)?;
    volunteer_for_lack_of_memory();
    if let Some(folder) = &prepared.folder {
        rustix::process::chdir(folder.as_c_str())?;
    }
    for (target, &source) in (0..).zip(&prepared.streams) {
        // SAFETY: this process has its own table of descriptors. Rust keeps 0 to 2 open, so no source is among them.
        check(unsafe { libc::dup2(source, target) })?;
    }
    cutsweep_proto::open_files::restore_limit();
    restore_signals();
    // SAFETY: the lists end with null, and the strings that they point to live in the waiting thread.
    unsafe {
        libc::execvpe(prepared.program.as_ptr(), prepared.arguments.as_ptr(), prepared.environment.as_ptr())
    };
    Err(io::Error::last_os_error())
}

/// Makes the kernel kill this process first if memory runs out. After `vfork`, that does not reach the worker.
fn volunteer_for_lack_of_memory() {
    // A sandbox may forbid it, which is no reason not to run.
    if let Ok(score) = rustix::fs::open(c"/proc/self/oom_score_adj", OFlags::WRONLY, Mode::empty()) {
        let _ = rustix::io::write(score, b"1000");
    }
}

/// Drops the worker's handlers, and then unblocks all signals. Those that the worker was started with
/// ignored, as under `nohup`, stay ignored. SIGPIPE is not one of them: Rust ignores it.
fn restore_signals() {
    // SAFETY: all zeros is a valid sigaction, with the default handler, and a valid empty set. This process
    // has its own table of handlers. A signal that cannot be asked about is left as it is.
    unsafe {
        for signal in HANDLED_SIGNALS {
            let mut action: libc::sigaction = std::mem::zeroed();
            libc::sigaction(signal, std::ptr::null(), &mut action);
            if signal == libc::SIGPIPE || ![libc::SIG_DFL, libc::SIG_IGN].contains(&action.sa_sigaction) {
                libc::sigaction(signal, &std::mem::zeroed(), std::ptr::null_mut());
            }
        }
        libc::sigprocmask(libc::SIG_SETMASK, &std::mem::zeroed(), std::ptr::null_mut());
    }
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::PermissionsExt;

    use super::*;

    fn output(command: &Command) -> io::Result<String> {
        let process = spawn(command, Stdin::Empty, &[])?;
        drop(process.output_writers);
        let text = io::read_to_string(process.stdout)?;
        super::super::reap(process.id)?;
        Ok(text)
    }

    /// What std gives for the same command.
    fn expected(command: &mut Command) -> String {
        String::from_utf8(command.output().unwrap().stdout).unwrap()
    }

    #[test]
    fn a_program_finds_what_it_would_under_std() {
        let script = r#"pwd; printf '[%s]' "$0" "$@"; env | sort; cat; ls /proc/self/fd
                        grep SigBlk /proc/self/status; (kill -PIPE $$; echo survived)"#;
        let mut command = Command::new("sh");
        command.args(["-c", script, "name", "", "a b", "é\n"]).current_dir("/usr");
        command.env("HOME", "/else=where").env("NEW", "").env_remove("CARGO");
        assert_eq!(output(&command).unwrap(), expected(&mut command));
    }

    #[test]
    fn a_commands_own_path_is_searched_from_its_folder() {
        let folder = tempfile::tempdir().unwrap();
        for name in ["data", "tools"] {
            std::fs::create_dir(folder.path().join(name)).unwrap();
        }
        std::fs::write(folder.path().join("data/true"), "").unwrap();
        std::fs::set_permissions(folder.path().join("data/true"), PermissionsExt::from_mode(0o644)).unwrap();
        std::os::unix::fs::symlink("/bin/sh", folder.path().join("tools/sh-here")).unwrap();
        let mut command = Command::new("sh-here");
        command.args(["-c", "echo $0"]).current_dir(folder.path()).env("PATH", "data:tools");
        assert_eq!(output(&command).unwrap(), "sh-here\n");
        let error = output(Command::new("true").current_dir(folder.path()).env("PATH", "data")).unwrap_err();
        assert_eq!(error.kind(), io::ErrorKind::NotFound);
    }

    #[test]
    fn what_keeps_a_program_from_starting_is_the_error() {
        let kind = |command: &mut Command| output(command).unwrap_err().kind();
        assert_eq!(kind(&mut Command::new("no-such-program")), io::ErrorKind::NotFound);
        assert_eq!(kind(Command::new("true").current_dir("/no/such/folder")), io::ErrorKind::NotFound);
        assert_eq!(kind(&mut Command::new("/etc/passwd")), io::ErrorKind::PermissionDenied);
        assert_eq!(kind(Command::new("true").arg("a\0b")), io::ErrorKind::InvalidInput);
    }
}
