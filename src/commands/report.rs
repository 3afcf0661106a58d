use std::io::{Write, stdout};

use anyhow::Result;
use cutsweep_coordinator::Store;
use cutsweep_results::Results;

use crate::cli::Folder;
use crate::collect::{Scope, collect_results};
use crate::exit::Exit;
use crate::folder::{Record, refresh_files};
use crate::terminal;

pub async fn report(Folder { folder: path }: Folder) -> Result<Exit> {
    let folder = if path.is_file() { std::path::absolute(&path)?.with_file_name("") } else { path.clone() };
    if !path.join(Store::FILE).is_file() {
        Results::read(&path)?.write_report(&folder)?;
    } else {
        match Record::open(&folder).await? {
            Record::Live(client) => refresh_files(client, Scope::Current).await?,
            Record::Stored(store) => {
                let results = collect_results(&store, Scope::Current)?;
                results.write_parquet(&folder)?;
                results.write_report(&folder)?;
                results.warnings().for_each(|(sweep, warning)| terminal::warn(sweep, warning));
            }
        }
    }
    writeln!(stdout(), "{}", folder.join("report.html").display())?;
    Ok(Exit::Success)
}
