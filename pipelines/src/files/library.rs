//! Instances of MIPLIB 2.0, of OR-Library and of the paper's authors by name, downloaded once into the user's cache.

use std::env::var_os;
use std::fs::Permissions;
use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use sha2::{Digest, Sha256};
use ureq::tls::{PemItem, RootCerts, TlsConfig};

use super::compression;
use super::text::MAX_INPUT_BYTES;
use crate::nearest;
use crate::problem::Failure;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
const DOWNLOAD_TIMEOUT: Duration = Duration::from_secs(60);

/// A public collection of instances.
#[derive(Clone, Debug)]
struct Library {
    /// What stands before the colon in an instance's name.
    scheme: &'static str,
    /// The extension of a decompressed file.
    extension: &'static str,
    /// What the mirror appends to `extension`.
    compressed_extension: &'static str,
    mirror: String,
    /// Where the mirror has the instance of this name, without the extension.
    place: fn(&str) -> String,
    /// The environment variable that names another mirror.
    variable: &'static str,
    /// Each file's SHA-256, as `sha256sum` prints it.
    hashes: &'static str,
    hashed: Hashed,
}

/// What a file's hash is taken of.
#[derive(Clone, Copy, Debug)]
enum Hashed {
    Bytes,
    /// The file's words, joined by single spaces. Copies of OR-Library's files differ in their line ends and blanks.
    Words,
}

/// Where `miplib:NAME`, `orlib:NAME` and `paper:NAME` are kept, and where a missing one comes from.
#[derive(Clone, Debug)]
pub struct DataFolder {
    folder: PathBuf,
    libraries: [Library; 3],
    /// The authorities to trust in place of the usual ones, as behind a proxy that has its own.
    certificates: Option<PathBuf>,
}

/// Why a named instance is not available.
#[derive(Debug, thiserror::Error)]
pub(crate) enum FetchError {
    #[error("such a name has only letters, digits, `-` and `_`, as in `miplib:p0033` or `orlib:mknap1#3`")]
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
         or set {variable} to a mirror",
        path.display()
    )]
    Download { url: String, path: PathBuf, variable: &'static str, cause: Failure },
}

impl DataFolder {
    /// The defaults are the user's cache folder and the libraries' own servers. Environment variables override them.
    pub fn from_environment() -> Self {
        let set = |name| var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
        let cache = || {
            set("XDG_CACHE_HOME").unwrap_or_else(|| std::env::home_dir().unwrap_or_default().join(".cache"))
        };
        let miplib = Library {
            scheme: "miplib",
            extension: ".mps",
            compressed_extension: ".gz",
            mirror: "https://miplib2010.zib.de/miplib2/miplib".to_owned(),
            place: str::to_owned,
            variable: "CUTSWEEP_MIPLIB_URL",
            hashes: include_str!("miplib.sha256"),
            hashed: Hashed::Bytes,
        };
        let orlib = Library {
            scheme: "orlib",
            extension: ".txt",
            compressed_extension: "",
            mirror: "https://people.brunel.ac.uk/~mastjjb/jeb/orlib/files".to_owned(),
            place: str::to_owned,
            variable: "CUTSWEEP_ORLIB_URL",
            hashes: include_str!("orlib.sha256"),
            hashed: Hashed::Words,
        };
        let paper = Library {
            scheme: "paper",
            extension: ".lp",
            compressed_extension: "",
            mirror: "https://raw.githubusercontent.com/ddavarnia/CGLP-via-ML/0af74a55f5c9493a134c366b1790d1ebaf63e7df".to_owned(),
            place: |name| match name.split_once('-') {
                Some(("knapsack", number)) => format!("BB/data/NewExample{number}"),
                Some(("cone", number)) => format!("CHM/data/NewExample{number}_1"),
                _ => name.to_owned(),
            },
            variable: "CUTSWEEP_PAPER_URL",
            hashes: include_str!("paper.sha256"),
            hashed: Hashed::Bytes,
        };
        let with_mirror = |library: Library| Library {
            mirror: std::env::var(library.variable).unwrap_or(library.mirror),
            ..library
        };
        Self {
            folder: set("CUTSWEEP_DATA").unwrap_or_else(|| cache().join("cutsweep").join("data")),
            libraries: [miplib, orlib, paper].map(with_mirror),
            certificates: set("SSL_CERT_FILE"),
        }
    }

    /// The instances that a name such as `paper:cone-*` stands for. `None` for any other name.
    pub(crate) fn every_instance(&self, name: &str) -> Option<Vec<String>> {
        let name = name.to_lowercase();
        let (scheme, start) = name.strip_suffix('*').filter(|rest| rest.ends_with('-'))?.split_once(':')?;
        let known = self.libraries.iter().find(|library| library.scheme == scheme)?.known();
        let matching = known.filter(|(_, name)| name.starts_with(start.trim()));
        Some(Vec::from_iter(matching.map(|(_, name)| format!("{scheme}:{name}"))))
            .filter(|names| !names.is_empty())
    }

