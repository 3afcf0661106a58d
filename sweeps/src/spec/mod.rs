//! Checks the keys of a sweep file, and makes a [`Sweep`](sweep::Sweep) of each document.
//!
//! To add a key, declare it in [`keys`] and read it where its block is read.

pub(crate) mod after;
mod baselines;
pub(crate) mod command;
pub(crate) mod files;
pub(crate) mod foreign;
pub(crate) mod goal;
pub(crate) mod jobs;
pub(crate) mod keys;
pub(crate) mod limits;
pub(crate) mod own_model;
pub(crate) mod published;
mod record;
mod reference;
pub(crate) mod remarks;
pub(crate) mod resources;
pub(crate) mod schema;
mod search;
pub(crate) mod secrets;
mod settings;
pub(crate) mod stop_early;
pub(crate) mod stored;
pub(crate) mod sweep;
