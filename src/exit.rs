//! Exit statuses, and the errors that lead to them.

use std::io;
use std::process::ExitCode;

use crate::terminal;

/// How a command ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    Success = 0,
    /// A trial failed or crashed, or the run could not go on.
    Failure = 1,
    /// Bad usage or input; nothing was run.
    BadInput = 2,
    /// Between `run` and its local worker alone: the worker is not to be started again.
    SetAside = 3,
    Interrupted = 130,
}

/// Marks an error as the user's to fix before anything can run.
#[derive(Debug)]
pub struct BadInput(String);

impl std::fmt::Display for BadInput {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for BadInput {}

pub fn bad_input(message: impl ToString) -> anyhow::Error {
    BadInput(message.to_string()).into()
}

pub fn conclude(outcome: anyhow::Result<Exit>) -> ExitCode {
    let exit = outcome.unwrap_or_else(|error| {
        // The reader of our output has seen enough.
        if error.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe) {
            return Exit::Success;
        }
        tracing::error!(error = ?format!("{error:#}"), "the command fails");
        terminal::error(&format!("{error:#}"));
        let is_bad_input = error.is::<BadInput>()
            || error.is::<cutsweep_worker::DevicesError>()
            || error.is::<cutsweep_sweeps::Error>()
            || matches!(error.downcast_ref(), Some(cutsweep_results::Error::Input(..)))
            || matches!(error.downcast_ref(), Some(cutsweep_coordinator::StoreError::Unusable(..)))
            || matches!(
                error.downcast_ref(),
                Some(cutsweep_worker::Error::Access(cutsweep_proto::AccessError::File { .. }))
            );
        if is_bad_input { Exit::BadInput } else { Exit::Failure }
    });
    ExitCode::from(exit as u8)
}
