//! The commands around `run`, and what they print.

mod commands;
mod following;
mod logging;
