//! Exit statuses, and the errors that lead to them.

use std::io;
use std::process::ExitCode;

use cutsweep_run::{BadInput, SET_ASIDE_EXIT_CODE};

use crate::terminal;

/// How a command ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Exit {
    Success = 0,
    /// A trial failed or crashed, or the run could not go on.
    Failure = 1,
    /// Bad usage or input; nothing was run.
    BadInput = 2,
    /// Between `run` and its local worker alone: the worker is not to be started again.
    SetAside = SET_ASIDE_EXIT_CODE,
    Interrupted = 130,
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
            || matches!(
                error.downcast_ref(),
                Some(cutsweep_results::Error::Input(..) | cutsweep_results::Error::NotOurs(_))
            )
            || matches!(error.downcast_ref(), Some(cutsweep_store::StoreError::Unusable(..)))
            || matches!(
                error.downcast_ref(),
                Some(cutsweep_worker::Error::Access(cutsweep_proto::AccessError::File { .. }))
            );
        if is_bad_input { Exit::BadInput } else { Exit::Failure }
    });
    ExitCode::from(exit as u8)
}
