//! The files of a project that are not for others' eyes, going by their names and by what they hold.

use std::path::Path;

use cutsweep_model::{Secrets, has_secret_name};
use cutsweep_sweeps::{Definition, is_likely_secret};

/// Without leading dots and without endings.
const NAMES: [&str; 16] = [
    "api_key",
    "apikey",
    "credentials",
    "env",
    "envrc",
    "id_ecdsa",
    "id_ed25519",
    "id_rsa",
    "netrc",
    "npmrc",
    "password",
    "passwords",
    "pypirc",
    "secret",
    "secrets",
    "token",
];
const ENDINGS: [&str; 6] = ["env", "key", "keytab", "p12", "pem", "pfx"];
/// `env.py` is a reinforcement learner's environment, and `token.c` is a parser's.
const SOURCE_NAMES: [&str; 2] = ["env", "token"];
const DATA_ENDINGS: [&str; 4] = ["", "json", "local", "txt"];

pub(crate) fn has_private_name(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase().replace('-', "_");
    let bare = name.trim_start_matches('.');
    let (stem, ending) =
        (bare.split('.').next().unwrap_or(bare), bare.rsplit_once('.').map_or("", |parts| parts.1));
    let is_source = SOURCE_NAMES.contains(&stem) && bare == name && !DATA_ENDINGS.contains(&ending);
    NAMES.contains(&stem) && !is_source || ENDINGS.contains(&ending)
}

/// Why a file with these contents is private, if it is.
pub(crate) fn secret_in(path: &Path, contents: &[u8], secrets: &Secrets) -> Option<String> {
    if let Some(variable) = secrets.found_in(contents) {
        return Some(format!("it holds the value of {variable}"));
    }
    let text = str::from_utf8(contents).ok()?;
    let is_yaml = path
        .extension()
        .is_some_and(|ending| ending.eq_ignore_ascii_case("yaml") || ending.eq_ignore_ascii_case("yml"));
    let variables = if is_yaml { Definition::read(text, &[]).variables } else { Vec::new() };
    match variables.iter().find(|(name, value)| is_likely_secret(name, value)) {
        Some((variable, _)) => Some(format!("it holds a value of {variable}")),
        None => text.contains("PRIVATE KEY-----").then(|| "it holds a private key".to_owned()),
    }
}

/// Adds what a private file holds: each `NAME=VALUE` whose name says that it is secret, or its only line.
pub(crate) fn learn_secrets(path: &Path, text: &str, secrets: &mut Secrets) {
    for line in text.lines() {
        match line.split_once('=') {
            Some((name, value)) if has_secret_name(name) => {
                secrets
                    .add(name.trim_start_matches("export ").trim(), value.trim().trim_matches(['"', '\'']));
            }
            None if text.trim() == line.trim() => {
                secrets.add(&path.file_name().unwrap_or_default().to_string_lossy(), line.trim())
            }
            _ => {}
        }
    }
}

#[test]
fn names_of_keys_are_private_and_those_of_sources_are_not() {
    for name in [
        ".env",
        "conf/.env.local",
        "prod.env",
        "id_rsa",
        "server.pem",
        "secrets.yaml",
        "API-KEY.txt",
        "token.json",
        ".netrc",
    ] {
        assert!(has_private_name(Path::new(name)), "{name}");
    }
    for name in ["env.py", "token.c", "tokenizer.json", "keys.rs", "environment.yml"] {
        assert!(!has_private_name(Path::new(name)), "{name}");
    }
}
