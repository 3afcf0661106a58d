//! The files outside their own folders that a run's trials have made, such as `/scratch/results/3.json`.
//!
//! A file that an argument names enters the trial's id. One that the trial itself has made must not, or the trial would
//! never count as finished. So a run notes the named paths where there is nothing, and remembers those that appear.

use std::collections::BTreeSet;
use std::io;
use std::path::{Path, PathBuf};

use cutsweep_sweeps::Plan;
use serde::{Deserialize, Serialize};

const FILE: &str = ".outputs.json";
const FORMAT: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Outputs {
    format: u32,
    paths: BTreeSet<PathBuf>,
}

/// With no readable record, such files count as inputs. That may repeat trials, but makes no row wrong.
pub(crate) fn read(run: &Path) -> BTreeSet<PathBuf> {
    let outputs =
        std::fs::read(run.join(FILE)).ok().and_then(|text| serde_json::from_slice::<Outputs>(&text).ok());
    outputs.filter(|outputs| outputs.format == FORMAT).map(|outputs| outputs.paths).unwrap_or_default()
}

fn write(run: &Path, mut paths: BTreeSet<PathBuf>) -> io::Result<()> {
    if paths.is_empty() {
        return cutsweep_proto::layout::remove(&run.join(FILE));
    }
    paths.retain(|path| path.to_str().is_some());
    let partial = tempfile::NamedTempFile::new_in(run)?;
    std::fs::write(&partial, serde_json::to_vec(&Outputs { format: FORMAT, paths })?)?;
    partial.persist(run.join(FILE))?;
    Ok(())
}

/// To be called before any trial starts.
pub(crate) fn note_possible(plan: &Plan, run: &Path) -> io::Result<()> {
    write(run, plan.all_files().flat_map(|files| files.possible_outputs()).chain(read(run)).collect())
}

/// To be called once no trial runs. What appears from now on is the user's, such as an input that was missing.
pub(crate) fn forget_unmade(plan: &Plan, run: &Path) -> io::Result<()> {
    let has_contents = |path: &PathBuf| match path.read_dir() {
        Ok(mut entries) => entries.next().is_some(),
        Err(_) => path.metadata().is_ok_and(|file| file.len() > 0),
    };
    let possible = plan.all_files().flat_map(|files| files.possible_outputs()).chain(read(run));
    write(run, possible.filter(has_contents).collect())
}
