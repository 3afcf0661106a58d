use std::io::{Write, stdout};

use anyhow::Result;
use bytesize::ByteSize;
use cutsweep_model::text::{counted, strip_control_characters};
use cutsweep_run::{ArchiveOptions, Archived, a_few, bad_input};

use crate::cli::Archive;
use crate::exit::Exit;
use crate::terminal::say;

const MAX_NAMED: usize = 20;

pub fn archive(Archive { folder, out, trial_files }: Archive) -> Result<Exit> {
    let name = out.to_string_lossy().to_lowercase();
    if !name.ends_with(".tar.gz") && !name.ends_with(".tgz") {
        return Err(bad_input(format!(
            "--out {} has to end in .tar.gz, which is what the file will be",
            out.display()
        )));
    }
    let options = ArchiveOptions { folder, out, with_trial_files: trial_files };
    let Archived { files, left_out, hidden } =
        cutsweep_run::archive(&options, cutsweep_web::write_report_page)?;
    for (name, reason) in left_out.iter().take(MAX_NAMED) {
        say(&strip_control_characters(&format!("Left out {name}: {reason}.")));
    }
    if left_out.len() > MAX_NAMED {
        say(&format!("The archive's README names {} more.", left_out.len() - MAX_NAMED));
    }
    if !hidden.is_empty() {
        say(&format!("Hid the value of {}. Whoever extends the sweep has to give it again.", a_few(&hidden)));
    }
    writeln!(
        stdout(),
        "{}: {}, {}",
        options.out.display(),
        counted(files, "file"),
        ByteSize(options.out.metadata()?.len())
    )?;
    Ok(Exit::Success)
}
