//! One ssh session: it learns what the host is, copies cutsweep there if need be, and then carries the worker's stream.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::os::unix::process::CommandExt;
use std::process::{Child, ChildStderr, ChildStdin, ChildStdout, Command, Stdio};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::time::Duration;

use cutsweep_model::text::shell_quoted;
use cutsweep_proto::hex;
use cutsweep_proto::relay::{COMMAND as RELAY_COMMAND, READY as RELAY_READY, pass_on, widen};
use rustix::process::{Pid, Signal, kill_process_group};

use super::{Host, Shared};

/// With `BatchMode`, a host that wants a password refuses at once. The next three find a connection that has died.
const SSH_OPTIONS: [&str; 11] = [
    "BatchMode=yes",
    "ConnectTimeout=20",
    "ServerAliveInterval=5",
    "ServerAliveCountMax=3",
    // The forwardings in the user's config would clash with those of the user's own sessions.
    "ClearAllForwardings=yes",
    // scp passes these too. As the master of a shared connection, a session would take the user's own ones with it.
    "ControlMaster=no",
    "RemoteCommand=none",
    "RequestTTY=no",
    "PermitLocalCommand=no",
    "ForwardAgent=no",
    "ForwardX11=no",
];
/// For each step before the worker's stream flows. `BatchMode` does not reach a jump host, which could wait for ever.
const STEP_TIMEOUT: Duration = Duration::from_secs(45);
/// How long ssh gets to end once its input has.
const SSH_EXIT_TIMEOUT: Duration = Duration::from_secs(3);
/// What ssh or the host says when trying again cannot help, and might get this machine locked out, each with what the user can do.
const PERMANENT_ERRORS: [(&str, &str); 8] = [
    (
        "Permission denied (",
        "cutsweep types no password; the host has to accept a key, as after ssh-copy-id.",
    ),
    (
        "Too many authentication failures",
        "Name its key with IdentityFile and IdentitiesOnly in ssh's config.",
    ),
    ("Host key verification failed", "Log in once with ssh, to check its key."),
    ("Bad configuration", "See ssh's config."),
    (
        "' not found (required by",
        "Its C library is older than this binary needs; the wheel and the archive need only glibc 2.28.",
    ),
    ("No space left on device", OTHER_CACHE),
    ("Disk quota exceeded", OTHER_CACHE),
    ("Read-only file system", OTHER_CACHE),
];
const OTHER_CACHE: &str =
    "Set XDG_CACHE_HOME there to a folder that has room for cutsweep, and is not mounted `noexec`.";

/// The lines of the script's answer start so. A login script may print others.
const GREETING: &str = "cutsweep-host ";
const MAX_LOGIN_OUTPUT: u64 = 1 << 20;
const OWN_PROGRAM: &str = "/proc/self/exe";

/// Why a session has ended.
#[derive(Debug, thiserror::Error)]
pub(super) enum Failure {
    #[error("{0}")]
    Temporary(String),
    #[error("{0}")]
    Permanent(String),
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Self::Temporary(format!("the connection broke ({error})"))
    }
}

/// The binary that is running.
pub(super) struct Program {
    /// Its version and the start of its hash.
    name: String,
    size: u64,
}

impl Program {
    fn own() -> io::Result<Self> {
        let mut hasher = blake3::Hasher::new();
        hasher.update_reader(File::open(OWN_PROGRAM)?)?;
        let name = format!("{}-{}", env!("CARGO_PKG_VERSION"), hex(&hasher.finalize().as_bytes()[..8]));
        Ok(Self { name, size: hasher.count() })
    }
}

pub(super) struct Session<'a> {
    pub shared: &'a Shared,
    pub index: usize,
}

