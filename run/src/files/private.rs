//! The files of a project that are not for others' eyes, going by their names and by what they hold.

use std::path::Path;
use std::sync::LazyLock;

use cutsweep_model::{Secrets, has_secret_name};
use cutsweep_sweeps::{Definition, is_likely_secret};
use regex::Regex;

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

/// Adds each value that its label calls a secret, as in `--api-key a1b2c3d4` or `password: "a1b2c3d4"`.
pub(crate) fn learn_labelled_secrets(text: &str, secrets: &mut Secrets) {
    static LABELLED: LazyLock<Regex> = LazyLock::new(|| {
        let label = r"\w*(?:(?:api|access|secret)[_-]?key|token|password|passwd|secret)";
        let pattern =
            format!(r#"(?i)({label})[\s"',:=\[-]{{1,20}}([\w+/!@#%^&*~-]{{8,}}=*)(?:[\s"',;)\]}}]|$)"#);
        Regex::new(&pattern).expect("the pattern is valid")
    });
    for (_, [label, value]) in LABELLED.captures_iter(text).map(|found| found.extract()) {
        // A variable in a program, as in `token = next_token2`, has neither.
        let digits = value.bytes().filter(u8::is_ascii_digit).count();
        let has_both_cases = value.contains(char::is_uppercase) && value.contains(char::is_lowercase);
        if (digits >= 2 || digits == 1 && has_both_cases) && value.parse::<f64>().is_err() {
            secrets.add(label, value);
        }
    }
}

#[test]
fn a_labelled_value_is_a_secret_unless_it_is_code_or_a_number() {
    let mut secrets = Secrets::default();
    let text = "[--api-key, Arg55512345]\n- --token\n- hf_ab12cd34\npassword: 'Passw0rds'\n\
        token = next_token2\nmax_token: 100000000\nsecret = load_v12(path)\npad_token: <|endoftext|>";
    learn_labelled_secrets(text, &mut secrets);
    let values = Vec::from_iter(secrets.list().iter().map(|(_, value)| value.as_str()));
    assert_eq!(values, ["Arg55512345", "hf_ab12cd34", "Passw0rds"]);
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
