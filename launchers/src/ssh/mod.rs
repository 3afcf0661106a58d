//! Workers on hosts that the user's own `ssh` reaches.
//!
//! Each host has a thread that keeps one ssh session open. At its far end a relay joins the session's standard
//! streams to a worker, which outlives the session. The worker's gRPC stream runs through it, with its usual TLS and token.

mod session;

use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use cutsweep_model::JobId;
use cutsweep_proto::Access;
use parking_lot::Mutex;
use rustix::process::{Pid, Signal, kill_process_group};
use session::{Failure, Program, Session};

/// The pause between two sessions doubles within these bounds.
const MIN_PAUSE: Duration = Duration::from_millis(500);
const MAX_PAUSE: Duration = Duration::from_secs(60);

/// One entry of `--hosts`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Host {
    /// What `ssh` is given, such as `name` or `user@name`.
    pub destination: String,
    /// By default the host's CPUs.
    pub slots: Option<u32>,
}

/// Text that names no host.
#[derive(Debug, thiserror::Error)]
#[error(
    "expected HOST or HOST:SLOTS, with 1 to {} slots; a port belongs in ssh's config",
    cutsweep_proto::MAX_SLOTS
)]
pub struct NotAHost;

impl std::str::FromStr for Host {
    type Err = NotAHost;

    /// An IPv6 address takes its slots after brackets, as in `[::1]:8`.
    fn from_str(text: &str) -> Result<Self, NotAHost> {
        let text = text.trim();
        let (name, slots) = match text.rsplit_once(':') {
            Some((name, slots)) if !name.contains(':') || name.ends_with(']') => (name, Some(slots)),
            _ => (text, None),
        };
        let read =
            |slots: &str| slots.parse().ok().filter(|slots| (1..=cutsweep_proto::MAX_SLOTS).contains(slots));
        let destination = name.replace(['[', ']'], "");
        // ssh would take a leading hyphen for an option.
        if destination.is_empty()
            || destination.starts_with('-')
            || destination.contains(|letter: char| letter <= ' ')
        {
            return Err(NotAHost);
        }
        Ok(Self { destination, slots: slots.map(|slots| read(slots).ok_or(NotAHost)).transpose()? })
    }
}

impl Host {
    /// What the host's worker states as its job. It is the same after a restart, and needs no quotes in a shell.
    fn job(&self) -> JobId {
        let hash = blake3::hash(self.destination.as_bytes());
        JobId(format!("host-{}", &hash.to_hex()[..16]))
    }
}

/// The hosts of a run.
pub struct SshSettings {
    /// No two have the same destination.
    pub hosts: Vec<Host>,
    /// The shell command that stands for `ssh`.
    pub command: String,
    /// Whether the run can get no other workers.
    pub are_all_workers: bool,
}

#[derive(Default)]
struct State {
    /// Why the host has no worker now.
    problem: Option<String>,
    /// How often its worker has joined.
    joins: u32,
    /// Whether the host is no longer tried.
    is_given_up: bool,
    /// The session's ssh, which leads a process group.
    ssh: Option<Pid>,
}

struct Shared {
    settings: SshSettings,
    access: Access,
    /// The run's `access.json`, as an absolute path.
    access_file: std::path::PathBuf,
    program: OnceLock<std::io::Result<Program>>,
    notify: Box<dyn Fn(&str) + Send + Sync>,
    /// One for each host.
    states: Mutex<Vec<State>>,
}

/// Dropping this ends the sessions. Their workers then wait for the next coordinator, if they hold anything.
pub struct Hosts(Arc<Shared>);

impl Shared {
    fn keep_connected(&self, index: usize) {
        let mut pause = MIN_PAUSE;
        while !self.states.lock()[index].is_given_up {
            let (joins, started) = (self.states.lock()[index].joins, Instant::now());
            let failure = Session { shared: self, index }.run();
            let mut states = self.states.lock();
            let state = &mut states[index];
            if state.is_given_up {
                return;
            }
            // A worker that dies as soon as it has joined must not be started in a tight loop.
            if state.joins > joins && started.elapsed() > pause {
                pause = MIN_PAUSE;
            }
            state.is_given_up = matches!(failure, Failure::Permanent(_));
            let fate = if state.is_given_up { "is left out" } else { "has no worker" };
            let problem = format!("the host {} {fate}: {failure}", self.settings.hosts[index].destination);
            let is_news = state.problem.replace(problem.clone()).is_none() || state.is_given_up;
            drop(states);
            if is_news {
                (self.notify)(&problem);
            }
            std::thread::sleep(pause);
            pause = MAX_PAUSE.min(2 * pause);
        }
    }
}

