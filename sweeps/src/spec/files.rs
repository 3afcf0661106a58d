//! Reads the keys that are about a command's files: `ignore`, `workdir` and `keep_files`.

use cutsweep_pipelines::{KeepFiles, Template, Workdir};
use globset::{GlobBuilder, GlobSet, GlobSetBuilder};

use crate::Result;
use crate::spec::keys;
use crate::yaml::{Fields, Node};

pub(super) const WORKDIRS: [(&str, Workdir); 2] = [("own", Workdir::Own), ("shared", Workdir::Shared)];
pub(super) const KEEPING: [(&str, KeepFiles); 2] = [("all", KeepFiles::All), ("none", KeepFiles::None)];

pub(super) fn read_workdir(fields: &Fields) -> Result<Workdir> {
    Ok(fields.read("workdir", |node, key| node.choice(key, &WORKDIRS))?.unwrap_or_default())
}

pub(super) fn read_keep_files(fields: &Fields) -> Result<KeepFiles> {
    let Some(node) = fields.get("keep_files") else { return Ok(KeepFiles::All) };
    let example = "write `all`, `none`, or such as `{best: 3}`";
    if node.scalar().is_some() {
        return node.choice("keep_files", &KEEPING).map_err(|error| error.help(example));
    }
    let block = node.fields("keep_files", &keys::KEEP_FILES.names())?;
    let count = block.read("best", |node, key| node.integer(key, 1, crate::MAX_TRIALS))?;
    if fields.get("goal").is_none() {
        return Err(node
            .error("only a `goal` can say which trials are best")
            .help("as in `goal: {minimize: loss}`"));
    }
    count.map(KeepFiles::Best).ok_or_else(|| node.error("`keep_files` needs `best`").help(example))
}

/// The patterns of `ignore`. The `metrics_file` is an output too.
pub(crate) fn read_ignored(fields: &Fields, metrics_file: Option<&Template>) -> Result<GlobSet> {
    let glob = |pattern: &str| {
        GlobBuilder::new(pattern.trim_start_matches("./").trim_end_matches('/'))
            .literal_separator(true)
            .build()
    };
    let mut patterns = GlobSetBuilder::new();
    for item in fields.items("ignore") {
        let invalid =
            |error: globset::Error| item.error(format!("it is not a valid pattern: {}", error.kind()));
        patterns.add(glob(&item.text("ignore")?).map_err(invalid)?);
    }
    if let Some(file) = metrics_file.filter(|file| file.placeholders().next().is_none())
        && let Ok(pattern) = glob(&globset::escape(file.source()))
    {
        patterns.add(pattern);
    }
    let too_large = |node: &Node| node.error("`ignore` has too many patterns");
    patterns
        .build()
        .or_else(|_| fields.get("ignore").map_or(Ok(GlobSet::empty()), |node| Err(too_large(node))))
}
