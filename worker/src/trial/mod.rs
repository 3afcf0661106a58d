//! One trial, from its assignment to its result: [`launch`] prepares it, [`watch`] follows it, and [`attempt`] joins the two.
//! [`supervise`] adds its files.

pub mod attempt;
pub mod child_report;
pub mod containers;
pub mod launch;
pub mod record;
pub mod reservation;
pub mod stopwatch;
pub mod supervise;
pub mod usage;
pub mod watch;

use cutsweep_proto::CommandTask;
use cutsweep_proto::assignment::Task;

/// What the task runs of the user's: a program, or the model of a built-in trial.
fn command_of(task: &Task) -> Option<&CommandTask> {
    match task {
        Task::Command(command) => Some(command),
        Task::Builtin(builtin) => builtin.model.as_ref(),
    }
}
