//! The server's port and secret. A folder remembers them, so that an open page outlives a restart.

use std::io::{self, Write};
use std::net::{IpAddr, Ipv4Addr, SocketAddr, TcpListener};
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::Address;

const FORMAT: u32 = 1;
/// Several commands may serve one folder at once.
const MAX_REMEMBERED: usize = 4;
const SECRET_DIGITS: usize = 32;

#[derive(Serialize, Deserialize)]
struct Remembered {
    format: u32,
    /// The latest first.
    servers: Vec<Server>,
}

#[derive(Clone, Serialize, Deserialize)]
struct Server {
    port: u16,
    secret: String,
}

/// The server cannot have its address.
#[derive(Debug, thiserror::Error)]
#[error("cannot serve the page on {0}: {1}")]
pub struct ListenError(SocketAddr, io::Error);

/// A port that is listened on, with its secret.
pub struct Endpoint {
    pub(crate) listener: TcpListener,
    pub(crate) bound: SocketAddr,
    pub(crate) secret: String,
    /// What browsers call this host, if it listens beyond loopback.
    pub(crate) name: String,
}

impl Endpoint {
    /// Listens on the first free port that `folder` remembers, or else on a new one with a new secret.
    pub fn open(address: &Address, folder: &Path, host_name: &str) -> Result<Self, ListenError> {
        let (wanted, path) = (address.socket, folder.join(cutsweep_run::PAGE_FILE));
        let remembered = read(&path);
        let is_wanted = |server: &&Server| [0, server.port].contains(&wanted.port());
        let again = remembered.iter().flatten().filter(is_wanted).find_map(|server| {
            Some((TcpListener::bind((wanted.ip(), server.port)).ok()?, server.secret.clone()))
        });
        let fail = |error| ListenError(wanted, error);
        let (listener, secret) = match again {
            Some(found) => found,
            None => (TcpListener::bind(wanted).map_err(fail)?, format!("{:032x}", rand::random::<u128>())),
        };
        listener.set_nonblocking(true).map_err(fail)?;
        let bound = listener.local_addr().map_err(fail)?;
        if let Some(mut servers) = remembered.filter(|servers| servers.iter().all(|old| old.secret != secret))
        {
            servers.insert(0, Server { port: bound.port(), secret: secret.clone() });
            servers.truncate(MAX_REMEMBERED);
            // A folder that is read-only gets another address each time.
            let _ = write(&path, servers).and_then(|()| cutsweep_run::keep_secrets_from_git(folder));
        }
        let name = address.name.clone().unwrap_or_else(|| host_name.to_lowercase());
        Ok(Self { listener, bound, secret, name })
    }

    /// The page's whole address, with the secret.
    pub fn url(&self) -> String {
        let host = match self.bound.ip() {
            ip if ip.is_unspecified() => format!("{}:{}", self.name, self.bound.port()),
            _ => self.bound.to_string(),
        };
        format!("http://{host}/{}/", self.secret)
    }

    /// The argument of `ssh -L` that makes that address work on another machine. `None` if it works there already.
    pub fn forwarding(&self) -> Option<String> {
        let (ip, port) = (self.bound.ip(), self.bound.port());
        let own_end =
            if ip == IpAddr::V4(Ipv4Addr::LOCALHOST) { port.to_string() } else { self.bound.to_string() };
        ip.is_loopback().then(|| format!("{own_end}:{}", self.bound))
    }
}

/// `None` if the file must be neither used nor replaced: another user owns it, or its format is unknown.
fn read(path: &Path) -> Option<Vec<Server>> {
    let Ok(metadata) = path.symlink_metadata() else { return Some(Vec::new()) };
    if metadata.uid() != rustix::process::geteuid().as_raw() {
        return None;
    }
    let is_private = metadata.is_file() && metadata.mode() & 0o077 == 0;
    // The file only spares the user a new address, so one that is exposed or damaged is replaced.
    if !is_private {
        return Some(Vec::new());
    }
    let Ok(Ok(json)) = std::fs::read(path).map(|bytes| serde_json::from_slice::<serde_json::Value>(&bytes))
    else {
        return Some(Vec::new());
    };
    if json["format"].as_u64().is_some_and(|format| format > FORMAT.into()) {
        return None;
    }
    let Ok(Remembered { mut servers, .. }) = Remembered::deserialize(json) else { return Some(Vec::new()) };
    let is_secret =
        |text: &str| text.len() == SECRET_DIGITS && text.bytes().all(|byte| byte.is_ascii_hexdigit());
    servers.retain(|server| server.port != 0 && is_secret(&server.secret));
    Some(servers)
}

fn write(path: &Path, servers: Vec<Server>) -> io::Result<()> {
    // Temporary files have mode 0600.
    let mut file = tempfile::NamedTempFile::new_in(path.parent().unwrap_or(path))?;
    file.write_all(&serde_json::to_vec(&Remembered { format: FORMAT, servers })?)?;
    file.persist(path)?;
    Ok(())
}
