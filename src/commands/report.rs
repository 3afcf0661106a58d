use std::io::{Write, stdout};

use anyhow::Result;
use cutsweep_coordinator::{Scope, Store};

use crate::cli::Folder;
use crate::exit::Exit;
use crate::folder::{store_or_refresh, written_sweeps};
use crate::frames::Frames;
use crate::output::write_files;
use crate::terminal;

pub fn report(Folder { folder: path }: Folder) -> Result<Exit> {
    let folder = if path.is_file() { std::path::absolute(&path)?.with_file_name("") } else { path.clone() };
    if !path.join(Store::FILE).is_file() {
        let sweeps = written_sweeps(&path)?;
        cutsweep_results::write_report(&sweeps, &folder)?;
    } else if let Some(store) = store_or_refresh(&folder, Scope::Current)? {
        let sweeps = Frames::load(&store, Scope::Current)?.sweeps()?;
        terminal::warn_all(&write_files(&sweeps, &folder)?.warnings);
    }
    writeln!(stdout(), "{}", folder.join("report.html").display())?;
    Ok(Exit::Success)
}