impl Session<'_> {
    fn host(&self) -> &Host {
        &self.shared.settings.hosts[self.index]
    }

    /// Blocks until the session has ended.
    pub fn run(&self) -> Failure {
        let program = match self.shared.program.get_or_init(Program::own) {
            Ok(program) => program,
            Err(error) => return Failure::Permanent(format!("cutsweep cannot read its own binary: {error}")),
        };
        let mut ssh = match self.spawn(program) {
            Ok(ssh) => ssh,
            Err(error) => return Failure::Temporary(format!("cannot run ssh: {error}")),
        };
        let group = Pid::from_child(&ssh);
        let (input, output, errors) = (ssh.stdin.take(), ssh.stdout.take(), ssh.stderr.take());
        let errors = last_error_lines(errors.expect("it is piped"));
        let streams = (input.expect("it is piped"), BufReader::new(output.expect("it is piped")));
        let (progress, steps) = channel();
        let (failure, is_late) = std::thread::scope(|scope| {
            let watchdog = scope.spawn(move || kill_if_stuck(group, &steps));
            let failure = self.converse(program, streams, progress, group).err();
            (failure, watchdog.join().unwrap_or(false))
        });
        // With its input closed, the script removes a partial copy and ssh ends by itself.
        let errors = errors.recv_timeout(SSH_EXIT_TIMEOUT).unwrap_or_default();
        let _ = kill_process_group(group, Signal::KILL);
        self.shared.states.lock()[self.index].ssh = None;
        let status = ssh.wait().ok().and_then(|status| status.code());
        tracing::info!(host = ?self.host().destination, ?failure, ?errors, status, "an ssh session has ended");
        match failure {
            Some(permanent @ Failure::Permanent(_)) => permanent,
            _ if is_late => {
                Failure::Temporary(format!("no answer in {} s. {errors}", STEP_TIMEOUT.as_secs()))
            }
            _ if let Some((_, advice)) = PERMANENT_ERRORS.iter().find(|(sign, _)| errors.contains(sign)) => {
                Failure::Permanent(format!("{errors} {advice}"))
            }
            // The shell's statuses for a program that it cannot start, and the loader's for a missing library.
            _ if status == Some(126) && errors.contains("Permission denied") => {
                Failure::Permanent(format!("{errors}. {OTHER_CACHE}"))
            }
            _ if matches!(status, Some(126 | 127)) => Failure::Permanent(errors),
            _ if !errors.is_empty() => Failure::Temporary(errors),
            _ => Failure::Temporary("the connection has closed".to_owned()),
        }
    }

    fn spawn(&self, program: &Program) -> io::Result<Child> {
        let mut command = Command::new("sh");
        command.args(["-c", &format!("exec {} \"$@\"", self.shared.settings.command), "ssh", "-T"]);
        for option in SSH_OPTIONS {
            command.args(["-o", option]);
        }
        command.arg(&self.host().destination).arg(format!("sh -c {}", shell_quoted(self.script(program))));
        // Its own process group spares it the terminal's Ctrl-C, so that its worker can be dismissed.
        command.process_group(0).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut states = self.shared.states.lock();
        if states[self.index].is_given_up {
            return Err(io::ErrorKind::Interrupted.into());
        }
        let ssh = command.spawn()?;
        states[self.index].ssh = Some(Pid::from_child(&ssh));
        Ok(ssh)
    }

    /// One line with no apostrophe, backslash or `!`, so that any login shell passes it on to `sh` as it is.
    ///
    /// Hosts may share their home, and NFS fails a program whose file is replaced. So `ln` lets the first copy stay.
    fn script(&self, Program { name, size }: &Program) -> String {
        let job = self.host().job();
        // The relay finds its worker by this. It is a hash, so it gives the token away to nobody.
        let key =
            hex(&blake3::hash(format!("relay {job} {}", self.shared.access.token).as_bytes()).as_bytes()
                [..16]);
        let slots = self.host().slots.map(|slots| format!(" --slots {slots}")).unwrap_or_default();
        format!(
            "d=\"${{XDG_CACHE_HOME:-$HOME/.cache}}/cutsweep/bin/{name}\"; echo; echo {GREETING}$(uname -sm); \
             if test -x \"$d/cutsweep\"; then echo {GREETING}has; else \
             mkdir -p \"$d\" && t=$(mktemp \"$d/part.XXXXXX\") || exit 126; echo {GREETING}lacks; \
             head -c {size} >\"$t\" && test $(wc -c <\"$t\") = {size} && chmod 755 \"$t\" \
             && {{ ln \"$t\" \"$d/cutsweep\" 2>/dev/null || test -x \"$d/cutsweep\" || mv \"$t\" \"$d/cutsweep\"; }}; \
             copied=$?; rm -f \"$t\"; test $copied = 0 || exit 1; fi; \
             exec \"$d/cutsweep\" {RELAY_COMMAND} {key} -- --job {job}{slots}"
        )
    }

    /// Each message on `progress` restarts the watchdog's time-out, and dropping `progress` ends the watchdog.
    fn converse(
        &self,
        program: &Program,
        (mut input, mut output): (ChildStdin, BufReader<ChildStdout>),
        progress: Sender<()>,
        group: Pid,
    ) -> Result<(), Failure> {
        let (theirs, own) = (line_after(GREETING, &mut output)?, rustix::system::uname());
        let ours = format!("{} {}", own.sysname().to_string_lossy(), own.machine().to_string_lossy());
        if theirs != ours {
            return Err(Failure::Permanent(format!("it is {theirs}, and this cutsweep is for {ours}.")));
        }
        if line_after(GREETING, &mut output)? == "lacks" {
            tracing::info!(host = ?self.host().destination, bytes = program.size, "copying cutsweep");
            let mut file = File::open(OWN_PROGRAM)?;
            while pass_on(&mut (&mut file).take(1 << 16), &mut input)? > 0 {
                let _ = progress.send(());
            }
        }
        line_after(RELAY_READY, &mut output)?;
        drop(progress);

        let (access, file) = (&self.shared.access, self.shared.access_file.to_string_lossy());
        writeln!(input, "{}", serde_json::json!([access, file]))?;
        let mut coordinator = TcpStream::connect(&access.local_address)?;
        coordinator.set_nodelay(true)?;
        widen(output.get_ref());
        let mut from_coordinator = coordinator.try_clone()?;
        std::thread::scope(|scope| {
            let (ended, has_ended) = channel::<()>();
            scope.spawn(move || {
                let _ = pass_on(&mut from_coordinator, &mut input);
                drop(input);
                // An ssh that hangs would never see that its input has ended.
                if has_ended.recv_timeout(SSH_EXIT_TIMEOUT) == Err(RecvTimeoutError::Timeout) {
                    let _ = kill_process_group(group, Signal::KILL);
                }
            });
            let _ = pass_on(&mut output, &mut coordinator);
            drop(ended);
            let _ = coordinator.shutdown(Shutdown::Both);
        });
        Ok(())
    }
}

