//! Puts the files that come with a result into the trial's folder.

use std::fs::Permissions;
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use cutsweep_proto::{OutputFile, TrialResult, hex};

use crate::StoreError;

/// A trial's own folder within its run's.
pub fn trial_folder(run: &Path, id: &str) -> PathBuf {
    run.join("trials").join(id)
}

/// Takes the files from the result. They are on disk before the result is, so no stored result lacks its files.
pub(crate) fn save(run: &Path, result: &mut TrialResult) -> Result<(), StoreError> {
    for file in std::mem::take(&mut result.files) {
        let folder = trial_folder(run, &hex(&result.trial_id));
        match write(&folder, &file) {
            Ok(()) => {}
            // One worker's fault must not end the run.
            Err(error) if error.kind() == io::ErrorKind::InvalidData => {
                result.log.push_str(&format!("[a file that the worker sent was not kept: {error}]\n"));
            }
            Err(error) => return Err(StoreError::Failed(folder.join(&file.name), error.to_string())),
        }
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
        let mut result = TrialResult { trial_id: vec![0xab], files, ..TrialResult::default() };
        save(run.path(), &mut result).unwrap();
        assert_eq!(std::fs::read(run.path().join("trials/ab/cuts.lp")).unwrap(), b"End\n");
        let count = |folder| std::fs::read_dir(run.path().join(folder)).unwrap().count();
        assert_eq!((count(""), count("trials/ab"), result.log.matches("was not kept").count()), (1, 1, 2));
    }
}
