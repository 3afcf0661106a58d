//! Decides which files stay out of an archive.

use std::collections::BTreeMap;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use anyhow::{Context, Result};
use bytesize::ByteSize;
use cutsweep_model::Secrets;
use cutsweep_sweeps::{Definition, HIDDEN, is_likely_secret};

use super::project::{Needed, Origin};
use crate::files::private::{has_private_name, learn_labelled_secrets, learn_secrets, secret_in};

/// A larger file is a data set or a checkpoint, which has a better home.
const MAX_FILE: ByteSize = ByteSize::mib(256);
/// No larger file is a list of keys.
const MAX_KEY_FILE: ByteSize = ByteSize::kib(64);

#[derive(Default)]
pub(super) struct Screening {
    pub secrets: Secrets,
    /// Whether it says something if only its owner may read a file. It does not if that holds for the sweep files too.
    heeds_permissions: bool,
    /// Why each file is left out, by its name.
    pub left_out: BTreeMap<String, String>,
}

fn is_owners_alone(path: &Path) -> bool {
    path.metadata().is_ok_and(|file| file.permissions().mode() & 0o044 == 0)
}

fn is_small(path: &Path) -> bool {
    path.metadata().is_ok_and(|file| file.len() <= MAX_KEY_FILE.0)
}

impl Screening {
    /// Learns the secrets in the sweeps' `env`, in this process's environment, and in the sweeps' texts and files.
    pub fn new<'a>(sweeps: &[Origin], needed: impl Iterator<Item = &'a Needed>) -> Self {
        // A value that was given with `--set env.NAME` is stored nowhere, but has most likely come from here.
        let mut secrets = Secrets::inherited();
        let in_files =
            sweeps.iter().flat_map(|sweep| [sweep.definition(), Definition::read(&sweep.original(), &[])]);
        for (name, value) in in_files.flat_map(|definition| definition.variables) {
            if is_likely_secret(&name, &value) {
                secrets.add(&name, &value);
            }
        }
        let mut files =
            Vec::from_iter(sweeps.iter().map(|sweep| (Path::new(".env"), sweep.folder().join(".env"))));
        let mut found = Vec::new();
        for Needed { name, found: file, .. } in needed {
            found.extend(file.clone());
            files.extend(
                file.clone()
                    .filter(|_| has_private_name(Path::new(name)))
                    .map(|file| (Path::new(name), file)),
            );
        }
        for (name, file) in files.iter().filter(|(_, file)| is_small(file)) {
            learn_secrets(name, &std::fs::read_to_string(file).unwrap_or_default(), &mut secrets);
        }
        for Origin { info, .. } in sweeps {
            learn_labelled_secrets(&format!("{}\n{}", info.text, info.settings.join("\n")), &mut secrets);
        }
        for file in found.iter().filter(|file| is_small(file)) {
            learn_labelled_secrets(&std::fs::read_to_string(file).unwrap_or_default(), &mut secrets);
        }
        let heeds_permissions = found.iter().any(|file| !is_owners_alone(file));
        Self { secrets, heeds_permissions, left_out: BTreeMap::new() }
    }

    /// A sweep's text or setting with [`HIDDEN`] for each secret. Adds their names to `hidden`.
    pub fn hide(&self, mut text: String, hidden: &mut Vec<String>) -> String {
        for (name, value) in self.secrets.list() {
            if text.contains(value) {
                text = text.replace(value, HIDDEN);
                hidden.push(name.clone());
            }
        }
        text
    }

    pub fn leave_out(&mut self, name: impl ToString, reason: impl ToString) {
        self.left_out.entry(name.to_string()).or_insert_with(|| reason.to_string());
    }

    /// Whether `file` may go in under this name.
    pub fn admits(&mut self, name: &Path, file: &Path) -> Result<bool> {
        let failure = || format!("cannot read {}", file.display());
        let reason = if has_private_name(name) {
            Some("its name is that of a file of secrets".to_owned())
        } else if self.heeds_permissions && is_owners_alone(file) {
            Some("only its owner may read it".to_owned())
        } else if file.metadata().with_context(failure)?.len() > MAX_FILE.0 {
            Some(format!("it is larger than {MAX_FILE}"))
        } else {
            secret_in(name, &std::fs::read(file).with_context(failure)?, &self.secrets)
        };
        Ok(reason.map(|reason| self.leave_out(name.display(), reason)).is_none())
    }
}