/// The rest of the next line that has this start.
fn line_after(start: &str, output: &mut impl BufRead) -> io::Result<String> {
    for line in output.take(MAX_LOGIN_OUTPUT).split(b'\n') {
        if let Some(rest) = String::from_utf8_lossy(&line?).strip_prefix(start) {
            return Ok(rest.trim().chars().take(100).collect());
        }
    }
    Err(io::ErrorKind::UnexpectedEof.into())
}

/// Kills ssh if a step takes too long, and says whether it did.
fn kill_if_stuck(group: Pid, steps: &Receiver<()>) -> bool {
    loop {
        match steps.recv_timeout(STEP_TIMEOUT) {
            Ok(()) => {}
            Err(RecvTimeoutError::Disconnected) => return false,
            Err(RecvTimeoutError::Timeout) => return kill_process_group(group, Signal::KILL).is_ok(),
        }
    }
}

/// The last lines of a stream, on one line, once it has ended. A shared connection's master may keep it open for ever.
fn last_error_lines(errors: ChildStderr) -> Receiver<String> {
    let (sender, receiver) = channel();
    std::thread::spawn(move || {
        let mut lines = std::collections::VecDeque::new();
        let mut errors = BufReader::new(errors);
        let mut line = Vec::new();
        while (&mut errors).take(400).read_until(b'\n', &mut line).is_ok_and(|length| length > 0) {
            let text = String::from_utf8_lossy(&line).trim().to_owned();
            lines.extend((!text.is_empty()).then_some(text));
            lines.drain(..lines.len().saturating_sub(3));
            line.clear();
        }
        let _ = sender.send(Vec::from(lines).join(" "));
    });
    receiver
}
