//! What a run does about its commands' files: it stores their code, offers files to workers, and bounds what trials leave.

pub(crate) mod checkpoints;
pub(crate) mod code;
pub(crate) mod data;
pub(crate) mod keeping;
mod offers;
pub(crate) mod outputs;
pub(crate) mod private;
pub(crate) mod shown;
pub(crate) mod tree;

pub(crate) use offers::Offers;
