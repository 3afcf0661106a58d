//! Puts the files that come with a result into the trial's folder.

use std::fs::Permissions;
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use cutsweep_model::TrialId;
use cutsweep_proto::{OutputFile, hex};
use cutsweep_store::{Accepted, Generation, Rerun, StoreError, trial_folder};

/// Takes the files from the result. They are on disk before the result is, so no stored result lacks its files.
pub(crate) fn save(run: &Path, accepted: &mut Accepted, rerun: Rerun) -> Result<(), StoreError> {
    let files = accepted.take_files();
    if files.is_empty() && rerun.generation == Generation::FIRST {
        return Ok(());
    }
    let ticket = &accepted.result().trial_id;
    let shown = trial_folder(run, &hex(&ticket[..ticket.len().min(size_of::<TrialId>())]));
    let folder = rerun.generation.folder(&shown);
    for file in files {
        match write(&folder, &file) {
            Ok(()) => {}
            // One worker's fault must not end the run.
            Err(error) if error.kind() == io::ErrorKind::InvalidData => {
                accepted.append_to_log(&format!("[a file that the worker sent was not kept: {error}]\n"));
            }
            Err(error) => return Err(StoreError::Failed(folder.join(&file.name), error.to_string())),
        }
    }
    if rerun.accepts(accepted.result().status()) {
        rerun.generation.show_folder(&shown).map_err(|error| StoreError::Failed(shown, error.to_string()))?;
    }
    Ok(())
}

fn write(folder: &Path, file: &OutputFile) -> io::Result<()> {
    if !file.has_plain_name() {
        return Err(io::Error::new(io::ErrorKind::InvalidData, "its name is not allowed"));
    }
    std::fs::create_dir_all(folder)?;
    // The umask applies, as for any new file.
    let permissions = Permissions::from_mode(0o666);
    let mut partial =
        tempfile::Builder::new().prefix(".partial-").permissions(permissions).tempfile_in(folder)?;
    file.unpack(&mut partial)?;
    partial.as_file().sync_data()?;
    partial.persist(folder.join(&file.name))?;
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_whole_files_with_plain_names_are_kept() {
        let run = tempfile::tempdir().unwrap();
        let data = OutputFile::pack(b"End\n").unwrap();
        let file = |name: &str, data: &[u8]| OutputFile { name: name.to_owned(), data: data.to_vec() };
        let files = vec![
            file("../../run.db", &data),
            file("short.lp", &data[..data.len() - 2]),
            file("cuts.lp", &data),
        ];
        let result = cutsweep_proto::TrialResult { trial_id: vec![0xab], files, ..Default::default() };
        let mut accepted = Accepted::new(result, Default::default());
        save(run.path(), &mut accepted, Rerun::default()).unwrap();
        assert_eq!(std::fs::read(run.path().join("trials/ab/cuts.lp")).unwrap(), b"End\n");
        let count = |folder| std::fs::read_dir(run.path().join(folder)).unwrap().count();
        assert_eq!(
            (count(""), count("trials/ab"), accepted.result().log.matches("was not kept").count()),
            (1, 1, 2)
        );
    }
}