    /// The path of the instance `name` of a sweep file in `folder`, and the part of the name after `#`.
    pub(crate) fn locate<'a>(
        &self,
        folder: &Path,
        name: &'a str,
    ) -> Result<(PathBuf, Option<&'a str>), FetchError> {
        let (file, problem) = match name.rsplit_once('#') {
            Some((file, problem)) if !problem.contains('/') && !folder.join(name).exists() => {
                (file, Some(problem.trim()))
            }
            _ => (name, None),
        };
        for library in &self.libraries {
            if let Some((_, instance)) =
                file.split_once(':').filter(|(scheme, _)| scheme.eq_ignore_ascii_case(library.scheme))
            {
                return Ok((library.fetch(instance.trim(), self)?, problem));
            }
        }
        Ok((folder.join(file), problem))
    }
}

impl Library {
    fn known(&self) -> impl Iterator<Item = (&'static str, &'static str)> {
        self.hashes.lines().filter_map(|line| line.strip_suffix(self.extension)?.split_once("  "))
    }

    /// The path of the instance, which is downloaded first if it is missing.
    fn fetch(
        &self,
        name: &str,
        DataFolder { folder, certificates, .. }: &DataFolder,
    ) -> Result<PathBuf, FetchError> {
        let name = name.strip_suffix(self.extension).unwrap_or(name);
        if name.is_empty()
            || !name.chars().all(|letter| letter.is_ascii_alphanumeric() || "-_".contains(letter))
        {
            return Err(FetchError::Name);
        }
        let known = self.known().find(|entry| entry.1.eq_ignore_ascii_case(name));
        let name = known.map_or(name, |entry| entry.1);
        let remote = format!("{}{}", (self.place)(name), self.extension);
        let file = remote.rsplit('/').next().unwrap_or_default();
        let path = folder.join(file);
        let mut forms = ["", ".gz", ".bz2", ".xz", ".zst"]
            .into_iter()
            .map(|suffix| folder.join(format!("{file}{suffix}")));
        if let Some(present) = forms.find(|path| path.exists()) {
            return Ok(present);
        }
        let Some((hash, _)) = known else {
            let names = || self.known().map(|entry| entry.1);
            let (guess, known) = (nearest(name, names()), names().collect());
            return Err(FetchError::Unknown { path, known, guess });
        };
        let url = format!("{}/{remote}{}", self.mirror.trim_end_matches('/'), self.compressed_extension);
        match self.download(&url, hash, &path, certificates.as_deref()) {
            Ok(()) => Ok(path),
            Err(cause) => Err(FetchError::Download { url, path, variable: self.variable, cause }),
        }
    }

    fn download(
        &self,
        url: &str,
        hash: &str,
        path: &Path,
        certificates: Option<&Path>,
    ) -> Result<(), Failure> {
        let agent = agent(certificates)?;
        let bytes =
            compression::decompress(agent.get(url).call()?.into_body().into_reader(), MAX_INPUT_BYTES)?;
        let digest = match self.hashed {
            Hashed::Bytes => Sha256::digest(&bytes),
            Hashed::Words => {
                Sha256::digest(Vec::from_iter(String::from_utf8_lossy(&bytes).split_whitespace()).join(" "))
            }
        };
        let found: String = digest.iter().map(|byte| format!("{byte:02x}")).collect();
        if found != hash {
            return Err(format!("its SHA-256 is {found}, not {hash}").into());
        }
        let folder = path.parent().unwrap_or(path);
        std::fs::create_dir_all(folder)?;
        // The umask decides who may read it, as others may share the folder.
        let mut file =
            tempfile::Builder::new().permissions(Permissions::from_mode(0o666)).tempfile_in(folder)?;
        file.write_all(&bytes)?;
        file.persist(path)?;
        Ok(())
    }
}

fn agent(certificates: Option<&Path>) -> Result<ureq::Agent, Failure> {
    #[allow(deprecated, reason = "it lacks only post-quantum key exchange; the file is public and hashed")]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let mut tls = TlsConfig::builder().unversioned_rustls_crypto_provider(provider);
    if let Some(path) = certificates {
        let pem =
            std::fs::read(path).map_err(|error| format!("SSL_CERT_FILE is {}: {error}", path.display()))?;
        let certificate =
            |item| if let Ok(PemItem::Certificate(certificate)) = item { Some(certificate) } else { None };
        tls = tls.root_certs(RootCerts::new_with_certs(&Vec::from_iter(
            ureq::tls::parse_pem(&pem).filter_map(certificate),
        )));
    }
    let config = ureq::Agent::config_builder().tls_config(tls.build());
    Ok(config
        .timeout_connect(Some(CONNECT_TIMEOUT))
        .timeout_global(Some(DOWNLOAD_TIMEOUT))
        .build()
        .new_agent())
}

#[cfg(test)]
mod tests {
    use std::io::{BufRead, BufReader};
    use std::net::TcpListener;
    use std::thread::JoinHandle;

    use super::*;

    /// The hash of `abc`, from FIPS 180-2.
    const ABC: &str = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad  tiny.mps
ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad  tiny.txt
ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad  cone-2.lp";

