use std::io::{Write, stdout};

use anyhow::Result;
use cutsweep_run::{rewrite_files, written_sweeps};
use cutsweep_store::Store;
use cutsweep_web::write_report_page;

use crate::cli::Folder;
use crate::exit::Exit;
use crate::terminal;

pub fn report(Folder { folder: path }: Folder) -> Result<Exit> {
    let folder = if path.is_file() { std::path::absolute(&path)?.with_file_name("") } else { path.clone() };
    if !path.join(Store::FILE).is_file() {
        let sweeps = written_sweeps(&path)?;
        cutsweep_results::write_report(&sweeps, &folder, write_report_page)?;
    } else if let Some(written) = rewrite_files(&folder, write_report_page)? {
        terminal::warn_all(&written.warnings);
    }
    writeln!(stdout(), "{}", folder.join(cutsweep_results::REPORT_FILE).display())?;
    Ok(Exit::Success)
}
