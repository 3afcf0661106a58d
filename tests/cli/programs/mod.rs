//! `pipeline: command`: the user's own programs.

mod arguments;
mod basics;
mod examples;
mod files;
mod metrics;
