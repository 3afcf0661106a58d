//! What an open page and its server show each other in place of the secret.
//!
//! A page goes on asking after its server has gone, and by then another user may have the port. So it sends a key that
//! is good for one server process alone, and believes only an answer with that process's proof. Both follow from the
//! secret and the process's public name, so the page can work them out for the next server. `page/server.js` does that.

use cutsweep_proto::hex;
use serde::Serialize;
use sha2::{Digest, Sha256};

#[derive(Clone, Serialize)]
pub(crate) struct Keys {
    pub instance: String,
    pub key: String,
    pub proof: String,
}

impl Keys {
    pub fn new(secret: &str) -> Self {
        let instance = format!("{:032x}", rand::random::<u128>());
        // Half of a digest cannot be extended to that of a longer text.
        let [key, proof] = ["key", "proof"]
            .map(|purpose| hex(&Sha256::digest(format!("{secret} {purpose} {instance}"))[..16]));
        Self { instance, key, proof }
    }
}
