//! Where the coordinator listens, and how workers learn of it.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr, SocketAddr, TcpListener, ToSocketAddrs};
use std::path::{Path, PathBuf};

use cutsweep_proto::{Access, host_name};

use crate::Error;
use crate::net::identity::{Identity, write_private};

/// Where to accept workers.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Listen {
    /// Port 0 is the run's last port if that is free, and else any.
    pub address: SocketAddr,
    /// The host, or `HOST:PORT`, that workers dial. By default the listening
    /// address, or this host's name if that is every address.
    pub advertise: Option<String>,
}

impl Listen {
    /// This host alone.
    pub const LOOPBACK: SocketAddr = SocketAddr::new(IpAddr::V4(Ipv4Addr::LOCALHOST), 0);
    /// Every address of this host.
    pub const EVERYWHERE: SocketAddr = SocketAddr::new(IpAddr::V4(Ipv4Addr::UNSPECIFIED), 0);

    /// Reads `HOST:PORT`, `HOST`, `:PORT` or `PORT`.
    pub fn parse_address(text: &str) -> Result<SocketAddr, NotAnAddress> {
        if let Ok(port) = text.strip_prefix(':').unwrap_or(text).parse() {
            return Ok(SocketAddr::new(Self::EVERYWHERE.ip(), port));
        }
        let found = text.to_socket_addrs().or_else(|_| (text.trim_matches(['[', ']']), 0).to_socket_addrs());
        found.ok().and_then(|mut addresses| addresses.next()).ok_or(NotAnAddress)
    }
}

/// Text that names no address.
#[derive(Debug, thiserror::Error)]
#[error("expected an address such as 0.0.0.0:7070")]
pub struct NotAnAddress;

/// Tells the workers that wait for a dead coordinator to exit. The caller must hold the folder's store.
pub fn release_workers(folder: &Path) -> Result<(), Error> {
    match Access::read(folder) {
        Ok(access) if !access.ended => {
            write_private(&folder.join(Access::FILE), &Access { ended: true, ..access })
        }
        _ => Ok(()),
    }
}

pub(crate) struct Endpoint {
    pub path: PathBuf,
    pub access: Access,
    pub identity: Identity,
    /// Whether the last coordinator did not end in good order, so that its workers may still compute.
    pub follows_crash: bool,
}

impl Endpoint {
    /// Starts listening, and writes `access.json`.
    pub fn open(folder: &Path, listen: &Listen, build: &str) -> Result<(Self, TcpListener), Error> {
        let path = folder.join(Access::FILE);
        let identity = Identity::load_or_create(folder)?;
        let earlier = Access::read(&path).ok();
        // Workers with a copy of the earlier file can only find the same port.
        let earlier_address =
            earlier.as_ref().and_then(|access| access.local_address.parse::<SocketAddr>().ok());
        let same_port = earlier_address
            .filter(|_| listen.address.port() == 0)
            .map(|earlier| SocketAddr::new(listen.address.ip(), earlier.port()));
        let fail = |error| Error::Endpoint(format!("cannot listen on {}: {error}", listen.address));
        let listener =
            TcpListener::bind(&same_port.into_iter().chain([listen.address]).collect::<Vec<_>>()[..])
                .map_err(fail)?;
        listener.set_nonblocking(true).map_err(fail)?;
        let bound = listener.local_addr().map_err(fail)?;
        let local_ip = match bound.ip() {
            IpAddr::V4(Ipv4Addr::UNSPECIFIED) => Ipv4Addr::LOCALHOST.into(),
            IpAddr::V6(Ipv6Addr::UNSPECIFIED) => Ipv6Addr::LOCALHOST.into(),
            ip => ip,
        };
        let access = Access {
            format: Access::FORMAT,
            build: build.to_owned(),
            address: advertised(listen, bound),
            certificate: identity.certificate.clone(),
            token: identity.token.clone(),
            local_address: SocketAddr::new(local_ip, bound.port()).to_string(),
            other_addresses: other_addresses(listen, bound),
            host: host_name(),
            pid: std::process::id(),
            ended: false,
        };
        write_private(&path, &access)?;
        let follows_crash = earlier.is_some_and(|access| !access.ended);
        Ok((Self { path, access, identity, follows_crash }, listener))
    }

    /// Tells workers that come late not to wait.
    pub fn mark_ended(&self) -> Result<(), Error> {
        // If the folder has moved, another run may have taken its place.
        if !self.path.exists() || Access::read(&self.path).is_ok_and(|there| there.token != self.access.token)
        {
            return Ok(());
        }
        write_private(&self.path, &Access { ended: true, ..self.access.clone() })
    }
}

fn advertised(listen: &Listen, bound: SocketAddr) -> String {
    match listen.advertise.as_deref().map(|host| (host, host.parse::<IpAddr>())) {
        Some((_, Ok(ip))) => SocketAddr::new(ip, bound.port()).to_string(),
        Some((address, _))
            if address.rsplit_once(':').is_some_and(|(_, port)| port.parse::<u16>().is_ok()) =>
        {
            address.to_owned()
        }
        Some((host, _)) => format!("{host}:{}", bound.port()),
        None if bound.ip().is_unspecified() => format!("{}:{}", host_name(), bound.port()),
        None => bound.to_string(),
    }
}

/// The further addresses on which the coordinator listens. Loopback comes last, and is of use only on this host.
fn other_addresses(listen: &Listen, bound: SocketAddr) -> Vec<String> {
    const MAX_ADDRESSES: usize = 16;
    let mut ips = Vec::from_iter((!bound.ip().is_loopback()).then_some(bound.ip()));
    if bound.ip().is_unspecified() {
        let interfaces = if_addrs::get_if_addrs().unwrap_or_default().into_iter();
        ips = interfaces
            .filter(|interface| !interface.is_link_local())
            .map(|interface| interface.ip())
            .collect();
        ips.retain(|ip| ip.is_ipv4() || bound.is_ipv6());
        ips.sort_by_key(IpAddr::is_loopback);
    }
    let addresses = ips.into_iter().map(|ip| SocketAddr::new(ip, bound.port()).to_string());
    addresses.filter(|address| *address != advertised(listen, bound)).take(MAX_ADDRESSES).collect()
}