impl Hosts {
    pub fn start(
        settings: SshSettings,
        access: Access,
        access_file: std::path::PathBuf,
        notify: Box<dyn Fn(&str) + Send + Sync>,
    ) -> Self {
        let states = Mutex::new(settings.hosts.iter().map(|_| State::default()).collect());
        let shared =
            Arc::new(Shared { settings, access, access_file, program: OnceLock::new(), notify, states });
        for index in 0..shared.settings.hosts.len() {
            let own = shared.clone();
            if let Err(error) = std::thread::Builder::new().spawn(move || own.keep_connected(index)) {
                let problem =
                    format!("the host {} has no thread: {error}", shared.settings.hosts[index].destination);
                shared.states.lock()[index] =
                    State { problem: Some(problem), is_given_up: true, ..State::default() };
            }
        }
        Self(shared)
    }

    fn index_of(&self, job: &JobId) -> Option<usize> {
        self.0.settings.hosts.iter().position(|host| host.job() == *job)
    }

    pub fn has(&self, job: &JobId) -> bool {
        self.index_of(job).is_some()
    }

    /// A worker has joined. Says whether it is one of the hosts'.
    pub fn on_joined(&self, job: &JobId) -> bool {
        let Some(index) = self.index_of(job) else { return false };
        let state = &mut self.0.states.lock()[index];
        state.joins += 1;
        state.problem = None;
        true
    }

    /// Starts no further worker on this host.
    pub fn set_aside(&self, job: &JobId) {
        if let Some(index) = self.index_of(job) {
            let problem = format!("the host {} is set aside", self.0.settings.hosts[index].destination);
            let state = &mut self.0.states.lock()[index];
            state.is_given_up = true;
            state.problem = Some(problem);
        }
    }

    /// For each host that has no worker, why not.
    pub fn problems(&self) -> Vec<String> {
        let describe = |(host, state): (&Host, &State)| match &state.problem {
            None if state.joins == 0 => Some(format!("the host {} is being connected", host.destination)),
            problem => problem.clone(),
        };
        self.0.settings.hosts.iter().zip(self.0.states.lock().iter()).filter_map(describe).collect()
    }

    /// Whether the run would wait for ever, or has most likely been given wrong names.
    pub fn are_hopeless(&self) -> bool {
        let states = self.0.states.lock();
        let has_never_worked = states.iter().all(|state| state.joins == 0 && state.problem.is_some());
        self.0.settings.are_all_workers && (has_never_worked || states.iter().all(|state| state.is_given_up))
    }

    /// Opens no further session.
    pub fn stop(&self) {
        for state in self.0.states.lock().iter_mut() {
            state.is_given_up = true;
        }
    }

    /// Whether the session of some worker that had joined has yet to end.
    pub fn has_open_session(&self) -> bool {
        self.0
            .states
            .lock()
            .iter()
            .any(|state| state.ssh.is_some() && state.joins > 0 && state.problem.is_none())
    }
}

impl Drop for Hosts {
    fn drop(&mut self) {
        self.stop();
        for ssh in self.0.states.lock().iter().filter_map(|state| state.ssh) {
            // It fails only if the session has just ended.
            let _ = kill_process_group(ssh, Signal::KILL);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_host_is_a_destination_with_or_without_slots() {
        let read = |text: &str| text.parse::<Host>().ok().map(|host| (host.destination, host.slots));
        for (text, destination, slots) in [
            ("a", "a", None),
            (" me@b:8", "me@b", Some(8)),
            ("::1", "::1", None),
            ("me@[::1]:2", "me@::1", Some(2)),
        ] {
            assert_eq!(read(text), Some((destination.to_owned(), slots)));
        }
        assert!(
            ["", "-oProxyCommand=x", "a:0", "a:x", "a b", ":4", "a:22222"]
                .into_iter()
                .all(|text| read(text).is_none())
        );
    }
}
