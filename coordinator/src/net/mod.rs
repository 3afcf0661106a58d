//! The coordinator's side of the network: where it listens, whom it accepts, and its streams to workers.

pub mod connections;
pub mod endpoint;
pub(crate) mod files;
pub(crate) mod identity;
pub mod join_errors;
pub mod outbox;
pub mod service;
