//! The code of a trial: its command, and the files that are no instances.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{Member, Plan};
use crate::{KnownFile, Role};

pub struct Code {
    /// Twelve hexadecimal digits.
    pub hash: String,
    pub files: Vec<Arc<KnownFile>>,
}

impl Plan {
    /// For a trial that runs something of the user's. Trials that differ only in their instances have the same code.
    pub fn code_of(&self, member: Member) -> Code {
        let mut by_name = BTreeMap::new();
        for set in self.files_of(member).iter().flat_map(|files| files.sets()) {
            by_name.extend(set.with_role(Role::Code).map(|file| (file.entry.name.clone(), file.clone())));
        }
        for instance in self.chosen_files(member).iter().filter(|file| !file.is_program()) {
            by_name.remove(&instance.entry.name);
        }
        let mut hasher = blake3::Hasher::new_derive_key("cutsweep code of a row 1");
        hasher.update(self.sweep(member.sweep).recipe.as_bytes());
        for (name, file) in &by_name {
            hasher.update(name.as_os_str().as_encoded_bytes()).update(b"\0");
            hasher.update(file.hash().as_ref().map_or(&[][..], |hash| hash.as_bytes()));
        }
        Code { hash: hasher.finalize().to_hex()[..12].to_owned(), files: by_name.into_values().collect() }
    }
}
