//! Workers on hosts that the user's own `ssh` reaches.
//!
//! Each host has a thread that keeps one ssh session open. At its far end a relay joins the session's standard
//! streams to a worker, which outlives the session. The worker's gRPC stream runs through it, with its usual TLS and token.

mod session;

use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use cutsweep_proto::Access;
use rustix::process::{Pid, Signal, kill_process_group};
use session::{Failure, Program, Session};

use crate::Output;
use crate::batch::JobId;

/// The pause after a session doubles from the first figure to the second.
const PAUSES: [Duration; 2] = [Duration::from_millis(500), Duration::from_secs(60)];
/// How long sessions get to end by themselves once their workers are dismissed.
const GRACE_PERIOD: Duration = Duration::from_secs(2);
const STEP: Duration = Duration::from_millis(50);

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
    /// What its worker states as its job. It is the same after a restart, and no batch job's.
    fn job(&self) -> JobId {
        let hash = blake3::hash(self.destination.as_bytes());
        JobId(1 << 62 | u64::from_le_bytes(std::array::from_fn(|index| hash.as_bytes()[index])) >> 2)
    }
}

/// The hosts of a run.
pub struct HostOptions {
    /// No two have the same destination.
    pub list: Vec<Host>,
    /// The shell command that stands for `ssh`.
    pub ssh: String,
    /// Whether the run can get no other workers.
    pub are_all_workers: bool,
}

#[derive(Default)]
struct State {
    /// Why it has no worker now.
    trouble: Option<String>,
    /// How often its worker has joined.
    joins: u32,
    /// Whether it is no longer tried.
    is_given_up: bool,
    /// Its ssh, which leads a process group.
    ssh: Option<Pid>,
}

struct Shared {
    options: HostOptions,
    access: Access,
    /// The run's `access.json`, as an absolute path.
    access_file: std::path::PathBuf,
    program: OnceLock<std::io::Result<Program>>,
    output: Arc<dyn Output>,
    /// One for each host.
    states: Mutex<Vec<State>>,
}

/// Dropping this ends the sessions. Their workers then wait for the next coordinator, if they hold anything.
pub(crate) struct Hosts(Arc<Shared>);

impl Shared {
    fn states(&self) -> MutexGuard<'_, Vec<State>> {
        self.states.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn keep_connected(&self, index: usize) {
        let mut pause = PAUSES[0];
        while !self.states()[index].is_given_up {
            let (joins, started) = (self.states()[index].joins, Instant::now());
            let failure = Session { shared: self, index }.run();
            let mut states = self.states();
            let state = &mut states[index];
            if state.is_given_up {
                return;
            }
            // A worker that dies as soon as it has joined must not be started in a tight loop.
            if state.joins > joins && started.elapsed() > pause {
                pause = PAUSES[0];
            }
            state.is_given_up = matches!(failure, Failure::Lasting(_));
            let fate = if state.is_given_up { "is left out" } else { "has no worker" };
            let trouble = format!("the host {} {fate}: {failure}", self.options.list[index].destination);
            let is_news = state.trouble.replace(trouble.clone()).is_none() || state.is_given_up;
            drop(states);
            if is_news {
                self.output.notice(&trouble);
            }
            std::thread::sleep(pause);
            pause = PAUSES[1].min(2 * pause);
        }
    }
}

impl Hosts {
    pub fn start(
        options: HostOptions,
        access: Access,
        access_file: std::path::PathBuf,
        output: Arc<dyn Output>,
    ) -> Self {
        let states = Mutex::new(options.list.iter().map(|_| State::default()).collect());
        let shared =
            Arc::new(Shared { options, access, access_file, program: OnceLock::new(), output, states });
        for index in 0..shared.options.list.len() {
            let own = shared.clone();
            if let Err(error) = std::thread::Builder::new().spawn(move || own.keep_connected(index)) {
                let trouble =
                    format!("the host {} has no thread: {error}", shared.options.list[index].destination);
                shared.states()[index] =
                    State { trouble: Some(trouble), is_given_up: true, ..State::default() };
            }
        }
        Self(shared)
    }

    fn index_of(&self, job: JobId) -> Option<usize> {
        self.0.options.list.iter().position(|host| host.job() == job)
    }

    /// A worker has joined. Says whether it is one of the hosts'.
    pub fn on_joined(&self, job: JobId) -> bool {
        let Some(index) = self.index_of(job) else { return false };
        let state = &mut self.0.states()[index];
        (state.joins, state.trouble) = (state.joins + 1, None);
        true
    }

    /// Starts no further worker in this one's place.
    pub fn set_aside(&self, job: JobId) {
        if let Some(index) = self.index_of(job) {
            let trouble = format!("the host {} is set aside", self.0.options.list[index].destination);
            let state = &mut self.0.states()[index];
            (state.is_given_up, state.trouble) = (true, Some(trouble));
        }
    }

    /// For each host that has no worker, why not.
    pub fn troubles(&self) -> Vec<String> {
        let describe = |(host, state): (&Host, &State)| match &state.trouble {
            None if state.joins == 0 => Some(format!("the host {} is being connected", host.destination)),
            trouble => trouble.clone(),
        };
        self.0.options.list.iter().zip(self.0.states().iter()).filter_map(describe).collect()
    }

    /// Whether the run would wait for ever, or has most likely been given wrong names.
    pub fn are_hopeless(&self) -> bool {
        let states = self.0.states();
        let has_never_worked = states.iter().all(|state| state.joins == 0 && state.trouble.is_some());
        self.0.options.are_all_workers && (has_never_worked || states.iter().all(|state| state.is_given_up))
    }

    /// Opens no further session.
    pub fn stop(&self) {
        for state in self.0.states().iter_mut() {
            state.is_given_up = true;
        }
    }

    /// Waits a moment for the sessions of the workers that were dismissed.
    pub async fn drain(&self) {
        let started = Instant::now();
        let is_open = |state: &State| state.ssh.is_some() && state.joins > 0 && state.trouble.is_none();
        while self.0.states().iter().any(is_open) && started.elapsed() < GRACE_PERIOD {
            tokio::time::sleep(STEP).await;
        }
    }
}

impl Drop for Hosts {
    fn drop(&mut self) {
        self.stop();
        for ssh in self.0.states().iter().filter_map(|state| state.ssh) {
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
