//! A run's certificate and token, and the files that keep such secrets.

use std::io::Write;
use std::path::Path;

use cutsweep_proto::SERVER_NAME;
use serde::{Deserialize, Serialize};

use crate::Error;

/// Kept apart from `run.db`, which people share, and from `access.json`, which workers get.
pub const IDENTITY_FILE: &str = ".identity.json";

/// Made once for a run's folder, so that its workers outlive a restart.
#[derive(Serialize, Deserialize)]
pub(crate) struct Identity {
    pub certificate: String,
    pub key: String,
    pub token: String,
}

impl Identity {
    pub fn load_or_create(folder: &Path) -> Result<Self, Error> {
        let path = &folder.join(IDENTITY_FILE);
        if let Some(identity) = std::fs::read(path).ok().and_then(|bytes| serde_json::from_slice(&bytes).ok())
        {
            return Ok(identity);
        }
        let made = rcgen::generate_simple_self_signed([SERVER_NAME.to_owned()])
            .map_err(|error| Error::Endpoint(format!("cannot make a certificate: {error}")))?;
        let identity = Self {
            certificate: made.cert.pem(),
            key: made.signing_key.serialize_pem(),
            token: cutsweep_proto::hex(&rand::random::<[u8; 32]>()),
        };
        write_private(path, &identity)?;
        Ok(identity)
    }
}

/// Replaces `path` at once with a file that only its owner can read.
pub(crate) fn write_private(path: &Path, contents: &impl Serialize) -> Result<(), Error> {
    let write = || -> std::io::Result<()> {
        // Temporary files have mode 0600.
        let mut file = tempfile::NamedTempFile::new_in(path.parent().unwrap_or(path))?;
        file.write_all((serde_json::to_string_pretty(contents)? + "\n").as_bytes())?;
        file.persist(path)?;
        Ok(())
    };
    write().map_err(|error| Error::Endpoint(format!("cannot write {}: {error}", path.display())))
}
