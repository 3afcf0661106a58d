//! The signals that ask a run or a worker to stop.

use std::io;

use tokio::signal::unix::{Signal, SignalKind, signal};

/// Why the process is to stop.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StopSignal {
    /// SIGINT or SIGTERM; or SIGUSR1 or SIGUSR2, with which batch systems warn of a job's end.
    Request,
    /// SIGHUP. A closing terminal sends it more than once.
    HangUp,
}

/// From now on, a limit on the size of files gives an error, as a full disk does, and no sudden death.
pub fn survive_file_size_limit() -> io::Result<()> {
    // Tokio's handler outlives its listener.
    signal(SignalKind::from_raw(libc::SIGXFSZ)).map(drop)
}

/// Listens for those and, unless the process runs under `nohup`, SIGHUP.
pub struct StopSignals {
    interrupt: Signal,
    terminate: Signal,
    first_warning: Signal,
    second_warning: Signal,
    hang_up: Option<Signal>,
}

impl StopSignals {
    /// From now on these signals no longer end the process by themselves.
    pub fn listen() -> io::Result<Self> {
        let hang_up = if crate::os::ignores_hang_up() { None } else { Some(signal(SignalKind::hangup())?) };
        Ok(Self {
            interrupt: signal(SignalKind::interrupt())?,
            terminate: signal(SignalKind::terminate())?,
            first_warning: signal(SignalKind::user_defined1())?,
            second_warning: signal(SignalKind::user_defined2())?,
            hang_up,
        })
    }

    /// Waits for the next one.
    pub async fn next(&mut self) -> StopSignal {
        let hang_up = async {
            match &mut self.hang_up {
                Some(hang_up) => hang_up.recv().await,
                None => std::future::pending().await,
            }
        };
        tokio::select! {
            _ = self.interrupt.recv() => StopSignal::Request,
            _ = self.terminate.recv() => StopSignal::Request,
            _ = self.first_warning.recv() => StopSignal::Request,
            _ = self.second_warning.recv() => StopSignal::Request,
            _ = hang_up => StopSignal::HangUp,
        }
    }
}
