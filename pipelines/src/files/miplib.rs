//! MIPLIB 2.0 instances by name, downloaded once into the user's cache.

use std::env::var_os;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use sha2::{Digest, Sha256};

use super::{LARGEST_INPUT, text};
use crate::nearest;
use crate::request::Failure;

const MIRROR: &str = "https://miplib2010.zib.de/miplib2/miplib";
/// The SHA-256 of each instance's text, as `sha256sum` prints it.
const HASHES: &str = include_str!("miplib.sha256");

/// Where `miplib:NAME` is kept, and where a missing one comes from.
#[derive(Clone, Debug)]
pub struct MiplibFolder {
    folder: PathBuf,
    mirror: String,
    hashes: &'static str,
}

/// Why an instance is not at hand.
#[derive(Debug, thiserror::Error)]
pub(crate) enum FetchError {
    #[error("a MIPLIB name has only letters, digits, `-` and `_`, as in `miplib:p0033`")]
    Name,
    #[error(
        "{} does not exist, and only these can be downloaded: {}.{}",
        path.display(),
        known.join(", "),
        guess.map(|guess| format!(" Did you mean `{guess}`?")).unwrap_or_default()
    )]
    Unknown { path: PathBuf, known: Vec<&'static str>, guess: Option<&'static str> },
    #[error(
        "cannot download {url}: {cause}. Get that file elsewhere and save it, unzipped, as {}, \
         or set CUTSWEEP_MIPLIB_URL to a mirror",
        path.display()
    )]
    Download { url: String, path: PathBuf, cause: Failure },
}

impl MiplibFolder {
    /// As `CUTSWEEP_DATA` and `CUTSWEEP_MIPLIB_URL` say, or else the user's cache and ZIB's server.
    pub fn from_environment() -> Self {
        let set = |name| var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
        let cache = || {
            set("XDG_CACHE_HOME").unwrap_or_else(|| std::env::home_dir().unwrap_or_default().join(".cache"))
        };
        Self {
            folder: set("CUTSWEEP_DATA").unwrap_or_else(|| cache().join("cutsweep").join("data")),
            mirror: std::env::var("CUTSWEEP_MIPLIB_URL").unwrap_or_else(|_| MIRROR.to_owned()),
            hashes: HASHES,
        }
    }

    fn known(&self) -> impl Iterator<Item = (&'static str, &'static str)> {
        self.hashes.lines().filter_map(|line| line.strip_suffix(".mps")?.split_once("  "))
    }

    /// The path of the instance, which is there when this returns.
    pub(crate) fn fetch(&self, name: &str) -> Result<PathBuf, FetchError> {
        if name.is_empty()
            || !name.chars().all(|letter| letter.is_ascii_alphanumeric() || "-_".contains(letter))
        {
            return Err(FetchError::Name);
        }
        let known = self.known().find(|entry| entry.1.eq_ignore_ascii_case(name));
        let name = known.map_or(name, |entry| entry.1);
        let path = self.folder.join(format!("{name}.mps"));
        if let Some(present) =
            [path.clone(), path.with_extension("mps.gz")].into_iter().find(|path| path.exists())
        {
            return Ok(present);
        }
        let Some((hash, _)) = known else {
            let names = || self.known().map(|entry| entry.1);
            let (guess, known) = (nearest(name, names()), names().collect());
            return Err(FetchError::Unknown { path, known, guess });
        };
        let url = format!("{}/{name}.mps.gz", self.mirror.trim_end_matches('/'));
        match self.download(&url, hash, &path) {
            Ok(()) => Ok(path),
            Err(cause) => Err(FetchError::Download { url, path, cause }),
        }
    }

    fn download(&self, url: &str, hash: &str, path: &Path) -> Result<(), Failure> {
        #[allow(
            deprecated,
            reason = "it lacks only post-quantum key exchange; the file is public and hashed"
        )]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let agent = ureq::Agent::config_builder()
            .tls_config(ureq::tls::TlsConfig::builder().unversioned_rustls_crypto_provider(provider).build())
            .timeout_connect(Some(Duration::from_secs(10)))
            .timeout_global(Some(Duration::from_secs(60)))
            .build()
            .new_agent();
        let bytes = text::unzipped(agent.get(url).call()?.into_body().into_reader(), LARGEST_INPUT)?;
        let found: String = Sha256::digest(&bytes).iter().map(|byte| format!("{byte:02x}")).collect();
        if found != hash {
            return Err(format!("its SHA-256 is {found}, not {hash}").into());
        }
        std::fs::create_dir_all(&self.folder)?;
        let mut file = tempfile::NamedTempFile::new_in(&self.folder)?;
        file.write_all(&bytes)?;
        file.persist(path)?;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use std::io::{BufRead, BufReader};
    use std::net::TcpListener;
    use std::thread::JoinHandle;

    use super::*;

    /// The hash of `abc`, from FIPS 180-2.
    const ABC: &str = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad  tiny.mps";

    /// Serves one request on loopback, and gives back its first line.
    fn mirror(folder: &Path, status: &'static str, body: &[u8]) -> (MiplibFolder, JoinHandle<String>) {
        let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        encoder.write_all(body).unwrap();
        let body = encoder.finish().unwrap();
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let mirror = format!("http://{}/files/", listener.local_addr().unwrap());
        let server = std::thread::spawn(move || {
            let (mut stream, _) = listener.accept().unwrap();
            let request: Vec<_> = BufReader::new(&stream)
                .lines()
                .map(Result::unwrap)
                .take_while(|line| !line.is_empty())
                .collect();
            write!(stream, "HTTP/1.1 {status}\r\nContent-Length: {}\r\n\r\n", body.len()).unwrap();
            // The client may hang up as soon as it has read an error status.
            let _ = stream.write_all(&body);
            request[0].clone()
        });
        (MiplibFolder { folder: folder.join("data"), mirror, hashes: ABC }, server)
    }

    #[test]
    fn downloads_once_and_keeps_the_text() {
        let folder = tempfile::tempdir().unwrap();
        let (miplib, server) = mirror(folder.path(), "200 OK", b"abc");
        let path = miplib.fetch("TINY").unwrap();
        assert_eq!(server.join().unwrap(), "GET /files/tiny.mps.gz HTTP/1.1");
        assert_eq!(std::fs::read(&path).unwrap(), b"abc");
        assert_eq!(miplib.fetch("tiny").unwrap(), path);
    }

    #[test]
    fn a_bad_download_keeps_nothing_and_says_where_the_file_belongs() {
        for (status, body, cause) in [("200 OK", b"abd", "SHA-256"), ("404 Not Found", b"abc", "404")] {
            let folder = tempfile::tempdir().unwrap();
            let error = mirror(folder.path(), status, body).0.fetch("tiny").unwrap_err().to_string();
            assert!(error.contains(cause) && error.contains("data/tiny.mps"), "{error}");
            assert!(!folder.path().join("data/tiny.mps").exists());
        }
    }

    #[test]
    fn unknown_names_are_not_requested() {
        let miplib = MiplibFolder { folder: "missing".into(), mirror: String::new(), hashes: HASHES };
        assert!(miplib.fetch("p033").unwrap_err().to_string().contains("Did you mean `p0033`?"));
        assert!(miplib.fetch("../p0033").unwrap_err().to_string().contains("only letters"));
    }
}