    fn data(folder: &Path, mirror: &str) -> DataFolder {
        let local = |library| Library { mirror: mirror.to_owned(), hashes: ABC, ..library };
        DataFolder {
            folder: folder.join("data"),
            libraries: DataFolder::from_environment().libraries.map(local),
            certificates: None,
        }
    }

    fn fetch(data: &DataFolder, name: &str) -> Result<PathBuf, FetchError> {
        Ok(data.locate(Path::new(""), name)?.0)
    }

    /// Serves one request on loopback, and gives back its first line.
    fn mirror(folder: &Path, status: &'static str, body: &[u8]) -> (DataFolder, JoinHandle<String>) {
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
        (data(folder, &mirror), server)
    }

    #[test]
    fn downloads_once_and_keeps_the_text() {
        let folder = tempfile::tempdir().unwrap();
        let (miplib, server) = mirror(folder.path(), "200 OK", b"abc");
        let path = fetch(&miplib, "MIPLIB:TINY").unwrap();
        assert_eq!(server.join().unwrap(), "GET /files/tiny.mps.gz HTTP/1.1");
        assert_eq!(std::fs::read(&path).unwrap(), b"abc");
        assert_eq!(fetch(&miplib, "miplib:tiny").unwrap(), path);
    }

    #[test]
    fn a_bad_download_keeps_nothing_and_says_where_the_file_belongs() {
        for (status, body, cause) in [("200 OK", b"abd", "SHA-256"), ("404 Not Found", b"abc", "404")] {
            let folder = tempfile::tempdir().unwrap();
            let error = fetch(&mirror(folder.path(), status, body).0, "miplib:tiny").unwrap_err().to_string();
            assert!(error.contains(cause) && error.contains("data/tiny.mps"), "{error}");
            assert!(!folder.path().join("data/tiny.mps").exists());
        }
    }

    #[test]
    fn the_hash_of_an_orlib_file_ignores_white_space() {
        let folder = tempfile::tempdir().unwrap();
        let (data, server) = mirror(folder.path(), "200 OK", b" abc \r\n");
        let found = data.locate(Path::new(""), "orlib:tiny#3").unwrap();
        assert_eq!(server.join().unwrap(), "GET /files/tiny.txt HTTP/1.1");
        assert_eq!(found, (folder.path().join("data/tiny.txt"), Some("3")));
    }

    #[test]
    fn the_authors_files_keep_their_own_names() {
        let folder = tempfile::tempdir().unwrap();
        let (data, server) = mirror(folder.path(), "200 OK", b"abc");
        assert_eq!(fetch(&data, "paper:Cone-2").unwrap(), folder.path().join("data/NewExample2_1.lp"));
        assert_eq!(server.join().unwrap(), "GET /files/CHM/data/NewExample2_1.lp HTTP/1.1");
        assert_eq!(data.every_instance("paper:cone-*").unwrap(), ["paper:cone-2"]);
    }

    #[test]
    fn a_mirror_with_its_own_authority_is_trusted_once_that_is_named_and_the_umask_decides_the_mode() {
        let (folder, own) = (
            tempfile::tempdir().unwrap(),
            rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap(),
        );
        let key = rustls::pki_types::PrivatePkcs8KeyDer::from(own.signing_key.serialize_der());
        #[allow(deprecated, reason = "as for the client")]
        let config =
            rustls::ServerConfig::builder_with_provider(Arc::new(rustls::crypto::ring::default_provider()));
        let config = config.with_safe_default_protocol_versions().unwrap().with_no_client_auth();
        let config = Arc::new(config.with_single_cert(vec![own.cert.der().clone()], key.into()).unwrap());
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let mut data = data(folder.path(), &format!("https://{}", listener.local_addr().unwrap()));
        std::thread::spawn(move || {
            for socket in listener.incoming().take(2) {
                let mut stream = rustls::StreamOwned::new(
                    rustls::ServerConnection::new(config.clone()).unwrap(),
                    socket.unwrap(),
                );
                if BufReader::new(&mut stream).lines().map_while(Result::ok).any(|line| line.is_empty()) {
                    stream.write_all(b"HTTP/1.1 200 OK\r\nContent-Length: 3\r\n\r\nabc").unwrap();
                }
            }
        });
        assert!(fetch(&data, "orlib:tiny").unwrap_err().to_string().contains("certificate"));
        let authority = folder.path().join("authority.pem");
        std::fs::write(&authority, own.cert.pem()).unwrap();
        data.certificates = Some(authority.clone());
        let path = fetch(&data, "orlib:tiny").unwrap();
        assert_eq!(path.metadata().unwrap().permissions(), authority.metadata().unwrap().permissions());
    }

    #[test]
    fn unknown_names_are_not_requested() {
        let data = data(Path::new("missing"), "");
        assert!(fetch(&data, "miplib:tinny").unwrap_err().to_string().contains("Did you mean `tiny`?"));
        assert!(fetch(&data, "miplib:../tiny").unwrap_err().to_string().contains("only letters"));
    }
}
