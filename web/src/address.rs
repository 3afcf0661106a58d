//! Where the user asks the server to listen.

use std::net::{IpAddr, Ipv4Addr, SocketAddr, ToSocketAddrs};
use std::str::FromStr;

/// The argument of `--web`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Address {
    /// Port 0 is any.
    pub(crate) socket: SocketAddr,
    /// The host's name, if it was given by one.
    pub(crate) name: Option<String>,
}

#[derive(Debug, thiserror::Error)]
#[error("expected a port, or an address such as 127.0.0.1:8080")]
pub struct NotAnAddress;

impl Address {
    fn loopback(port: u16) -> Self {
        Self { socket: SocketAddr::new(Ipv4Addr::LOCALHOST.into(), port), name: None }
    }
}

impl Default for Address {
    fn default() -> Self {
        Self::loopback(0)
    }
}

impl FromStr for Address {
    type Err = NotAnAddress;

    /// Reads `PORT`, `:PORT`, `IP`, `IP:PORT` or `HOST:PORT`. A port alone is on loopback.
    fn from_str(text: &str) -> Result<Self, NotAnAddress> {
        let lowercase = text.trim().to_lowercase();
        let text = lowercase.strip_prefix("localhost").unwrap_or(&lowercase);
        if text.is_empty() {
            return Ok(Self::default());
        }
        if let Ok(socket) = text.parse() {
            return Ok(Self { socket, name: None });
        }
        if let Ok(port) = text.strip_prefix(':').unwrap_or(text).parse() {
            return Ok(Self::loopback(port));
        }
        if let Ok(ip) = text.trim_matches(['[', ']']).parse::<IpAddr>() {
            return Ok(Self { socket: SocketAddr::new(ip, 0), name: None });
        }
        let (name, _) = lowercase.rsplit_once(':').ok_or(NotAnAddress)?;
        let socket =
            lowercase.to_socket_addrs().ok().and_then(|mut found| found.next()).ok_or(NotAnAddress)?;
        Ok(Self { socket, name: Some(name.to_owned()) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_an_address_that_says_so_leaves_loopback() {
        let socket = |text: &str| text.parse::<Address>().map(|address| address.socket.to_string()).ok();
        for text in ["8080", ":8080", "LocalHost:8080", " 127.0.0.1:8080"] {
            assert_eq!(socket(text).unwrap(), "127.0.0.1:8080");
        }
        assert_eq!(socket("0.0.0.0").unwrap(), "0.0.0.0:0");
        assert_eq!(socket("[::1]:80").unwrap(), "[::1]:80");
        assert_eq!([socket("sweep.yaml"), socket("70000")], [None, None]);
    }
}
