//! What an archive tells whoever unpacks it.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use cutsweep_model::text::shell_quoted;
use cutsweep_sweeps::HIDDEN;

use crate::files::code;

pub(super) struct SweepFile {
    /// Within the archive.
    pub name: PathBuf,
    /// The `--set` arguments that it last ran with.
    pub settings: Vec<String>,
    /// The variables whose values are hidden, in it or in those.
    pub hidden: Vec<String>,
}

/// `run` is the folder of the results.
pub(super) fn readme(run: &Path, sweep_files: &[SweepFile], left_out: &BTreeMap<String, String>) -> String {
    let mut text = format!(
        "# Results of cutsweep\n\nOpen `{0}/report.html` in a browser. `{0}/results.parquet` has one row for each trial.\n\
         Its column `code` names the folder in `{0}/{1}/` that has the code of that row.\n\n\
         Given in this folder, this runs only the trials that have no result yet, such as those of added seeds:\n\n",
        run.display(),
        code::FOLDER,
    );
    // Sweeps that ran together may name each other.
    for together in sweep_files.chunk_by(|one, next| one.settings == next.settings) {
        let files = Vec::from_iter(together.iter().map(|file| shell_quoted(&file.name))).join(" ");
        let settings = String::from_iter(
            together[0].settings.iter().map(|setting| format!(" --set {}", shell_quoted(setting))),
        );
        text += &format!("    cutsweep run {files} --out {}{settings}\n", shell_quoted(run));
    }
    if sweep_files.iter().any(|file| !file.hidden.is_empty()) {
        text += &format!(
            "\nFirst write each secret in place of `{HIDDEN}`, here and in the sweep files. With another value, all trials run again.\n"
        );
    }
    if !left_out.is_empty() {
        text += "\nThese files were left out. A sweep that needs one runs only once it is back.\n\n";
        text.extend(left_out.iter().map(|(name, reason)| format!("- `{name}`: {reason}\n")));
    }
    text
}
